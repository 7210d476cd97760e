"""Where a scenario's points lie on a flat picture."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from scakit.problem import Scenario
from scakit.problem.distances import EARTH_RADIUS

MERCATOR_LIMIT = 85.0  # degrees of latitude
CROWDED = 0.02  # badges closer than this share of the map would cover each other


class Projection:
    """Flat positions stay as they are. The globe is drawn so that shapes are kept.

    That is Mercator's projection, opened at the widest gap in longitude so that a mission across the
    antimeridian stays in one piece, or the stereographic one for a mission around a pole.
    """

    def __init__(self, scenario: Scenario, earlier: "Projection | None" = None) -> None:
        """An `earlier` projection keeps the frame still while points are moved."""
        if earlier is None:
            self._fit(scenario)
        else:
            vars(self).update(vars(earlier))
        self.scenario, self.path = scenario, lru_cache(2_000)(self._path)
        self.points = self.forward(scenario.places)  # the tasks, the starts, then the ends

    def _fit(self, scenario: Scenario) -> None:
        positions = scenario.places
        terrains = list({id(terrain): terrain for terrain in scenario.terrains if terrain}.values())
        self.y_down = any(getattr(terrain, "y_down", False) for terrain in terrains)
        self.kind = "flat"
        self.unit = scenario.unit
        # The length of one unit of the picture, or 0 where no one scale holds.
        self.scale = float(scenario.metric in ("euclidean", "euc_2d", "ceil_2d"))
        if scenario.on_globe:
            latitudes, longitudes = positions[:, 1], np.sort(positions[:, 0] % 360)
            gaps = np.diff(longitudes, append=longitudes[0] + 360)
            opposite = longitudes[gaps.argmax()] + gaps.max() / 2
            self.middle = float(opposite % 360 - 180)
            self.pole = 1.0 if latitudes.mean() > 0 else -1.0
            towards_pole = self.pole * latitudes
            polar = towards_pole.max() > MERCATOR_LIMIT and towards_pole.min() > 0
            self.kind, self.unit = "polar" if polar else "mercator", "m"
            if np.ptp(latitudes) < 10:
                stretch = 1.0 if polar else np.cos(np.radians(latitudes.mean()))
                self.scale = float(np.radians(EARTH_RADIUS) * stretch)
        shown = self.forward(np.vstack([positions, *(terrain.nodes for terrain in terrains)]))
        self._extent = np.array([shown.min(axis=0), shown.max(axis=0)])

    def forward(self, positions: ArrayLike) -> np.ndarray:
        """From the scenario's coordinates to the picture's."""
        x, y = np.asarray(positions, dtype=float).reshape(-1, 2).T
        if self.kind == "mercator":
            x = (x - self.middle + 180) % 360 - 180 + self.middle
            y = np.degrees(np.arcsinh(np.tan(np.radians(np.clip(y, -MERCATOR_LIMIT, MERCATOR_LIMIT)))))
        elif self.kind == "polar":
            radius, angle = (
                np.degrees(2 * np.tan(np.radians(90 - self.pole * y) / 2)),
                np.radians(x - self.middle),
            )
            x, y = radius * np.sin(angle), -self.pole * radius * np.cos(angle)
        return np.column_stack([x, y])

    def back(self, points: ArrayLike) -> np.ndarray:
        """From the picture's coordinates to the scenario's."""
        x, y = np.asarray(points, dtype=float).reshape(-1, 2).T
        if self.kind == "mercator":
            y = np.degrees(np.arctan(np.sinh(np.radians(y))))
        elif self.kind == "polar":
            from_pole = np.degrees(2 * np.arctan(np.radians(np.hypot(x, y)) / 2))
            x, y = self.middle + np.degrees(np.arctan2(x, -self.pole * y)), self.pole * (90 - from_pole)
        return np.column_stack([x if self.kind == "flat" else (x + 180) % 360 - 180, y])

    def _path(self, robot: int, route: tuple[int, ...], whole: bool = True) -> np.ndarray:
        """The corners of a robot's way along a route, and if it is `whole` on to the robot's end."""
        scenario, end = self.scenario, int(self.scenario.end_points[robot])
        stops = [scenario.num_tasks + robot, *route]
        if whole and route and end >= 0:
            stops.append(end)
        if scenario.terrains[robot] is None:
            return self.points[stops]
        corners = [scenario.places[stops[0]]]
        for a, b in pairwise(stops):  # a proposal may hold a leg that cannot be driven
            if np.isfinite(scenario.distances(a, b, robot)):
                corners.append(scenario.path(robot, a, b))
            corners.append(scenario.places[b])
        line = self.forward(np.vstack(corners))
        return line[np.append(True, np.diff(line, axis=0).any(axis=1))]

    def badge_offsets(self) -> np.ndarray:
        """For each start, a shift right and up, in badge widths, that parts those at nearly one place."""
        scenario = self.scenario
        starts = self.points[scenario.num_tasks :][: scenario.num_robots] * (1, -1 if self.y_down else 1)
        return _fan_out(starts, np.ptp(self._extent, axis=0).max())

    def bounds(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top of a box around points and free ground, never flatter than 1 to 4."""
        low, high = self._extent
        longest = (high - low).max() or max(1e-6 * np.abs(high).max(), 1.0 if self.kind == "flat" else 0.01)
        half = np.maximum(high - low, longest / 4) / 2
        left, bottom = (low + high) / 2 - half
        right, top = (low + high) / 2 + half
        return float(left), float(bottom), float(right), float(top)


def _fan_out(starts: np.ndarray, extent: float) -> np.ndarray:
    offsets, alone = np.zeros_like(starts), np.ones(len(starts), dtype=bool)
    for first, start in enumerate(starts):
        if not alone[first]:
            continue
        shared = np.flatnonzero(alone & (np.abs(starts - start).max(axis=1) <= CROWDED * extent))
        alone[shared] = False
        if len(shared) > 1:  # each moves away from their middle, so that no two change sides
            x, y = (starts[shared] - start).T
            bearings = np.arctan2(y - y.mean(), x.mean() - x)
            angles = bearings.min() + 2 * np.pi * np.arange(len(shared)) / len(shared)
            ring = 0.68 / np.sin(np.pi / len(shared)) * np.column_stack([-np.cos(angles), np.sin(angles)])
            offsets[shared[np.argsort(bearings, kind="stable")]] = ring
    return offsets
