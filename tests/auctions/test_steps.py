"""Steps, traces and results tell one story, and networkx agrees with it."""

import dataclasses
import math
import pickle

import networkx as nx
import numpy as np
import pytest
from oracles import assert_sound
from pytest import approx

import scakit as sk
from scakit.auctions import SCAS
from scakit.auctions.sca.desk import Desk
from scakit.auctions.sca.plain import PlainAuction

MAP = sk.Scenario.random(30, seed=1, speeds=[3, 2, 1], starts="random")
RUNS = [(name, {"as_printed": printed}) for name in SCAS for printed in (False, True)] + [("reauction", {})]


@pytest.mark.parametrize("closed", [False, True])
def test_each_step_agrees_with_the_plain_version(closed):
    scenario = MAP.replace(closed=closed)
    plain, kinds = PlainAuction(scenario), set()
    for step in sk.steps(scenario, "sw2", seed=2, schedule=sk.Schedule.constant(1500, 150)):
        before, proposed = ([set(route) for route in plan.routes] for plan in (step.before, step.proposed))
        inside = {tuple(sorted(e)) for robot in step.pair for e in plain.graph.subgraph(before[robot]).edges}
        assert set(map(tuple, step.edges.tolist())) == inside
        assert step.probabilities == approx([plain.p(step.before.owners[a], a, b) for a, b in step.edges])
        on = nx.empty_graph(before[step.pair[0]] | before[step.pair[1]])
        on.add_edges_from(step.edges[step.on].tolist())
        assert set(map(frozenset, step.components)) == set(map(frozenset, nx.connected_components(on)))
        assert [list(route) for route in step.proposed.routes] == [
            plain.route(*pair) for pair in enumerate(proposed)
        ]
        if step.moves:
            moved = set(step.moved)
            ratio = math.exp(plain.log_chance(proposed, on, moved) - plain.log_chance(before, on, moved))
            change = plain.cost([plain.bid(*pair) for pair in enumerate(proposed)]) - step.before.cost
            assert step.ratio == approx(ratio)
            assert step.probability == approx(min(1, ratio * math.exp(-change / 1500)))
        kinds.add((step.kind, step.accepted))
    assert kinds >= {(kind, verdict) for kind in ("transfer", "swap") for verdict in (True, False)}


@pytest.mark.parametrize(("algorithm", "options"), RUNS)
def test_solve_steps_and_trace_make_the_same_run(algorithm, options):
    arguments = {"seed": 5, "max_steps": 300, **options}
    result, trace = sk.solve(MAP, algorithm, **arguments), sk.trace(MAP, algorithm, **arguments)
    steps = list(sk.steps(MAP, algorithm, **arguments))
    assert trace.result == result
    assert [step.cost for step in steps] == approx(result.history.costs)
    assert steps[-1].best_cost == approx(result.cost)
    assert sum(step.accepted for step in steps) == result.num_accepted
    best = [result.initial_cost] + [step.best_cost for step in steps]
    assert result.cycles == max([0] + [i for i in range(1, 301) if best[i] < best[i - 1] * (1 - 1e-9)])
    for index in (299, 0, 130, 129, 128, 127, 131, -1):
        assert trace[index] == steps[index]
    for before, step in zip([trace.start] + [step.plan for step in steps], steps, strict=False):
        assert step.before.routes == before.routes
        assert step.accepted == (step.draw < step.probability)
        assert step.cut_factor == approx(np.prod(1 - step.cut_probabilities))
        assert step.joined_factor == approx(np.prod(1 - step.joined_probabilities))
        assert all(step.proposed.owners[task] == move.receiver for move in step.moves for task in move.tasks)
        assert_sound(step.proposed)
    with pytest.raises(IndexError):
        trace[300]


def test_effort_is_counted():
    result, steps = sk.solve(MAP, "sw2", max_steps=200), list(sk.steps(MAP, "sw2", max_steps=200))
    sizes = [len(move.tasks) for step in steps for move in step.moves]
    assert result.component_sizes == tuple(np.bincount(sizes))
    assert result.mean_component_size == approx(np.mean(sizes))
    assert result.bids == 2 * sum(bool(step.moves) for step in steps)
    assert result.messages == 4 * 200 + 2 * result.bids + 2 * result.num_accepted
    assert len(sk.solve(MAP, "gibbs", max_steps=200).component_sizes) == 2


@pytest.mark.parametrize(("algorithm", "options"), RUNS)
def test_a_greedy_run_moves_and_only_downhill(algorithm, options):
    result = sk.solve(MAP, algorithm, greedy=True, max_steps=500, start=[2] * 30, **options)
    assert result.cost < result.initial_cost
    assert np.diff(result.history.costs).max() <= 1e-9 * result.cost


def test_a_long_history_is_thinned_but_true():
    result, whole = (
        sk.solve(MAP, "gibbs", max_steps=50_001).history,
        sk.trace(MAP, "gibbs", max_steps=50_001).history,
    )
    assert len(result.steps) < 20_002
    assert result.steps[-1] == 50_001
    for name in ("costs", "best_costs", "bids", "accepted"):
        assert np.array_equal(getattr(result, name), getattr(whole, name)[result.steps - 1])


def test_nothing_handed_out_can_be_changed():
    step, result = next(sk.steps(MAP)), sk.solve(MAP, "sw2", max_steps=10)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert hash(copy) == hash(result)
    for array in (step.owners, step.on, result.owners, result.history.costs, MAP.tasks, copy.scenario.speeds):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0
    for thing, name in ((MAP, "closed"), (result, "routes"), (step, "accepted"), (sk.Schedule(), "beta")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(thing, name, None)


def test_stronger_edges_only_merge_components():
    desks = [Desk(MAP, edge_strength=strength) for strength in (0, 0.8, 5)]
    ons = [desk.draw_edges(seed=3) for desk in desks]
    counts = [len(desk.components(on)) for desk, on in zip(desks, ons, strict=True)]
    assert 30 == counts[0] > counts[1] > counts[2]
    assert (ons[1] <= ons[2]).all()
