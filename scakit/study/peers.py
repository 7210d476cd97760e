"""Our scenarios as models for OR-Tools and PyVRP (extra `peers`).

Both work in whole numbers, so costs are scaled until rounding is negligible. Each gets its whole time limit
for the search, with the building of its model not counted, and its routes are priced again by `price`.
"""

import time
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.api import solve_quietly
from scakit.errors import InputError
from scakit.problem import Plan, Scenario, price

LONGEST_LEG = 1_000_000
SPAN_COST = 100  # as in OR-Tools' guide to the longest route


class Attempt(NamedTuple):
    """A solver's plan, and its best cost over time."""

    plan: Plan
    seconds: np.ndarray
    costs: np.ndarray


def reauction(scenario: Scenario, time_limit: float, seed: int = 0) -> Attempt:
    """Ours, with its set-up counted against the limit."""
    result = solve_quietly(scenario, "reauction", time_limit=time_limit, seed=seed)
    assert result.history is not None
    seconds, costs = (
        np.append(result.history.seconds, result.seconds),
        np.append(result.history.best_costs, result.cost),
    )
    return Attempt(price(scenario, result.routes), seconds, costs)


def pyvrp(scenario: Scenario, time_limit: float, seed: int = 0) -> Attempt:
    """PyVRP with its default settings and a vehicle for each robot. It has no min-max objective."""
    import pyvrp as peer
    from pyvrp.stop import MaxRuntime

    if scenario.objective != "minsum":
        raise InputError("PyVRP minimises the total only.")
    n, (tables, table_of, scale) = scenario.num_tasks, _whole_costs(scenario)
    robots = range(scenario.num_robots)
    data = peer.ProblemData(
        locations=[peer.Location(x, y) for x, y in np.concatenate([scenario.tasks, scenario.robots])],
        clients=[peer.Client(task) for task in range(n)],
        depots=[peer.Depot(n + robot) for robot in robots],
        vehicle_types=[peer.VehicleType(start_depot=r, end_depot=r, profile=table_of[r]) for r in robots],
        distance_matrices=tables,
        duration_matrices=[np.zeros_like(table) for table in tables],
    )
    result = peer.solve(data, MaxRuntime(time_limit), seed=seed)
    routes: list[list[int]] = [[] for _ in robots]
    for route in result.best.routes():
        routes[route.vehicle_type()] = [stop.idx for stop in route if stop.is_client()]
    costs = np.array([datum.best_cost for datum in result.stats.data]) / scale
    return Attempt(price(scenario, routes), np.cumsum(result.stats.runtimes), costs)


def ortools(scenario: Scenario, time_limit: float) -> Attempt:
    """OR-Tools' guided local search from two first solutions, each with the whole limit: the better one."""
    attempts = [
        _ortools(scenario, time_limit, name) for name in ("PATH_CHEAPEST_ARC", "PARALLEL_CHEAPEST_INSERTION")
    ]
    found = [attempt for attempt in attempts if attempt is not None]
    if not found:
        raise InputError(f"OR-Tools found no plan in {time_limit:g} s.")
    return min(found, key=lambda attempt: attempt.plan.cost)


def _ortools(scenario: Scenario, time_limit: float, first_solution: str) -> Attempt | None:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    n, k, (tables, table_of, scale) = scenario.num_tasks, scenario.num_robots, _whole_costs(scenario)
    starts = list(range(n, n + k))
    manager = pywrapcp.RoutingIndexManager(n + k, k, starts, starts)
    model = pywrapcp.RoutingModel(manager)
    registered = [model.RegisterTransitMatrix(table.tolist()) for table in tables]  # no Python in its search
    for robot in range(k):
        model.SetArcCostEvaluatorOfVehicle(registered[table_of[robot]], robot)
    if scenario.objective == "minmax":
        horizon = int(tables[0].max()) * (n + 1)
        model.AddDimensionWithVehicleTransits([registered[i] for i in table_of], 0, horizon, True, "time")
        model.GetDimensionOrDie("time").SetGlobalSpanCostCoefficient(SPAN_COST)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = getattr(routing_enums_pb2.FirstSolutionStrategy, first_solution)
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromMilliseconds(int(1000 * time_limit))
    found: list[tuple[float, float]] = []

    def note() -> None:
        cost = model.CostVar().Max()
        if scenario.objective == "minmax":
            cost = max(model.GetDimensionOrDie("time").CumulVar(model.End(r)).Min() for r in range(k))
        found.append((time.perf_counter() - started, cost / scale))

    model.AddAtSolutionCallback(note)
    model.CloseModelWithParameters(settings)
    started = time.perf_counter()
    solution = model.SolveWithParameters(settings)
    if solution is None:
        return None
    routes: list[list[int]] = [[] for _ in range(k)]
    for robot, route in enumerate(routes):
        index = model.Start(robot)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(manager.IndexToNode(index))
    seconds, costs = np.array(found).T
    return Attempt(price(scenario, routes), seconds, np.minimum.accumulate(costs))


def _whole_costs(scenario: Scenario) -> tuple[list[Any], list[int], float]:
    """A table of times for each speed, slowest first; each robot's table; and the factor that they bear."""
    every = np.arange(len(scenario.points))
    lengths = scenario.distances(every[:, None], every)
    lengths[:, scenario.num_tasks :] *= scenario.closed  # the way home is free on an open route
    speeds, table_of = np.unique(scenario.speeds, return_inverse=True)
    scale = LONGEST_LEG * speeds[-1] / (lengths.max() or 1.0)
    return [np.rint(lengths * scale / speed).astype(np.int64) for speed in speeds], table_of.tolist(), scale
