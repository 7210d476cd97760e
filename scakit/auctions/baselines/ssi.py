"""The sequential single-item auction (Koenig and others, 2006), with cheapest-insertion bids."""

import math
from collections.abc import Iterator

import numpy as np

from scakit.auctions.result import Incumbent
from scakit.compiled import compilable, compiled
from scakit.problem import Scenario, price
from scakit.problem.distances import Travel, leg
from scakit.problem.plan import follow
from scakit.problem.prim import lower

UNSOLD = -1


def ssi(scenario: Scenario) -> Iterator[float | Incumbent]:
    """Each round every robot bids on every open task, and the lowest bid of all wins.

    For min-sum a robot bids what the task would add to its cost; for min-max, its whole cost with the task.
    """
    n, k = scenario.num_tasks, scenario.num_robots
    following = np.append(np.full(n, UNSOLD), n + np.arange(k))  # each stop's next; a route ends at its start
    lengths, added, after = np.zeros(k), np.full((k, n), np.inf), np.repeat(n + np.arange(k), n).reshape(k, n)
    winners = np.arange(k)
    for sold in range(n):
        winners = np.array([sell_one(scenario.travel, winners, following, lengths, added, after)])
        yield sold / n
    # Each round: a call to every robot, its best bid back, and the award. Only the winner bids anew.
    plan = price(scenario, follow(following, n))
    yield Incumbent(plan, steps=n, cycles=n, bids=k * n + n * (n - 1) // 2, messages=(2 * k + 1) * n)


@compiled
def sell_one(
    travel: Travel,
    changed: np.ndarray,
    following: np.ndarray,
    lengths: np.ndarray,
    added: np.ndarray,
    after: np.ndarray,
) -> int:
    """One round. added[robot, task] is the least length that a task adds, just after[robot, task]."""
    winner, lot, lowest = -1, -1, math.inf
    for task in range(travel.num_tasks):
        if following[task] == UNSOLD:
            for robot in changed:
                if added[robot, task] == math.inf:  # no bid yet, or its leg is gone: go over the whole route
                    start = travel.num_tasks + robot
                    offer(travel, following, start, start, task, added[robot], after[robot])
            for robot in range(len(lengths)):
                bid = (added[robot, task] + travel.minmax * lengths[robot]) / travel.speeds[robot]
                if lot < 0 or lower(bid, lowest):
                    winner, lot, lowest = robot, task, bid
    stop = after[winner, lot]
    following[lot], following[stop] = following[stop], lot
    lengths[winner] += added[winner, lot]
    for task in range(travel.num_tasks):
        if after[winner, task] == stop:
            added[winner, task] = math.inf
        elif following[task] == UNSOLD:
            offer(travel, following, stop, following[lot], task, added[winner], after[winner])
    return winner


@compilable
def offer(
    travel: Travel,
    following: np.ndarray,
    stop: int,
    end: int,
    task: int,
    added: np.ndarray,
    after: np.ndarray,
) -> None:
    """Try the task on each leg from `stop` to `end`."""
    while True:
        around = leg(travel, stop, task) + leg(travel, task, following[stop])
        direct = leg(travel, stop, following[stop])
        detour = around - direct if lower(direct, around) or lower(around, direct) else 0.0  # not noise
        if added[task] == math.inf or lower(detour, added[task]):
            added[task], after[task] = detour, stop
        stop = following[stop]
        if stop == end:
            return
