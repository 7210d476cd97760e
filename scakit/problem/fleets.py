"""The paper's robots: their types, and where they start."""

from collections.abc import Sequence

import numpy as np

from scakit.errors import InputError, one_of, whole_number
from scakit.problem.limits import MAX_ROBOTS

TYPE_SPEEDS = (20.0, 10.0, 1.0)  # m/s

# The paper's Table 3: the robot type vector for each size of fleet.
TABLE_3 = {
    2: (2, 0, 0),
    3: (2, 1, 0),
    4: (2, 1, 1),
    5: (2, 2, 1),
    6: (2, 2, 2),
    7: (3, 2, 2),
    8: (3, 3, 2),
    9: (3, 3, 3),
    10: (4, 3, 3),
}


def fleet_speeds(fleet: Sequence[int] | str, num_robots: int | None) -> np.ndarray:
    """Speeds for a robot type vector (how many go at 20, 10 and 1 m/s), or for "table3"."""
    if isinstance(fleet, str):
        one_of("fleet", fleet, ["table3"])
        fleet = TABLE_3[
            whole_number("num_robots for Table 3", 5 if num_robots is None else num_robots, 2, 10)
        ]
    if np.ndim(fleet) != 1 or len(fleet) != len(TYPE_SPEEDS):
        raise InputError("fleet must be three counts, of robots at 20, 10 and 1 m/s, or 'table3'.")
    return np.repeat(TYPE_SPEEDS, [whole_number("A count in fleet", n, 0, MAX_ROBOTS) for n in fleet])


def start_positions(starts: str, num_robots: int, rng: np.random.Generator) -> np.ndarray:
    """Starts in the unit square: evenly along an edge, at random, or on a circle half as wide as it."""
    one_of("starts", starts, ["edge", "random", "circle"])
    if starts == "random":
        return rng.random((num_robots, 2))
    if starts == "edge":
        return np.column_stack([(np.arange(num_robots) + 0.5) / num_robots, np.zeros(num_robots)])
    angles = 2 * np.pi * np.arange(num_robots) / num_robots
    return 0.5 + 0.25 * np.column_stack([np.sin(angles), np.cos(angles)])
