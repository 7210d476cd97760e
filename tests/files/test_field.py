"""Files from the field: each gives the right value, worked out by hand, or says what it is and what to do."""

import json
import re
import shlex

import numpy as np
import pytest
from file_helpers import FIELD, least, opened, read, read_with_warnings, refusal, workbook

STOPS = FIELD / "three_stops.csv"


@pytest.mark.parametrize(
    ("name", "options", "cost", "remark"),
    [
        ("hemisphere_columns.csv", {}, 7783.66, None),
        ("vroom_problem.json", {}, 1060, "laid out"),
        ("adjacency_zeros.csv", {}, 0, "from 'Dock' to 'Press' costs nothing. If 0 means"),
        ("constraint_columns.csv", {}, 18 + 90, "ignores 'skill'"),
        ("degrees_as_xy.csv", {}, 8.80, "look like degrees"),
        ("heights.csv", {}, 0, "alt was left out"),
        ("heights.geojson", {}, 0, "heights"),
        ("osrm_durations.json", {"speeds": 10}, 300, "speed was not used"),
        ("qneat3_od.csv", {}, 545, "The cost is 'total_cost'"),
        ("qneat3_od.csv", {"columns": {"cost": "network_cost"}}, 500, "laid out"),
        ("quoted_newline.csv", {}, 10, "quoted cell"),
        ("mission.waypoints", {}, 333.59, "take-off, change of speed, return to launch"),
        ("mission.plan", {}, 333.59, "return to launch"),
        ("waypoints.gpx", {}, 333.59, None),
        ("placemarks.kml", {}, 333.59, None),
        ("three_stops.csv", {"robots": FIELD / "fleet_without_positions.csv"}, 2, "start at 'Well'"),
        ("three_stops.csv", {"robots": FIELD / "fleet_same_names.csv", "objective": "minmax"}, 10, "'Cart'"),
        ("three_stops.csv", {"matrix": FIELD / "two_matrices.xlsx", "sheet": "Minutes"}, 24, None),
        ("three_stops.csv", {"matrix": FIELD / "two_matrices.xlsx", "sheet": 1}, 15, None),
    ],
)
def test_the_right_cost_and_warning(name, options, cost, remark):
    found, warned = least(FIELD / name, **{"robots": 1} | options)
    assert found == pytest.approx(cost, abs=0.006)
    assert remark in warned if remark else not warned


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("utm_two_zones.csv", ["'zone'", "32N", "33N"]),
        ("osrm_unreachable.json", ["'3'", "2147483647", "unreachable"]),
        ("flat_matrix.json", ["for each row"]),
        ("solomon.txt", ["Solomon", "PyVRP"]),
        ("cordeau.txt", ["Cordeau"]),
        ("li_lim.txt", ["Li & Lim"]),
        ("movingai.scen", ["MovingAI", "--terrain"]),
    ],
)
@pytest.mark.parametrize("columns", [None, {"x": 2, "y": 3}])
def test_what_is_not_read_is_named(name, parts, columns):
    message = refusal(FIELD / name, columns=None if name.startswith(("utm", "osrm")) else columns)
    assert [part for part in parts if part not in message] == []


def test_published_formats_are_named(outside_data):
    expected = {"solomon/*": "Solomon", "cordeau/*": "Cordeau", "*.scen": "MovingAI scenario"}
    expected |= dict.fromkeys(("*.map", "*.yaml", "*.pgm", "*.graphml"), "--terrain")
    for pattern, part in expected.items():
        assert {part in refusal(path) for path in outside_data.rglob(pattern)} == {True}, pattern


@pytest.mark.parametrize("flat", ["[0,5,10,6,0,4,11,7,0]", "0 5 10 6 0 4 11 7 0", "0\n5\n6\n0"])
def test_a_flat_list_is_not_taken_for_places(flat):
    assert "for each row" in refusal(flat, "f.json")
    assert "for each row" in refusal(STOPS, matrix=opened(flat))


def columns_in(message):
    words = shlex.split(message.rstrip(".").replace("'", ""))
    return [words[i + 1].rstrip(".") for i, word in enumerate(words) if word == "--column"]


def test_advice_about_columns_works():
    advice = columns_in(least(FIELD / "degrees_as_xy.csv")[1])
    assert least(FIELD / "degrees_as_xy.csv", columns=advice) == (pytest.approx(582_754.8, abs=0.1), "")
    for text, cost in [
        ("7,0,0,9\n5,3,4,9", 5),
        ("A,p,0,0\nB,q,3,4", 5),
        ("name,x,y,service_time\nA,0,0,1\nB,3,4,long", 5),
        ("name,x,y,after\nA,0,0,\nB,3,4,lunch", 5),
    ]:
        assert least(text, columns=columns_in(refusal(text)))[0] == cost
    text = "lat,side,lon\n0.01,N,0\n0.01,S,0"
    assert least(text, columns=columns_in(least(text)[1])) == (pytest.approx(2223.90, abs=0.01), "")


@pytest.mark.parametrize(("name", "first", "cost"), [("solomon.txt", 9, 15 + 30), ("li_lim.txt", 1, 20 + 40)])
def test_advice_about_other_formats_works(name, first, cost):
    header = re.search("'(name .*)'", refusal(FIELD / name))[1]
    found, warned = least("\n".join([header, *(FIELD / name).read_text().splitlines()[first:]]))
    assert (found, "ignores 'demand', 'ready', 'due'" in warned) == (cost, True)


def test_advice_about_matrices_works():
    rows = (FIELD / "adjacency_zeros.csv").read_text()
    assert least(re.sub(r"\b0\b", "none", rows))[0] == 15
    assert least({"durations": [[0, 5, 10], [6, 0, 4], [11, 7, 0]]})[0] == 9
    sites = workbook(North=[["name", "x", "y"], ["Barn", 0, 0], ["Silo", 1, 1]], South=[["x", "y"], [1, 2]])
    assert "--sheet" in refusal(sites, matrix=FIELD / "two_matrices.xlsx", sheet="North")
    assert least(sites, matrix=FIELD / "two_matrices.xlsx", sheet=["Minutes", "North"])[0] == 13
    assert "no sheet 'Hours'" in refusal(STOPS, matrix=FIELD / "two_matrices.xlsx", sheet="Hours")


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW\n33.5,S,70.25,W",
        "lat,lat_dir,lon,lon_dir\n33.5,s,70.25,w",
        "Latitude,Longitude,Lat Hemisphere,Long Hemisphere\n33.5,70.25,South,West",
        "lat,N/S,lon,E/W\n3.35E+01,S,7.025E1,W",
        "lat,,lon,\n33.5,S,70.25,W",
        "lat,LatH,lon,LonH\n33.5,S,70.25,W",
        "lat,North/South,lon,East/West\n33.5,South,70.25,West",
        "lat,hemisphere,lon,hemisphere\n33.5,S,70.25,W",
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n-33.5,S,-70.25,W",
        "GPS Latitude Ref;GPS Latitude;GPS Longitude Ref;GPS Longitude\n"
        "South;33 deg 30' 0.00\" S;West;70 deg 15' 0.00\"",
        '[{"GPSLatitude": 33.5, "GPSLatitudeRef": "S", "GPSLongitude": 70.25, "GPSLongitudeRef": "W"}]',
        '"lat, lon",N/S,E/W\n"33.5, 70.25",S,W',
    ],
)
def test_a_hemisphere_in_its_own_column(text):
    scenario, warned = read_with_warnings(text)
    assert (scenario.tasks.tolist(), warned) == ([[-70.25, -33.5]], [])


@pytest.mark.parametrize("row", ["-3,N,4,E", "3 S,N,4,E", "3,E,4,N", "3,,4,E", "3,Q,4,E"])
def test_a_doubtful_hemisphere_is_refused(row):
    assert "line 3" in refusal(f"lat,N/S,lon,E/W\n1,S,2,W\n{row}")


@pytest.mark.parametrize(
    ("title", "labels", "crs"),
    [
        ("zone", ("32T", "32U"), "EPSG:32632"),
        ("UTM Zone", ("56H", "56 H"), "EPSG:32756"),
        ("zone", ("32", "32"), ""),
        ("epsg", ("25832", "EPSG:25832"), "EPSG:25832"),
        ("zone", ("32", "33"), None),
        ("zone", ("32N", "32S"), None),
        ("zone", ("32N", "32M"), None),
        ("zone,band", ("32,N", "32,M"), None),
        ("UTM", ("32N", "33N"), None),
        ("srid", ("32632", "32633"), None),
    ],
)
def test_zones(title, labels, crs):
    text = f"{title},x,y\n{labels[0]},713000,5543000\n{labels[1]},714000,5543000"
    if crs is None:
        assert "not on one plane" in refusal(text)
    else:
        assert (read(text).crs, read(text).unit, least(text)) == (crs, "m", (1000, ""))


def test_robots_may_not_be_in_another_zone():
    sites, robots = (f"zone,x,y\n{zone},713000,5543000" for zone in ("32U", "33U"))
    assert "EPSG:32633" in refusal(sites, robots=opened(robots))


@pytest.mark.parametrize(
    "huge", [2**31 - 1, 2**32 - 1, 2**63 - 1, 65535, 2147483.647, 9999, 999_999, 1e9, 1.8e300, "none"]
)
def test_a_stand_in_for_no_way_is_never_driven(huge):
    scenario, warned = read_with_warnings(f",A,B,C\nA,0,4,{huge}\nB,4,0,6\nC,{huge},6,0")
    assert (scenario.matrix[0, 2], "from 'A' to 'C'" in warned[0]) == (10, True)
    assert "unreachable" in refusal(f"from,to,km\nA,B,4\nA,C,{huge}\nB,C,{huge}")


def test_other_ways_to_write_no_edge():
    assert read({"code": "Ok", "durations": [[0, 5, None], [5, 0, 4], [None, 4, 0]]}).matrix[0, 2] == 9
    assert least("0,4,none,none\n4,0,6,none\nnone,6,0,5\nnone,none,5,0")[0] == 15
    assert "no direct way" in least("0,1,0\n1,0,1\n0,1,0")[1]
    assert "unreachable" in refusal(",A,B\nA,0,999999\nB,999999,0")


def test_pairs_may_list_their_coordinates():
    assert least("from_id,to_id,from_x,from_y,to_x,to_y,km\n1,2,0,0,3,4,7\n2,1,3,4,0,0,7")[0] == 7


def test_long_legs_and_twin_places_are_real():
    for costs in ([[0, 9000, 10000], [9000, 0, 9999], [10000, 9999, 0]], [[0, 0, 7], [0, 0, 7], [7, 7, 0]]):
        scenario, warned = read_with_warnings(np.array(costs))
        assert (scenario.matrix[:3, :3].tolist(), len(warned)) == (costs, 1)


@pytest.mark.parametrize(
    "source",
    [
        {"durations": [[0, 120], [130, 0]]},
        {
            "code": "Ok",
            "durations": [[0, 120], [130, 0]],
            "sources": [{"name": ""}],
            "destinations": [{"name": ""}],
        },
        "from,to,travel_time\nA,B,120\nB,A,130",
        "seconds,A,B\nA,0,120\nB,130,0",
        workbook(Durations=[[None, "A", "B"], ["A", 0, 120], ["B", 130, 0]]),
    ],
    ids=["json", "osrm", "pairs", "corner", "sheet"],
)
def test_times_are_not_divided_by_a_speed_in_silence(source):
    cost, warned = least(source, speeds=10)
    assert (cost, "speed was not used" in warned) == (120, True)
    assert "factors" in least(source, speeds=[1, 2])[1]
    assert "holds times" in refusal(source, speeds="36 km/h")


def test_the_cost_column_of_a_second_file_can_be_chosen():
    text = "OriginID,DestinationID,DestinationRank,Total_Minutes,Total_Kilometers\nA,B,1,9,4\nB,A,1,9,4"
    sites = "name,x,y\nA,0,0\nB,1,1"
    assert read(sites, matrix=opened(text)).unit == "min"
    assert least(sites, matrix=opened(text), columns="cost=Total_Kilometers") == (4, "")
    assert "'Miles'" in refusal(sites, matrix=opened(text), columns="cost=Miles")


@pytest.mark.parametrize(
    ("points", "advice"),
    [
        ([(-122.419, 37.775), (-74.006, 40.713), (-87.629, 41.878)], "lon=x"),
        ([(151.209, -33.868), (-0.128, 51.507), (-74.006, 40.713)], "lon=x"),
        ([(-33.868, 151.209), (-37.814, 144.963)], "lon=y"),
        (np.random.default_rng(0).uniform(0, 80, (30, 2)), None),
        ([(10, 60), (11, 61)], None),
    ],
)
def test_degrees_titled_x_and_y(points, advice):
    warned = read_with_warnings("x,y\n" + "\n".join(f"{x},{y}" for x, y in points))[1]
    assert advice in warned[0] if advice else not warned


def test_long_quoted_cells_load():
    text = 'name,x,y,note\nWell,3,4,"' + "a" * 140_000 + '"\nBarn,6,8,b\nSilo,9,12,c\n'
    assert least(text) == (10, "")
    assert least(text.replace("a" * 100, "a" * 99 + "\n")) == (10, "")


VROOM = json.loads((FIELD / "vroom_problem.json").read_text())


def test_vroom_rules_are_read_or_named():
    vehicles = [
        {"id": 1, "start_index": 2, "end_index": 0, "skills": [1], "capacity": [4], "max_tasks": 1},
        {"id": 2, "start_index": 0, "profile": "bike", "speed_factor": 2, "skills": [1, 2]},
    ]
    jobs = [VROOM["jobs"][0] | {"service": 60, "priority": 5}, VROOM["jobs"][1] | {"skills": [2]}]
    bike = {"durations": (3 * np.array(VROOM["matrices"]["car"]["durations"])).tolist()}
    problem = {"vehicles": vehicles, "jobs": jobs, "matrices": VROOM["matrices"] | {"bike": bike}}
    scenario = read(problem)
    assert (scenario.task_names, scenario.robot_names) == (("11", "12"), ("1", "2"))
    assert (scenario.allowed.tolist(), scenario.max_tasks) == ([[True, False], [True, True]], (1, None))
    cost, warned = least(problem)
    assert cost == min(260 + 60 + 320 + 3 * 900 / 2, 3 * (300 + 800) / 2 + 60)
    assert "ignores 'capacity', 'priority'" in warned


def test_vroom_shipments_and_coordinates():
    shipment = {"pickup": {"id": 1, "location": [0, 0.002]}, "delivery": {"id": 1, "location": [0, 0.001]}}
    cost, warned = least(
        {"vehicles": [{"id": 1, "start": [0, 0]}], "shipments": [shipment | {"amount": [1]}]}
    )
    assert (cost, "not roads" in warned, "'amount'" in warned) == (pytest.approx(333.585), True, True)
    assert "start" in refusal(VROOM | {"vehicles": [{"id": 1, "end_index": 0}]})
    assert "durations of 'car' must be numbers" in refusal(VROOM | {"matrix": [[0, "n/a"], [1, 0]]})
    assert "at most 3" in refusal(VROOM | {"vehicles": [{"id": 1, "start_index": 4}]})


def test_published_mission_files(outside_data):
    for name, count, remark in [
        ("unicode.gpx", 6, ""),
        ("route.gpx", 55, "route points"),
        ("around-visnjan-with-car.gpx", 104, "track points"),
        ("cerknicko-jezero.gpx", 7, "296 track points were left out"),
        ("simpledata.kml", 2, ""),
        ("multigeometry_discrete.kml", 1, "LineString"),
        ("capitals.kmz", 5, ""),
        ("qgroundcontrol_sample.plan", 3, "take-off"),
        ("qgroundcontrol_sample_with_survey.plan", 8, ""),
        ("CMAC-grid.txt", 15, "jump"),
    ]:
        scenario, warned = read_with_warnings(outside_data / "missions" / name)
        assert (scenario.num_tasks, scenario.on_globe, remark in " ".join(warned)) == (count, True, True), (
            name
        )
    assert read(outside_data / "missions" / "unicode.gpx").task_names[0] == "šđčćž"
    assert least(outside_data / "missions" / "example_2.json")[0] == 5461


def test_xml_in_its_declared_encoding_and_without_entities():
    gpx = '<?xml version="1.0" encoding="ISO-8859-2"?>{}<gpx><wpt lat="1" lon="2"><name>{}</name></wpt></gpx>'
    scenario, warned = read_with_warnings(gpx.format("", "Łódź").encode("iso-8859-2"))
    assert (scenario.task_names, warned) == (("Łódź",), [])
    for entity in ('"text"', 'SYSTEM "sites.csv"'):
        assert "entities" in refusal(gpx.format(f"<!DOCTYPE gpx [<!ENTITY a {entity}>]>", "&a;"))
    assert "not valid XML" in refusal(gpx.format("", "A")[:-3])
    assert "waypoint 1" in refusal(gpx.format("", "A").replace('lat="1"', ""))
