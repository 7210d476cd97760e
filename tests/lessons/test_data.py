"""The lessons' prose describes the bundled maps. These tests keep it true."""

from itertools import combinations, product

import numpy as np
import pytest

import scakit as sk
from scakit.auctions import GREEDY, best_greedy, law
from scakit.auctions.sca.desk import Desk


def single_moves(owners, num_robots):
    """Every allocation that one transfer or one swap of single tasks leads to."""
    for task, robot in product(range(len(owners)), range(num_robots)):
        if owners[task] != robot:
            yield [*owners[:task], robot, *owners[task + 1 :]]
    for a, b in combinations(range(len(owners)), 2):
        if owners[a] != owners[b]:
            swapped = list(owners)
            swapped[a], swapped[b] = owners[b], owners[a]
            yield swapped


def test_the_four_cheapest_allocations_of_tiny_keep_both_pairs_whole():
    tiny = sk.example("tiny")
    allocations = law.allocations(tiny)
    assert len(allocations) == 16
    assert all(a == b and c == d for a, b, c, d in allocations[np.argsort(law.costs(tiny))[:4]])


def test_on_teaching_greed_misses_an_optimum_that_bids_can_reach():
    valley = sk.example("teaching")
    best, start = sk.solve(valley, "exact"), best_greedy(valley)
    assert start.algorithm == "pa"
    assert min(sk.solve(valley, name).cost for name in GREEDY) > 1.2 * best.cost
    assert 1.02 * best.cost < sk.solve(valley, "ssi").cost < start.cost
    assert sk.evaluate(valley, best.owners).cost == pytest.approx(best.cost)
    north_west = [3, 11, 13]
    assert (set(start.owners[north_west]), set(best.owners[north_west])) == ({2}, {0})


def test_on_teaching_the_north_west_with_the_wrong_robot_is_a_local_minimum():
    valley = sk.example("teaching")
    owners = sk.solve(valley, "exact").owners.copy()
    owners[[3, 11, 13]] = 2
    nearby = min(sk.evaluate(valley, other).cost for other in single_moves(owners, 3))
    assert nearby > sk.evaluate(valley, owners).cost


def test_on_clustered_single_moves_stall_and_one_cluster_move_escapes():
    villages = sk.example("clustered")
    start = best_greedy(villages)
    assert start.owners.tolist() == [0] * 8 + [1] * 8
    costs = [sk.evaluate(villages, owners).cost for owners in single_moves(start.owners, 2)]
    assert len(costs) == 16 + 8 * 8
    assert min(costs) > start.cost + 1000

    desk = Desk(villages)
    step = desk.propose(desk.edges[:, 0] // 4 == desk.edges[:, 1] // 4, 4, 400, receiver=1)
    assert step.moved == (4, 5, 6, 7)
    assert step.cost_change < -1000
    assert step.probability == 1


def test_fleet_is_table_3_for_four_robots():
    fleet = sk.example("fleet")
    assert (fleet.speeds.tolist(), fleet.objective) == ([20, 20, 10, 1], "minmax")
