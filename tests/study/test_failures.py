"""Studies in real processes, which are killed or run out of disk."""

import json
import os
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import nbformat
import psutil
import pytest
from pandas.testing import assert_frame_equal
from report_tools import OWN_IDEAS

from scakit import InputError, study
from scakit.study import Study, runner, workers

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")
DESIGN = {"scenarios": {"num_tasks": 30}, "methods": ["ssi", "sw2"], "num_scenarios": 60}
RUNS = 120
WITHOUT_SCAKIT = "import sys; sys.modules['scakit'] = None; from distributed.cli.{} import main; main()"
START = f"""
import resource, sys
from scakit import study
from scakit.study import runner
runner.MAX_BATCH = 2
design = study.Study(**{DESIGN})
"""
# All its runs take about a second, so the study must wait for the kill or it may finish first.
PAUSE_MIDWAY = """
import time
save, kept = runner.Store.save, []
def save_then_pause(store, runs):
    save(store, runs)
    kept.extend(runs)
    if len(kept) >= 10:
        time.sleep(600)
runner.Store.save = save_then_pause
"""


@pytest.fixture(scope="module")
def undisturbed():
    return study.run(Study(**DESIGN), jobs=1, progress=False)


@pytest.fixture
def spawn():
    started = []

    def spawn(*arguments):
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)]))
        return started[-1]

    yield spawn
    for process in started:
        process.kill()
        process.wait()


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def saved(path):
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(f"file:{path}?mode=rw", uri=True)) as db:
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def assert_resumes(path, undisturbed, capsys):
    kept = saved(path)
    assert 0 < kept < RUNS
    assert_frame_equal(study.run(Study(**DESIGN), store=path, jobs=1), undisturbed, check_exact=True)
    assert f"{kept} already saved, {RUNS - kept} to do" in capsys.readouterr().err


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_after_kill_9_a_study_resumes_and_no_worker_lingers(undisturbed, spawn, tmp_path, capsys):
    path = tmp_path / "runs"
    process = spawn("-c", START + PAUSE_MIDWAY + "study.run(design, store=sys.argv[1], jobs=2)", path)
    until(lambda: saved(path) >= 10)
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    assert len(children) >= 2
    until(lambda: all(map(has_ended, children)), seconds=60)
    assert_resumes(path, undisturbed, capsys)


@pytest.mark.slow
def test_after_a_full_disk_a_study_resumes(undisturbed, tmp_path, capsys):
    path = tmp_path / "runs"
    script = "resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))\n"
    script += "study.run(design, store=sys.argv[1], jobs=1)"
    failed = subprocess.run([sys.executable, "-Bc", START + script, path], capture_output=True, text=True)
    assert failed.returncode and "The runs saved so far are safe" in failed.stderr
    assert_resumes(path, undisturbed, capsys)


@pytest.mark.slow
def test_a_killed_worker_is_explained_and_the_finished_runs_are_kept(tmp_path):
    study.run(Study({}, "pa", 2), store=tmp_path / "runs", jobs=1)
    with pytest.raises(InputError, match=r"worker process was killed.* runs, 2 of 4, are kept in"):
        study.run(Study({}, ["pa", lambda *_: os._exit(1)], 2), store=tmp_path / "runs", jobs=2)
    assert len(study.load(tmp_path / "runs")) == 2


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(
    undisturbed, spawn, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "1")
    local, card = (
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
        tmp_path / "card",
    )
    scheduler = spawn(
        "-c", WITHOUT_SCAKIT.format("dask_scheduler"), *local, "--port", 0, "--scheduler-file", card
    )
    worker = (
        "-m",
        "distributed.cli.dask_worker",
        *local,
        "--scheduler-file",
        card,
        "--local-directory",
        tmp_path,
    )
    victim, other = (
        spawn(*worker, "--no-nanny", "--nthreads", 1, "--name", name) for name in ("victim", "other")
    )
    until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address, at_kill = json.loads(card.read_text())["address"], []

    with distributed.Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=240)
        place = next(key for key, w in watcher.scheduler_info()["workers"].items() if w["name"] == "victim")

        def kill_midway(*_, **__):
            if not at_kill and saved(tmp_path / "runs") >= 20 and watcher.processing()[place]:
                victim.kill()
                at_kill.append(saved(tmp_path / "runs"))

        monkeypatch.setattr(runner, "MAX_BATCH", 2)
        monkeypatch.setattr(runner.Progress, "update", kill_midway)
        found = study.run(Study(**DESIGN), store=tmp_path / "runs", scheduler=address)
        assert len(watcher.nthreads()) == 1
    assert 20 <= at_kill[0] < RUNS
    assert_frame_equal(found, undisturbed, check_exact=True)

    cell = {"__name__": "__main__"}
    exec(OWN_IDEAS, cell)
    own = Study({"num_tasks": 12}, cell["methods"], 2)
    assert_frame_equal(study.run(own, scheduler=address), study.run(own, jobs=1), check_exact=True)

    spawn(*worker, "--no-nanny")  # a batch is given up after its second worker
    with pytest.raises(InputError, match=r"Each Dask worker .* died.* runs, 0 of 1, are kept in"):
        study.run(Study({}, lambda *_: os._exit(1), 1), store=tmp_path / "runs", scheduler=address)
    other.wait()
    stranger = spawn("-c", WITHOUT_SCAKIT.format("dask_worker"), *worker[2:], "--no-nanny")
    with pytest.raises(InputError, match=r"worker cannot load the runs: .*scakit"):
        study.run(Study(**DESIGN), scheduler=address)
    stranger.kill()

    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    monkeypatch.setattr(runner.Progress, "say", lambda _, remark: "Waiting" in remark and scheduler.kill())
    with pytest.raises(InputError, match="Lost the Dask scheduler"):
        study.run(Study(**DESIGN), scheduler=address)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        study.run(Study(**DESIGN), scheduler=address)


@pytest.mark.slow
def test_progress_reaches_the_terminal_under_plain_papermill(undisturbed, tmp_path):
    cell = nbformat.v4.new_code_cell("from scakit import study\nstudy.run(study.Study({}, 'pa', 3), jobs=1)")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-k", "python3", "-l", "python"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert re.search(r"1/3 runs, \d\d:\d\d left", shown)
    assert "3/3 runs" not in (tmp_path / "out.ipynb").read_text()
