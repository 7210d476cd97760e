"""What a move does to the robots' costs. It takes a few legs, where the paper's bid rebuilds a route."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.energy import TIDYING, State, measure
from scakit.auctions.swr.proposals import Odds, Proposal, leg_probability, make
from scakit.auctions.swr.routes import (
    FORWARD,
    Links,
    Stretch,
    copy_links,
    lay_out,
    neighbour,
    new_length,
    old_length,
)
from scakit.compiled import compilable, inlined
from scakit.problem import Plan
from scakit.problem.costs import cost_limit, finish_times, work_time
from scakit.problem.distances import FleetRules, Travel


class Bid(NamedTuple):
    """For one stretch: the time that its robot saves and the other adds, and its factors of the ratio."""

    saved: float
    added: float  # infinite if that robot may not do one of the tasks, or cannot get there
    cut: float  # 1 - p of the leg that ends the stretch now
    joined: float  # and of the one that would end it
    inside: float  # its legs' chance of being on after the move, over that before


class Trial(NamedTuple):
    """Room to try a move out and time the whole plan."""

    links: Links
    following: np.ndarray  # a view of their next stops
    finish: np.ndarray
    costs: np.ndarray
    stops: np.ndarray


def new_trial(plan: Plan) -> Trial:
    n, k = plan.scenario.num_tasks, plan.scenario.num_robots
    links = lay_out(plan.routes, n)
    return Trial(links, links.stops[:, FORWARD], np.zeros(n), np.zeros(k), np.zeros(k, np.int64))


@inlined
def bid(travel: Travel, odds: Odds, links: Links, guest: Stretch, place: Stretch, walk: bool) -> Bid:
    """Price `guest` where it is, and where `place` is. Only the legs at its ends change, unless `walk`."""
    giver, taker, way = guest.robot, place.robot, place.direction
    saved = old_length(links, guest.behind, guest.first, guest.direction)
    added = new_length(travel, taker, place.behind, guest.first if guest.size else place.beyond, way)
    cut, joined, inside, old_work, new_work = 1.0, 1.0, 1.0, 0.0, 0.0
    if guest.size:
        old = old_length(links, guest.last, guest.beyond, guest.direction)
        new = new_length(travel, taker, guest.last, place.beyond, way)
        cut = 1 - leg_probability(odds, giver, old) if guest.beyond < travel.num_tasks else 1.0
        joined = 1 - leg_probability(odds, taker, new) if place.beyond < travel.num_tasks else 1.0
        unchanged = 0.0 if walk else guest.length
        saved, added = saved + old + unchanged, added + new + unchanged

    task = guest.first
    while walk and guest.size:
        old_work += work_time(travel, giver, task)
        new_work += work_time(travel, taker, task)
        if task == guest.last or new_work == math.inf:
            break
        onward = neighbour(links, task, guest.direction)
        old = old_length(links, task, onward, guest.direction)
        new = new_length(travel, taker, task, onward, way)
        inside *= leg_probability(odds, taker, new) / (leg_probability(odds, giver, old) + 1e-300)
        saved, added, task = saved + old, added + new, onward
    saved, added = saved / travel.speeds[giver] + old_work, added / travel.speeds[taker] + new_work
    return Bid(saved, added, cut, joined, inside)


@inlined
def least_change(travel: Travel, state: State, trial: Trial, r: int, s: int, dr: float, ds: float) -> float:
    """ΔE if nobody had to wait after the move. Waiting can only add to it."""
    for robot in range(len(trial.costs)):
        trial.costs[robot] = state.busy[robot] + (dr if robot == r else ds if robot == s else 0.0)
    marks = state.marks[0]
    return measure(travel.speeds, travel.minmax, trial.costs, marks["power"])[2] - marks["energy"]


@compilable
def timed_change(
    travel: Travel, rules: FleetRules | None, links: Links, state: State, trial: Trial, move: Proposal
) -> float:
    """ΔE under `before`, where a move can make any robot wait. Leaves the new costs in `trial`."""
    if rules is None:
        return math.inf  # never asked, but it lets a plain map compile without the rest
    copy_links(links, trial.links)
    make(travel, trial.links, move)
    if not finish_times(travel, rules, trial.following, trial.finish, trial.costs, trial.stops):
        return math.inf
    for robot in range(len(trial.costs)):
        if trial.costs[robot] > cost_limit(travel, robot):
            return math.inf
    marks = state.marks[0]
    cost, _, energy = measure(travel.speeds, travel.minmax, trial.costs, marks["power"])
    return math.inf if marks["power"] == TIDYING and cost > marks["cost"] else energy - marks["energy"]
