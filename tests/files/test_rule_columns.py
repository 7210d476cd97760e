"""A column that would change the plan is used, or named in a warning."""

import csv
import datetime

import numpy as np
import pytest
from file_helpers import FIELD, least, opened, read, read_with_warnings, refusal, workbook

import scakit as sk

TASKS = [
    ["id", "name", "x (m)", "y (m)", "Service Time (min)", "Required skills", "After"],
    [1, "Look", 30, 40, 2, "camera", None],
    [2, "Fix, then test", 60, 80, 10, "Arm; camera", "look"],
    [3, "Sign off", 0, 10, None, None, "1, 2"],
]
ROBOTS = [
    ["name", "x", "y", "speed (m/s)", "skills", "count", "end_x", "end_y", "endurance (h)", "max tasks"],
    ["Hawk", 0, 0, 10, "camera", 2, None, None, 0.5, 1],
    ["Mule", 5, 0, 1, "arm|camera", 1, 9, 9, None, None],
]
EXPECTED = sk.Scenario(
    [(30, 40), (60, 80), (0, 10)],
    [(0, 0), (0, 0), (5, 0)],
    [10, 10, 1],
    task_names=["Look", "Fix, then test", "Sign off"],
    robot_names=["Hawk 1", "Hawk 2", "Mule"],
    name="f",
    unit="m",
    speed_unit="m/s",
    ends=[None, None, (9, 9)],
    service_times=[120, 600, 0],
    allowed=[[True, False, True], [True, False, True], [True, True, True]],
    max_cost=[1800, 1800, None],
    max_tasks=[1, 1, None],
    before=[(0, 1), (0, 2), (1, 2)],
)


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def test_every_rule_from_a_workbook_from_json_and_from_two_files(tmp_path):
    for name, rows in (("f.csv", TASKS), ("fleet.csv", ROBOTS)):
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    assert read_with_warnings(tmp_path / "f.csv", robots=tmp_path / "fleet.csv") == (EXPECTED, [])
    assert read_with_warnings(workbook(Tasks=TASKS, Robots=ROBOTS)) == (EXPECTED, [])
    assert read({"tasks": records(TASKS), "robots": records(ROBOTS)}).replace(name="f") == EXPECTED


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".geojson", ".json"])
def test_rules_survive_a_round_trip(tmp_path, suffix):
    sk.save(EXPECTED, tmp_path / f"f{suffix}")
    assert read_with_warnings(tmp_path / f"f{suffix}") == (EXPECTED, [])


def test_a_fleet_with_a_count_an_end_and_a_range():
    scenario = read(FIELD / "three_stops.csv", robots=FIELD / "constraint_fleet.csv")
    assert (scenario.ends, scenario.max_cost) == (((20, 0), (20, 0)), (25, 25))
    with pytest.raises(sk.InputError, match="Barn"):  # 10 there, and over 16 on to the end
        sk.solve(scenario, "exact")


ONE = (
    "kind,name,x (m),y (m),speed (m/s),{}\nrobot,R,0,0,2,{}\ntask,A,6,8,,{}\ntask,B,12,16,,\ndepot,D,12,20,,"
)


@pytest.mark.parametrize(
    ("title", "robot", "task", "cost"),
    [
        ("service_min", "", "1", 70),
        ("Time on site", "", "00:01:00", 70),
        ("Service [mins]", "", "1", 70),
        ("service (hh:mm)", "", "0:01", 70),
        ("service (mm:ss)", "", "1:30", 100),
        ("dwell", "", "2 min", 130),
        ("after", "", "B", 15),
        ("end", "D", "", 12),
        ("end", "start", "", 20),
        ("range (km)", "0.02", "", 10),
        ("allowed", "", "r", 10),
    ],
)
def test_one_rule(title, robot, task, cost):
    assert least(ONE.format(title, robot, task))[0] == pytest.approx(cost)


def test_a_range_is_a_length_and_says_when_work_counts_against_it():
    assert read(ONE.format("max_distance_km", "0.5", "")).max_cost == (250,)
    text = "kind,x,y,range,service\nrobot,0,0,50,\ntask,1,1,,5"
    assert "work and waiting use up" in least(text)[1]


def test_a_speed_with_a_unit_sets_the_unit_of_cost_on_a_map_without_one():
    assert read("x,y,service (min)\n1,1,5", speeds="2 m/s").service_times.tolist() == [300]


def test_ids_that_pandas_wrote_as_decimals():
    assert read("id,x,y,after\n1,1,1,\n2,2,2,1.0").before == ((0, 1),)


def test_spans_of_time_in_a_workbook():
    rows = [["x", "y", "duration"], [1, 1, datetime.timedelta(minutes=90)], [2, 2, datetime.time(0, 5)]]
    assert read(workbook(Tasks=rows)).service_times.tolist() == [5400, 300]


def test_minutes_are_not_added_to_metres():
    text = "lat,lon,service (min)\n0,0,5\n0,0.001,5"
    cost, warned = least(text)
    assert (cost, "ignores 'service (min)'" in warned) == (pytest.approx(111.195), True)
    assert least(text, speeds="1 m/s") == (pytest.approx(711.195), "")


@pytest.mark.parametrize("flags", [("0", "1"), ("no", "Yes"), ("", "x"), ("FALSE", "TRUE")])
@pytest.mark.parametrize("title", ["is_depot", "Depot", "isHome"])
def test_a_depot_flag(title, flags):
    scenario = read(f"x,y,{title}\n1,1,{flags[0]}\n5,5,{flags[1]}")
    assert (scenario.tasks.tolist(), scenario.robots.tolist()) == ([[1, 1]], [[5, 5]])


MATTER = """demand;Load (kg);capacity;tw_start;timeWindowEnd;Ready Time;due_date;deadline;earliest;priority
    prize;optional;skills;can_weld;pickup_id;depot_id;depot;assigned_to;vehicle;battery
    max_distance;range (km);end_x;start_time;open;sequence;max_tasks;altitude;Priorität;dropoff_lat"""
DESCRIBE = """note;Description;address;phone;population;colour;category;status;surveyed;photo_url;owner
    zone;count;delivery_address;magnitude;time;country;max_temp;terrain"""


@pytest.mark.parametrize("title", [title.strip() for title in MATTER.replace("\n", ";").split(";")])
def test_a_column_that_matters_is_named(title):
    assert title in " ".join(read_with_warnings(f"name,x,y,{title}\nA,0,0,3\nB,3,4,4")[1])
    assert title in " ".join(read_with_warnings([{"name": "A", "x": 0, "y": 0, title: 3}])[1])
    assert not read_with_warnings(f"name,x,y,{title}\nA,0,0,\nB,3,4,")[1]


def test_description_stays_quiet():
    titles = [title.strip() for title in DESCRIBE.replace("\n", ";").split(";")]
    assert least(f"name,x,y,{','.join(titles)}\nA,0,0{',3' * len(titles)}\nB,3,4{',4' * len(titles)}") == (
        5,
        "",
    )


def test_keys_and_sheets_that_matter_are_named():
    data = {"distance_matrix": [[0, 1], [1, 0]], "num_vehicles": 2, "depot": 1, "demands": [0, 4]}
    assert "'num_vehicles', 'depot', 'demands'" in least(data)[1]
    book = workbook(Sites=[["x", "y"], [1, 2]], Precedence=[["first", "then"], ["A", "B"]], Notes=[["hi"]])
    assert "ignores 'Precedence':" in least(book)[1]
    assert "'capacity'" in least("x,y\n1,2", robots=opened("x,y,capacity\n0,0,5"))[1]
    assert "'time_windows'" in least({"tasks": [[1, 2]], "robots": [[0, 0]], "time_windows": [[0, 5]]})[1]


@pytest.mark.parametrize(
    ("title", "robot", "task", "part"),
    [
        ("service", "", "-1", "line 3 ('A'): service is -1"),
        ("service (km)", "", "1", "not a time"),
        ("count", "1.5", "", "whole number"),
        ("count", "5000", "", "at most 1,000"),
        ("after", "", "C", "'C', but no task"),
        ("after", "", "A", "'A'"),
        ("after", "", "R", "exactly one task"),
        ("skills", "lift", "weld", "No robot may do 'A', which needs 'weld'"),
        ("allowed", "", "Q", "no robot has that name"),
        ("end", "Z", "", "The end 'Z'"),
    ],
)
def test_a_bad_rule_is_refused_by_name(title, robot, task, part):
    assert part in refusal(ONE.format(title, robot, task))


def test_a_column_can_be_chosen_or_left_out():
    text = "x,y,Dauer,service\n0,0,7,1"
    assert read(text, columns="service=Dauer").service_times.tolist() == [7]
    assert read(text, columns="service=").service_times is None
    assert "no column 'Zeit'" in refusal(text, columns="service=Zeit")
    assert read("x,y\n0,0", robots=opened("name,v\nA,3"), columns="speed=v").speeds.tolist() == [3]


def test_terrain_for_all_for_each_and_from_a_column(tmp_path):
    (wall := tmp_path / "wall.map").write_text("type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n")
    (tmp_path / "fleet.csv").write_text("name,x,y,terrain\nRover,0,0,wall.map\nDrone,0,0,")
    for options, costs in [
        ({"robots": [(0, 0)] * 2, "terrain": wall}, [4, 4]),
        ({"robots": [(0, 0)] * 2, "terrain": ["none", str(wall)]}, [2, 4]),
        ({"robots": tmp_path / "fleet.csv"}, [4, 2]),
    ]:
        scenario = read("x,y\n2,0", **options)
        assert [sk.price(scenario, routes).cost for routes in ([[0], []], [[], [0]])] == costs


def test_a_matrix_for_each_robot():
    slow = np.array([[0, 5], [5, 0]])
    scenario = read("name\nA\nB", robots=2, matrix=[slow, 2 * slow])
    assert [sk.price(scenario, routes).cost for routes in ([[0, 1], []], [[], [0, 1]])] == [5, 10]
    assert "each of 3 robots" in refusal("name\nA\nB", robots=3, matrix=[slow, slow])


def test_options_never_drop_the_rules_of_a_saved_scenario():
    assert read(EXPECTED, speeds=[1, 2, 3], robots=3) == EXPECTED.replace(speeds=[1, 2, 3])
    assert "rules of their own" in refusal(EXPECTED, robots=[(1, 1)])
    plain = sk.Scenario([(1, 1), (2, 2)], [(0, 0)], service_times=[3, 4], before=[(1, 0)])
    assert read(plain, robots=2) == plain.replace(robots=[(0, 0)] * 2, speeds=1)


VRP = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 0 5\n{}\nEOF"


def test_a_vrp_file_warns_only_of_what_is_still_ignored():
    scenario, warned = read_with_warnings(VRP.format("CAPACITY: 9\nDISTANCE: 40\nSERVICE_TIME: 10"), robots=2)
    assert (scenario.service_times.tolist(), scenario.max_cost) == ([10, 10], (40, 40))
    assert warned == ["f.csv: The kit does not model capacities: plans ignore them."]
    more = "VEHICLES: 2\nSERVICE_TIME_SECTION\n1 0\n2 7\n3 8\nVEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 2 3"
    scenario = read(VRP.format(more))
    assert (scenario.service_times.tolist(), scenario.allowed.tolist()) == ([7, 8], [[1, 0], [1, 1]])


def test_a_sequential_ordering_problem():
    head = "TYPE: SOP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n"
    rows = "0 1 5 1000000\n-1 0 -1 7\n-1 2 0 1\n-1 -1 -1 0"
    assert least(head + rows)[0] == least(f"{head}4\n{rows}")[0] == 5 + 2 + 7


def test_published_sequential_ordering_problems(outside_data):
    for row in csv.DictReader((outside_data / "precedence" / "optima.csv").read_text().splitlines()):
        scenario = read(outside_data / "precedence" / row["file"])
        assert (scenario.num_tasks, scenario.rules) == (int(row["nodes"]) - 2, {"before", "ends"})
        if scenario.num_tasks <= 12:
            assert sk.solve(scenario, "exact").cost == int(row["best_known"])


def tasks_with(column, *cells, names="ABC"):
    rows = [
        f"task,{name},{10 * (i + 1)},0,{cell}"
        for i, (name, cell) in enumerate(zip(names, cells, strict=False))
    ]
    return "\n".join([f"kind,name,x,y,{column}", "robot,Near,0,0,", "robot,Far,500,0,", *rows])


@pytest.mark.parametrize(("word", "cost"), [("all", 10), ("Any", 10), ("*", 10), ("none", 990), ("NA", 990)])
def test_a_robot_with_all_skills_has_them(word, cost):
    text = f"kind,x,y,skills,needs\nrobot,0,0,camera,\nrobot,1000,0,{word},\ntask,990,0,,camera"
    assert least(text) == (cost, "")


def test_what_counts_as_nothing_depends_on_the_column():
    for column, words in {"allowed": "all any NA", "after": "none - n/a", "service": "none null NA"}.items():
        scenario, warned = read_with_warnings(tasks_with(column, *words.split()))
        assert (scenario.rules, warned) == (frozenset(), [])
    assert "no robot may do it" in refusal(tasks_with("allowed", "Far", "none"))
    assert "no task has that name" in refusal(tasks_with("after", "", "all"))
    assert "'unlimited', which is not a number" in refusal(tasks_with("service", 5, "unlimited"))
    assert "read as any robot" in read_with_warnings(tasks_with("needs", "all"))[1][0]
    assert read("kind,x,y,range\nrobot,0,0,unlimited\nrobot,0,0,9\ntask,1,1,").max_cost == (None, 9)


def test_a_word_for_nothing_is_a_name_if_something_has_it():
    scenario, warned = read_with_warnings(tasks_with("after", "NA", "", names=["Repair", "NA"]))
    assert (scenario.before, "a place has that name" in warned[0]) == (((1, 0),), True)
    assert read("id,name,x,y,after\nZA,A,1,0,NA\nNA,B,2,0,").before == ((1, 0),)
    assert "leave it empty" in refusal(tasks_with("after", "NA", "NA", names=["Repair", "NA"]))
    assert read(tasks_with("allowed", "all").replace("Far", "All")).allowed.tolist() == [[False], [True]]
    assert read("kind,name,x,y,end\nrobot,R,0,0,NA\ntask,NA,3,4,").ends == ((3, 4),)


@pytest.mark.parametrize(
    ("title", "cell", "seconds"),
    [("service (hh:mm)", "00:30", 1800), ("service (mm:ss)", "00:30", 30), ("service", "PT1H15M", 4500)],
)
def test_spans_of_time(title, cell, seconds):
    text = f"kind,x (m),y (m),speed (m/s),{title}\nrobot,0,0,1,\ntask,10,0,,{cell}"
    assert least(text) == (10 + seconds, "")
    assert "hh:mm or mm:ss? End the column's title" in refusal(tasks_with("service", "00:30"))
