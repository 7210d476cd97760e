"""Routes as linked lists, with an undo log, so that a step costs the same on a map of any size.

Each route is a ring through its robot's start. A task that is up for auction belongs to an extra robot,
numbered num_robots, which drives nowhere.
"""

from typing import Any, NamedTuple

import numpy as np

from scakit.compiled import compilable, compiled, inlined
from scakit.problem.distances import Travel, leg
from scakit.problem.plan import Routes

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
NUM_CHANGES, NUM_UNSAVED, CREDIT = range(3)

# Points are stored in 32 bits and passed in 64: each further type would compile a function again.
widen: Any = np.int64


class Links(NamedTuple):
    stops: np.ndarray  # a STOP for each point
    lengths: np.ndarray  # of each robot's route
    changes: np.ndarray  # what this step overwrote
    unsaved: np.ndarray  # the stops with that mark
    counts: np.ndarray  # how much of those two is in use, and how many stops long moves may still walk


def lay_out(travel: Travel, links: Links, routes: Routes) -> None:
    """Make these routes the current plan and the best one."""
    for robot, route in enumerate(routes):
        ring = np.array([travel.num_tasks + robot, *route])
        links.stops["best_next"][ring] = np.roll(ring, -1)
    links.stops["logged"] = False
    return_to_best(travel, links)


def idle_robots(num_tasks: int, num_robots: int) -> Links:
    """Empty routes, with every task up for auction."""
    size = num_tasks + num_robots
    stops = np.zeros(size, STOP)
    stops["next"] = stops["previous"] = stops["best_next"] = np.arange(size)
    stops["robot"] = np.append(np.full(num_tasks, num_robots), np.arange(num_robots))
    changes, unsaved = np.zeros(size, CHANGE), np.zeros(size, np.int32)
    return Links(stops, np.zeros(num_robots + 1), changes, unsaved, np.zeros(3, np.int64))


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
def link(links: Links, a: int, b: int, robot: int, length: float) -> None:
    """From now on `robot` drives from a straight to b."""
    stop = at(links.stops, a)
    if not stop["logged"]:
        change = links.changes[links.counts[NUM_CHANGES]]
        change["stop"], change["next"], change["robot"], change["leg"] = (
            a,
            stop["next"],
            stop["robot"],
            stop["leg"],
        )
        links.counts[NUM_CHANGES] += 1
        stop["logged"] = True
    links.lengths[np.uint64(stop["robot"])] -= stop["leg"]
    links.lengths[np.uint64(robot)] += length
    stop["next"], stop["robot"], stop["leg"] = b, robot, length
    at(links.stops, b)["previous"] = a


@compilable
def connect(travel: Travel, links: Links, a: int, b: int, robot: int) -> None:
    link(links, a, b, robot, leg(travel, a, b))


@compilable
def undo(links: Links, lengths: np.ndarray) -> None:
    """Take this step's changes back. The log is left holding the proposal's next stops."""
    for robot in range(len(lengths)):
        links.lengths[robot] = lengths[robot]
    for i in range(links.counts[NUM_CHANGES]):
        change = links.changes[i]
        stop = at(links.stops, change["stop"])
        stop["next"], change["next"] = change["next"], stop["next"]
        stop["robot"], stop["leg"], stop["logged"] = change["robot"], change["leg"], False
        at(links.stops, stop["next"])["previous"] = change["stop"]


@compilable
def keep(links: Links, as_best: bool) -> None:
    """Let this step's changes stand. Saving a best plan copies only what changed since the last one."""
    for i in range(links.counts[NUM_CHANGES]):
        point = links.changes[i]["stop"]
        stop = at(links.stops, point)
        if not stop["unsaved"]:
            links.unsaved[links.counts[NUM_UNSAVED]] = point
            links.counts[NUM_UNSAVED] += 1
        stop["logged"], stop["unsaved"] = False, True
    if as_best:
        for i in range(links.counts[NUM_UNSAVED]):
            stop = at(links.stops, links.unsaved[i])
            stop["best_next"], stop["unsaved"] = stop["next"], False
        links.counts[NUM_UNSAVED] = 0


@compiled
def return_to_best(travel: Travel, links: Links) -> None:
    """Lay the best plan out again. Its lengths are added up afresh, which clears their rounding errors."""
    for robot in range(len(travel.speeds)):
        point = start = travel.num_tasks + robot
        links.lengths[robot] = 0.0
        while True:
            stop, following = at(links.stops, point), widen(links.stops[point]["best_next"])
            stop["next"], stop["robot"], stop["leg"] = following, robot, leg(travel, point, following)
            at(links.stops, following)["previous"] = point
            links.lengths[robot] += stop["leg"]
            point = following
            if point == start:
                break
