"""The loop of `reauction`: change a few routes, and accept or undo by annealing."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.chain import LOG_FIELDS
from scakit.auctions.annealing.rng import uniform
from scakit.auctions.reauction.linked_routes import (
    NUM_CHANGES,
    WALK_BUDGET,
    UndoableRoutes,
    keep,
    owner,
    return_to_best,
    undo,
)
from scakit.auctions.reauction.penalties import Penalties, excess_of, set_terms
from scakit.auctions.reauction.reconnect import NOTHING, Scope, any_of, exchange, reconnect
from scakit.auctions.reauction.ruin_recreate import Auction, cut_runs, sell
from scakit.compiled import compilable, compiled, inlined
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

LOG = np.dtype([*LOG_FIELDS, ("change", np.float64)], align=True)
BEST, BEST_TOTAL, BEST_EXCESS, EXCESS, LAST_TEMPERATURE = range(5)

SOFTNESS = 0.02  # at one unit of temperature, routes within about this share of the longest count as long
MOST_SOFTNESS, SOFTENING = 0.2, 0.8  # that share's limit, and the power of T with which it grows
CEILING_WEIGHT = 1000  # of time past the longest route of the best plan, in the finish
LEAST_PENALTY, PENALTY_SPREAD = 0.3, 4  # a bid's penalty for lateness is the least, times up to e⁴
LEVEL_SPREAD = 5  # lateness counts from up to so many temperatures below the longest route
SLACK_PRICE = 0.005  # what the length of a route with time to spare still counts for
WALK_PER_STEP = 20  # stops that long moves may walk for each step, so that a step's mean cost is bounded
EXCHANGE_SHARE = 0.7  # of the steps on one-way tables


class Settings(NamedTuple):
    greedy: bool
    related: bool
    reconnect: bool
    unit: float  # of temperature: the time that the fastest robot takes between neighbouring tasks
    fastest: float
    fleet_speed: float  # the robots' speeds added up, in units of the fastest
    from_best: float  # reheating to below this temperature begins again from the best plan
    finishing: float  # below this temperature min-max holds its longest route and lowers the total


class State(NamedTuple):
    records: np.ndarray  # BEST, BEST_TOTAL, BEST_EXCESS, EXCESS, LAST_TEMPERATURE
    lengths: np.ndarray  # of the routes before this step
    costs: np.ndarray  # the robots' costs before this step
    new_costs: np.ndarray  # and as proposed
    rng: np.ndarray


@inlined
def price_plan(
    travel: Travel, routes: UndoableRoutes, penalties: Penalties | None, costs: np.ndarray
) -> float:
    """Fill in the robots' costs. Returns the plan's excess over the rules."""
    for robot in range(len(costs)):
        costs[robot] = routes.lengths[robot] / travel.speeds[robot]
    if penalties is None:
        return 0.0
    return excess_of(travel, routes, penalties, costs)


@compilable
def measure(
    minmax: bool, settings: Settings, costs: np.ndarray, lengths: np.ndarray, softness: float, ceiling: float
) -> tuple[float, float, float]:
    """The cost, the total, and the energy that is annealed.

    The longest route alone says nothing of the others, so min-max anneals a soft maximum, in which every
    nearly longest route counts. With no softness it anneals the total, under a ceiling on the longest.
    """
    longest = total = length = 0.0
    for robot in range(len(costs)):
        longest, total, length = max(longest, costs[robot]), total + costs[robot], length + lengths[robot]
    if not minmax:
        return total, total, total
    if softness <= 0:
        return longest, total, total + CEILING_WEIGHT * max(0.0, longest - ceiling)
    soft = soft_maximum(costs, longest, softness)
    return longest, total, settings.fleet_speed * soft + SLACK_PRICE * length / settings.fastest


@inlined
def soft_maximum(costs: np.ndarray, longest: float, softness: float) -> float:
    """softness * log Σ exp(cost / softness), worked out from the longest so that it cannot overflow."""
    weight = 0.0
    for robot in range(len(costs)):
        weight += math.exp(max(-30.0, (costs[robot] - longest) / softness))
    return longest + softness * math.log(weight)


@inlined
def set_prices(
    travel: Travel, settings: Settings, state: State, prices: np.ndarray, cost: float, softness: float
) -> None:
    """Robots charge for their time. Under a soft maximum, those with time to spare charge less instead."""
    sharpness = uniform(state.rng)
    for robot in range(len(prices)):
        if softness > 0:
            prices[robot] = SLACK_PRICE + math.exp(-sharpness * (cost - state.costs[robot]) / softness)
        else:
            prices[robot] = settings.fastest / travel.speeds[robot]


@compiled
def anneal(
    travel: Travel,
    settings: Settings,
    routes: UndoableRoutes,
    scope: Scope,
    auction: Auction,
    penalties: Penalties | None,
    state: State,
    log: np.ndarray,
) -> None:
    """Take a step for each row of the log, at its temperature. A new state gets its records first."""
    records, rng, minmax = state.records, state.rng, travel.minmax
    costs, new_costs = state.costs, state.new_costs
    if records[BEST] == math.inf:
        records[BEST_EXCESS] = records[EXCESS] = price_plan(travel, routes, penalties, costs)
        records[BEST], records[BEST_TOTAL], _ = measure(minmax, settings, costs, routes.lengths, 0.0, 0.0)
    for i in range(len(log)):
        row = log[i]
        temperature, last = row["temperature"], records[LAST_TEMPERATURE]
        if last < temperature < settings.from_best or temperature < settings.finishing <= last:
            return_to_best(travel, routes)
            records[EXCESS] = price_plan(travel, routes, penalties, costs)
        records[LAST_TEMPERATURE], softness, weight = temperature, 0.0, 0.0
        if minmax and temperature >= settings.finishing:
            softness = records[BEST] * min(
                MOST_SOFTNESS, SOFTNESS * (temperature / settings.unit) ** SOFTENING
            )
        if penalties is not None:
            set_terms(travel, routes, penalties, records[EXCESS], rng)
            weight = penalties.terms[0]["weight"]
        cost, total, energy = measure(minmax, settings, costs, routes.lengths, softness, records[BEST])
        energy += weight * records[EXCESS]
        for robot in range(len(costs)):
            state.lengths[robot] = routes.lengths[robot]

        # Drawing for the verdict first tells the moves how much they may add.
        row["draw"] = uniform(rng)
        allowance = 1e-9 * temperature if settings.greedy else -temperature * math.log(row["draw"] + 1e-300)
        routes.counts[NUM_CHANGES] = 0
        seed = NOTHING
        if settings.reconnect:
            seed = long_move(travel, routes, scope, scope.onward, allowance * settings.fastest, rng)
        new_cost = new_energy = excess = math.inf
        if seed != NOTHING:
            excess = price_plan(travel, routes, penalties, new_costs)
            if penalties is not None and (excess == math.inf or routes.tallies[-1]):  # past mending
                undo(routes, state.lengths)
                routes.counts[NUM_CHANGES], seed = 0, NOTHING
            else:
                new_cost, total, new_energy = measure(
                    minmax, settings, new_costs, routes.lengths, softness, records[BEST]
                )
                new_energy += weight * excess

        # A long move that is not good enough by itself gets an auction around it, to mend it.
        if new_energy > energy + allowance:
            if seed == NOTHING:
                seed = any_of(scope.tasks, rng)
                if softness > 0 and costs[owner(routes.stops, seed)] < cost - 2 * softness:
                    seed = any_of(scope.tasks, rng)  # favour the long routes
            row["size"], runs = cut_runs(travel, routes, auction, seed, settings.related, rng)
            auction.bidders[runs] = any_of(scope.robots, rng)  # an outsider, which may be idle
            set_prices(travel, settings, state, auction.prices, cost, softness)
            # Under min-max a bid pays for time past `level`. Both terms vary, so that the auctions differ.
            penalty = settings.fastest * LEAST_PENALTY * math.exp(PENALTY_SPREAD * uniform(rng))
            level = cost - LEVEL_SPREAD * temperature * uniform(rng)
            if not minmax:
                penalty = 0.0
            if softness <= 0:
                penalty, level = CEILING_WEIGHT * penalty, records[BEST]
            row["bids"] = sell(
                travel, routes, auction, penalties, row["size"], runs, runs + 1, level, penalty, rng
            )
            excess = price_plan(travel, routes, penalties, new_costs)
            new_cost, total, new_energy = measure(
                minmax, settings, new_costs, routes.lengths, softness, records[BEST]
            )
            new_energy += weight * excess

        row["change"] = new_energy - energy
        row["improved"], best = update_best(records, new_cost, total, excess)
        row["accepted"] = best or (
            lower(new_energy, energy) if settings.greedy else row["change"] < allowance
        )
        if row["accepted"]:
            keep(routes, best)
            cost, records[EXCESS] = new_cost, excess
            for robot in range(len(costs)):
                costs[robot] = new_costs[robot]
        else:
            undo(routes, state.lengths)
        row["cost"], row["best"] = records[BEST] if records[EXCESS] else cost, records[BEST]


@inlined
def long_move(
    travel: Travel,
    routes: UndoableRoutes,
    scope: Scope,
    onward: np.ndarray | None,
    allowance: float,
    rng: np.ndarray,
) -> int:
    """Screen up to eight, and make the first that passes. Returns a stop of it, or NOTHING."""
    counts, seed = routes.counts, NOTHING
    budget = min(counts[WALK_BUDGET] + WALK_PER_STEP, 1000)
    if onward is not None and uniform(rng) < EXCHANGE_SHARE and len(onward):
        seed = exchange(travel, routes, scope.tasks, onward, allowance, rng)
    counts[WALK_BUDGET] = budget + counts[NUM_CHANGES]  # an exchange is not charged for
    for _ in range(8):
        if seed == NOTHING and counts[WALK_BUDGET] > 0 and len(scope.tasks) > 1:
            seed = reconnect(travel, routes, scope, allowance, rng)
    counts[WALK_BUDGET] -= counts[NUM_CHANGES]
    return seed


@inlined
def update_best(records: np.ndarray, cost: float, total: float, excess: float) -> tuple[bool, bool]:
    """Whether a plan is cheaper than the best, and whether it is the best: by excess, cost and total."""
    if excess or records[BEST_EXCESS]:
        improved = best = lower(excess, records[BEST_EXCESS])
    else:
        improved = lower(cost, records[BEST])
        best = improved or (not lower(records[BEST], cost) and lower(total, records[BEST_TOTAL]))
    if best:
        records[BEST] = cost if improved else min(cost, records[BEST])
        records[BEST_TOTAL], records[BEST_EXCESS] = total, excess
    return improved, best
