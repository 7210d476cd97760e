"""The problem: tasks to visit, robots to visit them, and what to minimise."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, flag, one_of, positive, whole_number
from scakit.problem import checks
from scakit.problem.data import ScenarioData, matrix_rows
from scakit.problem.display import counted, html_table, number
from scakit.problem.distances import METRICS, ON_THE_GLOBE
from scakit.problem.fence import Fence, as_fence, as_rally_points
from scakit.problem.fleets import fleet_speeds, start_positions
from scakit.problem.frozen import digest
from scakit.problem.heights import checked_reference
from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS
from scakit.problem.rules import fields, ground
from scakit.problem.terrain import Terrain
from scakit.problem.villages import CLUMP_WIDTH, village_positions

OBJECTIVES = ("minsum", "minmax")
# The fields that change no cost.
LABELS = (
    "task_names", "robot_names", "name", "unit", "speed_unit", "notes",
    "heights", "height_reference", "crs", "fence", "rally_points",
)  # fmt: skip


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario(ScenarioData):
    """Tasks and robots on a map. A robot's cost is the time at which it is done, and 0 if it is idle.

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
        It may be a list with one matrix for each robot.
    ends
        For each robot an (x, y) at which it ends, or None to leave that to `closed`. A matrix needs a further
        row and column for each end, unless every end lies at a task or a start.
    service_times
        Time spent at each task, in the unit of cost. It may be a table [robot][task].
    allowed
        A table [robot][task] of whether the robot may do the task.
    max_cost, max_tasks
        The most that a robot's cost, and its number of tasks, may be: one value, or one (or None) for each.
    before
        Pairs (a, b) of tasks: b does not begin until a is finished, whoever does them. An early robot waits.
    terrain
        From `load_terrain`, or a networkx graph, or a list with one (or None) for each robot. Distances are
        then shortest paths.
    task_names, robot_names, name
        Text to show.
    unit, speed_unit
        Such as "km" and "km/h". A terrain that has a unit is converted to `unit`. Nothing else is.
    notes
        Remarks on how the scenario was read, such as constraints that were left out.
    heights, height_reference
        Kept for exports only: metres for each task and then each start (NaN for none), and whether they are
        above the "sea", the "start" or the "ground". Give one word for each height, or one for all. With the
        one word "start", the starts' own heights are above the sea.
    crs
        Kept for exports only: the system of the coordinates, such as "EPSG:32633".
    fence, rally_points
        Kept for missions only, as `load` finds them in a .plan file. Routes do not avoid the fence.

    Examples
    --------
    >>> Scenario([(0, 3), (4, 3)], [(0, 0)], service_times=[5, 1], before=[(1, 0)])
    <Scenario 2 tasks, 1 robot, minsum, open routes, with before, service_times>
    """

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
        ends: Any = None,
        service_times: ArrayLike | None = None,
        allowed: ArrayLike | None = None,
        max_cost: Any = None,
        max_tasks: Any = None,
        before: Any = None,
        terrain: Any = None,
        heights: ArrayLike | None = None,
        height_reference: str | Sequence[str] = "",
        crs: str = "",
        fence: Any = None,
        rally_points: Any = None,
    ) -> None:
        one_of("metric", metric, METRICS)
        if metric == "matrix" and matrix is None:
            raise InputError("The metric 'matrix' needs a matrix.")
        num_robots = len(checks.positions("robot", robots, MAX_ROBOTS, False)) if terrain is not None else 0
        self._set("terrain", ground.terrain(terrain, num_robots, metric in ON_THE_GLOBE))
        if self.terrain is not None:
            metric = ground.metric_on(self.terrain, metric, matrix)
            terrain, unit = ground.in_one_unit(self.terrain, str(unit), metric in ON_THE_GLOBE)
            self._set("terrain", terrain)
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
        self._set("ends", fields.ends(ends, self.robot_labels, self.on_globe))
        self._set("max_cost", fields.max_cost(max_cost, self.robot_labels))
        self._set("max_tasks", fields.max_tasks(max_tasks, self.robot_labels))
        if service_times is not None:
            self._set(
                "service_times", fields.service_times(service_times, self.task_labels, self.robot_labels)
            )
        if allowed is not None:
            self._set("allowed", fields.allowed(allowed, self.task_labels, self.robot_labels))
        if before is not None:
            self._set("before", fields.before(before, self.task_labels))
        if matrix is not None:
            end_labels = tuple(f"end of {self.robot_labels[robot]}" for robot in self._with_ends)
            labels = self.task_labels + self.robot_labels + end_labels
            matrix = checks.matrix(matrix, labels, self.num_robots, len(end_labels))
        self._set("matrix", matrix)
        self._set("name", str(name))
        self._set("unit", str(unit) or ("m" if metric == "great_circle" and matrix is None else ""))
        self._set("speed_unit", str(speed_unit))
        self._set("notes", (notes,) if isinstance(notes, str) else tuple(map(str, notes)))
        if heights is not None:
            self._set("heights", checks.heights(heights, self.num_tasks + self.num_robots))
        self._set("height_reference", checked_reference(height_reference, self.heights, self.num_tasks))
        self._set("crs", str(crs or ""))
        self._set("fence", as_fence(fence))
        self._set("rally_points", as_rally_points(rally_points))
        parent = vars(self).pop("_parent", None)
        if self.terrain is not None:
            ground.check_terrain(self, parent)
        if self.ends and matrix is not None:
            matrix_rows(self)  # refuses ends that the matrix does not cover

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
        clumps: int | Sequence[float] | None = None,
        clump_width: float = CLUMP_WIDTH,
    ) -> "Scenario":
        """One of the paper's scenarios: tasks spread uniformly over a square, `size` metres wide.

        `starts` is "edge", "random" or "circle". In place of `speeds`, `fleet` takes a robot type vector,
        such as (2, 2, 1), or "table3". There are as many robots as speeds, or else five.

        With `clumps` the tasks lie in villages: so many of one size, or one for each of a list of relative
        sizes. Their centres are uniform, and tasks are normal round them with σ = `clump_width` × `size`.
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
        num_tasks = whole_number("num_tasks", num_tasks, 0, MAX_TASKS)
        if clumps is None:
            tasks = size * rng.random((num_tasks, 2))
        else:
            tasks = size * village_positions(num_tasks, clumps, clump_width, rng)
        robots = size * start_positions(starts, whole_number("num_robots", num_robots, 1, MAX_ROBOTS), rng)
        speed_unit = "" if speeds is None else "m/s"
        return cls(tasks, robots, speeds, objective, closed, unit="m", speed_unit=speed_unit)

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some arguments changed. Heights are dropped if the number of places changes."""
        for name in changes:
            one_of("scenario field", name, self.__dataclass_fields__)
        copy = object.__new__(type(self))
        vars(copy)["_parent"] = self  # so that its warnings are not repeated
        kept: dict[str, Any] = self.__getstate__() | {"before": self.before or None, "heights": None}
        Scenario.__init__(copy, **kept | changes)
        same_size = (copy.num_tasks, copy.num_robots) == (self.num_tasks, self.num_robots)
        if same_size and "heights" not in changes:
            reference = changes.get("height_reference", self.height_reference)
            copy._set("heights", self.heights)
            copy._set("height_reference", checked_reference(reference, self.heights, self.num_tasks))
        return copy

    def subset(self, tasks: ArrayLike, robots: ArrayLike) -> "Scenario":
        """The scenario of only these tasks and robots, numbered in the order given.

        Of `before` it keeps the pairs whose tasks are both in it.
        """
        t, r = (
            checks.indices("tasks", tasks, self.num_tasks),
            checks.indices("robots", robots, self.num_robots),
        )
        own_ends = self.end_points[r][np.isin(r, self._with_ends)] if self.ends else r[:0]
        index = {task: i for i, task in enumerate(t.tolist())} if self.before else {}
        times = self.service_times
        if times is not None:
            times = times[t] if times.ndim == 1 else times[np.ix_(r, t)]

        def of(values: Any, chosen: np.ndarray) -> Any:
            return [values[i] for i in chosen] if isinstance(values, tuple) else values

        return self.replace(
            tasks=self.tasks[t],
            robots=self.robots[r],
            speeds=self.speeds[r],
            matrix=self.matrix_over(np.concatenate([t, self.num_tasks + r, own_ends]), r),
            **self.heights_at(np.append(t, self.num_tasks + r)),
            task_names=of(self.task_names, t),
            service_times=times,
            allowed=None if self.allowed is None else self.allowed[np.ix_(r, t)],
            before=[(index[a], index[b]) for a, b in self.before if a in index and b in index] or None,
            **{
                key: of(getattr(self, key), r)
                for key in ("robot_names", "ends", "max_cost", "max_tasks", "terrain")
            },
        )

    def matrix_over(self, points: np.ndarray, robots: np.ndarray) -> np.ndarray | None:
        """`matrix` for these points and, if each has its own, these robots."""
        if self.matrix is None:
            return None
        rows = matrix_rows(self)[points]
        return self.matrix[np.ix_(rows, rows) if self.matrix.ndim == 2 else np.ix_(robots, rows, rows)]

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this scenario, as arrays and JSON values. Rules not given are left out."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            return value.to_dict() if isinstance(value, Terrain | Fence) else value

        given = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {
            field.name: plain(value)
            for field, value in given
            if field.default is dataclasses.MISSING or isinstance(value, np.ndarray) or value
        }

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that bears on a plan's cost, the same in every process."""
        return digest(
            tuple((name, getattr(self, name)) for name in self.to_dict() if name not in LABELS)
        ).hex()

    def __repr__(self) -> str:
        return f"<Scenario {self._summary()}>"

    def _summary(self) -> str:
        sizes = f"{counted(self.num_tasks, 'task')}, {counted(self.num_robots, 'robot')}"
        title = f"{self.name}: " if self.name else ""
        rules = f", with {', '.join(sorted(self.rules))}" if self.rules else ""
        return f"{title}{sizes}, {self.objective}, {'closed' if self.closed else 'open'} routes{rules}"

    def _repr_html_(self) -> str:
        rows = [
            (label, f"({number(x)}, {number(y)})", number(speed, self.speed_unit))
            for label, (x, y), speed in zip(self.robot_labels, self.robots, self.speeds, strict=True)
        ]
        return html_table(". ".join([self._summary(), *self.notes]), ["Robot", "Start", "Speed"], rows)
