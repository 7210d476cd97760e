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
def reconnect(
    travel: Travel, links: Links, near: np.ndarray, allowance: float, tune: np.ndarray, dice: np.ndarray
) -> int:
    """Draw a move that puts two near stops side by side, and make it if it adds less than `allowance`.

    Returns one of the stops, or -1 if nothing was done.
    """
    stops, n = links.stops, travel.num_tasks
    a = below(dice, len(stops))
    if a < n and uniform(dice) < 0.95:
        b = np.int64(near[a, below(dice, min(near.shape[1], int(tune[9])))])
    else:
        b = below(dice, len(stops))
    side = uniform(dice)
    mine, theirs = owner(stops, a), owner(stops, b)
    if mine == theirs:
        if side < 0.5:
            a, b = before(stops, a), before(stops, b)
        a2, b2 = after(stops, a), after(stops, b)
        if a == b or a2 == b or b2 == a:
            return -1
        old = at(stops, a)["leg"] + at(stops, b)["leg"]
        if (
            min(way(travel, a, b), way(travel, b, a)) + min(way(travel, a2, b2), way(travel, b2, a2)) - old
            > allowance
        ):
            return -1
        x, y = a, b  # walk on from both, to learn which comes first
        while a < n and b < n and x < n and y < n and x != b and y != a:
            x, y = after(stops, x), after(stops, y)
        if a >= n or (b < n and (x == b or (y >= n and y != a))):
            reverse(travel, links, a, b)
        else:
            reverse(travel, links, b, a)
        return a
    # a's route goes on to b's tail, and the other way round. b's route may be turned round first.
    home, away = n + mine, n + theirs
    turn = side < 0.5 and after(stops, away) < n
    if side < 0.25:
        a = before(stops, a)
        b = before(stops, b)
    a2, b0 = after(stops, a), after(stops, b) if turn else before(stops, b)
    a_last, b_last, b_first = before(stops, home), before(stops, away), after(stops, away)
    change = -at(stops, a)["leg"]
    if turn:
        change += (
            way(travel, away, b_last)
            + way(travel, b_first, away)
            - at(stops, away)["leg"]
            - at(stops, b_last)["leg"]
        )
        b_last = b_first
    change -= way(travel, b0, b)
    if b < n:
        change += way(travel, a, b) + way(travel, b_last, home) - way(travel, b_last, away)
    else:
        change += way(travel, a, home)
    if a2 < n:
        change += way(travel, b0, a2) + way(travel, a_last, away) - at(stops, a_last)["leg"]
    else:
        change += way(travel, b0, away)
    if change > allowance:
        return -1
    if turn:
        reverse(travel, links, away, before(stops, away))
    hand_on(travel, links, a, b, b_last if b < n else -1, home)
    hand_on(travel, links, b0, a2, a_last if a2 < n else -1, away)
    return a
