"""When each robot arrives, starts work and finishes: the whole-array twin of `problem.costs`."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scakit.errors import InputError
from scakit.problem.costs import NOT_YET, OPEN, finish_times
from scakit.problem.frozen import sealed
from scakit.problem.scenario import Scenario

Route = Sequence[int] | np.ndarray


class BrokenRuleError(InputError):
    """A plan breaks one of its scenario's rules. The message names it."""


class Timetable(NamedTuple):
    """A robot's times at each of its tasks and then, if its route has one, at its end."""

    arrival: np.ndarray
    start: np.ndarray  # later than the arrival if it has to wait
    finish: np.ndarray

    @property
    def cost(self) -> float:
        """When the robot is done."""
        return float(self.finish[-1]) if len(self.finish) else 0.0


def stops_of(scenario: Scenario, robot: int, route: Route) -> np.ndarray:
    """The points that a robot visits, from its start to its end. An idle robot stays where it is."""
    end = scenario.end_points[robot]
    return np.array([scenario.num_tasks + robot, *route, *([end] if end != OPEN and len(route) else [])])


def next_stops(routes: Sequence[Route], num_tasks: int) -> np.ndarray:
    """Each point's next stop, where a route leads back to its start. `plan.follow` gives the routes again."""
    following = np.full(num_tasks + len(routes), num_tasks, np.int64)
    for start, route in enumerate(routes, num_tasks):
        following[[start, *route]] = [*route, start]
    return following


def timetable(scenario: Scenario, robot: int, route: Route, ready: np.ndarray | None = None) -> Timetable:
    """The times of one route. ready[task] is when a task may begin; without it nobody waits."""
    stops, speed = stops_of(scenario, robot, route), scenario.speeds[robot]
    driven = scenario.distances(stops[:-1], stops[1:], robot)
    if not scenario.rules:
        times = sealed(np.cumsum(driven) / speed)
        return Timetable(times, times, times)
    tasks, work, earliest = stops[1 : len(route) + 1], np.zeros(len(driven)), np.zeros(len(driven))
    work[: len(tasks)] = scenario.work_times[robot, tasks]
    finish = np.cumsum(driven + work * speed) / speed  # summed exactly as `price_route` does
    if ready is not None and np.isfinite(finish).all():
        earliest[: len(tasks)] = ready[tasks]
        finish += np.maximum.accumulate(np.maximum(earliest + work - finish, 0))  # the waiting so far
    arrival = np.minimum(np.append(0.0, finish)[:-1] + driven / speed, finish)
    start = np.minimum(np.maximum(arrival, earliest), finish)
    return Timetable(sealed(arrival), sealed(start), sealed(finish))


def timetables(scenario: Scenario, routes: Sequence[Route]) -> list[Timetable]:
    """The times of all routes, with waiting."""
    ready = _ready_times(scenario, routes) if scenario.before else None
    return [timetable(scenario, robot, route, ready) for robot, route in enumerate(routes)]


def _ready_times(scenario: Scenario, routes: Sequence[Route]) -> np.ndarray:
    n, k, travel = scenario.num_tasks, scenario.num_robots, scenario.travel
    assert travel.rules is not None
    following, finish, stops = next_stops(routes, n), np.empty(n), np.empty(k, np.int64)
    if not finish_times(travel, travel.rules, following, finish, np.empty(k), stops):
        raise BrokenRuleError(_ring(scenario, routes, finish))
    first, then = np.array(scenario.before).T
    ready = np.zeros(n)
    np.maximum.at(ready, then, finish[first])
    return ready


def _ring(scenario: Scenario, routes: Sequence[Route], finish: np.ndarray) -> str:
    """Follow who waits for whom until a robot comes up again."""
    owners = {task: robot for robot, route in enumerate(routes) for task in route}
    awaited = {then: first for first, then in scenario.before if finish[first] == NOT_YET}
    tasks, robots = scenario.task_labels, scenario.robot_labels
    robot, waits = owners[int(np.argmax(finish == NOT_YET))], dict[int, int]()
    while robot not in waits:
        waits[robot] = next(task for task in routes[robot] if finish[task] == NOT_YET)
        robot = owners[awaited[waits[robot]]]
    ring = list(waits.items())[list(waits).index(robot) :]
    if len(ring) == 1:
        then, first = tasks[waits[robot]], tasks[awaited[waits[robot]]]
        return f"{first!r} must be finished before {then!r} begins, but {robots[robot]!r} visits it later."
    links = (f"{robots[r]!r} waits at {tasks[task]!r} for {tasks[awaited[task]]!r}" for r, task in ring)
    return f"The robots wait for each other in a ring, so `before` cannot be kept: {'; '.join(links)}."


def workable_order(scenario: Scenario, routes: Sequence[Route]) -> list[int]:
    """All tasks of the routes, each after those that it needs.

    The order agrees with the routes if they have no ring. Where all robots would be stuck, the ready task
    that is nearest the front of its route is brought forward.
    """
    place = {task: (i, robot) for robot, route in enumerate(routes) for i, task in enumerate(route)}
    missing, enables = dict.fromkeys(place, 0), {task: list[int]() for task in place}
    for first, then in scenario.before:
        if first in place and then in place:
            missing[then] += 1
            enables[first].append(then)
    ready = sorted((i > 0, i, task) for task, (i, _) in place.items() if not missing[task])
    heads, done = [0] * len(routes), dict[int, None]()
    while ready:
        if (task := heapq.heappop(ready)[-1]) in done:
            continue
        done[task], robot = None, place[task][1]
        route = routes[robot]
        while heads[robot] < len(route) and route[heads[robot]] in done:
            heads[robot] += 1
        for then in enables[task]:
            missing[then] -= 1
        for other in (*enables[task], *route[heads[robot] : heads[robot] + 1]):
            if not missing[other]:
                i, owner = place[other]
                heapq.heappush(ready, (i != heads[owner], i, other))
    return list(done)
