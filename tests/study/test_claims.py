"""Verdicts must follow the data: each claim meets runs that agree with the paper, and runs that do not."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scakit import InputError, study
from scakit.study import workers
from scakit.study.metrics import Estimate
from scakit.study.paper.claims import claims
from scakit.study.paper.evidence import Evidence, by_column
from scakit.study.paper.studies import paper_studies
from scakit.study.paper.verdicts import FAILS, HOLDS, UNDECIDED, UNTESTED, span, within
from scakit.views.exhibits.claims import claims_page

DESIGN = {
    "num_scenarios": 3,
    "task_counts": [10, 260],
    "ratios": [0.1, 0.5],
    "mission_tasks": 20,
    "cooling_tasks": 20,
    "growth_tasks": [30, 60],
    "seed": 0,
}


def invented(agrees):
    """A stand-in for `measure`, with results that are the paper's or contradict it at every turn."""

    def measure(instance, method, seed):
        n, k, options = instance.scenario.num_tasks, instance.scenario.num_robots, method.options
        name, noise = method.algorithm, 1 + (seed % 1000) * 1e-7
        if name == "changing_mission":
            ratio = options["ratio"]
            curve = (
                [0.9] * 13 + [0.8] * 11 + [0.95 - ratio / 10] if agrees else [0.5] * 13 + [1.1 + ratio] * 12
            )
            found = {"reference_efficiency": 0.9} if "reference" in options else {}
            return found | {
                "efficiencies": curve,
                "costs": [1 / value for value in curve[:-1]] + [1.5 - agrees],
            }
        steps = options["schedule"].num_steps if "schedule" in options else n
        saved, cycles = {"gibbs": (0.15, 900), "occsa": (0.33, 16_000), "bound": (0.5, 0)}.get(
            name, (0.3, 700)
        )
        if not agrees:
            saved, cycles = {"gibbs": (0.6, 5), "sw2": (0.1, 3000), "bound": (0.2, 0)}.get(name, (0.02, 1))
        if n == DESIGN["cooling_tasks"]:
            slow, greedy = steps > 3000, options["greedy"]
            saved, cycles = 0.1 + 0.1 * ((slow != greedy) == agrees), 10 + (greedy != agrees)
        hours = {2: 250, 4: 82}.get(k, 100 / k) if agrees else 1
        cost = 3600 * hours * noise
        seconds = (n * steps if agrees else n**3 * steps) / 1e6
        found = {"cost": cost, "greedy_cost": cost / (1 - saved * noise), "steps": steps, "cycles": cycles}
        return found | {"acceptance_rate": 0.1, "seconds": seconds}

    return measure


def evidence_from(agrees, **changes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "measure", invented(agrees))
        patch.setattr(workers, "prepare", lambda method: None)
        return Evidence(study.run(*paper_studies(**DESIGN | changes), jobs=1, progress=False, timed=True))


def test_every_claim_holds_on_results_like_the_papers():
    found = [claim for claim in claims(evidence_from(True)) if not claim.text.startswith("TPI")]
    assert len(found) == 25
    assert [c for c in found if (c.printed.verdict, c.corrected.verdict, c.why) != (HOLDS, HOLDS, "")] == []


def test_every_claim_fails_with_a_reason_on_results_that_contradict_it():
    evidence = evidence_from(False)
    found = claims(evidence)
    (twins,) = [c for c in found if {c.printed.verdict, c.corrected.verdict} != {FAILS} or not c.why]
    assert twins.printed.verdict == FAILS and "one algorithm" in twins.corrected.figure
    assert next(c for c in found if c.text.startswith("TPI")).corrected.figure == "0.0744 to 0.0683"
    page = claims_page(evidence, found, DESIGN, {Path("out/my paper.files/a.png"): "A curve."})
    assert page.count("✗ does not hold") == 2 * len(found) - 1 and "-p task_counts 10,260" in page
    assert "(my%20paper.files/a.png)\n\n**Figure 1.** A curve." in page
    reasons = {reason for claim in found for reason in claim.why.splitlines()}
    assert {page.count(reason) for reason in reasons} == {1}
    assert sum("drift uphill" in claim.why for claim in found) > 5 > page.count("drift uphill")


def test_what_the_grid_leaves_out_is_not_tested_and_one_scenario_decides_nothing():
    found = claims(evidence_from(True, task_counts=[10, 40], ratios=[0.1], num_scenarios=1))
    verdicts = [claim.corrected.verdict for claim in found]
    assert (verdicts.count(UNTESTED), verdicts.count(UNDECIDED)) == (2, len(found) - 4)
    assert all("straddles" in claim.why for claim in found if claim.corrected.verdict == UNDECIDED)
    assert "one tournament's steps" in next(claim.why for claim in found if claim.section == "5")


@pytest.mark.parametrize(
    ("intervals", "verdict"),
    [
        ([(2, 3), (4, 5)], HOLDS),
        ([(2, 3), (0, 2)], UNDECIDED),
        ([(0, 2), (10, 11)], FAILS),
        ([(1, 1)], FAILS),
        ([(np.nan, np.nan)], UNDECIDED),
    ],
)
def test_a_verdict_goes_by_the_intervals(intervals, verdict):
    assert within([Estimate(np.mean(ends), *ends) for ends in intervals], 1, 9) == verdict


def test_a_claim_that_is_only_just_true_at_26_task_counts_rarely_fails():
    tables = [pd.DataFrame(values) for values in np.random.default_rng(0).normal(1e-9, 1, (60, 10, 26))]
    assert sum(within(table, 0) == FAILS for table in tables) <= 4
    assert sum(within(by_column(table), 0) == FAILS for table in tables) > 15
    assert (within(tables[0] + 5, 0), within(tables[0] - 5, 0)) == (HOLDS, FAILS)


def test_span_gives_the_extremes_or_one_interval():
    assert span([Estimate(2, 1, 3), Estimate(-1, -2, 0)], ".0f") == "−1 to 2"
    assert span([Estimate(2, 1, 3)], ".0f") == "2 [1, 3]"
    assert span([-0.01, 0.01], "+.1f") == "+0.0"


def test_a_run_that_two_studies_share_counts_once():
    studies = paper_studies(**DESIGN)
    runs = {(cell.identity(""), i) for s in studies for cell in s.cells for i in range(s.num_scenarios)}
    assert evidence_from(True).num_runs() == len(runs) < sum(map(len, studies))


def test_the_printed_form_has_the_papers_schedule_and_the_full_grid_is_available():
    studies = {s.name: s for s in paper_studies(**DESIGN | {"task_counts": range(10, 261, 10)})}
    assert len(studies["fig3"].cells) == 26 * 9 * 2
    printed = json.loads(studies["fig3"].cells[0].method.identity)
    assert printed["as_printed"] and printed["schedule"] == {
        "t0": 1000,
        "t_cut": 20,
        "beta": 1.01,
        "steps": None,
    }


@pytest.mark.parametrize(
    "change", [{"task_counts": [50]}, {"ratios": []}, {"ratios": [-1]}, {"num_scenarios": 0}]
)
def test_an_unusable_grid_is_refused(change):
    with pytest.raises(InputError):
        paper_studies(**DESIGN | change)
