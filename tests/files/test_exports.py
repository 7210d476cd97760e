"""What is written opens in readers that are not the kit's, and says what the plan says."""

import csv
import json
from xml.etree import ElementTree

import gpxpy
import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from file_helpers import FIELD, SAMPLES, read, save
from pymavlink import mavwp

import scakit as sk
from scakit.cli import main
from scakit.problem import Grid
from scakit.problem.plan import route_cost

KML = {"": "http://www.opengis.net/kml/2.2"}
SURVEY = sk.Scenario(
    [(7, 46.001), (7, 46.003), (7.001, 46)],
    [(7, 46), (7.002, 46), (7.5, 46)],
    10,
    closed=True,
    metric="great_circle",
    task_names=["<b>&Gate\ufffe", "Spring", "Hut"],
    robot_names=["Hawk", "../Kite", "Spare"],
    speed_unit="m/s",
    service_times=[5, 0, 0],
    heights=[30, 40, 50, 500, 510, 520],
    height_reference="start",
)
PLAN = sk.price(SURVEY, [[1, 0], [2], []])


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def commands(path):
    loader = mavwp.MAVWPLoader()
    items = [loader.wp(i) for i in range(loader.load(str(path)))]
    return [(item.frame, item.command, item.param1, item.x, item.y, item.z) for item in items]


def test_gpx(tmp_path):
    assert not save(PLAN, tmp_path / "p.gpx")
    gpx = gpxpy.parse((tmp_path / "p.gpx").read_text("utf-8"))
    assert [route.name for route in gpx.routes] == ["Hawk", "../Kite"]
    stops = [(p.name, p.latitude, p.elevation) for p in gpx.routes[0].points]
    assert stops == [("Hawk", 46, 500), ("Spring", 46.003, 540), ("<b>&Gate\ufffd", 46.001, 530), stops[0]]
    assert "arrival 33.3585 s" in gpx.routes[0].points[1].description
    back = read(tmp_path / "p.gpx")
    assert (back.tasks.tolist(), back.robots.tolist()) == (SURVEY.tasks.tolist(), SURVEY.robots.tolist())


def test_kml(tmp_path):
    assert not save(PLAN, tmp_path / "p.kml")
    root = ElementTree.parse(tmp_path / "p.kml")
    assert root.findtext(".//LineString/coordinates", namespaces=KML) == "7,46 7,46.003 7,46.001 7,46"
    assert [part.text for part in root.findall(".//Point", KML)[4]] == ["absolute", "7,46.003,540"]
    back = read(tmp_path / "p.kml", closed=True)
    assert (back.heights.tolist(), back.height_reference) == (SURVEY.heights.tolist(), "start")
    assert sk.price(back, PLAN.routes).robot_costs == PLAN.robot_costs


def test_a_mission_for_each_robot(tmp_path):
    assert not save(PLAN, tmp_path / "p.waypoints") + save(PLAN, tmp_path / "p.plan")
    assert {path.stem for path in tmp_path.iterdir()} == {"p-1-Hawk", "p-2-Kite", "p-3-Spare"}
    flown = [(2, 178, 1, 0, 0, 0), (3, 16, 0, 46.003, 7, 40), (3, 16, 5, 46.001, 7, 30), (2, 20, 0, 0, 0, 0)]
    assert commands(tmp_path / "p-1-Hawk.waypoints") == [(0, 16, 0, 46, 7, 500), *flown]
    assert len(commands(tmp_path / "p-3-Spare.waypoints")) == 1
    mission = json.loads((tmp_path / "p-1-Hawk.plan").read_text())["mission"]
    assert [(i["frame"], i["command"], i["params"][0], *i["params"][4:]) for i in mission["items"]] == flown
    assert mission["plannedHomePosition"] == [46, 7, 500]
    for suffix in ("plan", "waypoints"):
        back = read(tmp_path / f"p-1-Hawk.{suffix}", speeds="10 m/s", closed=True)
        assert sk.price(back, [[0, 1]]).cost == pytest.approx(PLAN.robot_costs[0])


@pytest.mark.parametrize(
    ("title", "options", "level", "remark"),
    [
        ("note", {}, (3, 0), "no height"),
        ("note", {"altitude": 25}, (3, 25), ""),
        ("alt", {}, (3, 100), "did not say"),
        ("alt_amsl", {}, (0, 100), "above the sea"),
        ("Height AGL (ft)", {}, (10, 30.48), "PX4"),
        ("relative_alt", {}, (3, 100), ""),
        ("elevation", {"altitude": 25}, (3, 25), ""),
    ],
)
def test_no_altitude_is_invented_in_silence(tmp_path, title, options, level, remark):
    plan = sk.price(read(f"lat,lon,{title}\n46,7,100"), [[0]])
    warned = save(plan, tmp_path / "p.waypoints", **options)
    assert remark in warned if remark else not warned
    assert commands(tmp_path / "p.waypoints")[1][::5] == level


@pytest.mark.parametrize("name", ["heights.csv", "heights.geojson"])
@pytest.mark.parametrize(
    "suffix", [".csv", ".xlsx", ".geojson", ".gpx", ".kml", ".plan", ".waypoints", ".json"]
)
def test_heights_go_out_again(tmp_path, name, suffix):
    save(sk.price(read(FIELD / name), [[0, 1, 2]]), tmp_path / f"p{suffix}")
    assert read(tmp_path / f"p{suffix}").heights[:3].tolist() == [400, 450, 520]


def test_a_projected_map_keeps_its_code_and_converts(tmp_path):
    plan = sk.price(read("zone,x,y\n32N,500000,0"), [[0]])
    for name in ("a.geojson", "b.json"):
        sk.save(plan, tmp_path / name)
        assert read(tmp_path / name).crs == "EPSG:32632"
    assert json.loads((tmp_path / "a.geojson").read_text())["crs"]["properties"]["name"].endswith(
        "EPSG::32632"
    )
    sk.save(plan, tmp_path / "p.gpx")
    assert read(tmp_path / "p.gpx").tasks.tolist() == [[9, 0]]  # zone 32's central meridian


@pytest.mark.parametrize("suffix", [".gpx", ".kml", ".plan", ".waypoints"])
def test_a_plane_is_not_passed_off_as_the_globe(tmp_path, suffix):
    with pytest.raises(sk.InputError, match="latitude and longitude"):
        sk.save(sk.price(sk.Scenario([(1, 2)], [(0, 0)]), [[0]]), tmp_path / f"p{suffix}")


def test_times_with_work_and_waiting_and_the_path_as_driven(tmp_path):
    wall = Grid([[True, False, True], [True, True, True]])
    rules = {"service_times": [3, 1], "before": [(0, 1)], "ends": [(2, 1), None], "terrain": [wall, None]}
    plan = sk.price(sk.Scenario([(2, 0), (0, 1)], [(0, 0)] * 2, **rules), [[0], [1]])
    sk.save(plan, tmp_path / "p.csv")
    rows = rows_of(tmp_path / "p.csv")
    times = [[row[f"{what}_time"] for what in ("arrival", "start", "finish", "end")] for row in rows]
    assert times == [["4.0", "4.0", "7.0", "8.0"], ["1.0", "7.0", "8.0", ""]]
    assert rows[0]["path"] == "LINESTRING (0.0 0.0, 0.0 1.0, 2.0 1.0, 2.0 0.0)"
    sk.save(plan, tmp_path / "p.geojson")
    *points, rover, _ = json.loads((tmp_path / "p.geojson").read_text())["features"]
    assert rover["geometry"]["coordinates"] == [[0, 0], [0, 1], [2, 1], [2, 0], [2, 1]]
    assert [points[-1]["properties"][f"{what}_time"] for what in ("arrival", "start", "finish")] == [1, 7, 8]


def test_a_bid_gives_no_false_times(tmp_path):
    scenario = read(FIELD / "three_stops.csv", robots=[[0, 0]])
    result = sk.solve(scenario, "sw2", max_steps=5, bid=lambda r, route: 2 * route_cost(scenario, r, route))
    sk.save(result, tmp_path / "r.json")
    for plan in (result, sk.load_result(tmp_path / "r.json"), sk.price(scenario, [[0, 1, 2]], lambda *_: 30)):
        assert "times were left out" in save(plan, tmp_path / "p.csv")
        assert [row["arrival_time"] for row in rows_of(tmp_path / "p.csv")] == [""] * 3
        save(plan, tmp_path / "p.geojson")
        assert "arrival" not in (tmp_path / "p.geojson").read_text()


def test_robots_of_one_name_are_told_apart(tmp_path):
    scenario = sk.Scenario(np.eye(3, 2), np.zeros((3, 2)), robot_names=["Cart", "Cart", "Cart (1)"])
    sk.save(sk.price(scenario, [[0], [1], [2]]), tmp_path / "p.csv")
    assert [row["robot"] for row in rows_of(tmp_path / "p.csv")] == ["Cart (2)", "Cart (3)", "Cart (1)"]


def test_any_name_makes_a_sound_workbook(tmp_path):
    names = ["a\ufffe", "b\uffff\x01\ud800", "_x0041_"]
    sk.save(sk.Scenario(np.eye(3, 2), [(0, 0)], task_names=names), tmp_path / "s.xlsx")
    assert openpyxl.load_workbook(tmp_path / "s.xlsx").active["B3"].value == "a\ufffd"
    assert read(tmp_path / "s.xlsx").task_names == ("a\ufffd", "b" + "\ufffd" * 3, "_x0041_")


def test_version_2_opens_with_every_rule():
    result = sk.load_result(SAMPLES / "result_v2.json")
    assert result.scenario.rules == {
        "ends",
        "service_times",
        "allowed",
        "max_cost",
        "max_tasks",
        "before",
        "terrain",
    }
    assert (result.robot_costs, result.timetable(1).start.tolist()) == ((8, 8), [7])


def test_every_field_of_a_scenario_is_saved(tmp_path):
    rng = np.random.default_rng(0)
    large = sk.Scenario(
        rng.random((300, 2)), np.eye(3, 2), matrix=rng.random((3, 303, 303)), crs="EPSG:27700"
    )
    fence = {"circles": [{"inclusion": True, "centre": (7, 46), "radius": 900}]}
    fenced = SURVEY.replace(heights=[1, *[np.nan] * 5], fence=fence, rally_points=[(7, 46, 20)])
    seen = set()
    for scenario in (large, fenced, read(SAMPLES / "result_v2.json")):
        sk.save(scenario, tmp_path / "s.json")
        assert sk.load(tmp_path / "s.json") == scenario
        seen |= json.loads((tmp_path / "s.json").read_text("utf-8"), parse_constant=pytest.fail)[
            "scenario"
        ].keys()
    assert seen == sk.Scenario.__dataclass_fields__.keys()


def all_to_the_first(scenario, rng):
    return sk.evaluate(scenario, [0] * scenario.num_tasks)


def test_a_listed_schedule_and_an_own_algorithm_are_saved(tmp_path):
    scenario = sk.Scenario.random(5, 2)
    listed = sk.solve(scenario, "sw2", schedule=sk.Schedule.of([3, 1, 2]))
    for result in (listed, sk.solve(scenario, all_to_the_first)):
        sk.save(result, tmp_path / "r.json")
        assert sk.load_result(tmp_path / "r.json") == result
    assert sk.load_result(tmp_path / "r.json").algorithm == "all_to_the_first"


def test_the_command_takes_terrain_missions_and_own_code(tmp_path, monkeypatch):
    def solve(line):
        return CliRunner().invoke(main, ["solve", *line.split()], catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "wall.map").write_text("type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n")
    (tmp_path / "s.csv").write_text("x,y\n0,0\n2,0")
    (tmp_path / "m.waypoints").write_bytes((FIELD / "mission.waypoints").read_bytes())
    (tmp_path / "mine.py").write_text("import scakit as sk\ndef back(s, rng): return sk.price(s, [[1, 0]])")
    printed = json.loads(solve("s.csv --terrain wall.map --algorithm mine.py:back --jobs 1 --json").stdout)
    assert (printed["cost"], printed["algorithm"]) == (8, "back")
    done = solve("m.waypoints --robots 2 --algorithm ssi --out m.waypoints --out m.gpx --altitude 12")
    assert ("m-1.waypoints, m-2.waypoints" in done.stderr, commands("m-1.waypoints")[1][5]) == (True, 12)
    assert "overwrite the input" in solve("m.waypoints --out m.waypoints").stderr
    assert (solve("s.csv --out p.kml").exit_code, solve("s.csv --altitude 5").exit_code) == (2, 2)
    listing = solve("--help").stdout.split("Algorithms:")[1]
    assert set(sk.ALGORITHMS) <= set(listing.split())
