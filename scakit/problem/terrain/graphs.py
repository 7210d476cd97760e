"""Roads from a networkx graph, such as OSMnx makes. GraphML may give any number as text."""

import contextlib
import dataclasses
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scakit.errors import InputError, InputWarning, brief, real_number
from scakit.problem import checks
from scakit.problem.distances import EUCLIDEAN, GREAT_CIRCLE, between, embed
from scakit.problem.limits import MAX_MAGNITUDE, MAX_NODES
from scakit.problem.terrain.roads import Roads
from scakit.problem.units import METRES, unit_of

Note = Callable[[str], None]  # is told what was assumed, in a sentence without its full stop

_ANGLES = (("lon", "lat"), ("longitude", "latitude"))
_DEGREES = re.compile(r"epsg:+(4326|4269|4258)|longlat|latlong|crs84|^wgs ?84$", re.IGNORECASE)
_MERCATOR = re.compile(r"\b(3857|3395|900913|merc|webmerc)\b", re.IGNORECASE)
# What an edge's cost may be called, the likeliest first. A unit may follow, as in length_m or "Dist (km)".
_COSTS = ("length", "weight", "distance", "dist", "len", "shape_length", "shape_leng", "cost")
_COST_TITLE = re.compile(rf"({'|'.join(_COSTS)})(?:[ _(\[]+(\w+)[)\]]?)?")
_NO_COSTS = re.compile(r"(?i)(.*[_ ])?(osm)?id|key|u|v|label|name|ref|lanes|oneway|reversed")
_NO_BENDS = np.empty((0, 2))


class Edge(NamedTuple):
    tail: Any
    head: Any
    data: dict[str, Any]


def warn(remark: str) -> None:
    warnings.warn(f"{remark}.", InputWarning, stacklevel=4)


def roads_from(graph: Any, on_globe: bool = False, note: Note = warn) -> Roads:
    """Edges cost their `length` or another such attribute, or else as much as they are drawn long.

    `on_globe` says that the places are in degrees. The nodes' `lon` and `lat` are then taken before their x
    and y, and in a graph that has no `crs`, x and y are degrees too.
    """
    nodes = dict(graph.nodes(data=True))
    index = {node: i for i, node in enumerate(nodes)}
    edges = [Edge(*edge) for edge in graph.edges(data=True)]
    ends = np.array([(index[edge.tail], index[edge.head]) for edge in edges], dtype=np.int64).reshape(-1, 2)
    crs = str(graph.graph.get("crs", ""))

    positions = checks.positions("node", [_position(*item) for item in nodes.items()], MAX_NODES, False)
    lines = [
        _bends(edge.data.get("geometry"), positions[tail])
        for edge, (tail, _) in zip(edges, ends, strict=True)
    ]
    if unread := [edge for edge, line in zip(edges, lines, strict=True) if line is None]:
        note(f"The geometry of {_named(unread[0])} is not one line, so such edges are taken as straight")
    bends = [_NO_BENDS if line is None else line for line in lines]

    angles = _angles(nodes) if on_globe and not _DEGREES.search(crs) else None
    if angles is not None:
        positions, bends = angles, _in_degrees(bends, ends, positions, angles)
    elif crs:
        on_globe = bool(_DEGREES.search(crs))
    elif on_globe and not (np.abs(positions) <= (360, 90)).all():
        raise InputError(
            "The places are in degrees, but the graph's x and y are not. Give its nodes lon and lat, or give "
            "the places in the graph's own x and y."
        )
    on_globe |= any("x" not in data and ("lon" in data or "longitude" in data) for data in nodes.values())

    default = graph.graph.get("edge_default", {})
    key, unit = _cost_key([*(edge.data for edge in edges), default])
    if key is None:
        lengths, unit = _drawn_lengths(positions, ends, bends, on_globe), "m" if on_globe else ""
        _note_other_numbers(edges, note)
    else:
        lengths = np.array([_cost(edge, key, default) for edge in edges])
        if key == "length" and (crs or on_globe):  # OSMnx's, which is in metres in any projection
            unit = "m"
    if on_globe and unit:
        lengths, unit = lengths * METRES[unit], "m"

    roads = _roads(positions, ends, lengths, bends, graph.is_directed(), on_globe)
    position_unit = _projected_unit(roads, unit, crs) if crs and unit and not on_globe else ""
    name = str(graph.graph.get("name", ""))
    return dataclasses.replace(roads, name=name, unit=unit, position_unit=position_unit)


def _roads(
    positions: np.ndarray,
    ends: np.ndarray,
    lengths: np.ndarray,
    bends: list[np.ndarray],
    directed: bool,
    on_globe: bool,
) -> Roads:
    """One-way edges in the order of their ends. Of parallel edges drawn alike, the shortest is kept."""
    kept: dict[tuple[int, int, bytes], tuple[float, np.ndarray]] = {}
    for (a, b), length, corners in zip(ends.tolist(), lengths.tolist(), bends, strict=True):
        if a == b and not len(corners):
            continue
        directions = [(a, b, corners)] if directed else [(a, b, corners), (b, a, corners[::-1])]
        for tail, head, own in directions:
            key = tail, head, own.tobytes()
            if key not in kept or length < kept[key][0]:
                kept[key] = length, own
    keys = sorted(kept)
    return Roads(
        positions,
        np.array([key[:2] for key in keys]),
        np.array([kept[key][0] for key in keys]),
        np.array([(edge, x, y) for edge, key in enumerate(keys) for x, y in kept[key][1].tolist()]),
        on_globe,
    )


# Positions


def _number(what: str, value: Any, least: float = -np.inf) -> float:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = float(value)
    return real_number(what, value, least)


def _position(node: Any, data: dict[str, Any]) -> list[float]:
    pairs = ((data[x], data[y]) for x, y in (("x", "y"), *_ANGLES) if x in data and y in data)
    pair = next(pairs, data.get("pos", node))
    if isinstance(pair, str):
        pair = pair.strip("()[] ").split(",")
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(
            f"Node {brief(node)} of the terrain has no position. Give each node x and y, lon and lat, or pos."
        )
    return [_number(f"A coordinate of node {brief(node)}", value) for value in pair]


def _angles(nodes: dict[Any, dict[str, Any]]) -> np.ndarray | None:
    """Each node's longitude and latitude, if all have them."""
    for lon, lat in _ANGLES:
        if nodes and all(lon in data and lat in data for data in nodes.values()):
            return np.array(
                [_position(node, {"pos": (data[lon], data[lat])}) for node, data in nodes.items()]
            )
    return None


def _bends(geometry: Any, start: np.ndarray) -> np.ndarray | None:
    """The inner corners of a line, from the end at `start`. None if the geometry is not one line."""
    if geometry is None or geometry == "":
        return _NO_BENDS
    try:
        if isinstance(geometry, list | tuple | np.ndarray):
            line = np.array(geometry, dtype=float)
        elif found := re.fullmatch(r"(?i)\s*(?:MULTI)?LINESTRING[ ZM]*\(+([^()]*)\)+\s*", str(geometry)):
            line = np.array([corner.split() for corner in found[1].split(",")], dtype=float)
        else:
            return None
    except (TypeError, ValueError):
        return None
    if line.ndim != 2 or min(line.shape) < 2 or not (np.abs(line) <= MAX_MAGNITUDE).all():
        return None
    line = line[:, :2]
    backward = np.abs(line[-1] - start).sum() < np.abs(line[0] - start).sum()
    return line[-2:0:-1] if backward else line[1:-1]


def _in_degrees(
    bends: list[np.ndarray], ends: np.ndarray, positions: np.ndarray, angles: np.ndarray
) -> list[np.ndarray]:
    """Bends in x and y as bends in degrees.

    Near one street a projection only turns and scales, which in complex numbers is one multiplication.
    """
    if np.array_equal(positions, angles):
        return bends
    narrowing = np.cos(np.radians(angles[:, 1].mean()))  # of a degree of longitude
    flat, globe = positions @ (1, 1j), angles @ (narrowing, 1j)
    centred = flat - flat.mean()
    turn = np.vdot(centred, globe - globe.mean()) / (np.vdot(centred, centred) or 1)
    converted = []
    for corners, (a, b) in zip(bends, ends, strict=True):
        moved = turn * (corners @ (1, 1j) - (flat[a] + flat[b]) / 2) + (globe[a] + globe[b]) / 2
        converted.append(np.column_stack([moved.real / narrowing, moved.imag]))
    return converted


def _projected_unit(roads: Roads, unit: str, crs: str) -> str:
    """A projection is in metres or in feet, which shows in how long the edges are drawn."""
    if not len(roads.edges) or not (drawn := roads.streets.lengths).any():
        return ""
    metres = METRES[unit] * np.median(roads.lengths[drawn > 0] / drawn[drawn > 0])  # in one unit of x
    # Mercator's metres shrink to a foot near the poles.
    return "ft" if metres < 0.5 and not _MERCATOR.search(crs) else "m"


# Costs


def _named(edge: Edge) -> str:
    return f"the edge from {brief(edge.tail)} to {brief(edge.head)}"


def _cost_key(attributes: list[dict[str, Any]]) -> tuple[str | None, str]:
    """The attribute that holds the edges' costs, and the unit that its name gives."""
    found = []
    for key in dict.fromkeys(key for data in attributes for key in data):
        title = _COST_TITLE.fullmatch(str(key).strip().lower())
        unit = unit_of(title[2]) if title and title[2] else ""
        if title and (unit in METRES or not title[2]):
            found.append((key not in ("length", "weight"), _COSTS.index(title[1]), key, unit))
    return min(found)[2:] if found else (None, "")


def _cost(edge: Edge, key: str, default: dict[str, Any]) -> float:
    value = edge.data.get(key, default.get(key))
    if value is None and edge.tail == edge.head:  # no shortest path takes a loop
        return 0.0
    return _number(f"The {key} of {_named(edge)}", value, 0)


def _drawn_lengths(
    positions: np.ndarray, ends: np.ndarray, bends: list[np.ndarray], on_globe: bool
) -> np.ndarray:
    name, metric = ("great_circle", GREAT_CIRCLE) if on_globe else ("euclidean", EUCLIDEAN)
    lengths = between(embed(positions, name), metric, *ends.T)
    for edge, corners in enumerate(bends):
        if len(corners):
            line = embed(np.vstack([positions[ends[edge, 0]], corners, positions[ends[edge, 1]]]), name)
            steps = np.arange(len(line) - 1)
            lengths[edge] = between(line, metric, steps, steps + 1).sum()
    return lengths


def _note_other_numbers(edges: list[Edge], note: Note) -> None:
    """Any number on the edges may be their cost under a name that is not known here."""
    numeric: dict[str, None] = {}
    for edge in edges:
        for key, value in edge.data.items():
            if key not in numeric and not _NO_COSTS.fullmatch(str(key)):
                with contextlib.suppress(InputError):
                    _number(key, value)
                    numeric[key] = None
    if numeric:
        names = ", ".join(brief(key, 30) for key in list(numeric)[:8])
        note(
            f"The edges have no length, so they were measured on the map, and {names} went unused. "
            "To make an attribute the cost, name it weight"
        )
