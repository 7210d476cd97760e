"""The verdict on a proposal, and the loop that takes step after step."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import uniform
from scakit.auctions.swr.bids import Bid, Scratch, bid, least_change, timed_change
from scakit.auctions.swr.choices import Chooser
from scakit.auctions.swr.energy import (
    FINISHING,
    PLAIN,
    State,
    add_to_cost,
    energy_change,
    recompute_cost,
    update_energy,
)
from scakit.auctions.swr.proposals import (
    REVERSAL,
    STAY,
    TAILS,
    Proposal,
    ProposalTable,
    aim_chance,
    make,
    propose,
)
from scakit.auctions.swr.routes import FORWARD, LinkedRoutes, located, neighbour, save, turned
from scakit.compiled import compiled, inlined
from scakit.problem.costs import cost_limit, task_limit
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

LEAST_POWER, MOST_POWER = 3, 60
NO_DRAW = 0.0  # asks for the exact probability, even of a move that any draw would reject


class Settings(NamedTuple):
    greedy: bool
    use_ratio: bool
    one_way: bool  # a leg's length depends on its direction
    alike: bool  # a stretch is only its length, and that and its chance are the same for every robot
    waits: bool  # some tasks must be done before others
    total_speed: float
    power_scale: float  # the soft maximum's power times the temperature, or 0 to anneal the cost itself
    finish_below: float  # the temperature below which the longest route is held, and the total annealed


class Appraisal(NamedTuple):
    there: Bid  # for the stretch that holds a
    back: Bid  # and for the one that takes its place
    dr: float  # the change in cost of a's robot, waiting aside
    ds: float  # and of b's, if that is another
    ratio: float
    energy_change: float  # infinite for a plan that is not allowed
    probability: float


@inlined
def power_at(settings: Settings, temperature: float) -> int:
    if not settings.power_scale:
        return PLAIN
    if temperature < settings.finish_below:
        return FINISHING
    return int(min(MOST_POWER, max(LEAST_POWER, settings.power_scale / temperature)))


@inlined
def acceptance(settings: Settings, state: State, ratio: float, change: float, temperature: float) -> float:
    """min(1, q exp(-ΔE / T)), or in a greedy run 1 for a lower cost and 0 otherwise."""
    if settings.greedy:
        return 1.0 if lower(state.summary[0]["cost"] + change, state.summary[0]["cost"]) else 0.0
    return min(1.0, ratio * math.exp(min(700.0, -change / temperature)))


@inlined
def fits(travel: Travel, state: State, robot: int, change: float, gained: int) -> bool:
    """Whether the robot stays within its range and its cap."""
    cost, load = state.busy[robot] + change, state.loads[robot] + gained
    return cost < math.inf and cost <= cost_limit(travel, robot) and load <= task_limit(travel, robot)


@inlined
def appraise(
    travel: Travel,
    settings: Settings,
    table: ProposalTable,
    routes: LinkedRoutes,
    state: State,
    scratch: Scratch,
    move: Proposal,
    temperature: float,
    draw: float,
) -> Appraisal:
    """The bids, the ratio and the probability. Where `draw` rejects the move anyway, that is given as 0."""
    one, other, kind, back = move.one, move.other, move.kind, Bid(0.0, 0.0, 1.0, 1.0, 1.0)
    if kind == STAY:
        return Appraisal(back, back, 0.0, 0.0, 1.0, 0.0, 0.0)
    r, s = one.robot, other.robot
    walk = settings.one_way or (r != s and not settings.alike)
    if kind == REVERSAL:  # priced from its two legs alone if it can be, and only sought if it has hope
        other = located(routes, one, travel.num_tasks) if walk else one
        one = turned(other)
    else:
        back = bid(travel, table, routes, other, one, walk)
    there = bid(travel, table, routes, one, other, walk)
    dr, ds, given = back.added - there.saved, there.added - back.saved, one.size - other.size
    if r == s:
        dr, ds, given = dr + ds, 0.0, 0

    points = len(routes.stops)
    ratio = aim_chance(table, move.a, move.x, points) / aim_chance(table, move.a, move.b, points)
    if kind < TAILS:
        ratio *= there.joined * back.joined / (there.cut * back.cut) * there.inside * back.inside
    ratio = ratio if settings.use_ratio else 1.0

    most = math.inf  # the largest ΔE that this draw would accept
    if draw != NO_DRAW:
        most = 0.0 if settings.greedy else temperature * math.log(ratio / draw + 1e-300)
    if not (fits(travel, state, r, dr, -given) and (s == r or fits(travel, state, s, ds, given))):
        change = math.inf
    elif settings.waits:  # timing takes the whole plan, so it too is only for a move that has hope
        change = least_change(travel, state, scratch, r, s, dr, ds)
    else:
        change = energy_change(travel, state, settings.total_speed, r, s, dr, ds, most)
    hopeless = change > most or change == math.inf
    if hopeless or (kind == REVERSAL and not located(routes, move.one, travel.num_tasks).size):
        return Appraisal(there, back, dr, ds, ratio, change, 0.0)
    if settings.waits:
        change = timed_change(travel, travel.rules, routes, state, scratch, move)
    probability = acceptance(settings, state, ratio, change, temperature)
    return Appraisal(there, back, dr, ds, ratio, change, probability)


@inlined
def carry_out(
    travel: Travel,
    settings: Settings,
    routes: LinkedRoutes,
    state: State,
    scratch: Scratch,
    move: Proposal,
    appraisal: Appraisal,
) -> bool:
    """Make an accepted move. Returns whether the cost is the lowest yet."""
    r, s, summary = move.one.robot, move.other.robot, state.summary[0]
    given = move.one.size - move.other.size if r != s else 0
    make(travel, routes, move)
    add_to_cost(travel, routes, state, r, appraisal.dr, -given)
    if s != r:
        add_to_cost(travel, routes, state, s, appraisal.ds, given)
    for robot in range(len(state.costs) if settings.waits else 0):
        state.costs[robot] = scratch.costs[robot]
    update_energy(travel, state, summary["power"])
    improved = lower(summary["cost"], summary["best"])
    if improved or (
        not lower(summary["best"], summary["cost"]) and lower(summary["total"], summary["best_total"])
    ):
        summary["best"], summary["best_total"] = min(summary["cost"], summary["best"]), summary["total"]
        save(routes, state.best)
    return improved


@inlined
def measure_new_plan(travel: Travel, routes: LinkedRoutes, state: State) -> None:
    """Measure the legs of a plan that was just linked."""
    for robot in range(len(state.error_scale)):
        if state.error_scale[robot] == math.inf:
            recompute_cost(travel, routes, state, robot)
    update_energy(travel, state, state.summary[0]["power"])


@compiled
def anneal(
    travel: Travel,
    settings: Settings,
    table: ProposalTable,
    routes: LinkedRoutes,
    state: State,
    scratch: Scratch,
    chooser: Chooser,
    log: np.ndarray,
    sizes: np.ndarray,
    path: np.ndarray,
) -> None:
    """Take a step for each row of the log, at its temperature. `path`, unless empty, gets each plan."""
    summary = state.summary[0]
    measure_new_plan(travel, routes, state)
    for i in range(len(log)):
        row = log[i]
        power = power_at(settings, row["temperature"])
        if power != summary["power"]:
            update_energy(travel, state, power)

        move, draw = propose(table, routes, chooser), uniform(chooser.rng)
        appraisal = appraise(travel, settings, table, routes, state, scratch, move, row["temperature"], draw)
        if draw < appraisal.probability:
            row["accepted"] = True
            row["improved"] = carry_out(travel, settings, routes, state, scratch, move, appraisal)

        row["draw"], row["probability"] = draw, appraisal.probability
        row["cost"], row["best"] = summary["cost"], summary["best"]
        row["bids"] = (move.kind != STAY) * (1 + (move.one.robot != move.other.robot))
        if STAY < move.kind < TAILS:  # only these have components
            row["size"] = move.one.size + move.other.size
            sizes[move.one.size] += 1
            sizes[move.other.size] += move.other.size > 0
        for point in range(path.shape[1]):
            path[i, point] = neighbour(routes, point, FORWARD)
