"""What the stepper says about each kind of step of `swr`."""

import json
import math
from itertools import pairwise

import pytest
from fleet_oracles import RULES, ruled_scenario

import scakit as sk
from scakit.views.scene.phases import explain

CASES = {
    "open": (sk.Scenario.random(12, fleet=(1, 1, 1), objective="minmax"), {}),
    "own edges": (sk.Scenario.random(12, 2, closed=True), {"edge_probability": lambda _, r: 0.8 - r / 2}),
    "rules": (ruled_scenario(1, RULES[:-2], num_tasks=12, num_robots=3), {}),
}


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
