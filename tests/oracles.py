"""Slow, obvious answers to check the kit against, and seeded scenarios to ask them about."""

import math
from itertools import pairwise, permutations, product

import numpy as np

import scakit as sk


def route_cost(scenario, robot, route):
    start = scenario.num_tasks + robot
    stops = [start, *route] + [start] * (scenario.closed and len(route) > 0)
    points = [*scenario.tasks.tolist(), *scenario.robots.tolist()]
    if scenario.matrix is None:
        return sum(math.dist(points[a], points[b]) for a, b in pairwise(stops)) / scenario.speeds[robot]
    return sum(scenario.matrix[a, b] for a, b in pairwise(stops)) / scenario.speeds[robot]


def brute_force(scenario):
    """(least cost, least total at that cost), over every allocation and every order."""
    n, k = scenario.num_tasks, scenario.num_robots
    known, answers = {}, []
    for owners in product(range(k), repeat=n):
        costs = []
        for robot in range(k):
            key = robot, tuple(task for task in range(n) if owners[task] == robot)
            if key not in known:
                known[key] = min(route_cost(scenario, robot, order) for order in permutations(key[1]))
            costs.append(known[key])
        answers.append((max(costs) if scenario.objective == "minmax" else sum(costs), sum(costs)))
    least = min(answers)[0]
    return least, min(total for cost, total in answers if cost <= least * (1 + 1e-12))


def assert_sound(plan):
    """Every task is visited once, and the costs are those of the routes."""
    scenario = plan.scenario
    assert sorted(task for route in plan.routes for task in route) == list(range(scenario.num_tasks))
    costs = [route_cost(scenario, robot, route) for robot, route in enumerate(plan.routes)]
    np.testing.assert_allclose(plan.robot_costs, costs, rtol=1e-12)
    np.testing.assert_allclose(
        plan.cost, max(costs) if scenario.objective == "minmax" else sum(costs), rtol=1e-12
    )


def any_scenario(seed, most_tasks, least_tasks=1, kinds=("plane", "depot", "grid", "matrix")):
    """Mixed speeds, either objective, open or closed; with shared starts, tied distances or one-way costs."""
    rng = np.random.default_rng(seed)
    n, k = rng.integers(least_tasks, most_tasks + 1), rng.integers(1, 5)
    kind = kinds[seed % len(kinds)]
    points = rng.integers(0, 6, (n + k, 2)) if kind == "grid" else 1000 * rng.random((n + k, 2))
    if kind == "depot":
        points[n:] = points[n]
    return sk.Scenario(
        points[:n],
        points[n:],
        speeds=rng.choice([1, 2, 10, 20], k),
        objective=rng.choice(["minsum", "minmax"]),
        closed=bool(rng.integers(2)),
        matrix=rng.integers(0, 100, (n + k, n + k)) if kind == "matrix" else None,
    )
