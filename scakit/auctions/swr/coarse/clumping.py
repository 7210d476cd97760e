"""How clumped a map is, and how far apart its villages lie."""

import numpy as np

from scakit.problem import Scenario
from scakit.problem.neighbours import curve_order, spacing

CLUMPED = 1.5  # the clumping from which the coarse level pays


def clumping(scenario: Scenario) -> float:
    """How much wider the spacing would be if the same points lay evenly: from 1 to 20."""
    count = scenario.num_tasks + scenario.num_robots
    even = 0.9 * _median_distance(scenario) / np.sqrt(count)  # as on a square
    return float(np.clip(even / spacing(scenario), 1, 20))


def is_clumped(scenario: Scenario) -> bool:
    return scenario.num_tasks > 1 and clumping(scenario) >= CLUMPED


def village_gap(scenario: Scenario) -> float:
    """The usual distance from one village to the next.

    Visit all tasks along a space-filling curve. Most legs lie inside a village, but the long ones lead from
    one to the next, and a mean that weighs each leg by its length picks those out.
    """
    if scenario.num_tasks < 2:
        return spacing(scenario)
    order = curve_order(scenario.tasks)
    legs = _usable(scenario.distances(order[:-1], order[1:], 0))
    gap = float(np.average(legs, weights=legs)) if len(legs) else 0.0
    return max(spacing(scenario), min(gap, _median_distance(scenario) / 2))  # one far task must not set it


def _median_distance(scenario: Scenario) -> float:
    a, b = np.random.default_rng(0).integers(scenario.num_tasks + scenario.num_robots, size=(2, 500))
    lengths = _usable(scenario.distances(a, b, 0))
    return float(np.median(lengths)) if len(lengths) else 0.0


def _usable(lengths: np.ndarray) -> np.ndarray:
    return lengths[(lengths > 0) & (lengths < np.inf)]
