"""Which of many methods is best, and which differences are real."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scakit.errors import InputError, one_of, unknown
from scakit.problem.prim import TOLERANCE
from scakit.study.metrics import Estimate, jointly, mean_interval, replicate_keys, skew_aware_interval

ENOUGH_SCENARIOS = 20  # with fewer, skewed costs gave well over 5% of false calls: see docs/studies.md


class Ranking:
    """Methods in order of their means, with paired intervals that allow for their number. `rank` makes one.

    Attributes
    ----------
    order : list
        The methods, from the best mean to the worst.
    best
        The first of them.
    contenders : list
        Those that no other method beats, in that order. Any of them may be the best.
    means : pandas.Series
    """

    def __init__(self, values: pd.DataFrame, highest: bool) -> None:
        self._values = {name: runs.to_numpy() for name, runs in values.items()}
        self._better = 1 if highest else -1  # the sign of a difference that is a lead
        # The best is picked after the fact, so any pair may be the one that is quoted.
        self._confidence = jointly(math.comb(values.shape[1], 2))
        self.means = values.mean().sort_values(ascending=not highest, kind="stable")
        self.order: list[Any] = list(self.means.index)
        self.best = self.order[0]
        self.contenders = [
            name
            for place, name in enumerate(self.order)
            if not any(self.beats(other, name) for other in self.order[:place])
        ]

    def mean(self, method: Hashable) -> Estimate:
        """One method's mean, with an ordinary 95% interval. To compare methods, use `difference`."""
        return mean_interval(self._of(method))

    def _of(self, method: Hashable) -> np.ndarray:
        if method not in self._values:
            raise unknown("method", method, map(str, self._values))
        return self._values[method]

    def difference(self, method: Hashable, other: Hashable) -> Estimate:
        """The mean of one method's values less the other's, with its simultaneous interval."""
        ours, theirs = self._of(method), self._of(other)
        real = np.abs(ours - theirs) > TOLERANCE * np.abs(theirs)  # rounding is no difference
        return skew_aware_interval(np.where(real, ours - theirs, 0.0), self._confidence)

    def beats(self, method: Hashable, other: Hashable) -> bool:
        """Whether the whole interval of their difference favours `method`."""
        return self.difference(method, other).sign == self._better

    def against(self, reference: Hashable | None = None) -> pd.DataFrame:
        """`mean`, `low` and `high` of each method's difference from one of them, by default the best."""
        reference = self.best if reference is None else reference
        return pd.DataFrame([self.difference(name, reference) for name in self.order], self.means.index)

    def __repr__(self) -> str:
        return f"Ranking(order={self.order}, contenders={self.contenders})"


def rank(
    runs: pd.DataFrame | Mapping[Any, ArrayLike],
    column: str = "cost",
    by: str | Sequence[str] = "method",
    *,
    highest: bool | None = None,
) -> Ranking:
    """Rank methods that ran on the same scenarios, allowing for many comparisons and for picking the best.

    Each of the k(k - 1) / 2 pairs gets a paired Student's t interval, widened for skew and by Bonferroni's
    rule. If the differences are roughly normal, all intervals hold at once with 95% confidence, however the
    methods' variances and correlations differ. Among equal methods, the chance that any is called beaten is
    then at most 5%. Skewed differences need more scenarios: under min-max on maps with villages, that chance
    was 13% with 10 scenarios and 5% with 20. One scenario gives no interval, and then nothing is beaten.

    Parameters
    ----------
    runs
        A study's table, or for each method its values on the same scenarios in the same order.
    column, by
        The table's columns that hold the value and name the method. Runs of one replicate count as one value.
    highest
        Whether more is better. By default it is for the columns of improvement, and for nothing else.

    Examples
    --------
    >>> ranking = rank({"a": [10, 20, 30, 40], "b": [11, 19, 31, 40], "c": [15, 26, 35, 46]})
    >>> ranking.best, ranking.contenders, ranking.beats("b", "c")
    ('a', ['a', 'b'], True)
    """
    if isinstance(runs, Mapping):
        values = pd.DataFrame({name: pd.Series(np.asarray(own, float)) for name, own in runs.items()})
    else:
        names = [by] if isinstance(by, str) else list(by)
        for name in (column, *names):
            one_of("column", name, runs.columns)
        cases = [name for name in ("scenario",) if name in runs and name not in names]
        cells = runs.pivot_table(column, [*replicate_keys(runs), *cases], names, observed=True)
        values = cells.groupby(replicate_keys(runs)).mean() if cells.notna().all(axis=None) else cells
    if values.empty or not np.isfinite(values.to_numpy(float)).all():
        raise InputError("A ranking needs a finite value from every method on each of the same scenarios.")
    return Ranking(values, column.endswith("improvement") if highest is None else highest)
