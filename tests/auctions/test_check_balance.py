"""check_balance passes right samplers, and catches wrong ones."""

import math
from functools import cache

import numpy as np
import pytest

import scakit as sk
from scakit.auctions import SCAS, law
from scakit.auctions.balance import flows

TINY = sk.Scenario([[2, 1], [3, 2.5], [5, 1.5]], [[0, 0], [7, 0]], speeds=[2, 1])
T = 2.0
evaluate = cache(lambda owners: sk.evaluate(TINY, owners))


def from_a_robot(spoil=lambda log_ratio: log_ratio):
    """Pick a robot and one of its tasks for the other robot. Robots with few tasks give each more often."""

    def move(plan, rng):
        giver = int(rng.random() * 2)
        if not (route := plan.routes[giver]):
            return plan, 0.0
        owners = plan.owners.tolist()
        owners[route[int(rng.random() * len(route))]] = 1 - giver
        return evaluate(tuple(owners)), spoil(math.log(len(route) / (len(plan.routes[1 - giver]) + 1)))

    return sk.Annealer(move)


@pytest.mark.parametrize("algorithm", SCAS)
def test_the_corrected_auctions_pass_exactly_and_the_printed_ones_fail(algorithm):
    found = sk.check_balance(algorithm, TINY, T)
    assert (found.holds, found.exact, found.false_alarm) == (True, True, 0)
    assert np.abs(found.visits - found.law).max() < 0.02
    assert sk.check_balance(algorithm, TINY, 0.001, steps=100).holds
    assert not sk.check_balance(algorithm, TINY, T, as_printed=True, steps=100).holds


def test_the_worst_pair_is_that_of_the_exact_matrix():
    found = sk.check_balance("sw2", TINY, T, cut_ratio=False)
    flow = law.boltzmann(TINY, T)[:, None] * law.transition_matrix(TINY, "sw2", T, cut_ratio=False)
    there, back = found.worst_flows
    assert there - back == pytest.approx(np.abs(flow - flow.T).max())
    assert f"go from {' '.join(str(list(r)) for r in found.worst_pair[0].routes)} to" in str(found)
    assert "Boltzmann law" in found._repr_html_()


@pytest.mark.parametrize("temperature", [0.001, T, 1000])
def test_a_right_move_passes(temperature):
    found = sk.check_balance(from_a_robot(), TINY, temperature, steps=10_000)
    assert (found.holds, found.exact, found.false_alarm) == (True, False, 0.001)


@pytest.mark.parametrize(
    ("spoil", "steps"),
    [(lambda r: 0, 5_000), (lambda r: -r, 5_000), (lambda r: 0.8 * r, 100_000), (lambda r: r + 0.1, 100_000)],
    ids=["dropped", "inverted", "too weak", "a tenth too high"],
)
def test_a_wrong_ratio_is_caught(spoil, steps):
    found = sk.check_balance(from_a_robot(spoil), TINY, T, steps=steps)
    assert not found.balanced
    assert found.worst_flows[0] > found.worst_flows[1]


def test_barkers_rule_passes_though_it_returns_no_true_ratio():
    def barker(plan, rng):
        proposed, log_ratio = from_a_robot().move(plan, rng)
        gain = (plan.cost - proposed.cost) / T
        return proposed, -np.logaddexp(0, -log_ratio - gain) - gain

    assert sk.check_balance(sk.Annealer(barker), TINY, T, steps=20_000).holds


def test_false_alarms_are_no_commoner_than_stated():
    states = law.plans(TINY)
    chain = law.sampler(TINY, from_a_robot())
    p_values = np.array(
        [flows.statistical_test(flows.draw(chain, states, T, 600), states, T)[0] for _ in range(100)]
    )
    assert (p_values < 0.1).mean() <= 0.1
    assert p_values.min() < 1


def test_a_chain_that_cannot_reach_a_state_is_caught():
    def swap(plan, rng):
        return sk.evaluate(TINY, rng.permutation(plan.owners)), 0.0

    for found in (
        sk.check_balance(sk.Annealer(swap), TINY, T, steps=2_000, start=[0, 0, 1]),
        sk.check_balance("gibbs", TINY, T, transfer_share=0, start=[0, 0, 1]),
    ):
        assert (found.balanced, found.holds, len(found.unreachable)) == (True, False, 5)


def test_a_move_on_ordered_plans_is_checked_on_those():
    def reinsert(plan, rng, front=False):
        task = int(rng.integers(3))
        routes = [[other for other in route if other != task] for route in plan.routes]
        places = [(r, i) for r, route in enumerate(routes) for i in range(len(route) + 1)]
        robot, place = places[rng.integers(len(places))]
        routes[robot].insert(place * (not front), task)
        return sk.price(TINY, routes), 0.0

    found = sk.check_balance(sk.Annealer(reinsert), TINY, T, steps=4_000)
    assert (found.holds, found.ordered, len(found.plans)) == (True, True, 24)
    assert not sk.check_balance(sk.Annealer(lambda *a: reinsert(*a, front=True)), TINY, T, steps=4_000).holds


def test_a_graph_too_large_to_list_is_sampled():
    scenario = sk.Scenario.random(7, 2, size=10)
    options = {"steps": 12_000, "edge_strength": 0.5}
    found = sk.check_balance("sw2", scenario, 5.0, **options)
    assert (found.holds, found.exact) == (True, False)
    assert not sk.check_balance("sw2", scenario, 5.0, cut_ratio=False, **options).holds


@pytest.mark.parametrize(
    ("algorithm", "scenario", "cause"),
    [
        ("reauction", TINY, "not a sampler"),
        (len, TINY, "Annealer"),
        ("sw2", sk.Scenario.random(30), "to list"),
    ],
)
def test_what_cannot_be_checked_is_refused(algorithm, scenario, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.check_balance(algorithm, scenario, T)


def to_a_near_robot(with_ratio):
    """The nearer another robot starts to a task, the likelier it is to be offered that task."""

    def move(plan, rng):
        scenario, owners = plan.scenario, plan.owners.tolist()
        task = int(rng.random() * len(owners))
        pull = [1 / math.dist(start, scenario.tasks[task]) for start in scenario.robots]
        giver = owners[task]
        others = [robot for robot in range(len(pull)) if robot != giver]
        first_chance = pull[others[0]] / sum(pull[robot] for robot in others)
        owners[task] = receiver = others[0] if rng.random() < first_chance else others[-1]
        there, back = pull[receiver] / (sum(pull) - pull[giver]), pull[giver] / (sum(pull) - pull[receiver])
        return sk.evaluate(scenario, owners), math.log(back / there) if with_ratio else 0.0

    return sk.Annealer(move)


def test_the_built_in_scenarios_reveal_what_two_robots_hide():
    alone = sk.check_balance(to_a_near_robot(False), sk.example("tiny"), steps=2_000)
    assert alone.holds
    assert "cannot reveal an error in: the choice of a receiver" in str(alone)

    wrong = sk.check_balance(to_a_near_robot(False), steps=9_000)
    assert (wrong.holds, wrong.scenario.num_robots, wrong.hint) == (False, 3, "")
    assert "It passes on 4 tasks, 2 robots" in str(wrong)
    assert wrong.p_value < wrong.false_alarm == 0.001

    right = sk.check_balance(to_a_near_robot(True), steps=9_000)
    checked = [check.scenario for check in (*right.passed_before, right)]
    assert right.holds
    assert "cannot reveal" not in str(right)
    assert {scenario.objective for scenario in checked} == {"minsum", "minmax"}
    assert any(np.ptp(scenario.speeds) for scenario in checked)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["sw2", "swr"])
def test_the_kits_samplers_on_the_built_in_scenarios(algorithm):
    assert sk.check_balance(algorithm, run_steps=1).holds
    assert not sk.check_balance(algorithm, run_steps=1, cut_ratio=False).holds


@pytest.mark.parametrize(
    ("spoil", "hinted"),
    [(math.exp, True), (lambda r: 1.0, True), (lambda r: 0, False), (lambda r: -r, False)],
)
def test_q_in_place_of_log_q_gets_a_hint(spoil, hinted):
    found = sk.check_balance(from_a_robot(spoil), TINY, steps=4_000)
    assert (found.holds, "log q" in str(found)) == (False, hinted)


def test_a_move_for_two_robots_is_told_why_it_met_three():
    def flip(plan, rng):
        owners, task = plan.owners.copy(), rng.integers(len(plan.owners))
        owners[task] = 1 - owners[task]
        return sk.evaluate(plan.scenario, owners), 0.0

    with pytest.raises(sk.InputError, match=r"3 robots.*give one of your own"):
        sk.check_balance(sk.Annealer(flip), steps=1_500)
