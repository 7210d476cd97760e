import math
import subprocess
import sys

import numpy as np
import pytest

import scakit as sk
from scakit import views
from scakit.auctions.sca.desk import Desk
from scakit.views import style
from scakit.views.plots.canvas import Still
from scakit.views.scene import curves
from scakit.views.scene.maps import basemap
from scakit.views.scene.projection import Projection


def drawn(plot, *arguments, **options):
    figure = Still(8, 6)
    ax = plot(*arguments, ax=figure.add_subplot(), **options)
    figure.draw_without_rendering()
    return ax


def strokes(ax):
    return [line.get_xydata() for line in ax.lines if line.get_linestyle() != "None"]


@pytest.mark.slow
def test_a_figure_needs_neither_widgets_nor_pyplot():
    code = (
        "import sys; from scakit.views import plot_plan, plot_step; "
        "print([name for name in ('ipywidgets', 'anywidget', 'matplotlib.pyplot') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("closed", [False, True])
def test_routes_are_drawn_in_the_order_driven(closed):
    scenario = sk.Scenario([(1, 0), (2, 2), (5, 1)], [(0, 0), (9, 9)], closed=closed, unit="km")
    ax = drawn(views.plot_plan, sk.price(scenario, [[2, 0, 1], []]))
    (route,) = strokes(ax)
    assert route.tolist() == [[0, 0], [5, 1], [1, 0], [2, 2]] + [[0, 0]] * closed
    assert ax.get_xlabel() == "x (km)"
    assert ax.get_title("left").endswith(" km")
    assert ax.get_legend().get_texts()[1].get_text() == "robot 1: idle"


def test_a_plan_may_have_no_tasks_or_very_many():
    assert strokes(drawn(views.plot_plan, sk.price(sk.Scenario.random(0, 2), [[], []]))) == []
    scenario = sk.Scenario.random(15_000, 20)
    ax = drawn(views.plot_plan, sk.price(scenario, np.argsort(scenario.tasks[:, 0]).reshape(20, -1)))
    assert sum(len(route) - 1 for route in strokes(ax)) == 15_000
    assert len(ax.get_children()) < 100


@pytest.mark.parametrize(
    "centre", [(10, 0), (18, 69), (180, -17), (-179.99, 65), (0.01, 51), (40, 89.5), (0, -89.9)], ids=str
)
def test_maps_of_the_globe_keep_their_shape(centre):
    rng = np.random.default_rng(0)
    spread = 0.05 / np.array([np.cos(np.radians(centre[1])), 1])
    positions = centre + spread * rng.uniform(-1, 1, (12, 2))
    positions[:, 0] = (positions[:, 0] + 180) % 360 - 180
    scenario = sk.Scenario(positions[:-1], positions[-1:], metric="great_circle")
    ax = drawn(views.plot_plan, sk.price(scenario, [range(11)]))
    pixels = ax.transData.transform(strokes(ax)[0])
    metres = scenario.distances([11, *range(10)], range(11))
    scale = np.hypot(*np.diff(pixels, axis=0).T) / metres
    assert scale.max() / scale.min() < 1.01

    projection = Projection(scenario)
    np.testing.assert_allclose(projection.back(projection.points), positions, atol=1e-7)
    assert projection.scale * np.hypot(*(projection.points[0] - projection.points[1])) == pytest.approx(
        metres[1], rel=0.01
    )


def test_longitudes_read_true_across_the_antimeridian():
    scenario = sk.Scenario([(178, -17), (-178, -18)], [(179, -19)], metric="great_circle")
    ax = drawn(views.plot_scenario, scenario)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels.index("179°E") < labels.index("180°") < labels.index("179°W")
    assert "18°S" in [label.get_text() for label in ax.get_yticklabels()]


def test_names_stay_text():
    names = [r"$\broken{$", "_hidden", "a $5 or $6 <b>\njob"]
    scenario = sk.Scenario(
        [(0, 1), (1, 1), (2, 1)],
        [(0, 0), (1, 0), (2, 0)],
        task_names=names,
        robot_names=names,
        name=names[0],
        unit=names[0],
    )
    result = sk.solve(scenario, "sw2", max_steps=20)
    for ax in drawn(views.plot_scenario, scenario), drawn(views.plot_plan, result):
        assert len(ax.get_legend().get_texts()) == 3
        assert r"a \$5 or \$6 <b> job" in ax.get_legend().get_texts()[2].get_text()
    assert r"\$" in drawn(views.plot_history, result).get_ylabel()


def test_the_history_runs_from_the_start_to_the_result():
    result = sk.solve(sk.Scenario.random(30, 3), "sw2", max_steps=300)
    cost, best, _ = strokes(drawn(views.plot_history, result))
    assert cost[0].tolist() == [0, result.initial_cost]
    assert best[-1].tolist() == [300, result.cost]


def test_a_step_shows_a_cross_on_each_edge_of_its_cuts():
    scenario = sk.Scenario.random(40, 3)
    step = next(step for step in sk.steps(scenario) if len(step.cut) and len(step.joined))
    ax = drawn(views.plot_step, step)
    sides = [line.get_xydata() for line in ax.lines if line.get_marker() == "x"]
    for crosses, cut in zip(sides, (step.cut, step.joined), strict=True):
        assert len(crosses) == len(cut)
        for a, b in scenario.tasks[cut]:
            detours = [math.dist(a, cross) + math.dist(cross, b) - math.dist(a, b) for cross in crosses]
            assert min(detours) < 1e-6
    assert [ax.get_title("left")[0] for ax in views.plot_phases(step).axes] == list("123456")


def test_a_graph_counts_its_components():
    desk = Desk(sk.Scenario([(0, 0), (1, 0), (9, 0)], [(0, 1), (9, 1)]), [0, 0, 1])
    assert drawn(views.plot_graph, desk).get_title("left") == "3 edges"
    assert drawn(views.plot_graph, desk, desk.inside).get_title("left") == "1 edge on, 2 components"


def test_the_wrong_thing_to_plot_is_named():
    scenario = sk.Scenario.random(5, 2)
    for plot, wrong, message in [
        (views.plot_plan, scenario, "needs a Plan"),
        (views.plot_scenario, "tiny", "needs a Scenario"),
        (views.plot_history, sk.solve(scenario, "pa"), "no history"),
        (views.plot_history, scenario, "needs a Result"),
        (views.plot_step, scenario, "one Step"),
        (views.plot_graph, scenario, "needs a Desk"),
    ]:
        with pytest.raises(sk.InputError, match=message):
            plot(wrong)


@pytest.mark.parametrize("apart", [0, 0.01, 1.5])
@pytest.mark.parametrize("seed", range(6))
def test_badges_of_starts_at_nearly_one_place_do_not_overlap(apart, seed):
    starts = 50 + apart * np.random.default_rng(seed).random((2 + seed % 3, 2))
    robots = basemap(sk.Scenario([[0, 0], [100, 100]], [*starts, [90, 10]]))["robots"]
    assert robots[-1]["offset"] == [0, 0]
    pixels = 4 * starts + 21 * np.array([robot["offset"] for robot in robots[:-1]])  # a badge is 20 wide
    gaps = np.abs(pixels[:, None] - pixels).max(axis=2)
    assert gaps[np.triu_indices(len(starts), 1)].min() > 17


def test_twelve_robots_differ_without_colour():
    assert len({(style.marker(robot), style.hollow(robot)) for robot in range(12)}) == 12


def test_thinning_a_curve_keeps_its_ends_and_peaks():
    y = np.zeros(100_001)
    y[[777, 50_003]] = 9, -4
    curve = curves.series("", np.arange(len(y)), y)
    assert len(curve["x"]) <= curves.MAX_POINTS + 2
    assert {(0, 0), (777, 9), (50_003, -4), (100_000, 0)} <= set(zip(curve["x"], curve["y"], strict=True))


def test_each_name_lies_nearest_to_its_own_task():
    run = sk.trace(sk.example("clustered"), "sw2")
    hall = sk.solve(sk.example("warehouse"), "ssi")
    for scenario, figure in (
        (run.scenario, views.plot_phases(run[run.find("improved")])),
        (hall.scenario, views.plot_plans({"left": hall, "right": hall})),
    ):
        figure.draw_without_rendering()
        names, ax = scenario.task_names or list(map(str, range(scenario.num_tasks))), figure.axes[-1]
        tasks = ax.transData.transform(scenario.tasks)
        labels = [text for text in ax.texts if text.get_color() == style.MUTED]
        boxes = [label.get_window_extent() for label in labels]
        assert [label.get_text() for label in labels] == list(names)
        for task, box in enumerate(boxes):
            apart = np.linalg.norm(tasks - np.clip(tasks, box.min, box.max), axis=1)
            assert apart.argmin() == task, names[task]
            assert box.count_overlaps(boxes) == 1, names[task]
