"""Take the README's picture of the stepper, in JupyterLab: python tests/picture_stepper.py"""

from pathlib import Path

import lab_harness

# The first accepted transfer of a few tasks whose two cuts are small enough to read.
CELL = """
import scakit as sk
from scakit.views import Stepper
stepper = Stepper(sk.Scenario.random(70, 4, seed=7, starts="random"), phase="cut")
stepper.step = next(
    step.index
    for step in stepper.trace
    if step.kind == "transfer" and step.accepted and 3 <= len(step.moved) <= 6
    and 2 <= len(step.cut) <= 5 and 2 <= len(step.joined) <= 5
)
stepper
"""

if __name__ == "__main__":
    lab = lab_harness.Lab(lab_harness.chromium(), scale=1.6)
    try:
        view = lab.open([CELL]).locator(".scakit-view")
        view.locator(".sk-rim").wait_for()
        view.evaluate("view => (view.style.padding = '6px', view.scrollIntoView({block: 'center'}))")
        lab.page.wait_for_timeout(1000)
        view.screenshot(path=Path(__file__).parents[1] / "docs" / "images" / "stepper.png")
    finally:
        lab.stop()
