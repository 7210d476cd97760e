"""Roads from a networkx graph, such as OSMnx makes. GraphML may give any number as text."""

import contextlib
import re
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, real_number
from scakit.problem import checks
from scakit.problem.distances import EUCLIDEAN, GREAT_CIRCLE, between, embed
from scakit.problem.limits import MAX_NODES
from scakit.problem.rules.terrain import Roads

_COORDINATES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))
_DEGREES = re.compile(r"epsg:+4326|longlat|latlong|crs84|^wgs ?84$", re.IGNORECASE)


def roads_from(graph: Any, on_globe: bool = False) -> Roads:
    """Edges cost their `length`, or else their `weight`, or else the straight line between their ends.

    `on_globe` says what x and y are in a graph that has no `crs`.
    """
    nodes = dict(graph.nodes(data=True))
    index = {node: i for i, node in enumerate(nodes)}
    if "crs" in graph.graph:
        on_globe = bool(_DEGREES.search(str(graph.graph["crs"])))
    on_globe |= any("x" not in data and ("lon" in data or "longitude" in data) for data in nodes.values())
    positions = checks.positions("node", [_position(*item) for item in nodes.items()], MAX_NODES, on_globe)
    edges = [(a, b, data) for a, b, data in graph.edges(data=True) if a != b]
    ends = np.array([(index[a], index[b]) for a, b, _ in edges], dtype=np.int64).reshape(-1, 2)
    if key := next((key for key in ("length", "weight") if any(key in data for *_, data in edges)), None):
        default = graph.graph.get("edge_default", {}).get(key)
        lengths = [
            _number(f"The {key} of the edge from {brief(a)} to {brief(b)}", data.get(key, default), 0)
            for a, b, data in edges
        ]
    else:
        space = embed(positions, "great_circle" if on_globe else "euclidean")
        lengths = between(space, GREAT_CIRCLE if on_globe else EUCLIDEAN, *ends.T).tolist()

    shortest: dict[tuple[int, int], tuple[float, np.ndarray]] = {}  # of parallel edges
    for (a, b), length, (*_, data) in zip(ends.tolist(), lengths, edges, strict=True):
        bends = _bends(data.get("geometry"), positions[a])
        for pair, corners in (((a, b), bends), ((b, a), bends[::-1]))[: 1 if graph.is_directed() else 2]:
            if pair not in shortest or length < shortest[pair][0]:
                shortest[pair] = length, corners
    pairs = sorted(shortest)
    return Roads(
        positions,
        np.array(pairs),
        np.array([shortest[pair][0] for pair in pairs]),
        np.array([(edge, x, y) for edge, pair in enumerate(pairs) for x, y in shortest[pair][1]]),
        on_globe,
        str(graph.graph.get("name", "")),
    )


def _number(what: str, value: Any, least: float = -np.inf) -> float:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = float(value)
    return real_number(what, value, least)


def _position(node: Any, data: dict[str, Any]) -> list[float]:
    pair = next(
        ((data[x], data[y]) for x, y in _COORDINATES if x in data and y in data), data.get("pos", node)
    )
    if isinstance(pair, str):
        pair = pair.strip("()[] ").split(",")
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(
            f"Node {brief(node)} of the terrain has no position. Give each node x and y, lon and lat, or pos."
        )
    return [_number(f"A coordinate of node {brief(node)}", value) for value in pair]


def _bends(geometry: Any, start: np.ndarray) -> np.ndarray:
    """The inner corners of a LINESTRING, from the end at `start`. Any other geometry is left out."""
    if found := re.fullmatch(r"LINESTRING ?\((.*)\)", str(geometry)):
        with contextlib.suppress(ValueError):
            line = np.array([corner.split() for corner in found[1].split(",")], dtype=float)
            if line.shape[1] == 2 and np.isfinite(line).all():
                backward = np.abs(line[-1] - start).sum() < np.abs(line[0] - start).sum()
                return line[-2:0:-1] if backward else line[1:-1]
    return np.empty((0, 2))
