"""A terrain of free and blocked cells. A place stands in the nearest free one."""

import base64
import dataclasses
import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from scakit.errors import InputError, flag, positive, real_number, whole_number
from scakit.problem import checks
from scakit.problem.frozen import read_only
from scakit.problem.limits import MAX_CELLS, MAX_MAGNITUDE, MAX_NODES
from scakit.problem.terrain.base import Terrain, length_unit, sparse_graph
from scakit.problem.units import factor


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
    unit
        That of the resolution and the origin, such as "m".
    unknown
        Like `free`, and True for free cells that nobody has seen. `solve` warns of a route that crosses one.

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
    unit: str = dataclasses.field(default="", compare=False)
    unknown: np.ndarray | None = dataclasses.field(default=None, compare=False)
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
        self._set("unit", length_unit(self.unit))
        if self.unknown is not None:
            if np.shape(self.unknown) != free.shape:
                raise InputError("A grid's arrays `unknown` and `free` must have the same shape.")
            self._set("unknown", np.asarray(self.unknown, bool))

    @property
    def position_unit(self) -> str:  # type: ignore[override]
        return self.unit

    def in_unit(self, unit: str) -> "Grid":
        scale = factor(self.unit, length_unit(unit)) or 1.0
        origin = (scale * self.origin[0], scale * self.origin[1])
        return dataclasses.replace(self, resolution=scale * self.resolution, origin=origin, unit=unit)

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
        return sparse_graph(lengths, tails, heads, len(rows))

    def _corners(self, nodes: list[int]) -> np.ndarray:
        line = self.nodes[nodes]
        keep = np.ones(len(line), bool)
        keep[1:-1] = np.abs(np.diff(line, 2, axis=0)).max(axis=1, initial=0) > self.resolution / 4
        return line[keep]

    def crosses_unknown(self, corners: np.ndarray) -> bool:
        """Whether a path, as `path` gives it, enters an unknown cell."""
        if self.unknown is None:
            return False
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = ((corners - self.origin) / self.resolution).T
        cells = np.floor(np.column_stack([cos * y - sin * x, cos * x + sin * y]))  # rows and columns
        for start, end in pairwise(cells):
            rows, columns = np.linspace(start, end, 1 + int(np.abs(end - start).max())).round().astype(int).T
            if self.unknown[rows, columns].any():
                return True
        return False

    def to_dict(self) -> dict[str, Any]:
        plain = {"free": _packed(self.free), "shape": list(self.free.shape), "origin": list(self.origin)}
        plain["unknown"] = None if self.unknown is None else _packed(self.unknown)  # type: ignore[assignment]
        return {"kind": "grid", **self.__getstate__(), **plain}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Grid":
        """The grid that `to_dict` gave, less its kind."""
        fields = dict(fields)
        height, width = (whole_number("A grid's size", size, 1, MAX_CELLS) for size in fields.pop("shape"))
        fields["free"] = _unpacked(fields["free"], height, width)
        if fields.get("unknown") is not None:
            fields["unknown"] = _unpacked(fields["unknown"], height, width)
        return cls(**fields)

    def __repr__(self) -> str:
        height, width = self.free.shape
        return f"<Grid {self.name!r}: {width} by {height} cells, {self.free.sum():,} free>"


def _packed(cells: np.ndarray) -> str:
    return base64.b64encode(np.packbits(cells).tobytes()).decode()


def _unpacked(text: str, height: int, width: int) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(base64.b64decode(text, validate=True), np.uint8))
    return bits[: height * width].reshape(height, width).astype(bool)
