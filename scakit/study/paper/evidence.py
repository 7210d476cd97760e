"""The figures that the paper's claims are judged by, from the timed table of `paper_studies`."""

import math

import pandas as pd

from scakit.auctions import GREEDY
from scakit.study.metrics import CONFIDENCE, Estimate, growth_exponent, mci, mean_interval
from scakit.study.paper.studies import HOT
from scakit.study.table import series

GROWTH = {"tasks": "num_tasks", "robots": "num_robots", "steps": "steps"}


def by_column(values: pd.DataFrame, confidence: float = CONFIDENCE) -> list[Estimate]:
    """An estimate for each column of a table that has a row for each replicate."""
    return [mean_interval(column, confidence) for _, column in values.items()]


def proposition_1(num_tasks: float, num_robots: float, steps: float) -> float:
    """The operations that Proposition 1 allows, up to a constant factor."""
    bids = num_robots * (num_robots + num_tasks) * num_tasks * math.log2(num_tasks)
    return bids + num_robots * steps * (bids + 3)


class Evidence:
    """Most methods give a table with a row for each replicate, so that subtracting two pairs their runs."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self._rows = table.groupby("study", observed=True).indices

    def runs(self, study: str, form: str | None = None) -> pd.DataFrame:
        """The rows of one study, or of one form in it."""
        runs = self.table.iloc[self._rows[study]]
        return runs if form is None else runs[runs["as_printed"].eq(form == "as printed").fillna(False)]

    def fig2(self, method: str, column: str = "improvement") -> pd.DataFrame:
        """A column for each task count."""
        runs = self.runs("fig2")
        return runs[runs["method"] == method].pivot(index="replicate", columns="num_tasks", values=column)

    def contest(self) -> pd.DataFrame:
        """Fig. 2's runs with the most tasks, to be ranked. Corrected SW¹SCA is out, as it is SW²SCA here."""
        runs = self.runs("fig2")
        left_out = runs["algorithm"].isin([*GREEDY, "bound"]) | runs["method"].isin([HOT, "SW¹SCA corrected"])
        return runs[~left_out & (runs["num_tasks"] == runs["num_tasks"].max())]

    def geometric(self, method: str) -> list[float]:
        """Eq. 12 at each task count."""
        costs, greedy = self.fig2(method, "cost"), self.fig2(method, "greedy_cost")
        return [mci(costs[count], greedy[count]).geometric for count in costs]

    def hours(self, form: str, num_tasks: int, column: str = "cost") -> pd.DataFrame:
        """The mission's time with SW²SCA in one form, or with "SSI". A column for each number of robots."""
        runs = self.runs("fig3 SSI") if form == "SSI" else self.runs("fig3", form)
        runs = runs[runs["num_tasks"] == num_tasks]
        return runs.pivot(index="replicate", columns="num_robots", values=column) / 3600

    def missions(self, form: str, column: str = "efficiencies") -> dict[float, pd.DataFrame]:
        """For each L, a column for each number of tournaments held."""
        groups = self.runs("fig5", form).groupby("ratio")
        return {ratio: pd.DataFrame(series(runs, column)) for ratio, runs in groups}

    def equal_effort(self) -> tuple[float, Estimate]:
        """One L, and its last efficiency against a central run with as many steps as all tournaments."""
        runs = self.runs("fig5").dropna(subset="reference_efficiency")
        return runs["ratio"].iloc[0], mean_interval(runs["reference_efficiency"])

    def cooling(self, form: str, greedy: bool, column: str = "improvement") -> pd.DataFrame:
        """A column for each β."""
        runs = self.runs("cooling", form)
        return runs[runs["greedy"] == greedy].pivot(index="replicate", columns="beta", values=column)

    def exponent(self, form: str, of: str) -> Estimate:
        """The power of the tasks, robots or steps with which CPU time grows."""
        groups = self.runs(f"growth of {of}", form).groupby("replicate")
        # A coarse clock can read a short run as no time at all.
        return mean_interval(
            [growth_exponent(r[GROWTH[of]], r["seconds"].clip(lower=1e-4)) for _, r in groups]
        )

    def allowance(self, of: str) -> pd.Series:
        """`proposition_1` at each size that was timed."""
        sizes = self.runs(f"growth of {of}")[list(GROWTH.values())].drop_duplicates()
        return pd.Series([proposition_1(*row) for row in sizes.to_numpy(float)], sizes[GROWTH[of]])

    def allowed_exponent(self, of: str) -> float:
        allowance = self.allowance(of)
        return growth_exponent(allowance.index, allowance)

    def num_runs(self) -> int:
        """A run that two studies share has two rows, and counts once."""
        return int(self.table["seed"].nunique())

    def cpu_minutes(self) -> float:
        """What all runs took, counting once a run that two studies share."""
        return float(self.table[["seed", "worker_seconds"]].drop_duplicates()["worker_seconds"].sum()) / 60
