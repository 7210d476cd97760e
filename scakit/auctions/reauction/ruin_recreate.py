"""Ruin and recreate: cut runs of tasks out of neighbouring routes, and auction them again one by one.

The idea is that of SISR (Christiaens and Vanden Berghe, 2020).
"""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.auctions.reauction.linked_routes import (
    UndoableRoutes,
    after,
    at,
    before,
    connect,
    link,
    owner,
)
from scakit.auctions.reauction.penalties import Penalties, bid_under_rules, list_allowed_spots
from scakit.compiled import compilable, compiled, inlined
from scakit.problem.costs import robot_leg, widen
from scakit.problem.distances import Travel

MAX_RUNS, USUAL_RUN, LONG_RUN = 3, 12, 30  # runs cut out in a step, and the most tasks in one
USUAL_SHARE = 0.97  # of the steps, whose runs are at most USUAL_RUN long
MAX_FREED = MAX_RUNS * LONG_RUN
NEIGHBOURS_ASKED = 7
BLINK = 0.03  # the share of winning bids that go unheard, so that the same ruin can end differently


class Auction(NamedTuple):
    near: np.ndarray  # the nearest tasks of each point
    freed: np.ndarray  # the tasks up for auction
    gaps: np.ndarray  # the stop before each run that was cut out
    bidders: np.ndarray  # the robots that bid at their routes' two ends, wherever the task is
    spots: np.ndarray  # the stops after which a task could go
    prices: np.ndarray  # what each robot charges for a unit of length


@compilable
def cut_runs(
    travel: Travel, routes: UndoableRoutes, auction: Auction, seed: int, related: bool, rng: np.ndarray
) -> tuple[int, int]:
    """Free runs of tasks at the points nearest `seed`, in a random order. Returns (tasks, runs) freed."""
    stops, n, auctioneer = routes.stops, travel.num_tasks, len(travel.speeds)
    wanted, longest = 1 + below(rng, MAX_RUNS), USUAL_RUN if uniform(rng) < USUAL_SHARE else LONG_RUN
    one_per_route = uniform(rng) < 0.5
    count = runs = 0
    for i in range(-1 if seed < n else 0, auction.near.shape[1]):
        if i < 0:
            task = seed
        elif related:
            task = widen(auction.near[seed, i])
        else:
            task = below(rng, n)
        robot = owner(stops, task)
        skip = robot == auctioneer or (runs > 0 and at(stops, task)["logged"])
        for j in range(runs):
            skip |= auction.bidders[j] == robot if one_per_route else auction.gaps[j] == before(stops, task)
        if skip:
            continue
        size = 1 + below(rng, longest)
        for _ in range(below(rng, size)):  # the task may lie anywhere in its run
            task = before(stops, task) if before(stops, task) < n else task
        gap = before(stops, task)
        while size and task < n:
            place, following = below(rng, count + 1), after(stops, task)
            auction.freed[count] = auction.freed[place]
            auction.freed[place] = task
            link(routes, task, task, auctioneer, 0.0)
            task, count, size = following, count + 1, size - 1
        connect(travel, routes, gap, task, robot)
        auction.gaps[runs], auction.bidders[runs] = gap, robot
        runs += 1
        if runs == wanted:
            break
    return count, runs


@inlined
def list_spots(
    travel: Travel, stops: np.ndarray, auction: Auction, task: int, num_gaps: int, num_bidders: int
) -> int:
    """Where a task could go: beside a near neighbour, in a gap, or at either end of a bidder's route."""
    spots, n, auctioneer, count = auction.spots, travel.num_tasks, len(travel.speeds), 0
    for neighbour in auction.near[task]:
        stop = at(stops, neighbour)
        spots[np.uint64(count)], spots[np.uint64(count + 1)] = neighbour, stop["previous"]
        count += 0 if stop["robot"] == auctioneer else 2  # writing first spares a branch
        if count == 2 * NEIGHBOURS_ASKED:
            break
    if count < 4 and not num_gaps:  # the first plan is being built, and is still bare here: look everywhere
        for robot in range(auctioneer):
            point = after(stops, n + robot)
            while point < n:
                spots[count], point, count = point, after(stops, point), count + 1
    for i in range(num_gaps):
        if owner(stops, auction.gaps[i]) != auctioneer:
            spots[count] = auction.gaps[i]
            count += 1
    for i in range(num_bidders):
        start = n + auction.bidders[i]
        spots[count], spots[count + 1] = start, before(stops, start)
        count += 2
    return count


@compiled
def sell(
    travel: Travel,
    routes: UndoableRoutes,
    auction: Auction,
    penalties: Penalties | None,
    num_freed: int,
    num_gaps: int,
    num_bidders: int,
    level: float,
    penalty: float,
    rng: np.ndarray,
) -> int:
    """Award each freed task to the cheapest insertion. Returns the number of bids.

    A robot bids its price for the added length, plus `penalty` for any time past `level`, the longest route.
    """
    stops, bids = routes.stops, 0
    margin = 1e-11 * (1 / travel.per_length + penalty * abs(level))  # so that rounding never breaks a tie
    for task in auction.freed[:num_freed]:
        count = list_spots(travel, stops, auction, task, num_gaps, num_bidders)
        if penalties is not None:
            count = list_allowed_spots(travel, routes, penalties, task, auction.spots, count, level, rng)
        lowest, winner = math.inf, -1
        for i in range(count):
            spot = widen(auction.spots[i])
            robot = owner(stops, spot)
            added = robot_leg(travel, robot, spot, task) + robot_leg(travel, robot, task, after(stops, spot))
            added -= at(stops, spot)["leg"]
            price = auction.prices[np.uint64(robot)]
            if penalties is not None:
                bid, late = bid_under_rules(travel, routes, penalties, task, spot, added, price, level, rng)
            else:
                bid, late = added * price, 0.0
                if bid < lowest:
                    length = routes.lengths[np.uint64(robot)] + added
                    late = length / travel.speeds[np.uint64(robot)] - level
            bid += penalty * max(0.0, late)
            if bid < lowest and (winner < 0 or uniform(rng) > BLINK):
                lowest, winner = bid - margin, spot
        following, winning_robot = after(stops, winner), owner(stops, winner)
        connect(travel, routes, winner, task, winning_robot)
        connect(travel, routes, task, following, winning_robot)
        level = max(level, routes.lengths[winning_robot] / travel.speeds[winning_robot])
        bids += count
    return bids
