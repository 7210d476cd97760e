"""What a move does to the robots' costs. It takes a few legs, where the paper's bid rebuilds a route."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.energy import FINISHING, State, cost_and_energy
from scakit.auctions.swr.proposals import Proposal, ProposalTable, leg_probability, make
from scakit.auctions.swr.routes import (
    FORWARD,
    LinkedRoutes,
    Stretch,
    copy_routes,
    link_routes,
    neighbour,
    new_length,
    old_length,
)
from scakit.compiled import compilable, inlined
from scakit.problem import Plan
from scakit.problem.costs import cost_limit, finish_times, work_time
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.prim import lower


class Bid(NamedTuple):
    """For one stretch: the time that its robot saves and the other adds, and its factors of the ratio."""

    saved: float
    added: float  # infinite if that robot may not do one of the tasks, or cannot get there
    cut: float  # 1 - p of the leg that ends the stretch now
    joined: float  # and of the one that would end it
    inside: float  # its legs' chance of being on after the move, over that before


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
def bid(
    travel: Travel, table: ProposalTable, routes: LinkedRoutes, moving: Stretch, place: Stretch, walk: bool
) -> Bid:
    """Price `moving` where it is, and where `place` is. Only the legs at its ends change, unless `walk`."""
    giver, taker, way = moving.robot, place.robot, place.direction
    saved = old_length(routes, moving.behind, moving.first, moving.direction)
    added = new_length(travel, taker, place.behind, moving.first if moving.size else place.beyond, way)
    cut, joined, inside, old_work, new_work = 1.0, 1.0, 1.0, 0.0, 0.0
    if moving.size:
        old = old_length(routes, moving.last, moving.beyond, moving.direction)
        new = new_length(travel, taker, moving.last, place.beyond, way)
        cut = 1 - leg_probability(table, giver, old) if moving.beyond < travel.num_tasks else 1.0
        joined = 1 - leg_probability(table, taker, new) if place.beyond < travel.num_tasks else 1.0
        unchanged = 0.0 if walk else moving.length
        saved, added = saved + old + unchanged, added + new + unchanged

    task = moving.first
    while walk and moving.size:
        old_work += work_time(travel, giver, task)
        new_work += work_time(travel, taker, task)
        if task == moving.last or new_work == math.inf:
            break
        onward = neighbour(routes, task, moving.direction)
        old = old_length(routes, task, onward, moving.direction)
        new = new_length(travel, taker, task, onward, way)
        inside *= leg_probability(table, taker, new) / (leg_probability(table, giver, old) + 1e-300)
        saved, added, task = saved + old, added + new, onward
    saved, added = saved / travel.speeds[giver] + old_work, added / travel.speeds[taker] + new_work
    return Bid(saved, added, cut, joined, inside)


@inlined
def least_change(
    travel: Travel, state: State, scratch: Scratch, r: int, s: int, dr: float, ds: float
) -> float:
    """ΔE if nobody had to wait after the move. Waiting can only add to it."""
    for robot in range(len(scratch.costs)):
        scratch.costs[robot] = state.busy[robot] + (dr if robot == r else ds if robot == s else 0.0)
    summary = state.summary[0]
    return (
        cost_and_energy(travel.speeds, travel.minmax, scratch.costs, summary["power"])[2] - summary["energy"]
    )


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
    return (
        math.inf
        if summary["power"] == FINISHING and lower(summary["cost"], cost)
        else energy - summary["energy"]
    )
