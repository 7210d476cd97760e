"""Scenarios, distances, bids and the errors that guard them."""

import numpy as np
import pytest
from pytest import approx

import scakit as sk
from scakit.auctions.sca.plain import PlainAuction
from scakit.problem.distances import METRICS
from scakit.problem.neighbours import nearest_tasks, spacing
from scakit.problem.prim import quote

ONE = sk.Scenario([[3, 4]], [[0, 0]])


def test_the_prim_bid_by_hand():
    # The start joins task 1, whose children are task 2 (3 away) and then task 0 (4 away); task 3 hangs on 2.
    scenario = sk.Scenario([[1, 4], [1, 0], [4, 0], [6, 0]], [[0, 0]], speeds=2)
    length = 1 + 3 + 2 + np.hypot(5, 4)
    assert quote(scenario, 0, [3, 0, 2, 1]) == ((1, 2, 3, 0), approx(length / 2))
    assert sk.evaluate(scenario.replace(closed=True), [0] * 4).cost == approx((length + np.hypot(1, 4)) / 2)


def test_the_start_gets_one_edge_and_ties_go_to_the_lower_index():
    cross = sk.Scenario([[0, 1], [1, 0], [0, -1], [-1, 0]], [[0, 0]])
    assert sk.evaluate(cross, [0] * 4).routes == ((0, 1, 2, 3),)


def test_bids_and_neighbours_do_not_depend_on_a_table_of_distances():
    large = sk.Scenario.random(700, 7, seed=3)
    assert len(large.travel.matrix) == 0
    plain, tasks = PlainAuction(large), set(range(0, 700, 9))
    assert quote(large, 2, list(tasks)) == (tuple(plain.route(2, tasks)), approx(plain.bid(2, tasks)))
    assert spacing(large) == approx(plain.spacing)
    assert np.array_equal(nearest_tasks(large, 5), np.argsort(plain.length[:700, :700], axis=1)[:, 1:6])


@pytest.mark.parametrize("metric", METRICS[:-1])
def test_compiled_and_tabulated_distances_agree(metric):
    points = np.random.default_rng(0).uniform(-80, 80, (700, 2))
    scenario = sk.Scenario(points[1:], points[:1], metric=metric, closed=True)
    route, cost = quote(scenario, 0, range(40))
    small = scenario.subset(range(40), [0])
    assert (len(scenario.travel.matrix), len(small.travel.matrix)) == (0, 41)
    assert cost == approx(sk.price(small, [route]).cost, rel=1e-12)


def test_great_circles_are_in_metres_and_cross_the_antimeridian():
    scenario = sk.Scenario([[-179.5, 0], [0, 90]], [[179.5, 0]], metric="great_circle")
    assert scenario.distances(2, [0, 1]) == approx([111_195, 10_007_557], abs=1)
    assert scenario.cost_unit == "m"


def test_a_matrix_is_priced_in_the_direction_driven():
    scenario = sk.Scenario(
        [[0, 0], [1, 0]], [[2, 0]], closed=True, matrix=[[9, 1, 2], [30, 9, 4], [50, 600, 9]]
    )
    assert [sk.price(scenario, [route]).cost for route in ([0, 1], [1, 0])] == [55, 632]
    assert sk.price(scenario, [[0, 1]]).arrivals(0).tolist() == [50, 51, 55]


def test_the_papers_scenarios():
    edge = sk.Scenario.random(200, 5, seed=1)
    assert edge.robots.tolist() == [[x, 0] for x in (1000, 3000, 5000, 7000, 9000)]
    assert 0 <= edge.tasks.min() < 500
    assert 9500 < edge.tasks.max() <= 10_000
    assert edge == sk.Scenario.random(200, 5, seed=1) != sk.Scenario.random(200, 5, seed=2)
    circle = sk.Scenario.random(5, 11, starts="circle")
    assert np.hypot(*(circle.robots - 5000).T) == approx(2500)
    assert sk.Scenario.random(5, 7, fleet="table3").speeds.tolist() == [20, 20, 20, 10, 10, 1, 1]
    assert sk.Scenario.random(5, fleet=(1, 0, 2)).speeds.tolist() == [20, 1, 1]
    assert sk.Scenario.random(5, fleet="table3").cost_unit == "s"


def test_a_scenario_keeps_its_own_copy():
    tasks = np.array([[3.0, 4.0]])
    scenario = sk.Scenario(tasks, [[0, 0]])
    tasks[:] = 0
    assert sk.evaluate(scenario, [0]).cost == 5


def test_names_stay_text_in_displays():
    scenario = ONE.replace(task_names=["<b>$5 or $6</b>"], robot_names=["<i>"], name="<script>")
    for thing in (scenario, sk.solve(scenario, "pa")):
        html = thing._repr_html_()
        assert "&lt;i&gt;" in html
        assert not any(tag in html for tag in ("<b>", "<i>", "<script>", "$5"))
    assert "<b>$5 or $6</b>" in str(sk.solve(scenario, "pa"))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ONE.replace(tasks=[[0, 0], [np.nan, 1]]), r"Task 1 is at \(nan, 1\)"),
        (lambda: ONE.replace(tasks=[[1e200, 1]]), "Task 0"),
        (lambda: ONE.replace(tasks=np.ma.array([[1, 2]], mask=[[0, 1]])), "Task 0"),
        (lambda: ONE.replace(tasks=[[1, 2, 3]]), r"shape \(1, 3\)"),
        (lambda: ONE.replace(tasks=[[1, 2], [3]]), "equal length"),
        (lambda: ONE.replace(tasks=[[1j, 2]]), "must be numbers"),
        (lambda: ONE.replace(tasks=[[-33, 151]], metric="great_circle"), "swapped"),
        (lambda: ONE.replace(robots=[]), "no robots"),
        (lambda: ONE.replace(speeds=[0]), "Robot 0 has speed 0"),
        (lambda: ONE.replace(speeds=[-1]), "above zero"),
        (lambda: ONE.replace(speeds=[1, 2]), "2 speeds for 1 robot"),
        (lambda: ONE.replace(objective="min-max"), "Did you mean 'minmax'"),
        (lambda: ONE.replace(closed="false"), "True or False"),
        (lambda: ONE.replace(matrix=[[0, -1], [1, 0]]), "from 'task 0' to 'robot 0' is -1"),
        (lambda: ONE.replace(matrix=[[0, 1], [np.inf, 0]]), "from 'robot 0' to 'task 0' is inf"),
        (lambda: ONE.replace(matrix=[[0]]), "2 rows and columns"),
        (lambda: sk.Scenario.random(10**12), "at most 200,000"),
        (lambda: sk.Scenario.random(5, 11, fleet="table3"), "at most 10"),
        (lambda: sk.evaluate(ONE, [1]), "from 0 to 0"),
        (lambda: sk.evaluate(ONE, [0, 0]), "2 owners for 1 task"),
        (lambda: sk.price(ONE, [[0, 0]]), "2 times"),
        (lambda: sk.Schedule(beta=1), "never ends"),
        (lambda: sk.Schedule(beta=0.99), "never ends"),
        (lambda: sk.Schedule(beta=1 + 1e-14), "never ends"),
        (lambda: sk.Schedule(1000, 0), "above zero"),
        (lambda: sk.Schedule(1, 2), "above t0"),
        (lambda: sk.Schedule.constant(float("nan"), 5), "finite"),
        (lambda: sk.solve(ONE, "SW2"), "Did you mean 'sw2'"),
        (lambda: sk.solve(ONE, "reaction"), "Did you mean 'reauction'"),
        (lambda: sk.solve(ONE, "sw2", gready=True), "Did you mean 'greedy'"),
        (lambda: sk.solve(ONE, "sw2", beta=1.01), "beta belongs to the schedule"),
        (lambda: sk.solve(ONE, "ssi", as_printed=True), "These have it: gibbs, sw1, sw2"),
        (lambda: sk.solve(ONE, "sw2", greedy="false"), "True or False"),
        (lambda: sk.solve(ONE, seed=-1), "at least 0"),
        (lambda: sk.solve(ONE, time_limit=0), "above zero"),
        (lambda: sk.solve("sites.csv"), "use load"),
        (lambda: sk.solve(sk.Scenario.random(5001), "sw2"), "at most 5,000 tasks"),
        (lambda: sk.steps(ONE, "pa"), "no steps"),
        (lambda: sk.trace(ONE, max_steps=10**7), "at most 2,000,000 steps"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(sk.InputError, match=message):
        attempt()
