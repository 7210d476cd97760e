"""Checks on the arrays that make up a scenario or a plan. Each returns a clean copy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.problem.display import counted
from scakit.problem.limits import MAX_MAGNITUDE, MAX_MATRIX_POINTS, MAX_TABLE_ENTRIES


def numbers(what: str, values: Any) -> np.ndarray:
    """Any array of real numbers."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        masked = hasattr(values, "filled")  # NumPy would otherwise read the values under the mask
        return np.array(values.astype(float).filled(np.nan) if masked else values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, in rows of equal length, not {brief(values)}.") from None


def positions(noun: str, values: Any, most: int, on_globe: bool) -> np.ndarray:
    """One finite (x, y) a row; on the globe, (longitude, latitude) in degrees."""
    array = numbers(f"The positions of the {noun}s", values)
    if array.shape in ((0,), (0, 2)):
        return np.empty((0, 2))
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"Give one (x, y) position for each {noun}, not an array of shape {array.shape}.")
    if len(array) > most:
        raise InputError(f"{len(array):,} {noun}s are more than the limit of {most:,}.")
    bounds = (360, 90) if on_globe else MAX_MAGNITUDE
    sound = (np.abs(array) <= bounds).all(axis=1)
    if not sound.all():
        row = sound.argmin()
        x, y = array[row]
        need = f"finite coordinates, at most {MAX_MAGNITUDE:g} in size"
        if on_globe:
            need = "(longitude, latitude) in degrees"
            need += "; the two look swapped" if abs(x) <= 90 < abs(y) <= 360 else ""
        raise InputError(f"{noun.capitalize()} {row} is at ({x:g}, {y:g}), but needs {need}.")
    return array


def speeds(values: Any, num_robots: int) -> np.ndarray:
    """A speed above zero for each robot. One number serves for all."""
    array = numbers("Speeds", 1.0 if values is None else values)
    if array.ndim == 0:
        array = np.full(num_robots, array)
    if array.shape != (num_robots,):
        raise InputError(f"Got {counted(array.size, 'speed')} for {counted(num_robots, 'robot')}.")
    sound = (array >= 1 / MAX_MAGNITUDE) & (array <= MAX_MAGNITUDE)
    if not sound.all():
        robot = sound.argmin()
        raise InputError(f"Robot {robot} has speed {array[robot]:g}; a speed must be finite and above zero.")
    return array


def heights(values: Any, count: int) -> np.ndarray | None:
    """A height or NaN for each place. None if there is no height at all."""
    array = numbers("heights", values)
    if array.shape != (count,) or np.isinf(array).any():
        raise InputError(f"heights must be {count:,} finite numbers or NaN: the tasks', then the robots'.")
    return None if np.isnan(array).all() else np.where(np.isnan(array), np.nan, array)


def names(noun: str, values: Any, count: int) -> tuple[str, ...] | None:
    """A name for each, or None."""
    if values is None:
        return None
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != count:
        raise InputError(f"{noun}_names must list one name for each of {counted(count, noun)}.")
    return tuple(str(name) for name in values)


def matrix(values: Any, labels: Sequence[str], num_robots: int = 1, num_ends: int = 0) -> np.ndarray:
    """A square table of distances from row to column, or one for each robot. The last labels may be ends.

    The diagonal is never driven, and becomes zero.
    """
    size = len(labels) - num_ends
    if size > MAX_MATRIX_POINTS:
        raise InputError(f"A matrix of {size:,} points is more than the limit of {MAX_MATRIX_POINTS:,}.")
    array = numbers("The matrix", values)
    if array.shape[-2:] not in ((size, size), (len(labels),) * 2) or array.shape[:-2] not in (
        (),
        (num_robots,),
    ):
        raise InputError(
            f"The matrix has shape {array.shape}, but needs {len(labels)} rows and columns: "
            "tasks, then robots"
            + (", then their ends." if num_ends else ".")
            + (
                f" Give one matrix, or one for each of {counted(num_robots, 'robot')}."
                if array.ndim > 2
                else ""
            )
        )
    if array.size > MAX_TABLE_ENTRIES:
        raise InputError(f"The matrices hold {array.size:,} entries; the limit is {MAX_TABLE_ENTRIES:,}.")
    every = np.arange(array.shape[-1])
    array[..., every, every] = 0.0
    array += 0.0  # turns -0.0, whose bits would rank below every length, into 0.0
    bad = ~((array >= 0) & (array <= MAX_MAGNITUDE))
    if bad.any():
        *_, a, b = place = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"The matrix entry from {labels[int(a)]!r} to {labels[int(b)]!r} is {array[place]:g}; "
            "it must be finite and not negative."
        )
    return array


def indices(what: str, values: Any, count: int) -> np.ndarray:
    """A flat list of whole numbers from 0 to count - 1."""
    array = numbers(what, values)
    if array.ndim != 1:
        raise InputError(f"{what} must be a flat list of numbers, not {brief(values)}.")
    sound = (array >= 0) & (array < count) & (array == np.floor(array))
    if not sound.all():
        place = sound.argmin()
        raise InputError(
            f"{what} must be whole numbers from 0 to {count - 1}, but entry {place} is {array[place]:g}."
        )
    return array.astype(np.int64)
