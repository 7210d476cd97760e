"""SW²SCA in plain networkx and NumPy, written to be read and sharing no code with the compiled loop.

It is the oracle of the tests and the baseline of the speed benchmark. `solve` never calls it.
"""

import math
from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from scakit.problem import Scenario


class PlainAuction:
    """The corrected step on one scenario. An allocation is a list of sets of tasks, one for each robot."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, n = scenario, scenario.num_tasks
        points = np.concatenate([scenario.tasks, scenario.robots])
        self.length = np.linalg.norm(points[:, None] - points, axis=2)
        among = self.length[:n, :n]
        self.spacing = float(np.median(np.where(among > 0, among, np.inf).min(axis=1)))
        self.graph = nx.empty_graph(n)
        for a in range(n):
            nearest = sorted((b for b in range(n) if b != a), key=lambda b: among[a, b])[:5]
            self.graph.add_edges_from((a, b) for b in nearest)

    def p(self, robot: int, a: int, b: int) -> float:
        pace = self.scenario.speeds[robot] / self.scenario.speeds.max()
        return min(0.9, 0.8 * self.spacing * pace / self.length[a, b]) if self.length[a, b] else 0.9

    def route(self, robot: int, tasks: set[int]) -> list[int]:
        """The constrained Prim route: a spanning tree in preorder, from the task nearest the start."""
        if not tasks:
            return []
        complete = nx.empty_graph(sorted(tasks))
        complete.add_weighted_edges_from((a, b, self.length[a, b]) for a, b in combinations(sorted(tasks), 2))
        tree = nx.minimum_spanning_tree(complete, algorithm="prim")
        route, waiting = (
            [],
            [min(sorted(tasks), key=lambda task: self.length[self.scenario.num_tasks + robot, task])],
        )
        while waiting:
            route.append(waiting.pop())
            waiting += sorted(tree[route[-1]], key=lambda child: -self.length[route[-1], child])
            tree.remove_node(route[-1])
        return route

    def bid(self, robot: int, tasks: set[int]) -> float:
        start = self.scenario.num_tasks + robot
        stops = [start, *self.route(robot, tasks)] + [start] * self.scenario.closed
        return sum(self.length[a, b] for a, b in pairwise(stops)) / self.scenario.speeds[robot]

    def cost(self, bids: list[float]) -> float:
        return max(bids) if self.scenario.objective == "minmax" else sum(bids)

    def log_chance(self, clusters: list[set[int]], on: nx.Graph, moved: set[int]) -> float:
        """The chance that the edges at the moved tasks are as in `on`, given these clusters."""
        total = 0.0
        for a, b in self.graph.edges(moved):
            for robot, cluster in enumerate(clusters):
                if a in cluster and b in cluster:
                    total += math.log(self.p(robot, a, b) if on.has_edge(a, b) else 1 - self.p(robot, a, b))
        return total

    def step(
        self, clusters: list[set[int]], bids: list[float], temperature: float, rng: np.random.Generator
    ) -> None:
        """Steps 3 to 9. Changes `clusters` and `bids` if the move is accepted."""
        s, t = rng.choice(len(clusters), size=2, replace=False)
        on = nx.empty_graph(sorted(clusters[s] | clusters[t]))
        for robot in (s, t):
            inside = self.graph.subgraph(clusters[robot]).edges
            on.add_edges_from((a, b) for a, b in inside if rng.random() < self.p(robot, a, b))
        components = list(nx.connected_components(on))
        piles = [components]
        if rng.random() >= 0.5:
            piles = [[c for c in components if c <= clusters[robot]] for robot in (s, t)]
        if not all(piles):
            return
        moved = set[int]().union(*(pile[rng.integers(len(pile))] for pile in piles))
        proposed, offers = list(clusters), list(bids)
        for robot in (s, t):
            proposed[robot] = clusters[robot] ^ moved
            offers[robot] = self.bid(robot, proposed[robot])
        log_ratio = self.log_chance(proposed, on, moved) - self.log_chance(clusters, on, moved)
        if rng.random() < math.exp(min(0, log_ratio - (self.cost(offers) - self.cost(bids)) / temperature)):
            clusters[:], bids[:] = proposed, offers

    def run(self, owners: np.ndarray, temperatures: np.ndarray, seed: int = 0) -> list[float]:
        """The cost after each step."""
        clusters = [
            set(np.flatnonzero(owners == robot).tolist()) for robot in range(self.scenario.num_robots)
        ]
        bids = [self.bid(robot, cluster) for robot, cluster in enumerate(clusters)]
        rng, costs = np.random.default_rng(seed), []
        for temperature in temperatures:
            self.step(clusters, bids, temperature, rng)
            costs.append(self.cost(bids))
        return costs
