"""The Gantt chart shows the timetable."""

import numpy as np
import pytest

import scakit as sk
from scakit import views
from scakit.views.plots.canvas import Still


def spans(ax, kind):
    bars = (
        path.get_extents() for bars in ax.collections if bars.get_gid() == kind for path in bars.get_paths()
    )
    return [(round((bar.y0 + bar.y1) / 2), bar.x0, bar.x1) for bar in bars]


def test_the_bars_are_the_timetable():
    scenario = sk.Scenario(
        [(3, 0), (0, 4)], [(0, 0)] * 3, service_times=[5, 1], before=[(0, 1)], ends=[None, (0, 10), None],
        task_names=["$a^{", "b"], robot_names=["$x^{$", "y", "z"],
    )  # fmt: skip
    figure = Still()
    ax = views.plot_gantt(sk.price(scenario, [[0], [1], []]), figure.add_subplot())
    assert spans(ax, "Driving") == [(0, 0, 3), (1, 0, 4), (1, 9, 15)]
    assert spans(ax, "Waiting") == [(1, 4, 8)]
    assert spans(ax, "Working") == [(0, 3, 8), (1, 8, 9)]
    assert {text.get_text() for text in ax.texts} == {r"\$a^{", "b", " idle", ""}  # the last is the arrow
    assert figure.png(40)


def test_two_short_tasks_in_a_row_are_both_named():
    scenario = sk.Scenario([(50, 0), (51, 0), (100, 0)], [(0, 0)], task_names=["first", "second", "last"])
    ax = views.plot_gantt(sk.price(scenario, [[0, 1, 2]]), Still().add_subplot())
    heights = {text.get_text(): text.get_position()[1] for text in ax.texts}
    assert heights["first"] == heights["last"] < 0 < heights["second"]


@pytest.mark.parametrize(("num_tasks", "num_robots"), [(0, 1), (300, 50)])
def test_empty_and_large_plans(num_tasks, num_robots):
    plan = sk.evaluate(sk.Scenario.random(num_tasks, num_robots), np.arange(num_tasks) % num_robots)
    assert len(spans(views.plot_gantt(plan, Still().add_subplot()), "Working")) == num_tasks
