"""The local search of `ga`. Each move lets two stretches trade places, so that a task meets a near stop."""

import math
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.baselines.genetic_routes import Routes, leg, measure, route_length
from scakit.compiled import clock, compilable, compiled, inlined
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.prim import lower

REST = 2**30  # as a number of tasks: all up to that end of the route
MOVE_FIELDS = [
    ("given", np.int64),  # how many tasks go to the near stop, the task itself included
    ("taken", np.int64),  # how many tasks beside that stop come back in exchange
    ("turned", np.bool_),  # whether both stretches are turned round
    ("behind", np.bool_),  # whether the task lands behind the stop, or ahead of it
]
MOVES = np.array(
    [
        # Move the task, or swap it with another.
        (1, 0, False, True),
        (1, 0, False, False),
        (1, 1, False, True),
        (1, 1, False, False),
        # Move two or three tasks.
        (2, 0, False, True),
        (2, 0, False, False),
        (2, 0, True, True),
        (2, 0, True, False),
        (3, 0, False, True),
        (3, 0, False, False),
        (3, 0, True, True),
        (3, 0, True, False),
        # Swap two tasks for one or two.
        (2, 1, False, True),
        (2, 2, False, True),
        # Trade the ends of two routes. Within one route, the last two are 2-opt.
        (REST, REST, False, True),
        (REST, REST, False, False),
        (REST, REST, True, True),
        (REST, REST, True, False),
    ],
    dtype=np.dtype(MOVE_FIELDS, align=True),
)
# Under min-max few moves touch the longest route, so the search lowers the sum of speed * cost^(2^s) for
# each s here in turn. Each is closer to the maximum than the one before.
SQUARINGS = (2, 5)
MAX_SWEEPS = 100  # rounding in a matrix with huge entries could otherwise keep a search going
TASKS_PER_CALL = 200  # between readings of the clock: on a large map, one search takes seconds


class Stretch(NamedTuple):
    """The places of a route from `first` up to, but not including, `end`. If empty, it marks a gap."""

    robot: int
    first: int
    end: int


class Goal(NamedTuple):
    """The sum that the search lowers: see SQUARINGS."""

    squarings: int
    scale: float  # the cost of the longest route, which keeps the powers near 1


def local_search(
    travel: Travel, routes: Routes, near: np.ndarray, order: np.ndarray, deadline: float = math.inf
) -> int:
    """Make moves round the unsettled tasks until none helps, or time is up. Returns the routes it priced."""
    batches = [order[first : first + TASKS_PER_CALL] for first in range(0, len(order), TASKS_PER_CALL)]
    priced = 0
    for phase, squarings in enumerate(SQUARINGS if travel.minmax else [0]):
        longest, scale = longest_route(travel, routes)
        if phase > 0:
            routes.unsettled[routes.stops[longest, 1 : routes.ends[longest]]] = True
        if scale == 0:
            continue
        for _ in range(MAX_SWEEPS):
            before = priced
            for tasks in batches:
                if clock() >= deadline:
                    return priced
                priced += settle(travel, routes, near, tasks, Goal(squarings, scale))
            if priced == before:
                break
    return priced


@compiled
def longest_route(travel: Travel, routes: Routes) -> tuple[int, float]:
    """The robot with the highest cost, and that cost."""
    longest, highest = 0, 0.0
    for robot in range(len(travel.speeds)):
        cost = route_length(routes, robot) / travel.speeds[robot]
        if lower(highest, cost):
            longest, highest = robot, cost
    return longest, highest


@compiled
def settle(travel: Travel, routes: Routes, near: np.ndarray, tasks: np.ndarray, goal: Goal) -> int:
    """Try the moves of each of these tasks that is unsettled. Returns how many routes it priced."""
    priced = 0
    for task in tasks:
        if routes.unsettled[task]:
            routes.unsettled[task] = False
            for stop in near[task]:
                priced += try_moves(travel, routes, task, stop, goal)
    return priced


@compilable
def try_moves(travel: Travel, routes: Routes, task: int, stop: int, goal: Goal) -> int:
    """Make the first move that brings a task next to a stop and helps. Returns how many routes it priced."""
    giver, task_place = routes.robot[task], routes.place[task]
    taker, stop_place = routes.robot[stop], routes.place[stop]
    giver_length, taker_length = route_length(routes, giver), route_length(routes, taker)
    old = burden(travel, giver, giver_length, goal) + burden(travel, taker, taker_length, goal)
    priced = 0
    for number in range(len(MOVES)):
        move = MOVES[number]
        if stop_place == 0 and not move["behind"]:
            continue  # nothing goes ahead of a start
        given = stretch_with(routes, giver, task_place, move)
        taken = stretch_beside(routes, taker, stop_place, move)
        turned = move["turned"]
        if giver != taker:
            new_giver = giver_length + change(travel, routes, given, taken, turned)
            new_taker = taker_length + change(travel, routes, taken, given, turned)
            helps = lower(
                burden(travel, giver, new_giver, goal) + burden(travel, taker, new_taker, goal), old
            )
            priced += 2
        elif move["given"] == REST and turned and move["behind"] == (stop_place < task_place):  # 2-opt
            if move["behind"]:
                given = taken = Stretch(giver, stop_place + 1, task_place + 1)
            else:
                given = taken = Stretch(giver, task_place, stop_place)
            helps = lower(giver_length + change(travel, routes, given, given, turned), giver_length)
            priced += 1
        elif move["given"] != REST and (given.end < taken.first or taken.end < given.first):  # no shared leg
            added = change(travel, routes, given, taken, turned) + change(
                travel, routes, taken, given, turned
            )
            helps = lower(giver_length + added, giver_length)
            priced += 1
        else:
            continue
        if helps:
            exchange(travel, routes, given, taken, turned)
            break
    return priced


@inlined
def stretch_with(routes: Routes, robot: int, place: int, move: Any) -> Stretch:
    """The tasks that a move gives away. The one at `place` is at the end that will touch the stop."""
    if move["behind"] != move["turned"]:
        return Stretch(robot, place, min(place + move["given"], routes.ends[robot]))
    return Stretch(robot, max(place + 1 - move["given"], 1), place + 1)


@inlined
def stretch_beside(routes: Routes, robot: int, place: int, move: Any) -> Stretch:
    """The tasks that a move takes from behind, or from ahead of, the stop at `place`."""
    if move["behind"]:
        return Stretch(robot, place + 1, min(place + 1 + move["taken"], routes.ends[robot]))
    return Stretch(robot, max(place - move["taken"], 1), place)


@inlined
def burden(travel: Travel, robot: int, length: float, goal: Goal) -> float:
    """A route's term in the sum that the search lowers."""
    cost = length / (travel.speeds[robot] * goal.scale)
    for _ in range(goal.squarings):
        cost *= cost
    return cost * travel.speeds[robot] if goal.squarings else cost


@inlined
def change(travel: Travel, routes: Routes, old: Stretch, new: Stretch, turned: bool) -> float:
    """How much longer the route of `old` gets if `new` takes its place."""
    robot = old.robot
    left, right = routes.stops[robot, old.first - 1], routes.stops[robot, old.end]
    old_length = routes.ahead[robot, old.end] - routes.ahead[robot, old.first - 1]
    if new.first == new.end:
        return leg(travel, robot, left, right) - old_length
    head, tail = routes.stops[new.robot, new.first], routes.stops[new.robot, new.end - 1]
    if turned:
        head, tail = tail, head
    between = inner_length(travel, travel.rules, routes, robot, new, turned)
    return leg(travel, robot, left, head) + between + leg(travel, robot, tail, right) - old_length


@inlined
def inner_length(
    travel: Travel, rules: FleetRules | None, routes: Routes, robot: int, stretch: Stretch, turned: bool
) -> float:
    """The length, for this robot, of the legs within a stretch of any route."""
    owner, first, last = stretch.robot, stretch.first, stretch.end - 1
    if rules is not None and robot != owner:  # another robot may travel and work differently
        length = 0.0
        for place in range(first, last):
            here, there = routes.stops[owner, place], routes.stops[owner, place + 1]
            length += leg(travel, robot, there, here) if turned else leg(travel, robot, here, there)
        return length
    if turned:
        return routes.back[owner, last] - routes.back[owner, first]
    return routes.ahead[owner, last] - routes.ahead[owner, first]


@compilable
def exchange(travel: Travel, routes: Routes, one: Stretch, other: Stretch, turned: bool) -> None:
    """Let two stretches trade places. A stretch that is exchanged with itself is just turned round."""
    same_route = one.robot == other.robot
    if same_route and one.first < other.first:  # the later one first, so that the earlier keeps its places
        one, other = other, one
    from_one, from_other = routes.spare[0, : one.end - one.first], routes.spare[1, : other.end - other.first]
    copy_out(routes, one, turned, from_one)
    copy_out(routes, other, turned, from_other)
    replace(travel, routes, one, from_other)
    if not (same_route and one.first == other.first):
        replace(travel, routes, other, from_one)


@compilable
def copy_out(routes: Routes, stretch: Stretch, turned: bool, tasks: np.ndarray) -> None:
    """Fill in a stretch's `tasks`, in their new order. The stops at its two seams become unsettled."""
    stops, first, end = routes.stops[stretch.robot], stretch.first, stretch.end
    for place in (first - 1, first, end - 1, end):
        routes.unsettled[stops[place]] = True
    for i in range(end - first):
        tasks[i] = stops[end - 1 - i] if turned else stops[first + i]


@compilable
def replace(travel: Travel, routes: Routes, old: Stretch, tasks: np.ndarray) -> None:
    """Put these tasks in the place of a stretch, and shift the rest of the route to fit."""
    stops, route_end = routes.stops[old.robot], routes.ends[old.robot]
    shift = len(tasks) - (old.end - old.first)
    if shift > 0:  # from the far end, so that no stop is overwritten before it has moved
        for place in range(route_end, old.end - 1, -1):
            stops[place + shift] = stops[place]
    else:
        for place in range(old.end, route_end + 1):
            stops[place + shift] = stops[place]
    for i in range(len(tasks)):
        stops[old.first + i] = tasks[i]
    routes.ends[old.robot] += shift
    measure(travel, routes, old.robot, old.first)
