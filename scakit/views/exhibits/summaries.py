"""The computed prose and tables of the study reports."""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from IPython.display import HTML, display

from scakit.auctions import find_algorithm
from scakit.auctions.algorithms import AlgorithmLike
from scakit.problem.display import counted, html_table, with_minus
from scakit.study.metrics import estimate, summary
from scakit.study.ranking import ENOUGH_SCENARIOS, Ranking, rank
from scakit.views.text import Prose, listed, prose

PAPER = (
    "Zhang, Collins and Barbu, *An Efficient Stochastic Clustering Auction for Heterogeneous Robotic "
    "Collaborative Teams*, Journal of Intelligent & Robotic Systems, "
    "[doi:10.1007/s10846-012-9800-8](https://doi.org/10.1007/s10846-012-9800-8)"
)
BACKGROUND = (
    "The task is to share sites among robots and to route each robot through its own. Stochastic clustering "
    "auctions (SCAs) do so by trading groups of tasks under simulated annealing. They come from "
    f"{PAPER}, here called *the paper*. It measures them against the best of four greedy auctions, PA, LBPA, "
    "SA and LBSA, which it names but does not define. **Our four greedy auctions are reconstructions**, and "
    "every saving in this report is relative to them."
)


def algorithms_table(algorithms: Iterable[AlgorithmLike] | Mapping[str, AlgorithmLike]) -> pd.DataFrame:
    """Each algorithm spelled out in a line, under its label or else the one given."""
    given = algorithms.items() if isinstance(algorithms, Mapping) else (("", each) for each in algorithms)
    entries = ((label, find_algorithm(algorithm)) for label, algorithm in given)
    lines = {label or entry.label: entry.long_name for label, entry in entries}
    return pd.DataFrame({"What it is": lines}).rename_axis("Method")


def findings(runs: pd.DataFrame, reference: str) -> Prose:
    """A list that says which method is best, at what cost in time, and which differences are real."""
    ranking = rank(runs, "improvement")
    best, *others = ranking.order
    seconds = runs.groupby("method", observed=True)["seconds"].mean().clip(lower=1e-6)
    close = [other for other in others if not ranking.beats(best, other)]
    lines = [
        prose(
            "- **Best.** None saves more than {best}: {saved:.1%} of the best greedy auction's cost.",
            "These runs cannot tell it from {close}." if close else "Its lead over every other is real.",
            best=best,
            saved=ranking.mean(best),
            close=close,
        ),
        prose(
            "- **Time.** It took {time} ms of CPU time a run, {ratios}.",
            time=_rounded(1000 * seconds[best]),
            ratios=[
                f"{_multiple(seconds[best] / seconds[name])} as long as {name}"
                for name in dict.fromkeys([reference, others[0]])
                if name != best
            ],
        ),
        prose(
            "- **Real differences,** in per cent of that greedy cost. {groups}",
            groups=_against(ranking, reference),
        ),
    ]
    if "polished_improvement" in runs:
        polished = rank(runs, "polished_improvement")
        lines.append(
            prose(
                "- **Once all routes get the same polish,** {best}",
                "stays first." if polished.best == best else "comes first.",
                "{groups}",
                best=polished.best,
                groups=_against(polished, reference),
            )
        )
    if few := caution(runs):
        lines.append(few)
    return Prose("\n".join(lines))


def caution(runs: pd.DataFrame) -> Prose:
    """An item for a list of findings, if the runs are too few to rank skewed costs by. Otherwise empty."""
    count = runs["replicate"].nunique()
    if not 1 < count < ENOUGH_SCENARIOS:
        return Prose("")
    return prose(
        "- **Caution.** {count} runs of each method can miss the rare case in which one fails badly,",
        "and so make a difference look real. Use {enough} or more.",
        count=count,
        enough=ENOUGH_SCENARIOS,
    )


def _against(ranking: Ranking, reference: str) -> Prose:
    gaps = {name: ranking.difference(name, reference) for name in ranking.order if name != reference}
    leads = {name: f"{name} ({with_minus(format(100 * gap.mean, '+z.1f'))})" for name, gap in gaps.items()}
    better = [leads[name] for name, gap in gaps.items() if gap.sign > 0]
    close = [leads[name] for name, gap in gaps.items() if gap.sign == 0]
    worse = [name for name, gap in gaps.items() if gap.sign < 0]
    return prose(
        "Better than {reference}: {better}." if better else "None is shown to beat {reference}.",
        "Not told apart from it: {close}." if close else "",
        "Worse: {worse}." if worse else "",
        reference=reference,
        better=better,
        close=close,
        worse=worse,
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _multiple(ratio: float) -> str:
    return f"{_rounded(ratio)} times" if ratio >= 1 else f"{_rounded(100 * ratio)}%"


def ranking_table(runs: pd.DataFrame) -> pd.DataFrame:
    """The methods from best to worst, with their savings, their times, and whom they cannot be told from."""
    ranking, groups = rank(runs, "improvement"), runs.groupby("method", observed=True)
    stages = {"Saved": "improvement", "Saved, polished": "polished_improvement"}
    columns = {}
    for head, column in stages.items():
        if column in runs:  # no-break spaces keep an estimate on one line
            columns[head] = {
                name: f"{estimate(own, column):.1%}".replace(" ", "\u00a0") for name, own in groups
            }
    columns["CPU ms"] = (1000 * groups["seconds"].mean()).map(_rounded).to_dict()
    columns["Not told apart from"] = {
        name: "; ".join(o for o in ranking.order if o != name and not ranking.difference(name, o).sign) or "–"
        for name in ranking.order
    }
    return pd.DataFrame(columns).loc[ranking.order].rename_axis("Method")


def described(table: pd.DataFrame, num_scenarios: int, drawn: bool) -> Prose:
    """What a study ran on: scenarios `drawn` at random, or files."""
    aims = {"minsum": "the robots' total cost", "minmax": "the largest cost of any robot"}
    cases = table.drop_duplicates("scenario")
    sizes = [
        f"{counted(c.num_tasks, 'task')} and {counted(c.num_robots, 'robot')}" for c in cases.itertuples()
    ]
    aim = f"The aim is to minimise {' or '.join(aims[name] for name in cases['objective'].unique())}."
    if drawn:
        given = np.atleast_1d(json.loads(str(cases["speeds"].iloc[0]))).tolist() if "speeds" in cases else []
        speeds = f" They travel at {listed(given)} m/s." if given else ""
        return Prose(
            f"All runs share {counted(num_scenarios, 'random scenario')} of {sizes[0]} in a square 10 km "
            f"wide.{_villages(cases)} The robots start along one edge.{speeds} {aim}"
        )
    names = listed([f"{name} ({size})" for name, size in zip(cases["scenario"], sizes, strict=True)])
    return Prose(
        f"Everything runs on {names}, with {counted(num_scenarios, 'seed')}. {aim} The intervals show how "
        "results vary with the seed on these very scenarios, and say nothing of others."
    )


def _villages(cases: pd.DataFrame) -> str:
    """A sentence on the first scenario's villages, if it has any."""
    if "clumps" not in cases or pd.isna(clumps := cases["clumps"].iloc[0]):
        return ""
    sizes = json.loads(str(clumps))
    if isinstance(sizes, list):
        return f" The tasks lie in {counted(len(sizes), 'village')}, of relative sizes {listed(sizes)}."
    return f" The tasks lie in {counted(int(sizes), 'village')} of one size."


def show_table(caption: str, cells: pd.DataFrame) -> None:
    """Show a table of ready text, with its index as the first column."""
    header = [cells.index.name or "", *cells.columns]
    display(HTML(html_table(caption, header, list(cells.itertuples(name=None)), most=200)))


def mci_table(runs: pd.DataFrame, most: int = 5) -> pd.DataFrame:
    """Eq. 12 and the count of unimproved scenarios for each method, at no more than `most` task counts."""
    found = summary(runs, ["method", "num_tasks"])
    counts = found.index.unique("num_tasks")
    shown = counts[np.unique(np.linspace(0, len(counts) - 1, most).round().astype(int))]
    cells = found["mci"].map("{:.1%}".format) + found["unimproved"].map(lambda n: f" ({n:,})" if n else "")
    table = cells.unstack().loc[found.index.unique("method"), shown].rename_axis("Method")
    return table.rename(columns=lambda count: counted(count, "task"))
