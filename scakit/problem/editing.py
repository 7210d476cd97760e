"""Changes that a user makes by hand on a map."""

import numpy as np

from scakit.problem.scenario import Scenario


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
