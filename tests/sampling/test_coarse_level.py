"""`check_balance`, `Law` and `mixing` cover the coarse level of `swr`.

With `levels=1.0` every step is coarse, and with `aiming=False` its only ratio is that of the cuts. So a tool
that calls the chain biased once that ratio is dropped must have looked at coarse steps.
"""

import numpy as np
import pytest
from sampling.test_tempering import assert_right, every_plan, truth

import scakit as sk
from scakit import mixing, views

VILLAGES = sk.Scenario([(1, 1), (1.6, 1.2), (5, 4), (5.4, 4.6)], [(0, 0), (6, 1)], [1, 1.5])
STATES = list(every_plan(VILLAGES))
COARSE = {"levels": 1.0, "aiming": False}
T = 2.0


@pytest.mark.slow
def test_check_balance_on_its_own_scenarios():
    assert sk.check_balance("swr", run_steps=1, **COARSE).holds
    assert not sk.check_balance("swr", run_steps=1, cut_ratio=False, **COARSE).balanced


@pytest.mark.slow
def test_the_law_view():
    view = views.Law(VILLAGES, "swr", temperature=T, steps=100_000, **COARSE)
    owners = sk.auctions.law.allocations(VILLAGES)
    assert view.limit @ owners == pytest.approx(truth(STATES, T)[0])
    assert owners[view.visits].mean(axis=0) == pytest.approx(truth(STATES, T)[0], abs=0.04)
    assert view.still().axes[0].get_title("left").startswith("Unbiased")
    view._drop.value = True
    assert view.still().axes[0].get_title("left").startswith("Biased")


def test_one_chain():
    def errors_off(**options):
        found = mixing.sample(VILLAGES, "swr", T, 200_000, **COARSE, **options).summary()
        return abs(found.mean - truth(STATES, T)[1]) / found.mean_error

    assert errors_off() < 4 < errors_off(cut_ratio=False)


def test_tempering_whose_exchanges_fall_within_blocks():
    options = {"coldest": 1, "hottest": 6, "steps": 5_000 * 133, **COARSE}  # a block has 20 steps
    assert_right(mixing.temper(VILLAGES, **options), STATES, T)
    with pytest.raises(AssertionError):
        assert_right(mixing.temper(VILLAGES, cut_ratio=False, **options), STATES, T)


def test_a_map_with_villages_gets_the_level_by_default():
    villages = sk.Scenario.random(120, 3, clumps=12)
    default, fine = (mixing.sample(villages, "swr", 300, 20_000, **more) for more in ({}, {"levels": False}))
    assert np.mean(default.sizes >= 20) > 3 * np.mean(fine.sizes >= 20)
