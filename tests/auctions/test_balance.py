"""The corrected auctions sample the Boltzmann law. Their negative controls do not."""

import numpy as np
import pytest

import scakit as sk
from scakit.auctions import SCAS, law
from scakit.auctions.sca.plain import PlainAuction

TASKS, STARTS, T = [[2, 1], [3, 2.5], [5, 1.5], [4, 4]], [[0, 0], [7, 0], [3, 6]], 3.0
EQUAL = sk.Scenario(TASKS, STARTS)
MIXED = sk.Scenario(TASKS, STARTS, speeds=[2, 1, 0.6], objective="minmax", closed=True)
ONE_WAY = MIXED.replace(matrix=np.random.default_rng(0).uniform(1, 5, (7, 7)), objective="minsum")
SCENARIOS = pytest.mark.parametrize("scenario", [EQUAL, MIXED, ONE_WAY], ids=["equal", "mixed", "one-way"])
CONTROLS = [
    ("sw1", {"cut_ratio": False}),
    ("sw2", {"cut_ratio": False}),
    *((name, {"as_printed": True}) for name in SCAS),
]


def imbalance(scenario, algorithm, **options):
    matrix = law.transition_matrix(scenario, algorithm, T, **options)
    assert matrix.min() >= 0
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    flow = law.boltzmann(scenario, T, options.get("bid"))[:, None] * matrix
    return np.abs(flow - flow.T).max()


def worst_error(visits, expected):
    """The largest miss of a visit frequency, in standard errors from 40 batches of the chain."""
    batches = np.array([np.bincount(b, minlength=len(expected)) / len(b) for b in np.split(visits, 40)])
    error = np.maximum(batches.std(axis=0, ddof=1) / np.sqrt(40), np.sqrt(expected / len(visits)))
    return np.max(np.abs(batches.mean(axis=0) - expected) / error)


@SCENARIOS
@pytest.mark.parametrize("algorithm", SCAS)
def test_detailed_balance(scenario, algorithm):
    assert imbalance(scenario, algorithm) < 1e-12
    settled = law.stationary(law.transition_matrix(scenario, algorithm, T))
    np.testing.assert_allclose(settled, law.boltzmann(scenario, T), rtol=1e-9)


@pytest.mark.parametrize(
    "options", [{"num_neighbours": 1}, {"edge_strength": 5}, {"transfer_share": 0.1}, {"transfer_share": 1}]
)
def test_balance_holds_under_any_settings(options):
    assert imbalance(MIXED, "sw2", **options) < 1e-12
    changed, usual = law.transition_matrix(MIXED, "sw2", T, **options), law.transition_matrix(MIXED, "sw2", T)
    assert np.abs(changed - usual).max() > 0.01


def test_balance_holds_with_a_users_bid():
    small = MIXED.subset([0, 1, 2], [0, 2])
    assert imbalance(small, "sw2", bid=lambda robot, route: len(route) ** 2 + robot * route[0]) < 1e-12


@SCENARIOS
@pytest.mark.parametrize(("algorithm", "options"), CONTROLS)
def test_controls_break_detailed_balance(scenario, algorithm, options):
    assert imbalance(scenario, algorithm, **options) > 1e-4


@SCENARIOS
@pytest.mark.parametrize("algorithm", SCAS)
def test_the_compiled_loop_visits_as_boltzmann_says(scenario, algorithm):
    assert worst_error(law.visits(scenario, algorithm, T, 400_000), law.boltzmann(scenario, T)) < 4.5


@SCENARIOS
@pytest.mark.parametrize(("algorithm", "options"), CONTROLS)
def test_controls_visit_otherwise(scenario, algorithm, options):
    assert (
        worst_error(law.visits(scenario, algorithm, T, 400_000, **options), law.boltzmann(scenario, T)) > 10
    )


@pytest.mark.parametrize(("algorithm", "options"), [("sw2", {}), *CONTROLS])
def test_the_matrix_is_that_of_the_loop(algorithm, options):
    matrix = law.transition_matrix(MIXED, algorithm, T, **options)
    path = law.visits(MIXED, algorithm, T, 200_000, **options)
    seen = np.zeros_like(matrix)
    np.add.at(seen, (path[:-1], path[1:]), 1)
    expected = seen.sum(axis=1, keepdims=True) * matrix
    assert not seen[matrix == 0].any()
    assert (np.abs(seen - expected) <= 5 * np.sqrt(expected) + 3).all()


def test_the_boltzmann_law_by_hand():
    line = sk.Scenario([[1, 0]], [[0, 0], [4, 0]])
    np.testing.assert_allclose(law.boltzmann(line, 2.0), np.array([np.e, 1]) / (np.e + 1))


def test_the_plain_version_samples_the_same_law():
    costs = np.array(PlainAuction(MIXED).run(np.zeros(4), np.full(6000, T)))
    means = costs.reshape(20, -1).mean(axis=1)
    expected = law.boltzmann(MIXED, T) @ law.costs(MIXED)
    assert abs(means.mean() - expected) < 4 * means.std(ddof=1) / np.sqrt(20) < 0.1 * expected


def test_a_large_scenario_is_refused():
    with pytest.raises(sk.InputError, match="allocations"):
        law.boltzmann(sk.Scenario.random(30, 3), 1.0)
