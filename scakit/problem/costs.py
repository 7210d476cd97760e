"""What a leg and a route cost a robot, for compiled code. Every rule of a fleet enters here.

A leg is priced as a length, and a route's cost is the sum of its legs over the robot's speed. So time spent
at a task counts as the length that the robot could have driven meanwhile. What breaks a rule costs infinity.

Without rules `travel.rules` is None. Where a function tests an argument for None, numba compiles only the
branch that applies. That is why the rules are handed on as an argument, and why a plain map pays nothing.
"""

import math
from typing import Any

import numpy as np

from scakit.compiled import compiled, inlined
from scakit.problem.distances import FleetRules, Travel, distance, leg

OPEN = -1  # in place of an end point: the robot stays at its last task
NOT_YET = -1.0  # in place of a finish time
# Points may be stored in 32 bits, but are passed in 64: each further type would compile a function again.
widen: Any = np.int64


@inlined
def robot_leg(travel: Travel, robot: int, a: int, b: int) -> float:
    """Driving from stop a to stop b, and the work at b. A stop b that is no task is the robot's end."""
    return _leg(travel, travel.rules, robot, a, b)


@inlined
def _leg(travel: Travel, rules: FleetRules | None, robot: int, a: int, b: int) -> float:
    if rules is None:
        return leg(travel, a, b)
    if b < travel.num_tasks:
        return _distance(travel, rules, robot, a, b) + _work(rules, robot, b) * travel.speeds[robot]
    if a >= travel.num_tasks or rules.ends[robot] == OPEN:  # an idle robot stays where it is
        return 0.0
    return _distance(travel, rules, robot, a, rules.ends[robot])


@inlined
def price_route(travel: Travel, robot: int, route: np.ndarray, count: int) -> float:
    """The robot's cost for route[:count], if it never has to wait."""
    start = travel.num_tasks + robot
    length, here = 0.0, start
    for i in range(count + 1):
        there = route[i] if i < count else start
        length += robot_leg(travel, robot, here, there)
        here = there
    return bounded_cost(travel, robot, length, count)


@inlined
def bounded_cost(travel: Travel, robot: int, length: float, count: int) -> float:
    """The cost of a route of this length and number of tasks, or infinity past one of the robot's limits."""
    return _bounded(travel.rules, robot, length / travel.speeds[robot], count)


@inlined
def _bounded(rules: FleetRules | None, robot: int, cost: float, count: int) -> float:
    if rules is None:
        return cost
    return cost if cost <= rules.max_cost[robot] and count <= rules.max_tasks[robot] else math.inf


@inlined
def robot_distance(travel: Travel, robot: int, a: int, b: int) -> float:
    """The distance from point a to another point b, on the robot's own matrix or terrain."""
    return _distance(travel, travel.rules, robot, a, b)


@inlined
def _distance(travel: Travel, rules: FleetRules | None, robot: int, a: int, b: int) -> float:
    if rules is None:
        return distance(travel, a, b)
    if len(travel.matrix):
        return rules.tables[np.uint64(rules.layers[robot]), np.uint64(a), np.uint64(b)]
    return distance(travel, a, b)


@inlined
def first_rank_row(travel: Travel, robot: int) -> int:
    """Where the robot's own table begins in `travel.ranks`."""
    return _layer(travel.rules, robot) * len(travel.matrix)


@inlined
def _layer(rules: FleetRules | None, robot: int) -> int:
    if rules is None:
        return 0
    return rules.layers[robot]


@inlined
def work_time(travel: Travel, robot: int, task: int) -> float:
    """The robot's service time at a task, or infinity if it may not do it or cannot get there."""
    return _work(travel.rules, robot, task)


@inlined
def _work(rules: FleetRules | None, robot: int, task: int) -> float:
    if rules is None:
        return 0.0
    return rules.work[np.uint64(min(robot, len(rules.work) - 1)), np.uint64(task)]


@inlined
def cost_limit(travel: Travel, robot: int) -> float:
    """The robot's `max_cost`, with an allowance for rounding, or infinity."""
    return _limits(travel, travel.rules, robot)[0]


@inlined
def task_limit(travel: Travel, robot: int) -> int:
    """The robot's `max_tasks`, or the number of tasks."""
    return _limits(travel, travel.rules, robot)[1]


@inlined
def _limits(travel: Travel, rules: FleetRules | None, robot: int) -> Any:
    if rules is None:
        return math.inf, travel.num_tasks
    return rules.max_cost[robot], rules.max_tasks[robot]


@compiled
def finish_times(
    travel: Travel,
    rules: FleetRules,
    following: np.ndarray,
    finish: np.ndarray,
    costs: np.ndarray,
    stops: np.ndarray,
) -> bool:
    """Drive all routes at once, each robot waiting for the tasks that its next one needs.

    following[point] is the next stop, and one that is no task ends the route. Fills in finish[task] and
    costs[robot], whatever the limits. Nobody waits for a task that is on no route. Returns False if robots
    wait for each other in a ring; stops[robot] is then the last stop that each got to.
    """
    n, left = travel.num_tasks, 0
    for task in range(n):
        finish[task] = 0.0
    for robot in range(len(stops)):
        stops[robot], costs[robot], task = n + robot, 0.0, widen(following[n + robot])
        while task < n:
            finish[task], task, left = NOT_YET, widen(following[task]), left + 1
    while left:
        left_before = left
        for robot in range(len(stops)):
            while following[stops[robot]] < n:
                task = widen(following[stops[robot]])
                start = (
                    costs[robot] + robot_distance(travel, robot, stops[robot], task) / travel.speeds[robot]
                )
                need = rules.first_need[task]
                while need < rules.first_need[task + 1] and finish[rules.needs[need]] != NOT_YET:
                    start, need = max(start, finish[rules.needs[need]]), need + 1
                if need < rules.first_need[task + 1]:
                    break
                costs[robot] = finish[task] = start + work_time(travel, robot, task)
                stops[robot], left = task, left - 1
        if left == left_before:
            return False
    for robot in range(len(stops)):
        costs[robot] += robot_leg(travel, robot, stops[robot], n + robot) / travel.speeds[robot]
    return True
