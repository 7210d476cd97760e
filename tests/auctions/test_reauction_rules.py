"""`reauction` under a fleet's rules, beyond the small cases that every algorithm is held to."""

import contextlib
import csv

import numpy as np
import pytest
from fleet_oracles import RULES, assert_keeps_rules, ruled_scenario
from pytest import approx

import scakit as sk
from scakit.auctions.reauction import Reauction
from scakit.problem import NoPlanError, NoPlanFoundError
from scakit.problem.plan import follow

TOGETHER = [RULES[:-1], (*RULES[:-2], RULES[-1]), RULES[:5], ("before", "service_times")]


def with_a_plan(rules, num_tasks):
    """A scenario with these rules, whose limits lie a little above those of a known plan."""
    free = tuple(rule for rule in rules if not rule.startswith("max_"))
    for seed in range(20):
        scenario = ruled_scenario(seed, free, num_tasks, 4)
        with contextlib.suppress(NoPlanError):  # a terrain may cut a task off
            plan = sk.solve(scenario.replace(objective="minmax"), max_steps=100)
            break
    limits = {"max_cost": 1.2 * plan.cost, "max_tasks": [len(route) + 1 for route in plan.routes]}
    return scenario.replace(**{rule: limit for rule, limit in limits.items() if rule in rules})


@pytest.mark.parametrize("rules", TOGETHER, ids="+".join)
def test_its_books_are_those_of_its_routes(rules):
    scenario = with_a_plan(rules, 30)
    chain = Reauction(scenario, 0, 1500)
    search = chain.epoch.workers[0]
    for shares in np.split(np.arange(1500) / 1500, 15):
        log = chain.advance(chain.temperatures(0, shares))
        routes = follow(search.routes.stops["next"], scenario.num_tasks)
        assert search.routes.tallies[:4].tolist() == [len(route) for route in routes]
        assert_keeps_rules(chain.best())
        assert log["best"][-1] == approx(chain.best().cost)
        if search.keeps_rules:
            assert search.state.costs == approx(sk.price(scenario, routes).robot_costs)
    assert chain.best().cost < chain.start.cost


@pytest.mark.parametrize("rules", TOGETHER[::2], ids="+".join)
def test_no_step_shows_a_plan_that_breaks_a_rule(rules):
    trace = sk.trace(with_a_plan(rules, 8), "reauction", max_steps=400)
    for index in [*range(150), 399, 200]:
        assert_keeps_rules(trace[index].proposed)
        assert trace[index].cost == approx(trace.history.costs[index])


def test_a_range_may_be_exactly_the_least_that_will_do():
    scenario = sk.Scenario.random(10, 3, objective="minmax", closed=True)
    least = sk.solve(scenario, "exact").cost
    thrifty = sk.solve(scenario.replace(objective="minsum", max_cost=least), max_steps=5000)
    assert max(thrifty.robot_costs) == approx(least)
    with pytest.raises(NoPlanFoundError, match=r"nearest miss.*over its max_cost") as miss:
        sk.solve(scenario.replace(max_cost=0.999 * least), max_steps=5000)
    assert sk.price(scenario, miss.value.routes).cost == approx(least, rel=0.01)


def test_tight_rules_get_a_plan_before_the_first_step():
    scenario = sk.Scenario.random(60, 4, objective="minmax", closed=True)
    tight = scenario.replace(max_tasks=15, max_cost=1.15 * sk.solve(scenario, max_steps=10_000).cost)
    assert_keeps_rules(sk.solve(tight, max_steps=0))


@pytest.mark.slow
def test_a_loose_rule_costs_little():
    scenario = sk.Scenario.random(100, 4, objective="minmax")
    plain = sk.solve(scenario, max_steps=30_000)
    first, then = plain.routes[0][0], plain.routes[1][-1]
    assert (
        sk.solve(scenario.replace(before=[(first, then)], max_tasks=90), max_steps=30_000).cost
        < 1.03 * plain.cost
    )


def test_a_chain_through_all_tasks_leaves_one_order():
    order = np.random.default_rng(0).permutation(40).tolist()
    pairs = [(a, b) for i, a in enumerate(order) for b in order[i + 1 :]]
    assert sk.solve(sk.Scenario.random(40, 1).replace(before=pairs), max_steps=200).routes == (tuple(order),)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scakit.InputWarning")
def test_it_comes_near_the_optima_of_sequential_ordering(outside_data):
    with (outside_data / "precedence" / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"] != "ESC47.sop"]  # which needs far longer
    costs = [
        sk.solve(sk.load(outside_data / "precedence" / row["file"]), max_steps=15_000).cost for row in rows
    ]
    gaps = np.divide(costs, [float(row["best_known"]) for row in rows]) - 1
    assert len(gaps) == 10
    assert 0 <= gaps.mean() < 0.01
