"""A schedule, an edge probability, a move and an algorithm of a user's own."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

import scakit as sk
from scakit.auctions import algorithms, law
from scakit.auctions.result import Incumbent
from scakit.auctions.sca.desk import Desk

MAP = sk.Scenario.random(20, seed=1, speeds=[3, 2, 1])
TINY = sk.Scenario([[2, 1], [3, 2.5], [5, 1.5], [4, 4]], [[0, 0], [7, 0]], speeds=[2, 1])


def reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    return sk.evaluate(plan.scenario, owners), 0.0


def at_random(scenario, rng):
    return sk.evaluate(scenario, rng.integers(scenario.num_robots, size=scenario.num_tasks))


@pytest.mark.parametrize("algorithm", [*algorithms.ANNEALERS, sk.Annealer(reassign)])
def test_a_listed_schedule_gives_each_step_its_temperature(algorithm):
    temperatures = np.tile(np.geomspace(300, 10, 50), 3)
    result = sk.solve(MAP, algorithm, schedule=sk.Schedule.of(iter(temperatures)))
    assert result.history.temperatures.tolist() == temperatures.tolist()
    assert result.schedule == pickle.loads(pickle.dumps(sk.Schedule.of(list(temperatures))))


def test_a_schedule_listed_out_makes_the_same_run():
    schedule = sk.Schedule(400, 20, 1.01)
    listed = sk.solve(MAP, "sw2", schedule=sk.Schedule.of(schedule.temperatures()))
    assert listed.history == sk.solve(MAP, "sw2", schedule=schedule).history
    assert sk.Schedule.of([1, 2]) != sk.Schedule.of([1, 3])


@pytest.mark.parametrize(
    ("temperatures", "cause"),
    [([], "flat"), (5, "flat"), ([[1]], "flat"), ([1, 0], "1 is 0"), ([math.nan], "nan"), ("hot", "numbers")],
)
def test_bad_temperatures_are_named(temperatures, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.Schedule.of(temperatures)


def test_an_edge_probability_is_asked_once_for_each_robot_and_keeps_the_law():
    asked = []

    def rule(lengths, robot):
        asked.append(robot)
        return np.where(lengths < 2.5, 0.7, 0.2) * robot  # 0 for robot 0

    steps = list(sk.steps(TINY, "sw2", edge_probability=rule, start=[1] * 4, max_steps=30))
    assert asked == [0, 1]
    assert set(steps[0].probabilities) == {0.7, 0.2}
    assert sk.check_balance("sw2", TINY, 2.0, edge_probability=rule).holds
    assert not sk.check_balance("sw2", TINY, 2.0, edge_probability=rule, cut_ratio=False).holds


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(1.0, r"gave 1 .*\[0, 1\)"), (-0.1, "-0.1"), (math.nan, "nan"), ([0.5, 0.5], "shape"), (None, "None")],
)
def test_a_bad_edge_probability_is_named(answer, cause):
    def my_rule(lengths, robot):
        return answer

    with pytest.raises(sk.InputError, match=f"my_rule.*{cause}"):
        sk.solve(MAP, "sw2", edge_probability=my_rule)


def test_an_edge_probability_is_never_ignored():
    for algorithm, options in (("gibbs", {}), ("sw2", {"as_printed": True})):
        with pytest.raises(sk.InputError, match=r"edge.probabilit"):
            sk.solve(MAP, algorithm, edge_probability=lambda lengths, robot: 0.5, **options)


def test_solve_steps_and_trace_make_the_same_run_of_an_annealer():
    annealer, arguments = sk.Annealer(reassign), {"seed": 3, "max_steps": 300}
    result, trace = sk.solve(MAP, annealer, **arguments), sk.trace(MAP, annealer, **arguments)
    steps = list(sk.steps(MAP, annealer, **arguments))
    assert (trace.result, result.algorithm) == (result, "reassign")
    assert result.cost == approx(min(step.cost for step in steps))
    assert result.cost < result.initial_cost
    assert [trace[i] for i in (299, 0, 130, 129)] == [steps[i] for i in (299, 0, 130, 129)]
    moves = [step for step in steps if step.kind == "move"]
    assert {step.accepted for step in moves} == {True, False}
    for step in moves:
        assert step.probability == approx(min(1, math.exp(-step.cost_change / step.temperature)))


def test_an_annealer_samples_the_law():
    seen = np.bincount(law.visits(TINY, sk.Annealer(reassign), 2.0, 8_000), minlength=16) / 8_000
    assert np.abs(seen - law.boltzmann(TINY, 2.0)).sum() / 2 < 0.06


def test_the_kit_prices_what_a_function_returns():
    def liar(scenario, rng):
        return sk.Plan(scenario, at_random(scenario, rng).routes, (0.0, 0.0, 0.0))

    assert sk.solve(MAP, liar, seed=2).cost == approx(at_random(MAP, np.random.default_rng(2)).cost)
    result = sk.solve(MAP, sk.Annealer(lambda plan, rng: (liar(MAP, rng), 0)), max_steps=20)
    assert result.history.costs.min() >= result.cost == approx(sk.price(MAP, result.routes).cost)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda plan: (plan, math.nan), "NaN"),
        (lambda plan: (plan, math.inf), "log ratio inf"),
        (lambda plan: (plan, "0"), "log ratio '0'"),
        (lambda plan: plan, "a plan and its log ratio"),
        (lambda plan: (plan.owners, 0), "a plan from evaluate or price"),
        (lambda plan: (sk.price(MAP, [range(19), [], []]), 0), "'task 19' 0 times"),
        (lambda plan: (sk.Plan(MAP, (tuple(range(19)), (), ()), (0, 0, 0)), 0), "'task 19' 0 times"),
        (lambda plan: 1 / 0, "ZeroDivisionError"),
        (lambda plan: plan.owners.fill(0), "read-only"),
    ],
)
def test_a_fault_in_a_move_names_the_function_and_the_cause(answer, cause):
    def my_move(plan, rng):
        return answer(plan)

    with pytest.raises(sk.InputError, match=f"my_move.*{cause}"):
        sk.solve(MAP, sk.Annealer(my_move))


def test_a_move_given_without_an_annealer_is_told_so():
    with pytest.raises(sk.InputError, match=r"Annealer\(reassign\)"):
        sk.solve(MAP, reassign)


def test_a_move_that_breaks_a_rule_is_rejected_and_the_law_is_that_of_the_rest():
    capped = TINY.replace(max_tasks=3, allowed=[[True] * 4, [False, True, True, True]])
    balance = sk.check_balance(sk.Annealer(reassign), capped, 2.0, steps=4_000)
    assert balance.holds
    assert len(balance.plans) == 7
    with pytest.raises(sk.InputError, match="everything"):
        sk.solve(capped, type("everything", (), {"__call__": lambda _, s, rng: sk.evaluate(s, [0] * 4)})())


def test_a_function_in_a_file_is_loaded_anew_once_edited(tmp_path):
    file = tmp_path / "mine.py"
    for robot in (0, 1):
        file.write_text(f"import scakit as sk\ndef sw2(s, rng):\n    return sk.evaluate(s, [{robot}] * 20)\n")
        result = sk.solve(MAP, f"{file}:sw2")
        assert (set(result.owners), result.algorithm) == ({robot}, "own sw2")
    for text, cause in ((f"{file}:sw3", "Did you mean 'sw2'"), (f"{tmp_path}/no.py:f", "Cannot read")):
        with pytest.raises(sk.InputError, match=cause):
            sk.solve(MAP, text)
    file.write_text("def broken(:\n")
    with pytest.raises(sk.InputError, match=r"mine\.py raised SyntaxError"):
        sk.solve(MAP, f"{file}:broken")


def test_one_entry_makes_an_algorithm_built_in(monkeypatch):
    def first_robot(scenario, *, robot=0):
        yield Incumbent(sk.evaluate(scenario, [robot] * scenario.num_tasks))

    monkeypatch.setitem(algorithms.TABLE, "first", algorithms.Algorithm("first", "First", "", first_robot))
    assert set(sk.solve(MAP, "first", robot=2).owners) == {2}
    assert sk.auctions.label_of("first") == "First"
    with pytest.raises(sk.InputError, match="cannot honour this scenario's 'max_tasks'"):
        sk.solve(MAP.replace(max_tasks=10), "first")


@pytest.mark.parametrize("options", [{}, {"as_printed": True}])
@pytest.mark.parametrize("name", ["probabilities", "edges", "lengths", "inside"])
def test_a_desk_hands_out_nothing_that_can_be_changed(name, options):
    desk = Desk(MAP, **options)
    with pytest.raises(ValueError, match="read-only"):
        getattr(desk, name)[0] = 0
    with pytest.raises(AttributeError):
        setattr(desk, name, None)


@pytest.mark.parametrize("room", [4_000_000, 50])
@pytest.mark.parametrize("algorithm", ["sw2", "reauction"])
def test_a_trace_finds_each_kind_of_step_however_thin_its_history(algorithm, room, monkeypatch):
    monkeypatch.setattr("scakit.auctions.annealing.chain.Chain.trace_room", room)
    monkeypatch.setattr("scakit.auctions.annealing.tracing.MAX_CHECKPOINTS", 2)
    options = {"schedule": sk.Schedule(2000, None, 1.004, 700)}
    trace, steps = sk.trace(MAP, algorithm, **options), list(sk.steps(MAP, algorithm, **options))
    assert len(trace.history.steps) <= min(room + 1, 700)
    assert [trace[i] for i in (699, 5, 400)] == [steps[i] for i in (699, 5, 400)]
    assert trace.best_after(400).cost == approx(steps[399].best_cost)
    accepted = [step.index for step in steps if step.accepted]
    for start in (-5, 0, 127, 128, 400, accepted[3], 699, 900):
        assert trace.find("accepted", start) == min((i for i in accepted if i >= start), default=None)
        assert trace.find("accepted", start, True) == max((i for i in accepted if i <= start), default=None)
    assert trace.find("improved", 699, backward=True) + 1 == trace.result.cycles
    assert steps[trace.find("uphill")].cost_change > 0


def test_polish_refuses_a_plan_that_a_bid_priced_and_says_how_to_go_on():
    scenario = sk.Scenario.random(6, 2)
    result = sk.solve(scenario, "sw2", max_steps=5, bid=lambda robot, route: 2.0 * len(route))
    for plan in (result, sk.price(scenario, result.routes, lambda robot, route: 1.0)):
        with pytest.raises(sk.InputError, match="bid of your own"):
            sk.polish(plan)
    by_length = sk.price(scenario, result.routes)
    assert sk.polish(by_length).cost <= by_length.cost
