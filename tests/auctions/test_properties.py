"""What holds for every algorithm."""

import json
from pathlib import Path

import numpy as np
import pytest
from oracles import any_scenario, assert_sound
from pytest import approx

import scakit as sk
from scakit.auctions import SCAS, best_greedy, options_of

QUICK = {"max_steps": 600}
MARKS = {"ga": pytest.mark.slow}
VARIANTS = [pytest.param(name, {}, marks=MARKS.get(name, ())) for name in sk.ALGORITHMS] + [
    (name, {"greedy": greedy, "as_printed": printed})
    for name in SCAS
    for greedy, printed in ((True, False), (False, True), (True, True))
]
EVERY = pytest.mark.parametrize(("algorithm", "options"), VARIANTS, ids=str)
CASES = json.loads((Path(__file__).parents[1] / "files" / "samples" / "cases.json").read_text())


def rescaled(scenario, factor):
    matrix = None if scenario.matrix is None else scenario.matrix * factor
    return scenario.replace(tasks=scenario.tasks * factor, robots=scenario.robots * factor, matrix=matrix)


@EVERY
def test_plans_are_sound_and_blind_to_the_unit_of_length(algorithm, options):
    for seed in range(16):
        scenario = any_scenario(seed, 9 if algorithm in ("exact", "ocsm") else 45)
        result = sk.solve(scenario, algorithm, seed=seed, polish=True, **QUICK, **options)
        assert_sound(result)
        assert_sound(result.polished)
        assert result.polished.cost <= result.cost <= result.initial_cost
        assert np.array_equal(result.polished.owners, result.owners)
        if algorithm in (*SCAS, "occsa", "ocsm"):
            assert result.initial_cost == best_greedy(scenario).cost
        for factor in (1e-6, 1e6):
            scaled = sk.solve(
                rescaled(scenario, factor), algorithm, seed=seed, polish=True, **QUICK, **options
            )
            assert (seed, scaled.routes) == (seed, result.routes)
            assert scaled.polished.routes == result.polished.routes
            assert scaled.cost == approx(result.cost * factor, rel=1e-9, abs=0)


@EVERY
@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_awkward_cases(algorithm, options, objective):
    for case in CASES:
        scenario = sk.Scenario(case["tasks"], case["robots"], case["speeds"], objective)
        result, optimum = sk.solve(scenario, algorithm, **options), case["optimum"]
        assert_sound(result)
        assert result.cost >= optimum[objective] * (1 - 1e-12)
        if algorithm in ("exact", "reauction"):
            total = optimum["total_at_minmax" if objective == "minmax" else "minsum"]
            assert (result.cost, result.total) == approx((optimum[objective], total)), case["name"]


@pytest.mark.parametrize("algorithm", [name for name in sk.ALGORITHMS if "start" in options_of(name)])
def test_a_given_start_is_where_the_run_begins(algorithm):
    scenario, owners = sk.Scenario.random(12, 3, seed=4), np.arange(12) % 3
    untouched = sk.solve(scenario, algorithm, start=owners, max_steps=0)
    assert untouched.routes == sk.evaluate(scenario, owners).routes
    assert sk.solve(scenario, algorithm, start=untouched, **QUICK).cost < untouched.cost
    with pytest.raises(sk.InputError):
        sk.solve(scenario, algorithm, start=sk.solve(sk.Scenario.random(11, 3), "pa"))


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize("algorithm", SCAS)
def test_a_users_bid_drives_the_same_loop(algorithm, as_printed):
    scenario = sk.Scenario.random(14, seed=2, speeds=[2, 1, 1])

    def in_other_units(robot, route):
        return 1024 * float(sk.problem.plan.route_cost(scenario, robot, route))

    own = sk.solve(scenario, algorithm, bid=in_other_units, as_printed=as_printed, max_steps=150)
    usual = sk.solve(scenario, algorithm, as_printed=as_printed, max_steps=150)
    assert own.routes == usual.routes
    assert own.history.costs == approx(1024 * usual.history.costs)


@pytest.mark.parametrize("algorithm", [*SCAS, "occsa", "ocsm"])
def test_a_users_bid_is_what_gets_minimised(algorithm):
    result = sk.solve(
        sk.Scenario.random(9, 3), algorithm, bid=lambda robot, route: len(route) ** 2, max_steps=400
    )
    assert (result.robot_costs, result.cost_unit) == ((9, 9, 9), "")


@pytest.mark.parametrize("value", [float("nan"), None, "3"])
def test_a_bid_that_is_no_number_is_named(value):
    with pytest.raises(sk.InputError, match="bid of robot"):
        sk.solve(sk.Scenario.random(5, 2), "sw2", bid=lambda robot, route: value)


@pytest.mark.parametrize("num_tasks", [130, 260])
def test_cuts_beat_single_moves(num_tasks):
    scenarios = [sk.Scenario.random(num_tasks, 5, seed) for seed in range(12)]
    sw2, gibbs = (np.mean([sk.solve(s, name).improvement for s in scenarios]) for name in ("sw2", "gibbs"))
    assert sw2 >= 0.15
    assert sw2 >= gibbs + 0.04
