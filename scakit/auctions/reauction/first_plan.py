"""The plan that `reauction` starts from. It keeps every rule."""

import math

import numpy as np

from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.deadlines import for_any_plan
from scakit.auctions.reauction.cooling import COLD, FINISH_BEGINS, HOT, Geometric, usual_steps
from scakit.auctions.reauction.penalties import FIRST_WEIGHT
from scakit.auctions.reauction.ruin_recreate import NEIGHBOURS_ASKED, sell
from scakit.auctions.reauction.search import Ideas, Search, Setup, set_up
from scakit.compiled import clock
from scakit.problem import Plan, Scenario, price
from scakit.problem.neighbours import curve_order, nearest_among
from scakit.problem.plan import follow
from scakit.problem.rules.feasibility import match_tasks, no_plan_found
from scakit.problem.rules.timetable import workable_order

HUGE = 20_000  # tasks; past this the auction of all tasks takes long, and can be uneven
SETUP_SECONDS = 3e-5  # for each task of a huge map; a shorter time limit gets a cruder set-up
UNLIMITED = 10**12  # steps, where a time limit ends the search
RESTART_STEPS = 100  # for each task: a round of repair that is this long can begin afresh
LIMITING = frozenset({"allowed", "max_cost", "max_tasks", "terrain"})  # rules that the first try may break


def is_hurried(scenario: Scenario, seconds: float) -> bool:
    return scenario.num_tasks > HUGE and seconds < SETUP_SECONDS * scenario.num_tasks


def repair_steps(scenario: Scenario, max_steps: int | None, timed: bool) -> int:
    """How many steps a run with these limits may spend on mending its first plan."""
    if timed and not max_steps:
        return UNLIMITED
    return 2 * max(usual_steps(scenario), max_steps or 0)


def default_first_plan(scenario: Scenario, deadline: float) -> Plan:
    """The plan that a run with the default options would start from."""
    hurried = is_hurried(scenario, deadline - clock())
    ideas = Ideas(greedy=False, related=True, reconnect=True)
    setup = set_up(scenario, ideas, own_schedule=False, hurried=hurried)
    max_steps = repair_steps(scenario, None, timed=deadline < math.inf)
    return first_plan(setup, new_rng(0), max_steps, deadline, hurried)


def first_plan(setup: Setup, rng: np.ndarray, max_steps: int, deadline: float, hurried: bool) -> Plan:
    """Auction every task, or follow a curve if time is short. Then mend broken rules within these limits."""
    scenario = setup.scenario
    if not scenario.num_tasks:
        return price(scenario, [()] * scenario.num_robots)
    deadline = for_any_plan(deadline)
    sold = None if hurried else auction_all(setup, rng, deadline)
    if scenario.rules & LIMITING:
        return price(scenario, repair(setup, sold or along_curve(scenario), rng, max_steps, deadline))
    plans = [price(scenario, sold)] if sold else []
    if not sold or scenario.num_tasks > HUGE:  # there are few steps to mend an uneven auction
        plans.append(price(scenario, along_curve(scenario)))
    return min(plans, key=lambda plan: plan.cost)


def auction_all(setup: Setup, rng: np.ndarray, deadline: float) -> list[list[int]] | None:
    """Sell the tasks in a random order. Gives up if that takes too long."""
    scenario, travel = setup.scenario, setup.travel
    n, k = scenario.num_tasks, scenario.num_robots
    if n * len(np.unique(scenario.before)) > 10**8:  # each such task times the whole plan
        return None
    search = Search(setup, dict.fromkeys(range(k), ()), rng)
    order, sold = np.random.default_rng(rng).permutation(n), 0
    penalty = 10 * setup.settings.fastest * travel.minmax
    for batch in np.array_split(order, 1 + n // 1000):
        auction = search.auction._replace(freed=batch)
        if n > HUGE and 8000 < sold < n / 5:  # few neighbours are sold, and trying all spots gets slow
            auction = auction._replace(near=np.empty((n, NEIGHBOURS_ASKED), np.int32))
            auction.near[batch] = nearest_among(scenario, batch, order[:sold], NEIGHBOURS_ASKED)
        if sold and clock() > deadline:
            return None
        level = float((search.routes.lengths[:-1] / scenario.speeds).max())
        sell(travel, search.routes, auction, search.penalties, len(batch), 0, k, level, penalty, rng)
        sold += len(batch)
    return follow(search.routes.stops["next"], n)


def along_curve(scenario: Scenario) -> list[list[int]]:
    """Share a space-filling curve out among the robots: quick, and about a third too long.

    The routes keep `allowed`, `max_tasks` and `before`, but may be over a robot's range.
    """
    order, shares = curve_order(scenario.tasks), _shares(scenario)
    lengths = np.cumsum(scenario.distances(order[:-1], order[1:]) + 1e-9 / scenario.travel.per_length)
    cuts = np.searchsorted(lengths, np.cumsum(shares / shares.sum())[:-1] * lengths[-1])
    owners = np.searchsorted(cuts, np.arange(len(order)), side="right")  # in the curve's order
    if scenario.rules & LIMITING:
        owners = _within_skills_and_caps(scenario.can_do[:, order], scenario.task_limits, owners)
    routes = [order[owners == robot].tolist() for robot in range(scenario.num_robots)]
    if scenario.before:
        place = {task: i for i, task in enumerate(workable_order(scenario, routes))}
        routes = [sorted(route, key=place.__getitem__) for route in routes]
    return routes


def _shares(scenario: Scenario) -> np.ndarray:
    """How much of the curve each robot takes, in proportion."""
    reach = scenario.speeds * scenario.cost_limits
    if np.isfinite(reach).all() and reach.any():
        return reach
    if scenario.objective == "minmax" or scenario.rules & {"max_cost", "max_tasks"}:
        return scenario.speeds
    return np.where(np.arange(scenario.num_robots) == scenario.speeds.argmax(), 1.0, 0.0)


def _within_skills_and_caps(can_do: np.ndarray, caps: np.ndarray, wished: np.ndarray) -> np.ndarray:
    """Each robot keeps what it can of its wished tasks, and then takes what it can of those left over."""
    owners = np.full(len(wished), -1)
    for robot, cap in enumerate(caps):
        owners[np.flatnonzero(can_do[robot] & (wished == robot))[:cap]] = robot
    for robot, cap in enumerate(caps):
        room = cap - np.count_nonzero(owners == robot)
        owners[np.flatnonzero(can_do[robot] & (owners < 0))[:room]] = robot
    return owners if owners.min() >= 0 else match_tasks(can_do, caps, owners)


def repair(
    setup: Setup, routes: list[list[int]], rng: np.ndarray, max_steps: int, deadline: float
) -> list[list[int]]:
    """Cool again and again, each time for twice as long, until a plan keeps the rules.

    Short rounds go on from the last one. If they fail, the search is stuck with a poor division of the tasks,
    so each long round restarts from a new auction. It is also hotter by the weight of the penalty, beside
    which the usual temperatures are all cold.
    """
    scenario = setup.scenario
    chunk = 100  # steps between two looks at the clock
    if scenario.before and scenario.num_tasks > 1000:  # each step times the whole plan
        chunk = 2
    search = nearest = Search(setup, dict(enumerate(routes)), rng)
    done, length, unit = 0, 1000, setup.settings.unit
    while nearest.best_excess and done < max_steps and clock() < deadline:
        if done and length >= RESTART_STEPS * scenario.num_tasks:
            search = Search(setup, dict(enumerate(auction_all(setup, rng, deadline) or routes)), rng)
            unit = FIRST_WEIGHT * setup.settings.unit
        shares = 0.95 * np.arange(length) / length  # of a usual cooling: a repair stops short of the finish
        temperatures = unit * Geometric(HOT, COLD)(shares / FINISH_BEGINS)
        for part in np.split(temperatures, length // chunk):
            search.advance(part, done)
            if not search.best_excess or clock() >= deadline:
                break
        if search.best_excess < nearest.best_excess:
            nearest = search
        done, length = done + length, 2 * length
    routes = [list(route) for route in nearest.routes_of(best=True).values()]
    if nearest.best_excess:
        raise no_plan_found(scenario, routes, "A longer time_limit, or more max_steps, may find a plan.")
    return routes
