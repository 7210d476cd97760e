"""A fleet's rules in the field: what a robot can still take on, and what its finished work has used up."""

import math
from collections.abc import Sequence

import numpy as np

from scakit.errors import InputError
from scakit.problem import Scenario, growth
from scakit.problem.costs import OPEN
from scakit.problem.plan import Bid, Routes, route_cost
from scakit.problem.prim import quote
from scakit.problem.rules.timetable import timetable


def refuse_before(scenario: Scenario, what: str) -> None:
    """With `before`, a trade within one group of robots could delay, or deadlock, robots outside it."""
    if isinstance(scenario, Scenario) and "before" in scenario.rules:
        raise InputError(
            f"{what} cannot honour this scenario's 'before', since robots that wait for each other may be "
            "out of touch. Plan it with solve."
        )


def offer(
    scenario: Scenario, robot: int, route: Sequence[int], task: int, bid: Bid | None, prim: bool
) -> tuple[tuple[int, ...], float]:
    """The robot's route with one more task, and its cost, which is infinite if it breaks a rule.

    It is the Prim route if `prim` asks for that and the rules allow it, and else the cheapest insertion.
    """
    if not scenario.can_do[robot, task]:
        return (), math.inf
    if prim:
        longer, cost = quote(scenario, robot, [*route, task])
        if cost < math.inf:
            return longer, route_cost(scenario, robot, longer, bid) if bid else cost
    end = scenario.end_points[robot]
    stops = np.array([scenario.num_tasks + robot, *route])
    onward = np.array([*route] if end == OPEN or not route else [*route, end], np.int64)
    detours, legs = scenario.distances(stops, task, robot).copy(), slice(len(onward))
    detours[legs] += scenario.distances(task, onward, robot) - scenario.distances(stops[legs], onward, robot)
    place = int(detours.argmin())
    longer = (*route[:place], task, *route[place:])
    return longer, route_cost(scenario, robot, longer, bid)


def after_work(scenario: Scenario, done: Routes) -> Scenario:
    """The scenario once each robot has done these tasks: it stands at the last, with less left of its limits.

    A closed route is still priced from its base, unless a range has to cover the real way back.
    """
    n, robots = scenario.num_tasks, np.arange(scenario.num_robots)
    last = {robot: route[-1] for robot, route in enumerate(done) if route}
    if scenario.max_tasks:
        caps = zip(scenario.max_tasks, done, strict=True)
        scenario = scenario.replace(max_tasks=[cap and cap - len(route) for cap, route in caps])
    if scenario.max_cost:
        ranges = list(scenario.max_cost)
        for robot in last:
            if limit := ranges[robot]:
                ranges[robot] = max(
                    0.0, limit - timetable(scenario, robot, done[robot]).finish[len(done[robot]) - 1]
                )
        scenario = scenario.replace(max_cost=ranges)
    if scenario.closed and (scenario.max_cost or scenario.ends):
        ends = scenario.end_points
        matrix = scenario.matrix_over(np.append(np.arange(n + len(robots)), ends), robots)
        scenario = scenario.replace(ends=scenario.places[ends], matrix=matrix)
    elif scenario.closed:
        return scenario
    return growth.with_robots_at(scenario, last)
