"""Random maps on which the tasks lie in villages."""

from collections.abc import Sequence

import numpy as np

from scakit.errors import InputError, brief, positive, whole_number
from scakit.problem import checks
from scakit.problem.limits import MAX_TASKS

CLUMP_WIDTH = 0.008  # σ of a village over the map's width: 80 m on the paper's square


def village_positions(
    num_tasks: int, clumps: int | Sequence[float], width: float, rng: np.random.Generator
) -> np.ndarray:
    """Tasks in the unit square, normal round uniform centres. As `width` grows, the map turns uniform."""
    sizes = _relative_sizes(clumps)
    centres = rng.random((len(sizes), 2))
    ends = np.rint(num_tasks * np.cumsum(sizes) / sizes.sum()).astype(int)
    # Shuffled, or the auctions that take tasks in order would be handed one village after another.
    villages = rng.permutation(np.repeat(np.arange(len(sizes)), np.diff(ends, prepend=0)))
    positions = centres[villages] + positive("clump_width", width) * rng.standard_normal((num_tasks, 2))
    return 1 - np.abs(positions % 2 - 1)  # what lies outside the square is mirrored back in


def _relative_sizes(clumps: int | Sequence[float]) -> np.ndarray:
    if not isinstance(clumps, list | tuple | range | np.ndarray):
        return np.ones(whole_number("clumps", clumps, 1, MAX_TASKS))
    sizes = checks.numbers("The sizes in clumps", clumps)
    if sizes.ndim != 1 or not len(sizes) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(f"clumps must be a count or a list of positive sizes, not {brief(clumps)}.")
    return sizes
