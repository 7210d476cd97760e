"""A plan: a route for each robot, and what it costs."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from scakit.errors import InputError, InputWarning, brief, real_number
from scakit.problem import checks
from scakit.problem.costs import price_route
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen, read_only
from scakit.problem.rules.feasibility import broken_rules
from scakit.problem.rules.timetable import BrokenRuleError, Route, Timetable, stops_of, timetable, timetables
from scakit.problem.scenario import Scenario
from scakit.problem.terrain import Grid

Routes = tuple[tuple[int, ...], ...]
Bid = Callable[[int, tuple[int, ...]], float]  # a user's own cost for (robot, its tasks in visiting order)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Plan(Frozen):
    """Routes that visit every task once. Make one with `price` or `evaluate`."""

    scenario: Scenario
    routes: Routes  # for each robot, its tasks in visiting order
    robot_costs: tuple[float, ...]

    @cached_property
    def total(self) -> float:
        """The sum of the robots' costs."""
        return float(np.cumsum(self.robot_costs)[-1])  # added in order, exactly as the compiled loops do

    @property
    def cost(self) -> float:
        """The global cost, which is the total (Eq. 1) or the largest (Eq. 2)."""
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

    @cached_property
    def _timetables(self) -> list[Timetable]:
        return timetables(self.scenario, self.routes)

    def timetable(self, robot: int) -> Timetable:
        """When the robot arrives, starts and finishes at each task, and then at its end if it has one."""
        return self._timetables[robot]

    def arrivals(self, robot: int) -> np.ndarray:
        """When the robot reaches each of its tasks, and then its end if it has one."""
        return self.timetable(robot).arrival

    @property
    def has_own_costs(self) -> bool:
        """Whether a user's bid gave the costs, so that they are not the timetable's."""
        return not np.allclose(
            self.robot_costs, [times.cost for times in self._timetables], rtol=1e-7, atol=0
        )

    def legs(self, robot: int) -> list[np.ndarray]:
        """The (x, y) corners of the way to each stop of the robot's timetable."""
        stops = stops_of(self.scenario, robot, self.routes[robot]).tolist()
        return [self.scenario.path(robot, a, b) for a, b in pairwise(stops)]

    def path(self, robot: int) -> np.ndarray:
        """The (x, y) corners of the robot's whole way as driven. An idle robot has only its start."""
        legs = self.legs(robot) or [self.scenario.robots[[robot]]]
        return read_only(np.vstack([legs[0], *(leg[1:] for leg in legs[1:])]))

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
            stops = [str(labels[task]) for task in route[:most]]
            if len(route) > most:
                stops.append("...")
            cells = counted(len(route), "task"), number(cost, self.cost_unit), " → ".join(stops) or "idle"
            rows.append((robot, *cells))
        return rows

    def _repr_html_(self) -> str:
        return html_table(self._summary(), ["Robot", "Tasks", "Cost", "Route"], self._rows())


def route_cost(scenario: Scenario, robot: int, route: Route, bid: Bid | None = None) -> float:
    """One robot's cost for one route if it never waits, or infinity if the route breaks a rule.

    An idle robot costs 0, and is not asked for a bid.
    """
    if not len(route):
        return 0.0
    if scenario.rules:
        cost = price_route(scenario.travel, robot, np.asarray(route), len(route))
        return float(cost) if bid is None or cost == math.inf else own_cost(robot, route, bid)
    return timetable(scenario, robot, route).cost if bid is None else own_cost(robot, route, bid)


def own_cost(robot: int, route: Route, bid: Bid) -> float:
    """A user's bid for a route, checked."""
    if not len(route):
        return 0.0
    stops = tuple(int(task) for task in route)
    cost = bid(int(robot), stops)
    if isinstance(cost, float) and math.isfinite(cost):
        return float(cost)
    return real_number(f"The bid of robot {robot} for tasks {brief(stops)}", cost)


def warn_of_unknown_ground(plan: Plan) -> None:
    """Warn if a robot drives over cells that a grid counts as free, although nobody has seen them."""
    for robot, terrain in enumerate(plan.scenario.terrains):
        if not isinstance(terrain, Grid) or terrain.unknown is None:
            continue
        if terrain.crosses_unknown(plan.path(robot)):
            warnings.warn(
                f"The route of {plan.scenario.robot_labels[robot]!r} crosses cells that the map marks as "
                "unknown. To keep robots off them, set free_thresh: 0.196 in a ROS map's YAML.",
                InputWarning,
                stacklevel=3,
            )
            return


def price(scenario: Scenario, routes: Iterable[Any], bid: Bid | None = None) -> Plan:
    """Price routes in the order given, after checking that they visit every task once.

    Routes that break a rule of the scenario raise `BrokenRuleError`, which is an `InputError`.

    Examples
    --------
    >>> price(Scenario([(0, 3), (4, 3)], [(0, 0)], service_times=[5, 1]), [[0, 1]]).cost
    13.0
    """
    if not isinstance(routes, Iterable):
        raise InputError(f"Give a list of tasks for each robot, not {brief(routes)}.")
    lists = [checks.indices("The tasks of a route", route, scenario.num_tasks) for route in routes]
    if len(lists) != scenario.num_robots:
        raise InputError(f"Got {counted(len(lists), 'route')} for {counted(scenario.num_robots, 'robot')}.")
    visits = np.bincount(np.concatenate(lists), minlength=scenario.num_tasks)
    if (visits != 1).any():
        task = np.flatnonzero(visits != 1)[0]
        raise InputError(f"The routes visit {scenario.task_labels[task]!r} {visits[task]} times, not once.")
    clean = tuple(tuple(route.tolist()) for route in lists)
    if scenario.rules and (faults := broken_rules(scenario, clean)):
        raise BrokenRuleError(faults[0])
    if bid is not None:
        return Plan(scenario, clean, tuple(own_cost(robot, route, bid) for robot, route in enumerate(clean)))
    return Plan(scenario, clean, tuple(times.cost for times in timetables(scenario, clean)))


def follow(following: np.ndarray, num_tasks: int) -> list[list[int]]:
    """Routes from a table of each point's next stop, in which a route leads back to its start."""
    after, routes = following.tolist(), list[list[int]]()
    for stop in after[num_tasks:]:
        routes.append([])
        while stop < num_tasks:
            routes[-1].append(stop)
            stop = after[stop]
    return routes
