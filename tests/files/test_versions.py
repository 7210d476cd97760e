"""Each version of saved JSON opens whole. The samples of versions 1 and 2 are as the releases wrote them."""

import dataclasses
import json
import pickle

import pytest
from file_helpers import SAMPLES

import scakit as sk
from scakit.problem import Roads

# The start of each scenario's fingerprint in release a3df61d, by which stored studies know it.
FINGERPRINTS = {
    "result_v1.json": "0b7c2e3ff2da4885",
    "result_v2.json": "310fba6e65a509ec",
    "mission_v2.json": "208433b38c342344",
    "roads_v2.json": "6c04c81cf560e9cd",
    "ros_map_v2.json": "1e49928bb1415dab",
}


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_an_older_version_keeps_its_costs_and_fingerprint_when_saved_again(tmp_path, name):
    stored = json.loads((SAMPLES / name).read_text("utf-8"))
    result = sk.load_result(SAMPLES / name)
    assert list(sk.price(result.scenario, stored["routes"]).robot_costs) == stored["robot_costs"]
    sk.save(result, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text("utf-8"))["version"] == 3
    again = sk.load_result(tmp_path / "again.json")
    assert again == result
    assert again.scenario.fingerprint.startswith(FINGERPRINTS[name])


def test_version_2_keeps_its_heights():
    scenario = sk.load(SAMPLES / "mission_v2.json")
    assert (scenario.heights.tolist(), scenario.height_reference) == ([30, 30, 500], "start")


def test_places_join_the_roads_of_version_2_at_nodes_and_new_ones_along_streets(tmp_path):
    old = sk.load(SAMPLES / "roads_v2.json")
    assert old.distances(old.num_tasks, 0) == 0  # the task is 40 m along the first street
    new = old.replace(terrain=dataclasses.replace(old.terrain, joins="street"))
    sk.save(new, tmp_path / "new.json")
    again = sk.load(tmp_path / "new.json")
    assert (again, again.distances(old.num_tasks, 0)) == (new, pytest.approx(40))
    assert again != old
    assert again.fingerprint != old.fingerprint


def test_pickled_roads_without_joins_keep_their_costs(monkeypatch):
    old = sk.load(SAMPLES / "roads_v2.json")
    released = {name: getattr(old.terrain, name) for name in ("nodes", "edges", "lengths", "bends")}
    monkeypatch.setattr(Roads, "__getstate__", lambda _: released)
    pickled = pickle.dumps(old)
    monkeypatch.undo()
    assert pickle.loads(pickled).distances(old.num_tasks, 0) == 0


def test_version_3_keeps_streets_units_and_unknown_cells():
    plan = sk.load_result(SAMPLES / "terrains_v3.json")
    roads, grid = plan.scenario.terrains
    assert (roads.joins, roads.unit, roads.position_unit, grid.unit) == ("street", "m", "m", "m")
    assert grid.unknown.tolist() == [[False, True, False], [False, False, False]]
    # The van drives 40 m along its one street, and the cart two cells of 10 m.
    assert sk.price(plan.scenario, plan.routes).robot_costs == pytest.approx((40, 20))
