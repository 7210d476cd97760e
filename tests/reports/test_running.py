"""`scakit report` with real kernels."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell
from report_tools import misleading_jupyter, record_of, write_notebook

from scakit import InputError
from scakit.cli import main
from scakit.reports import batch, run_reports


def files_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.slow
def test_a_report_runs_here_on_our_interpreter_and_its_command_repeats_it(tmp_path, monkeypatch):
    for name, value in misleading_jupyter(tmp_path / "jupyter").items():
        monkeypatch.setenv(name, value)
    Path("{odd} folder").mkdir()
    Path("sites.txt").write_text("three sites")
    write_notebook(
        "{odd} folder/trial.ipynb",
        "greedy = True\nrate = 1.0\nsizes = [1]\nfile = ''\nlabel = ''\njobs = None\noutput = ''",
        "import json, os, shutil, sys\nprint('half' + 'way', file=sys.stderr)",
        "seen = [greedy, rate, sizes, open(file).read(), label, jobs, sys.executable]\n"
        "seen += [os.environ['SCAKIT_REPORT'], os.path.dirname(shutil.which('scakit'))]\n"
        "json.dump(seen, open(output + '.csv', 'w'))",
    )
    label = 'a "b" \\n ü {c}'
    arguments = shlex.split(
        "-p greedy false -p rate 1e-3 -p sizes 2,3 -p file sites.txt --jobs 2 --out {out}"
    )
    result = CliRunner().invoke(
        main, ["report", "{odd} folder/trial.ipynb", *arguments, "-p", "label", label]
    )
    assert (result.exit_code, result.stdout.strip()) == (0, str(Path("{out}/trial.html")))
    assert "halfway" in result.stderr
    assert "halfway" not in Path("{out}/trial.html").read_text("utf-8")
    seen = [
        False,
        0.001,
        [2, 3],
        "three sites",
        label,
        2,
        sys.executable,
        "1",
        os.path.dirname(sys.executable),
    ]
    assert json.loads(Path("{out}/trial.csv").read_text()) == seen

    first = record_of("{out}/trial.ipynb")
    assert CliRunner().invoke(main, shlex.split(first.command)[1:]).exit_code == 0
    assert json.loads(Path("{out}/trial.csv").read_text())[:5] == seen[:5]
    assert record_of("{out}/trial.ipynb").sha256 == first.sha256
    assert files_in("{out}") == ["trial.csv", "trial.html", "trial.ipynb"]


@pytest.mark.slow
def test_a_batch_goes_on_past_each_kind_of_failure_and_its_index_says_so(capsys):
    write_notebook(
        "trial.ipynb",
        "ending = 'pass'\noutput = ''",
        "import os, sys\nopen(output + '.csv', 'w').close()",
        new_markdown_cell("## The sums"),
        "exec(ending)\nprint('more')",
        "print('the end')",
    )
    Path("sets.yaml").write_text(
        "raises: {ending: \"raise ValueError('<b>no</b>')\"}\n"
        "dies: {ending: os._exit(1)}\nexits: {ending: sys.exit(0)}\ngood: {}"
    )
    assert run_reports(["trial.ipynb"], parameter_file="sets.yaml", out="out") == 1
    failed = [
        f"trial-{name}.failed.{kind}" for name in ("raises", "dies", "exits") for kind in ("csv", "ipynb")
    ]
    good = ["trial-good.csv", "trial-good.html", "trial-good.ipynb"]
    assert files_in("out") == sorted(["index.html", *good, *failed])

    terminal, index = capsys.readouterr().err, Path("out/index.html").read_text("utf-8")
    for name, cause in [
        ("raises", "ValueError: <b>no</b>"),
        ("dies", "Kernel died"),
        ("exits", "The notebook"),
    ]:
        assert f"trial-{name} failed in cell 5, under “The sums”:\n    exec(ending) ...\n{cause}" in terminal
    assert "1 report written, 3 failed" in terminal
    assert sorted(re.findall(r'href="\./(.*?)"', index)) == good
    assert "1 written · 3 failed" in index
    assert "ValueError: &lt;b&gt;no&lt;/b&gt;" in index


@pytest.mark.slow
def test_a_cell_tagged_to_raise_fails_nothing_and_takes_no_blame(capsys):
    expected = new_code_cell("1 / 0", metadata={"tags": ["raises-exception"]})
    write_notebook("trial.ipynb", "name = 'a'", expected, "{'a': 1}[name]", "pass")
    Path("sets.yaml").write_text("good: {}\nbad: {name: b}")
    assert run_reports(["trial.ipynb"], parameter_file="sets.yaml", out="out") == 1
    assert (
        "bad failed in cell 4, under “A trial”:\n    {'a': 1}[name]\nKeyError: 'b'" in capsys.readouterr().err
    )
    page = Path("out/trial-good.html").read_text("utf-8")
    assert "ZeroDivisionError: division by zero" in page and "encountered" not in page


@pytest.mark.slow
def test_an_earlier_report_is_neither_lost_nor_taken_for_a_failed_one(capsys, monkeypatch):
    refuse = "class InputError(ValueError): ...\nif size < 0: raise InputError('size must be positive.')"
    write_notebook("trial.ipynb", "size = 1", refuse)
    Path("out").mkdir()
    Path("out/trial.html").write_text("the earlier report")
    Path("out/trial.csv").write_text("not this notebook's")
    assert run_reports(["trial.ipynb"], [("size", "-1")], out="out") == 2
    assert "\nsize must be positive.\n" in capsys.readouterr().err
    assert files_in("out") == ["trial.csv", "trial.failed.ipynb", "trial.html.previous"]
    assert nbformat.read("out/trial.failed.ipynb", 4).cells[-1].outputs[0].ename == "InputError"
    # From here on the notebook holds that run's parameters. They must not stand in for the defaults.
    shutil.copy("out/trial.failed.ipynb", "trial.ipynb")

    def full_disk(path, text, write=batch.write_text):
        if path.suffix == ".html":
            raise InputError(f"Cannot write {path}: No space left on device.")
        write(path, text)

    with monkeypatch.context() as patch:
        patch.setattr(batch, "write_text", full_disk)
        assert run_reports(["trial.ipynb"], out="out") == 1
    assert files_in("out") == ["trial.csv", "trial.failed.ipynb", "trial.html.previous"]
    assert Path("out/trial.html.previous").read_text() == "the earlier report"

    assert run_reports(["trial.ipynb"], out="out") == 0
    assert files_in("out") == ["trial.csv", "trial.html", "trial.ipynb"]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_ctrl_c_ends_the_kernel_and_the_batch():
    wait = "import os, sys, time\nprint('kernel', os.getpid(), file=sys.stderr, flush=True)\ntime.sleep(300)"
    write_notebook("trial.ipynb", "seed = 0", wait)
    Path("sets.yaml").write_text("- seed: 1\n- seed: 2")
    with subprocess.Popen(
        [sys.executable, "-m", "scakit", "report", "trial.ipynb", "-f", "sets.yaml"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs inherit "ignore"
    ) as process:
        try:
            kernel = next(int(line.split()[1]) for line in process.stderr if line.startswith("kernel"))
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, rest.strip()) == (130, "Interrupted.")
    assert files_in("reports") == ["index.html"]
    assert "2 not finished" in Path("reports/index.html").read_text("utf-8")
    with pytest.raises(ProcessLookupError):
        os.kill(kernel, 0)
