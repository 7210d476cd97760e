"""The greedy auctions, SSI, the contract algorithms, `exact` and the polish, each against a slow twin."""

from itertools import combinations, product

import numpy as np
import pytest
from oracles import any_scenario, brute_force, route_cost
from pytest import approx

import scakit as sk
from scakit.auctions.baselines.contracts import default_max_cluster


def test_the_four_greedy_auctions_by_hand():
    line = sk.Scenario([[4, 0], [6, 0], [3, 0], [1, 0]], [[0, 0], [10, 0]])
    owners = {name: sk.solve(line, name).owners.tolist() for name in ("pa", "lbpa", "sa", "lbsa")}
    assert owners == {"pa": [0, 1, 0, 0], "lbpa": [0, 1, 0, 0], "sa": [0, 0, 0, 0], "lbsa": [0, 1, 0, 0]}
    # Looking back, robot 0 bids 1, 1 + 2, 3 + 3 from its start, but 1, 1 + 1, 2 + 1 from its last task.
    line = sk.Scenario([[1, 0], [2, 0], [3, 0]], [[0, 0], [8, 0]])
    assert [sk.solve(line, name).owners[2] for name in ("pa", "lbpa", "lbsa")] == [0, 1, 0]
    assert sk.solve(line.replace(speeds=[1, 10]), "pa").owners.tolist() == [1, 1, 1]


@pytest.mark.parametrize("seed", range(10))
def test_ssi_is_the_textbook_auction(seed):
    scenario = any_scenario(seed, 14, kinds=["plane"])
    if scenario.closed:  # one-way costs, so that a ring and its mirror image do not tie
        size = scenario.num_tasks + scenario.num_robots
        scenario = scenario.replace(matrix=np.random.default_rng(seed).random((size, size)))
    routes, unsold = [[] for _ in scenario.robots], set(range(scenario.num_tasks))
    while unsold:
        bids = []
        for task, (robot, route) in product(unsold, enumerate(routes)):
            sunk = route_cost(scenario, robot, route) * (scenario.objective == "minsum")
            for new in ([*route[:i], task, *route[i:]] for i in range(len(route) + 1)):
                bids.append((route_cost(scenario, robot, new) - sunk, task, robot, new))
        _, task, robot, routes[robot] = min(bids)
        unsold.remove(task)
    assert [list(route) for route in sk.solve(scenario, "ssi").routes] == routes


@pytest.mark.parametrize("seed", range(32))
def test_exact_is_brute_force(seed):
    scenario = any_scenario(seed, 6)
    result = sk.solve(scenario, "exact")
    assert (result.cost, result.total) == approx(brute_force(scenario), rel=1e-10)


def test_exact_reaches_14_tasks_and_refuses_more_than_it_can_do():
    scenario = sk.Scenario.random(14, fleet="table3", objective="minmax")
    assert sk.solve(scenario, "exact").cost <= sk.solve(scenario, "sw2", polish=True).polished.cost
    for too_large in (sk.Scenario.random(19, 2), sk.Scenario.random(18, 50)):
        with pytest.raises(sk.InputError, match="at most"):
            sk.solve(too_large, "exact")


def contracts(owners, num_robots, all_four):
    """Every allocation that is one contract away."""
    for other in product(range(num_robots), repeat=len(owners)):
        moves = [(a, b) for a, b in zip(owners, other, strict=True) if a != b]
        swap = len(moves) == 2 and moves[0] == moves[1][::-1]
        multiagent = len(moves) == 3 and len({robot for move in moves for robot in move}) == 3
        if len(set(moves)) == 1 or (all_four and (swap or multiagent)):
            yield other


@pytest.mark.parametrize("algorithm", ["occsa", "ocsm"])
@pytest.mark.parametrize("seed", range(10))
def test_contracts_end_where_no_contract_helps(algorithm, seed):
    scenario = any_scenario(seed, 6, 5)
    result = sk.solve(scenario, algorithm, start=np.arange(scenario.num_tasks) % scenario.num_robots)
    for other in contracts(result.owners.tolist(), scenario.num_robots, algorithm == "ocsm"):
        assert sk.evaluate(scenario, other).cost >= result.cost * (1 - 1e-10)


def test_only_an_m_contract_passes_three_tasks_round():
    triangle = [[0, 0], [10, 0], [5, 9]]
    scenario = sk.Scenario(triangle, triangle, objective="minmax", speeds=1)
    price = {(0, (1,)): 5, (1, (2,)): 5, (2, (0,)): 5, (0, (0,)): 1, (1, (1,)): 1, (2, (2,)): 1}
    options = {"start": [2, 0, 1], "bid": lambda robot, route: price.get((robot, route), 99)}
    assert [sk.solve(scenario, name, **options).cost for name in ("occsa", "ocsm")] == [5, 1]


def test_the_cap_on_cluster_contracts():
    assert [default_max_cluster(n) for n in (10, 20, 50, 260)] == [10, 6, 3, 2]
    trio = sk.Scenario([[9, 0], [9, 1], [9, 2]], [[0, 0], [10, 0]])
    moved = [sk.solve(trio, "occsa", start=[0, 0, 0], max_cluster=cap).owners.sum() for cap in (2, 3)]
    assert moved == [0, 3]


@pytest.mark.parametrize("seed", range(12))
def test_no_reversal_or_short_move_improves_a_polished_route(seed):
    scenario = any_scenario(seed, 16, 8)
    plan = sk.polish(sk.evaluate(scenario, [0] * scenario.num_tasks))
    route = list(plan.routes[0])
    for i, j in combinations(range(len(route) + 1), 2):
        run, rest = route[i:j], route[:i] + route[j:]
        rivals = [route[:i] + run[::-1] + route[j:]]
        if len(run) <= 3:
            rivals += [
                rest[:gap] + way + rest[gap:] for gap in range(len(rest) + 1) for way in (run, run[::-1])
            ]
        assert min(route_cost(scenario, 0, rival) for rival in rivals) >= plan.cost * (1 - 1e-10)
