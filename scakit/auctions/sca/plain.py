"""`scakit.plain`'s SW²SCA on a `Scenario`, with sets of tasks and NumPy's random numbers.

It is the baseline of the speed benchmark. `solve` never calls it.
"""

import math
from random import Random

import networkx as nx
import numpy as np

from scakit.plain import ClusterAuction, Problem, annealing
from scakit.plain.paper import prim_route
from scakit.problem import Scenario


def plain_problem(scenario: Scenario) -> Problem:
    """The scenario's positions, speeds and objective. Distances are straight, and rules are left out."""
    tasks, starts, speeds = scenario.tasks.tolist(), scenario.robots.tolist(), scenario.speeds.tolist()
    return Problem(tasks, starts, speeds, scenario.objective, scenario.closed)


class PlainAuction:
    """The corrected step on one scenario. An allocation is a list of sets of tasks, one for each robot."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.problem = scenario, plain_problem(scenario)
        self.auction = ClusterAuction(self.problem)
        self.spacing, self.graph = self.problem.spacing, self.auction.graph
        points = np.array(self.problem.points)
        self.length = np.linalg.norm(points[:, None] - points, axis=2)

    def p(self, robot: int, a: int, b: int) -> float:
        return self.auction.p(robot, a, b)

    def route(self, robot: int, tasks: set[int]) -> list[int]:
        return prim_route(self.problem, robot, tasks)

    def bid(self, robot: int, tasks: set[int]) -> float:
        return self.problem.route_cost(robot, self.route(robot, tasks))

    def cost(self, bids: list[float]) -> float:
        return max(bids) if self.scenario.objective == "minmax" else sum(bids)

    def log_chance(self, clusters: list[set[int]], on: nx.Graph, moved: set[int]) -> float:
        return math.log(self.auction.chance(clusters, on, moved))

    def step(
        self, clusters: list[set[int]], bids: list[float], temperature: float, rng: np.random.Generator
    ) -> None:
        """Steps 3 to 9. Changes `clusters` and `bids` if the move is accepted."""
        routes = [self.route(robot, cluster) for robot, cluster in enumerate(clusters)]
        routes = annealing.step(self.problem, routes, self.auction, temperature, Random(rng.random()))
        clusters[:] = [set(route) for route in routes]
        bids[:] = [self.problem.route_cost(robot, route) for robot, route in enumerate(routes)]

    def run(self, owners: np.ndarray, temperatures: np.ndarray, seed: int = 0) -> list[float]:
        """The cost after each step."""
        robots, rng, costs = range(self.scenario.num_robots), Random(seed), []
        routes = [self.route(robot, set(np.flatnonzero(owners == robot).tolist())) for robot in robots]
        for temperature in temperatures:
            routes = annealing.step(self.problem, routes, self.auction, temperature, rng)
            costs.append(self.problem.cost(routes))
        return costs
