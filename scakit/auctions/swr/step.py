"""The verdict on a proposal, and the loop that takes step after step."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import uniform
from scakit.auctions.swr.bids import Bid, Trial, bid, least_change, timed_change
from scakit.auctions.swr.dice import Dice
from scakit.auctions.swr.energy import PLAIN, TIDYING, State, add_up, book, energy_change, take_stock
from scakit.auctions.swr.proposals import REVERSAL, STAY, TAILS, Odds, Proposal, aim_chance, make, propose
from scakit.auctions.swr.routes import FORWARD, Links, located, neighbour, save, turned
from scakit.compiled import compiled, inlined
from scakit.problem.costs import cost_limit, task_limit
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

LEAST_POWER, MOST_POWER = 3, 60
NO_DRAW = 0.0  # asks for the exact probability, even of a move that any draw would reject


class Rules(NamedTuple):
    greedy: bool
    use_ratio: bool
    one_way: bool  # a leg's length depends on its direction
    alike: bool  # a stretch is only its length, and that and its chance are the same for every robot
    waits: bool  # some tasks must be done before others
    crew: float  # the sum of the speeds
    sharpness: float  # the soft maximum's power times the temperature, or 0 to anneal the cost itself
    tidy_below: float  # the temperature below which the longest route is held, and the total annealed


class Verdict(NamedTuple):
    there: Bid  # for the stretch that holds a
    back: Bid  # and for the one that takes its place
    dr: float  # the change in cost of a's robot, waiting aside
    ds: float  # and of b's, if that is another
    ratio: float
    energy_change: float  # infinite for a plan that is not allowed
    probability: float


@inlined
def power_at(rules: Rules, temperature: float) -> int:
    if not rules.sharpness:
        return PLAIN
    if temperature < rules.tidy_below:
        return TIDYING
    return int(min(MOST_POWER, max(LEAST_POWER, rules.sharpness / temperature)))


@inlined
def acceptance(rules: Rules, state: State, ratio: float, change: float, temperature: float) -> float:
    """min(1, q exp(-ΔE / T)), or in a greedy run 1 for a lower cost and 0 otherwise."""
    if rules.greedy:
        return 1.0 if lower(state.marks[0]["cost"] + change, state.marks[0]["cost"]) else 0.0
    return min(1.0, ratio * math.exp(min(700.0, -change / temperature)))


@inlined
def fits(travel: Travel, state: State, robot: int, change: float, gained: int) -> bool:
    """Whether the robot stays within its range and its cap."""
    cost, load = state.busy[robot] + change, state.loads[robot] + gained
    return cost < math.inf and cost <= cost_limit(travel, robot) and load <= task_limit(travel, robot)


@inlined
def weigh(
    travel: Travel,
    rules: Rules,
    odds: Odds,
    links: Links,
    state: State,
    trial: Trial,
    move: Proposal,
    temperature: float,
    draw: float,
) -> Verdict:
    """The bids, the ratio and the probability. Where `draw` rejects the move anyway, that is given as 0."""
    one, other, kind, back = move.one, move.other, move.kind, Bid(0.0, 0.0, 1.0, 1.0, 1.0)
    if kind == STAY:
        return Verdict(back, back, 0.0, 0.0, 1.0, 0.0, 0.0)
    r, s = one.robot, other.robot
    walk = rules.one_way or (r != s and not rules.alike)
    if kind == REVERSAL:  # priced from its two legs alone if it can be, and only sought if it has hope
        other = located(links, one, travel.num_tasks) if walk else one
        one = turned(other)
    else:
        back = bid(travel, odds, links, other, one, walk)
    there = bid(travel, odds, links, one, other, walk)
    dr, ds, given = back.added - there.saved, there.added - back.saved, one.size - other.size
    if r == s:
        dr, ds, given = dr + ds, 0.0, 0

    points = len(links.stops)
    ratio = aim_chance(odds, move.a, move.x, points) / aim_chance(odds, move.a, move.b, points)
    if kind < TAILS:
        ratio *= there.joined * back.joined / (there.cut * back.cut) * there.inside * back.inside
    ratio = ratio if rules.use_ratio else 1.0

    most = math.inf if draw <= 0 else 0.0 if rules.greedy else temperature * math.log(ratio / draw + 1e-300)
    if not (fits(travel, state, r, dr, -given) and (s == r or fits(travel, state, s, ds, given))):
        change = math.inf
    elif rules.waits:  # timing takes the whole plan, so it too is only for a move that has hope
        change = least_change(travel, state, trial, r, s, dr, ds)
    else:
        change = energy_change(travel, state, rules.crew, r, s, dr, ds, most)
    if (
        change > most
        or change == math.inf
        or (kind == REVERSAL and not located(links, move.one, travel.num_tasks).size)
    ):
        return Verdict(there, back, dr, ds, ratio, change, 0.0)
    if rules.waits:
        change = timed_change(travel, travel.rules, links, state, trial, move)
    return Verdict(there, back, dr, ds, ratio, change, acceptance(rules, state, ratio, change, temperature))


@inlined
def award(
    travel: Travel, rules: Rules, links: Links, state: State, trial: Trial, move: Proposal, verdict: Verdict
) -> bool:
    """Make an accepted move. Returns whether the cost is the lowest yet."""
    r, s, marks = move.one.robot, move.other.robot, state.marks[0]
    given = move.one.size - move.other.size if r != s else 0
    make(travel, links, move)
    book(travel, links, state, r, verdict.dr, -given)
    if s != r:
        book(travel, links, state, s, verdict.ds, given)
    for robot in range(len(state.costs) if rules.waits else 0):
        state.costs[robot] = trial.costs[robot]
    take_stock(travel, state, marks["power"])
    improved = lower(marks["cost"], marks["best"])
    if improved or (not lower(marks["best"], marks["cost"]) and lower(marks["total"], marks["best_total"])):
        marks["best"], marks["best_total"] = min(marks["cost"], marks["best"]), marks["total"]
        save(links, state.best)
    return improved


@inlined
def settle(travel: Travel, links: Links, state: State) -> None:
    """Measure the legs of a plan that was just laid out."""
    for robot in range(len(state.wear)):
        if state.wear[robot] == math.inf:
            add_up(travel, links, state, robot)
    take_stock(travel, state, state.marks[0]["power"])


@compiled
def anneal(
    travel: Travel,
    rules: Rules,
    odds: Odds,
    links: Links,
    state: State,
    trial: Trial,
    dice: Dice,
    log: np.ndarray,
    sizes: np.ndarray,
    path: np.ndarray,
) -> None:
    """Take a step for each row of the log, at its temperature. `path`, unless empty, gets each plan."""
    marks = state.marks[0]
    settle(travel, links, state)
    for i in range(len(log)):
        row = log[i]
        power = power_at(rules, row["temperature"])
        if power != marks["power"]:
            take_stock(travel, state, power)

        move, draw = propose(odds, links, dice), uniform(dice.rng)
        verdict = weigh(travel, rules, odds, links, state, trial, move, row["temperature"], draw)
        if draw < verdict.probability:
            row["accepted"], row["improved"] = True, award(travel, rules, links, state, trial, move, verdict)

        row["draw"], row["probability"] = draw, verdict.probability
        row["cost"], row["best"] = marks["cost"], marks["best"]
        row["bids"] = (move.kind != STAY) * (1 + (move.one.robot != move.other.robot))
        if STAY < move.kind < TAILS:  # only these have components
            row["size"] = move.one.size + move.other.size
            sizes[move.one.size] += 1
            sizes[move.other.size] += move.other.size > 0
        for point in range(path.shape[1]):
            path[i, point] = neighbour(links, point, FORWARD)
