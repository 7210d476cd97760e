"""Contract sequencing (Algorithm 1): try contracts in a fixed order, and sign each that lowers the cost.

    O  one task goes to another robot
    C  several of a robot's tasks go to another robot
    S  two robots swap one task each
    M  three tasks move among exactly three robots

OCCSA uses O and C, and `ocsm` all four. The order is O, C by rising size, S, M. A type that signs anything
sends the sequence back to O, and it ends when no contract of any type helps.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.baselines.starts import starting_plan
from scakit.auctions.result import Incumbent
from scakit.compiled import compiled, uncompiled
from scakit.errors import whole_number
from scakit.problem import Plan, Scenario, evaluate
from scakit.problem.distances import Travel
from scakit.problem.plan import Bid
from scakit.problem.prim import bid_hook, global_cost, lower, prim_bid, prim_scratch

MAX_COMBINATIONS = 50_000
UNKNOWN = -math.inf  # in place of a bid
TRIED, LAST_SIGNED, SIGNED, BIDS = range(4)
TASK, GIVER, RECEIVER = range(3)  # a batch of contracts is an array [contract, one of these, moved task]


def default_max_cluster(num_tasks: int) -> int:
    """The largest size up to which the tasks have at most 50,000 subsets of each size, and at least 2."""
    size = 2
    while size < num_tasks and math.comb(num_tasks, size + 1) <= MAX_COMBINATIONS:
        size += 1
    return size


def sequence_contracts(
    scenario: Scenario,
    algorithm: str,
    max_steps: int | None = None,
    deadline: float = math.inf,
    *,
    max_cluster: int | None = None,
    start: Plan | ArrayLike | None = None,
    bid: Bid | None = None,
) -> Iterator[float | Incumbent]:
    n, k = scenario.num_tasks, scenario.num_robots
    cap = default_max_cluster(n) if max_cluster is None else whole_number("max_cluster", max_cluster, 1)
    plan = begun = starting_plan(scenario, start, bid, deadline)
    owners, costs, tally = begun.owners.copy(), np.array(begun.robot_costs), np.zeros(4, dtype=np.int64)
    work = np.zeros(k), prim_scratch(n), bid_hook(scenario, bid)
    sign = uncompiled(sign_contracts) if bid else sign_contracts
    batch_size = max(1, 2**26 // (n * n + 2**13))  # well under a second, even if one robot holds all

    def outcome() -> Incumbent:
        nonlocal plan
        if not np.array_equal(plan.owners, owners):
            plan = evaluate(scenario, owners, bid)
        tried, last, signed, bids = tally.tolist()
        return Incumbent(plan, begun.cost, tried, last, bids, 2 * bids + 2 * signed, signed)

    yield outcome()
    types: list[int | str] = list(range(1, min(cap, n) + 1))
    if algorithm == "ocsm":
        types += ["S", "M"]
    most_steps = 2**62 if max_steps is None else max_steps
    turn = 0
    while turn < len(types):
        signed = tally[SIGNED]
        for batch in _batches(types[turn], owners, k, batch_size):
            sign(scenario.travel, batch, most_steps, owners, costs, tally, *work)
            yield outcome()
            if tally[TRIED] == max_steps:
                return
        turn = 0 if tally[SIGNED] > signed else turn + 1


def _batches(kind: int | str, owners: np.ndarray, num_robots: int, size: int) -> Iterator[np.ndarray]:
    """All contracts of one type; a number stands for O or C contracts of that many tasks."""
    robots = np.arange(num_robots)
    if isinstance(kind, str):
        contracts = _swaps(owners.tolist()) if kind == "S" else _multiagent(owners.tolist(), num_robots)
        while batch := list(islice(contracts, size)):
            yield np.array(batch, dtype=np.int64)
        return
    if num_robots == 1:
        return
    for giver in robots:
        clusters = combinations(np.flatnonzero(owners == giver).tolist(), kind)
        while tasks := list(islice(clusters, max(1, size // num_robots))):
            offers = np.empty((len(tasks), num_robots - 1, 3, kind), dtype=np.int64)
            offers[:, :, TASK], offers[:, :, GIVER] = np.array(tasks)[:, None], giver
            offers[:, :, RECEIVER] = robots[robots != giver, None]
            yield offers.reshape(-1, 3, kind)


def _swaps(owners: list[int]) -> Iterator[Any]:
    for a, b in combinations(range(len(owners)), 2):
        if owners[a] != owners[b]:
            yield (a, b), (owners[a], owners[b]), (owners[b], owners[a])


def _multiagent(owners: list[int], num_robots: int) -> Iterator[Any]:
    for trio in combinations(range(num_robots), 3):
        for tasks in combinations([task for task, owner in enumerate(owners) if owner in trio], 3):
            givers = [owners[task] for task in tasks]
            for receivers in product(*([robot for robot in trio if robot != giver] for giver in givers)):
                if len({*givers, *receivers}) == 3:
                    yield tasks, givers, receivers


@compiled
def sign_contracts(
    travel: Travel,
    batch: np.ndarray,
    max_steps: int,
    owners: np.ndarray,
    costs: np.ndarray,
    tally: np.ndarray,
    offers: np.ndarray,
    scratch: np.ndarray,
    own_bid: Any,
) -> None:
    """Try each contract in turn, passing over those whose tasks have changed hands since it was drawn up."""
    size, asked = batch.shape[2], -1
    for c in range(len(batch)):
        tasks, givers, receivers = batch[c, TASK], batch[c, GIVER], batch[c, RECEIVER]
        valid, repeat = tally[TRIED] < max_steps, asked >= 0
        for i in range(size):
            valid &= owners[tasks[i]] == givers[i]
            repeat &= tasks[i] == batch[asked, TASK, i] and givers[i] == givers[0]
        if not valid:
            continue
        for i in range(size):
            owners[tasks[i]] = receivers[i]
        cost, hopeless = global_cost(travel, costs), False
        for robot in range(len(costs)):
            if repeat and robot == givers[0]:
                continue  # the same tasks as before leave it, so its bid stands
            involved = False
            for i in range(size):
                involved |= givers[i] == robot or receivers[i] == robot
            offers[robot] = UNKNOWN if involved else costs[robot]
            tally[BIDS] += involved
        for robot in range(len(costs)):
            hopeless |= travel.minmax and offers[robot] >= cost
        for robot in range(len(costs)):  # a bid that cannot change the verdict is counted, but not worked out
            if offers[robot] == UNKNOWN and not hopeless:
                offers[robot] = prim_bid(travel, robot, owners, scratch, own_bid)
        tally[TRIED] += 1
        asked = c
        if not hopeless and lower(global_cost(travel, offers), cost):
            tally[LAST_SIGNED], tally[SIGNED], asked = tally[TRIED], tally[SIGNED] + 1, -1
            for robot in range(len(costs)):
                costs[robot] = offers[robot]
        else:
            for i in range(size):
                owners[tasks[i]] = givers[i]
