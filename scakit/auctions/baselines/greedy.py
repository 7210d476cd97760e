"""The four greedy auctions that start every SCA.

They are reconstructions: the paper names them but does not define them. Tasks are sold one by one, in order.

    pa    the bid is the time from the robot's start
    lbpa  the same, plus the robot's earlier winning bids
    sa    the bid is the time from the last task that the robot won
    lbsa  the same, plus the robot's earlier winning bids

A bid includes the service time, and no robot bids for what would break a rule. If tasks are left that nobody
bids for, `repair` places them.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.baselines.feasible import feasible_plan, repair
from scakit.auctions.result import Incumbent
from scakit.compiled import compiled
from scakit.problem import BrokenRuleError, NoPlanFoundError, Plan, Scenario, evaluate, price
from scakit.problem.costs import robot_leg, task_limit
from scakit.problem.distances import Travel
from scakit.problem.plan import Bid
from scakit.problem.prim import lower, prim_bid, prim_scratch

GREEDY = ("pa", "lbpa", "sa", "lbsa")


@compiled
def sell_in_order(
    travel: Travel,
    sequential: bool,
    look_back: bool,
    places: np.ndarray,
    won: np.ndarray,
    counts: np.ndarray,
    owners: np.ndarray,
    scratch: Any,
) -> None:
    """Fill in the owners, with -1 where nobody bids. With `scratch`, robots also check their range."""
    for task in range(len(owners)):
        winner, winning = -1, math.inf
        for robot in range(len(places)):
            bid = robot_leg(travel, robot, places[robot], task) / travel.speeds[robot] + won[robot]
            if (
                bid < math.inf
                and counts[robot] < task_limit(travel, robot)
                and (winner < 0 or lower(bid, winning))
            ):
                owners[task] = robot
                if scratch is None or prim_bid(travel, robot, owners[: task + 1], scratch, None) < math.inf:
                    winner, winning = robot, bid
        owners[task] = winner
        if winner >= 0:
            counts[winner] += 1
            places[winner] = task if sequential else places[winner]
            won[winner] = winning if look_back else 0.0


def greedy_auction(scenario: Scenario, algorithm: str, *, bid: Bid | None = None) -> Plan:
    """One of the four allocations, priced by the constrained Prim bid as every SCA's is."""
    n, k = scenario.num_tasks, scenario.num_robots
    owners, kind = np.empty(n, dtype=np.int64), (algorithm.endswith("sa"), algorithm.startswith("lb"))
    for careful in (False, True):  # a Prim route for every bid is slow, and seldom needed
        state = n + np.arange(k), np.zeros(k), np.zeros(k, np.int64), owners
        sell_in_order(scenario.travel, *kind, *state, prim_scratch(n) if careful else None)
        if (owners >= 0).all():
            with contextlib.suppress(BrokenRuleError):
                return evaluate(scenario, owners, bid)
    routes = [np.flatnonzero(owners == robot) for robot in range(k)]
    return evaluate(scenario, repair(scenario, routes, prim=True).owners, bid)


def greedy(scenario: Scenario, algorithm: str, *, bid: Bid | None = None) -> Iterator[Incumbent]:
    n, k = scenario.num_tasks, scenario.num_robots
    plan = greedy_auction(scenario, algorithm, bid=bid)
    yield Incumbent(plan, steps=n, cycles=n, bids=n * k, messages=n * (2 * k + 1))


def cheapest_greedy(scenario: Scenario, bid: Bid | None = None) -> tuple[str, Plan]:
    """The best of the four, and its name."""
    plans, failures = {}, []
    for algorithm in GREEDY:
        try:
            plans[algorithm] = greedy_auction(scenario, algorithm, bid=bid)
        except NoPlanFoundError as failure:
            failures.append(failure)
    if not plans:
        raise failures[-1]
    best = next(iter(plans))
    for algorithm, plan in plans.items():
        best = algorithm if lower(plan.cost, plans[best].cost) else best
    return best, plans[best]


def starting_plan(scenario: Scenario, start: Plan | ArrayLike | None, bid: Bid | None = None) -> Plan:
    """Step 1: the user's allocation, or else the best greedy one, with constrained Prim routes.

    The greedy auctions know nothing of `before`, so `feasible_plan` stands in for them there.
    """
    if start is None:
        return feasible_plan(scenario) if scenario.before else cheapest_greedy(scenario, bid)[1]
    return evaluate(scenario, start.owners if isinstance(start, Plan) else start, bid)


def ordered_start(scenario: Scenario, start: Plan | ArrayLike | None) -> Plan:
    """`starting_plan` for an algorithm that orders its own routes, and so keeps the order of a given plan."""
    if isinstance(start, Plan):
        return price(scenario, start.routes)
    try:
        return starting_plan(scenario, start)
    except NoPlanFoundError:  # Prim's routes may break a rule that others keep
        return feasible_plan(scenario)
