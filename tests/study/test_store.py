import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import scakit as sk
from scakit import InputError, study
from scakit.study import Study, runner, table, workers
from scakit.study.fingerprint import CODE, fingerprint

SAMPLE = Path(__file__).with_name("version-1.runs.sqlite")
SW2 = {"algorithm": "sw2", "beta": 1.1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "runs.sqlite"


@pytest.fixture
def run(path, monkeypatch):
    """Run studies against one store. Gives the table, and how many runs had to be done."""
    done, measure = [], workers.measure
    monkeypatch.setattr(workers, "measure", lambda *arguments: done.append(1) or measure(*arguments))

    def run(*studies):
        done.clear()
        return study.run(*studies, store=path, jobs=1, progress=False), len(done)

    return run


def use_code(monkeypatch, code):
    for module in (runner, table, workers):
        monkeypatch.setattr(module, "CODE", code)


def test_more_scenarios_reuse_earlier_runs_and_fewer_show_only_their_own(run):
    few, many = (Study({"num_tasks": 9}, ["pa", SW2], count) for count in (2, 5))
    (first, began), (second, added), (third, again) = run(few), run(many), run(few)
    assert (began, added, again) == (4, 6, 0)
    assert_frame_equal(third, first)
    assert_frame_equal(second, study.run(many, jobs=1, progress=False))


def test_studies_share_the_runs_that_they_have_in_common(run):
    found, done = run(
        Study({}, "pa", 2, name="a"), Study({}, {"algorithm": "pa", "label": "PA"}, 3, name="b")
    )
    assert (list(found["study"]), done) == (list("aabbb"), 3)


def test_changed_settings_never_reuse_a_run(run):
    base = sk.Scenario.random(9)
    studies = [
        *(Study({"num_tasks": 9} | change, SW2, 1) for change in ({}, {"closed": True}, {"size": 5.0})),
        Study({"num_tasks": 9}, SW2, 1, seed=1),
        *(
            Study(base, SW2 | change, 1)
            for change in ({}, {"beta": 1.1000001}, {"greedy": True}, {"polish": True})
        ),
        *(Study(base, SW2 | {"start": [robot] * 9}, 1) for robot in (0, 1)),
        *(
            Study(base.replace(**change), SW2, 1)
            for change in (
                {"tasks": base.tasks + 1e-9},
                {"speeds": 2},
                {"objective": "minmax"},
                {"closed": True},
            )
        ),
    ]
    assert [run(design)[1] for design in studies] == [1] * len(studies)
    assert run(Study(base.replace(name="renamed"), SW2, 1))[1] == 0


def test_changed_code_never_reuses_a_run(run, monkeypatch):
    run(Study({}, "pa", 2))
    use_code(monkeypatch, "other")
    assert run(Study({}, "pa", 2))[1] == 2


def test_the_fingerprint_covers_what_decides_results_and_nothing_else(tmp_path):
    copy = shutil.copytree(
        Path(sk.__file__).parent, tmp_path / "scakit", ignore=shutil.ignore_patterns("__pyc*")
    )
    assert fingerprint(copy) == CODE

    def changes(name):
        before = fingerprint(copy)
        (copy / name).write_bytes((copy / name).read_bytes() + b"\nEDITED = True\n")
        return fingerprint(copy) != before

    assert all(map(changes, ["auctions/cuts.py", "problem/prim.py", "study/measures.py", "study/design.py"]))
    assert not any(map(changes, ["study/claims.py", "study/metrics.py", "views/paper.py", "cli.py"]))


def test_a_worker_with_other_code_refuses():
    with pytest.raises(InputError, match="differs from this process's"):
        workers.do_batch([], "other")


def test_a_store_of_version_1_opens_and_is_reused(run, path, monkeypatch):
    path.parent.mkdir()
    shutil.copy(SAMPLE, path)
    with closing(sqlite3.connect(path)) as db:
        identity = json.loads(db.execute("SELECT identity FROM cells").fetchone()[0])
        costs = [cost for (cost,) in db.execute("SELECT json_extract(measures, '$.cost') FROM runs")]
    use_code(monkeypatch, identity["code"])
    found, done = run(Study({"num_tasks": 9}, SW2, 3))
    assert done == 1 and list(found["cost"][:2]) == pytest.approx(costs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 2", "format version 2"),
        ("PRAGMA application_id = 0", "another program's database"),
        ("UPDATE runs SET measures = '{'", "damaged"),
        ("UPDATE runs SET measures = '7'", "damaged"),
        ("DROP TABLE runs", "damaged"),
        (None, "no store of runs"),
    ],
)
def test_what_is_no_sound_store_is_refused_and_left_alone(run, path, change, message):
    run(Study({}, "pa", 1))
    if change:
        with closing(sqlite3.connect(path)) as db, db:
            db.execute(change)
    else:
        path.write_text("my notes\n" * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        run(Study({}, "pa", 1))
    assert path.read_bytes() == before
