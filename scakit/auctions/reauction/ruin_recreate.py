"""Ruin and recreate: cut runs of tasks out of neighbouring routes, and auction them again one by one.

The idea is that of SISR (Christiaens and Vanden Berghe, 2020).
"""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.auctions.reauction.linked_routes import Links, after, at, before, connect, link, owner, widen
from scakit.compiled import compilable, compiled, inlined
from scakit.problem.distances import Travel, distance, leg

MAX_RUNS, USUAL_RUN, LONG_RUN = 3, 12, 30  # runs cut out in a step, and the most tasks in one
MAX_LOTS = MAX_RUNS * LONG_RUN
NEIGHBOURS_ASKED = 7
BLINK = 0.03  # the share of winning bids that go unheard, so that the same ruin can end differently


class Market(NamedTuple):
    near: np.ndarray  # the nearest tasks of each point
    lots: np.ndarray  # the tasks up for auction
    gaps: np.ndarray  # the stop before each run that was cut out
    bidders: np.ndarray  # the robots that bid at their routes' two ends, wherever the task is
    spots: np.ndarray  # the stops after which a task could go
    prices: np.ndarray  # what each robot charges for a unit of length


@compilable
def cut_runs(
    travel: Travel, links: Links, market: Market, seed: int, related: bool, rng: np.ndarray
) -> tuple[int, int]:
    """Free runs of tasks at the points nearest `seed`, in a random order. Returns (tasks, runs) freed."""
    stops, n, auctioneer = links.stops, travel.num_tasks, len(travel.speeds)
    wanted, longest = 1 + below(rng, MAX_RUNS), USUAL_RUN if uniform(rng) < 0.97 else LONG_RUN
    one_per_route = uniform(rng) < 0.5
    count = runs = 0
    for i in range(-1 if seed < n else 0, market.near.shape[1]):
        task = seed if i < 0 else widen(market.near[seed, i]) if related else below(rng, n)
        robot = owner(stops, task)
        skip = robot == auctioneer or (runs > 0 and at(stops, task)["logged"])
        for j in range(runs):
            skip |= market.bidders[j] == robot if one_per_route else market.gaps[j] == before(stops, task)
        if skip:
            continue
        size = 1 + below(rng, longest)
        for _ in range(below(rng, size)):  # the task may lie anywhere in its run
            task = before(stops, task) if before(stops, task) < n else task
        gap = before(stops, task)
        while size and task < n:
            place, following = below(rng, count + 1), after(stops, task)
            market.lots[count] = market.lots[place]
            market.lots[place] = task
            link(links, task, task, auctioneer, 0.0)
            task, count, size = following, count + 1, size - 1
        connect(travel, links, gap, task, robot)
        market.gaps[runs], market.bidders[runs] = gap, robot
        runs += 1
        if runs == wanted:
            break
    return count, runs


@inlined
def list_spots(
    travel: Travel, stops: np.ndarray, market: Market, task: int, num_gaps: int, num_bidders: int
) -> int:
    """Where a task could go: beside a near neighbour, in a gap, or at either end of a bidder's route."""
    spots, n, auctioneer, count = market.spots, travel.num_tasks, len(travel.speeds), 0
    for neighbour in market.near[task]:
        stop = at(stops, neighbour)
        spots[np.uint64(count)], spots[np.uint64(count + 1)] = neighbour, stop["previous"]
        count += 2 * (stop["robot"] != auctioneer)
        if count == 2 * NEIGHBOURS_ASKED:
            break
    if count < 4 and not num_gaps:  # the first plan is being built, and is still bare here: look everywhere
        for robot in range(auctioneer):
            point = after(stops, n + robot)
            while point < n:
                spots[count], point, count = point, after(stops, point), count + 1
    for i in range(num_gaps):
        spots[count] = market.gaps[i]
        count += owner(stops, market.gaps[i]) != auctioneer
    for i in range(num_bidders):
        start = n + market.bidders[i]
        spots[count], spots[count + 1] = start, before(stops, start)
        count += 2
    return count


@compiled
def sell(
    travel: Travel,
    links: Links,
    market: Market,
    num_lots: int,
    num_gaps: int,
    num_bidders: int,
    level: float,
    penalty: float,
    rng: np.ndarray,
) -> int:
    """Award each lot to the cheapest insertion. Returns the number of bids.

    A robot bids its price for the added length, plus `penalty` for any time past `level`, the longest route.
    """
    stops, bids = links.stops, 0
    margin = 1e-11 * (1 / travel.per_length + penalty * abs(level))  # so that rounding never breaks a tie
    for lot in range(num_lots):
        task = market.lots[lot]
        count = list_spots(travel, stops, market, task, num_gaps, num_bidders)
        lowest, winner = math.inf, -1
        for i in range(count):
            spot = widen(market.spots[i])
            robot = np.uint64(owner(stops, spot))
            added = (
                distance(travel, spot, task) + leg(travel, task, after(stops, spot)) - at(stops, spot)["leg"]
            )
            bid = added * market.prices[robot]
            if bid < lowest:
                bid += penalty * max(0.0, (links.lengths[robot] + added) / travel.speeds[robot] - level)
                if bid < lowest and (winner < 0 or uniform(rng) > BLINK):
                    lowest, winner = bid - margin, spot
        following, winning_robot = after(stops, winner), owner(stops, winner)
        connect(travel, links, winner, task, winning_robot)
        connect(travel, links, task, following, winning_robot)
        level = max(level, links.lengths[winning_robot] / travel.speeds[winning_robot])
        bids += count
    return bids
