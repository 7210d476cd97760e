"""`mixing.temper` against a list of every plan, on maps with two valleys."""

import math
from itertools import pairwise, permutations, product

import numpy as np
import pytest

import scakit as sk
from scakit import mixing
from scakit.auctions import law
from scakit.mixing import ladder, tempering

# Each robot has a task at home, and either may drive to the village. A robot that takes only part of the
# village pays for the whole journey, so single tasks cannot carry it over.
TASKS = [[0, 5], [100, 5], [48, 80], [50, 82], [51, 79]]
VALLEYS = sk.Scenario(TASKS, [[0, 0], [100, 0]])
COLD = 2.0


def every_plan(scenario):
    """The cost and the owners of each ordered plan of two robots."""
    n, combine = scenario.num_tasks, max if scenario.objective == "minmax" else sum
    for order, split in product(permutations(range(n)), range(n + 1)):
        routes = order[:split], order[split:]
        ways = [[start, *scenario.tasks[list(r)]] for start, r in zip(scenario.robots, routes, strict=True)]
        lengths = [sum(math.dist(*leg) for leg in pairwise(way)) for way in ways]
        yield combine(lengths / scenario.speeds), [int(task in routes[1]) for task in range(n)]


def truth(states, temperature):
    """The second robot's shares, the mean cost and the specific heat."""
    costs, owners = map(np.array, zip(*states, strict=True))
    chances = np.exp((costs.min() - costs) / temperature)
    chances /= chances.sum()
    mean = chances @ costs
    return chances @ owners, mean, chances @ (costs - mean) ** 2 / temperature**2


def assert_right(found, states, temperature):
    shares, mean, heat = truth(states, temperature)
    assert (abs(found.ownership(temperature)[1] - shares) < 4 * found.ownership_error(temperature)[1]).all()
    for (value, error), exact in (
        (found.mean_cost(temperature), mean),
        (found.specific_heat(temperature), heat),
    ):
        assert abs(value - exact) < 4 * error


@pytest.fixture(scope="module")
def found():
    return mixing.temper(VALLEYS, coldest=COLD, steps=3_000_000, clusters=False)


@pytest.mark.slow
def test_one_chain_sticks_where_tempering_finds_the_exact_shares(found):
    states = list(every_plan(VALLEYS))
    shares = truth(states, COLD)[0]
    assert 0.2 < shares[2] < 0.8
    met, _ = law.walk(law.sampler(VALLEYS, "swr", clusters=False, tails=False), COLD, 200_000)
    assert len({plan.owners[2] for plan in met}) == 1

    alone = mixing.temper(VALLEYS, coldest=COLD, steps=3_000_000, clusters=False, tails=False)
    for run in (alone, found):
        assert not run.doubt
        assert run.ownership(COLD)[1] == pytest.approx(shares, abs=0.08)
        for temperature in (COLD, 3.3, 11, run.hottest):
            assert_right(run, states, temperature)
        assert run.best.cost == pytest.approx(min(states)[0])


@pytest.mark.parametrize("levels", [False, 0.5])
def test_min_max_is_sampled_without_the_soft_maximum(levels):
    scenario = sk.Scenario(TASKS, [[0, 0], [100, 0]], speeds=[1, 1.02], objective="minmax")
    run = mixing.temper(scenario, coldest=COLD, hottest=40, steps=1_000_000, levels=levels)
    for temperature in (COLD, 7):
        assert_right(run, list(every_plan(scenario)), temperature)


def reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(2)
    return sk.evaluate(plan.scenario, owners), 0.0


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "steps"), [("gibbs", 1_000_000), (sk.Annealer(reassign), 15_000)])
def test_samplers_of_allocations(algorithm, steps):
    run = mixing.temper(VALLEYS, algorithm, coldest=COLD, hottest=80, steps=steps)
    states = [(sk.evaluate(VALLEYS, owners).cost, owners) for owners in product((0, 1), repeat=5)]
    assert not run.doubt
    assert_right(run, states, 4.0)


@pytest.mark.slow
def test_the_errors_cover():
    exact, misses = truth(list(every_plan(VALLEYS)), 3.0), []
    for seed in range(30):
        run = mixing.temper(VALLEYS, coldest=COLD, hottest=60, steps=100_000, seed=seed, levels=False)
        share = run.ownership(3.0)[1, 2], run.ownership_error(3.0)[1, 2]
        pairs = zip(
            [share, run.mean_cost(3.0), run.specific_heat(3.0)], [exact[0][2], *exact[1:]], strict=True
        )
        misses.append([(value - wanted) / error for (value, error), wanted in pairs])
    assert (np.mean(np.abs(misses) < 2, axis=0) >= 0.85).all()
    assert (np.sqrt(np.mean(np.square(misses), axis=0)) > 0.5).all()  # nor are they far too wide


def test_without_the_ratio_the_shares_are_wrong_and_doubted():
    tiny = sk.example("tiny")
    states = [(plan.cost, plan.owners) for plan in law.plans(tiny)]
    run = mixing.temper(tiny, "sw2", coldest=500, hottest=2000, steps=300_000, cut_ratio=False)
    assert "do not follow Boltzmann's law" in run.doubt
    with pytest.raises(AssertionError):
        assert_right(run, states, 1000)


def test_too_few_round_trips_are_doubted():
    run = mixing.temper(sk.example("survey"), steps=300_000)
    assert run.round_trips < 3
    assert "round trip" in run.doubt
    assert run.doubt.replace("`", "") in run._repr_html_()


def test_a_ladder_that_is_too_short_to_free_the_chains_is_doubted():
    run = mixing.temper(VALLEYS, "gibbs", coldest=1, hottest=2, steps=200_000)
    assert run.round_trips > tempering.ENOUGH_TRIPS
    assert "Raise `hottest`" in run.doubt


def test_round_trips_are_counted_from_the_coldest_rung():
    record = ladder.Round(np.array([1.0, 2.0, 4.0]), stride=1)
    climb = [[0, 1, 2], [1, 0, 2], [1, 2, 0], [2, 1, 0], [2, 0, 1], [0, 2, 1]]
    for order in climb[:-1]:
        record._count_trips(order)
    assert record.round_trips == 0  # chain 2 came down, but had not begun at the bottom
    record._count_trips(climb[-1])
    assert record.round_trips == 1


def test_the_rungs_are_tuned_to_equal_rates():
    run = mixing.temper(sk.Scenario.random(15, 3), coldest=200, hottest=20_000, steps=1_500_000)
    assert np.ptp(run.exchange_rates) < 0.3
    assert np.ptp(np.diff(np.log(run.temperatures))) > 0.3


def test_the_plans_handed_out_follow_the_shares(found):
    plans = found.plans(5.0, 2_000)
    assert np.mean([plan.owners for plan in plans], axis=0) == pytest.approx(
        found.ownership(5.0)[1], abs=0.04
    )
    assert np.mean([plan.cost for plan in plans]) == pytest.approx(found.mean_cost(5.0).value, rel=0.01)
    assert found.mean_cost(found.temperature_at(0.05)).value == pytest.approx(1.05 * found.best.cost)


def test_a_seed_fixes_the_result():
    first, again, other = (mixing.temper(VALLEYS, steps=30_000, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_memory_does_not_grow_with_the_steps(monkeypatch):
    monkeypatch.setattr(tempering, "MAX_SAMPLES", 200)
    run = mixing.temper(VALLEYS, steps=300_000)
    assert 100 < run.costs.size <= 200
    assert run.steps == pytest.approx(300_000, rel=0.01)


def test_ctrl_c_keeps_the_samples():
    calls = iter(range(2_500))

    def impatient(plan, rng):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return reassign(plan, rng)

    with pytest.warns(UserWarning, match="Interrupted"):
        run = mixing.temper(VALLEYS, sk.Annealer(impatient), coldest=10, hottest=60, steps=5_000)
    assert (run.stopped, run.steps <= 2_500) == ("interrupted", True)
    assert run.ownership(20).sum(axis=0) == pytest.approx(1)


def test_robots_with_one_start_and_speed_are_interchangeable(found):
    def run(**fleet):
        return mixing.temper(sk.Scenario(TASKS, [[0, 0], [0, 0], [0, 0]], **fleet), steps=5_000)

    assert not found.caveat
    assert "say nothing" in run().caveat
    assert run(speeds=[1, 2, 1]).interchangeable == [[0, 2]]
    assert run(max_tasks=[1, 2, 3]).interchangeable == []


def test_the_samples_keep_the_rules_of_the_fleet():
    allowed = np.ones((2, 5), bool)
    allowed[0, 2] = False
    run = mixing.temper(sk.Scenario(TASKS, [[0, 0], [100, 0]], allowed=allowed, max_tasks=4), steps=100_000)
    assert run.ownership(run.hottest)[:, 2] == pytest.approx([0, 1])
    assert max(len(route) for plan in run.plans(run.hottest, 200) for route in plan.routes) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "reauction"}, "not a sampler"),
        ({"greedy": True}, "no sampler"),
        ({"coldest": 5, "hottest": 2}, "hottest must be"),
        ({"coldest": 0}, "coldest"),
        ({"steps": 10}, "steps"),
        ({"time_limit": 1}, "takes no time_limit"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(sk.InputError, match=cause):
        mixing.temper(VALLEYS, **options)


def test_a_temperature_outside_the_run_is_refused(found):
    with pytest.raises(sk.InputError, match="covers temperatures from 2 to"):
        found.ownership(1)


def test_on_villages_the_default_ladder_is_hot_enough_to_move_them():
    run = mixing.temper(sk.Scenario.random(20, 3, clumps=4), steps=1_000_000)
    assert run.contested(run.hottest).min() > 0.02
    assert run.hottest / run.coldest < 50
