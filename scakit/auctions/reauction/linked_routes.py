"""Routes as linked lists, with an undo log, so that a step costs the same on a map of any size.

Each route is a ring through its robot's start. A task that is up for auction belongs to an extra robot,
numbered num_robots, which drives nowhere.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scakit.compiled import compilable, compiled, inlined
from scakit.problem.costs import robot_leg, widen
from scakit.problem.distances import Travel

STOP = np.dtype(
    [
        ("leg", np.float64),  # the length to the next stop
        ("next", np.int32),
        ("previous", np.int32),
        ("robot", np.int32),
        ("best_next", np.int32),  # the next stop in the best plan
        ("logged", np.bool_),  # changed in this step
        ("unsaved", np.bool_),  # changed since the best plan was saved
    ],
    align=True,
)
CHANGE = np.dtype(
    [("leg", np.float64), ("stop", np.int32), ("next", np.int32), ("robot", np.int32)], align=True
)
NUM_CHANGES, NUM_UNSAVED, WALK_BUDGET = range(3)


class UndoableRoutes(NamedTuple):
    stops: np.ndarray  # a STOP for each point
    lengths: np.ndarray  # of each robot's route, with its service times as `robot_leg` counts them
    changes: np.ndarray  # what this step overwrote
    unsaved: np.ndarray  # the stops with that mark
    counts: np.ndarray  # how much of those two is in use, and how many stops long moves may still walk
    tallies: Any  # each robot's number of tasks, and last that of forbidden legs; None without rules
    forbidden: float  # a leg this long is one that its robot may not drive


def lay_out(travel: Travel, routes: UndoableRoutes, tasks_of: Mapping[int, Sequence[int]]) -> None:
    """Make these robots' routes the current plan and the best one."""
    for robot, route in tasks_of.items():
        ring = np.append(travel.num_tasks + robot, route).astype(np.int64)
        routes.stops["best_next"][ring] = np.roll(ring, -1)
    return_to_best(travel, routes)


def idle_robots(travel: Travel, forbidden: float) -> UndoableRoutes:
    """Empty routes, with every task up for auction."""
    n, k = travel.num_tasks, len(travel.speeds)
    stops = np.zeros(n + k, STOP)
    stops["next"] = stops["previous"] = stops["best_next"] = np.arange(n + k)
    stops["robot"] = np.append(np.full(n, k), np.arange(k))
    changes, unsaved = np.zeros(n + k, CHANGE), np.zeros(n + k, np.int32)
    tallies = None if travel.rules is None else np.array([0] * k + [n, 0])
    return UndoableRoutes(stops, np.zeros(k + 1), changes, unsaved, np.zeros(3, np.int64), tallies, forbidden)


@inlined
def at(stops: np.ndarray, point: int) -> Any:
    """stops[point], without the test for Python's negative indices."""
    return stops[np.uint64(point)]


@inlined
def after(stops: np.ndarray, point: int) -> int:
    return widen(at(stops, point)["next"])


@inlined
def before(stops: np.ndarray, point: int) -> int:
    return widen(at(stops, point)["previous"])


@inlined
def owner(stops: np.ndarray, point: int) -> int:
    return widen(at(stops, point)["robot"])


@inlined
def tally(tallies: np.ndarray | None, forbidden: float, stop: Any, robot: int, length: float) -> None:
    """Count a stop as this robot's, with a leg of this length, in place of what it was."""
    if tallies is not None:
        tallies[stop["robot"]] -= 1
        tallies[robot] += 1
        tallies[-1] += int(length >= forbidden) - int(stop["leg"] >= forbidden)


@inlined
def link(routes: UndoableRoutes, a: int, b: int, robot: int, length: float) -> None:
    """From now on `robot` drives from a straight to b."""
    stop = at(routes.stops, a)
    if not stop["logged"]:
        change = routes.changes[routes.counts[NUM_CHANGES]]
        change["stop"], change["next"] = a, stop["next"]
        change["robot"], change["leg"] = stop["robot"], stop["leg"]
        routes.counts[NUM_CHANGES] += 1
        stop["logged"] = True
    tally(routes.tallies, routes.forbidden, stop, robot, length)
    routes.lengths[np.uint64(stop["robot"])] -= stop["leg"]
    routes.lengths[np.uint64(robot)] += length
    stop["next"], stop["robot"], stop["leg"] = b, robot, length
    at(routes.stops, b)["previous"] = a


@compilable
def connect(travel: Travel, routes: UndoableRoutes, a: int, b: int, robot: int) -> None:
    link(routes, a, b, robot, robot_leg(travel, robot, a, b))


@compilable
def undo(routes: UndoableRoutes, lengths: np.ndarray) -> None:
    """Take this step's changes back. The log is left holding the proposal's next stops."""
    for robot in range(len(lengths)):
        routes.lengths[robot] = lengths[robot]
    for i in range(routes.counts[NUM_CHANGES]):
        change = routes.changes[i]
        stop = at(routes.stops, change["stop"])
        tally(routes.tallies, routes.forbidden, stop, change["robot"], change["leg"])
        stop["next"], change["next"] = change["next"], stop["next"]
        stop["robot"], stop["leg"], stop["logged"] = change["robot"], change["leg"], False
        at(routes.stops, stop["next"])["previous"] = change["stop"]


@compilable
def keep(routes: UndoableRoutes, as_best: bool) -> None:
    """Let this step's changes stand. Saving a best plan copies only what changed since the last one."""
    for i in range(routes.counts[NUM_CHANGES]):
        point = routes.changes[i]["stop"]
        stop = at(routes.stops, point)
        if not stop["unsaved"]:
            routes.unsaved[routes.counts[NUM_UNSAVED]] = point
            routes.counts[NUM_UNSAVED] += 1
        stop["logged"], stop["unsaved"] = False, True
    if as_best:
        for i in range(routes.counts[NUM_UNSAVED]):
            stop = at(routes.stops, routes.unsaved[i])
            stop["best_next"], stop["unsaved"] = stop["next"], False
        routes.counts[NUM_UNSAVED] = 0


@compiled
def return_to_best(travel: Travel, routes: UndoableRoutes) -> None:
    """Lay the best plan out again. Its lengths are added up afresh, which clears their rounding errors."""
    for robot in range(len(travel.speeds)):
        point = start = travel.num_tasks + robot
        routes.lengths[robot] = 0.0
        while True:
            stop, following = at(routes.stops, point), widen(routes.stops[point]["best_next"])
            length = robot_leg(travel, robot, point, following)
            tally(routes.tallies, routes.forbidden, stop, robot, length)
            stop["next"], stop["robot"], stop["leg"] = following, robot, length
            at(routes.stops, following)["previous"] = point
            routes.lengths[robot] += stop["leg"]
            point = following
            if point == start:
                break
