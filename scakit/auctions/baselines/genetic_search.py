"""The compiled parts of `ga`: cut a tour of all tasks into routes, and improve those by local search."""

import math
from typing import NamedTuple

import numpy as np

from scakit.compiled import compilable, compiled, inlined
from scakit.problem.costs import robot_leg
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.prim import TOLERANCE, lower

# A move brings a task next to a near stop: (tasks that go with it, tasks that come back in exchange, whether
# they are turned round, whether they land behind that stop). REST stands for the rest of the route that way.
REST = 2**30
MOVES = np.array(
    [
        *[(1, back, False, behind) for back in (0, 1) for behind in (True, False)],
        *[
            (size, 0, turned, behind)
            for size in (2, 3)
            for turned in (False, True)
            for behind in (True, False)
        ],
        *[(2, 1, False, True), (2, 2, False, True)],
        *[(REST, REST, turned, behind) for turned in (False, True) for behind in (True, False)],
    ],
    dtype=np.int64,
)
# Under min-max few moves touch the longest route, so the search lowers the sum of speed * cost^(2^s) for
# each s here in turn. Each is closer to the maximum than the one before.
SQUARINGS = (2, 5)
MAX_SWEEPS = 100  # rounding in a matrix with huge entries could otherwise keep a search going


class Routes(NamedTuple):
    """Routes as arrays with running lengths, from which any stretch is priced in constant time."""

    stops: np.ndarray  # [robot]: its start, its tasks, and its start again for the end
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
    robot, place = np.arange(points) - num_tasks, np.zeros(points, np.int64)
    spare, unsettled = np.zeros((2, num_tasks), np.int64), np.zeros(points, np.bool_)
    return Routes(
        stops, np.ones(num_robots, np.int64), np.zeros(shape), np.zeros(shape), robot, place, unsettled, spare
    )


@inlined
def leg(travel: Travel, robot: int, a: int, b: int) -> float:
    """A leg that breaks a rule is very long, not infinite, so that the search can mend one at a time."""
    length = robot_leg(travel, robot, a, b)
    return length if length < math.inf else 1e6 / travel.per_length


@compiled
def split(travel: Travel, tour: np.ndarray, routes: Routes) -> None:
    """Cut the tour into a stretch for each robot in turn, as cheaply as possible (Prins, 2004).

    `least[robot, j]` is the least cost at which the robots up to that one do the first j tasks.
    """
    n, k = len(tour), len(travel.speeds)
    least, first, along = routes.ahead, routes.stops, routes.back[0]  # borrowed until the routes are laid out
    along[0], margin = 0.0, TOLERANCE / travel.per_length / travel.speeds[0]  # rounding breaks no tie
    for robot in range(k):
        start, speed, lowest, entry = n + robot, travel.speeds[robot], math.inf, 0
        least[robot, 0] = first[robot, 0] = 0
        for j in range(1, n + 1):
            best, cut = least[robot - 1, j] if robot else math.inf, j  # the robot may stay idle
            if j > 1:
                along[j - 1] = along[j - 2] + leg(travel, robot, tour[j - 2], tour[j - 1])
            home = along[j - 1] + leg(travel, robot, tour[j - 1], start)
            if robot == 0:
                best, cut = (leg(travel, robot, start, tour[0]) + home) / speed, 0
            elif travel.minmax:
                for i in range(j - 1, -1, -1):
                    if (home - along[i]) / speed >= best:
                        break
                    cost = max(
                        least[robot - 1, i], (leg(travel, robot, start, tour[i]) + home - along[i]) / speed
                    )
                    if cost < best - margin:
                        best, cut = cost, i
            else:  # in a sum, the best place to begin does not depend on the place to end
                cost = (
                    least[robot - 1, j - 1] + (leg(travel, robot, start, tour[j - 1]) - along[j - 1]) / speed
                )
                if cost < lowest - margin:
                    lowest, entry = cost, j - 1
                if lowest + home / speed < best - margin:
                    best, cut = lowest + home / speed, entry
            least[robot, j], first[robot, j] = best, cut
    last = n
    for robot in range(k - 1, -1, -1):
        cut = first[robot, last]
        for i in range(cut, last):
            routes.stops[robot, 1 + i - cut] = tour[i]
        routes.ends[robot], last = 1 + last - cut, cut
    for robot in range(k):
        routes.stops[robot, 0] = routes.stops[robot, routes.ends[robot]] = n + robot
        routes.ahead[robot, 0] = routes.back[robot, 0] = 0.0
        measure(travel, routes, robot, 1)


@compilable
def measure(travel: Travel, routes: Routes, robot: int, first: int) -> None:
    """Bring a route's running lengths and places up to date, from place `first` on."""
    stops, ahead, back, end = routes.stops[robot], routes.ahead[robot], routes.back[robot], routes.ends[robot]
    for i in range(first, end + 1):
        ahead[i] = ahead[i - 1] + leg(travel, robot, stops[i - 1], stops[i])
        if i < end:
            back[i] = back[i - 1] + leg(travel, robot, stops[i], stops[i - 1]) if i > 1 else 0.0
            routes.robot[stops[i]], routes.place[stops[i]] = robot, i


@inlined
def change(
    travel: Travel, routes: Routes, a: int, i: int, j: int, b: int, p: int, q: int, turned: bool
) -> float:
    """How much longer route a gets if its places [i, j) give way to the places [p, q) of route b."""
    stops = routes.stops
    old, left, right = routes.ahead[a, j] - routes.ahead[a, i - 1], stops[a, i - 1], stops[a, j]
    if p == q:
        return leg(travel, a, left, right) - old
    head, tail = (stops[b, q - 1], stops[b, p]) if turned else (stops[b, p], stops[b, q - 1])
    length = inside(travel, travel.rules, routes, a, b, p, q, turned)
    return leg(travel, a, left, head) + length + leg(travel, a, tail, right) - old


@inlined
def inside(
    travel: Travel, rules: FleetRules | None, routes: Routes, a: int, b: int, p: int, q: int, turned: bool
) -> float:
    """The length for robot a of the legs between the places [p, q) of route b."""
    if rules is not None and a != b:  # another robot may travel and work differently
        stops, length = routes.stops[b], 0.0
        for m in range(p + 1, q):
            length += (
                leg(travel, a, stops[m], stops[m - 1]) if turned else leg(travel, a, stops[m - 1], stops[m])
            )
        return length
    return (
        routes.back[b, q - 1] - routes.back[b, p] if turned else routes.ahead[b, q - 1] - routes.ahead[b, p]
    )


@compilable
def exchange(
    travel: Travel, routes: Routes, a: int, i: int, j: int, b: int, p: int, q: int, turned: bool
) -> None:
    """Let two stretches trade places. A stretch that is exchanged with itself is just turned round."""
    if a == b and i < p:  # the later one first, so that the earlier keeps its places
        i, j, p, q = p, q, i, j
    stops, spare = routes.stops, routes.spare
    sides = (a, i, j, q - p), (b, p, q, j - i)
    for side in range(2):
        robot, low, high, _ = sides[side]
        for m in range(low, high):
            spare[1 - side, high - 1 - m if turned else m - low] = stops[robot, m]
        for m in (low - 1, low, high - 1, high):
            routes.unsettled[stops[robot, m]] = True
    for side in range(1 if a == b and i == p else 2):
        robot, low, high, count = sides[side]
        shift, end = count - (high - low), routes.ends[robot]
        for m in range(end + 1 - high):
            source = end - m if shift > 0 else high + m
            stops[robot, source + shift] = stops[robot, source]
        for m in range(count):
            stops[robot, low + m] = spare[side, m]
        routes.ends[robot] += shift
        measure(travel, routes, robot, low)


@inlined
def burden(travel: Travel, robot: int, length: float, scale: float, squarings: int) -> float:
    """A route's term in the sum that the search lowers."""
    cost = length / (travel.speeds[robot] * scale)
    for _ in range(squarings):
        cost *= cost
    return cost * travel.speeds[robot] if squarings else cost


@compilable
def try_moves(travel: Travel, routes: Routes, task: int, stop: int, scale: float, squarings: int) -> int:
    """Make the first move that brings a task next to a stop and helps. Returns how many routes it priced."""
    a, at, b, to = routes.robot[task], routes.place[task], routes.robot[stop], routes.place[stop]
    length_a, length_b, priced = routes.ahead[a, routes.ends[a]], routes.ahead[b, routes.ends[b]], 0
    old = burden(travel, a, length_a, scale, squarings) + burden(travel, b, length_b, scale, squarings)
    for move in range(len(MOVES)):
        size, back, turned, behind = MOVES[move, 0], MOVES[move, 1], MOVES[move, 2] > 0, MOVES[move, 3] > 0
        if to == 0 and not behind:
            continue
        i, j = (at, min(at + size, routes.ends[a])) if behind != turned else (max(at + 1 - size, 1), at + 1)
        p, q = (to + 1, min(to + 1 + back, routes.ends[b])) if behind else (max(to - back, 1), to)
        if a != b:
            new_a = length_a + change(travel, routes, a, i, j, b, p, q, turned)
            new_b = length_b + change(travel, routes, b, p, q, a, i, j, turned)
            new = burden(travel, a, new_a, scale, squarings) + burden(travel, b, new_b, scale, squarings)
            helps, priced = lower(new, old), priced + 2
        elif size == REST and turned and behind == (to < at):  # on one route, this is 2-opt
            i, j = p, q = (to + 1, at + 1) if behind else (at, to)
            helps, priced = (
                lower(length_a + change(travel, routes, a, i, j, a, i, j, True), length_a),
                priced + 1,
            )
        elif size != REST and (j < p or q < i):
            gain = change(travel, routes, a, i, j, a, p, q, turned) + change(
                travel, routes, a, p, q, a, i, j, turned
            )
            helps, priced = lower(length_a + gain, length_a), priced + 1
        else:
            continue
        if helps:
            exchange(travel, routes, a, i, j, b, p, q, turned)
            break
    return priced


@compiled
def local_search(travel: Travel, routes: Routes, near: np.ndarray, order: np.ndarray) -> int:
    """Make moves round the unsettled tasks until none helps. Returns how many routes it priced."""
    priced = 0
    for phase in range(len(SQUARINGS) if travel.minmax else 1):
        squarings, longest, scale = SQUARINGS[phase] if travel.minmax else 0, 0, 0.0
        for robot in range(len(travel.speeds)):
            cost = routes.ahead[robot, routes.ends[robot]] / travel.speeds[robot]
            if lower(scale, cost):
                longest, scale = robot, cost
        if phase:
            for i in range(1, routes.ends[longest]):
                routes.unsettled[routes.stops[longest, i]] = True
        for _ in range(MAX_SWEEPS if scale else 0):
            before = priced
            for task in order:
                if routes.unsettled[task]:
                    routes.unsettled[task] = False
                    for stop in near[task]:
                        priced += try_moves(travel, routes, task, stop, scale, squarings)
            if priced == before:
                break
    return priced
