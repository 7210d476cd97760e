"""What the reports `compare` and `schedule` compute and draw."""

import html
import re

import pytest
from nbconvert.filters import markdown2html_mistune

import scakit as sk
from scakit import InputError, study
from scakit.study import comparison
from scakit.study.sweep import Sweep, sweep_studies
from scakit.views.report import compare as compared
from scakit.views.report import schedule as swept
from scakit.views.report import text as study_text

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
    figure = compared.stages_figure({"As returned": means, "Again": means}, "Saved")
    drawn = sorted(x for ax in figure.axes for x in ax.lines[0].get_xdata())
    assert drawn == sorted(runs["improvement"])
    assert figure.png() and compared.effort_figure(table).png()
    assert compared.effort_table(runs).loc["GSSCA", "Steps"] == "3,915"
    assert compared.cost_table(runs).loc["SSI", "As returned"] == f"{runs['cost'].iloc[1]:,.0f}"

    page = markdown2html_mistune(study_text.described(runs, 1, drawn=False))
    assert not any(markup in page for markup in ("<b>", "<em>", "<a ", "$x$"))
    assert NAME in html.unescape(re.sub("<[^>]*>", "", page))


@pytest.mark.parametrize(
    ("algorithms", "baselines", "reference", "message"),
    [
        ([], ["pa"], "", "at least one"),
        (["pa"], [], "", "at least two"),
        (["sw2"], ["pa"], "sw1", "reference"),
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
    ax = swept.saving_figure(sweep).axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()][2] == "100"
    assert next(text for text in ax.texts if text.get_position() == (0, 2)).get_text() == f"{cell:.1%}"


def test_the_default_temperatures_of_a_sweep_follow_the_scenario():
    def temperatures(size):
        cells = sweep_studies([{"size": size}], "sw2", [], [1.1], False, 1, 0)[0].cells
        return [cell.method.columns["t0"] for cell in cells]

    assert temperatures(10.0) == pytest.approx([t0 / 1000 for t0 in temperatures(10_000.0)])
    assert temperatures(1e4)[0] < sk.Schedule().scaled_to(sk.Scenario.random()).t0 < temperatures(1e4)[-1]
