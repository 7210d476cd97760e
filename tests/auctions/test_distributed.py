import itertools
import math
import os
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import scakit as sk
from scakit.auctions import best_greedy
from scakit.auctions.distributed import tournaments as distributed
from scakit.auctions.distributed.changing import changing_mission

KINDS = ["flat", "globe", "matrix"]
FORMS = [{}, {"greedy": True}, {"as_printed": True}, {"algorithm": "gibbs"}, {"polish": True}]


def mission(kind="flat", seed=0, num_tasks=30, **changes):
    scenario = sk.Scenario.random(num_tasks, seed=seed, speeds=[20, 10, 1, 10, 20, 5], starts="random")
    if kind == "globe":  # across the antimeridian
        tasks, robots = ((xy / 5000 + (359, 220)) % 360 - 180 for xy in (scenario.tasks, scenario.robots))
        scenario = sk.Scenario(tasks, robots, scenario.speeds, metric="great_circle")
    if kind == "matrix":
        every = np.arange(num_tasks + 6)
        detours = np.random.default_rng(seed).uniform(1, 1.5, (len(every), len(every)))
        scenario = scenario.replace(matrix=scenario.distances(every[:, None], every) * detours)
    return scenario.replace(**changes)


def length(scenario, a, b):
    if scenario.matrix is not None:
        return scenario.matrix[a, b]
    points = [*scenario.tasks, *scenario.robots]
    if not scenario.on_globe:
        return math.dist(points[a], points[b])
    (x1, y1), (x2, y2) = np.radians([points[a], points[b]])
    half = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(half))


def assert_sound(run):
    """Each task is in one place, no absent robot holds any, and the cost is that of the routes."""
    scenario = run.scenario
    assert sorted(itertools.chain(*run.routes, run.done, run.stranded)) == list(range(scenario.num_tasks))
    costs = []
    for robot, route in enumerate(run.routes):
        assert robot in run.robots or not route
        stops = [scenario.num_tasks + robot, *route, *[scenario.num_tasks + robot] * scenario.closed]
        costs.append(
            sum(length(scenario, *leg) for leg in itertools.pairwise(stops)) / scenario.speeds[robot]
        )
    assert run.cost == pytest.approx(max(costs) if scenario.objective == "minmax" else sum(costs))


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("objective", ["minsum", "minmax"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_global_cost_falls_and_never_rises(kind, objective, form):
    scenario = mission(kind, objective=objective)
    run = sk.distributed_auction(scenario, nx.cycle_graph(6), 12, **form)
    assert len(run.costs) == 13 and run.costs[0] == best_greedy(scenario).cost
    assert (np.diff(run.costs) <= 0).all() and run.costs[-1] < run.costs[0]
    assert [held.auctioneer for held in run.tournaments] == [*range(6), *range(6)]
    assert_sound(run)


def test_only_participants_trade():
    graph = nx.path_graph(6)
    run = sk.distributed_auction(mission(), graph, 12)
    for index, held in enumerate(run.tournaments):
        before, after = run.at(index), run.at(index + 1)
        assert set(held.participants) == {held.auctioneer, *graph[held.auctioneer]}
        assert all(before.routes[r] == after.routes[r] for r in range(6) if r not in held.participants)
        assert held.moved == tuple(np.flatnonzero(before.plan.owners != after.plan.owners))
    assert any(held.moved for held in run.tournaments)


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_a_tournament_sees_nothing_outside_it(objective, form, monkeypatch):
    """Outsiders become a hundred times faster, and their many tasks crowd in among the others'."""
    graph, owners = nx.disjoint_union(nx.path_graph(3), nx.path_graph(3)), [0, 1, 2] * 6 + [3, 4, 5] * 10
    one = mission(num_tasks=48, objective=objective)
    crowded = np.concatenate([one.tasks[:18], one.tasks[np.arange(30) % 3] + np.arange(30)[:, None] + 1])
    other = one.replace(tasks=crowded, speeds=one.speeds * [1, 1, 1, 100, 100, 100])
    seen = []

    def watched(scenario, algorithm, polish=False, **options):
        for step in itertools.islice(sk.steps(scenario, algorithm, **options), 10):
            seen.append((step.temperature, step.edges.tolist(), step.probabilities.tolist(), step.cost))
        return sk.solve(scenario, algorithm, polish=polish, **options)

    monkeypatch.setattr(distributed, "solve_quietly", watched)
    first, second = (sk.distributed_auction(s, graph, 3, start=owners, **form) for s in (one, other))
    assert len(seen) == 60 and seen[:30] == seen[30:]
    assert first.tournaments == second.tournaments and any(held.moved for held in first.tournaments)
    assert first.routes[:3] == second.routes[:3]
    # Temperatures from the whole map would have differed.
    assert sk.Schedule().scaled_to(one).t0 > 100 * sk.Schedule().scaled_to(other).t0


def test_messages_are_counted(monkeypatch):
    inner = []
    monkeypatch.setattr(
        distributed, "solve_quietly", lambda *a, **k: inner.append(sk.solve(*a, **k)) or inner[-1]
    )
    run = sk.distributed_auction(mission(), "star", 2)
    # An invitation, an answer and the result, for the hub's five neighbours and then a leaf's one.
    assert run.messages == sum(result.messages for result in inner) + 3 * (5 + 1)
    assert run.bids == sum(result.bids for result in inner) > 0
    alone = sk.distributed_auction(mission(), nx.empty_graph(6))
    assert alone.messages == 0 and len(set(alone.costs)) == 1


def test_a_good_start_is_not_given_up_for_prim_routes():
    plan = sk.polish(sk.solve(mission(), "sw2"))
    run = sk.distributed_auction(plan.scenario, "complete", 3, start=plan)
    assert run.at(0).routes == plan.routes and run.cost <= plan.cost


def test_an_own_bid_is_asked_in_the_missions_numbers():
    def bid(robot, route):  # robot r is the specialist for tasks r, r + 6, ...
        return sum(1.0 if task % 6 == robot else 500.0 for task in route)

    run = sk.distributed_auction(mission(num_tasks=6), "ring", 6, bid=bid).drop_robot(2).add_tasks(ratio=0.5)
    assert run.robot_costs == tuple(bid(robot, route) for robot, route in enumerate(run.routes))


def test_holding_more_tournaments_equals_holding_them_at_once():
    whole = sk.distributed_auction(mission(), "ring", 9, seed=3, concurrent=True)
    assert sk.distributed_auction(mission(), "ring", 3, seed=3, concurrent=True).hold(6) == whole
    assert whole.at(4).hold(5) == whole == pickle.loads(pickle.dumps(whole))
    assert sk.distributed_auction(mission(), "ring", 9, seed=4, concurrent=True).routes != whole.routes


@pytest.mark.slow
def test_another_process_gets_the_same_run():
    call = "changing_mission(5, 0.3, 40).add_robot().drop_robot(0).add_tasks(ratio=0.2).hold(3).routes"
    code = f"from scakit.auctions.distributed.changing import changing_mission; print({call})"
    printed = subprocess.check_output([sys.executable, "-c", code], env={**os.environ, "PYTHONHASHSEED": "7"})
    assert printed.decode().strip() == str(eval(call))


@pytest.mark.parametrize("seed", range(6))
def test_concurrent_tournaments_share_no_robot_and_nobody_starves(seed):
    graph = nx.gnp_random_graph(12, 0.15, seed=seed)
    run = sk.distributed_auction(sk.Scenario.random(24, 12, seed), graph, 60, concurrent=True)
    rounds = [list(held) for _, held in itertools.groupby(run.tournaments, lambda held: held.round)]
    for held in rounds[:-1]:
        busy = [robot for tournament in held for robot in tournament.participants]
        assert len(busy) == len(set(busy))
        assert all({robot, *graph[robot]} & set(busy) for robot in graph)  # no other would have fitted in
    assert {tournament.auctioneer for held in rounds[:12] for tournament in held} == set(graph)
    assert run.rounds == len(rounds) <= 30 and (np.diff(run.costs) <= 0).all()
    assert_sound(run)


def test_efficiency_is_the_central_cost_over_the_distributed():
    run = changing_mission(2, 0.5, 40)
    assert [run.at(moment).scenario.num_tasks for moment in (12, 13, 14)] == [40, 40, 60]
    first, last = (
        sk.solve(scenario, "sw2", seed=2, schedule=sk.Schedule.paper(1.01)).cost
        for scenario in (run.at(0).scenario, run.scenario)
    )
    assert run.efficiency() == pytest.approx(np.repeat([first, last], [13, 12]) / run.costs)
    assert [held.auctioneer for held in run.tournaments] == [*range(11), *range(12), 0]
    assert changing_mission(2, 0.1, 40).at(12) == run.at(12)


def test_efficiency_against_the_optimum_is_at_most_one():
    values = sk.distributed_auction(mission(num_tasks=8), "line", start=[2] * 8).efficiency("exact")
    assert 0 < values.min() < values.max() <= 1 + 1e-12


@pytest.mark.filterwarnings("ignore:Nobody can take over")
@pytest.mark.parametrize("seed", range(24))
def test_no_task_is_lost_or_held_twice_whatever_happens(seed):
    rng = np.random.default_rng(seed)
    scenario = mission(
        KINDS[seed % 3], seed, 14, objective=["minsum", "minmax"][seed % 2], closed=seed % 4 > 1
    )
    run = sk.distributed_auction(scenario, "scale_free", 0, seed, concurrent=seed % 5 == 0)
    for event in rng.integers(7, size=25):
        if event == 0:
            run = run.add_robot(links=int(rng.integers(3)))
        elif event == 1:
            run = run.add_tasks(ratio=0.3)
        elif event == 2:
            run = run.finish_tasks([task for route in run.routes for task in route if rng.random() < 0.2])
        elif event == 3 and run.links:
            run = run.cut_link(*rng.choice(sorted(run.links)))
        elif event == 4 and run.robots:
            run = run.drop_robot(rng.choice(run.robots))
        elif run.robots:
            before, run = run.cost, run.hold()
            assert run.cost <= before
        assert_sound(run)
    assert sk.price(run.plan.scenario, run.plan.routes).cost == pytest.approx(run.cost)


@pytest.fixture
def row():
    """Three robots in a line, each with a task or two above it."""
    scenario = sk.Scenario(
        [(0, 1), (9, 1), (11, 1), (20, 1)], [(0, 0), (10, 0), (20, 0)], task_names=["A", "B", "C", "D"]
    )
    return sk.distributed_auction(scenario, "line", 0, start=[0, 1, 1, 2])


def test_neighbours_take_over_even_if_they_are_then_out_of_touch(row):
    run = row.drop_robot(1)
    assert run.routes == ((0, 1), (), (3, 2)) and not run.links and run.cost == 20


def test_stranded_tasks_are_named_and_a_newcomer_takes_them_up(row):
    with pytest.warns(sk.InputWarning, match="Nobody can take over B, C"):
        run = row.cut_link(0, 1).cut_link(2, 1).drop_robot(1)
    assert run.stranded_names == ("B", "C") and "stranded: B, C" in repr(run.hold(2))
    assert run.plan.scenario.task_names == ("A", "D")
    assert run.plan.scenario.robot_names == ("robot 0", "robot 2")
    rescued = run.add_robot((8, 1), name="spare")
    assert not rescued.stranded and rescued.routes[3] == (1, 2)


def test_a_new_task_is_sold_among_the_neighbours_of_the_nearest_robot(row):
    # Robot 0 is nearest, but robot 1 already passes close by.
    far = sk.distributed_auction(row.scenario, "line", 0, start=[1, 1, 1, 2])
    assert 4 in far.add_tasks([(4, 1)], names=["E"]).routes[1]
    assert far.cut_link(0, 1).add_tasks([(4, 1)]).routes[0] == (4,)
    assert far.add_tasks([(4, 1)]).messages == 3


def test_a_robot_goes_on_from_the_task_that_it_finished(row):
    assert row.finish_tasks([1]).robot_costs == (1, 2, 1)
    closed = sk.distributed_auction(row.scenario.replace(closed=True), "line", 0, start=[0, 1, 1, 2])
    assert closed.finish_tasks([1]).robot_costs[1] == pytest.approx(2 * math.sqrt(2))
    assert row.finish_tasks(range(4)).hold(2).efficiency().tolist() == [1, 1, 1]


def test_new_places_in_a_matrix_need_their_distances():
    whole = mission("matrix")
    run = sk.distributed_auction(whole.subset(range(25), range(6)), "ring", 2)
    with pytest.raises(sk.InputError, match="matrix="):
        run.add_tasks(whole.tasks[25:])
    assert run.add_tasks(whole.tasks[25:], matrix=whole.matrix).scenario == whole


def test_random_tasks_stay_in_the_area_across_the_antimeridian():
    tasks = sk.distributed_auction(mission("globe"), "ring", 0).add_tasks(ratio=2).scenario.tasks
    assert len(tasks) == 90 and (np.abs(tasks[:, 0]) >= 179).all()


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda run: run.cut_link(0, 2), "no link between robot 0 and robot 2"),
        (lambda run: run.drop_robot(3), "at most 2"),
        (lambda run: run.drop_robot(0).add_robot(links=[0]), "dropped out"),
        (lambda run: run.finish_tasks([0]).finish_tasks([0]), "'A' is already done"),
        (lambda run: run.add_tasks(), "positions or their ratio"),
        (lambda run: run.add_tasks(ratio=-1), "at least 0"),
        (lambda run: run.add_tasks(ratio=1e5), "at most 200,000"),
        (lambda run: run.add_tasks([(0, math.nan)]), "finite"),
        (lambda run: run.add_robot(speed=0), "above zero"),
        (lambda run: run.hold(10**9), "at most"),
        (lambda run: run.at(1), "at most 0"),
        (lambda run: sk.distributed_auction(run.scenario, "line", 0, gredy=True), "Did you mean 'greedy'"),
        (
            lambda run: sk.distributed_auction(run.scenario, "line", algorithm="pa", greedy=True),
            "no option 'greedy'",
        ),
        (lambda run: sk.distributed_auction("line", run.scenario), "Expected a Scenario"),
    ],
)
def test_bad_requests_name_their_cause(row, act, message):
    with pytest.raises(sk.InputError, match=message):
        act(row)


def test_two_robots_trade_only_if_some_tournament_holds_both():
    crossed = sk.Scenario([(0, 1), (10, 1)], [(0, 0), (0, 90), (10, 90), (10, 0)])
    line = nx.path_graph(4)
    assert sk.distributed_auction(crossed, line, start=[3, 0]).cost == pytest.approx(2 * math.hypot(10, 1))
    line.add_edge(0, 2)
    assert sk.distributed_auction(crossed, line, start=[3, 0]).cost == 2
