"""What is saved comes back, and a failed write harms nothing."""

import csv
import json
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from file_helpers import SAMPLES, read, refusal

import scakit as sk
from scakit import files

NAMES = [
    "=1+1",
    "<b>gate</b>",
    "cost $5",
    "007",
    'a "b", c;d',
    "-3",
    "'=x",
    "@é 東",
    "two\nlines",
    "# 1",
    "nan",
    "x",
]


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    n, k, globe = rng.integers(1, 13), rng.integers(1, 4), seed % 2
    points = rng.uniform(-1, 1, (n + k, 2)) * ((180, 90) if globe else 10.0 ** rng.integers(-5, 9))
    points = points.round(3) if seed % 3 == 0 else points
    unit = "m" if globe else rng.choice(["", "km"])
    return sk.Scenario(
        points[:n],
        points[n:],
        rng.uniform(0.1, 30, k),
        metric="great_circle" if globe else "euclidean",
        task_names=rng.choice(NAMES, n) if seed % 5 else None,
        robot_names=rng.choice(NAMES, k) if seed % 7 else None,
        name="saved",
        unit=unit,
        speed_unit=f"{unit}/h" if unit else "",
    )


@pytest.mark.parametrize("suffix", [".json", ".geojson", ".csv", ".xlsx"])
def test_scenarios_round_trip(tmp_path, suffix):
    for seed in range(16):
        scenario, path = random_scenario(seed), tmp_path / f"saved{suffix}"
        sk.save(scenario, path)
        assert read(path) == scenario, seed


@pytest.mark.parametrize("size", [4, 510])
def test_a_matrix_round_trips(tmp_path, size):
    scenario = read(np.random.default_rng(0).random((size, size)) * (1 - np.eye(size)), closed=True)
    sk.save(scenario, tmp_path / "m.json")
    assert sk.load(tmp_path / "m.json") == scenario
    with pytest.warns(sk.InputWarning, match="not the .* distances"):
        sk.save(scenario, tmp_path / "m.csv")


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        *((name, {}) for name in ("pa", "ssi", "occsa", "exact", "gibbs")),
        ("sw2", {"schedule": sk.Schedule.paper(1.05), "polish": True, "edge_strength": 0.5}),
        ("sw1", {"greedy": True, "as_printed": True, "max_steps": 30}),
        ("sw2", {"max_steps": 0}),
        ("sw2", {"max_steps": 20, "bid": lambda robot, route: len(route) ** 2}),
        ("reauction", {"max_steps": 200}),
    ],
)
def test_results_round_trip_whole(tmp_path, algorithm, options):
    scenario, path = sk.Scenario.random(7, 2, objective="minmax"), tmp_path / "r.json"
    result = sk.solve(scenario, algorithm, seed=3, **options)
    sk.save(result, path)
    back = sk.load_result(path)
    assert (back, back.seconds, sk.load(path)) == (result, result.seconds, scenario)
    if result.history is not None and result.steps:
        assert back.history.accepted.dtype == result.history.accepted.dtype
        assert back.history.seconds.tolist() == result.history.seconds.tolist()


def test_version_1_still_opens():
    result = sk.load_result(SAMPLES / "result_v1.json")
    assert (result.algorithm, result.steps, len(result.history.costs)) == ("sw2", 5, 5)
    assert result.cost == pytest.approx(sk.price(read(SAMPLES / "sites.csv"), result.routes).cost)
    assert result.scenario == read(SAMPLES / "sites.csv")


def test_a_newer_or_edited_file_is_refused(tmp_path):
    document = json.loads((SAMPLES / "result_v1.json").read_text(encoding="utf-8"))
    assert "version 4" in refusal(json.dumps(document | {"version": 4}))
    (tmp_path / "r.json").write_text(json.dumps(document | {"routes": [[], [0, 1, 2, 3]]}))
    with pytest.raises(sk.InputError, match="not what the routes cost"):
        sk.load_result(tmp_path / "r.json")


def test_options_change_a_saved_scenario_and_leave_the_rest(tmp_path):
    scenario = random_scenario(1).replace(objective="minmax", closed=True)
    sk.save(scenario, tmp_path / "s.json")
    assert sk.load(tmp_path / "s.json", closed=False) == scenario.replace(closed=False)
    assert sk.load(tmp_path / "s.json", speeds=2) == scenario.replace(speeds=2)


def test_a_bundled_name_loads():
    assert sk.load("teaching") == sk.example("teaching")
    with pytest.raises(sk.InputError, match="Did you mean 'tiny'"):
        sk.example("tin")


def test_a_plan_as_a_table_has_arrivals_and_no_formula(tmp_path):
    plan = sk.price(read(SAMPLES / "names_stay_text.csv", speeds=2), [[0, 2, 1, 3]])
    sk.save(plan, tmp_path / "p.csv")
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))
    assert [(row["order"], row["task_name"], float(row["arrival_time"])) for row in rows] == [
        ("1", "'=1+1", 0),
        ("2", "cost $5 or $6_", 5),
        ("3", "<b>gate</b>", 7.5),
        ("4", "007", 12.5),
    ]
    sk.save(plan, tmp_path / "p.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "p.xlsx").active["D2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_frame_keeps_its_numbers_and_guards_its_text(tmp_path):
    files.write_csv(pd.DataFrame({"=a": ["-x", None, " @é"], "b": [-1.5, np.nan, 2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == "\ufeff'=a,b\r\n'-x,-1.5\r\n,\r\n' @é,2.0\r\n".encode()


def test_a_route_is_cut_at_the_antimeridian_and_the_file_loads_again(tmp_path):
    scenario = sk.Scenario([[-179, 12]], [[179, 10]], metric="great_circle")
    sk.save(sk.price(scenario, [[0]]), tmp_path / "p.geojson")
    route = json.loads((tmp_path / "p.geojson").read_text())["features"][-1]["geometry"]
    assert route["coordinates"] == [[[179, 10], [180, 11]], [[-180, 11], [-179, 12]]]
    assert sk.load(tmp_path / "p.geojson") == scenario.replace(name="p")


def test_places_with_a_matrix_stay_on_the_globe(tmp_path):
    scenario = read(SAMPLES / "harbour.csv", matrix=1 - np.eye(4))
    sk.save(sk.price(scenario, [range(4)]), tmp_path / "p.geojson")
    assert "crs" not in json.loads((tmp_path / "p.geojson").read_text(encoding="utf-8"))
    assert (scenario.on_globe, scenario.unit, sk.price(scenario, [range(4)]).cost) == (True, "", 3)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new" / "a.txt"
    files.write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), files.atomic(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(path.parent)) == ("old", ["a.txt"])
    for bad in (path / "b.txt", tmp_path):
        with pytest.raises(sk.InputError, match="Cannot write"):
            files.write_text(bad, "")


@pytest.mark.skipif(os.name == "nt", reason="needs links and modes")
def test_a_link_and_a_mode_survive_a_write(tmp_path):
    (tmp_path / "a").touch(mode=0o640)
    (tmp_path / "link").symlink_to(tmp_path / "a")
    files.write_text(tmp_path / "link", "new")
    assert ((tmp_path / "a").read_text(), (tmp_path / "a").stat().st_mode & 0o777) == ("new", 0o640)
