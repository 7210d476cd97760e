"""The ranking's promise, checked by simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scakit import InputError, study
from scakit.study.metrics import skew_aware_interval


def simulated(rng, means, count):
    """Scenarios differ a lot, methods differ in their noise, and neighbours share some of it."""
    noise = rng.normal(size=(len(means) + 1, count))
    own = (noise[1:] + noise[:-1]) * np.linspace(0.3, 2, len(means))[:, None]
    return dict(enumerate(np.array(means)[:, None] + rng.normal(100, 20, count) + own))


@pytest.mark.slow
@pytest.mark.parametrize(("methods", "count", "trials"), [(3, 5, 400), (8, 20, 300), (30, 10, 60)])
def test_equal_methods_are_rarely_called_beaten(methods, count, trials):
    rng, alarms, naive = np.random.default_rng(1), 0, 0
    for _ in range(trials):
        values = simulated(rng, [0] * methods, count)
        ranking = study.rank(values)
        alarms += len(ranking.contenders) < methods
        naive += any(study.paired_difference(own, values[ranking.best]).sign for own in values.values())
    most = stats.binom.ppf(0.99, trials, 0.05)
    assert alarms <= most < naive


def test_skewed_differences_give_far_fewer_false_calls_than_by_students_t():
    shape, trials = 0.3, 2000
    samples = np.random.default_rng(3).gamma(shape, size=(trials, 50)) - shape  # their mean is zero
    confidence = 1 - 0.05 / 10  # of each pair among five methods
    ours = sum(skew_aware_interval(sample, confidence).sign != 0 for sample in samples)
    plain = np.sum(stats.ttest_1samp(samples, 0, axis=1).pvalue < 1 - confidence)
    assert ours <= stats.binom.ppf(0.999, trials, 1 - confidence) < plain / 2


def test_a_ranking_does_not_trust_a_lead_that_one_bad_map_nearly_undoes():
    leads = [1.0, 1.1, 0.9, 1.2, 0.8, 1.0, 1.1, 0.9, 1.0, -1.5]
    assert stats.ttest_1samp(leads, 0).pvalue < 0.05
    assert study.rank({"a": np.zeros(10), "b": leads}).contenders == ["a", "b"]


def test_the_stretched_end_solves_halls_equation_and_the_other_is_students():
    values = np.array([0, 0.1, 0.1, 0.2, 0.3, 0.4, 0.9, 3.0])
    found, n, spread = skew_aware_interval(values), len(values), values.std(ddof=1)
    skew, u = stats.moment(values, 3) / spread**3, (values.mean() - found.high) / spread
    assert n**0.5 * (u + skew * u**2 / 3 + skew**2 * u**3 / 27 + skew / (6 * n)) == pytest.approx(
        stats.t.ppf(0.025, n - 1)
    )
    assert found.low == study.mean_interval(values).low
    assert skew_aware_interval(-values) == pytest.approx((-found.mean, -found.high, -found.low))


def test_all_intervals_cover_at_once_and_real_gaps_are_found():
    rng, means, trials, missed, found = np.random.default_rng(2), [0, 0.2, 0.5, 1, 6], 300, 0, 0
    for _ in range(trials):
        ranking = study.rank(simulated(rng, means, 20))
        pairs = {(a, b): ranking.difference(a, b) for a, b in itertools.combinations(range(5), 2)}
        missed += any(not gap.low <= means[a] - means[b] <= gap.high for (a, b), gap in pairs.items())
        found += 4 not in ranking.contenders
    assert 0 < missed <= stats.binom.ppf(0.99, trials, 0.05)
    assert found > 0.95 * trials


def test_a_table_ranks_like_its_values_and_two_methods_get_the_paired_interval():
    values = {"a": [0.1, 0.2, 0.4], "b": [0.3, 0.41, 0.62]}
    rows = [(name, i, v) for name, own in values.items() for i, v in enumerate(own)]
    table = pd.DataFrame(rows, columns=["method", "replicate", "improvement"])
    ranking = study.rank(table, "improvement")
    assert (ranking.order, ranking.contenders, study.rank(values).best) == (["b", "a"], ["b"], "a")
    expected = stats.ttest_rel(values["a"], values["b"]).confidence_interval()
    low, high = ranking.against().loc["a", ["low", "high"]]
    assert (low, high) == pytest.approx(list(expected))  # these differences have no skew
    with pytest.raises(InputError, match="same scenarios"):
        study.rank(table[1:], "improvement")


def test_neither_one_scenario_nor_rounding_beats_anything():
    assert study.rank({"a": [1], "b": [2]}).contenders == ["a", "b"]
    assert study.rank({"a": [1, 1], "b": [1 + 1e-14, 1 + 1e-14]}).contenders == ["a", "b"]
