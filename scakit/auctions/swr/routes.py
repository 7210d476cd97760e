"""Routes as linked lists, and the one edit that `swr` makes: a stretch takes the place of another.

Each route is a ring through its robot's point, which stands for both the start and the end.
"""

from typing import Any, NamedTuple

import numpy as np

from scakit.compiled import compilable, inlined
from scakit.problem.costs import robot_distance, robot_leg
from scakit.problem.distances import Travel
from scakit.problem.plan import Routes

FORWARD, BACKWARD, ROBOT, UNSAVED = range(4)  # the columns of `stops`; the first two are the directions
MOST_REVERSED = 150  # tasks, so that a step costs no more on a longer route
widen: Any = np.int64  # points are stored unsigned, which spares the test for Python's negative indices


class Links(NamedTuple):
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


def lay_out(routes: Routes, num_tasks: int) -> Links:
    """The links of a plan, with the lengths still to be measured."""
    here = np.array([point for robot, route in enumerate(routes) for point in (num_tasks + robot, *route)])
    there = np.array([point for robot, route in enumerate(routes) for point in (*route, num_tasks + robot)])
    size, stops = len(here), np.zeros((len(here), 4), np.uint32)
    stops[here, FORWARD], stops[there, BACKWARD] = there, here
    stops[here, ROBOT] = np.cumsum(here >= num_tasks) - 1
    return Links(stops, np.zeros(size), np.zeros(size + 1, np.uint32))


@inlined
def neighbour(links: Links, point: int, direction: int) -> int:
    return widen(links.stops[np.uint64(point), np.uint64(direction)])


@inlined
def owner(links: Links, point: int) -> int:
    return widen(links.stops[np.uint64(point), ROBOT])


@inlined
def old_length(links: Links, a: int, b: int, direction: int) -> float:
    """The length of the leg between a and b, its neighbour in that direction."""
    return links.lengths[np.uint64(a if direction == FORWARD else b)]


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
def located(links: Links, s: Stretch, num_tasks: int) -> Stretch:
    """The stretch between two legs of a route, found by walking on from both. Its size is 0 if too long."""
    i, j = s.first, s.beyond
    for _ in range(MOST_REVERSED):
        if i == s.last:
            return s
        if j == s.behind and j < num_tasks:
            return other_way_round(s)
        i = neighbour(links, i, s.direction) if i < num_tasks else i
        j = neighbour(links, j, s.direction) if j < num_tasks else j
    return Stretch(s.behind, s.first, s.last, s.beyond, s.direction, s.robot, 0, 0.0)


@compilable
def put(travel: Travel, links: Links, guest: Stretch, place: Stretch) -> None:
    """Link `guest` in where `place` is, first task to `place.behind`."""
    a, b = place.behind, guest.first if guest.size else place.beyond
    inside = guest.size > 0
    while True:
        onward = neighbour(links, b, guest.direction)  # read before it is overwritten
        leaving = a if place.direction == FORWARD else b
        links.stops[a, place.direction], links.stops[b, 1 - place.direction] = b, a
        links.stops[b, ROBOT] = place.robot
        links.lengths[leaving] = new_length(travel, place.robot, a, b, place.direction)
        if not links.stops[leaving, UNSAVED]:
            links.stops[leaving, UNSAVED] = True
            links.unsaved[0] += 1
            links.unsaved[links.unsaved[0]] = leaving
        if not inside:
            return
        inside = b != guest.last
        a, b = b, onward if inside else place.beyond


@compilable
def save(links: Links, best: np.ndarray) -> None:
    """Copy each point's next stop to `best`, which takes only those that have changed."""
    for i in range(links.unsaved[0]):
        point = links.unsaved[i + 1]
        best[point], links.stops[point, UNSAVED] = links.stops[point, FORWARD], False
    links.unsaved[0] = 0


@compilable
def copy_links(links: Links, copy: Links) -> None:
    """A copy on which to try a move out."""
    for point in range(len(links.stops)):
        for column in range(UNSAVED):
            copy.stops[point, column] = links.stops[point, column]
        copy.stops[point, UNSAVED] = True  # so that it lists none
