"""Grids and road graphs: published lengths, the three file formats, snapping, paths and limits."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import scakit as sk
from scakit.files.terrain import load_terrain
from scakit.problem import Grid, NoPlanError, growth
from scakit.problem.terrain import base as terrain_module


def drawn(*rows):
    return Grid([[cell == "." for cell in row] for row in rows])


def length(line):
    return np.linalg.norm(np.diff(line, axis=0), axis=1).sum()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["warehouse-10-20-10-2-1", "room-64-64-8", "Berlin_1_256"])
def test_the_published_grid_lengths(name, outside_data):
    queries = np.loadtxt(outside_data / "terrain" / f"{name}-random-1.scen", skiprows=1, usecols=range(4, 9))
    grid = load_terrain(outside_data / "terrain" / f"{name}.map")
    scenario = sk.Scenario(queries[:, 2:4], queries[:, :2], terrain=grid)
    plan = sk.price(scenario, [[task] for task in range(99)])
    assert plan.robot_costs == approx(queries[:, 4], abs=1e-6)
    assert [length(plan.path(robot)) for robot in range(20)] == approx(queries[:20, 4], abs=1e-6)


@pytest.mark.parametrize("as_graph", [False, True])
def test_the_street_distances(as_graph, outside_data):
    path = outside_data / "terrain" / "piedmont.graphml"
    graph = nx.read_graphml(path)
    ids = "53017091", "53022623", "53046252", "10879933463", "53116672", "311884105"
    places = [(float(graph.nodes[node]["x"]), float(graph.nodes[node]["y"])) for node in ids]
    scenario = sk.Scenario(places, places[:2], terrain=[graph if as_graph else load_terrain(path), None])
    assert scenario.distances([0, 1, 2], [3, 4, 5], 0) == approx([1786.620, 2014.800, 2402.837], abs=1e-3)
    assert scenario.distances([3, 4, 5], [0, 1, 2], 0) == approx([1830.038, 2016.964, 2458.406], abs=1e-3)
    # The drone flies in metres too, and the drawn path follows the bends of the streets.
    assert (scenario.unit, 900 < scenario.distances(0, 3, 1) < 1786) == ("m", True)
    metres = scenario.path(0, 0, 3) * 111_195 * np.array([math.cos(math.radians(37.82)), 1])
    assert length(metres) == approx(1786.620, rel=2e-3)


def test_the_two_ros_maps(outside_data):
    depot, sandbox = (
        load_terrain(outside_data / "terrain" / f"{name}.yaml") for name in ("depot", "tb3_sandbox")
    )
    assert (depot.free.shape, depot.free.sum(), sandbox.free.sum()) == ((307, 604), 8_894 + 170_587, 7_903)
    assert sandbox.bounds == approx((-10, -10, 9.2, 9.2))


def ros_map(folder, pixels, dtype=np.uint8, **about):
    Image.fromarray(np.array(pixels, dtype)).save(folder / "floor.png")
    about = {"image": "floor.png", "resolution": "5e-1", "origin": [10, 20, 0], "free_thresh": 0.196} | about
    (folder / "floor.yaml").write_text("".join(f"{key}: {value}\n" for key, value in about.items()))
    return load_terrain(folder / "floor.yaml")


def test_a_ros_map_has_its_origin_at_the_bottom_left(tmp_path):
    pixels = [[254, 0, 205], [0, 0, 254]]
    assert ros_map(tmp_path, pixels).nodes.tolist() == [[11.25, 20.25], [10.25, 20.75]]
    turned = ros_map(tmp_path, pixels, origin=[10, 20, math.pi / 2])
    assert turned.nodes == approx(np.array([[9.75, 21.25], [9.25, 20.25]]))


@pytest.mark.parametrize(
    ("pixels", "about", "free"),
    [
        ([0, 205, 254], {}, [0, 0, 1]),
        ([0, 205, 254], {"free_thresh": 0.25}, [0, 1, 1]),
        ([0, 205, 254], {"negate": "true"}, [1, 0, 0]),
        ([0, 128, 254], {"mode": "scale"}, [0, 0, 1]),
        ([0, 100, 255], {"mode": "raw"}, [1, 0, 0]),
        ([[255, 255, 255, 255], [255, 255, 255, 0], [255, 0, 255, 255]], {}, [1, 0, 0]),
        ([300, 205 * 257, 65535], {"dtype": np.uint16}, [0, 0, 1]),
    ],
)
def test_unknown_ground_is_not_free(tmp_path, pixels, about, free):
    assert ros_map(tmp_path, [pixels], **about).free.tolist() == [free]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.map", "type octile\nheight 2\nwidth 2\nmap\n..\n", "height is 2, but there are 1 rows"),
        ("a.map", "type octile\nheight 1\nwidth 2\nmap\n..\n..\n", "there are more rows"),
        ("a.map", "type octile\nheight 1\nwidth 2\nmap\n...\n", "row 0 has 3 cells"),
        ("a.map", "type octile\nheight 1\nwidth 2\nmap\n.x\n", "holds 'x'"),
        ("a.map", "type octile\nheight 1\nwidth 2\nmap\n@T\n", "free cells"),
        ("a.map", "type octile\nheight 99999\nwidth 99999\nmap\n", "more than the limit"),
        ("a.map", "", "begins with"),
        ("a.yaml", "image: a.pgm\norigin: [0, 0, 0]", "no resolution"),
        ("a.yaml", "image: a.pgm\nresolution: fine\norigin: [0, 0, 0]", "resolution must be"),
        ("a.yaml", "image: a.pgm\nresolution: 1\norigin: [0, 0, 0]", "no file .*a.pgm"),
        ("a.yaml", "image: a.yaml\nresolution: 1\norigin: [0, 0, 0]", "Cannot read the image"),
        ("a.yaml", "image: [", "not valid YAML"),
        ("a.pgm", "P2 1 1 255 0", "not its image"),
        ("a.graphml", "<graphml>", "not a GraphML graph"),
        ("a.graphml", "<html/>", "has no <graph>"),
        ("a.graphml", "<graphml>" + "<graph><node>" * 40, "deeper than the limit of 64"),
        ("a.graphml", "<graphml>" + "<key/>" * 1001, "more keys than the limit of 1,000"),
        ("a.graphml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("a.graphml", "\n".join(nx.generate_graphml(nx.path_graph(2))), "'0' of the terrain has no position"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(sk.InputError, match=f"^{name}: .*{cause}"):
        load_terrain(tmp_path / name)


def test_a_route_over_unknown_grey_gets_a_warning(tmp_path):
    pixels = [[254, 254, 254], [254, 0, 254], [254, 205, 254]]
    left, right, above = (10.25, 20.25), (11.25, 20.25), (10.25, 21.25)
    scenario = sk.Scenario([right], [left], terrain=ros_map(tmp_path, pixels, free_thresh=0.25))
    sk.save(scenario, tmp_path / "saved.json")
    with pytest.warns(sk.InputWarning, match="'robot 0' crosses .* free_thresh: 0.196"):
        assert sk.solve(sk.load(tmp_path / "saved.json"), "ssi").cost == 1
    with warnings.catch_warnings(action="error"):
        assert sk.solve(scenario.replace(tasks=[above]), "ssi").cost == 1
        assert sk.solve(scenario.replace(terrain=ros_map(tmp_path, pixels)), "ssi").cost == 3


def test_a_map_that_its_grey_makes_too_large_names_the_threshold(tmp_path):
    pixels = np.full((1500, 1500), 205)
    pixels[0, :2] = 254
    with pytest.raises(sk.InputError, match=r"Set free_thresh: 0\.196"):
        ros_map(tmp_path, pixels, free_thresh=0.25)
    assert ros_map(tmp_path, pixels).free.sum() == 2


def test_a_yaw_that_is_no_number_and_a_warehouses_stations(tmp_path):
    with pytest.warns(sk.InputWarning, match="yaw is not a number, so 0 was assumed"):
        assert ros_map(tmp_path, [[254]], origin="[0, 0, -nan]").yaw == 0
    (tmp_path / "a.map").write_text("type octile\nheight 1\nwidth 3\nmap\nES@\n")
    assert load_terrain(tmp_path / "a.map").free.tolist() == [[True, True, False]]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_grid_may_have_any_line_ends(tmp_path, line_end):
    (tmp_path / "a.map").write_text("type octile\nheight 2\nwidth 2\nmap\n.@\n..\n", newline=line_end)
    assert load_terrain(tmp_path / "a.map").free.tolist() == [[True, False], [True, True]]


def test_a_drone_flies_over_what_a_rover_drives_round():
    wall = drawn(".@.", ".@.", "...")
    scenario = sk.Scenario([(2, 0)], [(0, 0), (0, 0)], terrain=[wall, None])
    assert [sk.price(scenario, routes).cost for routes in ([[0], []], [[], [0]])] == [6, 2]
    assert sk.price(scenario, [[0], []]).path(0).tolist() == [[0, 0], [0, 2], [2, 2], [2, 0]]


def test_a_task_out_of_reach_is_not_allowed():
    islands = drawn(".@", "@.")  # a diagonal cuts no corner
    scenario = sk.Scenario([(1, 1)], [(0, 0), (0, 0)], [9, 1], terrain=[islands, None], task_names=["Isle"])
    assert sk.solve(scenario, "ssi").routes == ((), (0,))
    with pytest.raises(NoPlanError, match="No robot can reach 'Isle'"):
        sk.solve(scenario.subset([0], [0]), "ssi")


def test_a_far_snap_warns_once_and_only_for_robots_on_the_ground():
    yard = drawn("....@@@@")
    with pytest.warns(sk.InputWarning, match="4 away from 'Roof'"):
        scenario = sk.Scenario([(7, 0)], [(0.3, 0)], terrain=yard, task_names=["Roof"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert sk.price(scenario.replace(closed=True), [[0]]).cost == 6
        sk.Scenario([(7, 0)], [(0, 0), (7, 0)], terrain=[yard, None], allowed=[[False], [True]])


def test_graphs_give_positions_and_lengths_in_the_usual_ways():
    graph = nx.MultiGraph([("a", "b", {"weight": 9}), ("a", "b", {"weight": 7}), ("b", "c", {"weight": 0})])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (3, 4), "c": (3, 5)}, "pos")
    assert sk.Scenario([(3, 5)], [(0, 0)], terrain=graph).distances([0, 1], [1, 0]).tolist() == [7, 7]
    assert sk.Scenario([(2, 2)], [(0, 0)], terrain=nx.grid_2d_graph(3, 3)).distances(0, 1) == 4
    graph.add_edge("a", "c")
    with pytest.raises(sk.InputError, match="weight of the edge from 'a' to 'c'"):
        sk.Scenario([], [(0, 0)], terrain=graph)


def test_shortest_paths_are_found_once(monkeypatch):
    streets = nx.DiGraph(nx.grid_2d_graph(6, 6))
    streets.remove_edges_from([((x, 2), (x, 3)) for x in range(5)])
    scenario = sk.Scenario([(0, 0), (0, 5), (3, 3), (1, 1)], [(5, 5)], terrain=streets)
    scenario.table()
    search, sources = terrain_module._search, []
    monkeypatch.setattr(
        terrain_module, "_search", lambda *given: sources.append(len(given[1])) or search(*given)
    )
    assert scenario.subset([1, 0], [0]).distances([1, 0], [0, 1]).tolist() == [15, 5]
    grown = growth.with_tasks(scenario, [(2, 4)], 1, None, None, None)
    table = grown.table()
    assert sources == [1, 1]  # from the new task, and to it
    assert np.array_equal(table, grown.replace(terrain=streets).table())


def test_too_much_path_finding_is_refused_before_it_begins():
    field = Grid(np.ones((500, 500), bool))
    with pytest.raises(sk.InputError, match="250,000 free cells or nodes takes at most 800 places"):
        sk.Scenario(field.nodes[:900], [(0, 0)], terrain=field)
    with pytest.raises(sk.InputError, match="at most 6,000 places"):
        sk.Scenario(np.zeros((7000, 2)), [(0, 0)], terrain=field)


def test_a_graph_without_a_crs_is_on_the_globe_if_the_scenario_is():
    road = nx.Graph([((0, 0), (1, 0))])
    scenario = sk.Scenario([(1, 0)], [(0, 0)], metric="great_circle", terrain=road)
    assert scenario.distances(0, 1) == approx(111_195, abs=1)
    with pytest.raises(sk.InputError, match="all be in longitude and latitude"):
        scenario.replace(terrain=drawn(".."))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("".join(f'<node id="{i}"/>' for i in range(101)), "more nodes than the limit of 100"),
        (
            "".join(f'<edge source="{i}" target="b{i}"/>' for i in range(51)),
            "more nodes than the limit of 100",
        ),
        ("<a/>" * 200, "more elements than the limit of 200"),
        ("<a " + " ".join(f'a{i}=""' for i in range(20_000)) + "/>", "more attributes than the limit"),
    ],
    ids=["nodes", "nodes of edges", "elements", "attributes"],
)
def test_a_graph_over_a_limit_is_refused_before_networkx_sees_it(tmp_path, monkeypatch, body, cause):
    monkeypatch.setattr("scakit.files.terrain.graphml.MAX_NODES", 100)
    monkeypatch.setattr("scakit.files.terrain.graphml.MAX_GRAPH_ELEMENTS", 200)
    monkeypatch.delattr(nx, "GraphMLReader")
    (tmp_path / "a.graphml").write_text(f"<graphml><graph>{body}</graph></graphml>")
    with pytest.raises(sk.InputError, match=cause):
        load_terrain(tmp_path / "a.graphml")
