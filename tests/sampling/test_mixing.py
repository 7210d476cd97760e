"""`scakit.mixing` against AR(1), emcee, ArviZ, and the exact transition matrix of an auction."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

import scakit as sk
from scakit import mixing
from scakit.auctions import law


def ar1(phi, shape, seed=0):
    """Its autocorrelation at lag k is phi ** k."""
    return lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=shape))


@pytest.mark.slow
@pytest.mark.parametrize("phi", [-0.9, -0.5, 0, 0.5, 0.9, 0.98])
def test_ar1(phi):
    series, time = ar1(phi, 400_000), (1 + phi) / (1 - phi)
    assert mixing.autocorrelation(series, 10) == pytest.approx(phi ** np.arange(11), abs=0.02)
    assert mixing.autocorrelation_time(series) == pytest.approx(time, rel=0.12)
    assert mixing.effective_sample_size(series) == pytest.approx(400_000 / time, rel=0.12)


def test_the_errors_match_the_scatter_of_many_series():
    found = [mixing.summary(series) for series in ar1(0.8, (200, 8000))]
    for name, truth in (("time", 9), ("mean", 0)):
        misses = np.array([(getattr(f, name) - truth) / getattr(f, f"{name}_error") for f in found])
        assert 0.75 < np.sqrt(np.mean(misses**2)) < 1.25


def test_a_faint_slow_part_is_not_missed():
    slow = 0.05 / (1 - 0.98**2) * 0.03  # its variance, beside white noise of variance 1
    series = ar1(0, 1_000_000, 1) + math.sqrt(0.05 * 0.03) * ar1(0.98, 1_000_000)
    assert mixing.autocorrelation_time(series) == pytest.approx((1 + 99 * slow) / (1 + slow), rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0.3, 0.9, 0.97])
def test_against_emcee(phi):
    autocorr, series = pytest.importorskip("emcee.autocorr"), ar1(phi, 100_000)
    assert mixing.autocorrelation(series) == pytest.approx(autocorr.function_1d(series), abs=1e-9)
    assert mixing.autocorrelation_time(series) == pytest.approx(autocorr.integrated_time(series)[0], rel=0.01)


ROWS = np.arange(4)[:, None]
CHAINS = {
    "alike": ar1(0.8, (4, 1000)),
    "apart": ar1(0.8, (4, 1000)) + ROWS,
    "odd length": ar1(0.8, (4, 101)) + 3 * ROWS,
    "other spreads": ar1(0.3, (4, 1000)) * (1 + ROWS),
    "heavy tails": np.random.default_rng(0).standard_cauchy((4, 1000)) + ROWS,
    "ties": ar1(0.7, (4, 1000)).round(),
}


@pytest.mark.parametrize("name", CHAINS)
def test_rhat_against_arviz(name):
    arviz, chains = pytest.importorskip("arviz_stats.base").array_stats, CHAINS[name]
    assert mixing.split_rhat(chains) == pytest.approx(arviz.rhat(chains, method="split"))
    assert mixing.rank_rhat(chains) == pytest.approx(arviz.rhat(chains, method="rank"))
    assert bool(mixing.summary(chains, warn=False).doubt) == (arviz.rhat(chains, method="rank") > 1.05)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_chains_frozen_at_the_mean_of_the_others_are_doubted(noise):
    chains = ar1(0, (8, 2000))
    chains[2:] *= noise
    found = mixing.summary(chains, warn=False)
    assert found.rhat < 1.01 < 1.2 < found.rank_rhat
    assert found.doubt
    assert found.effective_size < 4_000


@pytest.mark.parametrize(("walkers", "steps", "phi"), [(32, 5000, 0.9), (100, 2000, 0.5), (400, 300, 0.2)])
def test_steps_by_walkers_is_noticed(walkers, steps, phi):
    chains = ar1(phi, (walkers, steps))
    assert not mixing.summary(chains).doubt
    with pytest.warns(sk.InputWarning, match="transpose"):
        mixing.summary(chains.T)


@pytest.mark.parametrize(
    "series",
    [ar1(0.99, 1000), ar1(0, 20), [0.1] * 500, np.arange(9999), ar1(0, (2, 5000)) + np.array([[0], [1]])],
    ids=["slow", "few", "constant", "drift", "apart"],
)
def test_a_series_too_short_to_tell_warns(series):
    for measure in (mixing.autocorrelation_time, mixing.effective_sample_size, mixing.summary):
        with pytest.warns(sk.InputWarning, match="too short to tell"):
            measure(series)
    assert "too short" in mixing.summary(series, warn=False)._repr_html_()


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_units_do_not_matter(scale, offset):
    series = ar1(0.7, 5000)
    plain, scaled = mixing.summary(series), mixing.summary(series * scale + offset)
    assert (scaled.time, scaled.rhat, scaled.mean_error / scale) == pytest.approx(
        (plain.time, plain.rhat, plain.mean_error), rel=1e-5
    )


@pytest.mark.parametrize("series", [[], 3, [1, 2, 3], "text", [1, 2, math.nan, 4, 5], np.ones((2, 2, 9))])
def test_bad_series_are_refused(series):
    with pytest.raises(sk.InputError, match="series"):
        mixing.summary(series)


def test_an_auctions_chain_against_its_exact_matrix():
    tiny = sk.example("tiny")
    table = mixing.compare(tiny, {"gibbs": "gibbs", "sw2": "sw2"}, 1000, steps=50_000)
    assert list(table.index) == ["gibbs", "sw2"]
    pi, costs = law.boltzmann(tiny, 1000), law.costs(tiny)
    centred = costs - pi @ costs
    for name, row in table.iterrows():
        summed = np.linalg.solve(np.eye(16) - law.transition_matrix(tiny, name, 1000) + pi, centred)
        time = 2 * (pi * centred) @ summed / (pi @ centred**2) - 1
        assert abs(row["time"] - time) < 4 * row["time_error"] + 0.03 * time
        assert abs(row["mean"] - pi @ costs) < 4 * row["mean_error"]
        assert row["per_second"] * row["seconds"] == pytest.approx(row["per_step"] * 200_000)


def test_a_scan_against_the_exact_law():
    tiny = sk.example("tiny")
    table = mixing.scan(tiny, "sw2", [700, 3000], steps=60_000)
    assert list(table.index) == [3000, 700]
    for temperature, row in table.iterrows():
        pi, costs = law.boltzmann(tiny, temperature), law.costs(tiny)
        assert row["mean_cost"] == pytest.approx(pi @ costs, rel=0.01)
        assert row["specific_heat"] == pytest.approx(
            pi @ (costs - pi @ costs) ** 2 / temperature**2, rel=0.06
        )


def stay_or_reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    return sk.evaluate(plan.scenario, owners), 0.0


@pytest.mark.parametrize("algorithm", ["sw2", sk.Annealer(stay_or_reassign)], ids=["sw2", "own"])
def test_samples_are_the_steps_that_solve_takes(algorithm):
    scenario = sk.Scenario.random(200, 4)
    run = mixing.sample(scenario, algorithm, 500, 200, burn_in=50, seed=3)
    solved = sk.solve(scenario, algorithm, schedule=sk.Schedule.constant(500, 250), seed=3)
    assert run.costs.tolist() == solved.history.costs[50:].tolist()
    assert run.plan.cost == pytest.approx(run.costs[-1])


def test_what_is_no_chain_is_refused():
    with pytest.raises(sk.InputError, match="no Markov chain"):
        mixing.sample(sk.example("tiny"), "ssi", 100)
    with pytest.raises(sk.InputError, match="above zero"):
        mixing.scan(sk.example("tiny"), "sw2", [100, 0])


@pytest.mark.parametrize("algorithm", ["sw2", "swr", "reauction", sk.Annealer(stay_or_reassign)])
def test_a_map_without_tasks_is_refused(algorithm):
    empty = sk.Scenario(np.empty((0, 2)), [[0, 0], [1, 1]])
    calls = (mixing.sample, 100), (mixing.compare, 100), (mixing.scan, None)
    for function, temperature in calls:
        with pytest.raises(sk.InputError, match="no tasks"):
            function(empty, algorithm, temperature)
    with pytest.raises(sk.InputError, match="no tasks"):
        mixing.temper(empty, algorithm)


def test_whole_numbers_may_come_as_floats():
    def means(number):
        tiny, given = sk.example("tiny"), {"steps": number(1000), "seed": number(1)}
        return (
            mixing.compare(tiny, "sw2", 1000, chains=number(2), warn=False, **given)["mean"].item(),
            mixing.scan(tiny, "sw2", [1000], burn_in=number(5), **given)["mean_cost"].item(),
            mixing.temper(tiny, "sw2", coldest=500, **given).mean_cost(500),
        )

    assert means(float) == means(int)
