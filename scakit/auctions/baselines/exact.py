"""The true optimum, by dynamic programming over sets of tasks. A set is a number: bit i stands for task i."""

import math
from collections.abc import Iterator

import numpy as np

from scakit.auctions.result import Incumbent
from scakit.compiled import compiled
from scakit.errors import InputError
from scakit.problem import Scenario, price
from scakit.problem.prim import TOLERANCE

MAX_WORK = 2 * 10**9  # robots * 3**tasks: 18 tasks with 5 robots, or 14 with 400
SLICES = 64  # so that an interrupt is answered soon


def exact(scenario: Scenario) -> Iterator[float | Incumbent]:
    """The best routes of all; among min-max ties, those with the least total."""
    n, k = scenario.num_tasks, scenario.num_robots
    if k * 3**n > MAX_WORK:
        most = int(math.log(MAX_WORK / k, 3))
        raise InputError(f"With {k} robots, exact takes at most {most} tasks, not {n}. Try 'reauction'.")
    costs = np.zeros((k, 2**n))  # costs[robot, set], in the best order
    for robot in range(k):
        costs[robot, 1:] = _paths(scenario, robot)[1:, n] / scenario.speeds[robot]
        yield 0.1 * robot / k

    # For min-max, first find the least longest route, then the least total among routes no longer than that.
    passes = [True, False] if scenario.objective == "minmax" else [False]
    best, takes = np.empty_like(costs), np.tile(np.arange(2**n), (k, 1))
    edges = np.unique(np.linspace(0, 2**n, SLICES + 1 if n > 12 else 2).astype(int)).tolist()
    for done, longest in enumerate(passes):
        best[0] = costs[0]
        for robot in range(1, k):
            for low, high in zip(edges, edges[1:], strict=False):  # noqa: RUF007
                share_out(costs[robot], best[robot - 1], longest, low, high, best[robot], takes[robot])
                yield 0.1 + 0.9 * (done + (robot - 1 + high / 2**n) / (k - 1)) / len(passes)
        if longest:
            costs[costs > best[-1, -1] * (1 + TOLERANCE)] = np.inf

    routes, left = [], 2**n - 1
    for robot in reversed(range(k)):
        routes.append(_best_order(scenario, robot, int(takes[robot, left])))
        left -= int(takes[robot, left])
    yield Incumbent(price(scenario, routes[::-1]))


def _legs(scenario: Scenario, robot: int) -> np.ndarray:
    """Distances among the tasks and, last, the robot's start, which is free to reach on an open route."""
    stops = np.append(np.arange(scenario.num_tasks), scenario.num_tasks + robot)
    legs = scenario.distances(stops[:, None], stops)
    legs[:, -1] *= scenario.closed
    return legs


def _paths(scenario: Scenario, robot: int) -> np.ndarray:
    paths = np.empty((2**scenario.num_tasks, scenario.num_tasks + 1))
    held_karp(_legs(scenario, robot), paths)
    return paths


def _best_order(scenario: Scenario, robot: int, chosen: int) -> list[int]:
    tasks = [task for task in range(scenario.num_tasks) if chosen >> task & 1]
    own = scenario.subset(tasks, [robot])
    legs, paths = _legs(own, 0), _paths(own, 0)
    route, here, left = [], len(tasks), 2 ** len(tasks) - 1
    while left:
        onward = {j: legs[here, j] + paths[left ^ 1 << j, j] for j in range(len(tasks)) if left >> j & 1}
        here = next(j for j, length in onward.items() if length <= min(onward.values()) * (1 + TOLERANCE))
        route.append(tasks[here])
        left ^= 1 << here
    return route


@compiled
def held_karp(legs: np.ndarray, paths: np.ndarray) -> None:
    """paths[set, i] = the shortest way from stop i through the whole set to the route's end."""
    n = len(legs) - 1
    for left in range(len(paths)):
        for i in range(n + 1):
            paths[left, i] = math.inf if left else legs[i, n]
        for j in range(n):
            if left >> j & 1:
                rest = paths[left ^ 1 << j, j]
                for i in range(n + 1):
                    paths[left, i] = min(paths[left, i], legs[i, j] + rest)


@compiled
def share_out(
    own: np.ndarray,
    others: np.ndarray,
    longest: bool,
    low: int,
    high: int,
    best: np.ndarray,
    takes: np.ndarray,
) -> None:
    """For each set from low to high, the best split between one more robot and those before it."""
    for whole in range(low, high):
        least, chosen, part = others[whole], 0, whole
        while part:
            mine, theirs = own[np.uint64(part)], others[np.uint64(whole ^ part)]
            cost = max(mine, theirs) if longest else mine + theirs
            if cost < least * (1 - TOLERANCE / 100):  # rounding must not break a tie
                least, chosen = cost, part
            part = (part - 1) & whole
        best[whole], takes[whole] = least, chosen
