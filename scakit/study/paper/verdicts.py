"""How a claim is judged: by where the 95% intervals of our figures lie."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from scakit.problem.display import with_minus
from scakit.study.metrics import Estimate, jointly
from scakit.study.paper.evidence import by_column

HOLDS, FAILS, UNDECIDED, UNTESTED = "holds", "does not hold", "undecided", "not tested"


class Finding(NamedTuple):
    """A verdict, and the figure that it rests on."""

    verdict: str
    figure: str


def within(
    estimates: Iterable[Estimate] | pd.DataFrame, low: float = -math.inf, high: float = math.inf
) -> str:
    """Whether every true mean lies strictly between two limits.

    It holds if every interval is inside them, and fails if some interval is wholly outside. Given a table
    with a row for each replicate, any of its columns could fail by luck. So a failure must stand when the
    intervals are widened to hold all at once.
    """
    if isinstance(estimates, pd.DataFrame):
        if within(by_column(estimates, jointly(estimates.shape[1])), low, high) == FAILS:
            return FAILS
        return HOLDS if within(by_column(estimates), low, high) == HOLDS else UNDECIDED
    return together(_judged(estimate, low, high) for estimate in estimates)


def _judged(estimate: Estimate, low: float, high: float) -> str:
    if low < estimate.low and estimate.high < high:
        return HOLDS
    if estimate.high <= low or estimate.low >= high:
        return FAILS
    return UNDECIDED


def together(verdicts: Iterable[str]) -> str:
    """The verdict on a claim that needs all of its parts."""
    found = set(verdicts)
    return next((verdict for verdict in (FAILS, UNDECIDED, HOLDS) if verdict in found), UNTESTED)


def span(values: Iterable[Estimate | float], spec: str) -> str:
    """The least and the greatest of some means. A single estimate comes with its interval."""
    given = list(values)
    if len(given) == 1:
        return with_minus(format(given[0], spec))
    means = [value.mean if isinstance(value, Estimate) else value for value in given]
    spec = re.sub(r"^\+?", r"\g<0>z", spec)  # no −0.0
    ends = dict.fromkeys(with_minus(format(end, spec)) for end in (min(means), max(means)))
    return " to ".join(ends)


def judged(
    estimates: Iterable[Estimate] | pd.DataFrame,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    spec: str,
    unit: str = "",
) -> Finding:
    """`within`, with the `span` of the estimates as its figure."""
    given = estimates if isinstance(estimates, pd.DataFrame) else list(estimates)
    shown = by_column(given) if isinstance(given, pd.DataFrame) else given
    return Finding(within(given, low, high), f"{span(shown, spec)}{unit}")
