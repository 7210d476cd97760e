"""`swr` as an optimiser: its plans, its options, and what its steps say."""

import math
import tracemalloc
from itertools import islice, pairwise, product

import numpy as np
import pytest
from fleet_oracles import RULES, assert_keeps_rules, optimum, ruled_scenario

import scakit as sk
from scakit.auctions.swr.chain import Swr
from scakit.auctions.swr.routes import MOST_REVERSED
from scakit.problem.neighbours import spacing

MIXED = sk.Scenario.random(40, fleet=(2, 2, 1), objective="minmax", seed=3)
TEAMS = {
    "equal, min-sum": {"num_robots": 5},
    "equal, min-max": {"num_robots": 5, "objective": "minmax"},
    "fleet of five": {"fleet": (2, 2, 1), "objective": "minmax"},
    "fleet of ten": {"fleet": (4, 3, 3), "objective": "minmax"},
}


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
@pytest.mark.parametrize("closed", [False, True])
def test_it_finds_small_optima(objective, closed):
    for seed in range(4):
        scenario = sk.Scenario.random(8, speeds=[2, 1, 1], seed=seed, objective=objective, closed=closed)
        assert sk.solve(scenario, "swr").cost == pytest.approx(sk.solve(scenario, "exact").cost)


@pytest.mark.slow
@pytest.mark.parametrize("team", TEAMS)
def test_it_comes_close_to_reauction(team):
    scenarios = [sk.Scenario.random(60, seed=seed, **TEAMS[team]) for seed in range(3)]
    ratios = [
        sk.solve(s, "swr", max_steps=1_000_000).cost / sk.solve(s, "reauction", max_steps=15_000).cost
        for s in scenarios
    ]
    assert np.mean(ratios) < 1.03


@pytest.mark.parametrize("rule", RULES)
def test_it_finds_small_optima_under_each_rule(rule):
    scenarios = [s for seed in range(3) if optimum(s := ruled_scenario(seed, (rule,))) < math.inf]
    assert scenarios
    for scenario in scenarios:
        result = sk.solve(scenario, "swr")
        assert_keeps_rules(result)
        assert result.cost == pytest.approx(optimum(scenario))


def test_routes_with_time_to_spare_are_not_left_tangled():
    """One far task fixes the longest route, so min-max is indifferent to the other."""
    near = sk.Scenario.random(30, 1, seed=1)
    scenario = sk.Scenario([*near.tasks, (5e5, 0)], [near.robots[0], (2e5, 0)], objective="minmax")
    result = sk.solve(scenario, "swr")
    assert result.cost == pytest.approx(3e5)
    assert result.robot_costs[0] < 1.15 * sk.solve(near, "swr").cost


def test_swaps_earn_their_place_where_every_robot_is_at_its_cap():
    scenarios = [sk.Scenario.random(60, 5, seed).replace(max_tasks=12) for seed in range(6)]
    ratios = [sk.solve(s, "swr", swaps=False).cost / sk.solve(s, "swr").cost for s in scenarios]
    assert np.mean(ratios) > 1.02


def test_running_costs_survive_enormous_legs():
    scenario = sk.Scenario.random(20, 3, seed=2)
    every = np.arange(23)
    matrix = scenario.distances(every[:, None], every).copy()
    matrix[np.random.default_rng(0).random(matrix.shape) < 0.4] = 1e15
    np.fill_diagonal(matrix, 0)
    result = sk.solve(scenario.replace(matrix=matrix), "swr", start=sk.price(scenario, [range(20), [], []]))
    assert result.initial_cost > 1e15 > 1e6 > result.cost
    assert result.history.best_costs[-1] == pytest.approx(result.cost, rel=1e-11)


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (MIXED, {}),
        (MIXED, {"schedule": sk.Schedule.constant(20, 600)}),
        (
            MIXED.replace(objective="minsum", closed=True),
            {"edge_probability": lambda x, r: 0.9 / (1 + r * x / 9e3)},
        ),
        (ruled_scenario(1, RULES[:-2], num_tasks=12, num_robots=3), {}),
    ],
    ids=["cooling", "constant", "own edges", "rules"],
)
def test_steps_tell_the_run_that_solve_makes(scenario, options):
    n, speeds = scenario.num_tasks, scenario.speeds
    result = sk.solve(scenario, "swr", max_steps=600, **options)
    steps = list(sk.steps(scenario, "swr", max_steps=600, **options))
    np.testing.assert_allclose([step.cost for step in steps], result.history.costs, rtol=1e-11)
    assert {step.kind for step in steps} == {"stay", "transfer", "swap", "tails", "reversal"}
    assert any(step.fault for step in steps) == bool(scenario.rules)

    def energy(plan, p):
        if p > 0:
            return (speeds @ np.array(plan.robot_costs) ** p / speeds.sum()) ** (1 / p)
        return plan.total if p else plan.cost

    for step in steps:
        assert step.accepted == (step.draw < step.probability)
        if step.fault or not step.moves:
            assert step.proposed.routes == step.before.routes
            assert step.probability == 0
            continue
        change = energy(step.proposed, step.power) - energy(step.before, step.power)
        if step.annealed_change == math.inf:
            assert step.power == -1
            assert step.cost_change > -1e-9
        else:
            assert step.annealed_change == pytest.approx(change, abs=1e-9 * step.before.cost)
        cuts = np.prod(1 - step.joined_probabilities) / np.prod(1 - step.cut_probabilities)
        assert step.ratio == pytest.approx(cuts * step.inside_factor * step.aim_back / step.aim_there)
        assert step.probability == pytest.approx(min(1, step.ratio * step.cost_factor))
        assert step.components[0][0] == step.aimed or step.kind == "reversal"
        assert all((step.proposed.owners[list(move.tasks)] == move.receiver).all() for move in step.moves)
        for plan, point in ((step.before, step.left), (step.proposed, step.target)):
            robot = plan.owners[step.aimed]
            assert {step.aimed, point} in map(set, pairwise([n + robot, *plan.routes[robot], n + robot]))


def test_the_soft_maximum_is_only_for_cooling():
    def powers(scenario=MIXED, **options):
        return [step.power for step in sk.steps(scenario, "swr", max_steps=50, **options)]

    cooling = powers()
    assert cooling[0] == 3
    assert cooling[:-1] == sorted(cooling[:-1])
    assert cooling[-2] > 50
    for options in (
        {"schedule": sk.Schedule.constant(5, 50)},
        {"schedule": sk.Schedule.of([5] * 50)},
        {"soft_maximum": False},
        {"greedy": True},
        {"scenario": MIXED.replace(objective="minsum")},
    ):
        assert powers(**options) == [0] * 50


def test_legs_turn_on_by_their_length_or_by_the_users_rule():
    def own(lengths, robot):
        return 0.8 * np.exp(-lengths / 2000) / (1 + robot)

    def usual(lengths, robot):
        return np.minimum(0.9, 1.2 * spacing(MIXED) / lengths)

    for rule, options in ((usual, {}), (own, {"edge_probability": own})):
        steps = [step for step in sk.steps(MIXED, "swr", max_steps=200, **options) if len(step.edges)]
        assert len(steps) > 50
        for step in steps:
            expected = rule(MIXED.distances(*step.edges.T), step.before.owners[step.edges[:, 0]])
            np.testing.assert_allclose(step.probabilities, expected, rtol=1e-9)


@pytest.mark.parametrize("num_tasks", [2, 30, 300])
def test_a_users_rule_is_asked_once_a_robot_and_only_about_lengths_on_the_map(num_tasks):
    scenario, asked = sk.Scenario.random(num_tasks, 2), []

    def own(lengths, robot):
        asked.append(robot)
        assert 0 < lengths.min() <= lengths.max() < 10_000 * math.sqrt(2)
        return 0.9 * (1 - lengths / 15_000)

    steps = [
        step for step in sk.steps(scenario, "swr", max_steps=60, edge_probability=own) if len(step.edges)
    ]
    assert asked == [0, 1]
    assert steps
    for step in steps:
        expected = 0.9 * (1 - scenario.distances(*step.edges.T) / 15_000)
        np.testing.assert_allclose(step.probabilities, expected, rtol=0.01)


def test_switches_leave_their_moves_out():
    alone = {"clusters": False, "reversals": False, "swaps": False, "tails": False}
    steps = list(sk.steps(MIXED, "swr", max_steps=200, **alone))
    assert {(step.kind, len(step.moved)) for step in steps} == {("stay", 0), ("transfer", 1)}


@pytest.mark.slow
def test_the_limit_on_reversals_is_the_same_from_either_leg():
    size, line = MOST_REVERSED, sk.Scenario([(0, 0)] * (MOST_REVERSED + 3), [(0, 0)])
    chain, order = Swr(line, clusters=False, aiming=False), tuple(range(size + 3))
    onward = chain.transitions(sk.price(line, [order]), 1.0)
    for first, count in product((0, 1, 2), (size - 1, size, size + 1)):
        routes = ((*order[:first], *order[first : first + count][::-1], *order[first + count :]),)
        assert onward.get(routes, 0) * (size + 3) * (size + 4) * 4 == pytest.approx(
            (count <= size) * (4 - (first == 0) - (first + count == size + 3))
        )


def test_a_greedy_run_only_descends():
    result = sk.solve(MIXED, "swr", greedy=True, max_steps=10_000)
    changes = np.diff(result.history.costs, prepend=result.initial_cost)
    assert result.improvement > 0.2
    assert ((changes < -1e-9) == result.history.accepted).all()


def test_it_starts_from_a_plan_in_its_order_and_is_never_worse():
    good = sk.solve(MIXED, "swr")
    assert sk.solve(MIXED, "swr", start=good, max_steps=0).routes == good.routes
    assert sk.solve(MIXED, "swr", start=good, max_steps=500).cost <= good.cost
    assert sk.solve(MIXED, "swr", start=good.owners, max_steps=0).cost == sk.evaluate(MIXED, good.owners).cost


def test_a_time_limit_is_filled_and_the_cooling_ends_with_it(monkeypatch):
    ticks = iter(np.arange(0, 1000, 0.001))
    for module in ("api", "annealing.driver"):
        monkeypatch.setattr(f"scakit.auctions.{module}.clock", lambda: next(ticks))
    result = sk.solve(MIXED, "swr", time_limit=1)
    assert result.stopped == "time limit"
    assert result.history.temperatures[-1] == pytest.approx(1.5 * spacing(MIXED) / 61 / 20, rel=0.1)


def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch):
    advance = Swr.advance

    def interrupted(chain, temperatures):
        if chain.sizes.sum() > 1000:
            raise KeyboardInterrupt
        return advance(chain, temperatures)

    monkeypatch.setattr(Swr, "advance", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        result = sk.solve(MIXED, "swr", max_steps=10**8)
    assert result.stopped == "interrupted"
    assert result.cost == pytest.approx(result.history.best_costs[-1])
    assert result.improvement > 0


def test_a_long_trace_is_small_and_replays_any_step():
    sk.solve(MIXED, "swr", max_steps=1)
    tracemalloc.start()
    trace = sk.trace(MIXED, "swr", max_steps=3_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6
    for row in (-2, 7, len(trace.history.steps) // 2):
        assert trace[trace.history.steps[row] - 1].cost == pytest.approx(trace.history.costs[row])
    assert trace[trace.find("improved", len(trace) - 1, backward=True)].cost == pytest.approx(
        trace.result.cost
    )


def test_a_large_map_needs_no_table_of_all_pairs():
    scenario = sk.Scenario.random(3_000, 30)
    sk.solve(sk.Scenario.random(700), "swr", max_steps=1)
    tracemalloc.start()
    result = sk.solve(scenario, "swr", max_steps=200_000, start=np.arange(3_000) % 30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.improvement > 0.3
    assert peak < 3_000**2 * 2


@pytest.mark.parametrize("tasks", [[], [(1, 1)], [(0, 0)] * 12])
def test_degenerate_maps(tasks):
    scenario = sk.Scenario(tasks, [(0, 0), (0, 0)], objective="minmax")
    assert sk.solve(scenario, "swr").cost == pytest.approx(math.hypot(*tasks[0]) if tasks else 0)
    assert len(list(islice(sk.steps(scenario, "swr"), 30))) == 30 * bool(tasks)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aiming": "no"}, "aiming"),
        ({"bid": max}, "no option 'bid'"),
        ({"edge_probability": lambda lengths, robot: 1.0}, r"\[0, 1\)"),
        ({"edge_probability": lambda lengths, robot: 0.5, "clusters": False}, "no effect"),
        ({"schedule": [3, 2, 1]}, "must be a Schedule"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(sk.InputError, match=message):
        sk.solve(MIXED, "swr", **options)
