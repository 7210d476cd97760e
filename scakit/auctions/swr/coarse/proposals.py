"""The four moves again, on whole components: a and b are ends, and only legs that are off get broken."""

from typing import Any

import numpy as np

from scakit.auctions.swr.choices import Chooser, coin, pick
from scakit.auctions.swr.coarse.components import Components
from scakit.auctions.swr.proposals import (
    REVERSAL,
    STAY,
    SWAP,
    TAIL_BUDGET,
    TAILS,
    TRANSFER,
    Mix,
    Proposal,
    reversed_stretch,
    trade_kind,
)
from scakit.auctions.swr.routes import (
    BACKWARD,
    FORWARD,
    MOST_REVERSED,
    LinkedRoutes,
    Stretch,
    neighbour,
    old_length,
    owner,
)
from scakit.compiled import inlined
from scakit.problem.costs import widen


@inlined
def end_at(components: Components, task: int) -> Any:
    return components.ends[np.uint64(task)]


@inlined
def is_alone(components: Components, point: int) -> bool:
    """Whether both legs at this point are off, as at a start or at a component of one task."""
    return point >= len(components.ends) or end_at(components, point)["size"] == 1


@inlined
def inward(components: Components, routes: LinkedRoutes, point: int, if_alone: int) -> int:
    """The direction in which a component goes on from this end of it."""
    if is_alone(components, point):
        return if_alone
    return FORWARD if neighbour(routes, point, FORWARD) == end_at(components, point)["inner"] else BACKWARD


@inlined
def aim_end(mix: Mix, components: Components, chooser: Chooser, a: int, num_points: int) -> int:
    """Mostly one of the ends nearest a, and otherwise a robot or any end."""
    n = len(components.ends)
    if coin(chooser, mix.aim_near):
        return widen(components.near[np.uint64(a), np.uint64(pick(chooser, components.near.shape[1]))])
    if coin(chooser, mix.aim_robot / (1 - mix.aim_near)):
        return n + pick(chooser, num_points - n)
    return widen(components.listed[pick(chooser, components.block[0]["num_ends"])])


@inlined
def end_aim_chance(mix: Mix, components: Components, a: int, b: int, num_points: int) -> float:
    """The chance that `aim_end` gives b, which is never 0."""
    n, count = components.near.shape
    if b >= n:
        return mix.aim_robot / (num_points - n)
    times_near = 0
    for i in range(count):  # a sum, since it is quicker than a search that branches
        times_near += components.near[np.uint64(a), i] == b
    anywhere = (1 - mix.aim_near - mix.aim_robot) / components.block[0]["num_ends"]
    return anywhere + times_near * (mix.aim_near / count)


@inlined
def whole(components: Components, routes: LinkedRoutes, behind: int, direction: int, kind: int) -> Stretch:
    """The component that begins after `behind`, or for tails all from there to the end of the route."""
    first = beyond = neighbour(routes, behind, direction)
    size, length = 0, 0.0
    while True:
        end = end_at(components, beyond)
        last, size, length = widen(end["opposite"]), size + widen(end["size"]), length + end["length"]
        beyond = neighbour(routes, last, direction)
        if kind != TAILS or beyond >= len(components.ends):
            break
        length += old_length(routes, last, beyond, direction)
    return Stretch(behind, first, last, beyond, direction, owner(routes, behind), size, length)


@inlined
def propose_coarse(mix: Mix, components: Components, routes: LinkedRoutes, chooser: Chooser) -> Proposal:
    """As `propose`, but a's component sets the direction, and b's the side, unless they are alone."""
    n, block = len(components.ends), components.block[0]
    place, coins = divmod(pick(chooser, 4 * block["num_ends"]), 4)  # one draw for an end and two coins
    a = widen(components.listed[np.uint64(place)])
    direction = inward(components, routes, a, coins // 2)
    x, b = neighbour(routes, a, 1 - direction), aim_end(mix, components, chooser, a, len(routes.stops))
    robot, receiver = owner(routes, a), owner(routes, b)
    longest = MOST_REVERSED * n // block["num_components"]

    if robot == receiver and coin(chooser, mix.reversal):
        stretch = reversed_stretch(routes, a, b, direction, n)
        cuts_a_component = inward(components, routes, b, direction) != direction
        in_vain = cuts_a_component or a == b or (b == x and b < n) or neighbour(routes, a, direction) == b
        return Proposal(STAY if in_vain else REVERSAL, a, x, b, stretch, stretch, longest)

    side = 1 - inward(components, routes, b, coins % 2)
    kind, c = TRANSFER, neighbour(routes, b, side)
    if robot != receiver:
        tails = min(mix.tails, TAIL_BUDGET * (len(routes.stops) - n) / block["num_components"])
        kind = trade_kind(chooser, mix.swap, tails)
    one = whole(components, routes, x, direction, kind)
    if kind == TRANSFER or c >= n:
        other = Stretch(b, c, b, c, side, receiver, 0, 0.0)
    else:
        other = whole(components, routes, b, side, kind)
    in_vain = a in (b, c) or one.last in (b, c) or (kind == SWAP and c >= n)
    return Proposal(STAY if in_vain else kind, a, x, b, one, other, longest)
