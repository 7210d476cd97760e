"""The four greedy auctions that start every SCA.

They are reconstructions: the paper names them but does not define them. Tasks are sold one by one, in order.

    pa    the bid is the time from the robot's start
    lbpa  the same, plus the robot's earlier winning bids
    sa    the bid is the time from the last task that the robot won
    lbsa  the same, plus the robot's earlier winning bids
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.result import Incumbent
from scakit.compiled import compiled
from scakit.problem import Plan, Scenario, evaluate
from scakit.problem.distances import Travel, distance
from scakit.problem.plan import Bid
from scakit.problem.prim import lower

GREEDY = ("pa", "lbpa", "sa", "lbsa")


@compiled
def sell_in_order(
    travel: Travel, sequential: bool, look_back: bool, places: np.ndarray, won: np.ndarray, owners: np.ndarray
) -> None:
    for task in range(len(owners)):
        winner, winning = 0, math.inf
        for robot in range(len(places)):
            bid = distance(travel, places[robot], task) / travel.speeds[robot] + won[robot]
            if robot == 0 or lower(bid, winning):
                winner, winning = robot, bid
        owners[task] = winner
        if sequential:
            places[winner] = task
        if look_back:
            won[winner] = winning


def greedy_auction(scenario: Scenario, algorithm: str, *, bid: Bid | None = None) -> Plan:
    """One of the four allocations, priced by the constrained Prim bid as every SCA's is."""
    n, k = scenario.num_tasks, scenario.num_robots
    owners = np.empty(n, dtype=np.int64)
    sequential, look_back = algorithm.endswith("sa"), algorithm.startswith("lb")
    sell_in_order(scenario.travel, sequential, look_back, n + np.arange(k), np.zeros(k), owners)
    return evaluate(scenario, owners, bid)


def greedy(scenario: Scenario, algorithm: str, *, bid: Bid | None = None) -> Iterator[Incumbent]:
    n, k = scenario.num_tasks, scenario.num_robots
    plan = greedy_auction(scenario, algorithm, bid=bid)
    yield Incumbent(plan, steps=n, cycles=n, bids=n * k, messages=n * (2 * k + 1))


def cheapest_greedy(scenario: Scenario, bid: Bid | None = None) -> tuple[str, Plan]:
    """The best of the four, and its name."""
    best = GREEDY[0], greedy_auction(scenario, GREEDY[0], bid=bid)
    for algorithm in GREEDY[1:]:
        plan = greedy_auction(scenario, algorithm, bid=bid)
        if lower(plan.cost, best[1].cost):
            best = algorithm, plan
    return best


def starting_plan(scenario: Scenario, start: Plan | ArrayLike | None, bid: Bid | None = None) -> Plan:
    """Step 1: the user's allocation, or else the best greedy one, with constrained Prim routes."""
    if start is None:
        return cheapest_greedy(scenario, bid)[1]
    return evaluate(scenario, start.owners if isinstance(start, Plan) else start, bid)
