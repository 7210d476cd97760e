"""Tournaments, their events and the two rivals under a fleet's rules, and with ideas of a user's own."""

import itertools
import math

import numpy as np
import pytest
from fleet_oracles import COMBINATIONS, assert_keeps_rules, optimum, ruled_scenario

import scakit as sk
from scakit.auctions import find_algorithm
from scakit.problem import NoPlanError

BUT_BEFORE = [rules for rules in COMBINATIONS if "before" not in rules]
FORMS = [{}, {"algorithm": "swr", "max_steps": 500}, {"polish": True}, {"algorithm": "ssi"}]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scakit.InputWarning")
@pytest.mark.parametrize("form", range(len(FORMS)))
def test_no_rule_is_broken_whatever_happens(form):
    ran = gained = 0
    for seed, rules in list(enumerate(BUT_BEFORE))[form :: len(FORMS) + 1]:
        rng = np.random.default_rng(seed)
        try:
            run = sk.distributed_auction(ruled_scenario(seed, rules, 9, 4), "ring", 2, **FORMS[form])
        except NoPlanError:
            continue
        for event in rng.permutation(6):
            if event == 0:
                run = run.add_robot(max_tasks=2, max_cost=9.0)
            elif event == 1:
                run = run.add_tasks(ratio=0.3, service_times=[1, 0, 2])
            elif event == 2:
                run = run.finish_tasks([task for route in run.routes for task in route if rng.random() < 0.4])
            elif event == 3:
                run = run.drop_robot(rng.choice(run.robots))
            else:
                before, run = run.cost, run.hold(2)
                assert run.cost <= before
            assert_keeps_rules(run.plan)
            everywhere = itertools.chain(*run.routes, run.done, run.stranded)
            assert sorted(everywhere) == list(range(run.scenario.num_tasks))
        ran, gained = ran + 1, gained + any(held.after < held.before for held in run.tournaments)
    assert ran >= 12 and gained >= 5


def on_a_line(tasks, robots, start=None, **rules):
    scenario = sk.Scenario([(x, 0) for x in tasks], [(x, 0) for x in robots], **rules)
    return sk.distributed_auction(scenario, "line", 0, start=start)


def test_a_call_travels_until_a_robot_may_answer():
    run = on_a_line([1], [0, 10, 20, 30], [0], allowed=[[True], [False], [False], [True]])
    assert run.drop_robot(0).routes == ((), (), (), (0,))
    assert run.drop_robot(0).messages == 6
    with pytest.warns(sk.InputWarning, match="Nobody can take over task 0"):
        cut_off = run.cut_link(2, 3).drop_robot(0)
    with pytest.warns(sk.InputWarning, match="task 0"):
        assert cut_off.add_robot((0, 0), links=0, allowed=[False]).stranded == (0,)
    assert cut_off.add_robot((0, 0), links=0).routes[4] == (0,)


def test_new_tasks_bring_their_own_rules():
    run = on_a_line([1], [0, 10]).add_tasks([(2, 0)], allowed=[[False], [True]], service_times=[5])
    assert (run.routes, run.robot_costs) == (((0,), (1,)), (1, 13))
    with pytest.raises(sk.InputError, match="Did you mean 'allowed'"):
        run.add_tasks([(2, 0)], alowed=[[False], [True]])


def test_finished_work_uses_the_limits_up():
    capped = on_a_line([1, 2], [0, 50], [0, 0], max_tasks=2).finish_tasks([0, 1])
    assert capped.add_tasks([(3, 0)]).routes == ((), (2,))
    ranged = on_a_line([4], [0, 50], [0], max_cost=[10, None], service_times=[3]).finish_tasks([0])
    assert ranged.scenario.max_cost == (3, None)
    assert [ranged.add_tasks([(x, 0)]).routes for x in (7, 8)] == [((1,), ()), ((), (1,))]


@pytest.mark.parametrize("tabulated", [False, True])
def test_a_range_covers_the_real_way_home(tabulated):
    xs = np.array([4, 5, 0, 50])
    matrix = abs(xs[:, None] - xs) if tabulated else None
    run = on_a_line(xs[:2], xs[2:], [0, 0], max_cost=[10, None], closed=True, matrix=matrix).finish_tasks([0])
    assert (run.robot_costs[0], run.scenario.max_cost[0]) == (6, 6)


def test_a_task_that_was_skipped_and_is_now_out_of_range_is_sold():
    run = on_a_line([1, 9], [0, 50], [0, 0], max_cost=[10, None]).finish_tasks([1])
    assert run.routes == ((), (0,))


def test_before_is_refused_by_name():
    scenario = sk.Scenario.random(5, 2).replace(before=[(0, 1)])
    for algorithm in ("sw2", "swr"):
        with pytest.raises(sk.InputError, match="distributed auction cannot honour this scenario's 'before'"):
            sk.distributed_auction(scenario, "line", algorithm=algorithm)


@pytest.mark.parametrize("algorithm", ["ga", "cbba"])
def test_the_rivals_keep_the_rules_that_they_take(algorithm):
    taken = [rules for rules in COMBINATIONS if rules and set(rules) <= find_algorithm(algorithm).rules]
    gaps = []
    for seed, rules in enumerate(taken):
        scenario = ruled_scenario(seed, rules, 4)
        try:
            result = sk.solve(scenario, algorithm, max_steps=80)
        except NoPlanError:
            assert algorithm == "cbba" or optimum(scenario) == math.inf
            continue
        assert_keeps_rules(result)
        gaps.append(result.cost - optimum(scenario))
    assert len(gaps) >= 18
    assert algorithm == "cbba" or max(gaps) < 1e-9


SCENARIO = sk.Scenario.random(30, speeds=[20, 10, 1, 10, 20, 5], starts="random", objective="minmax")


def reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    return sk.evaluate(plan.scenario, owners), 0.0


def by_ssi(scenario, rng):
    return sk.solve(scenario, "ssi")


def all_to_one(scenario, rng):
    return sk.evaluate(scenario, [scenario.speeds.argmin()] * scenario.num_tasks)


@pytest.mark.parametrize(
    "form",
    [
        {"algorithm": sk.Annealer(reassign)},
        {"algorithm": by_ssi},
        {"algorithm": "swr"},
        {"algorithm": "ga", "max_steps": 30},
        {"schedule": sk.Schedule.of([30, 10, 3] * 50)},
    ],
    ids=["annealer", "function", "swr", "ga", "listed"],
)
def test_any_algorithm_holds_tournaments(form):
    run = sk.distributed_auction(SCENARIO, "ring", 4, **form)
    assert (np.diff(run.costs) <= 0).all() and run.costs[-1] < run.costs[0]
    assert run == sk.distributed_auction(SCENARIO, "ring", 2, **form).hold(2)
    run = run.add_tasks(ratio=0.2).drop_robot(1).hold(1)
    assert_keeps_rules(run.plan)
    assert run.central().scenario.num_tasks == 36


def test_a_worse_plan_from_an_algorithm_without_a_start_is_not_kept():
    run = sk.distributed_auction(SCENARIO, "ring", algorithm=all_to_one)
    assert run.routes == run.at(0).routes


def test_limits_of_size_apply_to_each_tournament():
    scenario = sk.Scenario.random(24, 8, starts="circle", objective="minmax")
    run = sk.distributed_auction(scenario, "line", 1, algorithm="exact", start=np.arange(24) % 8)
    assert run.tournaments[0].after == pytest.approx(
        sk.solve(run.at(0).share([0, 1])[1].scenario, "exact").cost
    )


@pytest.mark.parametrize("algorithm", ["sw2", "swr"])
def test_an_edge_probability_is_asked_in_the_missions_numbers(algorithm):
    asked = []

    def half(lengths, robot):
        asked.append(robot)
        return np.full(lengths.shape, 0.5)

    run = sk.distributed_auction(
        SCENARIO, "line", 4, algorithm=algorithm, edge_probability=half, max_steps=50
    )
    asked.clear()
    run.hold()
    assert set(asked) == {3, 4, 5}


def test_ordered_routes_take_a_new_task_by_insertion():
    run = sk.distributed_auction(SCENARIO, "complete", 1, algorithm="swr")
    grown = run.add_tasks(ratio=0.5)
    assert tuple(tuple(task for task in route if task < 30) for route in grown.routes) == run.routes


def test_cbba_runs_on_what_is_left_of_the_team():
    run = sk.distributed_auction(SCENARIO, "ring", 0).drop_robot(5)
    result = run.cbba()
    assert result.routes == sk.solve(SCENARIO.subset(range(30), range(5)), "cbba").routes
    assert result.messages == 8 * result.steps
    with pytest.raises(sk.InputError, match="no links lead from 'robot 0' to 'robot 3'"):
        run.drop_robot(2).cbba()
