"""Shorten each finished route by 2-opt and Or-opt. No task changes hands."""

import numpy as np

from scakit.compiled import compilable, compiled, inlined
from scakit.errors import InputError, brief, flag
from scakit.problem import Plan, price
from scakit.problem.distances import Travel, leg
from scakit.problem.prim import lower


def polish(plan: Plan) -> Plan:
    """The same allocation, with routes that no reversal and no move of up to three stops can shorten."""
    if not isinstance(plan, Plan):
        raise InputError(f"polish takes a plan or a result, not {brief(plan)}.")
    scenario, routes = plan.scenario, []
    for robot, route in enumerate(plan.routes):
        stops = np.array([scenario.num_tasks + robot, *route, scenario.num_tasks + robot])
        slices = [(i, min(i + 100, len(route) + 1)) for i in range(1, len(route) + 1, 100)]  # for interrupts
        while sum(improve(scenario.travel, stops, low, high) for low, high in slices):
            pass
        routes.append(stops[1:-1])
    return price(scenario, routes)


def wants_polish(option: object, bid: object) -> bool:
    """The option `polish`, checked against the run's `bid`."""
    if (wanted := flag("polish", option)) and bid is not None:
        raise InputError("polish shortens routes, which need not lower a bid of your own. Leave one out.")
    return wanted


@compiled
def improve(travel: Travel, stops: np.ndarray, low: int, high: int) -> int:
    """Try the moves that begin at each of these places. Returns how many helped."""
    moves = 0
    for i in range(low, high):
        moves += two_opt(travel, stops, i)
        for j in range(i, min(i + 3, len(stops) - 1)):
            moves += or_opt(travel, stops, i, j)
    return moves


@compilable
def two_opt(travel: Travel, stops: np.ndarray, i: int) -> bool:
    """Reverse stops[i..j] for the first j where that is shorter, in the direction driven."""
    forward = backward = 0.0
    for j in range(i + 1, len(stops) - 1):
        forward += leg(travel, stops[j - 1], stops[j])
        backward += leg(travel, stops[j], stops[j - 1])
        old = leg(travel, stops[i - 1], stops[i]) + forward + leg(travel, stops[j], stops[j + 1])
        new = leg(travel, stops[i - 1], stops[j]) + backward + leg(travel, stops[i], stops[j + 1])
        if lower(new, old):
            reverse(stops, i, j)
            return True
    return False


@compilable
def or_opt(travel: Travel, stops: np.ndarray, i: int, j: int) -> bool:
    """Move stops[i..j], either way round, to the first gap where that is shorter."""
    forward = leg(travel, stops[i - 1], stops[i]) + leg(travel, stops[j], stops[j + 1])
    bridge, turning = leg(travel, stops[i - 1], stops[j + 1]), 0.0
    for m in range(i, j):
        turning += leg(travel, stops[m + 1], stops[m]) - leg(travel, stops[m], stops[m + 1])
    for gap in range(len(stops) - 1):
        if i - 1 <= gap <= j:
            continue
        a, b = stops[gap], stops[gap + 1]
        straight = bridge + leg(travel, a, stops[i]) + leg(travel, stops[j], b)
        turned = bridge + leg(travel, a, stops[j]) + leg(travel, stops[i], b) + turning
        if lower(min(straight, turned), forward + leg(travel, a, b)):
            if not lower(turned, straight):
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
