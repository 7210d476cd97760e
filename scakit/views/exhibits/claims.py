"""The paper's claims as a table, and as a Markdown page that stands alone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from IPython.display import HTML, display

from scakit.problem.display import counted
from scakit.study.paper.claims import Claim
from scakit.study.paper.evidence import Evidence
from scakit.study.paper.studies import BOUND
from scakit.study.paper.verdicts import FAILS, HOLDS, UNDECIDED, UNTESTED, Finding
from scakit.study.workers import describe_machine
from scakit.views.exhibits.numbered import Exhibits
from scakit.views.exhibits.summaries import PAPER
from scakit.views.text import listed

HEADER = ("§", "The paper's claim", "As printed", "Corrected", "Why not")
SIGNS = {HOLDS: "✓", FAILS: "✗", UNDECIDED: "?", UNTESTED: "–"}


def tally(claims: Sequence[Claim]) -> str:
    """How many claims hold in each form, as a sentence."""

    def count(findings: Sequence[Finding]) -> str:
        verdicts = [finding.verdict for finding in findings]
        words = {HOLDS: "holding", FAILS: "failing", UNDECIDED: "undecided", UNTESTED: "not tested"}
        return listed([f"{verdicts.count(v)} {word}" for v, word in words.items() if v in verdicts])

    printed, corrected = count([c.printed for c in claims]), count([c.corrected for c in claims])
    return f"Of {len(claims)} claims, we find {printed} as printed, and {corrected} once corrected."


def _with_notes(claims: Sequence[Claim]) -> tuple[list[Claim], list[str]]:
    """A reason that several claims share becomes a lettered note. Returns the claims and those notes."""
    uses = Counter(reason for claim in claims for reason in claim.why.splitlines())
    shared = [reason for reason in uses if uses[reason] > 1]
    letters = {reason: chr(ord("A") + place) for place, reason in enumerate(shared)}

    def why(reasons: list[str]) -> str:
        notes = sorted(letters[reason] for reason in reasons if reason in letters)
        sentences = [reason for reason in reasons if reason not in letters]
        if notes:
            sentences.append(f"{'Notes' if len(notes) > 1 else 'Note'} {listed(notes)}.")
        return " ".join(sentences)

    notes = [f"<b>{letter}.</b> {reason}" for reason, letter in letters.items()]
    return [claim._replace(why=why(claim.why.splitlines())) for claim in claims], notes


def _rows(claims: Sequence[Claim]) -> list[list[str]]:
    """Cells that serve in HTML and in Markdown."""

    def cell(finding: Finding) -> str:
        return f"<b>{SIGNS[finding.verdict]} {finding.verdict}</b><br>{finding.figure}"

    return [[c.section, c.text, cell(c.printed), cell(c.corrected), c.why] for c in claims]


def show_claims(claims: Sequence[Claim], exhibits: Exhibits | None = None) -> None:
    """Show the claims as a table over its notes, among a report's `exhibits` if given."""

    def row(tag: str, cells: Sequence[str]) -> str:
        sized = zip(cells, (4, 27, 21, 21, 27), strict=True)
        return "".join(f'<{tag} style="text-align:left;width:{w}%">{text}</{tag}>' for text, w in sized)

    noted, notes = _with_notes(claims)
    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in _rows(noted))
    html = f"<div><table><thead><tr>{row('th', HEADER)}</tr></thead><tbody>{body}</tbody></table></div>"
    html += "".join(f'<p class="footnote">{note}</p>' for note in notes)
    if exhibits is None:
        return display(HTML(html))
    rows = [(*c[:2], ": ".join(c.printed), ": ".join(c.corrected), c.why.replace("\n", " ")) for c in claims]
    cells = pd.DataFrame(rows, columns=HEADER).set_index(HEADER[0])
    exhibits.table(
        "claims", cells, "Each claim with its section of the paper, our figure and the verdict.", html
    )


def claims_markdown(claims: Sequence[Claim]) -> str:
    """The table over its notes."""
    noted, notes = _with_notes(claims)
    rows: list[Sequence[str]] = [HEADER, ["---"] * len(HEADER), *_rows(noted)]
    return "\n\n".join(["\n".join(f"| {' | '.join(cells)} |" for cells in rows), *notes])


def claims_page(
    evidence: Evidence,
    claims: Sequence[Claim],
    parameters: Mapping[str, Any],
    pictures: Mapping[Path, str] | None = None,
) -> str:
    """The claims with the run that produced them. `pictures` lie in a folder beside the page."""
    flags = (f"-p {name} {','.join(map(str, np.atleast_1d(value)))}" for name, value in parameters.items())
    command = " \\\n    ".join(["scakit report paper", *flags])
    size = f"{counted(parameters['num_scenarios'], 'scenario')} at each point"
    size += f" and {counted(evidence.fig2(BOUND).shape[1], 'task count')}"
    figures = ""
    for number, (file, caption) in enumerate((pictures or {}).items(), 1):
        address = quote(f"{file.parent.name}/{file.name}")
        figures += f"![Figure {number}]({address})\n\n**Figure {number}.** {caption}\n\n"
    if figures:
        figures = f"## The figures\n\nBands and lines are 95% intervals.\n\n{figures}"
    timed = evidence.runs("growth of tasks")["replicate"].nunique()
    return f"""# The paper's claims, tested

The paper is {PAPER}.
{tally(claims)}

**As printed** is the paper's rules at its temperatures. **Corrected** is the kit's default: rules that sample
the Boltzmann law, at temperatures scaled to the scenario. An improvement is the share saved of the best of
four greedy auctions. The paper does not define those, so ours are reconstructions.

The figures and the verdicts come from [one run](#the-run), with {size}.

{figures}## The verdicts

A claim holds if each of its 95% intervals lies inside the claimed range, and does not hold if one lies wholly
outside even when they are widened to hold all at once. "a to b" gives the least and the greatest mean over
the task counts or the values of L. A point is 1% of the best greedy cost or of efficiency.

{claims_markdown(claims)}

## The run

The report writes this page as `paper.claims.md`. This command repeats the run:

```console
{command}
```

| Fact | Value |
|---|---|
| Runs | {evidence.num_runs():,} |
| CPU time, summed over the runs | {evidence.cpu_minutes():,.1f} minutes |
| Machine | {describe_machine()} |
| Scenarios at each point of the timing for Proposition 1 | {timed:,} |
"""
