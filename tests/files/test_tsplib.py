"""TSPLIB and VRPLIB, against published optima and the specification's own formulas."""

import csv
import itertools
import math

import numpy as np
import pytest
from file_helpers import SAMPLES, in_order, read, read_with_warnings, refusal

import scakit as sk


def instance(kind, *points, more=""):
    nodes = "\n".join(" ".join(map(str, (i, *point))) for i, point in enumerate(points, 1))
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{nodes}\n{more}EOF\n"


def by_node(scenario):
    """All distances, with the depot first as in the file."""
    order = np.roll(np.arange(scenario.num_tasks + 1), 1)
    return scenario.distances(order[:, None], order)


@pytest.mark.parametrize("name", ["colon_after_section.tsp", "key_after_data.tsp"])
def test_awkward_files(name):
    assert in_order(read(SAMPLES / name, closed=True)) == 30


@pytest.mark.parametrize(
    ("kind", "point", "rounded", "exact"),
    [
        ("EUC_2D", (1.5, 2), 3, 2.5),
        ("CEIL_2D", (1, 1), 2, math.sqrt(2)),
        ("FLOOR_2D", (2, 2), 2, math.sqrt(8)),
        ("ATT", (10, 0), 4, math.sqrt(10)),
        ("MAN_2D", (1.2, -2.2), 3, 3.4),
        ("MAX_2D", (1.2, -2.6), 3, 2.6),
        ("EUC_3D", (1, 1, 1), 2, math.sqrt(3)),
        ("MAN_3D", (1, 2, 3.2), 6, 6.2),
        ("MAX_3D", (1, 2, 3.2), 3, 3.2),
        ("GEO", (0, -1.30), 167, 6378.388 * 3.141592 * 1.5 / 180),
        ("GEOM", (0, 1.5), 166_986, 6_378_388 * math.radians(1.5)),
    ],
)
def test_distance_types(kind, point, rounded, exact):
    text = instance(kind, [0] * len(point), point)
    assert in_order(read(text)) == rounded
    assert in_order(read(text, unrounded=True)) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("side", "diagonal", "order"), list(itertools.product(["UPPER", "LOWER"], ["", "_DIAG"], ["ROW", "COL"]))
)
def test_matrix_layouts(side, diagonal, order):
    full = np.random.default_rng(0).integers(1, 99, (5, 5))
    full = (full + full.T) * (1 - np.eye(5, dtype=int))
    cells = [(a, b) if order == "ROW" else (b, a) for a in range(5) for b in range(5)]
    kept = [full[i, j] for i, j in cells if (i < j if side == "UPPER" else i > j) or (diagonal and i == j)]
    head = f"DIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {side}{diagonal}_{order}\n"
    scenario = read(head + "EDGE_WEIGHT_SECTION\n" + " ".join(map(str, kept)))
    assert by_node(scenario).tolist() == full.tolist()


def test_depots_are_starts_and_constraints_get_a_warning():
    scenario, warned = read_with_warnings(SAMPLES / "depots.vrp")
    assert (scenario.robots.tolist(), scenario.task_names) == ([[0, 0], [100.5, 0]], ("3", "4", "5"))
    assert "capacities" in warned[0]
    assert "at least as many robots" in refusal(SAMPLES / "depots.vrp", robots=1)
    later = read(instance("EUC_2D", (0, 0), (5, 5), more="DEPOT_SECTION\n2\n-1\nVEHICLES: 2\n"))
    assert (later.robots.tolist(), later.tasks.tolist()) == ([[5, 5]] * 2, [[0, 0]])


def test_the_first_node_stays_a_task_if_robots_start_elsewhere():
    assert read(instance("EUC_2D", (0, 0), (5, 5)), robots=[[9, 9]]).num_tasks == 2


TWO = instance("EUC_2D", (0, 0), (3, 4))
FULL = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1\n"


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (TWO.replace(": 2", ": 3"), ["line 3", "DIMENSION is 3", "2 nodes"]),
        (TWO.replace(": 2", ": 1"), ["line 5", "more nodes"]),
        (TWO.replace("2 3 4", "1 3 4"), ["line 5", "twice"]),
        (TWO.replace("3 4", "3 4 5"), ["line 5", "2 coordinates"]),
        (TWO.replace("3 4", "3 nan"), ["line 5", "finite"]),
        (TWO.replace("2 3 4", "two 3 4"), ["line 5", "'two 3 4'"]),
        (TWO.replace("EUC_2D", "EUC2D"), ["line 2", "Did you mean 'EUC_2D'"]),
        (TWO.replace("EDGE_WEIGHT_TYPE: EUC_2D\n", ""), ["EDGE_WEIGHT_TYPE is missing"]),
        (TWO.replace("EOF", "DEPOT_SECTION\n7"), ["line 7", "depot '7'"]),
        (TWO + TWO, ["after EOF"]),
        ("TYPE: TOUR\nDIMENSION: 1\nTOUR_SECTION\n1", ["a tour"]),
        (FULL + "2", ["has 4 numbers, but there are 3"]),
        (FULL + "2 0 5", ["there are more"]),
        (FULL + "-2 0", ["from '2' to '1'", "negative"]),
        (FULL + "2, 0", ["line 6", "'2,'"]),
    ],
)
def test_refusals(text, parts):
    message = refusal(text, "f.tsp")
    assert [part for part in parts if part not in message] == []


def test_published_tours_price_to_their_optima(outside_data):
    folder = outside_data / "tsplib"
    optima = dict(csv.reader((folder / "optima.csv").read_text().splitlines()))
    tours = sorted(folder.glob("*.opt.tour"))
    assert len(tours) >= 7
    for path in tours:
        name = path.name.replace(".opt.tour", ".tsp")
        nodes = [int(word) for word in path.read_text().split("TOUR_SECTION")[1].split("-1")[0].split()]
        start = nodes.index(1)
        route = [node - 2 for node in nodes[start + 1 :] + nodes[:start]]
        assert sk.price(read(folder / name, closed=True), [route]).cost == int(optima[name]), name


@pytest.mark.parametrize(("name", "optimum"), [("burma14.tsp", 3323), ("br17.atsp", 39)])
def test_small_instances_reach_their_optima(outside_data, name, optimum):
    assert sk.solve(read(outside_data / "tsplib" / name, closed=True), "exact").cost == optimum


def test_what_is_not_modelled_or_looks_wrong_is_said(outside_data):
    for name, remark in [
        ("linhp318.tsp", "fixed edges"),
        ("X-n101-k25.vrp", "capacities"),
        ("E-n13-k4.vrp", "only as UPPER_ROW"),
    ]:
        assert remark in " ".join(read(outside_data / "tsplib" / name).notes)


def test_every_outside_file_has_all_its_places(outside_data):
    for path in [*outside_data.glob("*/*.*tsp"), *outside_data.glob("*/*.vrp")]:
        size = next(line for line in path.read_text().splitlines() if "DIMENSION" in line).split(":")[1]
        assert read(path).num_tasks == int(size) - 1, path.name
    for path in outside_data.glob("minmax/MS*.csv"):
        rows, scenario = list(csv.reader(path.read_text().splitlines())), read(path)
        for kind, found in (("task", scenario.tasks), ("robot", scenario.robots)):
            assert found.tolist() == [[float(x), float(y)] for what, x, y in rows if what == kind]
    for name, count, first in [
        ("2014_us_cities.csv", 3228, [-73.9865812, 40.7305991]),
        ("airports.csv", 3376, [-89.23450472, 31.95376472]),
        ("gtfs_stops_utf8bom.txt", 9, [-117.133162, 36.425288]),
        ("nuclear_waste_sites.csv", 29, [-106.3050223, 35.8888273]),
        ("us-state-capitals.json", 50, [-86.3005639, 32.3777298]),
        ("usgs_earthquakes.geojson", 1707, [-118.6671667, 34.4945]),
    ]:
        scenario, warned = read_with_warnings(outside_data / "points" / name)
        assert (scenario.num_tasks, scenario.tasks[0].tolist(), scenario.on_globe) == (count, first, True)
        assert ["heights" in remark for remark in warned] == [True] * name.startswith("usgs")
