"""Which tasks lie near which, and how far apart they typically are."""

from typing import Any

import numpy as np

from scakit.problem.distances import ranks
from scakit.problem.scenario import Scenario

SORT_UP_TO = 500  # points; past this a k-d tree is quicker than the table of distances
CROWD = 500  # tasks on one point; past this a k-d tree needs them moved apart


def two_way(scenario: Scenario, a: np.ndarray, b: np.ndarray, robot: int | None = None) -> np.ndarray:
    """The length of edges, which have no direction: the mean of there and back, for a robot or for any."""
    there = scenario.distances(a, b, robot)
    return (there + scenario.distances(b, a, robot)) / 2 if scenario.tabulated else there


def nearest_tasks(scenario: Scenario, count: int, robot: int | None = None) -> np.ndarray:
    """Each task's `count` nearest other tasks, or all that there are. Ties go to the lower index."""
    n = scenario.num_tasks
    count = min(count, max(n - 1, 0))
    if count == 0:
        return np.empty((n, 0), dtype=np.int64)
    # A few more than needed, so that ties at the rim are among them.
    others, lengths = _candidates(scenario, count + 5, False, robot)
    return _least(scenario, others, lengths, count, others == np.arange(n)[:, None])


def nearest_to_starts(scenario: Scenario, count: int) -> np.ndarray:
    """The `count` tasks nearest each robot's start, for a count below the number of tasks."""
    every = np.arange(scenario.num_tasks)
    starts = len(every) + np.arange(scenario.num_robots)
    if count == 0:
        return np.empty((len(starts), 0), dtype=np.int64)
    if len(every) * len(starts) > 10**6 and not scenario.tabulated:
        return nearest_among(scenario, starts, every, count)
    rows = (scenario.distances(start, every, robot)[None] for robot, start in enumerate(starts))
    return np.concatenate([_least(scenario, every, row, count) for row in rows])


def nearest_among(scenario: Scenario, points: np.ndarray, tasks: np.ndarray, count: int) -> np.ndarray:
    """For each of these points, the `count` nearest of these tasks, in a straight line."""
    from scipy.spatial import KDTree  # here, since small maps should not wait for it

    places, asked = scenario.points[tasks], scenario.points[points]
    if np.unique(places @ [1, np.pi, np.e], return_counts=True)[1].max() > CROWD:
        # A tree cannot split one point, so each query would read all the tasks there.
        nudges = np.random.default_rng(0).random((len(scenario.points), 3)) * (np.abs(places).max() or 1.0)
        places, asked = places + 1e-11 * nudges[tasks], asked + 1e-11 * nudges[points]
    order = curve_order(asked)  # so that one query finds in the cache what the last one read
    found = np.empty((len(points), count), np.int64)
    found[order] = tasks[KDTree(places).query(asked[order], k=list(range(1, count + 1)))[1]]
    return found


def curve_order(positions: np.ndarray) -> np.ndarray:
    """The order in which a Hilbert curve passes these positions, by their first two coordinates."""
    flat = positions[:, :2] - positions[:, :2].min(axis=0)
    x, y = (flat * (2**20 - 1) / (flat.max() or 1.0)).astype(np.int32).T
    keys = np.zeros(len(flat), np.int64)
    for bit in range(19, -1, -1):
        right, up = x >> bit & 1, y >> bit & 1
        keys = keys << 2 | (3 * right) ^ up
        mirror = -(right & ~up)  # each lower quadrant holds a turned copy of the whole curve
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    return np.argsort(keys, kind="stable")


def neighbours_on_curve(scenario: Scenario) -> np.ndarray:
    """For each task and start, the eight tasks next to it on a Hilbert curve: a guess at its nearest."""
    n, order = scenario.num_tasks, curve_order(np.concatenate([scenario.tasks, scenario.robots]))
    places = np.empty(len(order), np.int64)
    places[order] = np.cumsum(order < n) - 1
    beside: Any = places[:, None] + [1, -1, 2, -2, 3, -3, 4, -4]
    return order[order < n][beside % n]


def nearest_columns(scenario: Scenario, lengths: np.ndarray, count: int) -> np.ndarray:
    """In each row, the columns with the `count` least lengths, or all, in order. Ties go to the left."""
    columns = np.arange(lengths.shape[1])
    return np.ascontiguousarray(_least(scenario, columns, lengths, min(count, len(columns))))


def _least(
    scenario: Scenario, tasks: np.ndarray, lengths: np.ndarray, count: int, barred: Any = False
) -> np.ndarray:
    """In each row, the tasks with the least lengths, in order."""
    keys = ranks(lengths, scenario.travel.per_length).view(np.int32).astype(np.int64)
    np.copyto(keys, 2**31 - 1, where=barred)  # behind even those that cannot be reached
    keys <<= 32
    keys |= tasks
    keys.partition(count - 1, axis=1)
    return np.sort(keys[:, :count], axis=1) & 0xFFFFFFFF


def spacing(scenario: Scenario, robot: int | None = None) -> float:
    """The median distance from a task to its nearest distinct neighbour: the map's own unit of length.

    Where all tasks share one point, the distance from the starts stands in, and then 1.
    """
    known = vars(scenario).setdefault("_spacings", {})  # both the graph and the schedule ask
    layer = None if robot is None or not scenario.layers.any() else scenario.layers[robot]
    if layer not in known:
        known[layer] = _measure_spacing(scenario, robot)
    return known[layer]


def _measure_spacing(scenario: Scenario, robot: int | None) -> float:
    lengths = _candidates(scenario, 4, True, robot)[1]
    gaps = np.where(lengths > 0, lengths, np.inf).min(axis=1, initial=np.inf)
    if not np.isfinite(gaps).any():
        gaps = scenario.distances(scenario.num_tasks + np.arange(scenario.num_robots), 0, robot)
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if len(gaps) else 1.0


def _candidates(
    scenario: Scenario, count: int, distinct: bool, robot: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """For each task, tasks that include its `count` nearest (itself too), and the edges' lengths."""
    n = scenario.num_tasks
    every = np.arange(n)
    if n == 0 or len(scenario.points) <= SORT_UP_TO or scenario.tabulated:
        table = scenario.table(robot)[:n, :n]
        return every, (table + table.T) / 2 if scenario.tabulated else table
    kept = np.unique(scenario.points[:n], axis=0, return_index=True)[1] if distinct else every
    others = nearest_among(scenario, every, kept, min(count, len(kept)))
    return others, scenario.distances(every[:, None], others)
