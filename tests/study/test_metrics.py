import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scakit import InputError, study
from scakit.study.metrics import Estimate, growth_exponent, improvements


def test_mci_is_the_geometric_mean_of_eq_12():
    found = study.mci([90, 120, 40], [100, 200, 50])
    assert found.geometric == pytest.approx((0.1 * 0.4 * 0.2) ** (1 / 3))
    assert (found.num_unimproved, found.num_scenarios) == (0, 3)
    assert found.arithmetic.mean == pytest.approx(0.7 / 3)


@pytest.mark.parametrize("cost", [100, 100 - 1e-12, 130])
def test_one_unimproved_scenario_makes_mci_zero_and_is_counted(cost):
    found = study.mci([50, cost], [100, 100])
    assert (found.geometric, found.num_unimproved) == (0, 1)
    assert found.arithmetic.mean == pytest.approx((0.5 + 1 - cost / 100) / 2)
    assert "1 of 2 unimproved" in str(found)


def test_mci_of_a_thousand_scenarios_does_not_underflow():
    assert study.mci([99] * 1000, [100] * 1000).geometric == pytest.approx(0.01)


def test_nothing_is_saved_of_no_cost():
    assert improvements([0.0], [0.0]).tolist() == [0]


def test_intervals_match_scipy():
    a, b = np.random.default_rng(0).normal(size=(2, 9))
    assert study.mean_interval(a)[1:] == pytest.approx(tuple(stats.ttest_1samp(a, 0).confidence_interval()))
    assert study.paired_difference(a, b)[1:] == pytest.approx(
        tuple(stats.ttest_rel(a, b).confidence_interval())
    )


def test_one_value_has_no_interval_and_no_sign():
    found = study.mean_interval([0.25])
    assert math.isnan(found.low) and found.sign == 0
    assert f"{found:.0%}" == "25%"
    assert f"{Estimate(-0.1, -0.2, -0.05):.0%}" == "−10% [−20%, −5%]"
    assert [Estimate(*e).sign for e in [(2, 1, 3), (-2, -3, -1), (1, -1, 3), (0, 0, 0)]] == [1, -1, 0, 0]


@pytest.mark.parametrize("pair", [([], []), ([1, 2], [1]), ([1, math.nan], [1, 2]), ("ab", "cd"), (1, 2)])
def test_unusable_samples_are_refused(pair):
    with pytest.raises(InputError):
        study.paired_difference(*pair)


def test_growth_exponent_recovers_a_power():
    assert growth_exponent([2, 5, 30], [7 * n**1.5 for n in (2, 5, 30)]) == pytest.approx(1.5)
    with pytest.raises(InputError):
        growth_exponent([2, 2], [1, 3])


@pytest.fixture
def table():
    """Method b leads a by about 1, on scenarios whose levels differ by about 100. The rows are shuffled."""
    rng = np.random.default_rng(1)
    levels, leads = rng.normal(0, 100, (2, 8)), rng.normal(1, 0.1, (2, 8))
    rows = [
        {"scenario": s, "replicate": r, "method": m, "cost": levels[s, r] + leads[s, r] * (m == "b")}
        for s in range(2)
        for r in range(8)
        for m in "ab"
    ]
    return pd.DataFrame(rows).sample(frac=1, random_state=0), leads


def test_pairs_are_matched_by_scenario_and_a_replicate_counts_once(table):
    table, leads = table
    found = study.paired(table, "a", "cost").loc["b"]
    expected = stats.ttest_1samp(leads.mean(axis=0), 0).confidence_interval()
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected))
    unpaired = study.estimates(table, "cost")
    assert unpaired.loc["b", "low"] < unpaired.loc["a", "high"]


def test_unknown_names_get_a_suggestion(table):
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        study.estimates(table[0], "costs")
    with pytest.raises(InputError, match="Unknown method"):
        study.paired(table[0], "c", "cost")
