"""Where a task may go when some tasks must come before others, and how much time there is for it.

The plan is a graph, with an arc along each leg and one for each `before` pair. It must have no cycle.
"""

# This code runs only where `travel.rules` is not None.
# mypy: disable-error-code="union-attr, arg-type, assignment"

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.reauction.linked_routes import UndoableRoutes, after, at, before, owner
from scakit.compiled import compilable, inlined
from scakit.problem.costs import finish_times, widen, work_time
from scakit.problem.distances import Travel

EARLIER, LATER = 1, 2


class Timing(NamedTuple):
    following: np.ndarray  # a view of the routes' next stops
    finish: np.ndarray  # when each stop is done; 0 for a start
    latest: (
        np.ndarray
    )  # when it must be done for every robot to meet its deadline; for a start, that deadline
    costs: np.ndarray  # the robots' times, with waiting
    cursors: np.ndarray  # scratch: a stop for each robot
    sides: np.ndarray  # EARLIER or LATER for the tasks that must be so, against the one on sale
    stack: np.ndarray  # scratch


def new_timing(routes: UndoableRoutes) -> Timing:
    size, k = len(routes.stops), len(routes.lengths) - 1
    times = np.zeros(size), np.zeros(size), np.zeros(k)
    return Timing(
        routes.stops["next"], *times, np.zeros(k, np.int64), np.zeros(size, np.int8), np.zeros(size, np.int64)
    )


@inlined
def time_plan(travel: Travel, timing: Timing) -> bool:
    """Fill in `finish` and `costs`. Returns False if robots wait for each other in a ring."""
    return finish_times(travel, travel.rules, timing.following, timing.finish, timing.costs, timing.cursors)


@compilable
def mark_sides(travel: Travel, stops: np.ndarray, timing: Timing, task: int) -> None:
    """Mark the tasks from which the graph leads to this freed one, and those to which it leads from there.

    On each route the first kind form a head and the second a tail. The task may go anywhere between them.
    """
    rules, sides, stack = travel.rules, timing.sides, timing.stack
    for point in range(len(sides)):
        sides[point] = 0
    for side in (EARLIER, LATER):
        firsts, arcs = (
            (rules.first_need, rules.needs) if side == EARLIER else (rules.first_enable, rules.enables)
        )
        stack[0], size = task, 1
        while size:
            point, size = stack[size - 1], size - 1
            for arc in range(firsts[point] - 1, firsts[point + 1]):
                if arc >= firsts[point]:
                    other = arcs[arc]
                else:
                    other = before(stops, point) if side == EARLIER else after(stops, point)
                if other < travel.num_tasks and other != point and not sides[other]:
                    sides[other], stack[size], size = side, other, size + 1


@compilable
def latest_times(travel: Travel, stops: np.ndarray, timing: Timing) -> None:
    """Go back from the robots' deadlines, as the critical path method does."""
    n, latest, cursors = travel.num_tasks, timing.latest, timing.cursors
    for task in range(n):
        latest[task] = -math.inf  # not known yet
    for robot in range(len(cursors)):
        cursors[robot] = before(stops, n + robot)
    moved = True
    while moved:
        moved = False
        for robot in range(len(cursors)):
            while cursors[robot] < n:
                stop, due = at(stops, cursors[robot]), due_time(travel, stops, timing, cursors[robot])
                if due == -math.inf:
                    break
                latest[cursors[robot]] = min(due, latest[stop["next"]] - stop["leg"] / travel.speeds[robot])
                cursors[robot], moved = widen(stop["previous"]), True


@inlined
def due_time(travel: Travel, stops: np.ndarray, timing: Timing, task: int) -> float:
    """When the task must be done, so as not to hold up those that wait for it."""
    rules, due = travel.rules, math.inf
    for arc in range(rules.first_enable[task], rules.first_enable[task + 1]):
        other = rules.enables[arc]
        if owner(stops, other) < len(travel.speeds):
            due = min(due, timing.latest[other] - work_time(travel, owner(stops, other), other))
    return due


@inlined
def ready_time(travel: Travel, timing: Timing, task: int) -> float:
    """When the tasks that it needs are done."""
    rules, ready = travel.rules, 0.0
    for arc in range(rules.first_need[task], rules.first_need[task + 1]):
        ready = max(ready, timing.finish[rules.needs[arc]])
    return ready
