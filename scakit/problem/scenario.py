"""The problem: tasks to visit, robots to visit them, and what to minimise."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, flag, one_of, positive, whole_number
from scakit.problem import checks
from scakit.problem.display import counted, html_table, number
from scakit.problem.distances import METRICS, ON_THE_GLOBE, Travel, between, embed, ranks
from scakit.problem.fleets import fleet_speeds, start_positions
from scakit.problem.frozen import Frozen, read_only
from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS

OBJECTIVES = ("minsum", "minmax")
TABULATE_UP_TO = 600  # points; past this a table of distances is slower to read than a root is to take


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario(Frozen):
    """Tasks and robots on a map. A robot's cost is its route's length divided by its speed.

    Parameters
    ----------
    tasks, robots
        An (x, y) for each task and for each robot's start; on the globe, (longitude, latitude) in degrees.
    speeds
        One for each robot, or one for all. The default is 1.
    objective
        "minsum" for the total of the robots' costs (Eq. 1), or "minmax" for the largest (Eq. 2).
    closed
        Whether each robot returns to its start.
    metric
        "euclidean", "great_circle" (metres), or one of TSPLIB's: see `distances.METRICS`.
    matrix
        Distances or times from row to column, over the tasks and then the robots. It may be asymmetric.
        The positions then serve only for drawing, and `metric` only says whether they are on the globe.
    task_names, robot_names, name
        Text to show.
    unit, speed_unit
        Such as "km" and "km/h". They are labels: nothing is converted.
    notes
        Remarks on how the scenario was read, such as constraints that were left out.
    """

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

    def __init__(
        self,
        tasks: ArrayLike,
        robots: ArrayLike,
        speeds: ArrayLike | None = None,
        objective: str = "minsum",
        closed: bool = False,
        *,
        metric: str = "euclidean",
        matrix: ArrayLike | None = None,
        task_names: Sequence[str] | None = None,
        robot_names: Sequence[str] | None = None,
        name: str = "",
        unit: str = "",
        speed_unit: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        one_of("metric", metric, METRICS)
        if metric == "matrix" and matrix is None:
            raise InputError("The metric 'matrix' needs a matrix.")
        self._set("metric", metric if matrix is None or metric in ON_THE_GLOBE else "matrix")
        self._set("tasks", checks.positions("task", tasks, MAX_TASKS, self.on_globe))
        self._set("robots", checks.positions("robot", robots, MAX_ROBOTS, self.on_globe))
        if not self.num_robots:
            raise InputError("A scenario needs at least one robot, but there are no robots.")
        self._set("speeds", checks.speeds(speeds, self.num_robots))
        self._set("objective", one_of("objective", objective, OBJECTIVES))
        self._set("closed", flag("closed", closed))
        self._set("task_names", checks.names("task", task_names, self.num_tasks))
        self._set("robot_names", checks.names("robot", robot_names, self.num_robots))
        if matrix is not None:
            matrix = checks.matrix(matrix, self.task_labels + self.robot_labels)
        self._set("matrix", matrix)
        self._set("name", str(name))
        self._set("unit", str(unit) or ("m" if metric == "great_circle" and matrix is None else ""))
        self._set("speed_unit", str(speed_unit))
        self._set("notes", (notes,) if isinstance(notes, str) else tuple(map(str, notes)))

    @classmethod
    def random(
        cls,
        num_tasks: int = 130,
        num_robots: int | None = None,
        seed: int = 0,
        *,
        speeds: ArrayLike | None = None,
        fleet: Sequence[int] | str | None = None,
        starts: str = "edge",
        size: float = 10_000.0,
        objective: str = "minsum",
        closed: bool = False,
    ) -> "Scenario":
        """One of the paper's scenarios: tasks spread uniformly over a square, `size` metres wide.

        `starts` is "edge", "random" or "circle". In place of `speeds`, `fleet` takes a robot type vector,
        such as (2, 2, 1), or "table3". There are as many robots as speeds, or else five.
        """
        if fleet is not None:
            if speeds is not None:
                raise InputError("Give speeds or fleet, not both.")
            speeds = fleet_speeds(fleet, num_robots)
        if num_robots is None:
            given = checks.numbers("Speeds", 1.0 if speeds is None else speeds)
            num_robots = len(given) if given.ndim else 5
        rng = np.random.default_rng(whole_number("seed", seed))
        size = positive("size", size)
        tasks = size * rng.random((whole_number("num_tasks", num_tasks, 0, MAX_TASKS), 2))
        robots = size * start_positions(starts, whole_number("num_robots", num_robots, 1, MAX_ROBOTS), rng)
        speed_unit = "" if speeds is None else "m/s"
        return cls(tasks, robots, speeds, objective, closed, unit="m", speed_unit=speed_unit)

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some arguments changed."""
        for name in changes:
            one_of("scenario field", name, self.__dataclass_fields__)
        return dataclasses.replace(self, **changes)

    def subset(self, tasks: ArrayLike, robots: ArrayLike) -> "Scenario":
        """The scenario of only these tasks and robots, numbered in the order given."""
        t, r = (
            checks.indices("tasks", tasks, self.num_tasks),
            checks.indices("robots", robots, self.num_robots),
        )
        points = np.concatenate([t, self.num_tasks + r])
        return self.replace(
            tasks=self.tasks[t],
            robots=self.robots[r],
            speeds=self.speeds[r],
            matrix=None if self.matrix is None else self.matrix[np.ix_(points, points)],
            task_names=self.task_names and [self.task_names[i] for i in t],
            robot_names=self.robot_names and [self.robot_names[i] for i in r],
        )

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

    @property
    def cost_unit(self) -> str:
        """The unit of distance / speed, or "" where it is not known."""
        length, per, time = self.speed_unit.partition("/")
        if per:
            return time if length == self.unit else ""
        return self.unit if not self.speed_unit and (self.speeds == 1).all() else ""

    @cached_property
    def points(self) -> np.ndarray:
        """The tasks and then the starts, as points in space."""
        return read_only(embed(np.concatenate([self.tasks, self.robots]), self.metric))

    def distances(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """Distances from points a to points b. Task i is point i; robot r starts at point num_tasks + r."""
        a, b = np.asarray(a, dtype=np.int64), np.asarray(b, dtype=np.int64)
        if len(self._table):
            return self._table[a, b]
        return between(self.points, METRICS.index(self.metric), a, b)

    @cached_property
    def _table(self) -> np.ndarray:
        """Every distance, or none where there are too many."""
        if self.matrix is not None:
            return self.matrix
        every = np.arange(len(self.points) if len(self.points) <= TABULATE_UP_TO else 0)
        return read_only(between(self.points, METRICS.index(self.metric), every[:, None], every))

    @cached_property
    def travel(self) -> Travel:
        """The form that compiled code reads."""
        every = np.arange(len(self.points))
        # Dividing by pi keeps the round distances of a hand-made map away from rounding boundaries.
        per_length = 1 / np.pi / (float(self.distances(every[-1], every).mean()) or 1.0)
        return Travel(
            matrix=self._table,
            ranks=ranks(self._table, per_length).view(np.int32),
            points=self.points,
            metric=METRICS.index(self.metric if self.matrix is None else "matrix"),
            speeds=self.speeds,
            num_tasks=self.num_tasks,
            closed=self.closed,
            minmax=self.objective == "minmax",
            per_length=per_length,
        )

    def __repr__(self) -> str:
        return f"<Scenario {self._summary()}>"

    def _summary(self) -> str:
        sizes = f"{counted(self.num_tasks, 'task')}, {counted(self.num_robots, 'robot')}"
        title = f"{self.name}: " if self.name else ""
        return f"{title}{sizes}, {self.objective}, {'closed' if self.closed else 'open'} routes"

    def _repr_html_(self) -> str:
        rows = [
            (label, f"({number(x)}, {number(y)})", number(speed, self.speed_unit))
            for label, (x, y), speed in zip(self.robot_labels, self.robots, self.speeds, strict=True)
        ]
        return html_table(". ".join([self._summary(), *self.notes]), ["Robot", "Start", "Speed"], rows)
