import numpy as np
import pandas as pd
import pytest
from fleet_oracles import assert_keeps_rules, ruled_scenario

import scakit as sk
from scakit import views
from scakit.study import mission

POOL = sk.Scenario.random(20, speeds=[10, 20, 10], objective="minmax").replace(robot_names=["a", "b", "c"])
GLOBE = sk.Scenario(
    [(179.9, 89.9), (-179.9, 89), (179, 88), (-179, 88.5)], [(180, 88)] * 2, metric="great_circle"
)
MATRIX = POOL.replace(matrix=np.random.default_rng(0).uniform(1, 9, (23, 23)))


def test_simulated_missions_differ_but_cost_about_the_same():
    real = sk.Scenario.random(100, 1)
    missions = mission.simulated_missions(real, 8)
    assert len(set(missions)) == 8 and missions[:3] == mission.simulated_missions(real, 3)
    costs = [sk.solve(scenario, "ssi").cost for scenario in missions]
    assert np.mean(costs) == pytest.approx(sk.solve(real, "ssi").cost, rel=0.1)
    assert all((abs(m.tasks[:, 0]) > 178).all() for m in mission.simulated_missions(GLOBE, 5, 9))


def test_step_1_measures_against_the_optimum_and_picks_the_least_gap():
    found = mission.choose_schedule(POOL, 6, 9, factors=[0.2, 1e3, 1e6], betas=[1.05, 1.005])
    table = found.table
    assert (table.gap >= -1e-12).all() and (table.gap <= table.start_gap).all()
    assert table.groupby("factor").gap.mean().idxmin() == 0.2
    assert found.slow == sk.Schedule(beta=1.005).scaled_to(POOL, 0.2)
    assert found.fast == sk.Schedule(beta=1.05).scaled_to(POOL, 0.2)
    small = [m.subset(range(9), [1, 0, 2]) for m in mission.simulated_missions(POOL, 6, 9)]
    gaps = [sk.solve(m, "sw2", max_steps=1).initial_cost / sk.solve(m, "exact").cost - 1 for m in small]
    assert table.start_gap[0] == pytest.approx(np.mean(gaps))


def test_step_1_stays_near_the_default_unless_another_factor_is_clearly_better():
    found = mission.choose_schedule(POOL, 3, 2, factors=[0.01, 0.5, 30], betas=[1.01])
    assert found.table.gap.max() < 1e-12 and found.slow == sk.Schedule(beta=1.01).scaled_to(POOL, 0.5)


def test_step_2_tabulates_every_fleet_on_the_same_missions():
    table = mission.fleet_table(POOL, 3, 6, algorithm="exact").set_index("fleet")
    assert set(table.index) == {(0, 1), (0, 2), (1, 0), (1, 1), (1, 2)}
    costs = [
        sk.solve(m.subset(range(6), [0, 1]), "exact").cost for m in mission.simulated_missions(POOL, 3, 6)
    ]
    row = table.loc[[(1, 1)]].iloc[0]
    error, student = np.std(costs, ddof=1) / 3**0.5, 4.302653  # for 2 degrees of freedom
    assert row.tolist() == pytest.approx(
        [2, np.mean(costs), error, np.mean(costs), max(costs), student * error]
    )


def test_the_figure_of_the_fleets_shows_each_interval():
    table = mission.fleet_table(POOL, 3, 6, algorithm="ssi")
    (bars,) = views.plot_fleets(table).containers[0].lines[2]
    quickest = table.groupby("robots").head(1)
    wanted = np.column_stack([quickest.finish - quickest.margin, quickest.finish + quickest.margin])
    assert np.array(bars.get_segments())[:, :, 1] == pytest.approx(wanted)
    legend = views.plot_fleets(table.drop(columns="margin")).get_legend()
    assert not any("interval" in text.get_text() for text in legend.get_texts())


def test_the_smallest_fleet_meets_the_deadline():
    rows = [((2, 1), 3, 5, 6), ((0, 2), 2, 9, 9), ((1, 1), 2, 8, 12), ((1, 0), 1, 15, 20)]
    table = pd.DataFrame(rows, columns=["fleet", "robots", "finish", "latest"])
    assert [mission.smallest_fleet(table, deadline) for deadline in (15, 10, 7)] == [(1, 0), (1, 1), (2, 1)]
    assert mission.smallest_fleet(table, 10, always=True) == (0, 2)
    with pytest.raises(sk.InputError, match=r"quickest, \(2, 1\), needs 5"):
        mission.smallest_fleet(table, 4)


@pytest.mark.parametrize("scenario", [POOL, GLOBE, MATRIX], ids=["flat", "globe", "matrix"])
def test_the_four_steps_end_in_a_plan_that_saves(scenario, tmp_path):
    schedules = mission.choose_schedule(scenario, 2, 5, factors=[1], betas=[1.01, 1.1])
    table = mission.fleet_table(scenario, 2, schedule=schedules.fast)
    fleet = mission.smallest_fleet(table, table.finish.min())
    plan = mission.allocate(scenario, fleet, schedule=schedules.slow)
    assert plan.algorithm == "sw2" and plan.scenario.num_robots == sum(fleet)
    run = mission.reallocate(plan, schedule=schedules.fast)
    assert run.costs[0] == plan.cost >= run.cost and dict(run.options)["greedy"]
    run = run.finish_tasks([0]).add_tasks(ratio=0.5).hold(3)
    sk.save(run.plan, tmp_path / "plan.json")
    assert sk.load_result(tmp_path / "plan.json").scenario.num_tasks == 1.5 * scenario.num_tasks - 1


def test_a_fleet_keeps_its_robots_names_and_starts():
    chosen = mission.with_fleet(POOL, (1, 1))
    assert chosen.robot_names == ("a", "b") and (chosen.robots == POOL.robots[:2]).all()


def test_concurrent_auctioneers_need_fewer_rounds_only_where_there_is_room():
    scenario = sk.Scenario.random(60, 12, starts="circle")
    ring = mission.rounds_to_converge(scenario, "ring", 3, within=0.02).rounds
    assert 0 < 2 * ring["concurrent"] <= ring["taking turns"]
    star = mission.rounds_to_converge(scenario, "star", 2).rounds
    assert star["concurrent"] == star["taking turns"]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: mission.with_fleet(POOL, (2, 1)), "speed 20 must be at most 1"),
        (lambda: mission.with_fleet(POOL, (1,)), "speeds 20, 10"),
        (lambda: mission.with_fleet(POOL, (0, 0)), "at least one robot"),
        (lambda: mission.fleet_table(sk.Scenario.random(5, speeds=range(1, 30))), "29 different speeds"),
        (lambda: mission.choose_schedule(POOL, factors=[]), "at least one factor"),
        (lambda: mission.choose_schedule(sk.Scenario.random(0)), "no tasks"),
        (lambda: mission.reallocate(POOL), "needs a plan"),
    ],
)
def test_bad_requests_name_their_cause(act, message):
    with pytest.raises(sk.InputError, match=message):
        act()


def reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    return sk.evaluate(plan.scenario, owners), 0.0


@pytest.mark.parametrize("algorithm", ["swr", sk.Annealer(reassign)], ids=["swr", "annealer"])
def test_another_annealer_serves_all_four_steps(algorithm):
    schedules = mission.choose_schedule(POOL, 2, 6, factors=[1], betas=[1.05, 1.2], algorithm=algorithm)
    table = mission.fleet_table(POOL, 1, algorithm=algorithm, schedule=schedules.fast)
    plan = mission.allocate(POOL, table.fleet.iloc[-1], algorithm, schedule=schedules.slow)
    run = mission.reallocate(plan, algorithm=algorithm, schedule=schedules.fast)
    assert (plan.schedule, run.tournaments[0].schedule) == (schedules.slow, schedules.fast)
    assert run.costs[0] == plan.cost < plan.initial_cost
    assert dict(run.options)["greedy"] == (algorithm != "swr")


def test_swr_gets_schedules_of_its_own_heat_and_length():
    slow, fast, _ = mission.choose_schedule(POOL, 1, 4, factors=[1], algorithm="swr")
    usual = sk.solve(POOL, "swr")
    assert slow.t0 == pytest.approx(usual.schedule.t0)
    assert (slow.num_steps, 10 * fast.num_steps) == pytest.approx((usual.steps, usual.steps), rel=0.01)


def test_a_function_serves_the_steps_that_need_no_schedule():
    def by_ssi(scenario, rng):
        return sk.solve(scenario, "ssi")

    assert mission.fleet_table(POOL, 2, algorithm=by_ssi).equals(
        mission.fleet_table(POOL, 2, algorithm="ssi")
    )
    assert mission.reallocate(mission.allocate(POOL), algorithm=by_ssi).cost < mission.allocate(POOL).cost
    with pytest.raises(sk.InputError, match="by_ssi does not anneal"):
        mission.choose_schedule(POOL, algorithm=by_ssi)


def test_a_fleet_that_lacks_a_skill_is_never_chosen():
    allowed = np.ones((3, 20), bool)
    allowed[:2, 0] = False  # only c, which is as fast as a, may do task 0
    scenario = POOL.replace(allowed=allowed)
    assert mission.robot_kinds(scenario) == [[1], [0], [2]]
    table = mission.fleet_table(scenario, 2, max_steps=100)
    assert np.isfinite(table.finish).tolist() == [fleet[2] == 1 for fleet in table.fleet]
    assert mission.allocate(scenario, mission.smallest_fleet(table, 1e9)).scenario.robot_names == ("c",)
    with pytest.raises(sk.InputError, match="No fleet found a plan"):
        mission.smallest_fleet(table[np.isinf(table.finish)], 1e9)


@pytest.mark.parametrize("algorithm", ["sw2", "swr"])
@pytest.mark.parametrize("travel", ["terrain", "robot_matrices"])
def test_the_four_steps_keep_the_rules(algorithm, travel):
    scenario = ruled_scenario(1, ("ends", "service_times", "allowed", travel), 8, 3).replace(max_tasks=5)
    scenario = scenario.replace(max_cost=1.5 * max(sk.solve(scenario, "exact").robot_costs))
    schedules = mission.choose_schedule(scenario, 3, 4, factors=[1], betas=[1.02], algorithm=algorithm)
    table = mission.fleet_table(scenario, 1, algorithm=algorithm, schedule=schedules.fast)
    plan = mission.allocate(scenario, mission.smallest_fleet(table, 1e9), algorithm)
    assert_keeps_rules(plan)
    assert_keeps_rules(mission.reallocate(plan, algorithm=algorithm).plan)


@pytest.mark.parametrize("step", [mission.choose_schedule, mission.fleet_table, mission.allocate])
def test_before_is_refused_by_name(step):
    with pytest.raises(sk.InputError, match="Mission design cannot honour this scenario's 'before'"):
        step(POOL.replace(before=[(0, 1)]), algorithm="swr")
