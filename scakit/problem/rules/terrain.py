"""The ground that robots drive on: a grid of free and blocked cells, or a graph of roads.

Either is a graph. A place stands at its nearest node, and distances are shortest paths.
"""

import base64
import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, brief, flag, one_of, positive, real_number, whole_number
from scakit.problem import checks
from scakit.problem.distances import EARTH_RADIUS, embed
from scakit.problem.frozen import Frozen, read_only
from scakit.problem.limits import MAX_CELLS, MAX_MAGNITUDE, MAX_NODES, MAX_PATH_WORK

MAX_PATHS_KEPT = 5_000


class Terrain(Frozen):
    """Base of `Grid` and `Roads`. Make one with `load_terrain`, or give `Scenario` a networkx graph."""

    name: str
    on_globe: bool
    nodes: np.ndarray  # (x, y) of each
    far: float  # a place that is further than this from every node gets a warning
    bounds: tuple[float, float, float, float]  # least x and y, then greatest x and y
    _graph: Any  # the lengths of the edges, as a sparse matrix

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, which `Scenario(terrain=...)` takes too."""
        raise NotImplementedError

    def _in_space(self, positions: np.ndarray) -> np.ndarray:
        return EARTH_RADIUS * embed(positions, "great_circle") if self.on_globe else positions

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._in_space(self.nodes), balanced_tree=False)

    def snap(self, positions: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The nearest node to each (x, y), and how far away it is."""
        gaps, nodes = self._tree.query(self._in_space(np.asarray(positions, dtype=float)))
        return nodes, gaps

    def region(self, node: int) -> np.ndarray:
        """The nodes that a robot can drive to from this one, and back."""
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self._graph, connection="strong")[1]
        return np.flatnonzero(labels == labels[node])

    def check_size(self, nodes: np.ndarray) -> None:
        """Refuse a table of distances that would take minutes. Each place costs a search of all nodes."""
        if (count := len(np.unique(nodes))) * len(self.nodes) > MAX_PATH_WORK:
            raise InputError(
                f"A terrain with {len(self.nodes):,} free cells or nodes takes at most "
                f"{MAX_PATH_WORK // len(self.nodes):,} places, not {count:,}. Use a coarser or smaller map."
            )

    def distances(self, nodes: np.ndarray) -> np.ndarray:
        """The length of the shortest path from each of these nodes to each; infinity where there is none."""
        wanted = np.unique(nodes)
        known, table = vars(self).get("_known", (wanted[:0], np.empty((0, 0))))
        if not (old := np.isin(wanted, known)).all():
            # The last table is kept, since a scenario is often cut down, copied, or changed by one task.
            kept, at = table, np.searchsorted(known, wanted[old])
            known, table = wanted, np.empty((len(wanted), len(wanted)))
            if 2 * old.sum() > len(old):
                table[np.ix_(old, old)] = kept[np.ix_(at, at)]
                table[~old] = _search(self._graph, wanted[~old], wanted)
                table[np.ix_(old, ~old)] = _search(self._graph.T.tocsr(), wanted[~old], wanted[old]).T
            else:
                table[:] = _search(self._graph, wanted, wanted)
            vars(self)["_known"] = known, table
        at = np.searchsorted(known, nodes)
        return table[np.ix_(at, at)]

    def path(self, a: int, b: int, length: float = math.inf) -> np.ndarray:
        """The (x, y) corners of a shortest path between two nodes. Knowing its length shortens the search."""
        from scipy.sparse.csgraph import dijkstra

        known = vars(self).setdefault("_paths", {})
        if (a, b) not in known:
            _, previous = dijkstra(
                self._graph, indices=a, return_predecessors=True, limit=length * (1 + 1e-9)
            )
            nodes = [b]
            while nodes[-1] != a:
                if previous[nodes[-1]] < 0:
                    raise InputError(f"No path leads from {self.nodes[a]} to {self.nodes[b]}.")
                nodes.append(int(previous[nodes[-1]]))
            if len(known) >= MAX_PATHS_KEPT:
                known.clear()
            known[a, b] = read_only(self._corners(nodes[::-1]))
        return known[a, b]

    def _corners(self, nodes: list[int]) -> np.ndarray:
        raise NotImplementedError


def _search(graph: Any, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Dijkstra's algorithm from a few sources at a time, since each fills a row as long as the graph."""
    from scipy.sparse.csgraph import dijkstra

    size = max(1, 2**21 // graph.shape[0])
    batches = (sources[i : i + size] for i in range(0, len(sources), size))
    return np.concatenate([dijkstra(graph, indices=batch)[:, targets] for batch in batches])


def _sparse(lengths: np.ndarray, tails: np.ndarray, heads: np.ndarray, size: int) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((lengths, (tails.astype(np.int32), heads.astype(np.int32))), shape=(size, size))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Grid(Terrain):
    """Square cells. A robot steps to any of eight neighbours, but cuts no corner of a blocked cell.

    Parameters
    ----------
    free
        free[row, column] is True where a robot may drive. x grows with the column, and y with the row.
    resolution
        The width of a cell.
    origin, yaw
        The outer corner of cell [0, 0], and the grid's anticlockwise turn about it, in radians. By default a
        cell's centre is at (column, row).
    y_down
        Whether maps draw y downward, so that row 0 is at the top.

    Examples
    --------
    >>> wall = Grid([[True, False, True], [True, True, True]])
    >>> wall.distances(wall.snap([(0, 0), (2, 0)])[0]).tolist()
    [[0.0, 4.0], [4.0, 0.0]]
    """

    free: np.ndarray
    resolution: float = 1.0
    origin: tuple[float, float] = (-0.5, -0.5)
    yaw: float = 0.0
    y_down: bool = True
    name: str = dataclasses.field(default="", compare=False)
    on_globe = False

    def __post_init__(self) -> None:
        is_mask = isinstance(self.free, np.ndarray) and self.free.dtype == bool
        free = self.free if is_mask else checks.numbers("A grid's cells", self.free)
        if free.ndim != 2 or not (is_mask or np.isin(free, (0, 1)).all()):
            raise InputError("A grid needs rows of cells, each True where it is free and else False.")
        whole_number("The number of cells in a grid", free.size, 1, MAX_CELLS)
        whole_number("The number of free cells in a grid", np.count_nonzero(free), 1, MAX_NODES)
        self._set("free", free.astype(bool))
        size = positive("A grid's resolution", self.resolution)
        self._set("resolution", real_number("A grid's resolution", size, 1 / MAX_MAGNITUDE, MAX_MAGNITUDE))
        self._set("origin", tuple(checks.positions("origin", [self.origin], 1, False)[0].tolist()))
        self._set("yaw", real_number("A grid's yaw", self.yaw))
        self._set("y_down", flag("y_down", self.y_down))
        self._set("name", str(self.name))

    def _position(self, columns: Any, rows: Any) -> np.ndarray:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        turned = np.column_stack([cos * columns - sin * rows, sin * columns + cos * rows])
        return self.origin + self.resolution * turned

    @cached_property
    def nodes(self) -> np.ndarray:  # type: ignore[override]
        rows, columns = np.nonzero(self.free)
        return read_only(self._position(columns + 0.5, rows + 0.5))

    @property
    def bounds(self) -> tuple[float, float, float, float]:  # type: ignore[override]
        height, width = self.free.shape
        corners = self._position(np.array([0, width, 0, width]), np.array([0, 0, height, height]))
        return (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())

    @property
    def far(self) -> float:  # type: ignore[override]
        return 2 * self.resolution

    @cached_property
    def _graph(self) -> Any:
        number = np.full(np.add(self.free.shape, 2), -1, np.int32)  # with a blocked border
        number[1:-1, 1:-1][self.free] = np.arange(len(self.nodes))
        rows, columns = np.nonzero(number >= 0)
        edges = []
        for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
            there = number[rows + down, columns + right]
            clear = (there >= 0) & (number[rows + down, columns] >= 0) & (number[rows, columns + right] >= 0)
            here = np.flatnonzero(clear).astype(np.int32)
            lengths = np.full(len(here), self.resolution * math.hypot(down, right))
            edges += [(lengths, here, there[clear]), (lengths, there[clear], here)]
        lengths, tails, heads = map(np.concatenate, zip(*edges, strict=True))
        return _sparse(lengths, tails, heads, len(rows))

    def _corners(self, nodes: list[int]) -> np.ndarray:
        line = self.nodes[nodes]
        keep = np.ones(len(line), bool)
        keep[1:-1] = np.abs(np.diff(line, 2, axis=0)).max(axis=1, initial=0) > self.resolution / 4
        return line[keep]

    def to_dict(self) -> dict[str, Any]:
        bits = base64.b64encode(np.packbits(self.free).tobytes()).decode()
        plain = {"free": bits, "shape": list(self.free.shape), "origin": list(self.origin)}
        return {"kind": "grid", **self.__getstate__(), **plain}

    def __repr__(self) -> str:
        height, width = self.free.shape
        return f"<Grid {self.name!r}: {width} by {height} cells, {self.free.sum():,} free>"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Roads(Terrain):
    """A graph of one-way edges. A road that runs both ways is two of them."""

    nodes: np.ndarray
    edges: np.ndarray  # (from, to), each pair at most once
    lengths: np.ndarray
    bends: np.ndarray  # rows of (edge, x, y): the corners between an edge's ends, in order
    on_globe: bool = False
    name: str = dataclasses.field(default="", compare=False)

    def __post_init__(self) -> None:
        self._set("on_globe", flag("on_globe", self.on_globe))
        self._set("nodes", checks.positions("node", self.nodes, MAX_NODES, self.on_globe))
        if not len(self.nodes):
            raise InputError("The terrain's graph has no nodes.")
        ends = checks.indices(
            "The ends of edges", checks.numbers("Edges", self.edges).ravel(), len(self.nodes)
        )
        lengths, bends = checks.numbers("Lengths", self.lengths) + 0.0, checks.numbers("Bends", self.bends)
        if lengths.ndim != 1 or len(ends) != 2 * len(lengths) or bends.size % 3:
            raise InputError(
                "Roads need two ends and a length for each edge, and three numbers for each bend."
            )
        bends = bends.reshape(-1, 3)
        if not ((lengths >= 0) & (lengths <= MAX_MAGNITUDE)).all() or not np.isfinite(bends).all():
            raise InputError("The lengths of roads must be finite and not negative, and their bends finite.")
        if len(np.unique(ends[::2] * len(self.nodes) + ends[1::2])) < len(lengths):
            raise InputError("Roads may have only one edge from a node to another.")
        self._set("edges", ends.reshape(-1, 2))
        self._set("lengths", lengths)
        self._set("bends", bends[np.argsort(bends[:, 0], kind="stable")])
        self._set("name", str(self.name))

    @property
    def bounds(self) -> tuple[float, float, float, float]:  # type: ignore[override]
        return (*self.nodes.min(axis=0).tolist(), *self.nodes.max(axis=0).tolist())

    @cached_property
    def far(self) -> float:  # type: ignore[override]
        space = self._in_space(self.nodes)
        spans = np.linalg.norm(space[self.edges[:, 0]] - space[self.edges[:, 1]], axis=1)
        return 2 * float(np.median(spans)) if len(spans) else 0.0

    @cached_property
    def _graph(self) -> Any:
        return _sparse(self.lengths, self.edges[:, 0], self.edges[:, 1], len(self.nodes))

    @cached_property
    def _bends(self) -> dict[tuple[int, int], np.ndarray]:
        cuts = np.searchsorted(self.bends[:, 0], np.arange(len(self.edges) + 1))
        return {(a, b): self.bends[cuts[i] : cuts[i + 1], 1:] for i, (a, b) in enumerate(self.edges.tolist())}

    def _corners(self, nodes: Sequence[int]) -> np.ndarray:
        parts = [part for a, b in pairwise(nodes) for part in (self._bends[a, b], self.nodes[b])]
        return np.vstack([self.nodes[nodes[0]], *parts])

    def lines(self) -> list[np.ndarray]:
        """The (x, y) corners of each road, to draw. One that runs both ways comes once."""
        return [self._corners((a, b)) for a, b in self._bends if a < b or (b, a) not in self._bends]

    def to_dict(self) -> dict[str, Any]:
        fields = self.__getstate__().items()
        return {"kind": "roads"} | {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in fields}

    def __repr__(self) -> str:
        return f"<Roads {self.name!r}: {len(self.nodes):,} nodes, {len(self.edges):,} edges>"


def as_terrain(value: Any, on_globe: bool = False) -> Terrain:
    """A terrain from a networkx graph, from what `to_dict` gave, or as it is."""
    if isinstance(value, Terrain):
        return value
    if hasattr(value, "is_directed") and hasattr(value, "edges"):
        from scakit.problem.rules.graphs import roads_from

        return roads_from(value, on_globe)
    if not isinstance(value, dict):
        raise InputError(
            f"A terrain comes from load_terrain(path) or is a networkx graph, not {brief(value)}."
        )
    fields = dict(value)
    kind = one_of("kind of terrain", fields.pop("kind", None), ("grid", "roads"))
    try:
        if kind == "roads":
            return Roads(**fields)
        height, width = (whole_number("A grid's size", size, 1, MAX_CELLS) for size in fields.pop("shape"))
        bits = np.unpackbits(np.frombuffer(base64.b64decode(fields.pop("free"), validate=True), np.uint8))
        return Grid(bits[: height * width].reshape(height, width).astype(bool), **fields)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The saved terrain is damaged: {error}.") from None
