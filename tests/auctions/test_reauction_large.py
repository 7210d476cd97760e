"""`reauction` on large maps: several jobs, Lin-Kernighan kicks, and a set-up that heeds the clock."""

from itertools import permutations

import numpy as np
import pytest
from oracles import assert_sound
from pytest import approx

import scakit as sk
from scakit.auctions.annealing import driver
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.reauction import chain, first_plan
from scakit.auctions.reauction.kicks import lin_kernighan
from scakit.problem.neighbours import curve_order, nearest_tasks


def from_one_start(num_tasks, num_robots, **changes):
    scenario = sk.Scenario.random(num_tasks, num_robots, objective="minmax", closed=True)
    return scenario.replace(robots=[(5000, 0)] * num_robots, **changes)


LARGE = {
    "one tour": lambda: from_one_start(1100, 4),
    "open": lambda: sk.Scenario.random(1100, 3),
    "rules": lambda: from_one_start(1100, 4, max_tasks=300, service_times=np.ones(1100), ends=[(0, 0)] * 4),
    "one robot": lambda: from_one_start(1100, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", LARGE)
def test_a_seed_and_jobs_give_one_result_however_the_run_is_cut(kind, monkeypatch):
    scenario = LARGE[kind]()
    result = sk.solve(scenario, max_steps=24_000, jobs=2)
    monkeypatch.setattr(driver, "CALL_SECONDS", 0.002)
    again = sk.solve(scenario, max_steps=24_000, jobs=2)
    assert (again.routes, again.cycles, again.bids) == (result.routes, result.cycles, result.bids)
    assert sk.price(scenario, result.routes).cost == approx(result.history.best_costs[-1])
    assert result.cost < 0.95 * result.initial_cost


def test_a_trace_replays_groups_and_kicks():
    trace = sk.trace(LARGE["one tour"](), "reauction", max_steps=24_000, jobs=2)
    assert trace.best_after(24_000).routes == trace.result.routes
    for index in (22_000, 100, 12_000, 23_999):
        assert_sound(trace[index].plan)
        assert trace[index].best_cost == trace.history.best_costs[index]


def test_on_a_small_map_a_second_job_is_a_second_try():
    scenario = sk.Scenario.random(80, 4, objective="minmax")
    gains = [
        sk.solve(scenario, max_steps=500, seed=seed).cost
        - sk.solve(scenario, max_steps=500, seed=seed, jobs=2).cost
        for seed in range(8)
    ]
    assert min(gains) == 0 < max(gains)


@pytest.mark.parametrize("jobs", [0, 1.5, True, "2", 1000])
def test_bad_jobs_are_refused(jobs):
    with pytest.raises(sk.InputError, match="jobs must be"):
        sk.solve(sk.Scenario.random(5), jobs=jobs)


@pytest.mark.parametrize("closed", [False, True])
def test_kicks_find_the_shortest_route(closed):
    scenario, n = sk.Scenario.random(8, 1, closed=closed), 8
    others = np.array([np.delete(np.arange(n), task) for task in range(n)])
    tour = lin_kernighan.new_tour(scenario, n, [range(n)], closed, others, 6, True)
    lin_kernighan.improve(scenario.travel, tour, np.zeros(200), np.zeros(200), new_rng(0))
    orders = np.array(
        [(n, *order, n) if closed else (n, *order, 7) for order in permutations(range(7 + closed))]
    )
    least = scenario.distances(orders[:, :-1], orders[:, 1:]).sum(axis=1).min()
    assert sk.price(scenario, lin_kernighan.routes_in(tour)).cost == approx(least)


def test_kicks_earn_their_share_of_the_steps(monkeypatch):
    scenario = from_one_start(1500, 2)
    kicked = sk.solve(scenario, max_steps=60_000)
    monkeypatch.setattr(chain, "LARGE", 2000)
    assert kicked.cost < sk.solve(scenario, max_steps=60_000).cost


@pytest.mark.parametrize(
    "tasks", [np.zeros((1200, 2)), np.arange(2400.0).reshape(-1, 2)], ids=["a point", "a line"]
)
def test_a_map_without_an_area_is_solved(tasks):
    result = sk.solve(sk.Scenario(tasks, [(0, 1)] * 2, None, "minmax", True), max_steps=15_000)
    assert result.cost == approx(2 * np.hypot(*(tasks[-1] - (0, 1))))


def test_tasks_on_one_point_are_each_others_neighbours():
    tasks = np.repeat([(0.0, 0.0), (5.0, 5.0)], 1000, axis=0)
    near = nearest_tasks(sk.Scenario(tasks, [(1, 1)]), 8)
    assert (tasks[near] == tasks[:, None]).all()
    assert len(np.unique(near)) > 1000  # and not the same few for all


def test_the_curve_goes_from_cell_to_neighbouring_cell():
    cells = np.argwhere(np.ones((16, 16)))
    assert (np.abs(np.diff(cells[curve_order(cells)], axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize("hurried", [True, False])
def test_a_huge_map_does_not_finish_its_auction_past_the_time_limit(hurried, monkeypatch):
    sales, sell = [], first_plan.sell
    monkeypatch.setattr(first_plan, "sell", lambda *arguments: sales.append(sell(*arguments)))
    monkeypatch.setattr(first_plan, "clock", lambda: np.inf)
    scenario = sk.Scenario.random(21_000, 5, objective="minmax")
    result = sk.solve(scenario, time_limit=0.01 if hurried else 100, max_steps=100)
    assert len(sales) == (0 if hurried else 1)
    assert result.total < 1.5 * 0.7124 * 10_000 * 21_000**0.5  # the length of a shortest tour
