"""Each version of saved JSON opens whole. The samples of versions 1 and 2 are as the releases wrote them."""

import json

import pytest
from file_helpers import SAMPLES

import scakit as sk

# The start of each scenario's fingerprint in release a3df61d, by which stored studies know it.
FINGERPRINTS = {
    "result_v1.json": "0b7c2e3ff2da4885",
    "result_v2.json": "310fba6e65a509ec",
    "mission_v2.json": "208433b38c342344",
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
