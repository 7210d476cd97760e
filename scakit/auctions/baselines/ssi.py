"""The sequential single-item auction (Koenig and others, 2006), with cheapest-insertion bids."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from scakit.auctions.baselines.feasible import repair
from scakit.auctions.baselines.ssi_before import UNSOLD, sell_in_turn
from scakit.auctions.result import Incumbent
from scakit.compiled import clock, compilable, compiled
from scakit.problem import BrokenRuleError, Plan, Scenario, price
from scakit.problem.costs import bounded_cost, robot_leg, work_time
from scakit.problem.distances import Travel
from scakit.problem.plan import follow
from scakit.problem.prim import lower


def ssi(scenario: Scenario) -> Iterator[float | Incumbent]:
    """Each round every robot bids on every open task, and the lowest bid of all wins.

    For min-sum a robot bids what the task would add to its cost; for min-max, its whole cost with the task.
    No robot bids for what would break a rule. If tasks are left that nobody bids for, `repair` places them.
    """
    n, k = scenario.num_tasks, scenario.num_robots
    following = _empty_routes(scenario)
    yield from _rounds(scenario, following)
    plan = _finished(scenario, following, math.inf)
    # Each round: a call to every robot, its best bid back, and the award. Only the winner bids anew.
    yield Incumbent(plan, steps=n, cycles=n, bids=k * n + n * (n - 1) // 2, messages=(2 * k + 1) * n)


def ssi_plan(scenario: Scenario, deadline: float) -> Plan | None:
    """The plan of `ssi`, or None if its auction is not over by the deadline."""
    following = _empty_routes(scenario)
    for _ in _rounds(scenario, following):
        if clock() >= deadline and UNSOLD in following:
            return None
    return _finished(scenario, following, deadline)


def _empty_routes(scenario: Scenario) -> np.ndarray:
    """Each stop's next one. A route ends at its own start."""
    n, k = scenario.num_tasks, scenario.num_robots
    return np.append(np.full(n, UNSOLD), n + np.arange(k))


def _rounds(scenario: Scenario, following: np.ndarray) -> Iterator[float]:
    return sell_in_turn(scenario, following) if scenario.before else _sell_all(scenario, following)


def _finished(scenario: Scenario, following: np.ndarray, deadline: float) -> Plan:
    routes = follow(following, scenario.num_tasks)
    if UNSOLD not in following:
        with contextlib.suppress(BrokenRuleError):  # over a range by rounding alone
            return price(scenario, routes)
    return repair(scenario, routes, deadline=deadline)


def _sell_all(scenario: Scenario, following: np.ndarray) -> Iterator[float]:
    n, k = scenario.num_tasks, scenario.num_robots
    lengths, added, after = np.zeros(k), np.full((k, n), np.inf), np.repeat(n + np.arange(k), n).reshape(k, n)
    winners, counts = np.arange(k), np.zeros(k, np.int64)
    for sold in range(n):
        winners = np.array([sell_one(scenario.travel, winners, following, lengths, counts, added, after)])
        if winners[0] < 0:
            return
        yield sold / n


@compiled
def sell_one(
    travel: Travel,
    changed: np.ndarray,
    following: np.ndarray,
    lengths: np.ndarray,
    counts: np.ndarray,
    added: np.ndarray,
    after: np.ndarray,
) -> int:
    """One round. added[robot, task] is the least length that a task adds, just after[robot, task].

    Returns the winner, or -1 if nobody bids.
    """
    winner, lot, lowest = -1, -1, math.inf
    for task in range(travel.num_tasks):
        if following[task] == UNSOLD:
            for robot in changed:
                if added[robot, task] == math.inf:  # no bid yet, or its leg is gone: go over the whole route
                    start = travel.num_tasks + robot
                    offer(travel, robot, following, start, start, task, added[robot], after[robot])
            for robot in range(len(lengths)):
                length = lengths[robot] + added[robot, task]
                bid = (length if travel.minmax else added[robot, task]) / travel.speeds[robot]
                leads = lot < 0 or lower(bid, lowest)
                if leads and bounded_cost(travel, robot, length, counts[robot] + 1) < math.inf:
                    winner, lot, lowest = robot, task, bid
    if lot < 0:
        return -1
    stop = after[winner, lot]
    following[lot], following[stop] = following[stop], lot
    lengths[winner] += added[winner, lot]
    counts[winner] += 1
    for task in range(travel.num_tasks):
        if after[winner, task] == stop:
            added[winner, task] = math.inf
        elif following[task] == UNSOLD:
            offer(travel, winner, following, stop, following[lot], task, added[winner], after[winner])
    return winner


@compilable
def offer(
    travel: Travel,
    robot: int,
    following: np.ndarray,
    stop: int,
    end: int,
    task: int,
    added: np.ndarray,
    after: np.ndarray,
) -> None:
    """Try the task on each leg from `stop` to `end`."""
    if work_time(travel, robot, task) == math.inf:
        return
    while True:
        around = robot_leg(travel, robot, stop, task) + robot_leg(travel, robot, task, following[stop])
        direct = robot_leg(travel, robot, stop, following[stop])
        detour = around - direct if lower(direct, around) or lower(around, direct) else 0.0  # not noise
        if around < math.inf and (added[task] == math.inf or lower(detour, added[task])):
            added[task], after[task] = detour, stop
        stop = following[stop]
        if stop == end:
            return
