"""A view ends with its cell or its kernel, and says so."""

import pytest
from lab_harness import PANEL, expect, press
from view_helpers import PRELUDE

pytestmark = pytest.mark.browser

OPEN_WIDGETS = "len(__import__('ipywidgets').widgets.widget._instances)"


def run_cell(lab, index):
    lab.page.evaluate(f"{PANEL}.content.activeCellIndex = {index}; {PANEL}.content.deselectAll()")
    lab.command("notebook:run-cell")


def test_running_a_cell_again_closes_its_views_and_a_restart_is_explained(lab):
    making = "kept.append(Stepper(scenario, max_steps=20))\nSandbox(rows)"
    notebook = lab.open([PRELUDE + "kept = []", making, "kept[0]"])
    before = lab.value(OPEN_WIDGETS)
    assert before > 50
    for index in (2, 1, 1):
        run_cell(lab, index)
        assert lab.value(OPEN_WIDGETS) == before

    run_cell(lab, 2)  # a view that the user kept works again when it is shown
    stepper = notebook.locator(".jp-Cell").nth(2)
    press(stepper, "Next step")
    expect(stepper.locator(".sk-position")).to_have_text("Step 2 of 20")

    notes = notebook.get_by_text("run this cell again").filter(visible=True)
    expect(notes).to_have_count(0)
    lab.page.evaluate(f"{PANEL}.sessionContext.restartKernel()")
    expect(notes).to_have_count(2)
    lab.command("docmanager:save")
    lab.page.evaluate(f"const path = {PANEL}.context.path; {PANEL}.dispose(); window.reopened = path")
    lab.command("docmanager:open", path=lab.page.evaluate("window.reopened"))
    expect(notebook.locator(".scakit-gone:visible")).to_have_count(2)
