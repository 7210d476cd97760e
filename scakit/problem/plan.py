"""A plan: a route for each robot, and what it costs."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, real_number
from scakit.problem import checks
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen, read_only
from scakit.problem.scenario import Scenario

Routes = tuple[tuple[int, ...], ...]
Bid = Callable[[int, tuple[int, ...]], float]  # a user's own cost for (robot, its tasks in visiting order)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Plan(Frozen):
    """Routes that visit every task once. Make one with `price` or `evaluate`."""

    scenario: Scenario
    routes: Routes  # for each robot, its tasks in visiting order
    robot_costs: tuple[float, ...]

    @property
    def total(self) -> float:
        """The sum of the robots' costs."""
        return float(np.cumsum(self.robot_costs)[-1])  # added in order, exactly as the compiled loops do

    @property
    def cost(self) -> float:
        """The global cost: the total (Eq. 1) or the largest (Eq. 2)."""
        return max(self.robot_costs) if self.scenario.objective == "minmax" else self.total

    @property
    def cost_unit(self) -> str:
        return self.scenario.cost_unit

    @cached_property
    def owners(self) -> np.ndarray:
        """owners[task] = robot."""
        owners = np.empty(self.scenario.num_tasks, dtype=np.int64)
        for robot, route in enumerate(self.routes):
            owners[list(route)] = robot
        return read_only(owners)

    def arrivals(self, robot: int) -> np.ndarray:
        """When the robot reaches each of its tasks and then, on a closed route, its start."""
        return arrivals(self.scenario, robot, self.routes[robot])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._summary()}>"

    def __str__(self) -> str:
        lines = [f"  {robot}: {size}, cost {cost}: {route}" for robot, size, cost, route in self._rows()]
        return "\n".join([self._summary(), *lines])

    def _summary(self) -> str:
        return f"{self.scenario.objective} cost {number(self.cost, self.cost_unit)}"

    def _rows(self, most: int = 12) -> list[tuple[str, str, str, str]]:
        labels = self.scenario.task_names or range(self.scenario.num_tasks)
        rows = []
        for robot, route, cost in zip(self.scenario.robot_labels, self.routes, self.robot_costs, strict=True):
            stops = [str(labels[task]) for task in route[:most]] + ["..."] * (len(route) > most)
            cells = counted(len(route), "task"), number(cost, self.cost_unit), " → ".join(stops) or "idle"
            rows.append((robot, *cells))
        return rows

    def _repr_html_(self) -> str:
        return html_table(self._summary(), ["Robot", "Tasks", "Cost", "Route"], self._rows())


def arrivals(scenario: Scenario, robot: int, route: Sequence[int] | np.ndarray) -> np.ndarray:
    """The time at the end of each leg, in the direction driven. An idle robot has no legs."""
    start = scenario.num_tasks + robot
    stops = np.array([start, *route, *([start] if scenario.closed and len(route) else [])])
    return np.cumsum(scenario.distances(stops[:-1], stops[1:])) / scenario.speeds[robot]


def route_cost(
    scenario: Scenario, robot: int, route: Sequence[int] | np.ndarray, bid: Bid | None = None
) -> float:
    """One robot's cost for one route. An idle robot costs 0, and is not asked for a bid."""
    if not len(route):
        return 0.0
    if bid is None:
        return float(arrivals(scenario, robot, route)[-1])
    stops = tuple(int(task) for task in route)
    cost = bid(int(robot), stops)
    if isinstance(cost, float) and math.isfinite(cost):
        return float(cost)
    return real_number(f"The bid of robot {robot} for tasks {brief(stops)}", cost)


def price(scenario: Scenario, routes: Iterable[Any], bid: Bid | None = None) -> Plan:
    """Price routes in the order given, after checking that they visit every task once."""
    if not isinstance(routes, Iterable):
        raise InputError(f"Give a list of tasks for each robot, not {brief(routes)}.")
    lists = [checks.indices("The tasks of a route", route, scenario.num_tasks) for route in routes]
    if len(lists) != scenario.num_robots:
        raise InputError(f"Got {counted(len(lists), 'route')} for {counted(scenario.num_robots, 'robot')}.")
    visits = np.bincount(np.concatenate(lists), minlength=scenario.num_tasks)
    for task in np.flatnonzero(visits != 1)[:1]:
        raise InputError(f"The routes visit {scenario.task_labels[task]!r} {visits[task]} times, not once.")
    clean = tuple(tuple(route.tolist()) for route in lists)
    return Plan(scenario, clean, tuple(route_cost(scenario, r, route, bid) for r, route in enumerate(clean)))


def follow(following: np.ndarray, num_tasks: int) -> list[list[int]]:
    """Routes from a table of each point's next stop, in which a route leads back to its start."""
    after, routes = following.tolist(), list[list[int]]()
    for stop in after[num_tasks:]:
        routes.append([])
        while stop < num_tasks:
            routes[-1].append(stop)
            stop = after[stop]
    return routes
