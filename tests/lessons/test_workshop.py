"""The workshop shows what its text says: the first try is caught, and the mended move passes."""

import json

import numpy as np
import pytest
from exercise_tools import marks

import scakit as sk
from scakit.bundled import notebooks_folder

PATH = notebooks_folder() / "09_workshop.ipynb"


@pytest.mark.slow
@pytest.mark.parametrize(("move", "right"), [("exchange_patch", True), ("first_try", False), ("aimed", True)])
def test_the_check_catches_the_first_try_and_passes_the_other_moves(move, right):
    names = {}
    for cell in json.loads(PATH.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if source.startswith(("import", "EPSILON", "def exchange", "def aim", "def c")):
            exec(source, names)
    assert sk.check_balance(sk.Annealer(names[move]), steps=15_000, run_steps=1).holds == right


@pytest.mark.slow
def test_the_exercises():
    mistakes = [
        "def straight(first, last, count): return sk.Schedule.of(np.geomspace(first, last, count))",
        "def log_ratio(giver_has, receiver_has): return math.log(giver_has / max(receiver_has, 1))",
    ]
    assert [[mark.status for mark in row] for row in marks(PATH, mistakes)] == [
        ["open", "wrong", "right"]
    ] * 2


def test_reheating_makes_the_cost_leap_as_the_text_says():
    scattered = sk.Scenario.random(120, 10, 0)
    t0 = sk.Schedule().scaled_to(scattered).t0
    schedule = sk.Schedule.of(np.tile(np.geomspace(5 * t0, t0 / 50, 666), 3))
    coolings = sk.solve(scattered, "sw2", schedule=schedule).history.costs.reshape(3, -1)
    assert (coolings[1:].max(axis=1) > 1.05 * coolings[:-1, -1]).all()
