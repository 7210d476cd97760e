"""A pricer and a brute force for fleets with rules. They read only a scenario's fields."""

import math
from functools import cache
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product

import networkx as nx
import numpy as np

import scakit as sk
from scakit.problem import Grid

RULES = ("ends", "service_times", "allowed", "max_cost", "max_tasks", "before", "terrain", "robot_matrices")
# A terrain and a matrix exclude each other, which leaves 192 combinations.
COMBINATIONS = [
    rules
    for size in range(len(RULES) + 1)
    for rules in combinations(RULES, size)
    if not {"terrain", "robot_matrices"} <= set(rules)
]


@cache
def _graph(terrain):
    graph = nx.DiGraph()
    if not isinstance(terrain, Grid):
        spots = list(map(tuple, terrain.nodes.tolist()))
        graph.add_nodes_from(spots)
        for (a, b), length in zip(terrain.edges.tolist(), terrain.lengths.tolist(), strict=True):
            graph.add_edge(spots[a], spots[b], weight=length)
        return graph
    assert terrain.yaw == 0
    size, free = terrain.resolution, {(x, y) for y, x in np.argwhere(terrain.free).tolist()}
    spot = {
        (x, y): (terrain.origin[0] + (x + 0.5) * size, terrain.origin[1] + (y + 0.5) * size) for x, y in free
    }
    for (x, y), dx, dy in product(free, (-1, 0, 1), (-1, 0, 1)):
        if {(x + dx, y), (x, y + dy), (x + dx, y + dy)} <= free:
            graph.add_edge(spot[x, y], spot[x + dx, y + dy], weight=size * math.hypot(dx, dy))
    return graph


@cache
def _driving_times(scenario):
    """times[robot][a][b], and each robot's end point or None."""
    n, k = scenario.num_tasks, scenario.num_robots
    places, ends = [*scenario.tasks.tolist(), *scenario.robots.tolist()], []
    for robot, end in enumerate(scenario.ends or [None] * k):
        ends.append(len(places) if end else n + robot if scenario.closed else None)
        places += [end] if end else []
    times = []
    for robot in range(k):
        terrain = scenario.terrain[robot] if isinstance(scenario.terrain, tuple) else scenario.terrain
        if terrain:
            graph = _graph(terrain)
            nodes = [min(graph, key=lambda node: math.dist(node, place)) for place in places]
            found = [nx.single_source_dijkstra_path_length(graph, node) for node in nodes]
            table = [[row.get(node, math.inf) for node in nodes] for row in found]
        elif scenario.matrix is not None:
            table = scenario.matrix[robot] if scenario.matrix.ndim == 3 else scenario.matrix
        else:
            table = [[math.dist(a, b) for b in places] for a in places]
        times.append((np.array(table) / scenario.speeds[robot]).tolist())
    return times, ends


def _pricer(scenario):
    n, k = scenario.num_tasks, scenario.num_robots
    times, ends = _driving_times(scenario)
    work = (np.zeros((k, n)) + (0 if scenario.service_times is None else scenario.service_times)).tolist()
    allowed = [[True] * n] * k if scenario.allowed is None else scenario.allowed.tolist()
    ranges, caps = (
        [math.inf if x is None else x for x in xs or [None] * k]
        for xs in (scenario.max_cost, scenario.max_tasks)
    )
    needs = [[a for a, b in scenario.before if b == task] for task in range(n)]

    def costs_of(routes):
        if any(
            len(route) > caps[r] or not all(allowed[r][task] for task in route)
            for r, route in enumerate(routes)
        ):
            return None
        todo = [(r, a, b) for r, route in enumerate(routes) for a, b in pairwise([n + r, *route])]
        finish = dict.fromkeys(range(n, n + k), 0.0)
        while todo:
            later = []
            for r, a, b in todo:
                if a in finish and all(task in finish for task in needs[b]):
                    finish[b] = (
                        max([finish[a] + times[r][a][b], *(finish[task] for task in needs[b])]) + work[r][b]
                    )
                else:
                    later.append((r, a, b))
            if len(later) == len(todo):
                return None
            todo = later
        costs = [
            finish[route[-1]] + (0 if ends[r] is None else times[r][route[-1]][ends[r]]) if route else 0.0
            for r, route in enumerate(routes)
        ]
        return (
            costs
            if all(c < math.inf and c <= most * (1 + 1e-12) for c, most in zip(costs, ranges, strict=True))
            else None
        )

    return costs_of


def plan_costs(scenario, routes):
    """Each robot's cost, or None if the routes break a rule."""
    return _pricer(scenario)(routes)


def every_routing(n, k):
    for order in permutations(range(n)):
        for cuts in combinations_with_replacement(range(n + 1), k - 1):
            yield tuple(order[a:b] for a, b in pairwise([0, *cuts, n]))


@cache
def all_plans(scenario):
    """{routes: the robots' costs} for every plan that keeps the rules."""
    costs_of = _pricer(scenario)
    priced = ((routes, costs_of(routes)) for routes in every_routing(scenario.num_tasks, scenario.num_robots))
    return {routes: costs for routes, costs in priced if costs is not None}


def optimum(scenario):
    """The least cost of any plan, or infinity if there is none."""
    return min(
        map(max if scenario.objective == "minmax" else sum, all_plans(scenario).values()), default=math.inf
    )


def assert_keeps_rules(plan):
    """Every task is visited once, no rule is broken, and the costs are those of the routes."""
    assert sorted(task for route in plan.routes for task in route) == list(range(plan.scenario.num_tasks))
    costs = plan_costs(plan.scenario, plan.routes)
    assert costs is not None, f"{plan.routes} breaks a rule"
    np.testing.assert_allclose(plan.robot_costs, costs, rtol=1e-9)


def _terrain(rng, width):
    if rng.random() < 0.6:
        return Grid(rng.random((width, width)) > 0.2)
    streets = nx.grid_2d_graph(range(0, width, 2), range(0, width, 2)).to_directed()  # some are one-way
    streets.remove_edges_from([edge for edge in streets.edges if rng.random() < 0.25])
    nx.set_edge_attributes(streets, {edge: rng.uniform(2, 4) for edge in streets.edges}, "length")
    return sk.Scenario([], [(0, 0)], terrain=streets).terrain


def ruled_scenario(seed, rules, num_tasks=5, num_robots=None):
    """A scenario with just these rules, set tightly enough to matter. A few have no plan at all."""
    rng = np.random.default_rng([seed, *(rule in rules for rule in RULES)])
    n, k, width = num_tasks, num_robots or int(rng.integers(2, 4)), max(8, int(3 * num_tasks**0.5))
    given, places = {}, width * rng.random((n + 2 * k, 2))
    if "terrain" in rules:
        terrain = _terrain(rng, width)
        places = terrain.nodes[rng.integers(len(terrain.nodes), size=len(places))]
        given["terrain"] = [terrain if robot == 0 or rng.random() < 0.6 else None for robot in range(k)]
    if "ends" in rules:
        given["ends"] = [
            places[n + k + robot] if robot == 0 or rng.random() < 0.5 else None for robot in range(k)
        ]
    if "robot_matrices" in rules:
        size = n + k + sum(end is not None for end in given.get("ends", ()))
        given["matrix"] = rng.integers(0, 2 * width, (k, size, size))
    if "service_times" in rules:
        given["service_times"] = rng.uniform(0, 4, (k, n) if rng.random() < 0.5 else n)
    if "allowed" in rules:
        given["allowed"] = rng.random((k, n)) < 0.5
        given["allowed"][rng.integers(k, size=n), np.arange(n)] = True
        given["allowed"][:2, 0] = [k == 1, True][:k]
    if "max_tasks" in rules:
        given["max_tasks"] = rng.multinomial(n + rng.integers(3), np.ones(k) / k)
    if "before" in rules:
        order = rng.permutation(n)
        given["before"] = [order[np.sort(rng.choice(n, 2, replace=False))] for _ in range(rng.integers(1, n))]
    objective, closed = rng.choice(["minsum", "minmax"]), bool(rng.integers(2))
    scenario = sk.Scenario(
        places[:n], places[n : n + k], rng.choice([1, 2, 3], k), objective, closed, **given
    )
    if "max_cost" not in rules:
        return scenario
    # Ranges near the costs of the most even of some plans drawn at random.
    costs_of, drawn = _pricer(scenario), []
    for _ in range(60):
        owners = (rng.random((k, n)) + given.get("allowed", 0)).argmax(axis=0)
        tasks = order if "before" in rules else rng.permutation(n)
        drawn.append(costs_of([[task for task in tasks if owners[task] == robot] for robot in range(k)]))
    longest = min((max(costs) for costs in drawn if costs), default=3.0 * width)
    return scenario.replace(max_cost=longest * rng.uniform(0.85, 1.3, k))
