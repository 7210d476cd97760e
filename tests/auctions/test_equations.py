"""Eq. 6, 8, 10 and 11, worked by hand.

Tasks lie on a line at x = 0, 1, 3 (robot 0, from x = -1) and x = 6, 8 (robot 1, from x = 10). Robot 2, at
x = 5, is idle. The bids are 4, 4 and 0. As printed, l_min is 1 for robot 0 and 2 for robot 1.
"""

from math import exp

import numpy as np
import pytest
from pytest import approx

import scakit as sk
from scakit.auctions.sca.desk import Desk

LINE = sk.Scenario([[x, 0] for x in (0, 1, 3, 6, 8)], [[-1, 0], [10, 0], [5, 0]])
OWNERS, T = [0, 0, 0, 1, 1], 2.0


def propose(task, on=(), scenario=LINE, algorithm="sw2", options=None, **move):
    desk = Desk(scenario, OWNERS, algorithm, **({"as_printed": True} if options is None else options))
    mask = np.array([tuple(edge) in on for edge in desk.edges.tolist()], dtype=bool)
    return desk.propose(mask, task, T, **move)


def test_eq_6():
    step = propose(2, on=[(0, 1), (3, 4)], receiver=1)
    assert step.cut_factor == approx((1 - 1 / 3) * (1 - 1 / 2))
    assert step.joined_factor == approx((1 - 2 / 3) * (1 - 2 / 5))
    assert step.ratio == approx(0.6)
    assert (step.cut.tolist(), step.joined.tolist()) == ([[2, 0], [2, 1]], [[2, 3], [2, 4]])
    assert step.joined_probabilities == approx([2 / 3, 2 / 5])


def test_eq_6_with_the_auctioneers_one_l_min():
    step = propose(2, on=[(0, 1)], algorithm="sw1", receiver=1)
    assert step.ratio == approx((1 - 1 / 3) * (1 - 1 / 5) / (1 / 3))


def test_eq_8_and_5():
    # With task 2, robot 1 would bid 7 and robot 2 would bid 2; without it robot 0 bids 2.
    step = propose(2, on=[(0, 1), (3, 4)], receiver=1)
    share = exp(-9 / T) / (exp(-9 / T) + exp(-8 / T))
    assert (step.before.cost, step.proposed.cost) == (8, 9)
    assert step.cost_factor == approx(share)
    assert step.probability == approx(0.6 * share)


def test_eq_8_is_one_for_two_robots():
    assert propose(0, on=[(0, 1)], scenario=LINE.subset(range(5), [0, 1]), receiver=1).cost_factor == 1


def test_eq_10_11_and_9():
    # Swap {2} for {3, 4}: robot 0 then bids 9, and robot 1 bids 7.
    step = propose(2, on=[(0, 1), (3, 4)], swap_with=3)
    joined = (1 - 2 / 3) * (1 - 2 / 5) * (5 / 6 * 4 / 5 * 2 / 3) * (7 / 8 * 6 / 7 * 4 / 5)
    barker = exp(-16 / T) / (exp(-16 / T) + exp(-8 / T))
    assert step.ratio == approx(joined / (1 / 3))
    assert step.cost_factor == approx(barker)
    assert step.probability == approx(3 * joined * barker)


def test_zero_over_zero_rejects():
    # Task 3 leaves over an edge with p_e = 1, and would lie within l_min of task 2.
    close = LINE.replace(tasks=[[x, 0] for x in (0, 1, 3, 3.5, 8)])
    step = propose(3, on=[(0, 1)], scenario=close, receiver=0)
    assert (step.joined_factor, step.cut_factor, step.probability) == (0, 0, 0)


def test_eq_6_survives_products_that_underflow():
    # Task 0 has 120 edges to cut and 121 to join, each off with chance 1/1000. Both robots have l_min = 1.
    matrix = 1 - np.eye(244)
    matrix[0, 1:] = matrix[1:, 0] = 1 / 0.999
    scenario = sk.Scenario(np.zeros((242, 2)), np.zeros((2, 2)), matrix=matrix)
    desk = Desk(scenario, [0] * 121 + [1] * 121, "sw2", as_printed=True)
    step = desk.propose(np.zeros(len(desk.edges), dtype=bool), 0, T, receiver=1)
    assert step.ratio == approx(1 / 1000)


def test_the_corrected_swap_leaves_out_the_edges_between_the_two_components():
    # The spacing is 2, so p_e = min(0.9, 1.6 / length). Swap {2} for {3}: the edge 2-3 does not count.
    step = propose(2, options={}, swap_with=3)
    assert step.cut_factor == approx((1 - 1.6 / 3) * (1 - 1.6 / 2) * (1 - 1.6 / 2))
    assert step.joined_factor == approx((1 - 1.6 / 5) * (1 - 1.6 / 6) * (1 - 1.6 / 5))
    assert step.probability == approx(min(1, step.ratio * exp(-(7 + 7 - 8) / T)))


@pytest.mark.parametrize(("algorithm", "factor"), [("sw1", 1), ("sw2", 0.4 / 0.8)])
def test_edges_inside_a_component_count_where_the_tables_differ(algorithm, factor):
    step = propose(1, [(1, 2)], LINE.replace(speeds=[2, 1, 1]), algorithm, {}, receiver=1)
    assert step.moved == (1, 2)
    assert step.inside_factor == approx(factor)


def test_the_papers_schedule():
    temperatures = sk.Schedule.paper().temperatures()
    assert len(temperatures) == 3915
    assert temperatures[0] == 1000
    assert temperatures[-1] < 20 <= temperatures[-2]


def test_the_default_schedule_takes_its_scale_from_the_scenario():
    schedule = sk.Schedule().scaled_to(LINE.replace(speeds=[4, 1, 1]))
    assert (schedule.t0, schedule.t_cut, schedule.num_steps) == approx((0.6 * 2 / 4, 0.006, 3915))


def test_the_desk_refuses_a_trade_with_oneself():
    with pytest.raises(sk.InputError, match="both sides"):
        propose(0, swap_with=1)
