"""One mission has one plan and one cost, in whatever units it is stated. What is assumed is said."""

import json

import networkx as nx
import numpy as np
import pytest
from file_helpers import least, opened, read, read_with_warnings, refusal
from PIL import Image
from pytest import approx

import scakit as sk

# From the units' definitions, and not from the kit's table.
LENGTHS = {"mm": 0.001, "m": 1, "km": 1000, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344, "nmi": 1852}
TIMES = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}
SPEEDS = {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "ft/s": 0.3048, "m/min": 1 / 60}


class Mission:
    """Five tasks for a rover and a drone, in metres and seconds, whose limits decide the plan."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        cells = rng.choice([(x, y) for x in range(20) if x != 10 for y in range(20)], 7, replace=False)
        self.places = 5.0 * cells + 2.5
        self.work, self.speeds = rng.uniform(5, 30, 5), np.array([1.5, 4.0])
        self.matrix = np.linalg.norm(self.places[:, None] - self.places, axis=2) * rng.uniform(1, 2, (7, 7))
        self.range, self.endurance = 2000.0, 60.0

    def ground(self, kind, folder, rng):
        """The options that give the distances."""
        if kind == "matrix":
            return {"matrix": [self._matrix_file(folder / f"{robot}.csv", rng) for robot in range(2)]}
        if kind == "ros":
            pixels = np.full((20, 20), 254, np.uint8)
            pixels[:17, 10] = 0
            Image.fromarray(pixels).save(folder / "yard.png")
            (folder / "yard.yaml").write_text("image: yard.png\nresolution: 5\norigin: [0, 0, 0]\n")
            return {"terrain": [folder / "yard.yaml", None]}
        if kind == "roads":
            unit, graph = rng.choice(["m", "ft"]), nx.Graph(crs="a projection")
            for i, j in np.ndindex(4, 4):
                graph.add_node(f"{i} {j}", x=33.0 * i / LENGTHS[unit], y=33.0 * j / LENGTHS[unit])
            graph.add_edges_from(
                [(f"{a} {b}", f"{c} {d}") for (a, b), (c, d) in nx.grid_2d_graph(4, 4).edges], length=36.0
            )
            nx.write_graphml(graph, folder / "town.graphml")
            return {"terrain": [folder / "town.graphml", None]}
        return {}

    def _matrix_file(self, path, rng):
        unit, names = rng.choice(list(LENGTHS)), [*"ABCDE", "Rover", "Drone"]
        rows = [
            [name, *map(repr, (row / LENGTHS[unit]).tolist())]
            for name, row in zip(names, self.matrix, strict=True)
        ]
        path.write_text("\n".join(map(",".join, [[unit, *names], *rows])))
        return path

    def stated(self, kind, folder, rng):
        """The scenario, read from tables in which each column has a unit drawn at random."""

        def column(title, values, sizes):
            unit = rng.choice(list(sizes))
            return f"{title} ({unit})", [value and value / sizes[unit] for value in values]

        def records(**columns):
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

        x, y = self.places.T.tolist()
        robots = [column("speed", self.speeds.tolist(), SPEEDS), ("name", ["Rover", "Drone"])]
        robots += [
            column("range", [self.range, None], LENGTHS),
            column("endurance", [None, self.endurance], TIMES),
        ]
        if kind == "matrix":
            robots.append(("start", ["Rover", "Drone"]))
            tasks = [("name", [*"ABCDE", "Rover", "Drone"]), ("kind", ["task"] * 5 + ["depot"] * 2)]
            tasks.append(column("service", [*self.work.tolist(), None, None], TIMES))
        else:
            robots += [column("x", x[5:], LENGTHS), column("y", y[5:], LENGTHS)]
            tasks = [column("x", x[:5], LENGTHS), column("y", y[:5], LENGTHS)]
            tasks.append(column("service", self.work.tolist(), TIMES))
        options = self.ground(kind, folder, rng)
        return read(records(**dict(tasks)), robots=records(**dict(robots)), **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plane", "matrix", "ros", "roads"])
def test_a_mission_in_random_units_has_one_plan_and_one_cost(kind, tmp_path):
    for seed in range(3):
        mission, rng = Mission(seed), np.random.default_rng(seed)
        scenarios = [mission.stated(kind, tmp_path, rng) for _ in range(8)]
        assert len({(scenario.unit, scenario.cost_unit) for scenario in scenarios}) > 2
        if kind == "ros":
            ground = {"terrain": [sk.load_terrain(tmp_path / "yard.yaml"), None]}
        elif kind == "roads":
            town = nx.relabel_nodes(nx.grid_2d_graph(4, 4), lambda node: (33 * node[0], 33 * node[1]))
            nx.set_edge_attributes(town, 36, "weight")
            ground = {"terrain": [town, None]}
        else:
            ground = {"matrix": mission.matrix} if kind == "matrix" else {}
        limits = [mission.range / mission.speeds[0], mission.endurance]
        in_si = sk.Scenario(
            mission.places[:5],
            mission.places[5:],
            mission.speeds,
            service_times=mission.work,
            max_cost=limits,
            **ground,
        )
        right = sk.solve(in_si, "exact")
        assert sk.solve(in_si.replace(max_cost=None), "exact").cost < right.cost
        for scenario in scenarios:
            plan, seconds = sk.solve(scenario, "exact"), TIMES[scenario.cost_unit]
            assert seconds * plan.cost == approx(right.cost)
            assert seconds * scenario.cost_limits == approx(limits)
            assert sk.price(in_si, plan.routes).cost == approx(right.cost)  # streets allow ties


SITES = "kind,name,lat,lon,service (min)\ndepot,Yard,48.10,11.50,\n"
SITES += "task,Mill,48.13,11.50,10\ntask,Farm,48.13,11.56,10"
METRES = np.array([[0, 4000, 7000], [4000, 0, 5000], [7000, 5000, 0]])
SNAPPED = [{"location": [11.5, 48.1], "snapped_distance": 3.1}] * 3


def ors(**query):
    return {"metadata": {"service": "matrix", "query": query | {"metricsStrings": ["distance"]}}}


@pytest.mark.parametrize(
    ("answer", "speeds"),
    [
        ({"distances": METRES} | ors(), "36 km/h"),
        ({"distances": METRES / 1000} | ors(units="km"), "10 m/s"),
        ({"durations": METRES / 10} | ors(), None),
        ({"durations": METRES / 10, "sources": SNAPPED, "destinations": SNAPPED}, None),
        ({"distances": METRES, "code": "Ok"}, "36 km/h"),
        ({"times": METRES / 10, "info": {"copyrights": ["GraphHopper"]}}, None),
    ],
)
def test_a_routers_answer_has_the_units_that_it_defines(answer, speeds):
    matrix = opened(json.dumps(answer, default=np.ndarray.tolist))
    scenario, warned = read_with_warnings(SITES, matrix=matrix, speeds=speeds)
    assert (sk.solve(scenario, "exact").cost * TIMES[scenario.cost_unit], warned) == (approx(2100), [])


def test_valhalla_is_refused_by_name():
    answer = {"sources_to_targets": [[{"distance": 0.0, "time": 0}]], "units": "kilometers"}
    assert "Valhalla" in refusal(SITES, matrix=answer)


@pytest.mark.parametrize(
    ("unit", "speeds"), [("m", "36 km/h"), ("km", "10 m/s"), ("km", "36 km/h"), ("mi", f"{10 / 0.44704} mph")]
)
def test_a_matrix_without_a_unit_takes_one_that_fits_the_places(unit, speeds):
    scenario, warned = read_with_warnings(SITES, matrix=METRES / LENGTHS[unit], speeds=speeds)
    assert sk.solve(scenario, "exact").cost * TIMES[scenario.cost_unit] == approx(2100)
    assert f"The matrix has no unit, so {unit} was assumed" in warned[0]


@pytest.mark.parametrize(
    ("header", "options", "cost", "unit", "said"),
    [
        ("x,y,speed (km/h),service (min)", {}, 15 + 0.5, "h", "map has no unit, so km was assumed"),
        ("x (m),y (m),speed,service (min)", {}, 15 + 1800, "s", "speeds have no unit, so m/s was assumed"),
        ("x (m),y (m),speed,service (s)", {}, 15 + 30, "s", "speeds have no unit, so m/s was assumed"),
        ("x (m),y (m),speed (m/s),service", {}, 15 + 30, "s", "'service' has no unit, so it was read in s"),
        ("x,y,speed,service (min)", {}, 15 + 30, "", "times have no unit, so min was assumed"),
        ("x (px),y (px),speed (m/s),service (s)", {}, 15 + 30, "", "one px of the map was taken for one m"),
        (
            "x (m),y (m),speed (m/s),service (s)",
            {"terrain": nx.Graph([((0, 0), (30, 0))])},
            45,
            "s",
            "lengths have no unit",
        ),
    ],
)
def test_what_is_assumed_is_said(header, options, cost, unit, said):
    scenario = read(f"kind,{header}\nrobot,0,0,2,\ntask,30,0,,30", **options)
    assert (sk.solve(scenario, "exact").cost, scenario.cost_unit) == (approx(cost), unit)
    assert [said in note for note in scenario.notes] == [True]


def test_places_in_metres_do_not_become_degrees():
    road = nx.Graph([((0, 0), (30, 0))], crs="epsg:4326")
    assert "the terrain is in degrees" in refusal("x (m),y (m)\n0,0\n30,0", terrain=road)


@pytest.mark.parametrize("crs", [{"crs": "EPSG:32632"}, {}])
def test_places_in_degrees_find_the_degrees_of_a_graph(crs, tmp_path):
    graph = nx.path_graph(4)
    graph.graph.update(crs)
    nx.set_edge_attributes(graph, 758.4, "length")
    for node, data in graph.nodes(data=True):
        lon = 8 + node / 100
        data.update(
            {"x": 423_974.6 + 760 * node, "y": 5_205_649, "lon": lon, "lat": 47}
            if crs
            else {"x": lon, "y": 47}
        )
    nx.write_graphml(graph, tmp_path / "road.graphml")
    places = "kind,lat,lon\nrobot,47,8\ntask,47,8.03"
    assert least(places, terrain=tmp_path / "road.graphml") == (approx(2275.2), "")
    assert sk.load_terrain(tmp_path / "road.graphml", on_globe=True).on_globe


def test_other_speeds_or_robots_keep_a_saved_scenarios_work_and_limits():
    saved = sk.Scenario([(600, 0)], [(0, 0)], 1, unit="m", speed_unit="m/s", service_times=120)
    changed = read(saved.replace(max_cost=900), speeds="120 m/min")
    assert (sk.solve(changed, "exact").cost, changed.cost_unit, changed.max_cost) == (7, "min", (15,))
    assert least(saved, robots=[{"x (m)": 0, "y (m)": 0, "speed (m/min)": 120}])[0] == 7
    ranged = sk.Scenario([(600, 0)], [(0, 0)], unit="m", max_cost=1000)
    assert read(ranged, speeds="10 m/s").max_cost == (100,)


VROOM = {
    "vehicles": [{"id": 1, "start_index": 0, "start": [1000, 2000], "speed_factor": 2}],
    "jobs": [{"id": 1, "location_index": 1, "location": [4000, 2000], "service": 60}],
    "matrices": {"car": {"durations": [[0, 300], [300, 0]]}},
}


def test_vroom_keeps_its_seconds_under_a_speed_factor_and_takes_planar_locations():
    scenario = read(VROOM)
    assert (sk.solve(scenario, "exact").cost, scenario.cost_unit) == (210, "s")
    assert (scenario.tasks.tolist(), scenario.on_globe) == ([[4000, 2000]], False)


def test_a_shipment_is_never_split_between_vehicles():
    shipment = {"pickup": {"id": 1, "location_index": 0}, "delivery": {"id": 1, "location_index": 1}}
    vehicles = [{"id": 1, "start_index": 0, "skills": [7]}, {"id": 2, "start_index": 1}]
    problem = {"vehicles": vehicles, "shipments": [shipment], "matrices": VROOM["matrices"]}
    assert "keeps a pickup and its delivery on one vehicle" in refusal(problem)
    assert "on one vehicle" in refusal(problem | {"vehicles": vehicles[:1]}, robots=2)
    assert least(problem | {"shipments": [shipment | {"skills": [7]}]})[0] == 300
