import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import scakit as sk
from scakit import InputError, study
from scakit.study import Study, runner, workers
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
    for module in (runner, workers):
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


def test_changed_code_never_reuses_a_run_and_says_so(run, path, monkeypatch, capsys):
    study.run(Study({}, "pa", 2), store=path, jobs=1)
    assert "other code" not in capsys.readouterr().err
    use_code(monkeypatch, "other")
    study.run(Study({}, ["pa", "sa"], 3), store=path, jobs=1)
    assert "6 to do.\nThe store holds 2 of these from other code" in capsys.readouterr().err
    loaded = study.load(path)
    assert list(loaded["code"]) == [CODE] * 2 + ["other"] * 6
    assert study.paired(loaded, "pa").loc["pa", "mean"] == 0


def test_load_gives_the_table_that_run_gave_and_tells_namesakes_apart(run, path):
    named = sk.Scenario.random(9).replace(name="harbour")
    found = run(Study([{"num_tasks": 9}, named], ["pa", SW2 | {"label": "Quick", "polish": True}], 2))[0]
    assert_frame_equal(study.load(path)[list(found)], found)
    run(Study(named.replace(speeds=2), {"algorithm": "sa", "label": "Quick"}, 1))
    last = study.load(path, timed=True).iloc[-1]
    assert (last["scenario"], last["method"], last["seconds"] > 0) == ("harbour (2)", "Quick (2)", True)


def test_load_reads_a_released_store_and_changes_nothing(tmp_path):
    copy = Path(shutil.copy(SAMPLE, tmp_path))
    loaded, again = study.load(copy), study.run(Study({"num_tasks": 9}, SW2, 2), jobs=1, progress=False)
    assert_frame_equal(loaded[list(again)], again)
    assert copy.read_bytes() == SAMPLE.read_bytes()
    with pytest.raises(InputError, match="no such file"):
        study.load(tmp_path / "other")
    assert list(tmp_path.iterdir()) == [copy]


def test_a_given_scenario_keeps_its_released_seeds():
    scenario = sk.Scenario([(0, 1), (2, 3)], [(4, 5)], matrix=[[0, 1, 2], [3, 0, 4], [5, 6, 0]])
    assert Study(scenario, SW2 | {"polish": True}, 1).cells[0].run_seed(0) == 43771065169286


def test_a_fleets_rules_never_reuse_a_run(run):
    base = sk.Scenario.random(6, 2)
    changes = [{}, {"max_cost": 1e6}, {"max_cost": 2e6}, {"service_times": [9] * 6}, {"ends": [(0, 0), None]}]
    for scenario in (base.replace(**change) for change in changes):
        found, done = run(Study(scenario, "ssi", 1))
        assert (done, found["cost"].item()) == (1, sk.solve(scenario, "ssi").cost)


def test_the_fingerprint_covers_what_decides_results_and_nothing_else(tmp_path):
    copy = shutil.copytree(
        Path(sk.__file__).parent, tmp_path / "scakit", ignore=shutil.ignore_patterns("__pyc*")
    )
    assert fingerprint(copy) == CODE

    def changes(name):
        before = fingerprint(copy)
        (copy / name).write_bytes((copy / name).read_bytes() + b"\nEDITED = True\n")
        return fingerprint(copy) != before

    assert all(
        map(changes, ["auctions/sca/cuts.py", "problem/prim.py", "study/measures.py", "study/design.py"])
    )
    assert not any(map(changes, ["study/paper/claims.py", "study/metrics.py", "views/text.py", "cli.py"]))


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
    with pytest.raises(InputError, match=message):
        study.load(path)
    assert path.read_bytes() == before
