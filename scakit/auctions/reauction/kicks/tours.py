"""Hands routes to `lin_kernighan`, and takes them back."""

from collections.abc import Sequence

import numpy as np

from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.reauction import cooling
from scakit.auctions.reauction.kicks.lin_kernighan import improve, new_tour, routes_in
from scakit.auctions.reauction.loop import LOG
from scakit.auctions.reauction.search import RoutesOf, Setup
from scakit.problem import Plan, Scenario

KICK_STEPS = 16  # a kick counts as this many steps, which take about as long
NUM_CANDIDATES = 6
SOFT, SHARP = 0.3, 0.004  # the soft maximum's width, over the longest route, when kicks begin and end
SHORTEST = 8  # tasks in a tour


def share_a_tour(scenario: Scenario) -> bool:
    """Whether any robot could drive any other's route at the same cost, so that all routes form one tour."""
    alike = (scenario.robots == scenario.robots[0]).all() and (scenario.speeds == scenario.speeds[0]).all()
    return bool(alike and scenario.closed and not scenario.rules)


def candidates_of(scenario: Scenario, near: np.ndarray) -> np.ndarray:
    """For each task, its neighbours in the Delaunay triangulation and then its nearest tasks.

    The nearest alone would lack the legs between clusters.
    """
    from scipy.spatial import Delaunay

    n, points = scenario.num_tasks, scenario.points[: scenario.num_tasks]
    points = points - points.mean(axis=0)
    flat = points @ np.linalg.eigh(points.T @ points)[1][:, 1:]  # a globe's points lie in space
    flat = flat / (np.abs(flat).max() or 1.0) + 1e-6 * np.random.default_rng(0).random((n, 2))  # no ties
    firsts, others = Delaunay(flat).vertex_neighbor_vertices
    tasks = np.repeat(np.arange(n), np.diff(firsts))
    others = others[np.lexsort((scenario.distances(tasks, others), tasks))]
    column, table = np.arange(len(others)) - firsts[tasks], np.repeat(np.arange(n)[:, None], 8, axis=1)
    table[tasks[column < 8], column[column < 8]] = others[column < 8]
    nearest = near[:n, :8]
    repeated = (nearest[:, :, None] == table[:, None, :]).any(axis=2)
    return np.hstack([table, np.where(repeated, np.arange(n)[:, None], nearest)])


class Kicks:
    """Chained Lin-Kernighan on a group of robots. It offers what `Search` does."""

    def __init__(
        self,
        setup: Setup,
        candidates: np.ndarray,
        plan: Plan,
        robots: Sequence[int],
        seed: list[int],
        mend: bool,
    ) -> None:
        scenario, self.setup = setup.scenario, setup
        self.given = {robot: plan.routes[robot] for robot in robots}
        costs = [plan.robot_costs[robot] for robot in robots]
        self.cost = max(costs) if setup.travel.minmax else sum(costs)
        groups = [list(robots)] if share_a_tour(scenario) else [[robot] for robot in robots]
        self.groups = [group for group in groups if sum(len(plan.routes[r]) for r in group) >= SHORTEST]
        self.tours, self.rngs = [], [new_rng([*seed, group[0]]) for group in self.groups]  # type: ignore[arg-type]
        for group in self.groups:
            start, routes = scenario.num_tasks + group[0], [plan.routes[robot] for robot in group]
            closed = scenario.end_points[group[0]] == start
            self.tours.append(
                new_tour(scenario, start, routes, bool(closed), candidates, NUM_CANDIDATES, mend)
            )
        self.advance(np.empty(0), 0)  # compiles on the caller's thread

    @property
    def arrays(self) -> list[np.ndarray]:
        changing = [(t.order, t.places, t.both_legs, t.active, t.is_active, t.counts) for t in self.tours]
        return [array for arrays in changing for array in arrays] + self.rngs

    def advance(self, temperatures: np.ndarray, first: int) -> np.ndarray:
        """The tours take turns, with a kick at every KICK_STEPS-th step of the run."""
        travel, settings = self.setup.travel, self.setup.settings
        for turn, (tour, rng) in enumerate(zip(self.tours, self.rngs, strict=True)):
            stride = KICK_STEPS * len(self.tours)
            own = temperatures[(KICK_STEPS * turn - first) % stride :: stride]
            progress = np.log(own / settings.unit / cooling.KICKS_HOT) / np.log(
                cooling.KICKS_COLD / cooling.KICKS_HOT
            )
            longest = self.cost * settings.fastest if travel.minmax else 0.0
            softness = longest * SOFT * (SHARP / SOFT) ** progress
            # A route on its own has no use for a longer tour, and its max_cost may have no room for one.
            heat = own * settings.fastest * share_a_tour(self.setup.scenario)
            improve(travel._replace(rules=None), tour, heat, softness, rng)
        log = np.zeros(len(temperatures), LOG)
        log["temperature"], log["cost"], log["best"] = temperatures, self.cost, self.cost
        return log

    def routes_of(self, best: bool) -> RoutesOf:
        """The current routes. They are priced only when the group breaks up, so the best are those given."""
        routes = dict[int, Sequence[int]](self.given)
        for group, tour in zip([] if best else self.groups, self.tours, strict=False):
            routes.update(zip(group, routes_in(tour), strict=True))
        return routes
