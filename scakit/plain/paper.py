"""The paper's step, SW²SCA: two robots trade components that are cut out of their clusters.

A robot's *cluster* is its set of tasks. It drives them in the order of `prim_route`, and bids that cost.
"""

from itertools import combinations, permutations
from random import Random

import networkx as nx

from scakit.plain.annealing import Proposal
from scakit.plain.problem import Problem, Routes


def prim_route(problem: Problem, robot: int, tasks: set[int]) -> list[int]:
    """Join the tasks by the shortest tree, and walk it depth first from the task nearest the start."""
    complete = nx.empty_graph(sorted(tasks))
    for a, b in combinations(sorted(tasks), 2):
        complete.add_edge(a, b, weight=problem.distance(a, b))
    tree = nx.minimum_spanning_tree(complete, algorithm="prim")

    route: list[int] = []
    waiting = problem.nearest(problem.starts[robot], sorted(tasks), 1)
    while waiting:
        task = waiting.pop()
        route.append(task)
        children = problem.nearest(task, tree[task], len(tasks))
        waiting += reversed(children)  # so that the nearest comes next
        tree.remove_node(task)
    return route


class ClusterAuction:
    """Steps 3 to 8 of the paper. Start it from routes that `prim_route` has ordered."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.graph = nx.empty_graph(problem.tasks)  # an edge joins each task to its five nearest
        for a in problem.tasks:
            self.graph.add_edges_from((a, b) for b in problem.nearest(a, problem.tasks, 5))

    def p(self, robot: int, a: int, b: int) -> float:
        """The chance that this robot turns an edge on. To a slow robot, every edge is longer."""
        problem = self.problem
        reach = 0.8 * problem.spacing * problem.speeds[robot] / max(problem.speeds)
        length = problem.distance(a, b)
        return min(0.9, reach / length) if length else 0.9

    def propose(self, routes: Routes, rng: Random) -> Proposal:
        # Step 3: pick two robots.
        clusters = [set(route) for route in routes]
        s, t = rng.choice(list(permutations(range(len(routes)), 2)))

        # Steps 4 to 7: each tosses a coin for every edge inside its cluster. Edges that are on join tasks.
        on = nx.empty_graph(sorted(clusters[s] | clusters[t]))
        for robot in (s, t):
            for a, b in self.graph.subgraph(clusters[robot]).edges:
                if rng.random() < self.p(robot, a, b):
                    on.add_edge(a, b)
        components = list(nx.connected_components(on))

        # Step 8: transfer one component to the other robot, or swap one of each robot's.
        of_s = [component for component in components if component <= clusters[s]]
        of_t = [component for component in components if component <= clusters[t]]
        is_transfer = rng.random() < 0.5
        if is_transfer and components:
            moved = rng.choice(components)
        elif of_s and of_t:
            moved = rng.choice(of_s) | rng.choice(of_t)
        else:
            return Proposal(routes)

        new_clusters, proposed = list(clusters), list(routes)
        for robot in (s, t):
            new_clusters[robot] = clusters[robot] ^ moved  # it gives up those that it had, and gains the rest
            proposed[robot] = prim_route(self.problem, robot, new_clusters[robot])
        return Proposal(proposed, self.chance(new_clusters, on, moved) / self.chance(clusters, on, moved))

    def chance(self, clusters: list[set[int]], on: nx.Graph, moved: set[int]) -> float:
        """The chance that the coins at the moved tasks fall as in `on`. The others cancel in the ratio."""
        chance = 1.0
        for a, b in self.graph.edges(moved):
            for robot, cluster in enumerate(clusters):
                if a in cluster and b in cluster:
                    chance *= self.p(robot, a, b) if on.has_edge(a, b) else 1 - self.p(robot, a, b)
        return chance
