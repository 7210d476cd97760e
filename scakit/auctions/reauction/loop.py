"""The loop of `reauction`: change a few routes, and accept or undo by annealing."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.chain import LOG_FIELDS
from scakit.auctions.dice import below, uniform
from scakit.auctions.reauction.links import NUM_CHANGES, Links, at, keep, return_to_best, undo
from scakit.auctions.reauction.market import Market, cut_runs, order_lots, sell
from scakit.auctions.reauction.reconnect import reconnect
from scakit.compiled import compilable, compiled
from scakit.problem.distances import Travel
from scakit.problem.prim import lower

LOG = np.dtype([*LOG_FIELDS, ("change", np.float64), ("num_lots", np.int64)], align=True)
BEST, BEST_TOTAL, LAST_TEMPERATURE, CREDIT = range(4)


class Rules(NamedTuple):
    greedy: bool
    related: bool
    reconnect: bool
    fastest: float
    unit: float
    crew: float  # the fleet's speeds added up, in units of the fastest
    from_best: float  # a round that starts below this temperature starts from the best plan
    finishing: float  # below this temperature min-max holds its longest route, and lowers the total


@compilable
def measure(
    travel: Travel, lengths: np.ndarray, rules: Rules, softness: float, ceiling: float, tune: np.ndarray
) -> tuple[float, float, float]:
    longest = total = length = 0.0
    for robot in range(len(travel.speeds)):
        cost = lengths[robot] / travel.speeds[robot]
        longest, total, length = max(longest, cost), total + cost, length + lengths[robot]
    if not travel.minmax:
        return total, total, total
    if softness == 0:
        return longest, total, total + 1000 * max(0.0, longest - ceiling)
    weight = 0.0
    for robot in range(len(travel.speeds)):
        weight += math.exp(max(-30.0, (lengths[robot] / travel.speeds[robot] - longest) / softness))
    return (
        longest,
        total,
        (1 - tune[10]) * rules.crew * (longest + softness * math.log(weight))
        + tune[10] * length / rules.fastest,
    )


@compiled
def anneal(
    travel: Travel,
    rules: Rules,
    links: Links,
    market: Market,
    marks: np.ndarray,
    saved: np.ndarray,
    sizes: np.ndarray,
    dice: np.ndarray,
    log: np.ndarray,
) -> None:
    n, k, tune = travel.num_tasks, len(travel.speeds), market.tune
    for i in range(len(log)):
        row = log[i]
        temperature = row["temperature"]
        finishing = temperature < rules.finishing
        if (marks[LAST_TEMPERATURE] < temperature < rules.from_best) or (
            finishing and marks[LAST_TEMPERATURE] >= rules.finishing
        ):
            return_to_best(travel, links)
        marks[LAST_TEMPERATURE] = temperature
        softness = 0.0 if finishing else tune[11] * marks[BEST] * (temperature / rules.unit) ** tune[21]
        cost, total, energy = measure(travel, links.lengths, rules, softness, marks[BEST], tune)
        for robot in range(k):
            saved[robot] = links.lengths[robot]
        links.counts[NUM_CHANGES] = 0
        row["draw"] = uniform(dice)
        allowance = 0.0 if rules.greedy else -temperature * math.log(row["draw"] + 1e-300)

        seed = -1
        marks[CREDIT] = min(marks[CREDIT] + tune[12], 1000.0)
        if rules.reconnect and marks[CREDIT] > 0 and n > 1:
            for _ in range(int(tune[13])):
                seed = reconnect(
                    travel,
                    links,
                    market.near,
                    (allowance + tune[14] * temperature) * rules.fastest,
                    tune,
                    dice,
                )
                if seed >= 0:
                    break
            marks[CREDIT] -= links.counts[NUM_CHANGES]
        ruin = seed < 0
        if seed >= 0:
            ruin = (
                measure(travel, links.lengths, rules, softness, marks[BEST], tune)[2] - energy > allowance
                and uniform(dice) < tune[15]
            )
        if ruin:
            if not 0 <= seed < n:
                for _ in range(int(tune[22])):
                    seed = below(dice, n)
                    robot = at(links.stops, seed)["robot"]
                    if not travel.minmax or saved[robot] / travel.speeds[robot] > cost - softness * 2:
                        break
            start = n + at(links.stops, seed)["robot"]
            count, runs = cut_runs(travel, links, market, seed, rules.related, dice)
            order_lots(travel, market, count, start, dice)
            market.bidders[runs] = below(dice, k)
            by_time = not travel.minmax or finishing
            sharpness = 0.0 if by_time or softness == 0 else tune[23] * uniform(dice) ** tune[24] / softness
            for robot in range(k):
                if by_time:
                    market.prices[robot] = rules.fastest / travel.speeds[robot]
                else:
                    market.prices[robot] = tune[10] + math.exp((saved[robot] / travel.speeds[robot] - cost) * sharpness)
            penalty = rules.fastest * tune[16] * math.exp(tune[17] * uniform(dice)) if travel.minmax else 0.0
            level = cost - tune[18] * temperature * uniform(dice)
            if finishing:
                penalty, level = 1000 * penalty, marks[BEST]
            row["bids"] = sell(travel, links, market, count, runs, runs + 1, level, penalty, dice)
            row["num_lots"] = row["size"] = count
            sizes[count] += 1
        new_cost, new_total, new_energy = measure(travel, links.lengths, rules, softness, marks[BEST], tune)
        row["improved"] = lower(new_cost, marks[BEST])
        best = row["improved"] or (not lower(marks[BEST], new_cost) and lower(new_total, marks[BEST_TOTAL]))
        row["change"] = new_energy - energy
        row["accepted"] = best or (lower(new_energy, energy) if rules.greedy else row["change"] < allowance)
        if row["accepted"]:
            keep(links, best)
            cost = new_cost
            if best:
                marks[BEST], marks[BEST_TOTAL] = min(new_cost, marks[BEST]), new_total
        else:
            undo(links)
            for robot in range(k):
                links.lengths[robot] = saved[robot]
        row["cost"], row["best"] = cost, marks[BEST]
