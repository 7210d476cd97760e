"""`swr` samples exp(-cost / T) over ordered plans. The costs here come from an independent pricer."""

import numpy as np
import pytest
from fleet_oracles import RULES, all_plans, ruled_scenario
from scipy.sparse.csgraph import connected_components
from swr_oracles import ROBOTS, SCENARIOS, TASKS, exact, imbalance, visits

import scakit as sk
from scakit.auctions.swr import proposal_table
from scakit.auctions.swr.chain import Swr


def own_tables(lengths, robot):
    return 0.9 / (1 + lengths * (1 + robot) / 4)


@pytest.fixture
def few_near(monkeypatch):
    """On a tiny map every point is among the eight nearest, which would hide a wrong aim ratio."""
    monkeypatch.setattr(proposal_table, "NUM_NEAR", 2)


@pytest.mark.parametrize("tables", [None, own_tables], ids=["one table", "per-robot tables"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_detailed_balance(name, tables, few_near):
    _, law, matrix = exact(SCENARIOS[name], edge_probability=tables)
    assert imbalance(law, matrix) < 1e-12
    assert connected_components(matrix, connection="strong")[0] == 1


@pytest.mark.parametrize("idea", ["aiming", "clusters", "reversals", "swaps", "tails"])
def test_each_idea_changes_the_steps_but_not_the_law(idea):
    _, law, matrix = exact(SCENARIOS["closed"], **{idea: False})
    assert imbalance(law, matrix) < 1e-12
    assert np.abs(matrix - exact(SCENARIOS["closed"])[2]).max() > 1e-3


@pytest.mark.parametrize(
    "rules", [*[(rule,) for rule in RULES], RULES[:-1], (*RULES[:-2], RULES[-1])], ids="+".join
)
def test_detailed_balance_over_the_allowed_plans(rules, few_near):
    drawn = (ruled_scenario(seed, rules, num_tasks=4, num_robots=2) for seed in range(200))
    with_choice = (scenario for scenario in drawn if len(all_plans(scenario)) > 3)
    for tables in (None, own_tables, None):
        _, law, matrix = exact(next(with_choice), edge_probability=tables)
        assert imbalance(law, matrix) < 1e-12
        assert np.trace(matrix) < len(matrix) - 0.01


def test_without_the_ratio_there_is_no_balance(few_near):
    assert imbalance(*exact(SCENARIOS["open"], cut_ratio=False)[1:]) > 0.5


def test_without_the_cuts_alone_there_is_no_balance():
    assert imbalance(*exact(SCENARIOS["open"], cut_ratio=False, aiming=False)[1:]) > 0.1


def test_without_the_aim_ratio_alone_there_is_no_balance(few_near):
    assert imbalance(*exact(SCENARIOS["open"], cut_ratio=False, clusters=False)[1:]) > 0.1
    assert imbalance(*exact(SCENARIOS["open"], cut_ratio=False, clusters=False, aiming=False)[1:]) < 1e-12


@pytest.mark.parametrize(
    ("name", "tables", "pretence"),
    [("open", own_tables, {"alike": True}), ("one-way", None, {"one_way": False})],
    ids=["no inside factor", "one-way legs turned round"],
)
def test_a_shortcut_where_it_does_not_hold_breaks_the_balance(name, tables, pretence, monkeypatch):
    honest = Swr.transitions

    def pretending(chain, plan, temperature):
        chain.steady = chain.steady._replace(**pretence)
        return honest(chain, plan, temperature)

    monkeypatch.setattr(Swr, "transitions", pretending)
    assert imbalance(*exact(SCENARIOS[name], edge_probability=tables)[1:]) > 0.01


@pytest.mark.parametrize(
    "scenario",
    [
        SCENARIOS["one-way, closed"],
        sk.Scenario(
            TASKS, ROBOTS[:2], [1, 2], before=[(2, 0), (1, 3)], service_times=[1, 0, 2, 1], max_cost=14
        ),
        sk.Scenario(TASKS, ROBOTS[:2], objective="minmax", max_tasks=[2, 3], ends=[(6, 6), None]),
    ],
    ids=["one-way", "waiting", "caps"],
)
def test_the_loop_follows_the_matrix_and_samples_the_law(scenario, few_near):
    numbers, law, matrix = exact(scenario)
    path, counts = visits(scenario, numbers, 600_000), np.zeros_like(matrix)
    np.add.at(counts, (path[:-1], path[1:]), 1)
    expected = counts.sum(axis=1, keepdims=True) * matrix
    assert not counts[matrix == 0].any()
    assert (np.abs(counts - expected) < 5 * np.sqrt(expected) + 4).all()

    def distance(path):
        return np.abs(np.bincount(path, minlength=len(law)) / len(path) - law).sum() / 2

    assert distance(path) < 0.025
    assert distance(visits(scenario, numbers, 200_000, cut_ratio=False)) > 0.08
