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

from scakit.auctions.baselines.feasible import repair
from scakit.auctions.deadlines import for_a_good_start, for_any_plan
from scakit.auctions.result import Incumbent
from scakit.compiled import clock, compiled
from scakit.problem import BrokenRuleError, NoPlanFoundError, Plan, Scenario, evaluate
from scakit.problem.costs import robot_leg, task_limit
from scakit.problem.distances import Travel
from scakit.problem.plan import Bid
from scakit.problem.prim import lower, prim_bid, prim_scratch

GREEDY = ("pa", "lbpa", "sa", "lbsa")
LEGS_PER_CALL = 10**7  # of Prim's trees, so that the clock is read within hundredths of a second


@compiled
def sell_in_order(
    travel: Travel,
    sequential: bool,
    look_back: bool,
    first: int,
    places: np.ndarray,
    won: np.ndarray,
    counts: np.ndarray,
    owners: np.ndarray,
    scratch: Any,
) -> None:
    """Fill in the owners from `first` on, with -1 where nobody bids. With `scratch`, robots check ranges."""
    for task in range(first, len(owners)):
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
    plan = _priced(scenario, _sell(scenario, algorithm), bid)
    return _careful_auction(scenario, algorithm, bid, math.inf) if plan is None else plan


def _careful_auction(scenario: Scenario, algorithm: str, bid: Bid | None, deadline: float) -> Plan:
    """Sell again with a Prim route for every bid, which is slow and seldom needed. Repair what is left."""
    owners = _sell(scenario, algorithm, check_ranges_until=deadline)
    plan = _priced(scenario, owners, bid)
    if plan is not None:
        return plan
    routes = [np.flatnonzero(owners == robot) for robot in range(scenario.num_robots)]
    return evaluate(scenario, repair(scenario, routes, prim=True, deadline=deadline).owners, bid)


def _sell(scenario: Scenario, algorithm: str, check_ranges_until: float = -math.inf) -> np.ndarray:
    """Each task's robot, or -1 where nobody bids."""
    n, k = scenario.num_tasks, scenario.num_robots
    sequential, look_back = algorithm.endswith("sa"), algorithm.startswith("lb")
    places, won, counts = n + np.arange(k), np.zeros(k), np.zeros(k, np.int64)
    owners, scratch, sold = np.empty(n, np.int64), prim_scratch(n), 0
    while sold < n:
        careful = clock() < check_ranges_until
        end = min(n, sold + 1 + LEGS_PER_CALL // n**2) if careful else n
        state = places, won, counts, owners[:end]
        sell_in_order(scenario.travel, sequential, look_back, sold, *state, scratch if careful else None)
        sold = end
    return owners


def _priced(scenario: Scenario, owners: np.ndarray, bid: Bid | None) -> Plan | None:
    """None if a task is left over, or a rule is broken."""
    if (owners >= 0).all():
        with contextlib.suppress(BrokenRuleError):
            return evaluate(scenario, owners, bid)
    return None


def greedy(scenario: Scenario, algorithm: str, *, bid: Bid | None = None) -> Iterator[Incumbent]:
    n, k = scenario.num_tasks, scenario.num_robots
    plan = greedy_auction(scenario, algorithm, bid=bid)
    yield Incumbent(plan, steps=n, cycles=n, bids=n * k, messages=n * (2 * k + 1))


def cheapest_greedy(
    scenario: Scenario, bid: Bid | None = None, deadline: float = math.inf
) -> tuple[str, Plan]:
    """The best of the four, and its name. If time is short, the best of those that were finished."""
    with_a_plan, without_one = for_any_plan(for_a_good_start(deadline)), for_any_plan(deadline)
    plans: dict[str, Plan] = {}
    failure = None
    for algorithm in GREEDY:  # the quick auctions first, so that a slow one cannot keep them from their turn
        if plans and clock() >= with_a_plan:
            break
        plan = _priced(scenario, _sell(scenario, algorithm), bid)
        if plan is not None:
            plans[algorithm] = plan
    for algorithm in [name for name in GREEDY if name not in plans]:
        until = with_a_plan if plans else without_one
        if (plans or failure) and clock() >= until:
            break
        try:
            plans[algorithm] = _careful_auction(scenario, algorithm, bid, until)
        except NoPlanFoundError as error:
            failure = error
    if failure and not plans:
        raise failure
    best, *others = (name for name in GREEDY if name in plans)
    for algorithm in others:
        if lower(plans[algorithm].cost, plans[best].cost):
            best = algorithm
    return best, plans[best]
