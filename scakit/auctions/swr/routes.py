"""Routes as linked lists, and the one edit that `swr` makes: a stretch takes the place of another.

Each route is a ring through its robot's point, which stands for both the start and the end.
"""

from typing import NamedTuple

import numpy as np

from scakit.compiled import compilable, inlined
from scakit.problem.costs import robot_distance, robot_leg, widen
from scakit.problem.distances import Travel
from scakit.problem.plan import Routes
from scakit.problem.rules.timetable import next_stops

FORWARD, BACKWARD, ROBOT, UNSAVED = range(4)  # the columns of `stops`; the first two are the directions
MOST_REVERSED = 150  # tasks, so that a step costs no more on a longer route


class LinkedRoutes(NamedTuple):
    stops: np.ndarray  # for each point: its two neighbours, its robot, and whether it is in `unsaved`
    lengths: np.ndarray  # of the leg that leaves each point
    unsaved: np.ndarray  # a count, then the points that have changed since the best plan was saved


class Stretch(NamedTuple):
    """behind [first .. last] beyond, read in `direction`. With no tasks it is the leg behind - beyond."""

    behind: int
    first: int
    last: int
    beyond: int
    direction: int
    robot: int
    size: int
    length: float  # from first to last


def link_routes(routes: Routes, num_tasks: int) -> LinkedRoutes:
    """A plan's routes as linked lists, with the lengths still to be measured."""
    following, size = next_stops(routes, num_tasks), num_tasks + len(routes)
    stops = np.zeros((size, 4), np.uint32)
    stops[:, FORWARD], stops[following, BACKWARD] = following, np.arange(size)
    for robot, route in enumerate(routes):
        stops[[num_tasks + robot, *route], ROBOT] = robot
    return LinkedRoutes(stops, np.zeros(size), np.zeros(size + 1, np.uint32))


@inlined
def neighbour(routes: LinkedRoutes, point: int, direction: int) -> int:
    return widen(routes.stops[np.uint64(point), np.uint64(direction)])


@inlined
def owner(routes: LinkedRoutes, point: int) -> int:
    return widen(routes.stops[np.uint64(point), ROBOT])


@inlined
def old_length(routes: LinkedRoutes, a: int, b: int, direction: int) -> float:
    """The length of the leg between a and b, its neighbour in that direction."""
    return routes.lengths[np.uint64(a if direction == FORWARD else b)]


@inlined
def new_length(travel: Travel, robot: int, a: int, b: int, direction: int) -> float:
    """The same, if b were to become a's neighbour. Work is left out: it must not turn round with a leg."""
    here, there = (a, b) if direction == FORWARD else (b, a)
    if there < travel.num_tasks:
        return robot_distance(travel, robot, here, there)
    return robot_leg(travel, robot, here, there)


@inlined
def turned(s: Stretch) -> Stretch:
    """The same stretch, read from its other end."""
    return Stretch(s.beyond, s.last, s.first, s.behind, 1 - s.direction, s.robot, s.size, s.length)


@inlined
def other_way_round(s: Stretch) -> Stretch:
    """Between the same two legs, if the second comes first on the route."""
    return Stretch(s.last, s.beyond, s.behind, s.first, s.direction, s.robot, s.size, s.length)


@inlined
def located(routes: LinkedRoutes, s: Stretch, num_tasks: int, longest: int) -> Stretch:
    """The stretch between two legs of a route, found by walking on from both. Its size is 0 if too long."""
    i, j = s.first, s.beyond
    for _ in range(longest):
        if i == s.last:
            return s
        if j == s.behind and j < num_tasks:
            return other_way_round(s)
        i = neighbour(routes, i, s.direction) if i < num_tasks else i
        j = neighbour(routes, j, s.direction) if j < num_tasks else j
    return Stretch(s.behind, s.first, s.last, s.beyond, s.direction, s.robot, 0, 0.0)


@compilable
def put(travel: Travel, routes: LinkedRoutes, moving: Stretch, place: Stretch) -> None:
    """Link `moving` in where `place` is, first task to `place.behind`."""
    a, b = place.behind, moving.first if moving.size else place.beyond
    inside = moving.size > 0
    while True:
        onward = neighbour(routes, b, moving.direction)  # read before it is overwritten
        leaving = a if place.direction == FORWARD else b
        routes.stops[a, place.direction], routes.stops[b, 1 - place.direction] = b, a
        routes.stops[b, ROBOT] = place.robot
        routes.lengths[leaving] = new_length(travel, place.robot, a, b, place.direction)
        if not routes.stops[leaving, UNSAVED]:
            routes.stops[leaving, UNSAVED] = True
            routes.unsaved[0] += 1
            routes.unsaved[routes.unsaved[0]] = leaving
        if not inside:
            return
        inside = b != moving.last
        a, b = b, onward if inside else place.beyond


@compilable
def save(routes: LinkedRoutes, best: np.ndarray) -> None:
    """Copy each point's next stop to `best`, which takes only those that have changed."""
    for i in range(routes.unsaved[0]):
        point = routes.unsaved[i + 1]
        best[point], routes.stops[point, UNSAVED] = routes.stops[point, FORWARD], False
    routes.unsaved[0] = 0


@compilable
def copy_routes(routes: LinkedRoutes, copy: LinkedRoutes) -> None:
    """A copy on which to try a move out."""
    for point in range(len(routes.stops)):
        for column in range(UNSAVED):
            copy.stops[point, column] = routes.stops[point, column]
        copy.stops[point, UNSAVED] = True  # so that it lists none
