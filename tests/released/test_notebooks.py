"""Users keep edited copies of the released notebooks, so those run unchanged, from the history in git."""

import json
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from released import record

ROOT = Path(__file__).parents[2]
REPORTS = ["reports/compare", "reports/paper", "reports/schedule"]
BENCHMARKS = ["benchmarks/peers", "benchmarks/reading", "benchmarks/speed"]
FIRST_LESSONS = ["00_quickstart", "01_allocation", "02_annealing", "03_cuts", "04_balance"]
NOTEBOOKS = {
    "7879236": [
        *FIRST_LESSONS,
        *["05_fleets", "06_race", "07_distributed", "08_mission"],
        *REPORTS,
        *BENCHMARKS,
    ],
    "a3df61d": [
        *FIRST_LESSONS,
        *["05_magnets", "06_fleets", "07_routes", "08_race", "09_workshop"],
        *["10_terrain", "11_distributed", "12_mission"],
        *REPORTS,
        *BENCHMARKS,
        "benchmarks/teams",
    ],
}


def code_of(notebook):
    return [cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code"]


def test_the_notebooks_of_every_release_are_listed():
    assert tuple(NOTEBOOKS) == record.RELEASES


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(("release", "name"), [(r, name) for r in NOTEBOOKS for name in NOTEBOOKS[r]])
def test_a_released_notebook_runs(release, name, tmp_path, monkeypatch):
    path = f"notebooks/{name}.ipynb"
    shown = subprocess.run(["git", "-C", ROOT, "show", f"{release}:{path}"], capture_output=True)
    if shown.returncode:
        pytest.skip("this copy has no git history")
    notebook = json.loads(shown.stdout)
    if (ROOT / path).exists() and code_of(json.loads((ROOT / path).read_bytes())) == code_of(notebook):
        pytest.skip("today's notebook has the same code, and another test runs it")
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
