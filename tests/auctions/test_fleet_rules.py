"""Every algorithm of the table under every combination of rules, against brute force."""

import math

import numpy as np
import pytest
from fleet_oracles import (
    COMBINATIONS,
    RULES,
    all_plans,
    assert_keeps_rules,
    optimum,
    plan_costs,
    ruled_scenario,
)
from pytest import approx

import scakit as sk
from scakit.auctions import law, polishing
from scakit.auctions.algorithms import ALL_RULES, BUT_BEFORE, TABLE
from scakit.auctions.baselines.starts import feasible_plan
from scakit.problem import NoPlanError, NoPlanFoundError
from scakit.problem.prim import plain_prim

SCENARIOS = [ruled_scenario(1, rules) for rules in COMBINATIONS]
PRIM_PRICED = ("pa", "lbpa", "sa", "lbsa", "gibbs", "sw1", "sw2", "occsa", "ocsm")


def has_prim_plan(scenario):
    return any(
        all(list(route) == plain_prim(scenario, robot, route) for robot, route in enumerate(routes))
        for routes in all_plans(scenario)
    )


def test_the_table_promises_these_rules():
    assert set(RULES) == ALL_RULES
    assert all(TABLE[name].rules == ALL_RULES for name in ("reauction", "swr", "ssi", "exact"))
    assert all(TABLE[name].rules == BUT_BEFORE for name in PRIM_PRICED)
    assert 140 < sum(optimum(scenario) < math.inf for scenario in SCENARIOS) < len(SCENARIOS)


@pytest.mark.parametrize(
    "name", [name if name in ("sw2", "swr") else pytest.param(name, marks=pytest.mark.slow) for name in TABLE]
)
def test_an_algorithm_honours_a_rule_or_refuses_it_by_name(name):
    entry = TABLE[name]
    options = {"max_steps": 3000 if name == "reauction" else 200} if entry.takes("max_steps") else {}
    solved = 0
    for scenario in SCENARIOS:
        if refused := scenario.rules - entry.rules:
            with pytest.raises(sk.InputError, match=f"cannot honour.*'{min(refused)}'"):
                sk.solve(scenario, name)
            continue
        try:
            result = sk.solve(scenario, name, **options)
        except NoPlanError:
            if name == "cbba":  # it never gives a task up to make room, so it may miss a plan
                continue
            assert not (has_prim_plan(scenario) if name in PRIM_PRICED else all_plans(scenario)), scenario
            continue
        assert_keeps_rules(result)
        solved += 1
        if name in ("exact", "reauction"):
            assert result.cost == approx(optimum(scenario), rel=1e-9), scenario
    assert solved > 0.7 * sum(scenario.rules <= entry.rules for scenario in SCENARIOS)


@pytest.mark.slow
def test_among_min_max_ties_exact_takes_the_least_total():
    scenarios = [each for each in SCENARIOS if each.objective == "minmax" and all_plans(each)]
    assert len(scenarios) > 50
    for scenario in scenarios:
        ties = [
            costs for costs in all_plans(scenario).values() if max(costs) <= optimum(scenario) * (1 + 1e-12)
        ]
        assert sk.solve(scenario, "exact").total == approx(min(map(sum, ties)))


def test_exact_states_its_limit_with_before():
    scenario = ruled_scenario(0, ("before", "service_times"), 10, 3)
    assert sk.solve(scenario, "exact").cost <= sk.solve(scenario, "ssi").cost
    with pytest.raises(sk.InputError, match=r"'before' and 3 robots, exact takes at most 11 tasks, not 12"):
        sk.solve(ruled_scenario(0, ("before",), 12, 3), "exact")


def test_a_miss_is_told_from_a_proof():
    # Either task is in range, but not both.
    scenario = sk.Scenario([(3, 0), (-4, 0)], [(0, 0)], max_cost=9, robot_names=["Ada"])
    with pytest.raises(
        NoPlanFoundError, match=r"may exist.*'Ada' needs 10, which is 1 over its max_cost of 9"
    ):
        sk.solve(scenario, "ssi")
    with pytest.raises(NoPlanError, match=r"ruled them all out.*'Ada' needs 10"):
        sk.solve(scenario, "exact")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ssi", "pa", "lbsa"])
def test_tight_caps_and_ranges_are_met_on_a_larger_map(name):
    plain = sk.Scenario.random(120, speeds=[1, 1, 2, 3], seed=3, objective="minmax", closed=True)
    known = sk.solve(plain, "sw2", max_steps=20_000)
    allowed = (np.random.default_rng(0).random((4, 120)) < 0.7) | (known.owners == np.arange(4)[:, None])
    tight = plain.replace(
        objective="minsum", allowed=allowed, max_tasks=np.bincount(known.owners), max_cost=1.1 * known.cost
    )
    assert_keeps_rules(sk.solve(tight, name))


def test_ssi_keeps_ranges_that_waiting_uses_up():
    for seed in range(5):
        scenario = ruled_scenario(seed, ("before", "service_times", "ends"), 40, 4)
        even = feasible_plan(scenario.replace(objective="minmax"))
        assert_keeps_rules(feasible_plan(scenario.replace(objective="minsum", max_cost=even.cost)))


def test_polish_leaves_no_reversal_that_helps_and_refuses_before():
    for scenario in (each for each in SCENARIOS if all_plans(each)):
        plan = sk.price(
            scenario, max(all_plans(scenario), key=lambda routes: sum(all_plans(scenario)[routes]))
        )
        if scenario.before:
            with pytest.raises(sk.InputError, match=r"cannot honour.*'before'"):
                sk.polish(plan)
            continue
        polished = sk.polish(plan)
        assert_keeps_rules(polished)
        assert np.array_equal(polished.owners, plan.owners)
        turned = plan_costs(scenario, [route[::-1] for route in polished.routes]) or plan.robot_costs
        assert (np.array(polished.robot_costs) <= np.minimum(turned, plan.robot_costs) * (1 + 1e-9)).all()


@pytest.mark.parametrize("stopped", ["time limit", "interrupted"])
def test_polish_keeps_what_it_has_when_it_is_stopped(stopped, monkeypatch):
    plan, ticks = sk.price(sk.Scenario.random(200, 1), [range(200)]), iter(range(1000))
    whole = sk.polish(plan)

    def clock():
        if (now := next(ticks)) == 1 and stopped == "interrupted":
            raise KeyboardInterrupt
        return now

    monkeypatch.setattr(polishing, "clock", clock)
    partly, why = polishing.polish_until(plan, 1)
    assert why == stopped
    assert whole.cost < partly.cost < plan.cost


@pytest.mark.parametrize("name", TABLE)
@pytest.mark.parametrize("num_tasks", [0, 1])
def test_the_smallest_missions(name, num_tasks):
    rules = TABLE[name].rules - {"robot_matrices"}
    scenario = ruled_scenario(0, rules - {"max_cost", "max_tasks"}, 5, 2)
    limits = {rule: [0, 1000] for rule in rules & {"max_cost", "max_tasks"}}
    scenario = scenario.subset(range(num_tasks), [0, 1]).replace(**limits)
    assert_keeps_rules(sk.solve(scenario, name))


@pytest.mark.slow
def test_a_start_is_found_where_ssi_finds_none():
    plain = sk.Scenario.random(150, objective="minmax", closed=True)
    tight = plain.replace(objective="minsum", max_cost=1.03 * sk.solve(plain, max_steps=20_000).cost)
    assert_keeps_rules(feasible_plan(tight))


@pytest.mark.parametrize("name", ["gibbs", "sw1", "sw2"])
def test_the_scas_keep_detailed_balance_over_the_allowed_allocations(name):
    flowing = 0
    for rules in [rules for rules in COMBINATIONS if "before" not in rules][1::5]:
        scenario = ruled_scenario(2, rules, 4, 2)
        weights, combine = [], max if scenario.objective == "minmax" else sum
        for owners in law.allocations(scenario):
            routes = [
                plain_prim(scenario, robot, np.flatnonzero(owners == robot).tolist()) for robot in (0, 1)
            ]
            costs = plan_costs(scenario, routes)
            weights.append(math.exp(-combine(costs) / 5) if costs else 0)
        if any(weights):
            flow = np.array(weights)[:, None] * law.transition_matrix(scenario, name, 5)
            np.testing.assert_allclose(flow, flow.T, rtol=1e-8, atol=1e-15)
            flowing += np.triu(flow, 1).any()
    assert flowing > 10
