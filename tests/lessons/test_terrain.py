"""Lesson 10's exercises, and what its prose says of the warehouse."""

import pytest
from exercise_tools import marks

import scakit as sk
from scakit.bundled import data_folder, notebooks_folder
from scakit.problem import NoPlanError, NoPlanFoundError

MISTAKES = [
    "length = 4 * 2**0.5",
    "def done(drives, ready, services): return sum(drives) + sum(services)",
    "routes = [[0, 3], [2, 1]]",
]


@pytest.mark.slow
def test_a_blank_is_open_a_mistake_fails_and_the_solution_passes():
    found = marks(notebooks_folder() / "10_terrain.ipynb", MISTAKES)
    assert [[mark.status for mark in three] for three in found] == [["open", "wrong", "right"]] * 3


def test_only_drones_get_into_the_cage():
    warehouse = sk.example("warehouse")
    assert warehouse.terrains == (None, None, *[sk.load_terrain(data_folder() / "warehouse.map")] * 2)
    assert [warehouse.task_names[task] for task in (~warehouse.can_do).nonzero()[1]] == ["Count 12"] * 2


@pytest.mark.parametrize(("battery", "kind"), [(60, NoPlanError), (100, NoPlanFoundError)])
def test_one_small_battery_is_a_proof_and_the_other_a_miss(battery, kind):
    warehouse = sk.example("warehouse")
    inspections = [task for task, name in enumerate(warehouse.task_names) if name.startswith("Inspect")]
    drones = warehouse.subset(inspections, [0, 1]).replace(service_times=30, ends=(30, 33), max_cost=battery)
    with pytest.raises(NoPlanError) as caught:
        sk.solve(drones, max_steps=1000)
    assert caught.type is kind
