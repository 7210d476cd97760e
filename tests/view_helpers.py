"""What the browser tests of the stepper, the sandbox and the race share."""

import re

import scakit as sk
from scakit.problem.terrain import Grid

SCENARIO = sk.Scenario.random(40, 3)
# A wall down column 2, open only in the last row. Task 1 waits for task 0, and only the rover can do it.
WALL = Grid([[column != 2 or row == 3 for column in range(5)] for row in range(4)])
WALLED = sk.Scenario(
    [(4, 0), (3, 1)],
    [(0, 0), (0, 1)],
    terrain=[WALL, None],
    ends=[(4, 2), None],
    allowed=[[True, True], [True, False]],
    before=[(0, 1)],
    robot_names=["rover", "drone"],
)
PRELUDE = """
import scakit as sk
from scakit.views import Race, Sandbox, Stepper
scenario = sk.Scenario.random(40, 3)
# Two robots with a row of three tasks each, 10 apart; the rows are 14 apart.
rows = [(x, y) for y in (0, 14) for x in (10, 20, 30)]
rows = sk.Scenario(rows, [(0, 0), (40, 14)], unit="km")
"""


def number(text):
    return float(re.search(r"[−+]?[\d,.]*\d", text)[0].replace(",", "").replace("−", "-"))


def value_of(view, row):
    return view.locator(f"[data-row='{row}'] .sk-value")


def cut_shown(view, side):
    return sorted(view.locator(f"g.sk-{side}").evaluate_all("cuts => cuts.map(cut => cut.dataset.cut)"))


def reassign(plan, rng):
    """A user's move. Its ratio is made up, so that there is one to show."""
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    return sk.evaluate(plan.scenario, owners), rng.normal()
