"""Moves that keep long stretches whole: 2-opt, Or-opt, 2-opt* and the trade of whole routes.

Auctioning single tasks cannot turn a stretch round or hand it over. Each move is screened by the few legs
that it changes, and made only if they add less than an allowance. The step then prices it in full, in the
direction driven.
"""

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.auctions.reauction.linked_routes import CREDIT, Links, after, at, before, connect, owner, widen
from scakit.compiled import compilable
from scakit.problem.distances import Travel, leg

NEAREST = 8
NOTHING = -1


@compilable
def reconnect(travel: Travel, links: Links, near: np.ndarray, allowance: float, rng: np.ndarray) -> int:
    """Draw a move that puts two near stops side by side. Returns one of them if it is made, or NOTHING."""
    stops, n, k = links.stops, travel.num_tasks, len(travel.speeds)
    kind, side, nearest = uniform(rng), uniform(rng), min(NEAREST, near.shape[1])
    a = below(rng, n) if uniform(rng) < 0.95 else n + below(rng, k)
    b = widen(near[a, below(rng, nearest)])
    if kind < 0.01:
        swap_routes(
            travel, links, n + owner(stops, a), n + (owner(stops, b) if side < 0.5 else below(rng, k))
        )
        return a
    if kind < 0.5:
        c = widen(near[after(stops, a), below(rng, nearest)])
        return a if or_opt(travel, links, a, b, c, allowance) else NOTHING
    if kind > 0.95:  # now and then a partner from anywhere, as between clusters
        b = below(rng, n) if kind > 0.975 else n + below(rng, k)

    # The new leg may replace the one after each stop, or the one before it.
    turn = 0.25 < side < 0.75 and after(stops, n + owner(stops, b)) < n
    if side < 0.5:
        a, b = (before(stops, a), before(stops, b)) if turn or owner(stops, a) == owner(stops, b) else (b, a)
    if owner(stops, a) == owner(stops, b):
        return a if two_opt(travel, links, a, b, allowance) else NOTHING
    return a if swap_tails(travel, links, a, b, turn, allowance) else NOTHING


@compilable
def two_opt(travel: Travel, links: Links, a: int, b: int, allowance: float) -> bool:
    """Join a to b in one route, by turning round the stretch between them."""
    stops, n = links.stops, travel.num_tasks
    a, b = (b, a) if b >= n else (a, b)
    a2, b2 = after(stops, a), after(stops, b)
    if a == b or a2 == b or b2 == a:
        return False
    added = way(travel, a, b) + way(travel, min(a2, b2), max(a2, b2))  # a start, if there is one, comes last
    if added - at(stops, a)["leg"] - at(stops, b)["leg"] > allowance:
        return False
    x, y = a, b  # walk on from both, to learn which comes first
    while x < n and y < n and x != b and y != a:
        x, y = after(stops, x), after(stops, y)
    if a < n and (y == a or x >= n):
        a, b = b, a
    reverse(travel, links, a, b)
    return True


@compilable
def or_opt(travel: Travel, links: Links, gap: int, a: int, b: int, allowance: float) -> bool:
    """Move the stretch from task a to task b, of any length and either way round, to just after `gap`."""
    stops, end = links.stops, after(links.stops, gap)
    if owner(stops, a) != owner(stops, b):
        return False
    added = way(travel, gap, a) + way(travel, b, end) - at(stops, gap)["leg"]
    for turn in range(2):
        first, last = (b, a) if turn else (a, b)
        left, right = before(stops, first), after(stops, last)
        change = added + way(travel, left, right) - at(stops, left)["leg"] - at(stops, last)["leg"]
        if change > allowance or gap in (left, last):
            continue
        point = first
        while point < travel.num_tasks and point != last and point != gap:
            point = after(stops, point)
            links.counts[CREDIT] -= 1
        if point == last:
            connect(travel, links, left, right, owner(stops, left))
            hand_on(travel, links, gap, first, last, end)
            if turn:
                reverse(travel, links, gap, last)
            return True
    return False


@compilable
def swap_tails(travel: Travel, links: Links, a: int, b: int, turn: bool, allowance: float) -> bool:
    """2-opt*: a's route goes on from b, and b's from the stop after a. b's may be turned round first."""
    stops, n = links.stops, travel.num_tasks
    home, away = n + owner(stops, a), n + owner(stops, b)
    a2, b0 = after(stops, a), after(stops, b) if turn else before(stops, b)
    a_last, b_last, b_first = before(stops, home), before(stops, away), after(stops, away)
    change = -at(stops, a)["leg"] - way(travel, b0, b)
    if turn:
        change += way(travel, away, b_last) + way(travel, b_first, away)
        change -= at(stops, away)["leg"] + at(stops, b_last)["leg"]
        b_last = b_first
    for stop, first, last, new_start, old_start in ((a, b, b_last, home, away), (b0, a2, a_last, away, home)):
        if first < n:
            change += way(travel, stop, first) + way(travel, last, new_start) - way(travel, last, old_start)
        else:
            change += way(travel, stop, new_start)
    if change > allowance:
        return False
    if turn:
        reverse(travel, links, away, before(stops, away))
    hand_on(travel, links, a, b, b_last, home)
    hand_on(travel, links, b0, a2, a_last, away)
    return True


@compilable
def swap_routes(travel: Travel, links: Links, home: int, away: int) -> None:
    """The robots with these starts trade whole routes, or one enters its own route elsewhere."""
    first, last = after(links.stops, home), before(links.stops, home)
    take_ring(travel, links, home, after(links.stops, away), before(links.stops, away))
    if home != away:
        take_ring(travel, links, away, first, last)


@compilable
def take_ring(travel: Travel, links: Links, start: int, first: int, last: int) -> None:
    """Give a robot the tasks from `first` to `last`, as a ring that it enters where that is cheapest."""
    stops = links.stops
    if first < travel.num_tasks:
        connect(travel, links, last, first, start - travel.num_tasks)
        point, least, end = last, np.inf, last
        while least == np.inf or point != end:
            following = after(stops, point)
            added = way(travel, point, start) + way(travel, start, following) - at(stops, point)["leg"]
            if added < least - 1e-11 / travel.per_length:
                least, first, last = added, following, point
            point = following
    hand_on(travel, links, start, first, last, start)


@compilable
def reverse(travel: Travel, links: Links, a: int, last: int) -> None:
    """Turn round the stretch from the stop after a to `last`."""
    stops, robot = links.stops, owner(links.stops, a)
    point, ahead = after(stops, a), after(stops, last)
    if a != last:
        while ahead != last:
            following = after(stops, point)
            connect(travel, links, point, ahead, robot)
            point, ahead = following, point
        connect(travel, links, a, last, robot)


@compilable
def hand_on(travel: Travel, links: Links, a: int, first: int, last: int, then: int) -> None:
    """a's robot goes through the stretch from `first` to `last`, which is empty if `first` is a start."""
    stops, robot, point = links.stops, owner(links.stops, a), first
    while point < travel.num_tasks and a != last:
        following = after(stops, point)
        connect(travel, links, a, point, robot)
        a, point = point, following
    connect(travel, links, a, then, robot)


@compilable
def way(travel: Travel, a: int, b: int) -> float:
    """`leg` as a call. Inlining it in all these places would lengthen the first compilation."""
    return leg(travel, a, b)
