"""The CPU time of the report `paper` at full size, for this code against an earlier commit.

    python tests/measure_paper.py [SCENARIOS] [COMMIT]

Each side runs a few scenarios of the grid behind docs/claims.md, after compiling, and scales them to 1,000.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROGRAM = """
import sys
from scakit import study
from scakit.study.paper import paper_studies

studies = paper_studies(1000, [10, 40, 100, 260], [0.1, 0.5], 300, 100, [65, 130, 260, 520, 1040], 0)
scale = {}
for each in studies:
    count = -(-each.num_scenarios * int(sys.argv[1]) // 1000)
    scale[each.name], each.num_scenarios = each.num_scenarios / count, count
runs = study.run(*studies, jobs=1, progress=False, timed=True)
seconds = runs.groupby("study", observed=True)["worker_seconds"].sum()
print((seconds * [scale[name] for name in seconds.index] / 60).to_json())
"""


def minutes(folder, scenarios):
    """CPU minutes for each study. Python imports the package from the folder that it runs in."""
    found = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM, scenarios], cwd=folder))
    return found | {"all": sum(found.values())}


def main(scenarios="10", commit="7879236"):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "scakit", "data"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        before, now = minutes(folder, scenarios), minutes(ROOT, scenarios)
    print(f"{'CPU minutes':18}{commit:>9}{'now':>9}{'ratio':>9}")
    for name in now:
        print(f"{name:18}{before[name]:9.2f}{now[name]:9.2f}{now[name] / before[name]:9.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
