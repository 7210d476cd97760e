"""A scenario as a mission changes it: more tasks, one more robot, or robots that have moved."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, positive, whole_number
from scakit.problem import checks
from scakit.problem.limits import MAX_MATRIX_POINTS, MAX_TASKS
from scakit.problem.scenario import Scenario


def with_tasks(
    scenario: Scenario,
    positions: ArrayLike | None,
    count: int,
    names: Sequence[str] | None,
    matrix: ArrayLike | None,
    rng: np.random.Generator,
) -> Scenario:
    """Add tasks at `positions`, or else `count` of them at random."""
    n = scenario.num_tasks
    whole_number("The number of tasks", n + count, 0, MAX_TASKS)
    new, matrix = _insert("task", scenario, n, positions, count, matrix, rng)
    labels = _names("task", scenario.task_names, n, names, len(new))
    return scenario.replace(tasks=np.concatenate([scenario.tasks, new]), task_names=labels, matrix=matrix)


def with_robot(
    scenario: Scenario,
    position: Any,
    speed: float | None,
    name: str | None,
    matrix: ArrayLike | None,
    rng: np.random.Generator,
) -> Scenario:
    """Add a robot at `position`, or else at random."""
    positions = None if position is None else [position]
    new, matrix = _insert("robot", scenario, len(scenario.points), positions, 1, matrix, rng)
    return scenario.replace(
        robots=np.concatenate([scenario.robots, new]),
        speeds=[*scenario.speeds, scenario.speeds.max() if speed is None else positive("speed", speed)],
        robot_names=_names("robot", scenario.robot_names, scenario.num_robots, [name] if name else None, 1),
        matrix=matrix,
    )


def with_robots_at(scenario: Scenario, tasks: dict[int, int]) -> Scenario:
    """Move each of some robots to a task."""
    n, points = scenario.num_tasks, np.arange(len(scenario.points))
    for robot, task in tasks.items():
        points[n + robot] = task
    matrix = None if scenario.matrix is None else scenario.matrix[np.ix_(points, points)]
    return scenario.replace(
        robots=np.concatenate([scenario.tasks, scenario.robots])[points[n:]], matrix=matrix
    )


def _insert(
    noun: str, scenario: Scenario, at: int, positions: Any, count: int, matrix: Any, rng: np.random.Generator
) -> tuple[np.ndarray, Any]:
    """The positions of new points, and the matrix with them in place before point `at`."""
    if (matrix is not None) != (scenario.matrix is not None and positions is not None):
        raise InputError(
            "Where distances come from a matrix, and only there, give new positions together with matrix=, "
            "enlarged to cover all the tasks and then all the robots."
        )
    if positions is not None:
        return checks.positions(f"new {noun}", positions, MAX_TASKS, scenario.on_globe), matrix
    known = np.concatenate([scenario.tasks, scenario.robots])
    if scenario.matrix is not None:
        whole_number("The number of points in a matrix", len(known) + count, 0, MAX_MATRIX_POINTS)
        twins = rng.integers(scenario.num_tasks or len(known), size=count)
        points = np.insert(np.arange(len(known)), at, twins)
        return known[twins], scenario.matrix[np.ix_(points, points)]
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
