"""The ranking's promise, checked by simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scakit import InputError, study


def simulated(rng, means, count):
    """Scenarios differ a lot, methods differ in their noise, and neighbours share some of it."""
    noise = rng.normal(size=(len(means) + 1, count))
    own = (noise[1:] + noise[:-1]) * np.linspace(0.3, 2, len(means))[:, None]
    return dict(enumerate(np.array(means)[:, None] + rng.normal(100, 20, count) + own))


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


def test_all_intervals_cover_at_once_and_real_gaps_are_found():
    rng, means, trials, missed, found = np.random.default_rng(2), [0, 0.2, 0.5, 1, 6], 300, 0, 0
    for _ in range(trials):
        ranking = study.rank(simulated(rng, means, 20))
        pairs = {(a, b): ranking.difference(a, b) for a, b in itertools.combinations(range(5), 2)}
        missed += any(not gap.low <= means[a] - means[b] <= gap.high for (a, b), gap in pairs.items())
        found += 4 not in ranking.contenders
    assert 0 < missed <= stats.binom.ppf(0.99, trials, 0.05)
    assert found > 0.95 * trials


def test_a_table_ranks_like_its_values_and_two_methods_get_the_plain_paired_interval():
    values = {"a": [0.1, 0.2, 0.4], "b": [0.3, 0.41, 0.62]}
    rows = [(name, i, v) for name, own in values.items() for i, v in enumerate(own)]
    table = pd.DataFrame(rows, columns=["method", "replicate", "improvement"])
    ranking = study.rank(table, "improvement")
    assert (ranking.order, ranking.contenders, study.rank(values).best) == (["b", "a"], ["b"], "a")
    expected = stats.ttest_rel(values["a"], values["b"]).confidence_interval()
    assert list(ranking.against().loc["a", ["low", "high"]]) == pytest.approx(list(expected))
    with pytest.raises(InputError, match="same scenarios"):
        study.rank(table[1:], "improvement")


def test_neither_one_scenario_nor_rounding_beats_anything():
    assert study.rank({"a": [1], "b": [2]}).contenders == ["a", "b"]
    assert study.rank({"a": [1, 1], "b": [1 + 1e-14, 1 + 1e-14]}).contenders == ["a", "b"]
