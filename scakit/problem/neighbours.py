"""Which tasks lie near which, and how far apart they typically are."""

import numpy as np

from scakit.problem.distances import ranks
from scakit.problem.scenario import Scenario

SORT_UP_TO = 500  # points; past this a k-d tree is quicker than the table of distances


def two_way(scenario: Scenario, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The length of edges, which have no direction: the mean of there and back."""
    there = scenario.distances(a, b)
    return there if scenario.matrix is None else (there + scenario.distances(b, a)) / 2


def nearest_tasks(scenario: Scenario, count: int) -> np.ndarray:
    """Each task's `count` nearest other tasks, or all that there are. Ties go to the lower index."""
    n = scenario.num_tasks
    count = min(count, max(n - 1, 0))
    if count == 0:
        return np.empty((n, 0), dtype=np.int64)
    # A few more than needed, so that ties at the rim are among them.
    others, lengths = _candidates(scenario, count + 5, distinct=False)
    return _least(scenario, others, np.where(others == np.arange(n)[:, None], np.inf, lengths), count)


def nearest_to_starts(scenario: Scenario, count: int) -> np.ndarray:
    """The `count` tasks nearest each robot's start, for a count below the number of tasks."""
    every = np.arange(scenario.num_tasks)
    starts = len(every) + np.arange(scenario.num_robots)
    if count == 0:
        return np.empty((len(starts), 0), dtype=np.int64)
    return np.concatenate(
        [_least(scenario, every, scenario.distances(start, every)[None], count) for start in starts]
    )


def _least(scenario: Scenario, tasks: np.ndarray, lengths: np.ndarray, count: int) -> np.ndarray:
    """In each row, the tasks with the least lengths, in order."""
    keys = ranks(lengths, scenario.travel.per_length).view(np.int32).astype(np.int64)
    keys <<= 32
    keys |= tasks
    keys.partition(count - 1, axis=1)
    return np.sort(keys[:, :count], axis=1) & 0xFFFFFFFF


def spacing(scenario: Scenario) -> float:
    """The median distance from a task to its nearest distinct neighbour: the map's own unit of length.

    Where all tasks share one point, the distance from the starts stands in, and then 1.
    """
    known = vars(scenario)  # kept beside its cached properties: both the graph and the schedule ask
    if "_spacing" not in known:
        known["_spacing"] = _measure_spacing(scenario)
    return known["_spacing"]


def _measure_spacing(scenario: Scenario) -> float:
    lengths = _candidates(scenario, 4, distinct=True)[1]
    gaps = np.where(lengths > 0, lengths, np.inf).min(axis=1, initial=np.inf)
    if not np.isfinite(gaps).any():
        gaps = scenario.distances(scenario.num_tasks + np.arange(scenario.num_robots), 0)
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if len(gaps) else 1.0


def _candidates(scenario: Scenario, count: int, distinct: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each task, tasks that include its `count` nearest (itself too), and the edges' lengths."""
    n = scenario.num_tasks
    every = np.arange(n)
    if n == 0 or len(scenario.points) <= SORT_UP_TO or scenario.matrix is not None:
        table = scenario.travel.matrix[:n, :n]
        return every, table if scenario.matrix is None else (table + table.T) / 2
    from scipy.spatial import KDTree  # here, since small maps should not wait for it

    points = scenario.points[:n]
    kept = np.unique(points, axis=0, return_index=True)[1] if distinct else every
    others = kept[KDTree(points[kept]).query(points, k=list(range(1, min(count, len(kept)) + 1)))[1]]
    return others, scenario.distances(every[:, None], others)
