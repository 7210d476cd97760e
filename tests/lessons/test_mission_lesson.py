"""The mission lesson on a user's own file."""

import papermill
import pytest

import scakit as sk
from scakit.bundled import notebooks_folder


@pytest.mark.slow
def test_it_keeps_a_files_rules_and_its_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    script = "<script>alert(1)</script>"
    scenario = sk.Scenario.random(8, 3).replace(
        unit=script,
        robot_names=[script + name for name in "abc"],
        allowed=[[False] + [True] * 7] * 2 + [[True] * 8],
        service_times=500,
        max_tasks=5,
        max_cost=40_000,
    )
    sk.save(scenario, tmp_path / "sites.json")
    given = {
        "sites": str(tmp_path / "sites.json"),
        "num_scenarios": 1,
        "sample_steps": 50_000,
        "plan_file": str(tmp_path / "plan.json"),
    }
    executed = papermill.execute_notebook(
        notebooks_folder() / "12_mission.ipynb", tmp_path / "out.ipynb", given, progress_bar=False
    )
    outputs = [output.get("data", {}) for cell in executed.cells for output in cell.get("outputs", [])]
    shown = "".join(data.get(kind, "") for data in outputs for kind in ("text/markdown", "text/html"))
    assert "alert(1" in shown
    assert "<script" not in shown
    plan = sk.load_result(tmp_path / "plan.json")
    assert plan.scenario.robot_names[plan.owners[0]].endswith("c")
    assert max(map(len, plan.routes)) <= 5
