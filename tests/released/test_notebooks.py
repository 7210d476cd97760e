"""Users keep edited copies of the released notebooks, so those run unchanged, from the history in git."""

import json
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

RELEASED = "7879236c21dd1cd91a5c75bfa3e122c630023f62"
NOTEBOOKS = [
    *["00_quickstart", "01_allocation", "02_annealing", "03_cuts", "04_balance", "05_fleets", "06_race"],
    *["07_distributed", "08_mission", "reports/compare", "reports/paper", "reports/schedule"],
    *["benchmarks/peers", "benchmarks/reading", "benchmarks/speed"],
]


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_released_notebook_runs(name, tmp_path, monkeypatch):
    command = ["git", "-C", Path(__file__).parent, "show", f"{RELEASED}:notebooks/{name}.ipynb"]
    shown = subprocess.run(command, capture_output=True)
    if shown.returncode:
        pytest.skip("this copy has no git history")
    notebook = json.loads(shown.stdout)
    settings = notebook["metadata"].get("scakit", {})
    for module in settings.get("needs", []):
        pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__", "display": lambda *things, **_: None}
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert len(cells) > 3
    try:
        for number, cell in enumerate(cells):
            exec(compile("".join(cell["source"]), f"{name}, code cell {number}", "exec"), namespace)
            if "parameters" in cell["metadata"].get("tags", []):
                namespace.update(settings.get("quick", {}))
    finally:
        plt.close("all")
