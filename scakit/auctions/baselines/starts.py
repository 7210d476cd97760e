"""The plan that an algorithm starts from. Each way of finding one heeds the run's deadline.

    starting_plan   for the SCAs and the contracts, which drive Prim's routes
    ordered_start   for the algorithms that order their own routes
    feasible_plan   what both fall back on, where the greedy auctions cannot keep the rules

`reauction` holds an auction of its own, in `reauction/first_plan.py`.
"""

import contextlib
import math

from numpy.typing import ArrayLike

from scakit.auctions.baselines.greedy import cheapest_greedy
from scakit.auctions.baselines.ssi import ssi_plan
from scakit.auctions.deadlines import for_a_good_start
from scakit.problem import NoPlanFoundError, Plan, Scenario, evaluate, price
from scakit.problem.plan import Bid
from scakit.problem.rules.feasibility import check_possible

MAX_SSI_TASKS = 2_000  # past this its auction is slow for a mere start


def starting_plan(
    scenario: Scenario, start: Plan | ArrayLike | None, bid: Bid | None = None, deadline: float = math.inf
) -> Plan:
    """Step 1: the user's allocation, or else the best greedy one, with constrained Prim routes.

    The greedy auctions know nothing of `before`, so `feasible_plan` stands in for them there.
    """
    if start is not None:
        return evaluate(scenario, start.owners if isinstance(start, Plan) else start, bid)
    if scenario.before:
        return feasible_plan(scenario, deadline)
    return cheapest_greedy(scenario, bid, deadline)[1]


def ordered_start(
    scenario: Scenario, start: Plan | ArrayLike | None, deadline: float = math.inf, try_greedy: bool = True
) -> Plan:
    """As `starting_plan`, but a given plan keeps its order, and the routes need not be Prim's.

    Prim's routes are long, so seeking some that fit the robots' ranges can take seconds and still fail.
    `try_greedy=False` spares that.
    """
    if isinstance(start, Plan):
        return price(scenario, start.routes)
    if start is not None:
        return evaluate(scenario, start)
    if try_greedy and not scenario.before:
        with contextlib.suppress(NoPlanFoundError):
            return cheapest_greedy(scenario, None, for_a_good_start(deadline))[1]
    return feasible_plan(scenario, deadline)


def feasible_plan(scenario: Scenario, deadline: float = math.inf) -> Plan:
    """Some plan that keeps every rule: that of `ssi`, or else the start of `reauction`.

    The second is rougher, but it is quicker and looks harder. Raises `NoPlanError` if neither finds one.
    """
    check_possible(scenario)
    if scenario.num_tasks <= MAX_SSI_TASKS:
        with contextlib.suppress(NoPlanFoundError):
            plan = ssi_plan(scenario, for_a_good_start(deadline))
            if plan is not None:
                return plan
    from scakit.auctions.reauction.first_plan import default_first_plan  # seldom needed, and slow to import

    return default_first_plan(scenario, deadline)
