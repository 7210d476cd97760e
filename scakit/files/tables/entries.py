"""The entries of a user's matrix, once read: missing halves, stand-ins for "no way", and doubtful zeros."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.source import Reading
from scakit.problem.limits import MAX_MAGNITUDE

# The limits of integer types, which routers write where there is no way. A small one may be a real cost.
_SMALL_LIMITS = [2.0**bits - less for bits in (15, 16) for less in (0, 1)]
_LARGE_LIMITS = [2.0**bits - less for bits in (31, 32, 53, 63, 64) for less in (0, 1)]
MAX_DETOUR_WORK = 2 * 10**9  # places with a missing way, times ways: some seconds


def bad_entry(a: str, b: str, problem: object, reading: Reading, where: str) -> InputError:
    return reading.error(f"The entry from {brief(a)} to {brief(b)} {problem}.", where)


def checked(
    values: np.ndarray, labels: Sequence[str], wheres: Sequence[str] | None, reading: Reading
) -> np.ndarray:
    """`values` with a zero diagonal and an empty triangle filled in, if every entry is a cost."""
    np.fill_diagonal(values, 0)
    if len(values) > 2:
        _mirror_triangle(values, reading)
    if not (sound := values >= 0).all():
        a, b = divmod(int(sound.argmin()), len(values))
        problem = "is missing" if np.isnan(values[a, b]) else f"is {values[a, b]:g}, which is negative"
        problem += ". Where there is no direct way, write none"
        raise bad_entry(labels[a], labels[b], problem, reading, wheres[a] if wheres else "")
    if (blocked := _blocked(values)).any():
        _go_round(values, blocked, labels, reading)
    return values


def _mirror_triangle(values: np.ndarray, reading: Reading) -> None:
    lower = np.tri(len(values), k=-1, dtype=bool)
    for half in (lower, lower.T):
        if np.isnan(values[half]).all():
            reading.note("The matrix is a triangle, so each entry counts for both directions")
            values[half] = values.T[half]
        elif not values[half].any() and values.any():
            reading.note(
                "Half of the matrix is zeros, so each leg costs nothing in one direction. "
                "To use the other half for both directions, leave those cells empty"
            )


def _blocked(values: np.ndarray) -> np.ndarray:
    """Entries that stand for "no way": an integer type's limit, or 9999 or 1e9 far above all real ones."""
    blocked = (values > MAX_MAGNITUDE) | np.isin(values, _LARGE_LIMITS)
    while (top := values.max(where=~blocked, initial=0)) >= 999:
        if not _is_stand_in(top, values.max(where=(values < top), initial=0)):
            break
        blocked |= values == top
    return blocked


def _is_stand_in(top: float, runner_up: float) -> bool:
    """The more the largest entry looks made up, the less it needs to stand out from the next."""
    digits = f"{top:.0f}"
    if re.fullmatch("9{6,}", digits):
        return True
    if top in _SMALL_LIMITS or set(digits) == {"9"}:
        ratio = 3.0
    elif re.fullmatch("[1-9]0{4,}", digits):
        ratio = 10.0
    else:
        ratio = 1e5
    return runner_up > 0 and top >= ratio * runner_up


def _go_round(values: np.ndarray, blocked: np.ndarray, labels: Sequence[str], reading: Reading) -> None:
    """Put the shortest way through other places in place of each blocked entry."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    def entry(wanted: np.ndarray) -> str:
        a, b = divmod(int(wanted.argmax()), len(values))
        shown = "none" if np.isinf(values[a, b]) else f"{values[a, b]:.12g}"
        return f"The entry from {brief(labels[a])} to {brief(labels[b])} is {shown}, which means unreachable"

    rows = np.flatnonzero(blocked.any(axis=1))
    if len(rows) * np.count_nonzero(~blocked) > MAX_DETOUR_WORK:
        raise reading.error(
            f"{entry(blocked)}. The matrix is too large to find detours in, so give every cost."
        )
    ways = np.zeros_like(values)
    ways[rows] = dijkstra(csgraph_from_dense(np.where(blocked, np.inf, values), np.inf), indices=rows)
    if np.isinf(ways).any():
        advice = "Remove the place that is cut off, or give a real cost"
        raise reading.error(f"{entry(np.isinf(ways))}, and no other place leads there. {advice}.")
    reading.note(f"{entry(blocked)}. Such legs go by way of other places")
    values[blocked] = ways[blocked]


def check_zeros(values: np.ndarray, labels: Sequence[str], reading: Reading) -> None:
    """Two places with no distance between them should be equally far from every other."""
    slack = 0.1 * values.max()
    is_adjacency = values.max() == 1 and not (values % 1).any()
    zeros = ((a, int(b)) for a, row in enumerate(values) for b in np.flatnonzero(row == 0))
    for a, b in islice(zeros, 20_000):
        if a != b and (is_adjacency or np.abs(values[a] - values[b]).max() > slack):
            pair = f"from {brief(labels[a])} to {brief(labels[b])}"
            advice = "If 0 means that there is no direct way, write 'none' instead"
            return reading.note(f"The leg {pair} costs nothing. {advice}")
