"""From a command line to finished files: check every run first, then do them one by one."""

import json
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nbformat

from scakit.errors import InputError, unknown, whole_number
from scakit.files import write_text
from scakit.files.inputs import is_among
from scakit.problem.display import counted
from scakit.reports import notebooks, page
from scakit.reports.execute import Failure, execute, plain_text
from scakit.reports.notebooks import Notebook
from scakit.reports.parameters import Given, read_sets
from scakit.reports.record import make_record


@dataclass(frozen=True)
class Report:
    """One report to make."""

    notebook: Notebook
    name: str
    parameters: dict[str, Any]
    out: Path
    solutions: bool = True

    def file(self, suffix: str) -> Path:
        return self.out / f"{self.name}{suffix}"

    @property
    def products(self) -> list[Path]:
        """What a finished run leaves. Only a notebook that takes `output` writes a table."""
        table = [".csv"] if "output" in self.notebook.parameters else []
        return [self.file(suffix) for suffix in (".html", ".ipynb", *table)]

    @property
    def at_risk(self) -> list[Path]:
        """Every file that a run may replace or delete."""
        paths = [*self.products, *map(_failed, self.products), *map(_previous, self.products)]
        if "output" in self.notebook.parameters:
            paths += [self.file(".effort.csv"), self.file(".claims.md")]
            paths += [path for kind in ("figure", "table") for path in self.file(".files").glob(f"{kind}-*")]
        return paths


def run_reports(
    names: Sequence[str],
    parameters: Sequence[tuple[str, str]] = (),
    parameter_file: str | Path | None = None,
    out: str | Path = "reports",
    jobs: int | None = None,
    scheduler: str | None = None,
    solutions: bool = True,
) -> int:
    """Run notebooks, and write each as an executed notebook and as one HTML file.

    Parameters
    ----------
    names
        Names of bundled notebooks, or paths of .ipynb files.
    parameters
        Names and values as typed on a command line. They win over the file's.
    parameter_file
        YAML with one set of parameters or several. Each notebook runs once with each set.
    out
        The folder to write to.
    jobs, scheduler
        Passed to the notebooks that take them.
    solutions
        False leaves out the checks and solutions of a lesson's exercises.

    Returns
    -------
    int
        0 if every report was written, 2 if each that failed refused its input, and otherwise 1.

    Raises
    ------
    InputError
        Before anything runs, if a name, a value or the folder cannot be used.
    """
    out = Path(out).expanduser()
    runs = [replace(run, solutions=solutions) for run in plan_runs(names, parameters, parameter_file, out)]
    options = {"jobs": jobs if jobs is None else whole_number("--jobs", jobs, 1), "scheduler": scheduler}
    options = {name: value for name, value in options.items() if value is not None}
    for name in options:
        if not any(name in run.notebook.parameters for run in runs):
            _say(f"--{name} has no effect: no notebook here takes {name}.")
    _refuse_to_overwrite(runs, out, parameter_file)
    _make_folder(out)

    rows: list[dict[str, Any]] = []
    failures = []
    for count, run in enumerate(runs, 1):
        if len(runs) > 1:
            write_text(out / "index.html", page.index(rows, runs[count - 1 :]))
        _say(f"Running {run.name}" + (f" ({count} of {len(runs)})" if len(runs) > 1 else ""))
        began = time.monotonic()
        failure = _make(run, options)
        if failure:
            failures.append(failure)
            _say(f"{run.name} failed {failure.message}")
            if run.file(".failed.ipynb").exists():
                _say(f"The notebook as far as it ran is {run.file('.failed.ipynb')}")
        else:
            print(run.file(".html"), flush=True)
        rows.append({"run": run, "failure": failure, "seconds": time.monotonic() - began})
    if len(runs) > 1:
        write_text(out / "index.html", page.index(rows, []))
        print(out / "index.html")
        _say(f"{counted(len(runs) - len(failures), 'report')} written, {len(failures)} failed.")
    if not failures:
        return 0
    return 2 if all(failure.bad_input for failure in failures) else 1


def plan_runs(
    names: Sequence[str], parameters: Sequence[tuple[str, str]], parameter_file: str | Path | None, out: Path
) -> list[Report]:
    """Each notebook with each set. A parameter goes to the notebooks that declare it, and one must."""
    if not names:
        raise InputError("Name a notebook to run. `scakit report --list` shows the bundled ones.")
    chosen = [notebooks.find(name) for name in names]
    declared = list(dict.fromkeys(name for notebook in chosen for name in notebook.parameters))
    typed: dict[str, Given] = {}
    for name, text in parameters:
        if name in typed:
            raise InputError(f"Parameter {name} is given twice.")
        typed[name] = Given(text)
    sets = {"": {}} if parameter_file is None else read_sets(Path(parameter_file).expanduser(), declared)

    runs: dict[str, Report] = {}
    for label, in_file in sets.items():
        given = in_file | typed
        for name, value in given.items():
            if name not in declared:
                raise InputError(f"{value.place}{unknown('parameter', name, declared)}")
            if name == "output":
                raise InputError(f"{value.place}Parameter output follows from --out, so give that instead.")
        for notebook in chosen:
            takes = notebook.parameters
            values = {name: given[name].typed(name, takes[name].default) for name in takes if name in given}
            run = Report(notebook, f"{notebook.name}-{label}" if label else notebook.name, values, out)
            # Some file systems do not tell upper case from lower.
            if runs.setdefault(run.name.casefold(), run) is not run:
                raise InputError(f"Two reports would both be written to {run.file('.html')}.")
    if len(runs) > 1 and "index" in runs:
        raise InputError("A report named index would overwrite the index page. Rename the notebook.")
    return list(runs.values())


def _refuse_to_overwrite(runs: list[Report], out: Path, parameter_file: str | Path | None) -> None:
    """Refuse to write over an input, or over a notebook that is the user's own."""
    named = [] if parameter_file is None else [parameter_file]
    for run in runs:
        named += [run.notebook.path, *make_record(run.notebook, run.parameters, out)["sha256"]["inputs"]]
    inputs = {Path(name).expanduser() for name in named}
    targets = [path for run in runs for path in run.at_risk]
    if len(runs) > 1:
        targets.append(out / "index.html")
    for path in targets:
        if is_among(path, inputs) or (path.suffix == ".ipynb" and _is_users_notebook(path)):
            raise InputError(f"The report would overwrite your {path}. Choose another folder with --out.")


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"Cannot write to the folder {out}: {error.strerror}.") from None


def _is_users_notebook(path: Path) -> bool:
    try:
        return "record" not in json.loads(path.read_bytes())["metadata"].get("scakit", {})
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def _make(run: Report, options: dict[str, Any]) -> Failure | None:
    """Do one run. Its HTML file is written last, so that it exists only if all went well."""
    options = {"output": str(run.file("")), **options}
    passed = {name: value for name, value in options.items() if name in run.notebook.parameters}
    parameters = run.parameters | passed
    finished = False
    try:
        record = make_record(run.notebook, parameters, run.out, run.solutions)
        _set_aside(run)
        try:
            began = time.monotonic()
            executed, failure = execute(run.notebook.path, parameters)
            if not run.solutions:
                executed.cells = notebooks.without_answers(executed.cells)
            record["seconds"] = round(time.monotonic() - began, 1)
            executed.metadata.setdefault("scakit", {})["record"] = record
            if failure:
                write_text(run.file(".failed.ipynb"), nbformat.writes(executed))
                return failure
            write_text(run.file(".ipynb"), nbformat.writes(executed))
            write_text(run.file(".html"), page.report(executed, run.notebook, record))
            finished = True
        finally:
            _tidy(run, finished)
    except InputError as error:
        return Failure(f"over a file:\n{error}")
    except OSError as error:
        return Failure(f"over a file:\nCannot write {error.filename or run.out}: {error.strerror}.")
    return None


def _set_aside(run: Report) -> None:
    """An earlier report must neither pass for this run's nor be lost if this run fails."""
    whole = run.file(".html").exists()
    for path in run.products:
        _failed(path).unlink(missing_ok=True)
        # Files without their HTML are left by a killed run, and must not replace a whole report.
        if path.exists() and (whole or not _previous(path).exists()):
            path.replace(_previous(path))


def _tidy(run: Report, finished: bool) -> None:
    for path in run.products:
        if finished:
            _previous(path).unlink(missing_ok=True)
        elif path.exists():
            path.replace(_failed(path))


def _previous(path: Path) -> Path:
    return path.with_name(f"{path.name}.previous")


def _failed(path: Path) -> Path:
    return path.with_suffix(f".failed{path.suffix}")


def _say(message: str) -> None:
    print(plain_text(message), file=sys.stderr)
