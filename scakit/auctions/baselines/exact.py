"""The true optimum, by dynamic programming over sets of tasks. A set is a number: bit i stands for task i."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scakit.auctions.baselines import exact_before
from scakit.auctions.baselines.ssi import ssi
from scakit.auctions.result import Incumbent
from scakit.compiled import compiled
from scakit.errors import InputError
from scakit.problem import NoPlanError, NoPlanFoundError, Scenario, price
from scakit.problem.costs import OPEN
from scakit.problem.data import ROUNDING
from scakit.problem.prim import TOLERANCE
from scakit.problem.rules.feasibility import broken_rules

MAX_WORK = 2 * 10**9  # robots * 3**tasks: 18 tasks with 5 robots, or 14 with 400
SLICES = 64  # so that an interrupt is answered soon


def exact(scenario: Scenario) -> Iterator[float | Incumbent]:
    """The best routes of all; among min-max ties, those with the least total."""
    n, k = scenario.num_tasks, scenario.num_robots
    if scenario.before:
        exact_before.check_size(scenario)
    if k * 3**n > MAX_WORK:
        most = int(math.log(MAX_WORK / k, 3))
        raise InputError(f"With {k} robots, exact takes at most {most} tasks, not {n}. Try 'reauction'.")
    sets, limits = np.arange(2**n), scenario.cost_limits * (1 + ROUNDING)
    costs, paths = np.zeros((k, 2**n)), []  # costs[robot, set], in the best order
    for robot in range(k):
        times = _paths(_legs(scenario, robot, range(n))) / scenario.speeds[robot]
        costs[robot, 1:] = times[1:, n]
        paths += [times] if scenario.before else []
        yield 0.1 * robot / k
    costs[np.bitwise_count(sets) > scenario.task_limits[:, None]] = np.inf

    # For min-max, first find the least longest route, then the least total among routes no longer than that.
    passes = [True, False] if scenario.objective == "minmax" else [False]
    best, takes = np.empty_like(costs), np.tile(sets, (k, 1))
    edges = np.unique(np.linspace(0, 2**n, SLICES + 1 if n > 12 else 2).astype(int)).tolist()
    for done, longest in enumerate(passes):
        costs[costs > limits[:, None]] = np.inf
        best[0] = costs[0]
        for robot in range(1, k):
            for low, high in zip(edges, edges[1:], strict=False):  # noqa: RUF007
                share_out(costs[robot], best[robot - 1], longest, low, high, best[robot], takes[robot])
                if not scenario.before:
                    yield 0.1 + 0.9 * (done + (robot - 1 + high / 2**n) / (k - 1)) / len(passes)
        least, routes = best[-1, -1], list[list[int]]()
        if scenario.before:
            least, routes = yield from exact_before.search(
                scenario, np.array(paths), best, limits, longest, done / len(passes)
            )
        if least == np.inf:
            raise _impossible(scenario)
        limits = np.minimum(limits, least * (1 + TOLERANCE))

    left = 2**n - 1
    for robot in reversed(range(0 if routes else k)):
        routes.insert(0, _best_order(scenario, robot, int(takes[robot, left])))
        left -= int(takes[robot, left])
    yield Incumbent(price(scenario, routes))


def _impossible(scenario: Scenario) -> NoPlanError:
    faults = []
    try:
        list(ssi(scenario))
    except NoPlanFoundError as failure:
        faults = ["The nearest miss found:", *broken_rules(scenario, failure.routes)[:3]]
    return NoPlanError(" ".join(["No plan keeps every rule: exact has ruled them all out.", *faults]))


def _legs(scenario: Scenario, robot: int, tasks: Sequence[int]) -> np.ndarray:
    """`robot_leg` among the tasks, with a last row from the robot's start and a last column to its end."""
    start, end = scenario.num_tasks + robot, scenario.end_points[robot]
    legs = scenario.distances(
        np.array([*tasks, start])[:, None], [*tasks, start if end == OPEN else end], robot
    )
    legs[:, :-1] += np.where(
        scenario.can_do[robot], scenario.work_times[robot] * scenario.speeds[robot], np.inf
    )[list(tasks)]
    if end == OPEN:
        legs[:, -1] = 0.0
    return legs


def _paths(legs: np.ndarray) -> np.ndarray:
    paths = np.empty((2 ** (len(legs) - 1), len(legs)))
    held_karp(legs, paths)
    return paths


def _best_order(scenario: Scenario, robot: int, chosen: int) -> list[int]:
    tasks = [task for task in range(scenario.num_tasks) if chosen >> task & 1]
    legs = _legs(scenario, robot, tasks)
    paths, route, here, left = _paths(legs), [], len(tasks), 2 ** len(tasks) - 1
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
