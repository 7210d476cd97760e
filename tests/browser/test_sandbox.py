"""The sandbox in JupyterLab, on a map small enough to check by hand."""

import math
import re

import numpy as np
import pytest
from lab_harness import choose, control, enter, expect, middle, owners_shown, press
from view_helpers import cut_shown, number, value_of

pytestmark = pytest.mark.browser


def click(view, *tasks):
    """Click a task, or halfway between two."""
    view.page.mouse.click(*np.mean([middle(view.locator(f"[data-task='{task}']")) for task in tasks], axis=0))


@pytest.fixture
def sandbox(show):
    """With edge strength 0.5, an edge has pₑ = 5 / its length."""
    view = show("Sandbox(rows, [0, 0, 0, 1, 1, 1], temperature=20, edge_strength=0.5)")
    view.get_by_role("button", name="All off").press("Enter")
    expect(view.locator(".sk-says")).to_contain_text("6 components")
    return view


def test_a_transfer_by_hand(sandbox):
    view, says = sandbox, sandbox.locator(".sk-says")
    expect(view.get_by_role("button", name="Accept")).to_be_disabled()
    click(view, 1, 2)
    expect(says).to_contain_text("5 components, the largest of 2 tasks")
    expect(view.locator(".sk-tip")).to_have_text("length 10 km, pₑ = 0.50: on")
    click(view, 2, 5)
    expect(view.get_by_role("alert")).to_contain_text("always off")

    click(view, 2)
    expect(says).to_contain_text("You picked 2 tasks of robot 0")
    assert cut_shown(view, "leaves") == ["0-1", "0-2"]
    view.page.mouse.click(*middle(view.locator(".sk-start[data-robot='1']")))
    expect(says).to_contain_text("transfer of 2 tasks from robot 0 to robot 1")
    joins = math.prod(1 - 5 / math.hypot(dx, 14) for dx in (10, 0, 10, 20, 10, 0))
    change = (10 + 10 + 10 + 10 + math.hypot(10, 14) + 10) - 60
    expect(value_of(view, "cut it leaves")).to_have_text("0.375")
    expect(value_of(view, "cut it joins")).to_have_text(f"{joins:.3g}")
    assert number(value_of(view, "cost change ΔC").inner_text()) == pytest.approx(change, rel=1e-3)
    expect(view.locator(".sk-chance")).to_have_text(f"{joins / 0.375 * math.exp(-change / 20):.3g}")
    enter(view, "Temperature", 5)
    expect(view.locator(".sk-chance")).to_have_text(f"{joins / 0.375 * math.exp(-change / 5):.3g}")

    press(view, "Roll the dice")
    expect(says).to_contain_text(re.compile("missed the chance of .* and rejected"))
    view.get_by_label("Show routes").click()
    expect(view.locator("[data-layer=routes] .sk-old")).to_have_count(2)
    press(view, "Accept")
    expect(says).to_contain_text("You accepted")
    assert owners_shown(view) == [0, 1, 1, 1, 1, 1]
    press(view, "Undo")
    expect(view.locator("[data-task][data-robot='0']")).to_have_count(3)


def test_a_swap_by_pointer_and_by_menus(sandbox):
    view, says = sandbox, sandbox.locator(".sk-says")
    click(view, 2)
    click(view, 3)
    expect(says).to_contain_text("swap of 1 task of robot 0 for 1 of robot 1")
    choose(view, "Give to", "robot 1")
    expect(says).to_contain_text("transfer of 1 task")
    choose(view, "Pick", "task 0")
    choose(view, "Swap with", "task 5")
    expect(says).to_contain_text("swap of")
    press(view, "Accept")
    expect(says).to_contain_text("You accepted")
    assert owners_shown(view) == [1, 0, 0, 1, 1, 0]
    press(view, "Reset")
    expect(view.locator("[data-task='0']")).to_have_attribute("data-robot", "0")


def test_dragging_and_adding(sandbox):
    view, says, mouse = sandbox, sandbox.locator(".sk-says"), sandbox.page.mouse
    first, second = (np.array(middle(view.locator(f"[data-task='{task}']"))) for task in (0, 1))
    for selector, cost in (
        ("[data-task='2']", 55),
        (".sk-start[data-robot='1']", 50),
    ):  # each 5 km to the left
        start = np.array(middle(view.locator(selector)))
        mouse.move(*start)
        mouse.down()
        mouse.move(*(start + (first - second) / 2), steps=5)
        mouse.up()
        expect(says).to_contain_text(re.compile(rf"The cost is ({cost - 1}\.[89]|{cost}(\.[01]| km))"))
    press(view, "Undo")
    press(view, "Undo")
    expect(says).to_contain_text("The cost is 60 km")

    mouse.dblclick(second[0], second[1] + 40)
    expect(view.locator("[data-task='6']")).to_have_attribute("data-robot", "0")
    assert middle(view.locator("[data-task='6']")) == pytest.approx((second[0], second[1] + 40), abs=2)
    press(view, "Add task")
    expect(view.locator("[data-task]")).to_have_count(8)


def test_points_of_a_matrix_stay_put(show):
    view = show("Sandbox(rows.replace(matrix=[[abs(i - j) for j in range(8)] for i in range(8)]))")
    expect(view.locator(".sk-scale")).to_contain_text("Costs come from a matrix")
    task = view.locator("[data-task='0']")
    before = task.get_attribute("d")
    view.page.mouse.move(*middle(task))
    view.locator(".sk-paper").press("Shift+ArrowDown")
    expect(view.get_by_role("alert")).to_contain_text("cannot be moved")
    assert task.get_attribute("d") == before


def test_the_map_works_by_keyboard(sandbox):
    view, paper, says = sandbox, sandbox.locator(".sk-paper"), sandbox.locator(".sk-says")
    view.page.mouse.move(*middle(view.locator("[data-task='0']")))
    paper.press("ArrowRight")
    expect(view.locator(".sk-tip")).to_have_text("length 10 km, pₑ = 0.50: off")
    paper.press("Enter")
    expect(says).to_contain_text("5 components")
    paper.press("ArrowRight")
    paper.press("Shift+ArrowDown")
    expect(says).not_to_contain_text("The cost is 60 km")
    paper.press("Space")
    expect(says).to_contain_text("You picked 2 tasks")
    paper.press("n")
    expect(view.locator("[data-task]")).to_have_count(7)


def test_edge_strength_grows_components_from_single_tasks_to_whole_clusters(show):
    view = show("Sandbox(rows, [0, 0, 0, 1, 1, 1])")
    handle = control(view, "Edge strength").locator(".noUi-handle")
    handle.press("Home")
    expect(view.locator(".sk-says")).to_contain_text("6 components, the largest of 1 task")
    handle.press("End")
    expect(view.locator(".sk-says")).to_contain_text("2 components, the largest of 3 tasks")

    choose(view, "Scenario", "260 at random")
    expect(view.locator("[data-task]")).to_have_count(260)
    on = view.locator("[data-layer=edges] .sk-on").first
    first = on.get_attribute("d")
    press(view, "Toss coins")
    expect(on).not_to_have_attribute("d", first)
    enter(view, "Seed", 0)
    expect(on).to_have_attribute("d", first)
