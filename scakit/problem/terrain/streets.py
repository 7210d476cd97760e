"""Finding the point of a street that is nearest to a place."""

from typing import NamedTuple

import numpy as np

from scakit.problem.distances import EARTH_RADIUS
from scakit.problem.terrain.base import in_space

# Two edges between the same crossings are one street where they are closer than this share of its length.
SAME_STREET = 1e-3


class Cut(NamedTuple):
    """The point of an edge that is nearest to a place."""

    edge: int
    share: float  # of the edge's length that comes before it
    bends: int  # how many of the edge's bends come before it
    point: np.ndarray  # in space
    gap: float  # from the place


class Streets:
    """The edges of a graph as lines, with a k-d tree of marks that are set along them."""

    def __init__(self, nodes: np.ndarray, edges: np.ndarray, bends: np.ndarray, on_globe: bool) -> None:
        from scipy.spatial import KDTree

        self._edges, self._on_globe = edges, on_globe
        # All corners in one array: each edge's tail, bends and head. Those of edge e begin at _first[e].
        numbers = np.arange(len(edges))
        owners = np.concatenate([numbers, bends[:, 0].astype(int), numbers])
        order = np.argsort(owners, kind="stable")
        owners, corners = owners[order], np.vstack([nodes[edges[:, 0]], bends[:, 1:], nodes[edges[:, 1]]])
        self._corners = in_space(corners[order], on_globe)
        self._first = np.searchsorted(owners, np.arange(len(edges) + 1))

        # A segment joins two corners. Each is split into equal parts, with a mark in the middle of each.
        segments = np.flatnonzero(owners[:-1] == owners[1:])
        starts, steps = self._corners[segments], np.diff(self._corners, axis=0)[segments]
        spans = np.linalg.norm(steps, axis=1)
        self.lengths = np.bincount(owners[segments], spans)  # as drawn
        self._spacing = float(spans.mean()) or 1.0
        parts = 1 + (spans / self._spacing).astype(int)
        marked = np.repeat(np.arange(len(segments)), parts)
        earlier = np.arange(len(marked)) - np.searchsorted(marked, marked)  # marks on the same segment
        marks = starts[marked] + steps[marked] * ((earlier + 0.5) / parts[marked])[:, None]
        self._tree = KDTree(self._on_ground(marks), balanced_tree=False)
        self._edge_of_mark = owners[segments[marked]]

    def nearest(self, place: np.ndarray) -> list[Cut]:
        """Where an (x, y) meets the nearest street: a cut for each direction in which that street runs."""
        point = in_space(place[None], self._on_globe)[0]
        reach = self._tree.query(point)[0] + self._spacing  # no nearer edge can have all its marks beyond it
        near = np.unique(self._edge_of_mark[self._tree.query_ball_point(point, reach * (1 + 1e-12))])
        cuts = [self._cut(edge, point) for edge in near.tolist()]
        least = min(cut.gap for cut in cuts)
        # Of streets that are equally near the first is taken, so that no rounding decides between them.
        best = next(cut for cut in cuts if cut.gap <= least * (1 + 1e-9))
        return [best, *(cut for cut in cuts if cut is not best and self._same_street(best, cut))]

    def position(self, cut: Cut) -> np.ndarray:
        """The (x, y) of a cut."""
        if not self._on_globe:
            return cut.point
        x, y, z = cut.point
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])

    def _cut(self, edge: int, point: np.ndarray) -> Cut:
        corners = self._corners[self._first[edge] : self._first[edge + 1]]
        starts, steps = corners[:-1], corners[1:] - corners[:-1]
        squares = (steps**2).sum(axis=1)
        along = (((point - starts) * steps).sum(axis=1) / np.where(squares > 0, squares, 1)).clip(0, 1)
        feet = self._on_ground(starts + along[:, None] * steps)
        gaps = np.sqrt(((feet - point) ** 2).sum(axis=1))
        segment, spans = int(gaps.argmin()), np.sqrt(squares)
        share = (spans[:segment].sum() + along[segment] * spans[segment]) / (spans.sum() or 1.0)
        return Cut(edge, min(float(share), 1.0), segment, feet[segment], float(gaps[segment]))

    def _same_street(self, a: Cut, b: Cut) -> bool:
        if sorted(self._edges[a.edge]) != sorted(self._edges[b.edge]):
            return False
        return bool(np.linalg.norm(a.point - b.point) <= SAME_STREET * self.lengths[a.edge])

    def _on_ground(self, points: np.ndarray) -> np.ndarray:
        """On the globe a straight line runs underground, so its points are raised."""
        if not self._on_globe:
            return points
        return points * EARTH_RADIUS / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-9)
