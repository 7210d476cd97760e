"""Shorten each finished route by 2-opt and Or-opt. No task changes hands."""

import math

import numpy as np

from scakit.compiled import clock, compilable, compiled, inlined
from scakit.errors import InputError, brief, flag, positive
from scakit.problem import Plan, Scenario, price
from scakit.problem.costs import robot_leg
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

LEGS_PER_CALL = 500_000  # so that the clock is read, and an interrupt answered, within hundredths of a second


def polish(plan: Plan, time_limit: float | None = None) -> Plan:
    """The same allocation, with routes that no reversal and no move of up to three stops can shorten.

    After `time_limit` seconds it returns the routes as they are by then. It honours every rule but `before`.
    A plan that a user's `bid` priced is refused.

    Examples
    --------
    >>> from scakit import Scenario, price
    >>> polish(price(Scenario([(2, 0), (1, 0)], [(0, 0)]), [[0, 1]])).routes
    ((1, 0),)
    """
    if not isinstance(plan, Plan):
        raise InputError(f"polish takes a plan or a result, not {brief(plan)}.")
    if "bid" in dict(getattr(plan, "options", ())) or plan.has_own_costs:
        raise InputError(
            "This plan's costs come from a bid of your own, which shorter routes need not lower. To polish "
            "it by length all the same, drop the bid first: polish(price(plan.scenario, plan.routes))."
        )
    deadline = None if time_limit is None else clock() + positive("time_limit", time_limit)
    polished, stopped = polish_until(plan, deadline)
    if stopped == "interrupted":
        raise KeyboardInterrupt
    return polished


def polish_until(plan: Plan, deadline: float | None) -> tuple[Plan, str]:
    """Polish until `clock()` reaches the deadline, or Ctrl-C. Returns the plan, and `Result.stopped`."""
    scenario, n = plan.scenario, plan.scenario.num_tasks
    wants_polish(True, None, scenario)
    routes = [np.array([n + robot, *route, n + robot]) for robot, route in enumerate(plan.routes)]
    try:
        finished = all(
            _shorten(scenario.travel, robot, stops, deadline) for robot, stops in enumerate(routes)
        )
        stopped = "finished" if finished else "time limit"
    except KeyboardInterrupt:  # it waits for compiled code to return, so no move is half made
        stopped = "interrupted"
    return price(scenario, [stops[1:-1] for stops in routes]), stopped


def _shorten(travel: Travel, robot: int, stops: np.ndarray, deadline: float | None) -> bool:
    size, end, moves = max(1, LEGS_PER_CALL // len(stops)), len(stops) - 1, 1
    while moves:
        moves = 0
        for low in range(1, end, size):
            if deadline is not None and clock() >= deadline:
                return False
            moves += improve(travel, robot, stops, low, min(low + size, end))
    return True


def wants_polish(option: object, bid: object, scenario: Scenario | None = None) -> bool:
    """The option `polish`, checked against the run's `bid` and scenario."""
    if (wanted := flag("polish", option)) and bid is not None:
        raise InputError("polish shortens routes, which need not lower a bid of your own. Leave one out.")
    if wanted and scenario is not None and scenario.before:
        raise InputError(
            "polish cannot honour this scenario's 'before', since it takes each route on its own."
        )
    return wanted


@compiled
def improve(travel: Travel, robot: int, stops: np.ndarray, low: int, high: int) -> int:
    """Try the moves that begin at each of these places. Returns how many helped."""
    moves = 0
    for i in range(low, high):
        moves += two_opt(travel, robot, stops, i)
        for j in range(i, min(i + 3, len(stops) - 1)):
            moves += or_opt(travel, robot, stops, i, j)
    return moves


@compilable
def two_opt(travel: Travel, robot: int, stops: np.ndarray, i: int) -> bool:
    """Reverse stops[i..j] for the first j where that is shorter, in the direction driven."""
    forward = backward = 0.0
    for j in range(i + 1, len(stops) - 1):
        forward += robot_leg(travel, robot, stops[j - 1], stops[j])
        backward += robot_leg(travel, robot, stops[j], stops[j - 1])
        left, first, last, right = stops[i - 1], stops[i], stops[j], stops[j + 1]
        old = robot_leg(travel, robot, left, first) + forward + robot_leg(travel, robot, last, right)
        new = robot_leg(travel, robot, left, last) + backward + robot_leg(travel, robot, first, right)
        if lower(new, old):
            reverse(stops, i, j)
            return True
    return False


@compilable
def or_opt(travel: Travel, robot: int, stops: np.ndarray, i: int, j: int) -> bool:
    """Move stops[i..j], either way round, to the first gap where that is shorter."""
    left, first, last, right = stops[i - 1], stops[i], stops[j], stops[j + 1]
    seams = robot_leg(travel, robot, left, first) + robot_leg(travel, robot, last, right)
    bridge = robot_leg(travel, robot, left, right)
    turning = 0.0  # what the stretch's own legs add when they are driven backwards
    for place in range(i, j):
        here, there = stops[place], stops[place + 1]
        turning += robot_leg(travel, robot, there, here) - robot_leg(travel, robot, here, there)
    for gap in range(len(stops) - 1):
        if i - 1 <= gap <= j:
            continue
        a, b = stops[gap], stops[gap + 1]
        straight = bridge + robot_leg(travel, robot, a, first) + robot_leg(travel, robot, last, b)
        turned = bridge + robot_leg(travel, robot, a, last) + robot_leg(travel, robot, first, b) + turning
        if lower(min(straight, turned), seams + robot_leg(travel, robot, a, b)):
            if straight < math.inf and not lower(turned, straight):
                reverse(stops, i, j)
            low, high = (gap + 1, i - 1) if gap < i else (j + 1, gap)
            reverse(stops, low, high)  # with the next reversal, the run and the stops it passes trade places
            reverse(stops, min(i, low), max(j, high))
            return True
    return False


@inlined
def reverse(stops: np.ndarray, i: int, j: int) -> None:
    while i < j:
        stops[i], stops[j] = stops[j], stops[i]
        i, j = i + 1, j - 1
