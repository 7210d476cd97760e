"""The loop of `reauction`: change a few routes, and accept or undo by annealing."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.chain import LOG_FIELDS
from scakit.auctions.annealing.rng import below, uniform
from scakit.auctions.reauction.linked_routes import (
    CREDIT,
    NUM_CHANGES,
    Links,
    keep,
    owner,
    return_to_best,
    undo,
)
from scakit.auctions.reauction.reconnect import NOTHING, reconnect
from scakit.auctions.reauction.ruin_recreate import Market, cut_runs, sell
from scakit.compiled import compilable, compiled, inlined
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

LOG = np.dtype([*LOG_FIELDS, ("change", np.float64)], align=True)
BEST, BEST_TOTAL, LAST_TEMPERATURE = range(3)

SOFTNESS = 0.02  # at one unit of temperature, routes within about this share of the longest count as long
SLACK_PRICE = 0.005  # what the length of a route with time to spare still counts for
STEP_CREDIT = 20  # stops that long moves may walk for each step, so that a step's mean cost is bounded


class Rules(NamedTuple):
    greedy: bool
    related: bool
    reconnect: bool
    unit: float  # of temperature: the time that the fastest robot takes between neighbouring tasks
    fastest: float
    crew: float  # the fleet's speeds added up, in units of the fastest
    from_best: float  # reheating to below this temperature begins again from the best plan
    finishing: float  # below this temperature min-max holds its longest route and lowers the total


class State(NamedTuple):
    marks: np.ndarray  # BEST, BEST_TOTAL, LAST_TEMPERATURE
    lengths: np.ndarray  # of the routes before this step
    sizes: np.ndarray  # sizes[n] counts the steps that auctioned n tasks
    rng: np.ndarray


@compilable
def measure(
    travel: Travel, rules: Rules, lengths: np.ndarray, softness: float, ceiling: float
) -> tuple[float, float, float]:
    """The cost, the total, and the energy that is annealed.

    The longest route alone says nothing of the others, so min-max anneals a soft maximum, in which every
    nearly longest route counts. With no softness it anneals the total, under a ceiling on the longest.
    """
    longest = total = length = 0.0
    for robot in range(len(travel.speeds)):
        cost = lengths[robot] / travel.speeds[robot]
        longest, total, length = max(longest, cost), total + cost, length + lengths[robot]
    if not travel.minmax:
        return total, total, total
    if softness <= 0:
        return longest, total, total + 1000 * max(0.0, longest - ceiling)
    weight = 0.0
    for robot in range(len(travel.speeds)):
        weight += math.exp(max(-30.0, (lengths[robot] / travel.speeds[robot] - longest) / softness))
    soft_maximum = longest + softness * math.log(weight)
    return longest, total, rules.crew * soft_maximum + SLACK_PRICE * length / rules.fastest


@inlined
def set_prices(
    travel: Travel, rules: Rules, state: State, prices: np.ndarray, cost: float, softness: float
) -> None:
    """Robots charge for their time. Under a soft maximum, those with time to spare charge less instead."""
    sharpness = uniform(state.rng)
    for robot in range(len(prices)):
        if softness > 0:
            spare = cost - state.lengths[robot] / travel.speeds[robot]
            prices[robot] = SLACK_PRICE + math.exp(-sharpness * spare / softness)
        else:
            prices[robot] = rules.fastest / travel.speeds[robot]


@compiled
def anneal(travel: Travel, rules: Rules, links: Links, market: Market, state: State, log: np.ndarray) -> None:
    """Take a step for each row of the log, at its temperature."""
    n, k, marks, rng = travel.num_tasks, len(travel.speeds), state.marks, state.rng
    for i in range(len(log)):
        row = log[i]
        temperature, last = row["temperature"], marks[LAST_TEMPERATURE]
        if last < temperature < rules.from_best or temperature < rules.finishing <= last:
            return_to_best(travel, links)
        marks[LAST_TEMPERATURE], softness = temperature, 0.0
        if travel.minmax and temperature >= rules.finishing:
            softness = marks[BEST] * min(0.2, SOFTNESS * (temperature / rules.unit) ** 0.8)
        cost, total, energy = measure(travel, rules, links.lengths, softness, marks[BEST])
        for robot in range(k):
            state.lengths[robot] = links.lengths[robot]

        # Drawing for the verdict first tells the moves how much they may add.
        row["draw"] = uniform(rng)
        allowance = 1e-9 * temperature if rules.greedy else -temperature * math.log(row["draw"] + 1e-300)
        links.counts[NUM_CHANGES], links.counts[CREDIT] = 0, min(links.counts[CREDIT] + STEP_CREDIT, 1000)
        seed = NOTHING
        for _ in range(8):
            if rules.reconnect and seed == NOTHING and links.counts[CREDIT] > 0 and n > 1:
                seed = reconnect(travel, links, market.near, allowance * rules.fastest, rng)
        links.counts[CREDIT] -= links.counts[NUM_CHANGES]

        # A long move that is not good enough by itself gets an auction around it, to mend it.
        if (
            seed == NOTHING
            or measure(travel, rules, links.lengths, softness, marks[BEST])[2] > energy + allowance
        ):
            if seed == NOTHING or n == 1:
                seed = below(rng, n)
                robot = owner(links.stops, seed)
                if softness > 0 and links.lengths[robot] / travel.speeds[robot] < cost - 2 * softness:
                    seed = below(rng, n)  # favour the long routes
            row["size"], runs = cut_runs(travel, links, market, seed, rules.related, rng)
            market.bidders[runs] = below(rng, k)  # an outsider, which may be idle
            set_prices(travel, rules, state, market.prices, cost, softness)
            penalty = travel.minmax * rules.fastest * 0.3 * math.exp(4 * uniform(rng))
            level = cost - 5 * temperature * uniform(rng)
            if softness <= 0:
                penalty, level = 1000 * penalty, marks[BEST]
            row["bids"] = sell(travel, links, market, row["size"], runs, runs + 1, level, penalty, rng)
            state.sizes[row["size"]] += 1

        new_cost, total, new_energy = measure(travel, rules, links.lengths, softness, marks[BEST])
        row["change"], row["improved"] = new_energy - energy, lower(new_cost, marks[BEST])
        best = row["improved"] or (not lower(marks[BEST], new_cost) and lower(total, marks[BEST_TOTAL]))
        row["accepted"] = best or (lower(new_energy, energy) if rules.greedy else row["change"] < allowance)
        if best:
            marks[BEST], marks[BEST_TOTAL] = min(new_cost, marks[BEST]), total
        if row["accepted"]:
            keep(links, best)
        else:
            undo(links, state.lengths)
        row["cost"], row["best"] = new_cost if row["accepted"] else cost, marks[BEST]
