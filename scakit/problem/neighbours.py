"""Which tasks lie near which, and how far apart they typically are."""

import numpy as np

from scakit.problem.distances import ranks
from scakit.problem.scenario import Scenario

SORT_UP_TO = 400  # tasks; past this a k-d tree is worth its import


def two_way(scenario: Scenario, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The length of edges, which have no direction: the mean of there and back."""
    there = scenario.distances(a, b)
    return there if scenario.matrix is None else (there + scenario.distances(b, a)) / 2


def nearest_tasks(scenario: Scenario, count: int) -> np.ndarray:
    """Each task's `count` nearest other tasks, or all that there are. Ties go to the lower index."""
    n = scenario.num_tasks
    count, every = min(count, max(n - 1, 0)), np.arange(n)
    if count == 0:
        return np.empty((n, 0), dtype=np.int64)
    if n <= SORT_UP_TO or scenario.matrix is not None:
        candidates = np.broadcast_to(every, (n, n))
    else:
        from scipy.spatial import KDTree

        # A few more than needed, so that ties at the rim are among them.
        candidates = KDTree(scenario.points[:n]).query(scenario.points[:n], k=min(count + 9, n))[1]
    nearest = np.empty((n, count), dtype=np.int64)
    for rows in np.array_split(every, 1 + candidates.size // 2**20):
        tasks, others = rows[:, None], candidates[rows]
        lengths = np.where(others == tasks, np.inf, two_way(scenario, tasks, others))
        keys = ranks(lengths, scenario.travel.per_length).view(np.int32).astype(np.int64) << 32 | others
        keys = np.partition(keys, count - 1, axis=1)[:, :count]
        nearest[rows] = np.sort(keys, axis=1) & 0xFFFFFFFF
    return nearest


def spacing(scenario: Scenario) -> float:
    """The median distance from a task to its nearest distinct neighbour: the map's own unit of length.

    Where all tasks share one point, the distance from the starts stands in, and then 1.
    """
    n = scenario.num_tasks
    every = np.arange(n)
    if n <= SORT_UP_TO or scenario.matrix is not None:
        lengths = two_way(scenario, every[:, None], every)
    else:
        from scipy.spatial import KDTree

        _, distinct = np.unique(scenario.points[:n], axis=0, return_index=True)
        tree = KDTree(scenario.points[distinct])
        found = tree.query(scenario.points[:n], k=list(range(1, min(4, len(distinct)) + 1)))[1]
        lengths = two_way(scenario, every[:, None], distinct[found])
    gaps = np.where(lengths > 0, lengths, np.inf).min(axis=1, initial=np.inf)
    if not np.isfinite(gaps).any():
        gaps = scenario.distances(n + np.arange(scenario.num_robots), 0)
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if len(gaps) else 1.0
