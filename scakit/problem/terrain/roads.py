"""A terrain of streets. A place joins the nearest one, and leaves it in a direction that it allows."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from scakit.errors import InputError, flag, one_of
from scakit.problem import checks
from scakit.problem.limits import MAX_MAGNITUDE, MAX_MATRIX_POINTS, MAX_NODES
from scakit.problem.terrain.base import Joined, Terrain, in_space, length_unit, sparse_graph
from scakit.problem.terrain.streets import Cut, Streets
from scakit.problem.units import factor


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Roads(Terrain):
    """A graph of one-way edges. A street that runs both ways is two of them.

    Parameters
    ----------
    nodes, edges, lengths
        An (x, y) for each node, and a (from, to) and a length for each edge.
    bends
        Rows of (edge, x, y): the corners between an edge's ends, in order.
    on_globe
        Whether positions are (longitude, latitude). Lengths are then metres.
    joins
        Whether a place joins the nearest point of a "street", or the nearest "node".
    unit, position_unit
        Those of the lengths, and of x and y, where they are known.

    Examples
    --------
    >>> street = Roads([(0, 0), (100, 0)], [(0, 1)], [100], [])
    >>> street.between(np.array([(25, 3), (75, -3)])).tolist()
    [[0.0, 50.0], [inf, 0.0]]
    """

    nodes: np.ndarray
    edges: np.ndarray
    lengths: np.ndarray
    bends: np.ndarray
    on_globe: bool = False
    name: str = dataclasses.field(default="", compare=False)
    joins: str = "street"
    unit: str = dataclasses.field(default="", compare=False)
    position_unit: str = dataclasses.field(default="", compare=False)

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
        if not ((lengths >= 0) & (lengths <= MAX_MAGNITUDE)).all() or not (abs(bends) <= MAX_MAGNITUDE).all():
            raise InputError("The lengths of roads must be finite and not negative, and their bends finite.")
        checks.indices("The edges of bends", bends[:, 0], len(lengths))
        self._set("edges", ends.reshape(-1, 2))
        self._set("lengths", lengths)
        self._set("bends", bends[np.argsort(bends[:, 0], kind="stable")])
        self._set("name", str(self.name))
        self._set("joins", one_of("value of joins", self.joins, ("street", "node")))
        self._set("unit", length_unit(self.unit))
        self._set("position_unit", length_unit(self.position_unit))

    def compared(self) -> dict[str, Any]:
        # Stored studies know roads that join at nodes by a fingerprint without this field.
        fields = super().compared()
        if self.joins == "node":
            del fields["joins"]
        return fields

    def in_unit(self, unit: str) -> "Roads":
        lengths = self.lengths * (factor(self.unit, length_unit(unit)) or 1.0)
        scale = factor(self.position_unit, unit) or 1.0
        nodes, bends = scale * self.nodes, self.bends * (1, scale, scale)
        return dataclasses.replace(
            self,
            nodes=nodes,
            lengths=lengths,
            bends=bends,
            unit=unit,
            position_unit=self.position_unit and unit,
        )

    @property
    def bounds(self) -> tuple[float, float, float, float]:  # type: ignore[override]
        return (*self.nodes.min(axis=0).tolist(), *self.nodes.max(axis=0).tolist())

    @cached_property
    def far(self) -> float:  # type: ignore[override]
        space = in_space(self.nodes, self.on_globe)
        spans = np.linalg.norm(space[self.edges[:, 0]] - space[self.edges[:, 1]], axis=1)
        return 2 * float(np.median(spans)) if len(spans) else 0.0

    # Where places join

    @cached_property
    def streets(self) -> Streets:
        """The edges as lines."""
        return Streets(self.nodes, self.edges, self.bends, self.on_globe)

    def _cuts(self, places: np.ndarray) -> list[list[Cut]]:
        """For each place, where it joins a street between two nodes. It has no cut if it joins a node."""
        known = vars(self).setdefault("_known_cuts", {})
        if len(known) > 2 * MAX_MATRIX_POINTS:
            known.clear()
        rounding = 1e-14 * np.abs(in_space(places, self.on_globe)).max(initial=0)
        for place, to_node in zip(places, self.snap(places)[1], strict=True):
            if tuple(place) not in known:
                may_cut = self.joins == "street" and len(self.edges) and to_node > rounding
                cuts = self.streets.nearest(place) if may_cut else []
                known[tuple(place)] = cuts if cuts and cuts[0].gap < to_node * (1 - 1e-12) - rounding else []
        return [known[tuple(place)] for place in places]

    def gaps(self, places: np.ndarray) -> np.ndarray:
        pairs = zip(self._cuts(places), self.snap(places)[1], strict=True)
        return np.array([cuts[0].gap if cuts else to_node for cuts, to_node in pairs])

    def join(self, places: np.ndarray) -> Joined:
        """These roads with a further node wherever a place joins a street between two nodes."""
        nodes = self.snap(places)[0]
        added: dict[tuple[int, float], int] = {}  # places that face each other across a street share a node
        positions: list[np.ndarray] = []
        stops: dict[int, list[tuple[Cut, int]]] = {}  # for each edge, its cuts and their nodes
        for place, cuts in enumerate(self._cuts(places)):
            if not cuts:
                continue
            spot = cuts[0].edge, round(cuts[0].share, 12)
            if spot not in added:
                added[spot] = len(self.nodes) + len(positions)
                positions.append(self.streets.position(cuts[0]))
                for cut in cuts:
                    stops.setdefault(cut.edge, []).append((cut, added[spot]))
            nodes[place] = added[spot]
        return Joined(self._with_stops(positions, stops) if stops else self, nodes)

    def _with_stops(self, positions: list[np.ndarray], stops: dict[int, list[tuple[Cut, int]]]) -> "Roads":
        """Beside each edge that has stops, add a chain of edges from its tail through them to its head."""
        edges: list[tuple[int, int]] = []
        lengths, bends = [], []
        for edge, own in stops.items():
            (tail, head), corners = self.edges[edge], self._bends_of(edge)
            between = sorted((cut.share, cut.bends, node) for cut, node in own)
            for (start, first, a), (end, last, b) in pairwise(
                [(0, 0, tail), *between, (1, len(corners), head)]
            ):
                bends += [(len(self.edges) + len(edges), x, y) for x, y in corners[first:last]]
                edges.append((a, b))
                lengths.append(end * self.lengths[edge] - start * self.lengths[edge])
        return dataclasses.replace(
            self,
            nodes=np.vstack([self.nodes, *positions]),
            edges=np.vstack([self.edges, edges]),
            lengths=np.append(self.lengths, lengths),
            bends=np.append(self.bends, bends),
        )

    # Shortest paths

    @cached_property
    def _shortest(self) -> tuple[np.ndarray, np.ndarray]:
        """A number for each pair of nodes that an edge joins, in order, and the shortest such edge."""
        by_length = np.argsort(self.lengths, kind="stable")
        pairs, first = np.unique(self.edges[by_length] @ (len(self.nodes), 1), return_index=True)
        return pairs, by_length[first]

    @cached_property
    def _graph(self) -> Any:
        _, edges = self._shortest
        return sparse_graph(self.lengths[edges], self.edges[edges, 0], self.edges[edges, 1], len(self.nodes))

    @cached_property
    def _first_bend(self) -> np.ndarray:
        return np.searchsorted(self.bends[:, 0], np.arange(len(self.edges) + 1))

    def _bends_of(self, edge: int) -> np.ndarray:
        return self.bends[self._first_bend[edge] : self._first_bend[edge + 1], 1:]

    def _corners(self, nodes: Sequence[int]) -> np.ndarray:
        pairs, edges = self._shortest
        parts = [self.nodes[nodes[0]]]
        for a, b in pairwise(nodes):
            parts += [self._bends_of(edges[np.searchsorted(pairs, a * len(self.nodes) + b)]), self.nodes[b]]
        return np.vstack(parts)

    def lines(self) -> list[np.ndarray]:
        """The (x, y) corners of each street, to draw. One that runs both ways comes once."""
        lines: dict[bytes, np.ndarray] = {}
        for edge, (a, b) in enumerate(self.edges.tolist()):
            line = np.vstack([self.nodes[a], self._bends_of(edge), self.nodes[b]])
            if line[::-1].tobytes() not in lines:
                lines[line.tobytes()] = line
        return list(lines.values())

    def to_dict(self) -> dict[str, Any]:
        fields = self.__getstate__().items()
        return {"kind": "roads"} | {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in fields}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Roads":
        """The roads that `to_dict` gave, less their kind. Saved JSON 2 has no `joins`: it means nodes."""
        given: dict[str, Any] = {"joins": "node", **fields}
        return cls(**given)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Likewise for a pickle that has no `joins`."""
        super().__setstate__({"joins": "node", **state})

    def __repr__(self) -> str:
        return f"<Roads {self.name!r}: {len(self.nodes):,} nodes, {len(self.edges):,} edges>"
