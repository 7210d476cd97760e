"""The moves: aim a task a at a point b, and cut out what is to go with it.

    transfer   x [a .. z] y   b c            becomes   x y            b [a .. z] c
    swap       x [a .. z] y   b [c .. w] v   becomes   x [c .. w] y   b [a .. z] v
    tails      a swap in which both stretches run to the ends of their routes
    reversal   x [a .. c] b                  becomes   x [c .. a] b

Each makes a the neighbour of b, and each is undone by a move of its own kind that aims a at x.
"""

from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.choices import Chooser, coin, pick
from scakit.auctions.swr.routes import (
    MOST_REVERSED,
    LinkedRoutes,
    Stretch,
    located,
    neighbour,
    old_length,
    other_way_round,
    owner,
    put,
    turned,
)
from scakit.compiled import compilable, inlined
from scakit.problem.costs import widen
from scakit.problem.distances import Travel

KINDS = ("stay", "transfer", "swap", "tails", "reversal")
STAY, TRANSFER, SWAP, TAILS, REVERSAL = range(len(KINDS))
MAX_P = 0.9  # below 1, so that any two tasks can part
# Tails are walked to the end, so their share is at most this over a route's mean number of tasks.
TAIL_BUDGET = 10


class Mix(NamedTuple):
    """How often each aim and each move is tried."""

    aim_near: float  # the share of aims at one of the nearest points
    aim_robot: float  # and at a robot's start or end; the others are at any point
    reversal: float  # the share of reversals, where a and b have one robot
    swap: float  # the shares of these two, where they have two; the other moves are transfers
    tails: float


class ProposalTable(NamedTuple):
    """The chances behind a proposal, fixed before the run."""

    mix: Mix
    coarse_mix: Mix
    near: np.ndarray  # the points nearest each task
    reach: float  # a leg is on with probability min(MAX_P, reach / length)
    own_p: np.ndarray  # or, unless this is empty: a row of rising lengths, then each robot's probabilities


class Proposal(NamedTuple):
    kind: int
    a: int
    x: int  # the neighbour that a leaves
    b: int  # and the one that it gains
    one: Stretch  # the two that trade places; a reversal has only one, which may be `other_way_round`
    other: Stretch
    longest: int  # a reversal of more tasks is given up


@inlined
def aim(table: ProposalTable, chooser: Chooser, a: int, num_points: int) -> int:
    n = len(table.near)
    if coin(chooser, table.mix.aim_near):
        return widen(table.near[np.uint64(a), np.uint64(pick(chooser, table.near.shape[1]))])
    lowest = n if coin(chooser, table.mix.aim_robot / (1 - table.mix.aim_near)) else 0
    return lowest + pick(chooser, num_points - lowest)


@inlined
def aim_chance(table: ProposalTable, a: int, b: int, num_points: int) -> float:
    """The chance that `aim` gives b, which is never 0."""
    n, count = table.near.shape
    times_near = 0
    for i in range(count):  # a sum, since it is quicker than a search that branches
        times_near += table.near[np.uint64(a), i] == b
    anywhere = (1 - table.mix.aim_near - table.mix.aim_robot) / num_points
    as_robot = table.mix.aim_robot / (num_points - n) if b >= n else 0.0
    return anywhere + times_near * (table.mix.aim_near / count) + as_robot


@inlined
def leg_probability(table: ProposalTable, robot: int, length: float) -> float:
    """The chance that this robot turns on a leg of this length between two tasks."""
    if len(table.own_p):
        return _interpolate(table.own_p, robot + 1, length)
    return min(MAX_P, table.reach / (length + 1e-300))


@compilable
def _interpolate(table: np.ndarray, row: int, length: float) -> float:
    low, high = 0, table.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[0, middle] <= length else (low, middle)
    share = min(1.0, (length - table[0, low]) / (table[0, high] - table[0, low]))
    return (1 - share) * table[row, low] + share * table[row, high]


@inlined
def grow(
    table: ProposalTable,
    routes: LinkedRoutes,
    chooser: Chooser,
    behind: int,
    direction: int,
    kind: int,
    avoid: int,
) -> Stretch:
    """The component that begins after `behind`: go on while the legs turn on, or for tails to the end.

    A leg to a start or an end is always off. The walk also ends on `avoid`, where the move is given up.
    """
    n, robot = len(table.near), owner(routes, behind)
    first = last = neighbour(routes, behind, direction)
    size, inside = 1, 0.0
    while True:
        beyond = neighbour(routes, last, direction)
        length = old_length(routes, last, beyond, direction)
        if beyond >= n or last == avoid:
            break
        if kind != TAILS and not coin(chooser, leg_probability(table, robot, length)):
            break
        last, size, inside = beyond, size + 1, inside + length
    return Stretch(behind, first, last, beyond, direction, robot, size, inside)


@inlined
def reversed_stretch(routes: LinkedRoutes, a: int, b: int, direction: int, num_tasks: int) -> Stretch:
    """What lies between the leg that leads to a and the one that leads to b. Its size is not measured."""
    x, c = neighbour(routes, a, 1 - direction), neighbour(routes, b, 1 - direction)
    stretch = Stretch(x, a, c, b, direction, owner(routes, a), 1, 0.0)
    return other_way_round(stretch) if c >= num_tasks else stretch


@inlined
def trade_kind(chooser: Chooser, swap: float, tails: float) -> int:
    """The move between two robots, given the shares of swaps and of tails."""
    if not coin(chooser, tails + swap):
        return TRANSFER
    return TAILS if coin(chooser, tails / (tails + swap + 1e-300)) else SWAP


@inlined
def propose(table: ProposalTable, routes: LinkedRoutes, chooser: Chooser) -> Proposal:
    n = len(table.near)
    a, coins = divmod(pick(chooser, 4 * n), 4)  # one draw for a task and two coins
    direction, side = coins // 2, coins % 2
    x, b = neighbour(routes, a, 1 - direction), aim(table, chooser, a, len(routes.stops))
    robot, receiver = owner(routes, a), owner(routes, b)

    if robot == receiver and coin(chooser, table.mix.reversal):
        stretch = reversed_stretch(routes, a, b, direction, n)
        in_vain = a == b or (b == x and b < n) or neighbour(routes, a, direction) == b
        return Proposal(STAY if in_vain else REVERSAL, a, x, b, stretch, stretch, MOST_REVERSED)

    kind = TRANSFER if robot == receiver else trade_kind(chooser, table.mix.swap, table.mix.tails)
    c = neighbour(routes, b, side)
    met_first = b if side == direction else c  # if the component runs into the leg b - c
    one = grow(table, routes, chooser, x, direction, kind, met_first)
    if kind == TRANSFER or c >= n:
        other = Stretch(b, c, b, c, side, receiver, 0, 0.0)
    else:
        other = grow(table, routes, chooser, b, side, kind, -1)
    in_vain = one.last == met_first or a in (b, c) or (kind == SWAP and c >= n)
    return Proposal(STAY if in_vain else kind, a, x, b, one, other, MOST_REVERSED)


@inlined
def make(travel: Travel, routes: LinkedRoutes, move: Proposal) -> None:
    """Relink the routes."""
    if move.kind == REVERSAL:
        stretch = located(routes, move.one, travel.num_tasks, move.longest)
        put(travel, routes, turned(stretch), stretch)
    else:
        put(travel, routes, move.one, move.other)
        put(travel, routes, move.other, move.one)
