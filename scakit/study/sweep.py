"""A sweep of the first temperature and the cooling ratio, for the report `schedule`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from scakit.auctions import Schedule, find_algorithm
from scakit.auctions.algorithms import ANNEALERS
from scakit.errors import InputError, flag, positive, whole_number
from scakit.study.design import MAX_CELLS, Case, Study
from scakit.study.metrics import (
    Estimate,
    differences,
    estimate,
    estimates,
    jointly,
    replicate_keys,
    skew_aware_interval,
)
from scakit.study.ranking import rank

APART = ("greedy", "default")  # the rows that have no T0 of their own


def sweep_studies(
    scenarios: Sequence[Any],
    algorithm: str,
    t0s: Sequence[float],
    betas: Sequence[float],
    as_printed: bool,
    num_scenarios: int,
    seed: int,
) -> list[Study]:
    """The studies "sweep", "greedy" and "default" with each β, and "ssi"."""
    if not (entry := find_algorithm(algorithm)).takes("schedule"):
        raise InputError(f"{entry.name} has no schedule to sweep. These do: {', '.join(ANNEALERS)}.")
    betas = sorted({positive("A value in betas", beta) for beta in betas}, reverse=True)
    if not betas:
        raise InputError("betas needs at least one value.")
    t0s = sorted({positive("A value in t0s", t0) for t0 in t0s}) or _around_default(scenarios[0])
    whole_number("t0s times betas", len(t0s) * len(betas), 1, MAX_CELLS)
    method: dict[str, Any] = {"algorithm": algorithm}
    if flag("as_printed", as_printed):
        method["as_printed"] = True
    designs: dict[str, Any] = {
        "sweep": [method | {"t0": t0, "beta": beta} for t0 in t0s for beta in betas],
        "greedy": [method | {"greedy": True, "beta": beta} for beta in betas],
        "default": [method | {"beta": beta} for beta in betas],
        "ssi": "ssi",
    }
    return [Study(scenarios, methods, num_scenarios, seed, name) for name, methods in designs.items()]


def _around_default(source: Any) -> list[float]:
    """Six of ..., 1, 3, 10, 30, ..., with the default temperature near the third."""
    middle = round(2 * math.log10(Schedule().scaled_to(Case.of(source).scenario(0)).t0 or 1.0))
    return [float(f"{3 if half % 2 else 1}e{half // 2}") for half in range(middle - 2, middle + 4)]


class Sweep:
    """The table of `sweep_studies`, by row (a T0, "greedy" or "default") and β."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.ssi = estimate(table[table["study"] == "ssi"], "improvement")
        runs = table[table["study"] != "ssi"]
        self.t0s, self.betas = list(runs["t0"].dropna().unique()), list(runs["beta"].unique())
        rows = runs["t0"].astype(object).where(runs["study"] == "sweep", runs["study"].astype(object))
        self.runs = runs.drop(columns="study").assign(
            row=pd.Categorical(rows, [*APART, *self.t0s]),
            settled=runs["cycles"] / runs["steps"].clip(lower=1),
        )
        self.steps = runs.groupby("beta")["steps"].max().astype(int)

    def means(self, column: str) -> pd.DataFrame:
        return self._grid(estimates(self.runs, column, ["row", "beta"])["mean"])

    def saved(self, row: float | str, beta: float) -> Estimate:
        return estimate(self._cell(row, beta), "improvement")

    @cached_property
    def best(self) -> tuple[float, float]:
        """The T0 and β that save most."""
        return self.means("improvement").loc[self.t0s].stack().idxmax()

    @cached_property
    def ties(self) -> pd.DataFrame:
        """Whether each cell may be the best: no other beats it, by intervals that all hold at once."""
        contenders = set(rank(self.runs, "improvement", ["row", "beta"]).contenders)
        cells = self.means("improvement").stack().index
        return self._grid(pd.Series([cell in contenders for cell in cells], cells))

    @property
    def fastest_tie(self) -> float:
        """The largest β among the `ties`."""
        return max(self.ties.columns[self.ties.any()])

    def lead_on_greedy(self) -> pd.DataFrame:
        """For each β and T0, the paired difference from the greedy form with that β, as `rank` has it."""
        leads, confidence = {}, jointly(len(self.betas) * len(self.t0s))
        for beta in self.betas:
            greedy = self._cell("greedy", beta)["method"].iloc[0]
            runs = differences(self.runs[self.runs["beta"] == beta], greedy)
            gaps = runs.pivot_table("difference", replicate_keys(runs), "row", observed=True)
            intervals = [skew_aware_interval(gaps[t0], confidence) for t0 in self.t0s]
            leads[beta] = pd.DataFrame(intervals, pd.Index(self.t0s, name="row"))
        return pd.concat(leads)

    def _cell(self, row: float | str, beta: float) -> pd.DataFrame:
        return self.runs[(self.runs["row"] == row) & (self.runs["beta"] == beta)]

    def _grid(self, values: pd.Series) -> pd.DataFrame:
        return values.unstack().loc[[*APART, *self.t0s], self.betas]
