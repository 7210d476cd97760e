"""What the stepper says about each kind of step of `swr`."""

import json
import math
from itertools import pairwise

import networkx as nx
import pytest
from fleet_oracles import RULES, ruled_scenario

import scakit as sk
from scakit.views import Stepper
from scakit.views.scene.phases import explain
from scakit.views.scene.playback import to_json

CASES = {
    "open": (sk.Scenario.random(12, fleet=(1, 1, 1), objective="minmax"), {}),
    "own edges": (sk.Scenario.random(12, 2, closed=True), {"edge_probability": lambda _, r: 0.8 - r / 2}),
    "rules": (ruled_scenario(1, RULES[:-2], num_tasks=12, num_robots=3), {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_step_has_its_scenes_words_and_formula(name):
    scenario, options = CASES[name]
    kinds = set()
    for step in sk.steps(scenario, "swr", max_steps=300, **options):
        explainer = explain(step)
        kinds.add(step.kind)
        assert explainer.phases == ("aim", "legs", "component", "cuts", "bids", "verdict")
        assert len(explainer.changes()) == len(explainer.sentences()) == 6
        assert scenario.task_labels[step.aimed] in explainer.sentences()[0]
        assert step.fault in explainer.sentences()[4]
        for task, point, _ in explainer.scene("aim").get("arrows", ()):
            assert task == step.aimed
            assert point == (scenario.end_points[step.target - 12] if step.to_end else step.target) >= 0

        formula = explainer.formula()
        json.dumps([formula, explainer.details()], allow_nan=False)
        values = [factor["value"].replace(",", "") for factor in formula["factors"]]
        assert bool(values) != bool(formula["rule"])
        if values and not any("·" in value or "over" in value for value in values):
            assert min(1, math.prod(map(float, values))) == pytest.approx(step.probability, rel=0.02)
    assert kinds == {"stay", "transfer", "swap", "tails", "reversal"}


def test_a_start_and_an_end_are_told_apart():
    scenario, seen = CASES["open"][0], set()
    for step in sk.steps(scenario, "swr", max_steps=400, aiming=False):
        if step.moves and step.target >= 12:
            route = step.proposed.routes[step.target - 12]
            assert route[-1 if step.to_end else 0] == step.aimed
            assert ("the end of" in explain(step).sentences()[0]) == step.to_end
            seen.add(step.to_end)
    assert seen == {False, True}


def legs(plan):
    """Each leg as a set of two stops, with a robot's start and end told apart."""
    n = plan.scenario.num_tasks
    return {
        frozenset(leg)
        for robot, route in enumerate(plan.routes)
        for leg in pairwise([(n + robot, False), *((task, False) for task in route), (n + robot, True)])
    }


@pytest.mark.parametrize("name", ["open", "own edges"])
def test_the_letters_name_the_legs_that_go_and_come(name):
    scenario, options = CASES[name]
    changes = {"transfer": ("xa zy bc", "xy ba zc"), "reversal": ("xa bc", "ab xc")}
    seen = set()
    for step in sk.steps(scenario, "swr", max_steps=400, **options):
        if step.kind in changes:
            gone, come = (
                {frozenset(step.letters[letter] for letter in leg) for leg in named.split()}
                for named in changes[step.kind]
            )
            assert gone <= legs(step.before)
            assert legs(step.proposed) == (legs(step.before) - gone) | come
            seen.add(step.kind)
        for point, letters in explain(step).scene("cuts")["letters"]:
            assert all(step.letters[letter].point == point for letter in letters.split(", "))
    assert seen == set(changes)


VILLAGES = sk.Scenario.random(40, 3, clumps=5, starts="random")


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario", [VILLAGES, VILLAGES.replace(closed=True, objective="minmax", max_tasks=16)]
)
def test_a_coarse_step_shows_its_toss_its_bodies_and_its_formula(scenario):
    kinds = set()
    for step in sk.steps(scenario, "swr", max_steps=300, levels=1.0):
        if not step.scale:
            continue
        explainer = explain(step)
        kinds.add(step.kind)
        assert explainer.phases == ("toss", "components", "aim", "cuts", "bids", "verdict")
        assert len(explainer.changes()) == len(explainer.sentences()) == 6
        assert ("A coin is tossed" in explainer.sentences()[0]) == step.tossed
        to_json([explainer.changes(), explainer.formula(), explainer.details()])

        graph = nx.empty_graph(40)
        graph.add_edges_from(explainer.scene("toss")["links"].tolist())
        bodies = [set(tasks) for tasks in explainer.scene("components")["bodies"]]
        assert sorted(bodies, key=min) == sorted(nx.connected_components(graph), key=min)
        assert all(body <= set(step.moved) or body.isdisjoint(step.moved) for body in bodies)

        # The numbers on the map's crosses give the formula's cut ratio.
        if factors := explainer.formula()["factors"]:
            cuts = explainer.scene("cuts")
            joins, leaves = (math.prod(float(mark[2]) for mark in cuts[side]) for side in ("joins", "leaves"))
            if min(joins, leaves) > 0.3:
                assert float(factors[0]["value"]) == pytest.approx(joins / leaves, rel=0.05)
    assert kinds == {"stay", "transfer", "swap", "tails", "reversal"}


def test_the_stepper_names_the_phases_of_the_step_on_show():
    stepper = Stepper(VILLAGES, "swr", max_steps=4000, levels=0.5)
    run = stepper.trace
    assert [jump[0] for jump in stepper.animation.jumps[-2:]] == ["toss", "village"]
    assert len(Stepper(VILLAGES, "swr", max_steps=400, levels=False).animation.jumps) == 4

    stepper.step, stepper.phase = run.find("village"), "components"
    assert "village" in stepper.animation.frame(stepper.step)["kinds"]
    assert "toss" in stepper.animation.frame(run.find("toss"))["kinds"]
    counts = {str(len(tasks)) for tasks in run[stepper.step].all_components if len(tasks) > 2}
    assert counts and counts <= {text.get_text() for text in stepper.still().axes[0].texts}
    stepper.phase = "legs"  # as a program that knows only fine steps would ask
    assert stepper.phase == "toss"
    stepper.step = next(index for index in range(len(run) - 1, 0, -20) if not run[index].scale)
    assert stepper.phase == "aim"


def test_the_village_button_passes_over_pieces_of_villages(monkeypatch):
    monkeypatch.setattr("scakit.views.scene.playback.VILLAGE_TRIES", 1000)  # so hot a run splits many
    centres = [(0, 0), (3000, 0), (0, 3000), (3000, 3000)]
    tasks = [(x + dx, y + dy) for x, y in centres for dx in (0, 40, 80) for dy in (0, 40)]
    scenario = sk.Scenario(tasks, [(1000, 1500), (2000, 1500)])
    stepper = Stepper(scenario, "swr", max_steps=4000, levels=0.5, schedule=sk.Schedule.constant(1500, 4000))

    def splits_a_village(find, start):
        moved = stepper.trace[find("village", start)].moved
        return len(moved) < 6 * len({task // 6 for task in moved})

    starts = range(0, 2000, 100)
    assert any(splits_a_village(stepper.trace.find, start) for start in starts)
    assert not any(splits_a_village(stepper.animation.find, start) for start in starts)
