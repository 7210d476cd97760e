"""`reauction` finds optima, keeps its books straight, and stops when it is told to."""

import csv

import numpy as np
import pytest
from oracles import any_scenario, assert_sound
from pytest import approx

import scakit as sk
from scakit.auctions import api as solving
from scakit.auctions.annealing import driver as running
from scakit.auctions.reauction import ABLATIONS, Reauction
from scakit.problem.plan import follow


def test_it_is_the_default():
    assert sk.solve(sk.Scenario.random(3)).algorithm == "reauction"


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_it_equals_exact_on_small_cases(first):
    for seed in range(first, first + 50):
        scenario = any_scenario(seed, 10, kinds=("plane", "depot", "grid"))
        ours, best = sk.solve(scenario, max_steps=8000), sk.solve(scenario, "exact")
        assert (seed, ours.cost, ours.total) == approx((seed, best.cost, best.total), rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_its_running_lengths_are_those_of_its_routes(seed):
    scenario = any_scenario(seed, 60, 20)
    chain = Reauction(scenario, seed, 3000)
    for shares in np.split(np.arange(3000) / 3000, 20):
        log = chain.advance(chain.temperatures(0, shares))
        routes = chain.epoch.workers[0].routes
        plan = sk.price(scenario, follow(routes.stops["next"], scenario.num_tasks))
        assert routes.lengths[:-1] / scenario.speeds == approx(plan.robot_costs, abs=1e-8)
        assert np.array_equal(routes.stops["robot"][: scenario.num_tasks], plan.owners)
        assert (log["cost"][-1], log["best"][-1]) == approx((plan.cost, chain.best().cost))


@pytest.mark.slow
def test_it_comes_near_published_plans(outside_data):
    with (outside_data / "minmax" / "best_known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == "mtsplib"][::3]
    gaps = []
    for row in rows:
        options = {"robots": int(row["robots"]), "objective": "minmax", "closed": True, "unrounded": True}
        result = sk.solve(sk.load(outside_data / "minmax" / row["file"], **options), max_steps=60_000)
        gaps.append(result.cost / float(row["longest_route"]) - 1)
    assert -1e-6 < np.mean(gaps) < 0.003


def test_a_warm_start_keeps_its_order_and_is_never_made_worse():
    scenario = sk.Scenario.random(80, 4, objective="minmax")
    good = sk.solve(scenario, max_steps=20_000)
    again = sk.solve(scenario, start=good, max_steps=50, seed=1)
    assert again.cost <= again.initial_cost == good.cost < sk.evaluate(scenario, good.owners).cost


def test_each_idea_can_be_switched_off():
    scenario = sk.Scenario.random(100, 4, objective="minmax")
    results = [sk.solve(scenario, max_steps=50_000, **options) for options in ABLATIONS.values()]
    assert len({result.num_accepted for result in results}) == len(ABLATIONS)
    assert results[-1].cost < results[0].cost


def test_huge_entries_for_missing_roads_are_avoided():
    rng = np.random.default_rng(0)
    matrix = np.where(rng.random((11, 11)) < 0.4, 1e30, rng.uniform(1, 9, (11, 11)))
    scenario = sk.Scenario(np.zeros((9, 2)), np.zeros((2, 2)), matrix=matrix, closed=True)
    assert sk.solve(scenario).cost == approx(sk.solve(scenario, "exact").cost)


def test_a_large_map_with_many_tasks_on_one_point():
    scenario = sk.Scenario.random(4000, 20, objective="minmax")
    scenario = scenario.replace(tasks=np.concatenate([scenario.tasks, np.full((200, 2), 5000.0)]))
    result = sk.solve(scenario, max_steps=10_000)
    assert_sound(result)
    assert result.cost < 0.8 * result.initial_cost


@pytest.mark.parametrize("algorithm", ["reauction", "sw2"])
def test_a_time_limit_ends_the_run(algorithm, monkeypatch):
    steps, add = [], running.Recorder.add
    monkeypatch.setattr(
        running.Recorder, "add", lambda self, log, _: (steps.append(len(log)), add(self, log, 0))
    )
    for module in (running, solving):
        monkeypatch.setattr(module, "clock", lambda: sum(steps) / 1000)  # each step takes a millisecond
    result = sk.solve(sk.Scenario.random(50), algorithm, time_limit=3)
    assert_sound(result)
    assert result.stopped == "time limit"
    assert result.steps == approx(3000, rel=0.02)
    if algorithm == "reauction":  # it fits its cooling to the time
        assert result.history.temperatures[-1] < result.history.temperatures[0] / 100


@pytest.mark.parametrize("algorithm", ["reauction", "sw2", "occsa"])
def test_with_no_time_the_start_comes_back(algorithm):
    result = sk.solve(sk.Scenario.random(50), algorithm, time_limit=1e-9)
    assert_sound(result)
    assert (result.stopped, result.cost) == ("time limit", result.initial_cost)
