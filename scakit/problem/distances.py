"""Distances between points, and the compact form of a scenario that compiled code reads.

Points are numbered with the tasks first: task i is point i, and robot r starts at point num_tasks + r.
The ends of those robots that have one come last.
"""

from typing import Any, NamedTuple

import numpy as np

from scakit.compiled import compilable, inlined

EARTH_RADIUS = 6_371_008.8  # metres, the IUGG mean
TSPLIB_RADIUS, TSPLIB_PI = 6378.388, 3.141592

# euc_2d, ceil_2d, att and geo are TSPLIB's, with its rounding.
METRICS = (
    "euclidean", "euc_2d", "ceil_2d", "att", "att_unrounded", "great_circle", "geo", "geo_unrounded", "matrix"
)  # fmt: skip
EUCLIDEAN, EUC_2D, CEIL_2D, ATT, ATT_UNROUNDED, GREAT_CIRCLE, GEO, GEO_UNROUNDED, MATRIX = range(len(METRICS))
ON_THE_GLOBE = ("great_circle", "geo", "geo_unrounded")


class FleetRules(NamedTuple):
    """A scenario's rules. `problem.costs` applies them."""

    tables: np.ndarray  # [layer, from, to]; empty where `Travel.matrix` is
    layers: np.ndarray  # each robot's table
    work: np.ndarray  # service times [robot, task], infinite where it cannot; one row if all are alike
    ends: np.ndarray  # the point at which each robot ends, or -1
    max_cost: np.ndarray
    max_tasks: np.ndarray
    first_need: np.ndarray  # a task waits for needs[first_need[task] : first_need[task + 1]]
    needs: np.ndarray
    first_enable: np.ndarray  # and the same for the tasks that wait for it
    enables: np.ndarray


class Travel(NamedTuple):
    """All that is needed to price a route."""

    matrix: np.ndarray  # every distance, or empty where they are worked out on demand
    ranks: np.ndarray  # their `rank`, or empty likewise; where robots travel differently, table below table
    points: np.ndarray  # three coordinates each
    metric: int
    speeds: np.ndarray
    num_tasks: int
    closed: bool
    minmax: bool
    per_length: float  # 1 / a length that is typical of the map
    rules: FleetRules | None = None


def embed(positions: np.ndarray, metric: str) -> np.ndarray:
    """Points in space whose straight-line distance grows with the metric's, so one k-d tree serves all."""
    if metric not in ON_THE_GLOBE:
        return np.column_stack([positions, np.zeros(len(positions))])
    lon, lat = (positions * (np.pi if metric == "great_circle" else TSPLIB_PI) / 180).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@compilable
def from_squared(metric: int, squared: Any) -> Any:
    """A metric's distance from the squared straight-line distance, for one number or an array."""
    if metric in (ATT, ATT_UNROUNDED):
        length = np.sqrt(squared / 10.0)
        return np.ceil(length) if metric == ATT else length
    length = np.sqrt(squared)
    if metric == EUCLIDEAN:
        return length
    if metric == EUC_2D:
        return np.floor(length + 0.5)
    if metric == CEIL_2D:
        return np.ceil(length)
    angle = 2.0 * np.arcsin(np.minimum(length / 2.0, 1.0))
    if metric == GREAT_CIRCLE:
        return EARTH_RADIUS * angle
    return np.floor(TSPLIB_RADIUS * angle + 1.0) if metric == GEO else TSPLIB_RADIUS * angle


@inlined
def distance(travel: Travel, a: int, b: int) -> float:
    """The distance from point a to another point b. Where robots travel differently, the least."""
    i, j = np.uint64(a), np.uint64(b)  # unsigned, to spare the test for Python's negative indices
    if len(travel.matrix):
        return travel.matrix[i, j]
    points = travel.points
    x, y, z = points[i, 0] - points[j, 0], points[i, 1] - points[j, 1], points[i, 2] - points[j, 2]
    squared = x * x + y * y + z * z
    return np.sqrt(squared) if travel.metric == EUCLIDEAN else from_squared(travel.metric, squared)


@inlined
def leg(travel: Travel, a: int, b: int) -> float:
    """From stop a to stop b where there are no rules. The way home is free if the route is open or empty."""
    if b >= travel.num_tasks and (a == b or not travel.closed):
        return 0.0
    return distance(travel, a, b)


def between(points: np.ndarray, metric: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`distance` for whole arrays of point numbers, which broadcast."""
    squared = sum(
        (points[a, axis] - points[b, axis]) ** 2 for axis in range(3 if metric >= GREAT_CIRCLE else 2)
    )
    return np.where(a == b, 0.0, from_squared(metric, squared))


@inlined
def rank(length: float, per_length: float) -> Any:
    """A whole number that grows with a length, to seven digits.

    Lengths that differ only by rounding get one rank, so ties stay ties when the map is rescaled.
    """
    return np.int64(np.float32(length * per_length).view(np.int32))


def ranks(lengths: np.ndarray, per_length: float) -> np.ndarray:
    """The same seven digits for an array, whose entries may be negative."""
    scaled = lengths * per_length
    return np.minimum(scaled, 1e38, out=scaled).astype(np.float32)
