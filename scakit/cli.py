"""The `scakit` command. Each subcommand imports what it needs when it runs, to start quickly."""

import atexit
import contextlib
import gc
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import click

import scakit as sk

BAD_INPUT, INTERRUPTED = 2, 130
_OUT = ".csv, .xlsx, .json, .geojson, .gpx, .kml, or for each robot .plan or .waypoints"


class _Commands(click.Group):
    """Turns each expected failure into one line on standard error and an exit status."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", sk.InputWarning)
                warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
                kwargs["standalone_mode"] = False
                status: Any = super().main(*args, **kwargs)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = BAD_INPUT
        except (click.ClickException, sk.InputError) as error:
            _say(f"Error: {error.format_message() if isinstance(error, click.ClickException) else error}")
            status = BAD_INPUT
        except (click.Abort, KeyboardInterrupt):
            _say("Interrupted.")
            status = INTERRUPTED
        except MemoryError:
            _say("Error: There is not enough memory for this.")
            status = 1
        sys.exit(status)


class _Solve(click.Command):
    """Lists the algorithms only when help is asked for: importing them here would put Ctrl-C out of reach."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from scakit.auctions.algorithms import TABLE

        rows = [(name, TABLE[name].long_name) for name in sk.ALGORITHMS]
        with formatter.section("Algorithms"):
            formatter.write_dl([*rows, ("mine.py:name", "Your own function of (scenario, rng), or Annealer")])


def _say(message: str) -> None:
    click.echo("\n".join(map(_printable, message.split("\n"))), err=True)


def _printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(repr(c)[1:-1] if c < " " or "\x7f" <= c < "\xa0" else c for c in text)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="scakit", prog_name="scakit")
def main() -> None:
    """A study kit for Stochastic Clustering Auctions."""


@main.command(cls=_Solve)
@click.argument("file")
@click.option("--robots", metavar="N|FILE", help="N robots at the depot or first point, or a file of robots.")
@click.option("--speeds", metavar="20,10,1", help="One for each robot, or one for all. A unit may follow.")
@click.option(
    "--objective",
    metavar="minsum|minmax",
    help="Minimise the sum of the robots' costs (the default), or the largest of them.",
)
@click.option("--closed/--open", default=None, help="Whether robots return to their starts. Default: open.")
@click.option("--unrounded", is_flag=True, help="Do not round the distances of a TSPLIB file.")
@click.option("--algorithm", metavar="NAME", default="reauction", help="See below. Default: reauction.")
@click.option("--seed", type=int, metavar="N", default=0, help="Fixes the random choices. Default: 0.")
@click.option("--time-limit", type=float, metavar="S", help="Stop after this many seconds.")
@click.option("--max-steps", type=int, metavar="N", help="Stop after this many steps, reproducibly.")
@click.option("--jobs", type=int, metavar="N", help="Let reauction use this many cores on the plan.")
@click.option("--polish", is_flag=True, help="Shorten the final routes with 2-opt and Or-opt.")
@click.option("--greedy", is_flag=True, help="Accept improvements only.")
@click.option("--as-printed", is_flag=True, help="Follow the paper's equations to the letter.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of the readable plan.")
@click.option("--out", metavar="FILE", multiple=True, help=f"Write the plan: {_OUT}.")
@click.option("--altitude", type=float, metavar="M", help="Metres above the start, for .plan and .waypoints.")
@click.option("--plot", metavar="FILE", help="Write a map: .png, .svg or .pdf.")
@click.option(
    "--matrix",
    metavar="FILE",
    multiple=True,
    help="Distances or times between the places. Repeat it to give each robot its own.",
)
@click.option(
    "--terrain",
    metavar="FILE",
    multiple=True,
    help="A map or graph to drive on. Repeat it to give each robot its own; none means that it flies.",
)
@click.option(
    "--column",
    "columns",
    metavar="ROLE=NAME",
    multiple=True,
    help="Say which column is which: x=East, name=Site.",
)
@click.option(
    "--sheet", metavar="NAME", multiple=True, help="The sheet to read. Repeat for a second workbook."
)
@click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1251.")
@click.option("--decimal", metavar=".|,", help="The decimal mark, where 1,234 could be read both ways.")
def solve(
    file: str,
    algorithm: str,
    seed: int,
    time_limit: float | None,
    max_steps: int | None,
    jobs: int | None,
    polish: bool,
    greedy: bool,
    as_printed: bool,
    as_json: bool,
    out: tuple[str, ...],
    altitude: float | None,
    plot: str | None,
    **reading: Any,
) -> int:
    """Plan routes for the tasks in FILE.

    FILE is a table (CSV, text, xlsx, JSON), a matrix, GeoJSON, GPX, KML, a MAVLink mission, a VROOM problem,
    TSPLIB, a saved scenario or plan, the name of a bundled example such as teaching, or - for standard input.
    """
    _collect_garbage_seldom()
    from scakit.errors import real_number
    from scakit.files import export
    from scakit.files.inputs import is_among, noting_inputs
    from scakit.files.writing import as_path

    # A mistake in these should show before a long run, not after it.
    missions = [path for path in out if export.format_of(path).writes == "mission"]
    if altitude is not None and not missions:
        raise sk.InputError("--altitude is for a mission: add --out with a .plan or .waypoints file.")
    altitude = None if altitude is None else real_number("--altitude", altitude)
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise sk.InputError(f"Cannot tell what to write to {plot}: end its name with .png, .svg or .pdf.")
    plots = [as_path(plot)] if plot else []
    for target in [as_path(path) for path in out if path not in missions] + plots:
        _check_writable(target)
    for name in ("matrix", "terrain"):
        reading[name] = reading[name][0] if len(reading[name]) == 1 else reading[name] or None

    switches = {"greedy": greedy or None, "as_printed": as_printed or None, "jobs": jobs}
    options: dict[str, Any] = {name: value for name, value in switches.items() if value is not None}
    options |= {"seed": seed, "max_steps": max_steps, "time_limit": time_limit, "polish": polish}
    # Warnings wait for the plan: bad input then gives one message, and no progress bar buries them.
    with warnings.catch_warnings(record=True) as remarks:
        with noting_inputs() as inputs:
            scenario = sk.load(sys.stdin.buffer if file == "-" else file, **reading)
        for target in [target for path in out for target in export.paths_for(scenario, path)] + plots:
            _check_writable(target)
            if is_among(target, [*inputs, *_other_inputs(file, algorithm)]):
                raise sk.InputError(f"Writing {target} would overwrite the input. Choose another name.")
        try:
            result = sk.solve(scenario, algorithm, **options)
        except sk.problem.NoPlanError as error:  # how the files were read may be the cause
            raise sk.InputError(" ".join([str(error), *(f"{note}." for note in scenario.notes)])) from None
    for remark in remarks:
        _say(f"Warning: {remark.message}")
    best = result.polished or result
    try:
        for path in out:
            sk.save(result, path, altitude=altitude if path in missions else None)
            if len(written_to := export.paths_for(scenario, path)) > 1:
                _say(f"Wrote a mission for each robot: {', '.join(map(str, written_to))}")
        if plot:
            _plot(best, plot)
    finally:  # a file that cannot be written must not cost the plan
        click.echo(_as_json(result) if as_json else _readable(result, best))
    if result.stopped == "interrupted":
        _say("Interrupted: this is the best plan so far.")
        return INTERRUPTED
    return 0


def _collect_garbage_seldom() -> None:
    """Searching the libraries' objects for garbage, as they load and at exit, slows a small solve by 25%."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def _other_inputs(file: str, algorithm: str) -> list[Path | int]:
    """What `load` does not open itself: the file behind standard input, and a user's algorithm."""
    from scakit import usercode

    inputs: list[Path | int] = []
    if file == "-":
        with contextlib.suppress(OSError):  # a stand-in for standard input has no descriptor
            inputs.append(sys.stdin.fileno())
    if own := usercode.split(algorithm):
        inputs.append(own[0])
    return inputs


def _check_writable(path: Path) -> None:
    if os.path.exists(path):
        usable = not os.path.isdir(path) and os.access(path, os.W_OK)
    else:
        folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
        usable = folder.is_dir() and os.access(folder, os.W_OK)
    if not usable:
        raise sk.InputError(f"Cannot write {path}: no file may be written there.")


def _as_json(result: "sk.Result") -> str:
    from scakit.files.formats import native

    return native.dumps(native.summary(result), ascii_only=True)


def _readable(result: "sk.Result", best: "sk.Plan") -> str:
    from scakit.files.formats.itinerary import robot_names
    from scakit.problem.display import counted, number

    scenario = result.scenario
    lines = [repr(scenario).removeprefix("<Scenario ")[:-1], repr(result).removeprefix("<Result ")[:-1]]
    names = scenario.task_names or range(scenario.num_tasks)
    ends = scenario.ends or [None] * scenario.num_robots
    for robot, route, cost, end in zip(
        robot_names(scenario), best.routes, best.robot_costs, ends, strict=True
    ):
        if not route:
            lines += ["", f"{robot}: idle"]
            continue
        lines += [
            "",
            f"{robot}: {counted(len(route), 'task')}, cost {number(cost, result.cost_unit)}",
            "  start",
        ]
        stops = [names[task] for task in route]
        if end:
            stops.append("end")
        elif scenario.closed:
            stops.append("start")
        for stop in stops:
            if len(lines[-1]) + len(str(stop)) > 96:
                lines.append(" ")
            lines[-1] += f" > {stop}"
    return "\n".join(map(_printable, lines))


def _plot(plan: "sk.Plan", path: str) -> None:
    from scakit.files import atomic
    from scakit.views.plots.canvas import Still

    figure = Still(9, 6.5)
    sk.views.plot_plan(plan, figure.add_subplot())
    with atomic(path) as draft:
        figure.savefig(draft, dpi=150, bbox_inches="tight")


@main.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("arguments", metavar="[DIR] [JUPYTERLAB OPTIONS]", nargs=-1, type=click.UNPROCESSED)
def lab(arguments: tuple[str, ...]) -> int:
    """Copy the notebooks and data to DIR and open the first lesson.

    Files that you have edited are never overwritten. Options, such as --no-browser, go to JupyterLab.
    """
    from scakit.lab import open_lab

    if arguments and not arguments[0].startswith("-"):
        return open_lab(Path(arguments[0]), list(arguments[1:]))
    return open_lab(Path("scakit-lab"), list(arguments))


@main.command()
@click.argument("names", metavar="NAME...", nargs=-1)
@click.option("-p", "parameters", metavar="KEY VALUE", nargs=2, multiple=True, help="Set a parameter.")
@click.option("-f", "parameter_file", metavar="FILE", type=Path, help="Read parameters from YAML.")
@click.option("--out", metavar="DIR", type=Path, default="reports", help="Where to write. Default: reports.")
@click.option("--jobs", metavar="N", type=int, help="How many processes to use.")
@click.option("--scheduler", metavar="ADDRESS", help="Run studies on this Dask scheduler.")
@click.option("--no-solutions", is_flag=True, help="Leave out the exercises' checks and solutions.")
@click.option("--list", "only_list", is_flag=True, help="List the bundled notebooks.")
def report(
    names: tuple[str, ...],
    parameters: tuple[tuple[str, str], ...],
    parameter_file: Path | None,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    no_solutions: bool,
    only_list: bool,
) -> int:
    """Run notebooks into DIR/NAME.ipynb and DIR/NAME.html.

    NAME is a bundled notebook's name, without number or suffix, or a path.
    """
    from scakit import reports

    if only_list:
        entries = reports.catalogue()
        width = max((len(name) for name, _ in entries), default=0)
        click.echo("\n".join(f"{name:{width}}  {summary}" for name, summary in entries))
        return 0
    if not names:
        raise click.UsageError("Name a notebook to run. `scakit report --list` shows the bundled ones.")
    return reports.run_reports(
        list(names), list(parameters), parameter_file, out, jobs, scheduler, not no_solutions
    )


@main.command()
@click.argument("lessons", metavar="LESSON...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", type=Path, default="course", help="Where to write. Default: course.")
def homework(lessons: tuple[str, ...], out: Path) -> int:
    """Turn lessons into homework that can be marked.

    LESSON is a bundled lesson's name, such as cuts, or a path. DIR becomes a course folder for nbgrader, and
    DIR/students holds copies with no answers, for marking by hand. No file is ever overwritten.
    """
    from scakit.homework import write_course

    for path, as_ours in write_course(lessons, out).items():
        if not as_ours:
            _say(f"Kept your {path}. Move it away to get a new one.")
        elif path.suffix == ".ipynb":
            click.echo(_printable(str(path)))
    return 0
