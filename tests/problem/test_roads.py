"""Graphs as terrain: where a place joins a street, what an edge costs, and which unit that is in."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import scakit as sk
from scakit.problem import Grid, NoPlanError

PIECES = 400  # into which the oracle cuts each street


def length(line):
    return np.linalg.norm(np.diff(line, axis=0), axis=1).sum()


def crooked_town(rng):
    """A ring road with side streets. Each has a bend and a length of its own, and some are one-way."""
    town, lines = nx.MultiDiGraph(), []
    corners = {(i, j): 100 * np.array([i, j]) + rng.uniform(-15, 15, 2) for i in range(3) for j in range(3)}
    town.add_nodes_from((node, {"pos": position}) for node, position in corners.items())
    for a, b in nx.grid_2d_graph(3, 3).edges:
        a, b = (a, b) if rng.random() < 0.5 else (b, a)
        line = np.array([corners[a], (corners[a] + corners[b]) / 2 + rng.uniform(-20, 20, 2), corners[b]])
        cost, both_ways = length(line) * rng.uniform(1, 1.5), (1, 1) not in (a, b) or rng.random() < 0.3
        town.add_edge(a, b, length=cost, geometry=line.tolist())
        if both_ways:
            town.add_edge(b, a, length=cost, geometry=line[::-1].tolist())
        lines.append((a, b, line, cost, both_ways))
    return town, lines


def cut_finely(lines):
    """The same streets with a node every few decimetres, so that the nearest node is the nearest point."""
    fine, positions = nx.DiGraph(), {}
    for number, (a, b, line, cost, both_ways) in enumerate(lines):
        along = np.cumsum([0, *np.linalg.norm(np.diff(line, axis=0), axis=1)])
        marks = np.linspace(0, along[-1], PIECES + 1)
        nodes = [a, *(f"{number} {i}" for i in range(1, PIECES)), b]
        positions |= zip(
            nodes, np.column_stack([np.interp(marks, along, axis) for axis in line.T]), strict=True
        )
        fine.add_edges_from(pairwise(nodes), length=cost / PIECES)
        if both_ways:
            fine.add_edges_from(pairwise(nodes[::-1]), length=cost / PIECES)
    return fine, positions


@pytest.mark.parametrize("seed", range(3))
def test_a_place_joins_the_nearest_street_and_keeps_to_its_direction(seed):
    rng = np.random.default_rng(seed)
    town, lines = crooked_town(rng)
    places = rng.uniform(0, 200, (12, 2))
    fine, positions = cut_finely(lines)
    names, points = list(positions), np.array(list(positions.values()))
    nearest = [names[np.linalg.norm(points - place, axis=1).argmin()] for place in places]
    from_each = [nx.single_source_dijkstra_path_length(fine, node, weight="length") for node in nearest]
    expected = [[lengths.get(node, math.inf) for node in nearest] for lengths in from_each]
    scenario = sk.Scenario(places[1:], places[:1], terrain=town)
    order = np.roll(np.arange(12), -1)
    assert scenario.table() == approx(np.array(expected)[np.ix_(order, order)], abs=0.6)
    # Other places on the same street change nothing.
    assert sk.Scenario(places[1:3], places[:1], terrain=town).table()[:2, :2] == approx(
        scenario.table()[:2, :2]
    )


def test_the_path_is_as_long_as_it_costs_and_goes_round_a_one_way_block():
    block = nx.cycle_graph([(0, 0), (400, 0), (400, 400), (0, 400)], nx.DiGraph)
    plan = sk.price(sk.Scenario([(300, 5), (100, -5)], [(0, 0)], terrain=block), [[0, 1]])
    assert plan.cost == approx(300 + 1400)
    assert length(plan.path(0)) == approx(plan.cost)
    assert [leg[-1].tolist() for leg in plan.legs(0)] == [[300, 0], [100, 0]]


def test_a_task_halfway_along_a_block_is_not_in_reach_for_free():
    block = nx.cycle_graph([(0, 0), (400, 0), (400, 400), (0, 400)])
    scenario = sk.Scenario([(190, 0), (0, 190)], [(0, 0)], closed=True, terrain=block)
    assert sk.solve(scenario, "exact").cost == approx(760)
    with pytest.raises(NoPlanError, match="beyond every robot's range"):
        sk.solve(scenario.replace(max_cost=100), "exact")


def test_a_place_joins_a_street_on_the_globe():
    road = nx.Graph([((10, 60), (10.02, 60))])
    scenario = sk.Scenario([(10.015, 60.0002)], [(10.005, 59.9999)], metric="great_circle", terrain=road)
    assert scenario.distances(1, 0) == approx(0.01 * 111_195 * math.cos(math.radians(60)), rel=1e-4)


def test_a_place_joins_the_longer_of_two_parallel_streets():
    graph = nx.MultiGraph([((0, 0), (100, 0))])
    graph.add_edge((0, 0), (100, 0), geometry="LINESTRING (0 0, 0 50, 100 50, 100 0)")
    assert sk.Scenario([(30, 52)], [(0, 0)], terrain=graph).distances(1, 0) == approx(80)


def triangle(key):
    graph = nx.Graph()
    for a, b, cost in [((0, 0), (100, 0), 900), ((0, 0), (50, 40), 70), ((50, 40), (100, 0), 70)]:
        graph.add_edge(a, b, **{key: cost})
    return graph


@pytest.mark.parametrize(
    ("key", "metres"),
    [("distance", 140), ("cost", 140), ("length_m", 140), ("Length", 140), ("Dist (ft)", 140 * 0.3048)],
)
def test_a_cost_under_another_name_is_used(key, metres):
    assert sk.Scenario([(100, 0)], [(0, 0)], terrain=triangle(key), unit="m").distances(1, 0) == approx(
        metres
    )


def test_a_number_that_may_be_the_cost_is_named():
    with pytest.warns(sk.InputWarning, match="measured on the map, and 'travel_time' went unused"):
        assert sk.Scenario([(100, 0)], [(0, 0)], terrain=triangle("travel_time")).distances(1, 0) == 100


def test_a_geometry_is_measured_or_named():
    graph = nx.Graph([((0, 0), (100, 0), {"geometry": "LINESTRING (100 0, 100 20, 0 20, 0 0)"})])
    assert sk.Scenario([(100, 0)], [(0, 0)], terrain=graph).distances(1, 0) == 140
    graph.edges[(0, 0), (100, 0)]["geometry"] = "MULTILINESTRING ((0 0, 0 20), (0 20, 100 0))"
    with pytest.warns(sk.InputWarning, match="not one line"):
        sk.Scenario([], [(0, 0)], terrain=graph)


def test_a_terrain_is_converted_once_to_the_unit_of_the_places():
    hall = Grid(np.ones((1, 40), bool), 0.3048, (-0.1524, -0.1524), unit="m")
    scenario = sk.Scenario([(30, 0)], [(0, 0), (0, 0)], terrain=[hall, None], unit="ft")
    for same in (scenario, scenario.replace(closed=True), sk.Scenario(**scenario.to_dict())):
        assert [same.distances(1, 0, robot) for robot in (0, 1)] == approx([30, 30])
    assert sk.Scenario([], [(0, 0)], terrain=hall).unit == "m"


def test_a_graph_in_feet_with_lengths_in_metres_asks_for_the_unit():
    graph = nx.Graph([((0, 0), (1000, 0), {"length": 304.8})], crs="EPSG:2264")
    with pytest.warns(sk.InputWarning, match="mixes ft and m"):
        assert sk.Scenario([(1000, 0)], [(0, 0)], terrain=graph).distances(1, 0) == 304.8
    assert sk.Scenario([(1000, 0)], [(0, 0)], terrain=graph, unit="ft").distances(1, 0) == approx(1000)


def test_a_projected_graph_is_placed_by_its_angles_with_its_bends():
    graph = nx.Graph(crs="EPSG:32632")
    graph.add_node(0, x=500_000, y=0, lon=9, lat=0)
    graph.add_node(1, x=501_113, y=0, lon=9.01, lat=0)
    graph.add_edge(0, 1, length=2226, geometry="LINESTRING (500000 0, 500000 556.5, 501113 556.5, 501113 0)")
    scenario = sk.Scenario([(9.005, 0.005)], [(9, 0)], metric="great_circle", terrain=graph)
    assert scenario.distances(1, 0) == approx(1113, abs=1)
