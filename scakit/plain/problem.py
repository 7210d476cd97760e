"""Tasks and robots on a plane, and what a plan costs."""

import math
import statistics
from collections.abc import Iterable, Sequence
from itertools import pairwise

Routes = list[list[int]]  # a plan: for each robot, its tasks in the order driven


class Problem:
    """Points are numbered: first the tasks, and then the robots' starts."""

    def __init__(
        self,
        tasks: Sequence[Sequence[float]],
        starts: Sequence[Sequence[float]],
        speeds: Sequence[float],
        objective: str = "minsum",  # or "minmax"
        closed: bool = False,  # whether robots drive back to their starts
    ) -> None:
        self.points, self.speeds, self.objective, self.closed = [*tasks, *starts], speeds, objective, closed
        self.tasks = range(len(tasks))
        self.starts = range(len(tasks), len(self.points))
        self.spacing = statistics.median(self.gap(task) for task in self.tasks)  # the map's unit of length

    def gap(self, task: int) -> float:
        """The distance to the nearest task that lies elsewhere."""
        lengths = [self.distance(task, other) for other in self.tasks]
        return min((length for length in lengths if length > 0), default=1.0)

    def distance(self, a: int, b: int) -> float:
        return math.dist(self.points[a], self.points[b])

    def nearest(self, point: int, among: Iterable[int], count: int) -> list[int]:
        others = [other for other in among if other != point]
        return sorted(others, key=lambda other: self.distance(point, other))[:count]

    def route_cost(self, robot: int, route: list[int]) -> float:
        """The time that this robot takes."""
        stops = [self.starts[robot], *route]
        if self.closed:
            stops.append(self.starts[robot])
        return sum(self.distance(a, b) for a, b in pairwise(stops)) / self.speeds[robot]

    def cost(self, routes: Routes) -> float:
        times = [self.route_cost(robot, route) for robot, route in enumerate(routes)]
        return max(times) if self.objective == "minmax" else sum(times)
