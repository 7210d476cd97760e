"""The moves: aim a task a at a point b, and cut out what is to go with it.

    transfer   x [a .. z] y   b c            becomes   x y            b [a .. z] c
    swap       x [a .. z] y   b [c .. w] v   becomes   x [c .. w] y   b [a .. z] v
    tails      a swap in which both stretches run to the ends of their routes
    reversal   x [a .. c] b                  becomes   x [c .. a] b

Each makes a the neighbour of b, and each is undone by a move of its own kind that aims a at x.
"""

from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.dice import Dice, coin, pick
from scakit.auctions.swr.routes import (
    Links,
    Stretch,
    located,
    neighbour,
    old_length,
    other_way_round,
    owner,
    put,
    turned,
    widen,
)
from scakit.compiled import compilable, inlined
from scakit.problem.distances import Travel

KINDS = ("stay", "transfer", "swap", "tails", "reversal")
STAY, TRANSFER, SWAP, TAILS, REVERSAL = range(len(KINDS))
MAX_P = 0.9  # below 1, so that any two tasks can part


class Odds(NamedTuple):
    """The chances behind a proposal, fixed before the run."""

    near: np.ndarray  # the points nearest each task
    aim_near: float  # the share of aims at one of them
    aim_robot: float  # and at a robot's start or end; the others are at any point
    reversal: float  # the share of reversals, where a and b have one robot
    tails: float  # the shares of these two, where they have two; the other moves are transfers
    swap: float
    reach: float  # a leg is on with probability min(MAX_P, reach / length)
    own_p: np.ndarray  # or, unless this is empty: a row of rising lengths, then each robot's probabilities


class Proposal(NamedTuple):
    kind: int
    a: int
    x: int  # the neighbour that a leaves
    b: int  # and the one that it gains
    one: Stretch  # the two that trade places; a reversal has only one, which may be `other_way_round`
    other: Stretch


@inlined
def aim(odds: Odds, dice: Dice, a: int, num_points: int) -> int:
    n = len(odds.near)
    if coin(dice, odds.aim_near):
        return widen(odds.near[np.uint64(a), np.uint64(pick(dice, odds.near.shape[1]))])
    lowest = n if coin(dice, odds.aim_robot / (1 - odds.aim_near)) else 0
    return lowest + pick(dice, num_points - lowest)


@inlined
def aim_chance(odds: Odds, a: int, b: int, num_points: int) -> float:
    """The chance that `aim` gives b, which is never 0."""
    n, count = odds.near.shape
    is_near = 0
    for i in range(count):
        is_near += odds.near[np.uint64(a), i] == b
    anywhere = (1 - odds.aim_near - odds.aim_robot) / num_points
    return anywhere + is_near * (odds.aim_near / count) + (b >= n) * (odds.aim_robot / (num_points - n))


@inlined
def leg_probability(odds: Odds, robot: int, length: float) -> float:
    """The chance that this robot turns on a leg of this length between two tasks."""
    if len(odds.own_p):
        return _interpolate(odds.own_p, robot + 1, length)
    return min(MAX_P, odds.reach / (length + 1e-300))


@compilable
def _interpolate(table: np.ndarray, row: int, length: float) -> float:
    low, high = 0, table.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[0, middle] <= length else (low, middle)
    share = min(1.0, (length - table[0, low]) / (table[0, high] - table[0, low]))
    return (1 - share) * table[row, low] + share * table[row, high]


@inlined
def grow(odds: Odds, links: Links, dice: Dice, behind: int, direction: int, kind: int, avoid: int) -> Stretch:
    """The component that begins after `behind`: go on while the legs turn on, or for tails to the end.

    A leg to a start or an end is always off. The walk also ends on `avoid`, where the move is given up.
    """
    n, robot = len(odds.near), owner(links, behind)
    first = last = neighbour(links, behind, direction)
    size, inside = 1, 0.0
    while True:
        beyond = neighbour(links, last, direction)
        length = old_length(links, last, beyond, direction)
        if beyond >= n or last == avoid:
            break
        if kind != TAILS and not coin(dice, leg_probability(odds, robot, length)):
            break
        last, size, inside = beyond, size + 1, inside + length
    return Stretch(behind, first, last, beyond, direction, robot, size, inside)


@inlined
def propose(odds: Odds, links: Links, dice: Dice) -> Proposal:
    n = len(odds.near)
    a, ways = divmod(pick(dice, 4 * n), 4)
    direction, side = ways // 2, ways % 2
    x, b = neighbour(links, a, 1 - direction), aim(odds, dice, a, len(links.stops))
    robot, receiver = owner(links, a), owner(links, b)

    if robot == receiver and coin(dice, odds.reversal):
        c = neighbour(links, b, 1 - direction)
        s = Stretch(x, a, c, b, direction, robot, 1, 0.0)  # its true size and length do not matter
        s = other_way_round(s) if c >= n else s
        in_vain = a in (b, c) or (b == x and b < n)
        return Proposal(STAY if in_vain else REVERSAL, a, x, b, s, s)

    kind, c = TRANSFER, neighbour(links, b, side)
    if robot != receiver and coin(dice, odds.tails + odds.swap):
        kind = TAILS if coin(dice, odds.tails / (odds.tails + odds.swap + 1e-300)) else SWAP
    met_first = b if side == direction else c  # if the component runs into the leg b - c
    one = grow(odds, links, dice, x, direction, kind, met_first)
    if kind == TRANSFER or c >= n:
        other = Stretch(b, c, b, c, side, receiver, 0, 0.0)
    else:
        other = grow(odds, links, dice, b, side, kind, -1)
    in_vain = one.last == met_first or a in (b, c) or (kind == SWAP and c >= n)
    return Proposal(STAY if in_vain else kind, a, x, b, one, other)


@inlined
def make(travel: Travel, links: Links, move: Proposal) -> None:
    """Relink the routes."""
    if move.kind == REVERSAL:
        stretch = located(links, move.one, travel.num_tasks)
        put(travel, links, turned(stretch), stretch)
    else:
        put(travel, links, move.one, move.other)
        put(travel, links, move.other, move.one)
