"""A scenario as a mission or a user changes it: more tasks, one more robot, or points that have moved."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, positive, whole_number
from scakit.problem import checks
from scakit.problem.limits import MAX_MATRIX_POINTS, MAX_TASKS
from scakit.problem.rules import fields
from scakit.problem.scenario import Scenario

AS_THE_FASTEST: Any = object()  # since None is a choice of terrain too


def with_tasks(
    scenario: Scenario,
    positions: ArrayLike | None,
    count: int,
    names: Sequence[str] | None,
    matrix: ArrayLike | None,
    rng: np.random.Generator,
    *,
    service_times: ArrayLike | None = None,
    allowed: ArrayLike | None = None,
) -> Scenario:
    """Add tasks at `positions`, or else `count` of them at random. By default any robot does them at once."""
    n, robots = scenario.num_tasks, scenario.robot_labels
    whole_number("The number of tasks", n + count, 0, MAX_TASKS)
    new, matrix = _insert("task", scenario, n, positions, count, matrix, rng)
    labels = [f"new task {i}" for i in range(len(new))]
    return scenario.replace(
        tasks=np.concatenate([scenario.tasks, new]),
        task_names=_names("task", scenario.task_names, n, names, len(new)),
        matrix=matrix,
        **scenario.heights_at(np.insert(np.arange(n + len(robots)), [n] * len(new), -1)),
        service_times=_widened(
            scenario.service_times, n, fields.service_times(service_times, labels, robots), len(new), 0.0
        ),
        allowed=_widened(scenario.allowed, n, fields.allowed(allowed, labels, robots), len(new), True),
    )


def with_point_at(scenario: Scenario, point: int, position: np.ndarray) -> Scenario:
    """Move a task, or the start of robot `point - num_tasks`."""
    points = np.concatenate([scenario.tasks, scenario.robots])
    points[point] = position
    return scenario.replace(tasks=points[: scenario.num_tasks], robots=points[scenario.num_tasks :])


def with_nearest_owner(scenario: Scenario, owners: np.ndarray) -> np.ndarray:
    """Owners for all tasks, from those of all but the last: it goes with the nearest task or start."""
    task, holders = len(owners), np.append(owners, np.arange(scenario.num_robots))
    others = np.delete(np.arange(len(holders) + 1), task)
    return np.append(owners, holders[scenario.distances(others, task).argmin()])


def _widened(old: Any, num_old: int, new: Any, num_new: int, default: float) -> np.ndarray | None:
    """The old tasks' columns and then the new ones'. Either may be missing, or be one row for all robots."""
    if old is None and new is None:
        return None
    rows = max(np.shape(old)[:-1], np.shape(new)[:-1])
    parts = (old, num_old), (new, num_new)
    return np.hstack(
        [np.broadcast_to(default if part is None else part, (*rows, size)) for part, size in parts]
    )


def with_robot(
    scenario: Scenario,
    position: Any,
    speed: float | None,
    name: str | None,
    matrix: ArrayLike | None,
    rng: np.random.Generator,
    *,
    end: Any = None,
    service_times: ArrayLike | None = None,
    allowed: ArrayLike | None = None,
    max_cost: float | None = None,
    max_tasks: int | None = None,
    terrain: Any = AS_THE_FASTEST,
) -> Scenario:
    """Add a robot at `position`, or else at random.

    By default it travels and works as the fastest robot does, may do every task, and has no end or limit.
    """
    n, k, fastest = scenario.num_tasks, scenario.num_robots, int(scenario.speeds.argmax())
    new, matrix = _insert("robot", scenario, n + k, None if position is None else [position], 1, matrix, rng)
    if position is None and np.ndim(matrix) == 3:
        matrix = matrix[[*range(k), fastest]]
    times, tasks = scenario.service_times, scenario.task_labels
    if service_times is not None or np.ndim(times) == 2:  # type: ignore[arg-type]
        own = fields.service_times(service_times, tasks, ["new"])
        times = np.vstack([scenario.work_times, scenario.work_times[fastest] if own is None else own])
    if allowed is not None or scenario.allowed is not None:
        own = np.ones(n) if allowed is None else fields.allowed([allowed], tasks, ["new"])
        allowed = np.vstack([np.ones((k, n)) if scenario.allowed is None else scenario.allowed, own])  # type: ignore[list-item]
    return scenario.replace(
        robots=np.concatenate([scenario.robots, new]),
        speeds=[*scenario.speeds, scenario.speeds[fastest] if speed is None else positive("speed", speed)],
        robot_names=_names("robot", scenario.robot_names, k, [name] if name else None, 1),
        matrix=matrix,
        **scenario.heights_at([*range(n + k), -1]),
        service_times=times,
        allowed=allowed,
        ends=[*(scenario.ends or [None] * k), end],
        max_cost=[*(scenario.max_cost or [None] * k), max_cost],
        max_tasks=[*(scenario.max_tasks or [None] * k), max_tasks],
        terrain=[*scenario.terrains, scenario.terrains[fastest] if terrain is AS_THE_FASTEST else terrain],
    )


def with_robots_at(scenario: Scenario, tasks: dict[int, int]) -> Scenario:
    """Move each of some robots to a task."""
    starts, points = scenario.num_tasks + np.arange(scenario.num_robots), np.arange(len(scenario.places))
    points[starts[list(tasks)]] = list(tasks.values())
    matrix = scenario.matrix_over(points, np.arange(len(starts)))
    heights = scenario.heights_at(points[: scenario.num_tasks + scenario.num_robots])
    return scenario.replace(robots=scenario.places[points[starts]], matrix=matrix, **heights)


def _insert(
    noun: str, scenario: Scenario, at: int, positions: Any, count: int, matrix: Any, rng: np.random.Generator
) -> tuple[np.ndarray, Any]:
    """The positions of new points, and the matrix with them in place before point `at`."""
    needs_matrix = scenario.matrix is not None and positions is not None
    if needs_matrix and matrix is None:
        raise InputError(
            "This scenario's distances come from a matrix, so new positions need matrix= too, "
            "enlarged to cover all the tasks and then all the robots."
        )
    if matrix is not None and not needs_matrix:
        raise InputError(
            "matrix= is only for new positions in a scenario whose distances come from a matrix."
        )
    if positions is not None:
        return checks.positions(f"new {noun}", positions, MAX_TASKS, scenario.on_globe), matrix
    known = scenario.places.copy()
    if scenario.matrix is not None:
        whole_number("The number of points in a matrix", len(known) + count, 0, MAX_MATRIX_POINTS)
        twins = rng.integers(scenario.num_tasks or len(known), size=count)
        points = np.insert(np.arange(len(known)), at, twins)
        return known[twins], scenario.matrix_over(points, np.arange(scenario.num_robots))
    if terrain := next(filter(None, scenario.terrains), None):
        start = scenario.robots[scenario.terrains.index(terrain)]
        return terrain.nodes[rng.choice(terrain.region(terrain.snap([start])[0][0]), count)], None
    if scenario.on_globe:  # measure longitude from the first point, so that the box can span the antimeridian
        known[:, 0] = (known[:, 0] - known[0, 0] + 180) % 360 - 180 + known[0, 0]
    new = rng.uniform(known.min(axis=0), known.max(axis=0), (count, 2))
    if scenario.on_globe:
        new[:, 0] = (new[:, 0] + 180) % 360 - 180
    return new, None


def _names(
    noun: str, old: Sequence[str] | None, num_old: int, new: Sequence[str] | None, num_new: int
) -> list[str] | None:
    if old is None and new is None:
        return None
    plain = [f"{noun} {i}" for i in range(num_old + num_new)]
    return [*(old or plain[:num_old]), *(checks.names(noun, new, num_new) or plain[num_old:])]
