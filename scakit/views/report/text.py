"""The computed prose and tables of the study reports."""

import json
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from IPython.display import HTML, display

from scakit.problem.display import counted, html_table
from scakit.study.metrics import summary
from scakit.study.paper.claims import Claim
from scakit.study.paper.evidence import Evidence
from scakit.study.paper.verdicts import FAILS, HOLDS, UNDECIDED, UNTESTED, Finding
from scakit.views.text import listed, literal, say  # noqa: F401

HEADER = ("§", "The paper's claim", "As printed", "Corrected", "Why not")
SIGNS = {HOLDS: "✓", FAILS: "✗", UNDECIDED: "?", UNTESTED: "–"}


def described(table: pd.DataFrame, num_scenarios: int, drawn: bool) -> str:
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
        return (
            f"All runs share {counted(num_scenarios, 'random scenario')} of {sizes[0]} in a square 10 km "
            f"wide. The robots start along one edge.{speeds} {aim}"
        )
    names = listed([f"{name} ({size})" for name, size in zip(cases["scenario"], sizes, strict=True)])
    return (
        f"Everything runs on {names}, with {counted(num_scenarios, 'seed')}. {aim} The intervals show how "
        "results vary with the seed on these very scenarios, and say nothing of others."
    )


def show_table(caption: str, cells: pd.DataFrame) -> None:
    """Show a table of ready text, with its index as the first column."""
    header = [cells.index.name or "", *cells.columns]
    display(HTML(html_table(caption, header, list(cells.itertuples(name=None)), most=200)))


def mci_table(runs: pd.DataFrame, most: int = 5) -> pd.DataFrame:
    """Eq. 12 and the count of unimproved scenarios for each method, at no more than `most` task counts."""
    found = summary(runs, ["method", "num_tasks"])
    counts = found.index.unique("num_tasks")
    shown = counts[np.unique(np.linspace(0, len(counts) - 1, most).round().astype(int))]
    cells = found["mci"].map("{:.1%}".format) + found["unimproved"].map(lambda n: f" ({n:,})" * bool(n))
    table = cells.unstack().loc[found.index.unique("method"), shown].rename_axis("Method")
    return table.rename(columns=lambda count: counted(count, "task"))


def tally(claims: Sequence[Claim]) -> str:
    """How many claims hold in each form, as a sentence."""

    def count(findings: Sequence[Finding]) -> str:
        verdicts = [finding.verdict for finding in findings]
        words = {HOLDS: "holding", FAILS: "failing", UNDECIDED: "undecided", UNTESTED: "not tested"}
        return listed([f"{verdicts.count(v)} {word}" for v, word in words.items() if v in verdicts])

    printed, corrected = count([c.printed for c in claims]), count([c.corrected for c in claims])
    return f"Of {len(claims)} claims, we find {printed} as printed, and {corrected} once corrected."


def _claim_rows(claims: Sequence[Claim]) -> list[list[str]]:
    """Cells that serve in HTML and in Markdown."""

    def cell(finding: Finding) -> str:
        return f"<b>{SIGNS[finding.verdict]} {finding.verdict}</b><br>{finding.figure}"

    return [[c.section, c.text, cell(c.printed), cell(c.corrected), c.why] for c in claims]


def show_claims(claims: Sequence[Claim]) -> None:
    """Show the claims as a table."""

    def row(tag: str, cells: Sequence[str]) -> str:
        sized = zip(cells, (4, 24, 19, 19, 34), strict=True)
        return "".join(f'<{tag} style="text-align:left;width:{w}%">{text}</{tag}>' for text, w in sized)

    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in _claim_rows(claims))
    display(HTML(f"<table><thead><tr>{row('th', HEADER)}</tr></thead><tbody>{body}</tbody></table>"))


def claims_page(evidence: Evidence, claims: Sequence[Claim], parameters: Mapping[str, Any]) -> str:
    """The claims with the run that produced them, as a Markdown page that stands alone."""
    flags = (f"-p {name} {','.join(map(str, np.atleast_1d(value)))}" for name, value in parameters.items())
    command = " \\\n    ".join(["scakit report paper", *flags])
    rows: list[Sequence[str]] = [HEADER, ["---"] * len(HEADER), *_claim_rows(claims)]
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in rows)
    timed = evidence.runs("growth of tasks")["replicate"].nunique()
    return f"""# The paper's claims, tested

Each claim of Zhang, Collins and Barbu's *An Efficient Stochastic Clustering Auction for Heterogeneous Robotic
Collaborative Teams*, beside our figure from {counted(parameters["num_scenarios"], "scenario")} at each point.
{tally(claims)}

**As printed** is the paper's rules at its temperatures. **Corrected** is the kit's default: rules that sample
the Boltzmann law, at temperatures scaled to the scenario. A claim holds if each of its 95% intervals lies
inside the claimed range, and does not hold if one lies wholly outside. "a to b" gives the least and the
greatest mean over the task counts or the values of L. A point is 1% of the best greedy cost or of efficiency.

{table}

## The run

This page is the file `paper.claims.md` that the command below writes. Its parameters are the grid; the paper
has every tenth task count from 10 to 260.

```
{command}
```

| Fact | Value |
|---|---|
| Runs | {evidence.num_runs():,} |
| CPU time, summed over the runs | {evidence.cpu_minutes():,.1f} minutes |
| Machine that wrote this page | {_machine()} |
| Scenarios at each point of the timing for Proposition 1 | {timed:,} |
"""


def _machine() -> str:
    facts = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", facts.read_text() if facts.exists() else "")
    processor = model[1] if model else platform.processor() or platform.machine()
    cores = counted(joblib.cpu_count(), "core")
    return f"{processor}, {cores}, {platform.system()}, Python {platform.python_version()}"
