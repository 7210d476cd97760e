"""What a move does to the robots' costs. It takes a few legs, where the paper's bid rebuilds a route."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.energy import FINISHING, State, cost_and_energy
from scakit.auctions.swr.proposals import REVERSAL, Proposal, make
from scakit.auctions.swr.routes import (
    FORWARD,
    LinkedRoutes,
    Stretch,
    copy_routes,
    link_routes,
    located,
    neighbour,
    new_length,
    old_length,
    turned,
)
from scakit.compiled import compilable, inlined
from scakit.problem import Plan
from scakit.problem.costs import cost_limit, finish_times, task_limit, work_time
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.prim import lower


class Bids(NamedTuple):
    """The changes in cost, waiting aside. One is infinite if its robot cannot do a task or get there."""

    r: int  # a's robot
    s: int  # b's
    dr: float
    ds: float  # 0 where s is r
    given: int  # how many tasks s gains from r, less those that it gives back


class Scratch(NamedTuple):
    """Room to try a move out and time the whole plan."""

    routes: LinkedRoutes
    following: np.ndarray  # a view of their next stops
    finish: np.ndarray
    costs: np.ndarray
    stops: np.ndarray


def new_scratch(plan: Plan) -> Scratch:
    n, k = plan.scenario.num_tasks, plan.scenario.num_robots
    routes = link_routes(plan.routes, n)
    return Scratch(routes, routes.stops[:, FORWARD], np.zeros(n), np.zeros(k), np.zeros(k, np.int64))


@inlined
def bids_for(travel: Travel, routes: LinkedRoutes, move: Proposal, walk: bool) -> Bids:
    """Only the legs at the ends of a stretch change, unless `walk`."""
    one, other = move.one, move.other
    if move.kind == REVERSAL:
        if walk:  # which needs to know which of the two legs comes first
            one = located(routes, one, travel.num_tasks, move.longest)
        saved, added = _bid(travel, routes, turned(one), one, walk)
        return Bids(one.robot, one.robot, added - saved, 0.0, 0)
    saved_there, added_there = _bid(travel, routes, one, other, walk)
    saved_back, added_back = _bid(travel, routes, other, one, walk)
    dr, ds = added_back - saved_there, added_there - saved_back
    if one.robot == other.robot:
        return Bids(one.robot, one.robot, dr + ds, 0.0, 0)
    return Bids(one.robot, other.robot, dr, ds, one.size - other.size)


@inlined
def _bid(
    travel: Travel, routes: LinkedRoutes, moving: Stretch, place: Stretch, walk: bool
) -> tuple[float, float]:
    """The time that `moving` takes where it is, and where `place` is."""
    giver, taker, way = moving.robot, place.robot, place.direction
    saved = old_length(routes, moving.behind, moving.first, moving.direction)
    added = new_length(travel, taker, place.behind, moving.first if moving.size else place.beyond, way)
    if moving.size:
        unchanged = 0.0 if walk else moving.length
        saved += old_length(routes, moving.last, moving.beyond, moving.direction) + unchanged
        added += new_length(travel, taker, moving.last, place.beyond, way) + unchanged

    task, old_work, new_work = moving.first, 0.0, 0.0
    while walk and moving.size:
        old_work += work_time(travel, giver, task)
        new_work += work_time(travel, taker, task)
        if task == moving.last or new_work == math.inf:
            break
        onward = neighbour(routes, task, moving.direction)
        saved += old_length(routes, task, onward, moving.direction)
        added += new_length(travel, taker, task, onward, way)
        task = onward
    return saved / travel.speeds[giver] + old_work, added / travel.speeds[taker] + new_work


@inlined
def within_limits(travel: Travel, state: State, bids: Bids) -> bool:
    """Whether both robots stay within their range and their cap."""
    if not _fits(travel, state, bids.r, bids.dr, -bids.given):
        return False
    return bids.s == bids.r or _fits(travel, state, bids.s, bids.ds, bids.given)


@inlined
def _fits(travel: Travel, state: State, robot: int, change: float, gained: int) -> bool:
    cost, load = state.busy[robot] + change, state.loads[robot] + gained
    return cost < math.inf and cost <= cost_limit(travel, robot) and load <= task_limit(travel, robot)


@inlined
def least_change(travel: Travel, state: State, scratch: Scratch, bids: Bids) -> float:
    """ΔE if nobody had to wait after the move. Waiting can only add to it."""
    for robot in range(len(scratch.costs)):
        scratch.costs[robot] = state.busy[robot]
    scratch.costs[bids.r] += bids.dr
    scratch.costs[bids.s] += bids.ds
    summary = state.summary[0]
    _, _, energy = cost_and_energy(travel.speeds, travel.minmax, scratch.costs, summary["power"])
    return energy - summary["energy"]


@compilable
def timed_change(
    travel: Travel,
    rules: FleetRules | None,
    routes: LinkedRoutes,
    state: State,
    scratch: Scratch,
    move: Proposal,
) -> float:
    """ΔE under `before`, where a move can make any robot wait. Leaves the new costs in `scratch`."""
    if rules is None:
        return math.inf  # never asked, but it lets a plain map compile without the rest
    copy_routes(routes, scratch.routes)
    make(travel, scratch.routes, move)
    if not finish_times(travel, rules, scratch.following, scratch.finish, scratch.costs, scratch.stops):
        return math.inf
    for robot in range(len(scratch.costs)):
        if scratch.costs[robot] > cost_limit(travel, robot):
            return math.inf
    summary = state.summary[0]
    cost, _, energy = cost_and_energy(travel.speeds, travel.minmax, scratch.costs, summary["power"])
    if summary["power"] == FINISHING and lower(summary["cost"], cost):
        return math.inf
    return energy - summary["energy"]
