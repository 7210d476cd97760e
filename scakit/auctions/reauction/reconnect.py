"""Moves that keep long stretches whole: 2-opt, Or-opt, 2-opt* and the trade of whole routes.

Auctioning single tasks cannot turn a stretch round or hand it over. Each move is screened by the few legs
that it changes, and made only if they add less than an allowance. The step then prices it in full, in the
direction driven and under the fleet's rules.
"""

from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.auctions.reauction.linked_routes import (
    WALK_BUDGET,
    UndoableRoutes,
    after,
    at,
    before,
    connect,
    owner,
)
from scakit.compiled import compilable, inlined
from scakit.problem.costs import robot_distance, robot_leg, widen
from scakit.problem.distances import FleetRules, Travel

NEAREST = 8
EXCHANGE_TRIES = 100
NOTHING = -1


class Scope(NamedTuple):
    """What a search may change. Other tasks belong to the auctioneer, and are never sold."""

    tasks: np.ndarray
    robots: np.ndarray
    near: np.ndarray  # the nearest tasks of each point, whoever has them
    onward: np.ndarray | None  # on one-way tables, the tasks that are cheapest to go on to


@inlined
def any_of(items: np.ndarray, rng: np.ndarray) -> int:
    return items[np.uint64(below(rng, len(items)))]


@compilable
def reconnect(travel: Travel, routes: UndoableRoutes, scope: Scope, allowance: float, rng: np.ndarray) -> int:
    """Draw a move that puts two near stops side by side. Returns one of them if it is made, or NOTHING."""
    stops, n, near = routes.stops, travel.num_tasks, scope.near
    kind, side, nearest = uniform(rng), uniform(rng), min(NEAREST, near.shape[1])
    a = any_of(scope.tasks, rng) if uniform(rng) < 0.95 else n + any_of(scope.robots, rng)
    b = widen(near[a, below(rng, nearest)])
    if owner(stops, b) == len(travel.speeds):
        return NOTHING
    if kind < 0.01:
        swap_routes(
            travel,
            routes,
            n + owner(stops, a),
            n + (owner(stops, b) if side < 0.5 else any_of(scope.robots, rng)),
        )
        return a
    if kind < 0.5:
        c = widen(near[after(stops, a), below(rng, nearest)])
        return a if or_opt(travel, routes, a, b, c, allowance) else NOTHING
    if kind > 0.95:  # now and then a partner from anywhere, as between clusters
        b = any_of(scope.tasks, rng) if kind > 0.975 else n + any_of(scope.robots, rng)

    # The new leg may replace the one after each stop, or the one before it.
    turn = 0.25 < side < 0.75 and after(stops, n + owner(stops, b)) < n
    if side < 0.5:
        a, b = (before(stops, a), before(stops, b)) if turn or owner(stops, a) == owner(stops, b) else (b, a)
    if owner(stops, a) == owner(stops, b):
        return a if two_opt(travel, routes, a, b, allowance) else NOTHING
    return a if swap_tails(travel, routes, a, b, turn, allowance) else NOTHING


@compilable
def exchange(
    travel: Travel,
    routes: UndoableRoutes,
    tasks: np.ndarray,
    onward: np.ndarray,
    allowance: float,
    rng: np.ndarray,
) -> int:
    """Or-3opt: a a2..b0 b..c d becomes a b..c a2..b0 d. Nothing turns round, which suits one-way tables.

    Two of the three new legs are taken from `onward`. Returns a stop of the move if it is made, or NOTHING.
    """
    stops, n = routes.stops, travel.num_tasks
    for _ in range(EXCHANGE_TRIES):
        a = any_of(tasks, rng)
        b, robot = widen(any_of(onward[a], rng)), owner(stops, a)
        b0, a2 = before(stops, b), after(stops, a)
        room = allowance + at(stops, a)["leg"] - robot_leg(travel, robot, a, b)
        if b == a2 or room < 0 or owner(stops, b) != robot:
            continue
        for d in onward[b0]:
            c, left = before(stops, d), room + at(stops, b0)["leg"] - robot_leg(travel, robot, b0, d)
            if d == b or c == a or owner(stops, d) != robot:
                continue
            if robot_leg(travel, robot, c, a2) - at(stops, c)["leg"] > left:
                continue
            # Of the stretches b..c and d..a, the one without the robot's start can be moved.
            if c < n and or_opt(travel, routes, a, b, c, allowance):
                return a
            if or_opt(travel, routes, b0, widen(d), a, allowance):
                return a
    return NOTHING


@compilable
def two_opt(travel: Travel, routes: UndoableRoutes, a: int, b: int, allowance: float) -> bool:
    """Join a to b in one route, by turning round the stretch between them."""
    stops, n = routes.stops, travel.num_tasks
    a, b = (b, a) if b >= n else (a, b)
    a2, b2 = after(stops, a), after(stops, b)
    if a == b or a2 == b or b2 == a:
        return False
    added = way(travel, stops, a, b) + way(
        travel, stops, min(a2, b2), max(a2, b2)
    )  # a start, if there is one, comes last
    if added - driven(travel, stops, a) - driven(travel, stops, b) > allowance:
        return False
    x, y = a, b  # walk on from both, to learn which comes first
    while x < n and y < n and x != b and y != a:
        x, y = after(stops, x), after(stops, y)
    if a < n and (y == a or x >= n):
        a, b = b, a
    reverse(travel, routes, a, b)
    return True


@compilable
def or_opt(travel: Travel, routes: UndoableRoutes, gap: int, a: int, b: int, allowance: float) -> bool:
    """Move the stretch from task a to task b, of any length and either way round, to just after `gap`."""
    stops, end = routes.stops, after(routes.stops, gap)
    if owner(stops, a) != owner(stops, b):
        return False
    added = way(travel, stops, gap, a) + way(travel, stops, b, end) - driven(travel, stops, gap)
    for turn in range(2):
        first, last = (b, a) if turn else (a, b)
        left, right = before(stops, first), after(stops, last)
        change = (
            added
            + way(travel, stops, left, right)
            - driven(travel, stops, left)
            - driven(travel, stops, last)
        )
        if change > allowance or gap in (left, last):
            continue
        point = first
        while point < travel.num_tasks and point != last and point != gap:
            point = after(stops, point)
            routes.counts[WALK_BUDGET] -= 1
        if point == last:
            connect(travel, routes, left, right, owner(stops, left))
            hand_on(travel, routes, gap, first, last, end)
            if turn:
                reverse(travel, routes, gap, last)
            return True
    return False


@compilable
def swap_tails(travel: Travel, routes: UndoableRoutes, a: int, b: int, turn: bool, allowance: float) -> bool:
    """2-opt*: a's route goes on from b, and b's from the stop after a. b's may be turned round first."""
    stops, n = routes.stops, travel.num_tasks
    home, away = n + owner(stops, a), n + owner(stops, b)
    a2, b0 = after(stops, a), after(stops, b) if turn else before(stops, b)
    a_last, b_last, b_first = before(stops, home), before(stops, away), after(stops, away)
    change = -driven(travel, stops, a) - way(travel, stops, b0, b)
    if turn:
        change += way(travel, stops, away, b_last) + way(travel, stops, b_first, away)
        change -= driven(travel, stops, away) + driven(travel, stops, b_last)
        b_last = b_first
    for stop, first, last, new_start, old_start in ((a, b, b_last, home, away), (b0, a2, a_last, away, home)):
        if first < n:
            change += (
                way(travel, stops, stop, first)
                + way(travel, stops, last, new_start)
                - way(travel, stops, last, old_start)
            )
        else:
            change += way(travel, stops, stop, new_start)
    if change > allowance:
        return False
    if turn:
        reverse(travel, routes, away, before(stops, away))
    hand_on(travel, routes, a, b, b_last, home)
    hand_on(travel, routes, b0, a2, a_last, away)
    return True


@compilable
def swap_routes(travel: Travel, routes: UndoableRoutes, home: int, away: int) -> None:
    """The robots with these starts trade whole routes, or one enters its own route elsewhere."""
    first, last = after(routes.stops, home), before(routes.stops, home)
    take_ring(travel, routes, home, after(routes.stops, away), before(routes.stops, away))
    if home != away:
        take_ring(travel, routes, away, first, last)


@compilable
def take_ring(travel: Travel, routes: UndoableRoutes, start: int, first: int, last: int) -> None:
    """Give a robot the tasks from `first` to `last`, as a ring that it enters where that is cheapest."""
    stops = routes.stops
    if first < travel.num_tasks:
        connect(travel, routes, last, first, start - travel.num_tasks)
        point, least, end = last, np.inf, last
        while least == np.inf or point != end:
            following = after(stops, point)
            added = (
                way(travel, stops, point, start)
                + way(travel, stops, start, following)
                - driven(travel, stops, point)
            )
            if added < least - 1e-11 / travel.per_length:
                least, first, last = added, following, point
            point = following
    hand_on(travel, routes, start, first, last, start)


@compilable
def reverse(travel: Travel, routes: UndoableRoutes, a: int, last: int) -> None:
    """Turn round the stretch from the stop after a to `last`."""
    stops, robot = routes.stops, owner(routes.stops, a)
    point, ahead = after(stops, a), after(stops, last)
    if a != last:
        while ahead != last:
            following = after(stops, point)
            connect(travel, routes, point, ahead, robot)
            point, ahead = following, point
        connect(travel, routes, a, last, robot)


@compilable
def hand_on(travel: Travel, routes: UndoableRoutes, a: int, first: int, last: int, then: int) -> None:
    """a's robot goes through the stretch from `first` to `last`, which is empty if `first` is a start."""
    stops, robot, point = routes.stops, owner(routes.stops, a), first
    while point < travel.num_tasks and a != last:
        following = after(stops, point)
        connect(travel, routes, a, point, robot)
        a, point = point, following
    connect(travel, routes, a, then, robot)


@compilable
def way(travel: Travel, stops: np.ndarray, a: int, b: int) -> float:
    """The driving from a to b. It is a call, since inlining it everywhere would lengthen compilation."""
    if b >= travel.num_tasks:
        return robot_leg(travel, b - travel.num_tasks, a, b)
    return robot_distance(travel, owner(stops, a), a, b)


@inlined
def driven(travel: Travel, stops: np.ndarray, a: int) -> float:
    """The driving from a to its next stop."""
    return _driven(travel, travel.rules, stops, a)


@inlined
def _driven(travel: Travel, rules: FleetRules | None, stops: np.ndarray, a: int) -> float:
    if rules is None:
        return at(stops, a)["leg"]
    return way(travel, stops, a, after(stops, a))  # the stored leg has the service in it
