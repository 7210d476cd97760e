"""The other half of a step: the bids, the proposal ratio and the verdict. And the loop that repeats it."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import uniform
from scakit.auctions.swr.dice import Dice
from scakit.auctions.swr.proposals import (
    REVERSAL,
    STAY,
    TAILS,
    Odds,
    Proposal,
    aim_chance,
    leg_probability,
    propose,
)
from scakit.auctions.swr.routes import (
    FORWARD,
    Links,
    Stretch,
    lay_out,
    located,
    neighbour,
    new_length,
    old_length,
    put,
    save,
    turned,
)
from scakit.compiled import compilable, compiled, inlined
from scakit.problem import Plan
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

MARKS = np.dtype(
    [
        *[(name, np.float64) for name in ("cost", "total", "energy", "best", "best_total")],
        ("power", np.int64),  # of the soft maximum that `energy` is, or 0 where it is the cost
    ]
)
LEAST_POWER, MOST_POWER = 3, 60
MOST_WEAR = 1e4  # a running sum is added up afresh before its rounding can pass about 1e-12 of it


class Rules(NamedTuple):
    greedy: bool
    use_ratio: bool
    one_way: bool  # a leg's length depends on its direction
    alike: bool  # a stretch has one length and one chance, whoever drives it and whichever way
    crew: float  # the sum of the speeds
    sharpness: float  # the soft maximum's power times the temperature, or 0 to anneal the cost itself


class State(NamedTuple):
    marks: np.ndarray  # one record of MARKS
    costs: np.ndarray  # of each robot
    wear: np.ndarray  # the sum of the values that each has held since it was last added up
    best: np.ndarray  # each point's next stop in the best plan
    sizes: np.ndarray  # sizes[n] counts the proposed components of n tasks


class Bid(NamedTuple):
    """For one stretch: what its robot saves and the other adds, as lengths, and its factors of the ratio."""

    saved: float
    added: float
    cut: float  # 1 - p of the leg that ends it now
    joined: float  # and of the one that would end it
    inside: float  # its legs' chance of being on after the move, over that before


class Verdict(NamedTuple):
    there: Bid  # for the stretch that holds a
    back: Bid  # and for the one that takes its place
    cost_change: float  # of the robot that has a
    other_change: float  # of the robot that has b, if that is another
    ratio: float
    energy_change: float
    probability: float


def new_state(plan: Plan) -> State:
    n, k = plan.scenario.num_tasks, plan.scenario.num_robots
    marks = np.array([(plan.cost, plan.total, plan.cost, plan.cost, plan.total, 0)], MARKS)
    best = lay_out(plan.routes, n).stops[:, FORWARD].copy()
    return State(marks, np.array(plan.robot_costs), np.full(k, np.inf), best, np.zeros(n + 1, np.int64))


@inlined
def bid(
    travel: Travel, rules: Rules, odds: Odds, links: Links, guest: Stretch, place: Stretch, walk: bool
) -> Bid:
    """Price `guest` where it is, and where `place` is. Only the legs at its ends change, unless `walk`."""
    n, robot, way = travel.num_tasks, place.robot, place.direction
    saved = old_length(links, guest.behind, guest.first, guest.direction)
    added = new_length(travel, robot, place.behind, guest.first if guest.size else place.beyond, way)
    if not guest.size:
        return Bid(saved, added, 1.0, 1.0, 1.0)

    old = old_length(links, guest.last, guest.beyond, guest.direction)
    new = new_length(travel, robot, guest.last, place.beyond, way)
    cut = 1 - leg_probability(odds, guest.robot, old) if guest.beyond < n else 1.0
    joined = 1 - leg_probability(odds, robot, new) if place.beyond < n else 1.0
    saved, added, inside = saved + old, added + new, 1.0
    if not walk:
        return Bid(saved + guest.length, added + guest.length, cut, joined, inside)

    task = guest.first
    while task != guest.last:
        onward = neighbour(links, task, guest.direction)
        old, new = (
            old_length(links, task, onward, guest.direction),
            new_length(travel, robot, task, onward, way),
        )
        inside *= leg_probability(odds, robot, new) / (leg_probability(odds, guest.robot, old) + 1e-300)
        saved, added, task = saved + old, added + new, onward
    return Bid(saved, added, cut, joined, inside)


@inlined
def energy(travel: Travel, costs: np.ndarray, power: int) -> tuple[float, float, float]:
    """The cost, the total, and what is annealed: the cost, or the soft maximum (Σ v c^p / Σ v)^(1/p)."""
    longest = total = weighted = weights = 0.0
    for cost in costs:
        longest, total = max(longest, cost), total + cost
    if not travel.minmax:
        return total, total, total
    if power == 0 or longest == 0:
        return longest, total, longest
    for robot in range(len(costs)):
        weighted += travel.speeds[robot] * (costs[robot] / longest) ** power
        weights += travel.speeds[robot]
    return longest, total, longest * (weighted / weights) ** (1 / power)


@inlined
def energy_change(
    travel: Travel, state: State, crew: float, r: int, s: int, of_r: float, of_s: float
) -> float:
    """ΔE, if the costs of robots r and s change by this much. Where s is r, `of_s` is 0."""
    if not travel.minmax:
        return of_r + of_s
    costs, now, power = state.costs, state.marks[0]["energy"], state.marks[0]["power"]
    if power == 0 or now == 0:
        longest = max(costs[r] + of_r, costs[s] + of_s if s != r else 0.0)
        if longest < now and max(costs[r], costs[s]) < now:
            return 0.0
        for robot in range(len(costs) if longest < now else 0):
            longest = max(longest, costs[robot] if robot != r and robot != s else 0.0)
        return longest - now
    old_r, new_r, old_s, new_s = (
        costs[r] / now,
        (costs[r] + of_r) / now,
        costs[s] / now,
        (costs[s] + of_s) / now,
    )
    growth = travel.speeds[r] * (new_r**power - old_r**power) + travel.speeds[s] * (
        new_s**power - old_s**power
    )
    return now * (max(0.0, 1 + growth / crew) ** (1 / power) - 1)


@inlined
def weigh(
    travel: Travel, rules: Rules, odds: Odds, links: Links, state: State, move: Proposal, temperature: float
) -> Verdict:
    one, other, kind, nothing = move.one, move.other, move.kind, Bid(0.0, 0.0, 1.0, 1.0, 1.0)
    if kind == STAY:
        return Verdict(nothing, nothing, 0.0, 0.0, 1.0, 0.0, 0.0)
    walk = not rules.alike
    if kind == REVERSAL:
        walk = rules.one_way
        other = located(links, one, travel.num_tasks) if walk else one
        one = turned(other)
    there = bid(travel, rules, odds, links, one, other, walk)
    back = nothing if kind == REVERSAL else bid(travel, rules, odds, links, other, one, walk)

    r, s, points = one.robot, other.robot, len(links.stops)
    of_r, of_s = (back.added - there.saved) / travel.speeds[r], (there.added - back.saved) / travel.speeds[s]
    if r == s:
        of_r, of_s = of_r + of_s, 0.0
    ratio = aim_chance(odds, move.a, move.x, points) / aim_chance(odds, move.a, move.b, points)
    if kind < TAILS:
        ratio *= there.joined * back.joined / (there.cut * back.cut) * there.inside * back.inside
    ratio = ratio if rules.use_ratio else 1.0

    change, cost = energy_change(travel, state, rules.crew, r, s, of_r, of_s), state.marks[0]["cost"]
    if rules.greedy:
        probability = 1.0 if lower(cost + change, cost) else 0.0
    else:
        probability = min(1.0, ratio * math.exp(min(700.0, -change / temperature)))
    return Verdict(there, back, of_r, of_s, ratio, change, probability)


@inlined
def make(travel: Travel, links: Links, move: Proposal) -> None:
    """Relink the routes."""
    if move.kind == REVERSAL:
        stretch = located(links, move.one, travel.num_tasks)
        put(travel, links, turned(stretch), stretch)
    else:
        put(travel, links, move.one, move.other)
        put(travel, links, move.other, move.one)


@compilable
def add_up(travel: Travel, links: Links, state: State, robot: int) -> None:
    """Measure a route from end to end."""
    point, length = travel.num_tasks + robot, 0.0
    while True:
        onward = neighbour(links, point, FORWARD)
        links.lengths[point] = new_length(travel, robot, point, onward, FORWARD)
        point, length = onward, length + links.lengths[point]
        if point >= travel.num_tasks:
            break
    state.costs[robot], state.wear[robot] = length / travel.speeds[robot], 0.0


@inlined
def book(travel: Travel, links: Links, state: State, robot: int, change: float) -> None:
    state.wear[robot] += state.costs[robot] + abs(change)
    state.costs[robot] += change
    if state.wear[robot] > MOST_WEAR * state.costs[robot]:
        add_up(travel, links, state, robot)


@inlined
def take_stock(travel: Travel, state: State, power: int) -> None:
    marks = state.marks[0]
    marks["cost"], marks["total"], marks["energy"] = energy(travel, state.costs, power)
    marks["power"] = power


@inlined
def power_at(rules: Rules, temperature: float) -> int:
    return int(min(MOST_POWER, max(LEAST_POWER, rules.sharpness / temperature))) if rules.sharpness else 0


@compiled
def anneal(
    travel: Travel,
    rules: Rules,
    odds: Odds,
    links: Links,
    state: State,
    dice: Dice,
    log: np.ndarray,
    path: np.ndarray,
) -> None:
    """Take a step for each row of the log, at its temperature. `path`, unless empty, gets each plan."""
    marks = state.marks[0]
    for robot in range(len(state.costs)):
        if state.wear[robot] == math.inf:  # a plan that was just laid out
            add_up(travel, links, state, robot)
    for i in range(len(log)):
        row = log[i]
        if power_at(rules, row["temperature"]) != marks["power"]:
            take_stock(travel, state, power_at(rules, row["temperature"]))
        move = propose(odds, links, dice)
        verdict = weigh(travel, rules, odds, links, state, move, row["temperature"])
        row["draw"], row["probability"] = uniform(dice.rng), verdict.probability
        row["accepted"] = row["draw"] < verdict.probability
        if move.kind != STAY:
            row["bids"] = 1 + (move.one.robot != move.other.robot)
        if STAY < move.kind < TAILS:
            row["size"] = move.one.size + move.other.size
            state.sizes[move.one.size] += 1
            state.sizes[move.other.size] += move.other.size > 0

        if row["accepted"]:
            make(travel, links, move)
            book(travel, links, state, move.one.robot, verdict.cost_change)
            if move.other.robot != move.one.robot:
                book(travel, links, state, move.other.robot, verdict.other_change)
            take_stock(travel, state, marks["power"])
            row["improved"] = lower(marks["cost"], marks["best"])
            if row["improved"] or (
                not lower(marks["best"], marks["cost"]) and lower(marks["total"], marks["best_total"])
            ):
                marks["best"], marks["best_total"] = min(marks["cost"], marks["best"]), marks["total"]
                save(links, state.best)
        row["cost"], row["best"] = marks["cost"], marks["best"]
        for point in range(path.shape[1]):
            path[i, point] = neighbour(links, point, FORWARD)
