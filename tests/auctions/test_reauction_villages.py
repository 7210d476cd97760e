"""`reauction` on maps with villages, where `swr` takes the first stage of the run."""

import numpy as np
import pytest
from fleet_oracles import assert_keeps_rules
from oracles import assert_sound
from pytest import approx

import scakit as sk
from scakit.auctions.annealing import driver
from scakit.auctions.reauction import chain
from scakit.auctions.reauction.cooling import Moves


def villages(num_tasks=150, seed=0, **options):
    return sk.Scenario.random(num_tasks, seed=seed, clumps=num_tasks // 15, starts="random", **options)


def uses_swr(scenario, **options):
    return any(stage.moves is Moves.VILLAGES for stage in chain.Reauction(scenario, **options).stages)


def test_only_a_map_with_villages_and_no_limits_gets_the_stage():
    assert uses_swr(villages())
    assert not uses_swr(sk.Scenario.random(150))
    assert not uses_swr(villages(60))
    assert not uses_swr(villages().replace(max_tasks=50))
    assert not uses_swr(villages(), restarts=False)


CASES = {
    "min-sum": lambda: villages(),
    "min-max, closed": lambda: villages(objective="minmax", closed=True, fleet=(2, 2, 1)),
    "ends": lambda: villages(objective="minmax").replace(ends=[(0, 0)] * 5),
    "before kicks": lambda: villages(1100, num_robots=3, objective="minmax"),
}


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_a_seed_gives_one_sound_plan_however_the_run_is_cut(case, jobs, monkeypatch):
    scenario = CASES[case]()
    assert uses_swr(scenario, max_steps=24_000)
    result = sk.solve(scenario, max_steps=24_000, jobs=jobs)
    monkeypatch.setattr(driver, "CALL_SECONDS", 0.002)
    assert sk.solve(scenario, max_steps=24_000, jobs=jobs).routes == result.routes
    assert_keeps_rules(result)
    assert result.history.best_costs[-1] == approx(result.cost)
    assert (np.diff(result.history.best_costs) <= 0).all()


def test_a_trace_replays_the_stage():
    trace = sk.trace(CASES["min-max, closed"](), "reauction", max_steps=6_000)
    assert trace.best_after(6_000).routes == trace.result.routes
    for index in (5_000, 100, 2_999, 3_000, 0):
        assert_sound(trace[index].plan)
        assert trace[index].best_cost == trace.history.best_costs[index]


def test_the_users_plan_is_never_made_worse():
    scenario = CASES["min-max, closed"]()
    good = sk.solve(scenario)
    assert sk.solve(scenario, start=good, max_steps=2_000).cost <= good.cost


@pytest.mark.parametrize("seconds", [0.001, 0.1])
def test_a_time_limit_may_end_any_stage(seconds):
    assert_sound(sk.solve(CASES["min-max, closed"](), time_limit=seconds))


@pytest.mark.slow
def test_the_stage_earns_its_share_of_the_steps(monkeypatch):
    maps = [villages(600, seed) for seed in range(6)]
    with_stage = np.array([sk.solve(scenario).cost for scenario in maps])
    monkeypatch.setattr(chain, "has_villages", lambda scenario: False)
    without = np.array([sk.solve(scenario).cost for scenario in maps])
    assert np.mean(with_stage / without) < 0.99
