"""The verdict on a proposal, and the loop that takes step after step."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.chain import LOG_FIELDS
from scakit.auctions.annealing.rng import uniform
from scakit.auctions.swr.bids import Bids, Scratch, bids_for, least_change, timed_change, within_limits
from scakit.auctions.swr.choices import Chooser
from scakit.auctions.swr.coarse.blocks import FINE, Blocks, draw_scale
from scakit.auctions.swr.coarse.components import Components, toss
from scakit.auctions.swr.coarse.proposals import propose_coarse
from scakit.auctions.swr.energy import (
    State,
    add_to_cost,
    energy_change,
    recompute_cost,
    update_energy,
)
from scakit.auctions.swr.proposals import REVERSAL, STAY, TAILS, Proposal, ProposalTable, make, propose
from scakit.auctions.swr.ratios import Factors, coarse_factors, fine_factors, ratio_of
from scakit.auctions.swr.routes import FORWARD, LinkedRoutes, located, neighbour, save
from scakit.auctions.swr.settings import Settings, power_at
from scakit.compiled import compiled, inlined
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

NO_DRAW = 0.0  # asks for the exact probability, even of a move that any draw would reject
LOG = np.dtype([*LOG_FIELDS, ("coarse", np.bool_), ("tossed", np.bool_)], align=True)


class Run(NamedTuple):
    """All that a step reads and changes."""

    travel: Travel
    settings: Settings
    table: ProposalTable
    blocks: Blocks
    routes: LinkedRoutes
    components: Components
    state: State
    scratch: Scratch


class Appraisal(NamedTuple):
    bids: Bids
    ratio: float
    energy_change: float  # infinite for a plan that is not allowed
    probability: float


@inlined
def is_coarse(run: Run) -> bool:
    return run.components.block[0]["scale"] != FINE


@inlined
def next_move(run: Run, chooser: Chooser) -> Proposal:
    if is_coarse(run):
        return propose_coarse(run.table.coarse_mix, run.components, run.routes, chooser)
    return propose(run.table, run.routes, chooser)


@inlined
def needs_walk(settings: Settings, move: Proposal) -> bool:
    """Whether the legs inside a stretch change with the move, so that each must be looked at."""
    return settings.one_way or (move.one.robot != move.other.robot and not settings.alike)


@inlined
def factors_of(run: Run, move: Proposal) -> Factors:
    if is_coarse(run):
        return coarse_factors(run.travel, run.table, run.components, run.routes, move)
    return fine_factors(run.travel, run.table, run.routes, move, needs_walk(run.settings, move))


@inlined
def appraise(run: Run, move: Proposal, temperature: float, draw: float) -> Appraisal:
    """The bids, the ratio and the probability. Where `draw` rejects the move anyway, that is given as 0."""
    if move.kind == STAY:
        return Appraisal(Bids(0, 0, 0.0, 0.0, 0), 1.0, 0.0, 0.0)
    bids = bids_for(run.travel, run.routes, move, needs_walk(run.settings, move))
    ratio = ratio_of(factors_of(run, move)) if run.settings.use_ratio else 1.0
    most = largest_accepted_change(run.settings, ratio, temperature, draw)
    change = change_in_energy(run, move, bids, most)
    if change > most or change == math.inf:
        return Appraisal(bids, ratio, change, 0.0)
    return Appraisal(bids, ratio, change, acceptance(run, ratio, change, temperature))


@inlined
def acceptance(run: Run, ratio: float, change: float, temperature: float) -> float:
    """min(1, q exp(-ΔE / T)), or in a greedy run 1 for a lower cost and 0 otherwise."""
    if run.settings.greedy:
        cost = run.state.summary[0]["cost"]
        return 1.0 if lower(cost + change, cost) else 0.0
    return min(1.0, ratio * math.exp(min(700.0, -change / temperature)))


@inlined
def largest_accepted_change(settings: Settings, ratio: float, temperature: float, draw: float) -> float:
    """Solve draw < q exp(-ΔE / T) for ΔE. Most moves are far beyond that, and need no exact price."""
    if draw == NO_DRAW:
        return math.inf
    if settings.greedy:
        return 0.0
    return temperature * math.log(ratio / draw + 1e-300)


@inlined
def change_in_energy(run: Run, move: Proposal, bids: Bids, most: float) -> float:
    """ΔE, or infinity for a move that is not allowed. Past `most` it may be only a lower bound."""
    travel, state = run.travel, run.state
    if not within_limits(travel, state, bids):
        return math.inf
    if run.settings.waits:
        change = least_change(travel, state, run.scratch, bids)
    else:
        change = energy_change(
            travel, state, run.settings.total_speed, bids.r, bids.s, bids.dr, bids.ds, most
        )
    if change > most:
        return change
    # These two walk along routes, so they are only for a move that has hope.
    if is_too_long(run, move):
        return math.inf
    if run.settings.waits:
        return timed_change(travel, travel.rules, run.routes, state, run.scratch, move)
    return change


@inlined
def is_too_long(run: Run, move: Proposal) -> bool:
    return (
        move.kind == REVERSAL and not located(run.routes, move.one, run.travel.num_tasks, move.longest).size
    )


@inlined
def carry_out(run: Run, move: Proposal, bids: Bids) -> None:
    """Make an accepted move."""
    travel, routes, state = run.travel, run.routes, run.state
    make(travel, routes, move)
    add_to_cost(travel, routes, state, bids.r, bids.dr, -bids.given)
    if bids.s != bids.r:
        add_to_cost(travel, routes, state, bids.s, bids.ds, bids.given)
    if run.settings.waits:
        for robot in range(len(state.costs)):
            state.costs[robot] = run.scratch.costs[robot]
    update_energy(travel, state, state.summary[0]["power"])


@inlined
def keep_if_best(run: Run) -> bool:
    """The best plan has the lowest cost, and then the lowest total. Returns whether the cost is lower."""
    summary = run.state.summary[0]
    improved = lower(summary["cost"], summary["best"])
    tied = not lower(summary["best"], summary["cost"])
    if improved or (tied and lower(summary["total"], summary["best_total"])):
        summary["best"], summary["best_total"] = min(summary["cost"], summary["best"]), summary["total"]
        save(run.routes, run.state.best)
    return improved


@inlined
def measure_new_plan(run: Run) -> None:
    """Measure the legs of a plan that was just linked."""
    for robot in range(len(run.state.error_scale)):
        if run.state.error_scale[robot] == math.inf:
            recompute_cost(run.travel, run.routes, run.state, robot)
    update_energy(run.travel, run.state, run.state.summary[0]["power"])


@inlined
def begin_block(run: Run, chooser: Chooser, temperature: float) -> None:
    """Forget the coins, and if the new block is coarse, toss them anew."""
    block = run.components.block[0]
    block["scale"], block["steps_left"] = draw_scale(run.blocks, chooser, temperature), run.blocks.steps
    if is_coarse(run):
        toss(run.travel, run.routes, run.components, chooser, block["scale"])


@inlined
def begin_step(run: Run, chooser: Chooser, temperature: float) -> bool:
    """Fit the energy to the temperature, and begin a block where one is due. Returns whether one was."""
    power, block = power_at(run.settings, temperature), run.components.block[0]
    if power != run.state.summary[0]["power"]:
        update_energy(run.travel, run.state, power)
    is_due = block["steps_left"] == 0
    if is_due:
        begin_block(run, chooser, temperature)
    block["steps_left"] -= 1
    return is_due


@compiled
def anneal(run: Run, chooser: Chooser, log: np.ndarray, sizes: np.ndarray, path: np.ndarray) -> None:
    """Take a step for each row of the log, at its temperature. `path`, unless empty, gets each plan."""
    summary = run.state.summary[0]
    measure_new_plan(run)
    for i in range(len(log)):
        row = log[i]
        is_new_block = begin_step(run, chooser, row["temperature"])
        move, draw = next_move(run, chooser), uniform(chooser.rng)
        appraisal = appraise(run, move, row["temperature"], draw)
        if draw < appraisal.probability:
            carry_out(run, move, appraisal.bids)
            row["accepted"], row["improved"] = True, keep_if_best(run)

        row["draw"], row["probability"] = draw, appraisal.probability
        row["cost"], row["best"] = summary["cost"], summary["best"]
        row["coarse"], row["tossed"] = is_coarse(run), is_coarse(run) and is_new_block
        if move.kind != STAY:
            row["bids"] = 1 if move.one.robot == move.other.robot else 2
        if STAY < move.kind < TAILS:  # only these have components
            row["size"] = move.one.size + move.other.size
            sizes[move.one.size] += 1
            if move.other.size:
                sizes[move.other.size] += 1
        for point in range(path.shape[1]):
            path[i, point] = neighbour(run.routes, point, FORWARD)
