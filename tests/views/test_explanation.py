"""What a learner reads must be true: here the arithmetic on the formula is done again from its text."""

import json
import math
import re

import networkx as nx
import numpy as np
import pytest
from view_helpers import reassign

import scakit as sk
from scakit.views.plots.steps import frame_still
from scakit.views.scene.notation import short
from scakit.views.scene.phases import explain
from scakit.views.scene.playback import StepAnimation, to_json

MIXED = sk.Scenario.random(30, speeds=[20, 10, 5], objective="minmax")
EQUAL = sk.Scenario.random(30, 3)
RUNS = {
    "own": (EQUAL, sk.Annealer(reassign), {}),
    "sw2": (EQUAL, "sw2", {}),
    "two tables": (MIXED, "sw2", {}),
    "sw1": (MIXED, "sw1", {}),
    "gibbs": (EQUAL, "gibbs", {}),
    "no ratio": (EQUAL, "sw2", {"cut_ratio": False}),
    "greedy": (EQUAL, "sw2", {"greedy": True}),
    "printed": (MIXED, "sw2", {"as_printed": True}),
    "reauction": (EQUAL, "reauction", {}),
    "reauction, min-max": (MIXED, "reauction", {}),
}


def read(text):
    text = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", ",")).replace("·10", "e")
    return math.inf if text.startswith("over") else float(text.split()[0])


def animation_of(name):
    scenario, algorithm, options = RUNS[name]
    return StepAnimation(sk.trace(scenario, algorithm, max_steps=250, **options))


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_the_formula_adds_up_and_the_sentence_agrees(name):
    animation, verdicts = animation_of(name), set()
    for index, step in enumerate(animation.trace):
        frame = json.loads(to_json(animation.frame(index)))
        formula, said = frame["formula"], frame["say"]
        assert len(said) == len(animation.phases) == len(frame["maps"][0]["changes"])
        if not step.moves:
            continue
        verdicts.add(step.accepted)
        assert ("accepts" in said[-1]) == step.accepted != ("rejects" in said[-1])
        rows, chance = {row["label"]: row for row in formula["rows"]}, read(formula["chance"]["text"])
        change = read(rows.get("softened ΔE", rows["cost change ΔC"])["value"])
        if formula["rule"]:
            assert chance == (read(rows["cost change ΔC"]["value"]) < 0)
            continue
        assert (formula["roll"]["value"] < formula["chance"]["value"]) == step.accepted
        product = math.prod(read(factor["value"]) for factor in formula["factors"])
        if not math.isnan(product):
            assert min(1, product) == pytest.approx(chance, rel=0.12, abs=1e-200)
        if name != "printed" and 1e-3 < step.cost_factor < 1e3:
            above, below = map(read, formula["factors"][-1]["numbers"]["exp"].split(" / "))
            assert (above, below) == (-change, read(rows["temperature T"]["value"]))
            assert math.exp(above / below) == pytest.approx(read(formula["factors"][-1]["value"]), rel=0.02)
        for row in formula["rows"]:
            if row["sign"] and re.fullmatch(r"[\d. ×]+", row["working"]):
                factors = np.array([float(factor) for factor in row["working"].split("×")])
                assert (
                    0.95 * (factors - 0.005).clip(0).prod()
                    <= read(row["value"])
                    <= 1.05 * (factors + 0.005).prod()
                )
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("two tables", "swap"),
        ("greedy", "swap"),
        ("printed", "transfer"),
        ("printed", "swap"),
        ("reauction", "reauction"),
        ("own", "move"),
    ],
)
def test_each_kind_of_formula_has_a_still(name, kind):
    animation = animation_of(name)
    step = next(step for step in animation.trace if step.kind == kind)
    figure = frame_still(animation, step.index, len(animation.phases) - 1)
    figure.draw_without_rendering()
    assert f"chance = {short(step.probability)}" in [text.get_text() for text in figure.axes[1].texts]


def test_the_scenes_show_true_components_and_cuts():
    for step in sk.steps(EQUAL, max_steps=100):
        scene, owners = explain(step).scene("cut"), step.before.owners
        graph = nx.Graph(scene["links"].tolist())
        graph.add_nodes_from(np.flatnonzero(np.isin(owners, step.pair)))
        assert {frozenset(group) for group in scene["groups"]} == set(
            map(frozenset, nx.connected_components(graph))
        )
        moved = set(step.moved)
        assert {(a, b) for a, b, _ in scene["leaves"]} == {
            (a, b) for a, b in scene["off"] if (a in moved) != (b in moved)
        }
        last = explain(step).scene("verdict")
        assert (
            tuple((dict(enumerate(last["routes"])) | dict(last.get("rerouted") or ())).values())
            == step.plan.routes
        )


def test_jumps_lead_to_the_next_step_of_their_kind():
    animation = animation_of("sw2")
    steps = list(animation.trace)
    bests = [animation.trace.start.cost] + [step.best_cost for step in steps]
    kinds = {
        "accepted": lambda step: step.accepted,
        "uphill": lambda step: step.accepted and step.cost_change > 0,
        "improved": lambda step: step.cost < bests[step.index],
        "cluster": lambda step: step.accepted and len(step.moved) > 1,
    }
    for index in range(0, len(steps), 7):
        expected = {
            kind: next((s.index for s in steps[index + 1 :] if test(s)), None) for kind, test in kinds.items()
        }
        assert {kind: animation.find(kind, index + 1) for kind in kinds} == expected
    for step in steps:
        assert animation.frame(step.index)["kinds"] == [kind for kind, test in kinds.items() if test(step)]
    assert all(any(map(test, steps)) for test in kinds.values())


@pytest.mark.parametrize("algorithm", ["sw2", "reauction"])
@pytest.mark.parametrize(("tasks", "robots"), [(1, 2), (5, 1)])
def test_runs_with_little_to_trade_are_told_too(algorithm, tasks, robots):
    animation = StepAnimation(sk.trace(sk.Scenario.random(tasks, robots), algorithm, max_steps=10))
    assert json.loads(to_json(animation.header()))["length"] == 10
    for index in range(len(animation)):
        assert [sentence[-1] for sentence in animation.frame(index)["say"]] == ["."] * len(animation.phases)
