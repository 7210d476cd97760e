"""Moves that keep long stretches whole: reverse one (2-opt), move one (Or-opt), or trade tails (2-opt*).

Auctioning single tasks cannot turn a stretch round or hand it over. These moves are screened by the few
legs that they change; the step then prices them in full, in the direction driven.
"""

import numpy as np

from scakit.auctions.dice import below, uniform
from scakit.auctions.reauction.links import Links, at, connect
from scakit.compiled import compilable, inlined
from scakit.problem.distances import Travel, leg


@inlined
def after(stops: np.ndarray, point: int) -> int:
    return np.int64(at(stops, point)["next"])


@inlined
def before(stops: np.ndarray, point: int) -> int:
    return np.int64(at(stops, point)["previous"])


@inlined
def owner(stops: np.ndarray, point: int) -> int:
    return np.int64(at(stops, point)["robot"])


@compilable
def way(travel: Travel, a: int, b: int) -> float:
    return leg(travel, a, b)


@compilable
def reverse(travel: Travel, links: Links, a: int, last: int) -> None:
    """Turn round the stretch from the stop after a to `last`."""
    stops, robot = links.stops, owner(links.stops, a)
    point, ahead = after(stops, a), after(stops, last)
    while ahead != last and a != last:
        following = after(stops, point)
        connect(travel, links, point, ahead, robot)
        point, ahead = following, point
    if a != last:
        connect(travel, links, a, last, robot)


@compilable
def hand_on(travel: Travel, links: Links, a: int, first: int, last: int, then: int) -> None:
    """a's robot goes on through the stretch from `first` to `last`, and then to `then`."""
    stops, robot = links.stops, owner(links.stops, a)
    point = first
    while point < travel.num_tasks and a != last:
        following = after(stops, point)
        connect(travel, links, a, point, robot)
        a, point = point, following
    connect(travel, links, a, then, robot)


@compilable
def two_opt(travel: Travel, links: Links, a: int, b: int, allowance: float) -> int:
    """Join a to b in one route, by turning round the stretch between them."""
    stops, n = links.stops, travel.num_tasks
    a2, b2 = after(stops, a), after(stops, b)
    if a == b or a2 == b or b2 == a:
        return 0
    if b >= n:
        a, b, a2, b2 = b, a, b2, a2
    new = way(travel, a, b) + (way(travel, a2, b2) if a2 < n else way(travel, b2, a2))
    if new - at(stops, a)["leg"] - at(stops, b)["leg"] > allowance:
        return 0
    x, y = a, b  # walk on from both, to learn which comes first
    while x < n and y < n and x != b and y != a:
        x, y = after(stops, x), after(stops, y)
    if a < n and (y == a or (x >= n and x != b)):
        a, b = b, a
    reverse(travel, links, a, b)
    return 1


@compilable
def or_opt(travel: Travel, links: Links, near: np.ndarray, gap: int, allowance: float, dice: np.ndarray) -> int:
    """Fill the leg from `gap` with a stretch that begins near its one end and stops near its other."""
    stops, n = links.stops, travel.num_tasks
    end = after(stops, gap)
    a = np.int64(near[gap, below(dice, near.shape[1]) // 4])
    b = np.int64(near[end, below(dice, near.shape[1]) // 4])
    if owner(stops, a) != owner(stops, b):
        return 0
    added = way(travel, gap, a) + way(travel, b, end) - at(stops, gap)["leg"]
    for turn in range(2):
        first, last = (b, a) if turn else (a, b)
        left, right = before(stops, first), after(stops, last)
        if added + way(travel, left, right) - at(stops, left)["leg"] - at(stops, last)["leg"] > allowance:
            continue
        point, walked = first, 0
        while point < n and point != last and point != gap:
            point, walked = after(stops, point), walked + 1
        if point != last or gap == last or gap == left:
            continue
        connect(travel, links, left, right, owner(stops, left))
        hand_on(travel, links, gap, first, last, end)
        if turn:
            reverse(travel, links, gap, last)
        return 1
    return 0


@compilable
def swap_tails(travel: Travel, links: Links, a: int, b: int, turn: bool, allowance: float) -> int:
    """a's route goes on from b, and b's from the stop after a. b's route may be turned round first."""
    stops, n = links.stops, travel.num_tasks
    home, away = n + owner(stops, a), n + owner(stops, b)
    a2, b0 = after(stops, a), after(stops, b) if turn else before(stops, b)
    a_last, b_last, b_first = before(stops, home), before(stops, away), after(stops, away)
    change = -at(stops, a)["leg"] - way(travel, b0, b)
    if turn:
        change += way(travel, away, b_last) + way(travel, b_first, away)
        change -= at(stops, away)["leg"] + at(stops, b_last)["leg"]
        b_last = b_first
    if b < n:
        change += way(travel, a, b) + way(travel, b_last, home) - way(travel, b_last, away)
    else:
        change += way(travel, a, home)
    if a2 < n:
        change += way(travel, b0, a2) + way(travel, a_last, away) - at(stops, a_last)["leg"]
    else:
        change += way(travel, b0, away)
    if change > allowance:
        return 0
    if turn:
        reverse(travel, links, away, before(stops, away))
    hand_on(travel, links, a, b, b_last if b < n else -1, home)
    hand_on(travel, links, b0, a2, a_last if a2 < n else -1, away)
    return 1


@compilable
def take_ring(travel: Travel, links: Links, start: int, first: int, last: int) -> None:
    """Give a robot the tasks from `first` to `last`, as a ring that it enters where that is cheapest."""
    stops = links.stops
    if first < travel.num_tasks:
        connect(travel, links, last, first, start - travel.num_tasks)
        point, least, end = last, np.inf, last
        while True:
            following = after(stops, point)
            added = way(travel, point, start) + way(travel, start, following) - at(stops, point)["leg"]
            if added < least - 1e-12 / travel.per_length:
                least, first, last = added, following, point
            point = following
            if point == end:
                break
    hand_on(travel, links, start, first, last if first < travel.num_tasks else -1, start)


@compilable
def swap_routes(travel: Travel, links: Links, home: int, away: int) -> None:
    """Two robots trade whole routes, or one enters its own route elsewhere."""
    stops = links.stops
    first, last = after(stops, home), before(stops, home)
    take_ring(travel, links, home, after(stops, away), before(stops, away))
    if home != away:
        take_ring(travel, links, away, first, last)


@compilable
def reconnect(
    travel: Travel, links: Links, near: np.ndarray, allowance: float, tune: np.ndarray, dice: np.ndarray
) -> int:
    """Draw a move that puts two near stops side by side, and make it if it adds less than `allowance`.

    Returns one of the stops, or -1 if nothing was done.
    """
    stops, n, k = links.stops, travel.num_tasks, len(travel.speeds)
    kind = uniform(dice)
    a = below(dice, n) if uniform(dice) < 0.95 else n + below(dice, k)
    b = np.int64(near[a, below(dice, min(near.shape[1], int(tune[9])))])
    if kind < tune[19]:
        swap_routes(travel, links, n + owner(stops, a), n + (owner(stops, b) if kind < tune[19] / 2 else below(dice, k)))
        return a
    if kind < tune[20]:
        return a if or_opt(travel, links, near, a, allowance, dice) else -1
    if kind > 0.95:
        b = below(dice, n) if kind > 0.975 else n + below(dice, k)
    side = uniform(dice)
    if side < 0.5:
        a, b = before(stops, a), before(stops, b)
    if owner(stops, a) == owner(stops, b):
        return a if two_opt(travel, links, a, b, allowance) else -1
    turn = 0.25 < side < 0.75 and after(stops, n + owner(stops, b)) < n
    if side <= 0.25:
        a, b = after(stops, b), after(stops, a)
    return a if swap_tails(travel, links, a, b, turn, allowance) else -1
