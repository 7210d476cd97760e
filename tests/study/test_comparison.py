"""What the reports `compare` and `schedule` compute and draw."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from nbconvert.filters import markdown2html_mistune
from report_tools import OWN_IDEAS

import scakit as sk
from scakit import InputError, study
from scakit.study import comparison
from scakit.study.sweep import Sweep, sweep_studies
from scakit.views.exhibits import compare, schedule, summaries

NAME = "<b>$x$ *y* [z](u)"


def run(studies):
    return study.run(*studies, jobs=1, progress=False, timed=True)


@pytest.fixture
def sites(tmp_path):
    path = tmp_path / "sites.csv"
    points = sk.Scenario.random(15).tasks
    path.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    return path


def test_choices_reach_files_and_random_scenarios_alike(sites):
    (loaded,) = comparison.scenarios(
        [sites], 99, 2, None, False, speeds=[3, 1], objective="minmax", closed=None
    )
    assert (loaded.num_tasks, list(loaded.speeds), loaded.objective) == (15, [3, 1], "minmax")
    drawn = comparison.scenarios([], 99, None, None, False, speeds=[], objective=None, closed=False)
    assert drawn == [{"num_tasks": 99, "closed": False}]
    with pytest.raises(InputError, match="apply to files"):
        comparison.scenarios([], 99, None, 3, False)


@pytest.mark.parametrize(
    ("clumps", "told"), [(4, "in 4 villages of one size"), ([3, 1], "2 villages, of relative sizes 3 and 1")]
)
def test_villages_reach_the_runs_and_the_prose(clumps, told, sites):
    drawn = comparison.scenarios([], 12, None, None, False, clumps=clumps)
    runs = run([study.Study(drawn, "ssi", 2)])
    for row in runs.itertuples():
        assert row.cost == sk.solve(sk.Scenario.random(12, seed=row.scenario_seed, clumps=clumps), "ssi").cost
    assert told in summaries.described(runs, 2, drawn=True)
    with pytest.raises(InputError, match="random scenarios"):
        comparison.scenarios([sites], 12, None, None, False, clumps=clumps)


def test_without_villages_a_report_keeps_the_identity_that_the_releases_stored():
    drawn = comparison.scenarios(
        [], 12, None, None, False, speeds=[], objective=None, closed=None, clumps=None
    )
    (cell,) = study.Study(drawn, "sw2", 1).cells
    assert (cell.case.identity, cell.run_seed(0)) == ('{"num_tasks":12}', 222126232336383)
    mixed = run([study.Study(study.grid(num_tasks=12, clumps=[None, 3]), "ssi", 1)])
    assert mixed["cost"].nunique() == 2 and "village" not in summaries.described(mixed[:1], 1, drawn=True)


def test_a_comparison_of_one_scenario_is_drawn_and_its_map_is_the_tabled_run():
    named = sk.Scenario.random(25, 3).replace(name=NAME)
    studies, against = comparison.comparison_studies(
        [named], ["gibbs"], ["lbsa", "ssi"], "", [50], True, 1, 0
    )
    table = run(studies)
    runs = table[table["study"] == "defaults"]
    assert (against, list(table["method"])) == ("GSSCA", ["LBSA", "SSI", "GSSCA", "GSSCA, 50 steps"])
    assert table["steps"].iloc[-1] == 50 and table["as_printed"].iloc[-1]
    assert comparison.first_plan(studies[0], against).cost == runs["cost"].iloc[-1]

    means = study.estimates(runs, "improvement")
    figure = compare.stages_figure({"As returned": means, "Again": means}, "Saved")
    drawn = sorted(x for ax in figure.axes for x in ax.lines[0].get_xdata())
    assert drawn == sorted(runs["improvement"])
    assert figure.png() and compare.effort_figure(table).png()
    assert compare.effort_table(runs).loc["GSSCA", "Steps"] == "3,915"
    assert compare.cost_table(runs).loc["SSI", "As returned"] == f"{runs['cost'].iloc[1]:,.0f}"

    page = markdown2html_mistune(summaries.described(runs, 1, drawn=False))
    assert not any(markup in page for markup in ("<b>", "<em>", "<a ", "$x$"))
    assert NAME in html.unescape(re.sub("<[^>]*>", "", page))


def test_one_algorithm_with_different_settings_beside_a_users_own(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_IDEAS)
    own = f"{tmp_path}/mine.py:single"
    algorithms = ["sw2", {"algorithm": "sw2", "greedy": True}, {"algorithm": "sw2", "beta": 1.1}, own, "swr"]
    studies, against = comparison.comparison_studies(
        [{"num_tasks": 8}], algorithms, [], own, [5], False, 2, 0
    )
    labels = ["SW²SCA", "SW²SCA greedy=True", "SW²SCA beta=1.1", "single", "SWR"]
    assert (list(comparison.methods_of(studies[0])), against) == (labels, "single")
    budgets = [f"{label}, 5 steps" for label in (*labels[:2], "single")]
    assert list(comparison.methods_of(studies[1])) == [*budgets, "SWR, 500 steps"]
    table = run(studies)
    curves = compare.effort_figure(table).axes[1].lines
    assert [(line.get_label(), len(line.get_xdata())) for line in curves] == list(
        zip(labels, [2, 2, 1, 2, 2], strict=True)
    )
    assert len({line.get_color() for line in curves}) == 5
    runs = table[table["study"] == "defaults"]
    best = runs.groupby("replicate")["cost"].transform("min")
    ends = [line.get_ydata()[-1] for line in compare.time_figure(runs).axes[0].lines]
    assert ends == pytest.approx(list((runs["cost"] / best - 1).groupby(runs["method"]).mean())[:5], abs=1e-9)


@pytest.mark.parametrize(
    ("speeds", "as_printed", "reference", "twins"),
    [
        ([2, 2], False, "", {"SW¹SCA": "SW²SCA"}),
        ([2, 2], False, "sw1", {"SW²SCA": "SW¹SCA"}),
        ([2, 1], False, "", {}),
        ([2, 2], True, "", {}),
    ],
)
def test_the_two_swendsen_wang_auctions_are_twins_only_where_they_run_alike(
    speeds, as_printed, reference, twins
):
    source = {"num_tasks": 20, "speeds": speeds}
    studies, against = comparison.comparison_studies(
        [source], ["sw1", "sw2"], [], reference, [], as_printed, 1, 0
    )
    assert comparison.twins(studies[0], against) == twins
    one, two = (
        sk.solve(sk.Scenario.random(**source), name, as_printed=as_printed) for name in ("sw1", "sw2")
    )
    assert np.array_equal(one.history.costs, two.history.costs) == bool(twins)


def test_a_baseline_that_cannot_plan_a_file_is_left_out_with_a_note():
    ordered = sk.Scenario.random(6, 2).replace(before=[(0, 1)])
    with pytest.warns(sk.InputWarning) as notes:
        studies, _ = comparison.comparison_studies([ordered], ["exact"], ["pa", "ssi"], "", [], False, 1, 0)
    assert "left out: PA." in str(notes[0].message) and "polish" in str(notes[1].message)
    runs = run(studies)
    assert list(runs["method"]) == ["SSI", "Exact"] and runs["polished_cost"].equals(runs["cost"])


def invented(**methods):
    """Runs from each method's costs as returned and polished, against a greedy cost of 100, and its time."""
    rows = [
        (name, "map", replicate, cost, polished, seconds)
        for name, (costs, polished_costs, seconds) in methods.items()
        for replicate, (cost, polished) in enumerate(zip(costs, polished_costs, strict=True))
    ]
    runs = pd.DataFrame(rows, columns=["method", "scenario", "replicate", "cost", "polished_cost", "seconds"])
    return runs.assign(
        improvement=1 - runs["cost"] / 100, polished_improvement=1 - runs["polished_cost"] / 100
    )


def test_the_summary_says_which_is_best_at_what_cost_and_what_is_real():
    base, noise = np.array([60, 70, 80, 90]), np.array([0.1, -0.1, 0.1, -0.1])
    runs = invented(
        ours=(base, base - 1, 0.01),
        slow=(base - 9 + noise, base - 9, 0.14),
        quick=(base + 30 * noise, base - 4 + noise, 0.001),
        poor=(base + 9 - noise, base + 9, 0.001),
    )
    best, time, real, polished, caution = html.unescape(summaries.findings(runs, "ours")).splitlines()
    assert "Caution.** 4 runs of each method" in caution
    enough = pd.concat([runs.assign(replicate=runs["replicate"] + 4 * copy) for copy in range(5)])
    assert "Caution" not in summaries.findings(enough, "ours")
    assert "than slow: 34.0%" in best and "cannot tell it from quick" in best
    assert "140 ms" in time and "14 times as long as ours" in time
    assert "Better than ours: slow (+9.0). Not told apart from it: quick (+0.0). Worse: poor." in real
    assert "slow stays first. Better than ours: slow (+8.0) and quick (+3.0)." in polished
    assert list(summaries.ranking_table(runs).loc["slow", ["CPU ms", "Not told apart from"]]) == [
        "140",
        "quick",
    ]


def test_a_performance_profile_counts_the_runs_within_a_factor_of_the_best():
    runs = invented(
        a=([50, 60, 0], [1, 1, 1], 1), b=([75, 40, 0], [1, 1, 1], 1), c=([100, 80, 9], [1, 1, 1], 1)
    )
    profiles = {
        line.get_label(): [line.get_ydata()[line.get_xdata() <= tau].max() for tau in (1, 1.49, 1.5, 2)]
        for line in compare.profile_figure(runs).axes[0].lines
    }
    assert profiles == {"a": [2 / 3, 2 / 3, 1, 1], "b": [2 / 3, 2 / 3, 1, 1], "c": [0, 0, 0, 2 / 3]}


def test_a_sweep_of_equal_cells_frames_them_all_19_times_in_20():
    cells = [("sweep", t0, beta) for t0 in (1.0, 3.0, 10.0, 30.0) for beta in (1.1, 1.01)]
    cells += [(name, None, beta) for name in ("greedy", "default", "ssi") for beta in (1.1, 1.01)]
    rows = [(*cell, str(cell), replicate, 1, 1) for cell in cells for replicate in range(20)]
    table = pd.DataFrame(rows, columns=["study", "t0", "beta", "method", "replicate", "steps", "cycles"])
    draws = np.random.default_rng(0).normal(size=(30, len(table)))
    assert sum(Sweep(table.assign(improvement=draw)).ties.all(axis=None) for draw in draws) >= 27


@pytest.mark.parametrize(
    ("algorithms", "baselines", "reference", "message"),
    [
        ([], ["pa"], "", "at least one"),
        (["pa"], [], "", "at least two"),
        (["sw2"], ["pa"], "sw1", "reference"),
        ([{"beta": 1.1}], ["pa"], "", "has 'algorithm'"),
        (["absent.py:mine"], ["pa"], "", "Cannot read absent.py"),
    ],
)
def test_unusable_comparisons_are_refused(algorithms, baselines, reference, message):
    with pytest.raises(InputError, match=message):
        comparison.comparison_studies([{}], algorithms, baselines, reference, [], False, 2, 0)


def test_a_sweep_finds_that_far_too_hot_is_worse():
    table = run(sweep_studies([{"num_tasks": 40}], "sw2", [1e7, 100], [1.01, 1.5], False, 6, 0))
    sweep = Sweep(table)
    assert sweep.best == (100, 1.01)
    assert sweep.ties.loc[100, 1.01] and not sweep.ties.loc[1e7].any()
    assert sweep.lead_on_greedy().loc[(1.01, 1e7), "high"] < 0
    cell = table[(table["t0"] == 100) & (table["beta"] == 1.5)]["improvement"].mean()
    ax = schedule.saving_figure(sweep).axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()][2] == "100"
    assert next(each for each in ax.texts if each.get_position() == (0, 2)).get_text() == f"{cell:.1%}"


def test_the_default_temperatures_of_a_sweep_follow_the_scenario():
    def temperatures(size):
        cells = sweep_studies([{"size": size}], "sw2", [], [1.1], False, 1, 0)[0].cells
        return [cell.method.columns["t0"] for cell in cells]

    assert temperatures(10.0) == pytest.approx([t0 / 1000 for t0 in temperatures(10_000.0)])
    assert temperatures(1e4)[0] < sk.Schedule().scaled_to(sk.Scenario.random()).t0 < temperatures(1e4)[-1]
