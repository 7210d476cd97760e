"""Text tables: each spelling gives its clean twin's scenario, or a message that names the line."""

import gzip
import json
import math

import numpy as np
import pytest
from file_helpers import SAMPLES, in_order, opened, read, read_with_warnings, refusal

import scakit as sk

CLEAN = "name,x,y\nMühle,1.5,2\nNorth gate,-3,1250.25\nTor,0.5,7\n"
POINTS = [[1.5, 2], [-3, 1250.25], [0.5, 7]]
TWINS = {
    "semicolons": "name;x;y\nMühle;1,5;2\nNorth gate;-3;1250,25\nTor;0,5;7",
    "grouped points": "name;x;y\nMühle;1,5;2\nNorth gate;-3;1.250,25\nTor;0,5;7",
    "grouped commas": 'name,x,y\nMühle,1.5,2\nNorth gate,-3,"1,250.25"\nTor,.5,7',
    "grouped spaces": "name\tx\ty\nMühle\t1,5\t2\nNorth gate\t−3\t1\u202f250,25\nTor\t0,5\t7",
    "quoted decimal commas": 'name,x,y\nMühle,"1,5",2\nNorth gate,-3,"1250,25"\nTor,"0,5",7',
    "spaces": 'name x y\nMühle 1.5 2\n"North gate" -3 1250.25\nTor 5e-1 +7',
    "aligned": "name        x     y\nMühle       1.5   2\nNorth gate  -3    1250.25\nTor         0.5   7",
    "tabs that align": "name\t\tx\ty\nMühle\t\t1.5\t2\nNorth gate\t-3\t1250.25\nTor\t\t\t.5\t7",
    "short rows": "name,x,y,depth\nMühle,1.5,2\nNorth gate,-3,1250.25,4\nTor,0.5,7",
    "markdown": "| name | x | y |\n|---|--:|---|\n| Mühle | 1.5 | 2 |\n|North gate|-3|1250.25|\n|Tor|.5|7|",
    "declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "title": 'Sites, by x and y\n"Surveyed, 2024",,\n\n' + CLEAN,
    "title like a header": "x,y\n" + CLEAN,
    "comments": "# survey\n" + CLEAN.replace("Tor", "# gates, then the rest\nTor"),
    "joined files": CLEAN.replace("Tor", "name,x,y\nTor"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "other titles": CLEAN.replace("name,x,y", "Site Name,X_COORD,posY"),
    "grid titles": CLEAN.replace("name,x,y", "Label,Easting,Northing"),
    "unknown name title": CLEAN.replace("name,", "Ort,"),
    "other order": 'y,id,note,x,name\n2,1,"a\nb",1.5,Mühle\n1250.25,2,5" pipe,-3,North gate\n7,3,,.5,Tor',
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "fenced": f"```csv\n{CLEAN}```",
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
    },
}


@pytest.mark.parametrize("twin", TWINS)
def test_a_twin_gives_the_same_scenario_without_a_warning(twin):
    scenario, warned = read_with_warnings(TWINS[twin])
    assert scenario.tasks.tolist() == POINTS
    assert scenario == read(CLEAN)
    assert not warned


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Mühle", "cp1252"),
        ("Bäckerei Mühle", "mac_roman"),
        ("Mühle", "cp850"),
        ("Северные ворота старого города", "cp1251"),
        ("東京の北の入り口です", "cp932"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_given(name, page):
    data = CLEAN.replace("Mühle", name).encode(page)
    scenario, warned = read_with_warnings(data)
    assert scenario.task_names[0] == name
    assert "not UTF-8" in warned[0]
    assert read_with_warnings(data, encoding=page) == (scenario, [])


def test_one_stray_byte_does_not_spoil_the_rest():
    assert read(CLEAN.encode().replace(b"Tor", b"T\xf6r")).task_names == ("Mühle", "North gate", "Tör")


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("name,x,y\nA,1,2\nB,,4", ["f.csv, line 3", "'B'", "x is empty"]),
        ("name,x,y\nA,1,2\nB", ["line 3", "'B'"]),
        ("name,x,y\n\nA,1,nan", ["line 3", "NaN"]),
        ("name,x,y\nA,1,1e999", ["line 2", "not finite"]),
        ("name,x,y\nA,1,1e70", ["line 2", "limit"]),
        ("name,x,y\nA,1_0,2", ["line 2", "not a number"]),
        ("name,x,y\nA,10²,2", ["line 2", "not a number"]),
        ("name,x,y\nA,1 2,2", ["line 2", "not a number"]),
        ("name,x,y\nA,1,2\n#12,,", ["line 3", "empty"]),
        ("x,y\n1,2\n#N/A,#N/A", ["line 3", "#N/A"]),
        ("#DIV/0!,2\n3,4\n5,6", ["line 1", "#DIV/0!"]),
        ("name,x,y\nA,1,5,2,5", ["line 2", "5 cells"]),
        ("name,x,y,note\nA,1,2,\nB,1,5,2,", ["line 3", "5 cells"]),
        ("id,name,x,y,depth\n1,A,1,2,9\n2,3,4,9", ["line 3", "4 cells"]),
        ("name x y z\nA 1 2 3\n4 5 6", ["line 3", "3 cells"]),
        ('name,x,y\n"A,1,2\nB,3,4\n"C,5,6', ["line 2", "quotation mark"]),
        ('name,x,y,note\nA,1,2,"open\nB,3,4,\n', ["line 2", "quotation mark"]),
        ('name,x,y,note\nA,1,2,"\nB,3,4,"\n', ["line 2", "quotation mark"]),
        ('x,y\n"1,234",5', ["line 2", "1.234 or 1234", "--decimal"]),
        ("x;y\n1.250;950", ["line 2", "1.25 or 1250"]),
        ("x;y\n1.250;9,5", ["line 2", "1.25 or 1250"]),
        ("name,x,y\nA,1,2\nB,3,4\nTotal,4,6", ["line 4", "sums up"]),
        ("x,x,y\n1,2,3", ["line 1", "More than one column could be x"]),
        ("x1,y1,x2,y2\n1,2,3,4", ["More than one column"]),
        ("pickup_lat,dropoff_lon\n1,2", ["do not look like a pair"]),
        ("lat_deg,lat_min,lon_deg,lon_min\n1,2,3,4", ["several columns"]),
        ("x (m),y (s)\n1,2", ["one unit of length"]),
        ("a,b\n1,2", ["line 1", "'a', 'b'", "--column"]),
        ("5,1,2\n9,3,4", ["no header", "--column x=2"]),
        ("lat,lon\n10,20\n95,170", ["line 3", "outside -90 to 90"]),
        ("lat,lon\n5411000,512000", ["must be in degrees"]),
        ("lat,lon\n15E,33S", ["swapped"]),
        ("lat,lon\n-33S,15E", ["sign twice"]),
        ("lat,lon\n33°75',15", ["minutes"]),
        ("kind,x,y\nrobt,0,0\ntask,1,1", ["line 2", "'robt'"]),
        ("kind,x,y\nrobot,0,0\n,2,2\ntask,1,1", ["line 3", "kind is empty"]),
        ("kind,x,y,speed\nrobot,0,0,0\ntask,1,1,", ["line 2", "above zero"]),
        ("kind,x,y,speed\nrobot,0,0,2\nrobot,1,1,", ["line 3", "speed is empty"]),
        ("x,y\n", ["no rows"]),
        (" \n", ["empty"]),
        ("<?xml version='1.0'?><osm/>", ["XML"]),
        (b"\xd0\xcf\x11\xe0", [".xls"]),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(text, parts):
    message = refusal(text)
    assert message.startswith("f.csv")
    assert [part for part in parts if part not in message] == []


@pytest.mark.parametrize(
    ("text", "options", "points"),
    [
        ('x,y\n"1,234",5', {"decimal": "."}, [[1234, 5]]),
        ('x,y\n"1,234",5', {"decimal": ","}, [[1.234, 5]]),
        ("x;y\n1.250;950", {"decimal": ","}, [[1250, 950]]),
        ("x;y\n1.250;2.000,5", {}, [[1250, 2000.5]]),
        ("x;y\n1.250;1.000.000", {}, [[1250, 1e6]]),
        ("x;y\n1,250;2,5", {}, [[1.25, 2.5]]),
        ("x;y\n1,250;2,500", {}, [[1.25, 2.5]]),
        ("x;y\n1.250;2.5", {}, [[1.25, 2.5]]),
        ("x,y\n1.250,950", {}, [[1.25, 950]]),
        ("x (km),y (m)\n1,500", {}, [[1, 0.5]]),
        ("x_m,y_m\n1 km,5 m", {}, [[1000, 5]]),
        ("x,y\nm,m\n1,5", {}, [[1, 5]]),
        ("# x y\n1 2", {}, [[1, 2]]),
        ("name,x,y\n#1,1,2\n#2,3,4", {}, [[1, 2], [3, 4]]),
        ("name,x,y\nA,1,2\nB,3,4\nTotal,9,9", {}, [[1, 2], [3, 4], [9, 9]]),
        ("a,b,c\n1,2,3", {"columns": {"x": "C", "y": "a"}}, [[3, 1]]),
        ("a,b,c\n1,2,3", {"columns": "x=3,y=1"}, [[3, 1]]),
        ("5,1,2\n9,3,4", {"columns": {"x": 2, "y": 3}}, [[1, 2], [3, 4]]),
        ("x,x,y\n1,2,3", {"columns": {"x": 2}}, [[2, 3]]),
        ("id,wkt\n1,POINT (3 4)", {"columns": {"xy": "wkt"}}, [[3, 4]]),
        ('name,"Lat, Long"\nA,"-33.5, 151.25"', {}, [[151.25, -33.5]]),
        ("lat;lon\n48,137;11,575", {}, [[11.575, 48.137]]),
        ("X (longitude),Y (latitude)\n100,2", {}, [[100, 2]]),
        ("Latitude (°N),Longitude (°W)\n40,70", {}, [[-70, 40]]),
        ("Latitude (N/S),Longitude (west negative)\n40,70", {}, [[70, 40]]),
        ("Latitude (D M S),Longitude (D M S)\n40 30 0,70 15 0", {}, [[70.25, 40.5]]),
        ("x,y,x_min,y_min\n1,2,3,4", {}, [[1, 2]]),
        ("lat,lon\n33.5 S,W70.25", {}, [[-70.25, -33.5]]),
        ("lat;lon\n33°30′36″S;-0° 30'", {}, [[-0.5, -33.51]]),
        ("lat (rad),lon (rad)\n0.5,1", {}, [[math.degrees(1), math.degrees(0.5)]]),
    ],
)
def test_the_right_values(text, options, points):
    scenario, warned = read_with_warnings(text, **options)
    np.testing.assert_allclose(scenario.tasks, points, rtol=1e-14)
    assert not warned


@pytest.mark.parametrize(
    ("text", "points", "remark"),
    [
        ("1.5,2\n3,4", [[1.5, 2], [3, 4]], "no header"),
        ("1,5;2\n3;4", [[1.5, 2], [3, 4]], "no header"),
        ("1,5 2,5\n3,5 4,5", [[1.5, 2.5], [3.5, 4.5]], "no header"),
        ("Survey\n1 7 8\n2 9 3", [[7, 8], [9, 3]], "no header"),
        ("A,1,2\nB,3,4", [[1, 2], [3, 4]], "no header"),
        ("x;y\n1.250;2.500", [[1.25, 2.5]], "decimal marks"),
        ("x,y,lat,lon\n1,2,3,4", [[4, 3]], "read from 'lat', 'lon'"),
        ("size_x,size_y\n1,2", [[1, 2]], "read from 'size_x'"),
        ("lat,lon,dest_lat,dest_lon\n1,2,3,4", [[2, 1]], "dest_lon was left out"),
        ("x,y,z\n1,2,3", [[1, 2]], "z was left out"),
        ("x,y,speed\n1,2,3", [[1, 2]], "speed was left out"),
        ("A,5,6\nname,x,y\nB,1,2", [[1, 2]], "above the header"),
        ("name,x,y\n# A,1,2", [[1, 2]], "was kept"),
        (
            "X,Y\n11.57512,48.13743\n11.58234,48.14001",
            [[11.57512, 48.13743], [11.58234, 48.14001]],
            "degrees",
        ),
        ("lat,lon\n48,11\n0,0", [[11, 48], [0, 0]], "Geocoders"),
    ],
)
def test_an_assumption_is_announced(text, points, remark):
    scenario, warned = read_with_warnings(text)
    assert scenario.tasks.tolist() == points
    assert remark in " ".join(warned)


def test_degrees_give_great_circle_metres_across_the_antimeridian():
    scenario = read("lat,lon\n0,179.5\n0,-179.5")
    assert in_order(scenario) == pytest.approx(2 * math.pi * 6_371_008.8 / 360)
    assert scenario.cost_unit == "m"


def test_the_awkward_samples():
    export = read(SAMPLES / "spreadsheet_export.csv")
    assert (export.task_names, export.unit, in_order(export)) == (("Bäckerei", "Mühle", "Tor"), "m", 7.5)
    names = read(SAMPLES / "names_stay_text.csv")
    assert (names.task_names, in_order(names)) == (("=1+1", "<b>gate</b>", "cost $5 or $6_", "007"), 15)
    assert "look swapped" in refusal(SAMPLES / "lat_lon_swapped.csv")
    for case in json.loads((SAMPLES / "cases.json").read_text()):
        scenario = read(SAMPLES / "cases.json", sheet=case["name"])
        assert scenario == sk.Scenario(case["tasks"], case["robots"], case["speeds"], name=case["name"])
    assert "--sheet" in refusal(SAMPLES / "cases.json")


def test_without_robots_one_starts_at_the_first_row_which_stays_a_task():
    with pytest.warns(sk.InputWarning, match="one robot starts at the first point"):
        scenario = sk.load(opened(CLEAN))
    assert (scenario.robots.tolist(), scenario.num_tasks) == ([[1.5, 2]], 3)
    assert "one robot" in scenario.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "starts", "speeds", "num_tasks"),
    [
        (CLEAN, {"robots": 2}, [[1.5, 2]] * 2, [1, 1], 3),
        (CLEAN, {"robots": "2", "speeds": "3"}, [[1.5, 2]] * 2, [3, 3], 3),
        (CLEAN, {"speeds": "20, 0.5"}, [[1.5, 2]] * 2, [20, 0.5], 3),
        (CLEAN, {"robots": np.eye(2)}, [[1, 0], [0, 1]], [1, 1], 3),
        (CLEAN, {"robots": ["Tor"]}, [[0.5, 7]], [1], 3),
        ("Kind,x,y,speed\nTask,1,1,9\n ROBOT ,0,5,2", {}, [[0, 5]], [2], 1),
        ("kind,x,y,speed\ntask,1,1,\nrobot,0,5,2", {"robots": 2}, [[0, 5]] * 2, [2, 2], 1),
        ("kind,x,y\n,1,1\nrobot,0,5", {"speeds": [4]}, [[0, 5]], [4], 1),
        ("type,x,y\nschool,1,1\ndepot,0,5", {"robots": 2}, [[0, 5]] * 2, [1, 1], 1),
        ("kind,x,y\nschool,1,1\nshop,0,5", {}, [[1, 1]], [1], 2),
        ("kind,x,y\ndepot,1,1\ndepot,2,2\ntask,0,5", {"robots": 3}, [[1, 1], [2, 2], [1, 1]], [1] * 3, 1),
    ],
)
def test_where_robots_start(text, options, starts, speeds, num_tasks):
    scenario = read(text, **options)
    assert (scenario.robots.tolist(), scenario.speeds.tolist(), scenario.num_tasks) == (
        starts,
        speeds,
        num_tasks,
    )


def test_a_second_file_gives_the_robots():
    sites = "id,x (m),y (m)\n1,0,0\n2,5,5"
    scenario = read(sites, robots=opened("name;x (km);y (km);speed (km/h)\nA;1;0,5;36"))
    assert (scenario.robots.tolist(), scenario.robot_names) == ([[1000, 500]], ("A",))
    assert (scenario.speeds[0], scenario.cost_unit) == (pytest.approx(10), "s")
    numbered = read(sites, robots=opened("id,speed\n1,3\n2,4"))
    assert (numbered.num_tasks, numbered.robots.tolist(), numbered.speeds.tolist()) == (
        2,
        [[0, 0]] * 2,
        [3, 4],
    )
    assert read(sites, robots=opened("name,start\nA,2")).robots.tolist() == [[5, 5]]
    assert "both have x and y" in refusal(sites, robots=opened("lat,lon\n1,2"))
    assert "robots, line 2" in refusal(sites, robots=opened("x,y\n1,"))


@pytest.mark.parametrize(
    ("length", "speed", "cost", "unit"),
    [
        ("m", "36 km/h", 9, "s"),
        ("km", "25 m/s", 1, "h"),
        ("nmi", "10 kn", 9, "h"),
        ("ft", "1 mph", 90 * 3600 / 5280, "s"),
    ],
)
def test_speeds_are_converted_to_the_unit_of_the_positions(length, speed, cost, unit):
    value, speed_unit = speed.split()
    header = f"kind,x [{length}],y [{length}]"
    for scenario in (
        read(f"{header}\nrobot,0,0\ntask,90,0", speeds=speed),
        read(f"{header},speed_{speed_unit.replace('/', '_')}\nrobot,0,0,{value}\ntask,90,0,"),
        read(f"{header},speed\nrobot,0,0,{speed}\ntask,90,0,"),
    ):
        assert (in_order(scenario), scenario.cost_unit) == (pytest.approx(cost), unit)


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"robots": 0}, "at least 1"),
        ({"robots": "2.5"}, "whole number"),
        ({"robots": True}, "whole number"),
        ({"robots": 10**9}, "at most 1,000"),
        ({"robots": []}, "no robots"),
        ({"robots": 3, "speeds": [1, 2]}, "2 speeds for 3 robots"),
        ({"speeds": "20,abc,1"}, "Give speeds"),
        ({"speeds": "1,,2"}, "Give speeds"),
        ({"speeds": "1,0"}, "above zero"),
        ({"objective": "minimax"}, "Did you mean 'minmax'"),
        ({"closed": "false"}, "True or False"),
        ({"columns": {"x": "East"}}, "no column 'East'"),
        ({"columns": {"sped": "x"}}, "Did you mean 'speed'"),
        ({"columns": {"x": "y", "y": "y"}}, "same column"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"encoding": "ascii"}, "line 2"),
    ],
)
def test_bad_options(options, part):
    assert part in refusal(CLEAN, **options)


def test_a_count_may_not_overrule_robots_with_their_own_starts():
    assert "2 robots of its own" in refusal(SAMPLES / "sites.csv", robots=3)


def test_a_missing_file_gets_a_suggestion():
    assert "Did you mean 'sites.csv'" in refusal(SAMPLES / "site.csv")
    assert "cannot be read" in refusal(SAMPLES)
