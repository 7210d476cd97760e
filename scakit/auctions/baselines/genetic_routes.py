"""The routes of `ga`, and how a tour of all tasks is cut into them."""

import math
from typing import NamedTuple

import numpy as np

from scakit.compiled import compilable, compiled, inlined
from scakit.problem.costs import robot_leg
from scakit.problem.distances import Travel
from scakit.problem.prim import TOLERANCE


class Routes(NamedTuple):
    """Routes as arrays with running lengths, from which any stretch is priced in constant time."""

    stops: np.ndarray  # [robot, place]: its start, its tasks, and its start again for the end
    ends: np.ndarray  # [robot]: the place of that end
    ahead: np.ndarray  # [robot, place]: the length up to there
    back: np.ndarray  # the same, with each leg between tasks driven the other way
    robot: np.ndarray  # of each point
    place: np.ndarray  # of each point, on its route
    unsettled: np.ndarray  # for each point, whether its moves are still to be tried
    spare: np.ndarray  # room for two stretches


def empty_routes(num_tasks: int, num_robots: int) -> Routes:
    points = num_tasks + num_robots
    shape = num_robots, num_tasks + 5  # a move within a route lengthens it for a moment
    stops = np.zeros(shape, np.int64)
    stops[:, 0] = np.arange(num_tasks, points)
    return Routes(
        stops=stops,
        ends=np.ones(num_robots, np.int64),
        ahead=np.zeros(shape),
        back=np.zeros(shape),
        robot=np.arange(points) - num_tasks,
        place=np.zeros(points, np.int64),
        unsettled=np.zeros(points, np.bool_),
        spare=np.zeros((2, num_tasks), np.int64),
    )


@inlined
def leg(travel: Travel, robot: int, a: int, b: int) -> float:
    """A leg that breaks a rule is very long, not infinite, so that the search can mend one at a time."""
    length = robot_leg(travel, robot, a, b)
    return length if length < math.inf else 1e6 / travel.per_length


@inlined
def route_length(routes: Routes, robot: int) -> float:
    return routes.ahead[robot, routes.ends[robot]]


@compilable
def measure(travel: Travel, routes: Routes, robot: int, first: int) -> None:
    """Bring a route's running lengths and places up to date, from place `first` on."""
    stops, end = routes.stops[robot], routes.ends[robot]
    ahead, back = routes.ahead[robot], routes.back[robot]
    for place in range(first, end + 1):
        previous, stop = stops[place - 1], stops[place]
        ahead[place] = ahead[place - 1] + leg(travel, robot, previous, stop)
        if place < end:
            back[place] = back[place - 1] + leg(travel, robot, stop, previous) if place > 1 else 0.0
            routes.robot[stop], routes.place[stop] = robot, place


class Cuts(NamedTuple):
    """The best ways to share out the first `done` tasks of a tour among the robots up to `robot`."""

    least: np.ndarray  # [robot, done]: the least cost
    first: np.ndarray  # [robot, done]: where in the tour that robot then begins; `done` if it stays idle
    along: np.ndarray  # the tour's length up to each task, for the robot whose turn it is
    margin: float  # by which a cost must be lower, so that rounding breaks no tie


@compiled
def split(travel: Travel, tour: np.ndarray, routes: Routes) -> None:
    """Cut the tour into a stretch for each robot in turn, as cheaply as possible (Prins, 2004)."""
    # The tables borrow the arrays of the routes, which are laid out only at the end.
    margin = TOLERANCE / travel.per_length / travel.speeds[0]
    cuts = Cuts(least=routes.ahead, first=routes.stops, along=routes.back[0], margin=margin)
    cuts.along[0] = 0.0
    for robot in range(len(travel.speeds)):
        cuts.least[robot, 0] = cuts.first[robot, 0] = 0
        for i in range(1, len(tour)):
            cuts.along[i] = cuts.along[i - 1] + leg(travel, robot, tour[i - 1], tour[i])
        if robot == 0:
            cut_for_the_first(travel, tour, cuts)
        elif travel.minmax:
            cut_for_minmax(travel, tour, cuts, robot)
        else:
            cut_for_minsum(travel, tour, cuts, robot)
    lay_out(travel, tour, cuts, routes)


@inlined
def up_to_the_end(travel: Travel, tour: np.ndarray, cuts: Cuts, robot: int, done: int) -> float:
    """The length of the tour's first `done` tasks, and of the robot's last leg from there."""
    return cuts.along[done - 1] + leg(travel, robot, tour[done - 1], len(tour) + robot)


@compilable
def cut_for_the_first(travel: Travel, tour: np.ndarray, cuts: Cuts) -> None:
    way_in = leg(travel, 0, len(tour), tour[0])
    for done in range(1, len(tour) + 1):
        cuts.least[0, done] = (way_in + up_to_the_end(travel, tour, cuts, 0, done)) / travel.speeds[0]
        cuts.first[0, done] = 0


@compilable
def cut_for_minmax(travel: Travel, tour: np.ndarray, cuts: Cuts, robot: int) -> None:
    """Let the robot begin ever earlier, until its stretch alone costs as much as the best so far."""
    start, speed, others = len(tour) + robot, travel.speeds[robot], cuts.least[robot - 1]
    for done in range(1, len(tour) + 1):
        best, best_first = others[done], done
        to_end = up_to_the_end(travel, tour, cuts, robot, done)
        for first in range(done - 1, -1, -1):
            if (to_end - cuts.along[first]) / speed >= best:
                break
            own = (leg(travel, robot, start, tour[first]) + to_end - cuts.along[first]) / speed
            cost = max(others[first], own)
            if cost < best - cuts.margin:
                best, best_first = cost, first
        cuts.least[robot, done], cuts.first[robot, done] = best, best_first


@compilable
def cut_for_minsum(travel: Travel, tour: np.ndarray, cuts: Cuts, robot: int) -> None:
    """In a sum, the best place to begin does not depend on the place to end, so one pass finds it."""
    start, speed, others = len(tour) + robot, travel.speeds[robot], cuts.least[robot - 1]
    best_entry, best_first = math.inf, 0
    for done in range(1, len(tour) + 1):
        first = done - 1
        entry = others[first] + (leg(travel, robot, start, tour[first]) - cuts.along[first]) / speed
        if entry < best_entry - cuts.margin:
            best_entry, best_first = entry, first
        cost = best_entry + up_to_the_end(travel, tour, cuts, robot, done) / speed
        if cost < others[done] - cuts.margin:
            cuts.least[robot, done], cuts.first[robot, done] = cost, best_first
        else:
            cuts.least[robot, done], cuts.first[robot, done] = others[done], done


@compilable
def lay_out(travel: Travel, tour: np.ndarray, cuts: Cuts, routes: Routes) -> None:
    """Follow the best cuts back from the last robot, and write each stretch into its route."""
    num_robots, done = len(travel.speeds), len(tour)
    for robot in range(num_robots - 1, -1, -1):
        first = cuts.first[robot, done]
        for i in range(first, done):
            routes.stops[robot, 1 + i - first] = tour[i]
        routes.ends[robot] = 1 + done - first
        done = first
    for robot in range(num_robots):
        routes.stops[robot, 0] = routes.stops[robot, routes.ends[robot]] = len(tour) + robot
        routes.ahead[robot, 0] = routes.back[robot, 0] = 0.0
        measure(travel, routes, robot, 1)
