"""Prices under every combination of rules, against a pricer that shares no code with the kit."""

import json
import math
import pickle

import numpy as np
import pytest
from fleet_oracles import (
    COMBINATIONS,
    all_plans,
    assert_keeps_rules,
    every_routing,
    plan_costs,
    ruled_scenario,
)

import scakit as sk
from scakit.problem import BrokenRuleError
from scakit.problem.plan import route_cost
from scakit.problem.prim import plain_prim, quote
from scakit.problem.rules.feasibility import check_possible

SCENARIOS = [ruled_scenario(0, rules, 4) for rules in COMBINATIONS]


def test_the_rules_in_use_are_named():
    assert [scenario.rules for scenario in SCENARIOS] == list(map(set, COMBINATIONS))
    idle = sk.Scenario(
        [(1, 1)], [(0, 0)], ends=[None], service_times=0, allowed=[[True]], max_cost=math.inf, before=[]
    )
    assert not idle.rules


def test_price_agrees_with_the_oracle_on_costs_and_on_refusals():
    kept = refused = 0
    for seed, scenario in enumerate(SCENARIOS):
        plans = all_plans(scenario)
        for routes in [*list(every_routing(4, scenario.num_robots))[seed % 23 :: 23], *list(plans)[::40]]:
            if routes not in plans:
                refused += 1
                with pytest.raises(BrokenRuleError):
                    sk.price(scenario, routes)
                continue
            kept += 1
            assert sk.price(scenario, routes).robot_costs == pytest.approx(plans[routes], rel=1e-12)
    assert min(kept, refused) > 500


def test_the_packed_prim_is_the_plain_one_and_prices_as_the_oracle_does():
    rng, seen = np.random.default_rng(0), set()
    for scenario in (each for each in SCENARIOS if not each.before):
        owners = rng.integers(scenario.num_robots, size=4)
        for robot in range(scenario.num_robots):
            tasks = np.flatnonzero(owners == robot).tolist()
            route, cost = quote(scenario, robot, tasks)
            assert list(route) == plain_prim(scenario, robot, tasks)
            costs = plan_costs(scenario, [route if r == robot else () for r in range(scenario.num_robots)])
            assert (
                cost
                == route_cost(scenario, robot, route)
                == pytest.approx(costs[robot] if costs else math.inf)
            )
            seen.add(costs is None)
    assert seen == {True, False}


def test_evaluate_puts_tasks_in_a_workable_order():
    for seed in range(20):
        scenario = ruled_scenario(seed, ("before", "service_times"), 9)
        assert_keeps_rules(sk.evaluate(scenario, np.random.default_rng(seed).integers(2, size=9)))


def test_only_missions_without_a_plan_are_called_impossible():
    refused = 0
    for scenario in SCENARIOS:
        try:
            check_possible(scenario)
        except sk.InputError:
            refused += 1
            assert not all_plans(scenario)
    assert refused > 10


def test_copies_keep_every_rule():
    assert len({scenario.fingerprint for scenario in SCENARIOS}) == len(SCENARIOS)
    for scenario in SCENARIOS:
        text = json.dumps(scenario.to_dict(), default=np.ndarray.tolist, allow_nan=False)
        whole = scenario.subset(range(4), range(scenario.num_robots))
        for copy in (
            sk.Scenario(**json.loads(text)),
            pickle.loads(pickle.dumps(scenario)),
            scenario.replace(),
            whole,
        ):
            assert (copy, hash(copy), copy.fingerprint) == (scenario, hash(scenario), scenario.fingerprint)


def test_a_subset_in_another_order_prices_alike():
    for scenario in (each for each in SCENARIOS if all_plans(each)):
        routes, costs = next(iter(all_plans(scenario).items()))
        mirrored = scenario.subset([3, 2, 1, 0], range(scenario.num_robots)[::-1])
        plan = sk.price(mirrored, [[3 - task for task in route] for route in routes[::-1]])
        assert plan.robot_costs == pytest.approx(costs[::-1])
