"""`swr` samples exp(-cost / T) over ordered plans. The costs here come from an independent pricer."""

import numpy as np
import pytest
from fleet_oracles import RULES, all_plans, ruled_scenario
from scipy.sparse.csgraph import connected_components

import scakit as sk
from scakit.auctions.swr import proposal_table
from scakit.auctions.swr.chain import Swr
from scakit.problem.plan import follow

TASKS = [(1, 1), (2, 1.5), (5, 4), (4.5, 2)]
ROBOTS = [(0, 0), (6, 1), (3, 5)]
ONE_WAY = np.random.default_rng(0).uniform(1, 6, (6, 6)) * (1 - np.eye(6))
SCENARIOS = {
    "open": sk.Scenario(TASKS, ROBOTS[:2]),
    "closed": sk.Scenario(TASKS, ROBOTS[:2], closed=True),
    "minmax": sk.Scenario(TASKS, ROBOTS[:2], objective="minmax"),
    "mixed speeds": sk.Scenario(TASKS, ROBOTS, [2, 1, 0.5], "minmax", closed=True),
    "one-way": sk.Scenario(TASKS, ROBOTS[:2], [1, 2], matrix=ONE_WAY),
    "one-way, closed": sk.Scenario(TASKS, ROBOTS[:2], [1, 2], "minmax", True, matrix=ONE_WAY),
    "coincident": sk.Scenario([(1, 1), (1, 1), (1, 1), (0, 0)], [(0, 0), (0, 0)], closed=True),
    "idle robots": sk.Scenario(TASKS[:2], [*ROBOTS, (9, 9)], objective="minmax", closed=True),
    "one robot": sk.Scenario([*TASKS, (0, 3)], ROBOTS[:1]),
    "one task": sk.Scenario(TASKS[:1], ROBOTS),
}


def own_tables(lengths, robot):
    return 0.9 / (1 + lengths * (1 + robot) / 4)


def chain_for(scenario, seed=0, **options):
    return Swr(scenario, seed, start=sk.price(scenario, next(iter(all_plans(scenario)))), **options)


def exact(scenario, temperature=3.0, **options):
    """The allowed plans, Boltzmann's law over them, and the transition matrix."""
    plans, chain = all_plans(scenario), chain_for(scenario, **options)
    numbers = {routes: number for number, routes in enumerate(plans)}
    costs = np.array([max(c) if scenario.objective == "minmax" else sum(c) for c in plans.values()])
    law, matrix = np.exp((costs.min() - costs) / temperature), np.zeros((len(plans), len(plans)))
    for routes, number in numbers.items():
        for onward, chance in chain.transitions(sk.price(scenario, routes), temperature).items():
            matrix[number, numbers[onward]] = chance  # a KeyError here is a plan that is not allowed
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    return numbers, law / law.sum(), matrix


def imbalance(law, matrix):
    """The largest difference between a flow and its reverse, relative to the two: stricter than absolute."""
    flow = law[:, None] * matrix
    return (np.abs(flow - flow.T) / np.maximum(flow + flow.T, 1e-200)).max()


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
        chain.settings = chain.settings._replace(**pretence)
        return honest(chain, plan, temperature)

    monkeypatch.setattr(Swr, "transitions", pretending)
    assert imbalance(*exact(SCENARIOS[name], edge_probability=tables)[1:]) > 0.01


def visits(scenario, numbers, steps, **options):
    """The number of the plan after each step of the compiled loop."""
    path = chain_for(scenario, seed=1, **options).walk(3.0, steps)
    _, firsts, which = np.unique(path @ path.shape[1] ** np.arange(path.shape[1]), True, True)
    found = [numbers[tuple(map(tuple, follow(path[row], scenario.num_tasks)))] for row in firsts]
    return np.array(found)[which]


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
