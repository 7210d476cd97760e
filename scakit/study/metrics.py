"""The paper's mean cost improvement (Eq. 12), means with intervals, and paired differences."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from scakit.errors import InputError, brief, one_of, unknown
from scakit.problem.display import with_minus
from scakit.problem.prim import TOLERANCE

CONFIDENCE = 0.95
EFFORT = ("steps", "cycles", "bids", "messages", "acceptance_rate", "mean_component_size", "seconds")


class Estimate(NamedTuple):
    """A mean and its 95% interval. A format applies to all three: f"{estimate:.1%}"."""

    mean: float
    low: float  # NaN after a single value
    high: float

    def __format__(self, spec: str) -> str:
        mean, low, high = (with_minus(format(value, spec or ".4g")) for value in self)
        return mean if math.isnan(self.low) else f"{mean} [{low}, {high}]"

    def __str__(self) -> str:
        return format(self)

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval lies above or below zero, and otherwise 0."""
        return int(self.low > 0) - int(self.high < 0)


class MCI(NamedTuple):
    """The mean cost improvement over some scenarios, as shares of the best greedy cost."""

    geometric: float  # Eq. 12, which a single unimproved scenario makes 0
    num_unimproved: int
    num_scenarios: int
    arithmetic: Estimate

    def __str__(self) -> str:
        unimproved = f"{self.num_unimproved:,} of {self.num_scenarios:,} unimproved"
        return f"MCI {self.geometric:.1%} ({unimproved}); arithmetic mean {self.arithmetic:.1%}"


def mean_interval(values: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of independent values, with Student's t interval."""
    sample = _sample(values)
    mean, count = float(sample.mean()), len(sample)
    if count == 1:
        return Estimate(mean, math.nan, math.nan)
    half = float(stdtrit(count - 1, (1 + confidence) / 2) * sample.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, mean - half, mean + half)


def skew_aware_interval(values: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """As `mean_interval`, but stretched towards the long tail of skewed values.

    On that side Student's interval is too short, since a sample often lacks the rare values that pull the
    mean. Hall's (1992) cubic transformation of t corrects this to first order.
    """
    sample = _sample(values)
    plain, count = mean_interval(sample, confidence), len(sample)
    if count == 1 or plain.low == plain.high:
        return plain
    spread = float(sample.std(ddof=1))
    skew = float(np.mean(((sample - plain.mean) / spread) ** 3))

    def corrected(end: float) -> float:
        # Solve u + skew u² / 3 + skew² u³ / 27 = target, in a form that also holds for no skew.
        target = (plain.mean - end) / spread - skew / (6 * count)
        root = math.cbrt(1 + skew * target)
        return plain.mean - spread * 3 * target / (root**2 + root + 1)

    return Estimate(plain.mean, min(plain.low, corrected(plain.low)), max(plain.high, corrected(plain.high)))


def paired_difference(values: ArrayLike, others: ArrayLike) -> Estimate:
    """The mean of `values - others`, where the two were measured on the same scenarios in the same order."""
    return mean_interval(np.subtract(*_pair(values, others)))


def improvements(costs: ArrayLike, greedy_costs: ArrayLike) -> np.ndarray:
    """The share of each greedy cost that was saved. Rounding is no saving, and nothing is saved of 0."""
    ours, theirs = _pair(costs, greedy_costs)
    saved = np.divide(theirs - ours, np.abs(theirs), out=np.zeros_like(ours), where=theirs != 0)
    return np.where(np.abs(saved) > TOLERANCE, saved, 0.0)


def mci(costs: ArrayLike, greedy_costs: ArrayLike) -> MCI:
    """Eq. 12 for one cost and one best greedy cost per scenario. A higher cost counts as unimproved."""
    saved = improvements(costs, greedy_costs)
    unimproved = int((saved <= 0).sum())
    geometric = 0.0 if unimproved else float(np.exp(np.log(saved).mean()))
    return MCI(geometric, unimproved, len(saved), mean_interval(saved))


def estimate(runs: pd.DataFrame, column: str, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of a column over some rows of a study's table.

    Runs of one replicate share their random tasks, so they are averaged first and count as one value.
    """
    one_of("column", column, runs.columns)
    return mean_interval(runs.groupby(replicate_keys(runs))[column].mean().dropna(), confidence)


def replicate_keys(runs: pd.DataFrame) -> list[str]:
    """The columns that name a replicate, also in a table that joins studies with different seeds."""
    one_of("column", "replicate", runs.columns)
    return ["replicate", "scenario_seed"] if "scenario_seed" in runs else ["replicate"]


def jointly(count: int) -> float:
    """The confidence that each of `count` intervals needs for all to hold at once, by Bonferroni's rule."""
    return 1 - (1 - CONFIDENCE) / max(count, 1)


def estimates(
    table: pd.DataFrame, column: str, by: str | Sequence[str] = "method", confidence: float = CONFIDENCE
) -> pd.DataFrame:
    """`mean`, `low` and `high` of a column for each group of rows that has it."""
    one_of("column", column, table.columns)
    measured = table[table[column].notna()]
    return _by_group(measured, by, lambda runs: estimate(runs, column, confidence)._asdict())


def summary(table: pd.DataFrame, by: str | Sequence[str] = "method") -> pd.DataFrame:
    """For each group: MCI, the unimproved runs, the mean improvement with its interval, and mean effort.

    Runs with no greedy cost to improve on, such as those of a changing mission, leave those columns empty.
    """

    def describe(runs: pd.DataFrame) -> dict[str, float]:
        saved = [math.nan] * 5
        if "improvement" in runs and len(judged := runs[runs["improvement"].notna()]):
            found = mci(judged["cost"], judged["greedy_cost"])
            saved = [found.geometric, found.num_unimproved, *estimate(judged, "improvement")]
        names = ("mci", "unimproved", "improvement", "low", "high")
        means = {name: runs[name].mean() for name in ("cost", "efficiency", *EFFORT) if name in runs}
        return {"runs": len(runs), **dict(zip(names, saved, strict=True)), **means}

    return _by_group(table, by, describe)


def differences(table: pd.DataFrame, reference: str, column: str = "improvement") -> pd.DataFrame:
    """Add the column `difference`: each run's value less the `reference` method's on the same scenario."""
    for name in (column, "method"):
        one_of("column", name, table.columns)
    keys = [*(name for name in ("study", "code", "scenario") if name in table), *replicate_keys(table)]
    theirs = table.loc[table["method"] == reference, list(dict.fromkeys([*keys, column]))].drop_duplicates()
    if theirs.empty:
        raise unknown("method", reference, table["method"].unique())
    if theirs.duplicated(keys).any():
        raise InputError(
            f"The table has several different runs of {brief(reference)} with the same {', '.join(keys)}, so "
            "runs cannot be paired. Keep those columns, and name the studies or scenarios differently."
        )
    matched = table[keys].merge(theirs, on=keys, how="left")
    return table.assign(difference=table[column].to_numpy() - matched[column].to_numpy())


def paired(
    table: pd.DataFrame, reference: str, column: str = "improvement", by: str | Sequence[str] = "method"
) -> pd.DataFrame:
    """`mean`, `low` and `high` of each group's paired difference from the `reference` method."""
    return estimates(differences(table, reference, column), "difference", by)


def growth_exponent(sizes: ArrayLike, values: ArrayLike) -> float:
    """The power p for which `values` best follow `sizes`ᵖ."""
    x, y = _pair(sizes, values)
    if min(x.min(), y.min()) <= 0 or x.min() == x.max():
        raise InputError("A growth exponent needs values above zero, at two or more sizes above zero.")
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def _by_group(
    table: pd.DataFrame, by: str | Sequence[str], describe: Callable[[pd.DataFrame], dict[str, float]]
) -> pd.DataFrame:
    names = [one_of("column", name, table.columns) for name in ([by] if isinstance(by, str) else by)]
    groups = table.groupby(names, observed=True, dropna=False)
    rows = [{**dict(zip(names, key, strict=True)), **describe(runs)} for key, runs in groups]
    if not rows:
        raise InputError("The table has no such runs.")
    return pd.DataFrame(rows).set_index(names)


def _sample(values: ArrayLike) -> np.ndarray:
    try:
        sample = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        sample = np.empty(0)
    if sample.ndim != 1 or not len(sample) or not np.isfinite(sample).all():
        raise InputError(f"Give a list of one or more finite numbers, not {brief(values)}.")
    return sample


def _pair(values: ArrayLike, others: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    first, second = _sample(values), _sample(others)
    if len(first) != len(second):
        raise InputError(f"Paired lists must be equally long, but these have {len(first)} and {len(second)}.")
    return first, second
