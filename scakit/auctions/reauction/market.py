"""Ruin and recreate: cut runs of tasks out of neighbouring routes, and auction them again one by one.

The idea is that of SISR (Christiaens and Vanden Berghe, 2020).
"""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.dice import below, uniform
from scakit.auctions.reauction.links import Links, at, connect, link
from scakit.compiled import compilable, compiled, inlined
from scakit.problem.distances import Travel, distance, leg

MAX_RUNS = 6
MAX_LOTS = 200


class Market(NamedTuple):
    near: np.ndarray  # each task's nearest others
    lots: np.ndarray  # the tasks up for auction
    keys: np.ndarray  # to sort them by
    gaps: np.ndarray  # the stop before each run that was cut out
    bidders: np.ndarray  # the robots that bid at their routes' two ends, wherever the task is
    spots: np.ndarray  # the stops after which a task could go
    prices: np.ndarray  # what each robot charges for a unit of length
    tune: np.ndarray


@compilable
def cut_runs(
    travel: Travel, links: Links, market: Market, seed: int, related: bool, dice: np.ndarray
) -> tuple[int, int]:
    """Free short runs of tasks at `seed` and its neighbours. Returns how many tasks, and how many runs."""
    stops, n, auctioneer = links.stops, travel.num_tasks, len(travel.speeds)
    tune = market.tune
    wanted, longest = 1 + below(dice, int(tune[0])), int(tune[1])
    if uniform(dice) < tune[2]:
        longest = int(tune[3])
    count = runs = 0
    task = seed
    same = uniform(dice) < tune[4]
    for i in range(market.near.shape[1] + 1):
        if i:
            task = np.int64(market.near[seed, i - 1]) if related else below(dice, n)
        robot = np.int64(at(stops, task)["robot"])
        if robot == auctioneer:
            continue
        if related:
            skip = False
            if same:
                a = at(stops, task)
                skip = a["logged"] or at(stops, a["previous"])["logged"]
            else:
                for j in range(runs):
                    skip |= market.bidders[j] == robot
            if skip:
                continue
        size = 1 + below(dice, longest)
        for _ in range(below(dice, size)):
            if at(stops, task)["previous"] < n:
                task = np.int64(at(stops, task)["previous"])
        gap = np.int64(at(stops, task)["previous"])
        while size and task < n:
            market.lots[count], following = task, np.int64(at(stops, task)["next"])
            link(links, task, task, auctioneer, 0.0)
            task, count, size = following, count + 1, size - 1
        connect(travel, links, gap, task, robot)
        market.gaps[runs], market.bidders[runs] = gap, robot
        runs += 1
        if runs == wanted:
            break
    return count, runs


@compilable
def order_lots(travel: Travel, market: Market, count: int, start: int, dice: np.ndarray) -> None:
    """Sell at random, or by distance from a robot's start, rising or falling."""
    way = uniform(dice)
    tune = market.tune
    for i in range(count):
        task = market.lots[i]
        key = uniform(dice)
        if way > tune[5]:
            key = distance(travel, start, task) * (1 + 1e-9 * key) * (1 if way > tune[6] else -1)
        while i and market.keys[i - 1] > key:
            market.lots[i], market.keys[i] = market.lots[i - 1], market.keys[i - 1]
            i -= 1
        market.lots[i], market.keys[i] = task, key


@inlined
def list_spots(
    travel: Travel, stops: np.ndarray, market: Market, task: int, num_gaps: int, num_bidders: int
) -> int:
    """Where a task could go: beside a near neighbour, in a gap, or at either end of a bidder's route."""
    spots, auctioneer, count = market.spots, len(travel.speeds), 0
    enough = 2 * int(market.tune[7])
    for neighbour in market.near[task]:
        stop = at(stops, neighbour)
        spots[np.uint64(count)], spots[np.uint64(count + 1)] = neighbour, stop["previous"]
        count += 2 * (stop["robot"] != auctioneer)
        if count == enough:
            break
    if (
        count < 4 and market.near.shape[1] < travel.num_tasks - 1
    ):  # the map is still bare here: look everywhere
        for robot in range(auctioneer):
            point = np.int64(stops[travel.num_tasks + robot]["next"])
            while point < travel.num_tasks:
                spots[count] = point
                point, count = np.int64(stops[point]["next"]), count + 1
    for i in range(num_gaps):
        spots[count] = market.gaps[i]
        count += at(stops, market.gaps[i])["robot"] != auctioneer
    for i in range(num_bidders):
        start = travel.num_tasks + market.bidders[i]
        spots[count], spots[count + 1] = start, at(stops, start)["previous"]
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
    dice: np.ndarray,
) -> int:
    """Award each lot to the cheapest insertion. Returns the number of bids.

    A robot bids its price for the added length, plus `penalty` for any time past `level`, the longest route.
    """
    stops, bids, tiny, blink = links.stops, 0, 1e-12 / travel.per_length, market.tune[8]
    for lot in range(num_lots):
        task = market.lots[lot]
        count = list_spots(travel, stops, market, task, num_gaps, num_bidders)
        lowest, winner = math.inf, -1
        for i in range(count):
            spot = np.int64(market.spots[i])
            stop = at(stops, spot)
            robot = np.uint64(stop["robot"])
            added = distance(travel, spot, task) + leg(travel, task, np.int64(stop["next"])) - stop["leg"]
            bid = added * market.prices[robot]
            if bid < lowest:
                bid += penalty * max(0.0, (links.lengths[robot] + added) / travel.speeds[robot] - level)
                if bid < lowest and (winner < 0 or uniform(dice) > blink):
                    lowest, winner = bid - tiny, spot
        following, owner = np.int64(at(stops, winner)["next"]), np.int64(at(stops, winner)["robot"])
        connect(travel, links, winner, task, owner)
        connect(travel, links, task, following, owner)
        level = max(level, links.lengths[owner] / travel.speeds[owner])
        bids += count
    return bids
