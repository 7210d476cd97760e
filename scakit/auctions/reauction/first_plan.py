"""The plan that `reauction` starts from. It keeps every rule."""

import numpy as np

from scakit.auctions.reauction.cooling import Cooling
from scakit.auctions.reauction.ruin_recreate import NEIGHBOURS_ASKED, sell
from scakit.auctions.reauction.search import Search, Setup
from scakit.compiled import clock
from scakit.problem import Plan, Scenario, price
from scakit.problem.neighbours import curve_order, nearest_among
from scakit.problem.plan import follow
from scakit.problem.rules.feasibility import no_plan_found
from scakit.problem.rules.timetable import workable_order

HUGE = 20_000  # tasks; past this the auction of all tasks takes long enough to watch the clock
LIMITING = frozenset({"allowed", "max_cost", "max_tasks", "terrain"})


def first_plan(setup: Setup, rng: np.ndarray, max_steps: int, deadline: float, hurried: bool) -> Plan:
    """Auction every task. If the routes break a rule, search for some that do not, within these limits."""
    scenario = setup.scenario
    if not scenario.num_tasks:
        return price(scenario, [()] * scenario.num_robots)
    if scenario.rules & LIMITING:  # which routes along a curve would ignore
        routes = auction_all(setup, rng, np.inf) or along_curve(scenario)
        return price(
            scenario, repair(Search(setup, dict(enumerate(routes)), rng), scenario, max_steps, deadline)
        )
    sold = None if hurried else auction_all(setup, rng, deadline)
    plans = [price(scenario, sold)] if sold else []
    if not sold or scenario.num_tasks > HUGE:  # the auction can be uneven, with few steps to mend that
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
        if clock() > deadline and (n > HUGE or scenario.before) and sold:
            return None
        level = float((search.routes.lengths[:-1] / scenario.speeds).max())
        sell(travel, search.routes, auction, search.penalties, len(batch), 0, k, level, penalty, rng)
        sold += len(batch)
    return follow(search.routes.stops["next"], n)


def along_curve(scenario: Scenario) -> list[list[int]]:
    """Share a space-filling curve out among the robots by their speeds: quick, and about a third too long."""
    order = curve_order(scenario.tasks)
    if scenario.objective == "minsum":
        shares = (np.arange(scenario.num_robots) == scenario.speeds.argmax()).astype(float)
    else:
        shares = scenario.speeds / scenario.speeds.sum()
    lengths = np.cumsum(scenario.distances(order[:-1], order[1:]) + 1e-9 / scenario.travel.per_length)
    routes = [
        part.tolist()
        for part in np.split(order, np.searchsorted(lengths, np.cumsum(shares)[:-1] * lengths[-1]))
    ]
    if scenario.before:
        place = {task: i for i, task in enumerate(workable_order(scenario, routes))}
        routes = [sorted(route, key=place.__getitem__) for route in routes]
    return routes


def repair(search: Search, scenario: Scenario, max_steps: int, deadline: float) -> list[list[int]]:
    """Cool again and again, each time for twice as long, until a plan keeps the rules."""
    done, length, chunk = 0, 1000, 100
    while search.best_excess and done < max_steps:
        temperatures = search.settings.unit * Cooling(0).temperatures(0.95 * np.arange(length) / length)
        for part in np.split(temperatures, length // chunk):
            if search.best_excess and (not done or clock() < deadline):
                search.advance(part, done)
        done, length = done + length, 2 * length
        if clock() >= deadline:
            break
    routes = [list(route) for route in search.routes_of(best=True).values()]
    if search.best_excess:
        raise no_plan_found(scenario, routes, "A longer time_limit, or more max_steps, may find one.")
    return routes
