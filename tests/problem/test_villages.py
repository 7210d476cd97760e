"""Random maps with villages."""

import numpy as np
import pytest
from scipy import stats
from scipy.cluster.hierarchy import fclusterdata

import scakit as sk


def villages_found(scenario):
    return fclusterdata(scenario.tasks, 20, "distance", method="single")


def test_the_tasks_lie_in_so_many_villages_of_one_size():
    scenario = sk.Scenario.random(120, 5, clumps=12, clump_width=1e-4)
    assert np.bincount(villages_found(scenario))[1:].tolist() == [10] * 12


def test_a_list_gives_the_relative_sizes():
    scenario = sk.Scenario.random(60, 2, clumps=[1, 2, 7], clump_width=1e-4)
    assert sorted(np.bincount(villages_found(scenario))[1:]) == [6, 12, 42]


def test_a_village_is_80_metres_wide_and_very_wide_ones_fill_the_square_evenly():
    assert sk.Scenario.random(4000, 1, clumps=1).tasks.std(axis=0) == pytest.approx([80, 80], rel=0.05)
    wide = sk.Scenario.random(4000, 1, clumps=3, clump_width=2).tasks
    assert stats.kstest(wide.ravel() / 10_000, "uniform").pvalue > 0.01


def test_without_clumps_a_seed_gives_the_map_that_it_always_gave():
    assert (sk.Scenario.random(9, 2, seed=4).tasks == 10_000 * np.random.default_rng(4).random((9, 2))).all()


@pytest.mark.parametrize("clumps", [0, -1, 2.5, "many", [], [1, 0], [1, np.nan], [[1, 2]], True])
def test_bad_clumps_are_refused_by_name(clumps):
    with pytest.raises(sk.InputError, match="clumps"):
        sk.Scenario.random(10, 2, clumps=clumps)
