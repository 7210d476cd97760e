"""The adjacency graph and its edge probabilities (Steps 4 and 5), fixed before a run."""

from typing import NamedTuple

import numpy as np

from scakit.problem import Scenario
from scakit.problem.neighbours import nearest_tasks, spacing, two_way

INDEX = np.uint32  # unsigned, which spares compiled code the test for Python's negative indices
MAX_P = 0.9  # below 1, so that any two tasks can part


class Graph(NamedTuple):
    ends: np.ndarray  # two tasks for each edge
    p: np.ndarray  # p[robot, edge]: the chance that this robot turns the edge on


def no_graph(scenario: Scenario) -> Graph:
    """Without edges every component is one task, as in GSSCA."""
    return Graph(np.empty((0, 2), dtype=INDEX), np.empty((scenario.num_robots, 0)))


def neighbour_graph(scenario: Scenario, num_neighbours: int, edge_strength: float, per_robot: bool) -> Graph:
    """Join each task to its nearest ones, with p_e = min(0.9, edge_strength * spacing / length).

    With `per_robot` (SW²SCA) a robot measures edges in its own travel time, so a slower one sees them
    longer. Otherwise (SW¹SCA) all use the auctioneer's table, which is the fastest robot's.
    """
    n = scenario.num_tasks
    tasks, nearest = np.arange(n)[:, None], nearest_tasks(scenario, num_neighbours)
    codes = np.unique(np.minimum(tasks, nearest) * n + np.maximum(tasks, nearest))
    ends = np.column_stack(np.divmod(codes, max(n, 1)))
    lengths = two_way(scenario, ends[:, 0], ends[:, 1])
    pace = scenario.speeds / scenario.speeds.max() if per_robot else np.ones(scenario.num_robots)
    reach = edge_strength * spacing(scenario) * pace[:, None]
    p = reach / np.maximum(lengths, np.maximum(reach, np.finfo(float).tiny))
    return Graph(ends.astype(INDEX), np.minimum(p, MAX_P))
