"""What grids and roads share: either is a graph, on which distances are shortest paths."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, one_of
from scakit.problem.distances import EARTH_RADIUS, embed
from scakit.problem.frozen import Frozen, read_only
from scakit.problem.limits import MAX_PATH_WORK
from scakit.problem.units import METRES

MAX_PATHS_KEPT = 5_000


class Joined(NamedTuple):
    """A terrain that has a node for each of some places."""

    terrain: "Terrain"
    nodes: np.ndarray


class Terrain(Frozen):
    """Base of `Grid` and `Roads`. Make one with `load_terrain`, or give `Scenario` a networkx graph."""

    name: str
    on_globe: bool
    unit: str  # of lengths, or "" if it is not known
    position_unit: str  # of x and y on a plane, or "" likewise
    nodes: np.ndarray  # (x, y) of each
    far: float  # a place that is further than this from the terrain gets a warning
    bounds: tuple[float, float, float, float]  # least x and y, then greatest x and y
    _graph: Any  # the lengths of the edges, as a sparse matrix

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, which `Scenario(terrain=...)` takes too."""
        raise NotImplementedError

    def in_unit(self, unit: str) -> "Terrain":
        """The terrain in another unit, such as "ft". Lengths or positions without a unit stay as they are."""
        raise NotImplementedError

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(in_space(self.nodes, self.on_globe), balanced_tree=False)

    def snap(self, positions: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The nearest node to each (x, y), and how far away it is."""
        gaps, nodes = self._tree.query(in_space(np.asarray(positions, dtype=float), self.on_globe))
        return nodes, gaps

    def join(self, places: np.ndarray) -> Joined:
        """Where each (x, y) joins the terrain."""
        return Joined(self, self.snap(places)[0])

    def gaps(self, places: np.ndarray) -> np.ndarray:
        """How far each (x, y) is from where it joins the terrain."""
        return self.snap(places)[1]

    def region(self, node: int) -> np.ndarray:
        """The nodes that a robot can drive to from this one, and back."""
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self._graph, connection="strong")[1]
        return np.flatnonzero(labels == labels[node])

    def check_size(self, nodes: np.ndarray) -> None:
        """Refuse a table of distances that would take minutes. Each place costs a search of all nodes."""
        most, count = MAX_PATH_WORK // len(self.nodes), len(np.unique(nodes))
        if count > most:
            raise InputError(
                f"A terrain with {len(self.nodes):,} free cells or nodes takes at most "
                f"{most:,} places, not {count:,}. Use a coarser or smaller map."
            )

    def distances(self, nodes: np.ndarray) -> np.ndarray:
        """The length of the shortest path from each of these nodes to each; infinity where there is none."""
        return _search(self._graph, nodes, nodes)

    def between(self, places: np.ndarray) -> np.ndarray:
        """The same from each (x, y) to each.

        The last table is kept, since a scenario is often cut down, copied, or changed by one task.
        """
        keys = places[:, 0] + 1j * places[:, 1]  # one number for each place, which NumPy can sort
        known, table = vars(self).get("_known", (keys[:0], np.empty((0, 0))))
        if not np.isin(keys, known).all():
            wanted = np.unique(keys)
            known, table = vars(self)["_known"] = wanted, self._extended(table, known, wanted)
        at = np.searchsorted(known, keys)
        return table[np.ix_(at, at)]

    def _extended(self, table: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The table for the wanted places, which takes what it can from that of the known ones."""
        terrain, nodes = self.join(np.column_stack([wanted.real, wanted.imag]))
        old = np.isin(wanted, known)
        if 2 * old.sum() <= len(wanted):  # each new place would cost two searches: from it, and to it
            return terrain.distances(nodes)
        at = np.searchsorted(known, wanted[old])
        extended = np.empty((len(wanted), len(wanted)))
        extended[np.ix_(old, old)] = table[np.ix_(at, at)]
        extended[~old] = _search(terrain._graph, nodes[~old], nodes)
        extended[np.ix_(old, ~old)] = _search(terrain._graph.T.tocsr(), nodes[~old], nodes[old]).T
        return extended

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


def in_space(positions: np.ndarray, on_globe: bool) -> np.ndarray:
    """Points between which a short straight line has its true length. On the globe they have three axes."""
    return EARTH_RADIUS * embed(positions, "great_circle") if on_globe else positions


def length_unit(unit: Any) -> str:
    """`unit`, if it is one of length or empty."""
    return "" if unit == "" else one_of("unit of length", unit, METRES)


def _search(graph: Any, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Dijkstra's algorithm from a few sources at a time, since each fills a row as long as the graph."""
    from scipy.sparse.csgraph import dijkstra

    distinct, rows = np.unique(sources, return_inverse=True)
    size = max(1, 2**21 // graph.shape[0])
    batches = (distinct[i : i + size] for i in range(0, len(distinct), size))
    return np.concatenate([dijkstra(graph, indices=batch)[:, targets] for batch in batches])[rows]


def sparse_graph(lengths: np.ndarray, tails: np.ndarray, heads: np.ndarray, size: int) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((lengths, (tails.astype(np.int32), heads.astype(np.int32))), shape=(size, size))
