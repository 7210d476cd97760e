"""The rules of a real fleet on a map: the ground, the ways round it, and which tasks need whom."""

import base64
import io
from typing import Any

import numpy as np

from scakit.problem import Scenario
from scakit.problem.display import number
from scakit.problem.terrain import Grid, Terrain
from scakit.views.scene.projection import Projection
from scakit.views.style import shorten

MAX_ARROWS = 300
MAX_PIXELS = 1_024  # across a grid's picture
ROAD_UNITS = 20_000  # across the roads' drawing, whose corners are whole numbers


def distinct(scenario: Scenario) -> list[Terrain]:
    by_layer = dict(zip(scenario.layers.tolist(), scenario.terrains, strict=True))
    return [terrain for terrain in by_layer.values() if terrain]


def grid_frame(grid: Grid, projection: Projection) -> np.ndarray:
    """On the picture: the outer corner of the first cell, and the ways along all columns and all rows."""
    cos, sin = np.cos(grid.yaw), np.sin(grid.yaw)
    rows, columns = grid.resolution * np.array(grid.free.shape)
    corners = projection.forward(
        grid.origin + np.array([(0, 0), (columns * cos, columns * sin), (-rows * sin, rows * cos)])
    )
    return np.vstack([corners[0], corners[1:] - corners[0]])


def road_line(roads: Any, projection: Projection) -> np.ndarray:
    """All roads as one line, with a row of NaN at each gap."""
    gap = np.full((1, 2), np.nan)
    return projection.forward(np.vstack([gap, *(part for line in roads.lines() for part in (line, gap))]))


def live_ground(terrain: Terrain, projection: Projection) -> dict[str, Any]:
    """An `image` or an SVG `path` in a square of `size`, and the `frame` that puts it on the picture."""
    if isinstance(terrain, Grid):
        from PIL import Image

        blocked = Image.fromarray(255 * (~terrain.free).astype(np.uint8))
        blocked.thumbnail((MAX_PIXELS, MAX_PIXELS), Image.Resampling.BOX)
        Image.merge("LA", (Image.new("L", blocked.size, 128), blocked)).save(png := io.BytesIO(), "png")
        image = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
        return {"image": image, "size": 1, "frame": grid_frame(terrain, projection).tolist()}
    left, bottom, right, top = projection.bounds()
    side, line = max(right - left, top - bottom), road_line(terrain, projection)
    corners = np.nan_to_num((line - (left, bottom)) * ROAD_UNITS / side).round().astype(int).tolist()
    gaps = np.isnan(line[:, 0]).tolist()
    path = "".join(f"{'M' if gaps[i - 1] else 'L'}{x} {y}" for i, (x, y) in enumerate(corners) if not gaps[i])
    return {"path": path, "size": ROAD_UNITS, "frame": [[left, bottom], [side, 0], [0, side]]}


def precedences(scenario: Scenario) -> list[tuple[int, int]]:
    """The pairs of `before` to draw: those that do not follow from two others."""
    earlier, later = {}, {}  # type: ignore[var-annotated]
    for a, b in scenario.before:
        later.setdefault(a, set()).add(b)
        earlier.setdefault(b, set()).add(a)
    return [(a, b) for a, b in scenario.before if later[a].isdisjoint(earlier[b])][:MAX_ARROWS]


def restricted(scenario: Scenario) -> dict[int, tuple[int, ...]]:
    """For each task that not every robot can do, those that can."""
    if not scenario.rules:
        return {}
    able = scenario.can_do
    return {
        task: tuple(np.flatnonzero(able[:, task]).tolist())
        for task in np.flatnonzero(~able.all(axis=0)).tolist()
    }


def ends(scenario: Scenario) -> list[tuple[int, int]]:
    """A point for each place where robots were told to end, with its robot, or -1 if several share it."""
    found: dict[tuple[float, ...], tuple[int, int]] = {}
    for robot, point in enumerate(scenario.end_points.tolist()):
        if point >= scenario.num_tasks + scenario.num_robots:
            place = tuple(scenario.places[point])
            found[place] = point, -1 if place in found else robot
    return list(found.values())


def task_tips(scenario: Scenario) -> list[str]:
    """Each task's name, with its work time, the robots that can do it and the tasks that it waits for."""
    names = [shorten(label, 80) for label in scenario.task_labels]
    if not scenario.rules:
        return names
    notes, waits = [list[str]() for _ in names], dict[int, list[str]]()
    for task, times in enumerate(scenario.work_times.T):
        times = np.unique(times[scenario.can_do[:, task]])
        if times.any():
            least = f"{number(times[0])} to " if len(times) > 1 else ""
            notes[task].append(f"takes {least}{number(times[-1], shorten(scenario.cost_unit, 8))}")
    for task, robots in restricted(scenario).items():
        notes[task].append(f"only for {_few([scenario.robot_labels[robot] for robot in robots])}")
    for a, b in scenario.before:
        waits.setdefault(b, []).append(names[a])
    for task, earlier in waits.items():
        notes[task].append(f"after {_few(earlier)}")
    return [f"{name} ({'; '.join(note)})" if note else name for name, note in zip(names, notes, strict=True)]


def _few(names: list[str]) -> str:
    more = f" and {len(names) - 4:,} more" if len(names) > 4 else ""
    return (", ".join(shorten(name, 20) for name in names[:4]) or "nobody") + more
