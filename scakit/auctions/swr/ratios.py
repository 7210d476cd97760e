"""The proposal ratio q: the chance of the way back, over that of the way there."""

from typing import NamedTuple

from scakit.auctions.swr.coarse.components import Components, on_chance
from scakit.auctions.swr.coarse.proposals import end_aim_chance, is_alone
from scakit.auctions.swr.proposals import (
    REVERSAL,
    TAILS,
    Proposal,
    ProposalTable,
    aim_chance,
    leg_probability,
)
from scakit.auctions.swr.routes import LinkedRoutes, Stretch, neighbour, new_length, old_length, turned
from scakit.compiled import inlined
from scakit.problem.distances import Travel


class Factors(NamedTuple):
    aim_there: float  # the chance that a is aimed at b
    aim_back: float  # and at x
    cut: float  # Π (1 - p) over the legs that must be off before the move
    joined: float  # and over those that must be off after it
    inside: float  # the chance that the legs inside the components are on after the move, over that before


@inlined
def ratio_of(factors: Factors) -> float:
    return factors.aim_back * factors.joined * factors.inside / (factors.aim_there * factors.cut)


@inlined
def fine_factors(
    travel: Travel, table: ProposalTable, routes: LinkedRoutes, move: Proposal, walk: bool
) -> Factors:
    """Coins were tossed only for the legs inside a component and for the one that ends it.

    Unless `walk`, the legs inside have the same chance wherever the component goes.
    """
    points, one, other = len(routes.stops), move.one, move.other
    cut = joined = inside = 1.0
    if move.kind < TAILS:
        cut, joined, inside = _growth_factors(travel, table, routes, one, other, walk)
        if other.size:
            back = _growth_factors(travel, table, routes, other, one, walk)
            cut, joined, inside = cut * back[0], joined * back[1], inside * back[2]
    aim_there, aim_back = aim_chance(table, move.a, move.b, points), aim_chance(table, move.a, move.x, points)
    return Factors(aim_there, aim_back, cut, joined, inside)


@inlined
def _growth_factors(
    travel: Travel, table: ProposalTable, routes: LinkedRoutes, moving: Stretch, place: Stretch, walk: bool
) -> tuple[float, float, float]:
    """`cut`, `joined` and `inside` for one component, which goes where `place` is."""
    giver, taker = moving.robot, place.robot
    cut = joined = inside = 1.0
    if moving.beyond < travel.num_tasks:
        old = old_length(routes, moving.last, moving.beyond, moving.direction)
        cut = 1 - leg_probability(table, giver, old)
    if place.beyond < travel.num_tasks:
        new = new_length(travel, taker, moving.last, place.beyond, place.direction)
        joined = 1 - leg_probability(table, taker, new)
    task = moving.first
    while walk and task != moving.last:
        onward = neighbour(routes, task, moving.direction)
        old = old_length(routes, task, onward, moving.direction)
        new = new_length(travel, taker, task, onward, place.direction)
        inside *= leg_probability(table, taker, new) / (leg_probability(table, giver, old) + 1e-300)
        task = onward
    return cut, joined, inside


@inlined
def coarse_factors(
    travel: Travel, table: ProposalTable, components: Components, routes: LinkedRoutes, move: Proposal
) -> Factors:
    """Given the coins, each leg that is off weighs 1 - p. So count all that the move breaks and makes."""
    one, other, scale = move.one, move.other, components.block[0]["scale"]
    cut = _off_at_ends(travel, scale, one, one)
    if move.kind == REVERSAL:
        joined = _off_at_ends(travel, scale, turned(one), one)
    else:
        cut *= _off_at_ends(travel, scale, other, other)
        joined = _off_at_ends(travel, scale, one, other) * _off_at_ends(travel, scale, other, one)
    points = len(routes.stops)
    aim_there = end_aim_chance(table.coarse_mix, components, move.a, move.b, points)
    aim_back = end_aim_chance(table.coarse_mix, components, move.a, move.x, points)
    if move.kind != REVERSAL:  # which side of a lone point is meant takes one more coin
        aim_there *= 0.5 if is_alone(components, move.b) else 1.0
        aim_back *= 0.5 if is_alone(components, move.x) else 1.0
    return Factors(aim_there, aim_back, cut, joined, 1.0)


@inlined
def _off_at_ends(travel: Travel, scale: float, moving: Stretch, place: Stretch) -> float:
    """The chance that the legs which hold `moving` where `place` is are off. With no tasks there is one."""
    if not moving.size:
        return 1 - on_chance(travel, scale, place.behind, place.beyond)
    first = on_chance(travel, scale, place.behind, moving.first)
    return (1 - first) * (1 - on_chance(travel, scale, moving.last, place.beyond))
