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
from pytest import approx

import scakit as sk
from scakit.problem import BrokenRuleError, growth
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
            assert sk.price(scenario, routes).robot_costs == approx(plans[routes], rel=1e-12)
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
            assert cost == route_cost(scenario, robot, route) == approx(costs[robot] if costs else math.inf)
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
        assert plan.robot_costs == approx(costs[::-1])


def pump_and_valve(**rules):
    names = {"task_names": ["Pump", "Valve"], "robot_names": ["Ada", "Bo"]}
    return sk.Scenario([(3, 0), (0, 4)], [(0, 0), (0, 0)], **names, **rules)


def test_a_timetable_by_hand():
    scenario = pump_and_valve(service_times=[5, 1], before=[("Pump", "Valve")], ends=[None, (0, 10)])
    plan = sk.price(scenario, [[0], [1]])
    assert np.array(plan.timetable(0)).tolist() == [[3], [3], [8]]
    assert np.array(plan.timetable(1)).tolist() == [[4, 15], [8, 15], [9, 15]]
    assert plan.path(1).tolist() == [[0, 0], [0, 4], [0, 10]]
    assert sk.price(scenario, [[0, 1], []]).robot_costs == (14, 0)  # an idle robot does not go to its end


def test_an_end_may_borrow_its_row_of_the_matrix():
    scenario = sk.Scenario([(1, 0)], [(0, 0), (2, 0)], matrix=[[0, 1, 7], [2, 0, 9], [3, 9, 0]], ends=(2, 0))
    assert sk.price(scenario, [[0], []]).cost == sk.price(scenario.subset([0], [0]), [[0]]).cost == 9
    with pytest.raises(sk.InputError, match="how far it is to the end of 'robot 0'"):
        scenario.replace(ends=(5, 5))


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"allowed": [[1, 0], [1, 0]]}, "No robot may do 'Valve'"),
        ({"max_cost": [3, 3.5]}, "'Valve' is beyond every robot's range. 'Bo' comes nearest"),
        ({"max_cost": 7, "closed": True}, "needs at least 8, and its max_cost is 7"),
        ({"max_cost": 9, "service_times": 4, "before": [(0, 1)]}, "11, counting the tasks before it"),
        ({"max_tasks": [1, 0]}, "hold all the tasks: max_tasks allows 1 task in all, but there are 2"),
        ({"max_tasks": [1, 5], "allowed": [[1, 1], [0, 0]]}, "only 'Ada' can do 'Pump' and 'Valve'"),
        ({"before": [(0, 1), (1, 0)]}, "cycle.*'Valve' before 'Pump' before 'Valve'"),
        ({"before": [(1, 1)]}, "cycle.*'Valve' before 'Valve'"),
        ({"before": [(0, 2)]}, "at most 1"),
        ({"before": [("Pump", "Tap")]}, "names 'Tap'"),
        ({"before": (0, 1)}, "pairs of tasks"),
        ({"service_times": [1, -1]}, "service time of 'Valve' is -1"),
        ({"service_times": [1, 2, 3]}, "service_times has shape"),
        ({"allowed": [True, False]}, "a row for each of 2 robots"),
        ({"max_cost": [1, math.nan]}, "max_cost of 'Bo'"),
        ({"max_tasks": 1.5}, "whole number"),
        ({"ends": [(0, 0)]}, "each of 2 robots"),
        ({"terrain": "depot.yaml"}, "load_terrain"),
        ({"matrix": np.ones((3, 4, 4))}, "one for each of 2 robots"),
    ],
)
def test_a_refusal_says_why_in_the_users_names(rules, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.solve(pump_and_valve(**rules), "ssi")


def test_a_range_may_be_kept_by_a_detour():
    one_way = sk.Scenario([(1, 0), (2, 0)], [(0, 0)], matrix=[[0, 1, 9], [9, 0, 9], [1, 9, 0]], max_cost=2)
    assert sk.solve(one_way, "exact").routes == ((0, 1),)


def test_a_ring_of_waiting_is_named():
    scenario = sk.Scenario(np.eye(4, 2), [(0, 0), (0, 0)], before=[(1, 2), (3, 0)], task_names=list("abcd"))
    with pytest.raises(
        BrokenRuleError, match="'robot 0' waits at 'a' for 'd'; 'robot 1' waits at 'c' for 'b'"
    ):
        sk.price(scenario, [[0, 1], [2, 3]])
    with pytest.raises(BrokenRuleError, match="'b' must be finished before 'c' begins"):
        sk.price(scenario, [[2, 1], [3, 0]])


def test_newcomers_leave_the_old_prices_alone():
    rng = np.random.default_rng(0)
    for scenario in (each for each in SCENARIOS if all_plans(each)):
        routes, costs = next(iter(all_plans(scenario).items()))
        grown = growth.with_robot(scenario, None, None, None, None, rng, max_tasks=2)
        grown = growth.with_tasks(grown, None, 2, None, None, rng, service_times=[1, 2])
        assert (grown.max_tasks[-1], grown.work_times[0, -1]) == (2, 2)
        assert sk.price(grown.subset(range(4), range(len(routes))), routes).robot_costs == approx(costs)
        moved = growth.with_robots_at(scenario, {0: 1})
        assert moved.distances(4, [0, 2], 0) == approx(scenario.distances(1, [0, 2], 0))
