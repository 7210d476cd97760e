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
from scakit.problem.costs import OPEN

LONGEST_LEG = 1_000_000
NO_WAY = 10**14
SPAN_COST = 100  # as in OR-Tools' guide to the longest route


class Attempt(NamedTuple):
    """A solver's plan, and its best cost over time."""

    plan: Plan
    seconds: np.ndarray
    costs: np.ndarray


def reauction(scenario: Scenario, time_limit: float, seed: int = 0) -> Attempt:
    """The default algorithm, on one thread."""
    return ours(scenario, time_limit, seed)


def ours(
    scenario: Scenario, time_limit: float, seed: int = 0, algorithm: str = "reauction", jobs: int = 1
) -> Attempt:
    """One of our annealing algorithms, with its set-up counted against the limit."""
    result = solve_quietly(scenario, algorithm, time_limit=time_limit, seed=seed, jobs=jobs)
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
    if scenario.rules:
        raise InputError(f"Our model for PyVRP leaves out {', '.join(sorted(scenario.rules))}. Try OR-Tools.")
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
    if scenario.objective == "minmax" or scenario.rules & {"max_cost", "before", "terrain"}:
        horizon = max(int(table[table < NO_WAY].max()) for table in tables) * (n + 1)
        ranges = np.minimum(scenario.cost_limits * scale, horizon).astype(np.int64).tolist()
        transits = [registered[i] for i in table_of]
        waiting = horizon if scenario.before else 0
        model.AddDimensionWithVehicleTransitAndCapacity(transits, waiting, ranges, True, "time")
        if scenario.objective == "minmax":
            model.GetDimensionOrDie("time").SetGlobalSpanCostCoefficient(SPAN_COST)
    _add_rules(model, scenario, scale)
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


def _add_rules(model: Any, scenario: Scenario, scale: float) -> None:
    """Those that are not in the tables of times. A task's index in the model is its own number."""
    n, k, solver = scenario.num_tasks, scenario.num_robots, model.solver()
    for robot, task in np.argwhere(~scenario.can_do).tolist():
        model.VehicleVar(task).RemoveValue(robot)
    if "max_tasks" in scenario.rules:
        counts = model.RegisterUnaryTransitVector([1] * n + [0] * k)
        model.AddDimensionWithVehicleCapacity(counts, 0, scenario.task_limits.tolist(), True, "tasks")
    if scenario.before:
        finish = model.GetDimensionOrDie("time")
        finish.SetSlackCostCoefficientForAllVehicles(1)  # waiting costs what driving does
        for first, then in scenario.before:
            works = np.maximum(1, np.ceil(scenario.work_times[:, then] * scale)).astype(np.int64).tolist()
            work = works[0] if len(set(works)) == 1 else solver.Element(works, model.VehicleVar(then))
            solver.Add(finish.CumulVar(first) + work <= finish.CumulVar(then))


def _whole_costs(scenario: Scenario) -> tuple[list[Any], list[int], float]:
    """A table of times for each kind of robot; each robot's table; and the factor that they bear.

    A time includes the work where it leads. The column of a robot's start stands for its end.
    """
    n, k, ends = scenario.num_tasks, scenario.num_robots, scenario.end_points
    kinds = np.column_stack([scenario.speeds, scenario.layers, scenario.work_times])
    _, firsts, table_of = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    tables = []
    for robot in firsts:
        times = (
            scenario.distances(np.arange(n + k)[:, None], [*range(n), *ends], robot) / scenario.speeds[robot]
        )
        times[:, :n] += scenario.work_times[robot]
        times[:, n:][:, ends == OPEN] = times[n:, n:] = 0  # an idle robot stays where it is
        np.fill_diagonal(times, 0)
        tables.append(times)
    scale = LONGEST_LEG / (min(times[np.isfinite(times)].max() for times in tables) or 1.0)
    whole = np.ceil if "max_cost" in scenario.rules else np.rint  # so that its plans keep the true ranges
    return (
        [whole(np.minimum(t * scale, NO_WAY)).astype(np.int64) for t in tables],
        table_of.ravel().tolist(),
        scale,
    )
