"""The genetic algorithm, against brute force and `reauction`."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from oracles import any_scenario, assert_sound, brute_force, route_cost

import scakit as sk
from scakit.auctions.baselines import genetic
from scakit.auctions.baselines.genetic_routes import empty_routes, split
from scakit.auctions.baselines.genetic_search import local_search
from scakit.auctions.baselines.improvements import solve_with_improvements


@pytest.mark.parametrize("seed", range(40))
def test_split_is_the_best_of_all_cuts(seed):
    scenario = any_scenario(seed, 9)
    n, k = scenario.num_tasks, scenario.num_robots
    tour, routes = np.random.default_rng(seed).permutation(n), empty_routes(n, k)
    split(scenario.travel, tour, routes)
    combine = max if scenario.objective == "minmax" else sum
    least = min(
        combine(route_cost(scenario, r, tour[i:j]) for r, (i, j) in enumerate(pairwise([0, *cuts, n])))
        for cuts in combinations_with_replacement(range(n + 1), k - 1)
    )
    plan = genetic.priced(scenario, routes)
    assert sum(plan.routes, ()) == tuple(tour)
    assert plan.cost == pytest.approx(least)


@pytest.mark.parametrize("seed", range(24))
def test_local_search_keeps_true_lengths(seed):
    scenario = any_scenario(seed, 40, 20)
    n = scenario.num_tasks
    routes = empty_routes(n, scenario.num_robots)
    split(scenario.travel, np.arange(n), routes)
    before = genetic.priced(scenario, routes)
    routes.unsettled[:] = True
    local_search(scenario.travel, routes, genetic.near_stops(scenario), np.arange(n))
    after = genetic.priced(scenario, routes)
    assert after.cost < before.cost
    assert genetic.read(scenario, routes)[:2] == pytest.approx((after.cost, after.total))


@pytest.mark.slow
@pytest.mark.parametrize("searching", [True, False])
def test_it_finds_small_optima(searching):
    for seed in range(20):
        scenario = any_scenario(seed, 5)
        result = sk.solve(scenario, "ga", max_steps=100 if searching else 600, local_search=searching)
        assert_sound(result)
        assert result.cost == pytest.approx(brute_force(scenario)[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "team",
    [
        {},
        {"objective": "minmax"},
        {"fleet": (4, 3, 3), "objective": "minmax"},
        {"fleet": (2, 2, 1), "closed": True},
    ],
)
def test_it_is_no_straw_man(team):
    scenario = sk.Scenario.random(60, seed=7, **team)
    searching, plain = (sk.solve(scenario, "ga", max_steps=400, local_search=on) for on in (True, False))
    assert searching.cost < 1.03 * sk.solve(scenario).cost < plain.cost <= plain.initial_cost


def test_seeds_and_limits():
    scenario = sk.Scenario.random(80, 4, objective="minmax")
    first, again, other = (sk.solve(scenario, "ga", seed=seed, max_steps=60) for seed in (1, 1, 2))
    assert first == again
    assert first.routes != other.routes
    assert (first.steps, first.stopped, first.initial_cost) == (
        60,
        "finished",
        sk.auctions.best_greedy(scenario).cost,
    )
    assert sk.solve(scenario, "ga", seed=1, max_steps=first.cycles).cost == first.cost
    assert sk.solve(scenario, "ga", seed=1, max_steps=first.cycles - 1).cost > first.cost
    assert sk.solve(scenario, "ga", time_limit=0.05).stopped == "time limit"
    assert sk.solve(scenario, "ga", max_steps=0, start=first).routes == first.routes


def test_improvements_are_those_of_the_run():
    scenario = sk.Scenario.random(60, 4, objective="minmax")
    result, found = solve_with_improvements(scenario, "ga", max_steps=150)
    assert result == sk.solve(scenario, "ga", max_steps=150)
    costs = [news.plan.cost for news, _ in found]
    assert len(costs) > 3
    assert costs == sorted(costs, reverse=True)
    assert (costs[0], costs[-1]) == (result.initial_cost, result.cost)
    assert sk.solve(scenario, "ga", max_steps=found[2][0].steps).cost == costs[2]


@pytest.mark.parametrize("tasks", [[], [(1, 1)], [(0, 0)] * 5, [(2, 2)] * 30])
@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_degenerate_maps(tasks, objective):
    scenario = sk.Scenario(tasks, [(0, 0), (0, 0), (5, 5)], objective=objective)
    assert_sound(sk.solve(scenario, "ga", max_steps=20, population=2))


@pytest.mark.parametrize(("option", "value"), [("population", 1), ("local_search", "false")])
def test_bad_options_are_named(option, value):
    with pytest.raises(sk.InputError, match=option):
        sk.solve(sk.Scenario.random(5, 2), "ga", **{option: value})
