"""The workshop shows what its text says: the first try is caught, and the mended move passes."""

import json

import numpy as np
from exercise_tools import marks

import scakit as sk
from scakit.bundled import notebooks_folder

PATH = notebooks_folder() / "09_workshop.ipynb"


def test_the_check_catches_the_first_try_and_passes_the_aimed_move():
    names = {}
    for cell in json.loads(PATH.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code" and source.startswith(("import", "EPSILON", "def aim", "def c")):
            exec(source, names)
    three = sk.Scenario([[2, 1], [3, 2.5], [5, 1.5]], [[0, 0], [7, 0], [3, 6]])
    for scenario, temperature in ((sk.example("tiny"), 1000), (three, 3)):
        first, mended = (sk.Annealer(names[move]) for move in ("first_try", "aimed"))
        assert not sk.check_balance(first, scenario, temperature, steps=8_000, run_steps=1).balanced
        assert sk.check_balance(mended, scenario, temperature, steps=8_000, run_steps=1).holds


def test_the_exercises():
    mistakes = [
        "def straight(first, last, count): return sk.Schedule.of(np.geomspace(first, last, count))",
        "def log_ratio(giver_has, receiver_has): return math.log(giver_has / max(receiver_has, 1))",
    ]
    assert [[mark.status for mark in row] for row in marks(PATH, mistakes)] == [
        ["open", "wrong", "right"]
    ] * 2


def test_harder_reheating_makes_the_cost_leap_as_the_text_says():
    first = sk.Scenario.random(60, 5, 0)
    t0 = sk.Schedule().scaled_to(first).t0
    schedule = sk.Schedule.of(np.tile(10 * np.geomspace(t0, t0 / 50, 1333), 3))
    coolings = sk.solve(first, "sw2", schedule=schedule).history.costs.reshape(3, -1)
    assert (coolings[1:].max(axis=1) > 1.1 * coolings[:-1, -1]).all()
