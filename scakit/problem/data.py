"""What a scenario holds, and what follows from that: its points, who can do what, and the distances."""

import dataclasses
import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError
from scakit.problem.costs import OPEN
from scakit.problem.distances import METRICS, ON_THE_GLOBE, FleetRules, Travel, between, embed, ranks
from scakit.problem.fence import Fence, SafePoint
from scakit.problem.frozen import Frozen, read_only, sealed
from scakit.problem.heights import reference_of_each
from scakit.problem.terrain import Joined, Terrain
from scakit.problem.units import cost_unit

TABULATE_UP_TO = 600  # points; past this a table of distances is slower to read than a root is to take
ROUNDING = 1e-12  # a route may be over its max_cost by this share, so that the order of a sum decides nothing


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class ScenarioData(Frozen):
    """The base of `Scenario`, which describes these fields, checks them, and makes changed copies."""

    tasks: np.ndarray
    robots: np.ndarray
    speeds: np.ndarray
    objective: str
    closed: bool
    metric: str
    matrix: np.ndarray | None
    task_names: tuple[str, ...] | None
    robot_names: tuple[str, ...] | None
    name: str
    unit: str
    speed_unit: str
    notes: tuple[str, ...]
    ends: tuple[tuple[float, float] | None, ...] | None = None
    service_times: np.ndarray | None = None
    allowed: np.ndarray | None = None
    max_cost: tuple[float | None, ...] | None = None
    max_tasks: tuple[int | None, ...] | None = None
    before: tuple[tuple[int, int], ...] = ()
    terrain: Terrain | tuple[Terrain | None, ...] | None = None
    heights: np.ndarray | None = None
    height_reference: str | tuple[str, ...] = ""
    crs: str = ""
    fence: Fence | None = None
    rally_points: tuple[SafePoint, ...] = ()

    @cached_property
    def rules(self) -> frozenset[str]:
        """The names of the rules that are in use."""
        in_use = {
            name: bool(getattr(self, name)) for name in ("ends", "max_cost", "max_tasks", "before", "terrain")
        }
        in_use["service_times"] = self.service_times is not None and bool(self.service_times.any())
        in_use["allowed"] = self.allowed is not None and not self.allowed.all()
        in_use["robot_matrices"] = self.matrix is not None and self.matrix.ndim == 3
        return frozenset(name for name, used in in_use.items() if used)

    @property
    def num_tasks(self) -> int:
        return len(self.tasks)

    @property
    def num_robots(self) -> int:
        return len(self.robots)

    @property
    def on_globe(self) -> bool:
        """Whether positions are (longitude, latitude)."""
        return self.metric in ON_THE_GLOBE

    @cached_property
    def task_labels(self) -> tuple[str, ...]:
        """The tasks' names, or else "task 0", "task 1", ..."""
        return self.task_names or tuple(f"task {i}" for i in range(self.num_tasks))

    @cached_property
    def robot_labels(self) -> tuple[str, ...]:
        """The robots' names, or else "robot 0", "robot 1", ..."""
        return self.robot_names or tuple(f"robot {i}" for i in range(self.num_robots))

    @cached_property
    def height_references(self) -> tuple[str, ...]:
        """What each task's and each start's height is above, or "" where it has none or that is not known."""
        if self.heights is None:
            return ("",) * (self.num_tasks + self.num_robots)
        return reference_of_each(self.height_reference, self.heights, self.num_tasks)

    def heights_at(self, points: ArrayLike) -> dict[str, Any]:
        """`heights` and `height_reference` for a scenario of these tasks and starts. -1 is a new place."""
        if self.heights is None:
            return {}
        chosen, references = np.asarray(points, dtype=np.int64), (*self.height_references, "")
        heights = np.append(self.heights, np.nan)[chosen]
        return {"heights": heights, "height_reference": [references[point] for point in chosen]}

    @property
    def cost_unit(self) -> str:
        """The unit of distance / speed, or "" where it is not known."""
        return cost_unit(self.unit, self.speed_unit, self.speeds)

    @cached_property
    def point_labels(self) -> tuple[str, ...]:
        """How a message speaks of each point."""
        starts = (f"the start of {robot!r}" for robot in self.robot_labels)
        ends = (f"the end of {self.robot_labels[robot]!r}" for robot in self._with_ends)
        return (*map(repr, self.task_labels), *starts, *ends)

    @property
    def _with_ends(self) -> list[int]:
        return [robot for robot, end in enumerate(self.ends or ()) if end]

    @cached_property
    def places(self) -> np.ndarray:
        """The (x, y) of the tasks, the starts, and then the ends that were given."""
        return read_only(np.vstack([self.tasks, self.robots, *filter(None, self.ends or ())]))

    @cached_property
    def points(self) -> np.ndarray:
        """The places as points in space."""
        return read_only(embed(self.places, self.metric))

    @cached_property
    def end_points(self) -> np.ndarray:
        """Each robot's last point, which is its own end, its start if routes are closed, or else -1."""
        n, k = self.num_tasks, self.num_robots
        points = n + np.arange(k) if self.closed else np.full(k, OPEN)
        points[self._with_ends] = np.arange(n + k, len(self.places))
        return read_only(points, np.int64)

    @cached_property
    def work_times(self) -> np.ndarray:
        """The service times as a table [robot, task]."""
        times = 0.0 if self.service_times is None else self.service_times
        return np.broadcast_to(times, (self.num_robots, self.num_tasks))

    @cached_property
    def can_do(self) -> np.ndarray:
        """[robot, task] is whether the robot is allowed, can get there, and can go on to its end."""
        n, k = self.num_tasks, self.num_robots
        able = np.broadcast_to(True if self.allowed is None else self.allowed, (k, n))
        if self.terrain is None:
            return able
        there = self._tables[self.layers, n + np.arange(k), :n]
        back = np.where(self.end_points[:, None] == OPEN, 0, self._tables[self.layers, :n, self.end_points])
        return sealed(able & np.isfinite(there + back))

    @cached_property
    def cost_limits(self) -> np.ndarray:
        """Each robot's `max_cost`, or infinity."""
        return read_only(
            [np.inf if most is None else most for most in self.max_cost or [None] * self.num_robots]
        )

    @cached_property
    def task_limits(self) -> np.ndarray:
        """Each robot's `max_tasks`, or the number of tasks if that is less."""
        n, limits = self.num_tasks, self.max_tasks or [None] * self.num_robots
        return read_only([n if most is None else min(most, n) for most in limits], np.int64)

    @cached_property
    def terrains(self) -> tuple[Terrain | None, ...]:
        """Each robot's terrain, or None."""
        return self.terrain if isinstance(self.terrain, tuple) else (self.terrain,) * self.num_robots

    @property
    def tabulated(self) -> bool:
        """Whether distances come from a matrix or a terrain, so that there and back may differ."""
        return self.matrix is not None or self.terrain is not None

    @cached_property
    def layers(self) -> np.ndarray:
        """A number for each robot, which robots with the same distances share."""
        return layers_of(self)

    def distances(self, a: ArrayLike, b: ArrayLike, robot: int | None = None) -> np.ndarray:
        """Distances from points a to points b. Task i is point i; robot r starts at point num_tasks + r.

        They are the robot's own, or else the least of any robot. Infinity means that there is no way.
        """
        a, b = np.asarray(a, dtype=np.int64), np.asarray(b, dtype=np.int64)
        if len(table := self.table(robot)):
            return table[a, b]
        return between(self.points, METRICS.index(self.metric), a, b)

    def table(self, robot: int | None = None) -> np.ndarray:
        """All `distances`, or none where a plain map has too many."""
        return self._least if robot is None else self._tables[self.layers[robot]]

    def path(self, robot: int, a: int, b: int) -> np.ndarray:
        """The (x, y) corners of the robot's way from point a to point b."""
        if self.terrains[robot] is None:
            return self.places[[a, b]]
        terrain, nodes = self._joined[self.layers[robot]]
        return terrain.path(int(nodes[a]), int(nodes[b]), float(self.distances(a, b, robot)))

    @cached_property
    def _joined(self) -> dict[int, Joined]:
        """For each layer that has a terrain, where the places join it."""
        by_layer = dict(zip(self.layers.tolist(), self.terrains, strict=True))
        return {layer: terrain.join(self.places) for layer, terrain in by_layer.items() if terrain}

    @cached_property
    def _tables(self) -> np.ndarray:
        return distance_tables(self)

    @cached_property
    def _least(self) -> np.ndarray:
        return self._tables[0] if len(self._tables) == 1 else sealed(self._tables.min(axis=0))

    @cached_property
    def travel(self) -> Travel:
        """The form that compiled code reads."""
        lengths = self.distances(len(self.points) - 1, np.arange(len(self.points)))
        # Dividing by pi keeps the round distances of a hand-made map away from rounding boundaries.
        per_length = 1 / np.pi / (float(lengths[np.isfinite(lengths)].mean()) or 1.0)
        layers, size, _ = self._tables.shape
        return Travel(
            matrix=self._least,
            ranks=sealed(ranks(self._tables.reshape(layers * size, size), per_length).view(np.int32)),
            points=self.points,
            metric=METRICS.index("matrix" if self.tabulated else self.metric),
            speeds=self.speeds,
            num_tasks=self.num_tasks,
            closed=self.closed,
            minmax=self.objective == "minmax",
            per_length=per_length,
            rules=fleet_rules(self, self._tables) if self.rules else None,
        )


def layers_of(scenario: ScenarioData) -> np.ndarray:
    """For each robot, the number of its table. Robots that travel alike share one."""
    keys: Any = scenario.terrains
    if scenario.matrix is not None and scenario.matrix.ndim == 3:
        keys = [hashlib.sha256(table).digest() for table in scenario.matrix]
    else:
        keys = map(id, keys)
    numbers: dict[Any, int] = {}
    return read_only([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def matrix_rows(scenario: ScenarioData) -> np.ndarray:
    """Each point's row in the user's matrix. An end without a row takes that of the place where it lies."""
    assert scenario.matrix is not None
    places, size = scenario.places, scenario.matrix.shape[-1]
    rows = np.arange(len(places))
    for point in rows[size:].tolist():
        same = np.flatnonzero((places[:size] == places[point]).all(axis=1))
        columns = np.delete(scenario.matrix[..., same], same, axis=-2)
        if not len(same) or (columns != columns[..., :1]).any():
            raise InputError(
                f"The matrix does not say how far it is to {scenario.point_labels[point]}. Put each end at "
                f"one task or start, or give it {len(places)} rows and columns: tasks, robots, then ends."
            )
        rows[point] = same[-1]
    return rows


def distance_tables(scenario: ScenarioData) -> np.ndarray:
    """[layer, from, to], or no distances where a plain map has too many."""
    firsts = np.unique(scenario.layers, return_index=True)[1]
    if (matrix := scenario.matrix) is not None:
        tables = matrix[None] if matrix.ndim == 2 else matrix
        if len(firsts) < len(tables):  # only then is a copy needed
            tables = tables[firsts]
        rows = matrix_rows(scenario)
        return tables if len(rows) == matrix.shape[-1] else read_only(tables[:, rows[:, None], rows])
    size = len(scenario.points)
    every = np.arange(size if size <= TABULATE_UP_TO or scenario.tabulated else 0)
    tables = np.empty((len(firsts), len(every), len(every)))
    for table, robot in zip(tables, firsts, strict=True):
        if terrain := scenario.terrains[robot]:
            table[:] = terrain.between(scenario.places)
        else:
            table[:] = between(scenario.points, METRICS.index(scenario.metric), every[:, None], every)
    return sealed(tables)


def fleet_rules(scenario: ScenarioData, tables: np.ndarray) -> FleetRules:
    """The rules as the arrays that compiled code reads."""
    n = scenario.num_tasks
    alike = not {"allowed", "terrain"} & scenario.rules and np.ndim(scenario.service_times) < 2  # type: ignore[arg-type]
    rows = slice(1 if alike else None)
    first, then = np.array(scenario.before, dtype=np.int64).reshape(-1, 2).T

    def grouped(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(keys, kind="stable")
        return read_only(np.searchsorted(keys[order], np.arange(n + 1)), np.int64), read_only(values[order])

    return FleetRules(
        tables,
        scenario.layers,
        read_only(np.where(scenario.can_do[rows], scenario.work_times[rows], np.inf)),
        scenario.end_points,
        read_only(scenario.cost_limits * (1 + ROUNDING)),
        scenario.task_limits,
        *grouped(then, first),
        *grouped(first, then),
    )
