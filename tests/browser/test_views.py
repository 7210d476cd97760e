"""The stepper, the sandbox and the race in JupyterLab. They share one kernel, for speed."""

import math
import re

import lab_harness
import numpy as np
import pytest
from lab_harness import choose, control, enter, expect, middle, nudge, owners_shown, press

import scakit as sk

pytestmark = pytest.mark.browser

SCENARIO = sk.Scenario.random(40, 3)
PRELUDE = """
import scakit as sk
from scakit.views import Race, Sandbox, Stepper
scenario = sk.Scenario.random(40, 3)
# Two robots with a row of three tasks each, 10 apart; the rows are 14 apart.
rows = [(x, y) for y in (0, 14) for x in (10, 20, 30)]
rows = sk.Scenario(rows, [(0, 0), (40, 14)], unit="km")
"""


@pytest.fixture(scope="module")
def notebook():
    return lab_harness.jupyterlab().open([PRELUDE])


@pytest.fixture
def show(lab, notebook):
    def show(code):
        lab.command("notebook:clear-all-cell-outputs")
        view = lab.run(f"view = {code}\nview")
        expect(view.locator("[data-layer=starts] g").first).to_be_visible()
        view.evaluate("view => view.scrollIntoView()")
        return view

    return show


def at_step(view, index, total=""):
    expect(view.locator(".sk-position")).to_contain_text(f"Step {index + 1:,} of {total}")


def step_shown(view):
    return int(view.locator(".sk-position").inner_text().split()[1].replace(",", "")) - 1


def number(text):
    return float(re.search(r"[−+]?[\d,.]*\d", text)[0].replace(",", "").replace("−", "-"))


def value_of(view, row):
    return view.locator(f"[data-row='{row}'] .sk-value")


def cut_shown(view, side):
    return sorted(view.locator(f"g.sk-{side}").evaluate_all("cuts => cuts.map(cut => cut.dataset.cut)"))


def test_a_step_unfolds_in_phases(show):
    step = next(
        s for s in sk.steps(SCENARIO) if s.accepted and len(s.cut) and len(s.joined) and s.ratio > 0.01
    )
    view = show(f"Stepper(scenario, step={step.index})")
    says, idle = view.locator(".sk-says"), ({0, 1, 2} - set(step.pair)).pop()
    expect(says).to_contain_text(f"robot {step.pair[0]}, with {len(step.before.routes[step.pair[0]])} tasks")
    expect(view.locator("[data-task].sk-faded")).to_have_count(len(step.before.routes[idle]))
    expect(value_of(view, "cut it leaves")).to_have_text("?")

    press(view, "Next phase")
    expect(says).to_contain_text(f"{step.on.sum()} of {len(step.on)} edges")
    lines = view.locator("[data-layer=edges] .sk-on").evaluate_all(
        "all => all.map(on => on.getAttribute('d'))"
    )
    assert "".join(lines).count("M") == step.on.sum()

    press(view, "Next phase")
    expect(says).to_contain_text(f"{len(step.components)} components")
    expect(view.locator("[data-layer=groups] .sk-group")).to_have_count(2)

    view.page.keyboard.press("PageDown")
    expect(view.locator(".sk-rim")).to_have_count(len(step.moves))
    for side, edges, factor in (
        ("leaves", step.cut, step.cut_factor),
        ("joins", step.joined, step.joined_factor),
    ):
        assert cut_shown(view, side) == sorted(f"{a}-{b}" for a, b in edges)
        assert number(value_of(view, f"cut it {side}").inner_text()) == pytest.approx(factor, rel=0.01)
    assert owners_shown(view) == step.before.owners.tolist()

    press(view, "Bids")
    expect(view.locator("[data-layer=routes] .sk-old")).to_have_count(2)
    assert number(value_of(view, "cost change ΔC").inner_text()) == pytest.approx(step.cost_change, rel=0.001)
    assert number(view.locator(".sk-chance").inner_text()) == pytest.approx(step.probability, rel=0.01)

    view.get_by_role("button", name="Next phase").press("Enter")
    expect(view.locator(".sk-stamp")).to_contain_text("Accepted")
    expect(view.locator(".sk-roll")).to_have_text(f"roll {step.draw:.3f}")
    assert owners_shown(view) == step.owners.tolist()

    press(view, "Next phase")
    at_step(view, step.index + 1)
    press(view, "Previous phase")
    at_step(view, step.index)
    expect(view.get_by_role("button", name="Verdict")).to_have_attribute("aria-pressed", "true")


def test_moving_through_a_run(show, lab):
    run, view = sk.trace(SCENARIO), show("Stepper(scenario)")
    press(view, "Next step")
    at_step(view, 1, "3,915")
    press(view, "Previous step")
    at_step(view, 0)

    here = 0
    for jump, wanted in [
        ("accepted", lambda step: step.accepted),
        ("uphill", lambda step: step.accepted and step.cost_change > 0),
        ("new best", lambda step: step.cost < run[step.index - 1].best_cost),
    ]:
        here = next(index for index in range(here + 1, len(run)) if wanted(run[index]))
        press(view, f"Next {jump}")
        at_step(view, here)
        assert owners_shown(view) == run[here].owners.tolist()

    view.get_by_label("Position").fill("2000")
    view.get_by_label("Position").press("ArrowRight")
    at_step(view, 2001)
    readings = map(number, view.locator(".sk-legend b").all_inner_texts())
    assert list(readings) == pytest.approx(
        [run[2001].cost, run[2001].best_cost, run[2001].temperature], rel=1e-3
    )
    axis, cursor = view.locator(".sk-axis").first.bounding_box(), middle(view.locator(".sk-cursor"))
    assert (cursor[0] - axis["x"]) / axis["width"] == pytest.approx(2002 / 3915, abs=0.02)
    view.page.mouse.click(axis["x"] + axis["width"] / 4, cursor[1])
    expect(view.locator(".sk-position")).to_have_text(re.compile(r"Step (9\d\d|1,0\d\d) of"))

    view.get_by_label("Position").press("End")
    at_step(view, 3914)
    expect(view.get_by_role("button", name="Next accepted")).to_be_disabled()
    lab.value("setattr(view, 'step', 76)")
    at_step(view, 76)


def test_play_and_pause(show, lab):
    run, view = sk.trace(SCENARIO), show("Stepper(scenario)")
    press(view, "Play")
    expect(view.locator(".sk-position")).to_have_text(re.compile(r"Step \d{2,} of"))
    pause = "view => (view.querySelector('.sk-play').click(), view.querySelector('.sk-position').textContent)"
    label = view.evaluate(pause)
    view.page.wait_for_timeout(500)
    assert view.locator(".sk-position").inner_text() == label
    assert owners_shown(view) == run[step_shown(view)].owners.tolist()
    assert any(lab.value("view.step") == step_shown(view) for _ in range(50))

    view.get_by_label("Speed").select_option("Phase by phase")
    press(view, "Play")
    expect(view.get_by_role("button", name="Edges")).to_have_attribute("aria-pressed", "true")
    view.get_by_label("Position").fill("3800")
    view.get_by_label("Speed").select_option("300 steps/s")
    press(view, "Play")
    at_step(view, 3914)
    expect(view.get_by_role("button", name="Play")).to_be_visible()


def test_each_setting_runs_again(show):
    view = show("Stepper(scenario, schedule=sk.Schedule.paper(1.01), step=90, phase='verdict')")
    settings = {"scenario": SCENARIO, "algorithm": "sw2", "schedule": sk.Schedule.paper(1.01)}

    def shows(**changes):
        settings.update(changes)
        run = sk.trace(**settings)
        at_step(view, 90, f"{len(run):,}")
        costs = [f"{round(value):,}" for value in (run[90].cost, run[90].best_cost)]
        expect(view.locator(".sk-legend b")).to_have_text([*costs, re.compile(".")])
        assert owners_shown(view) == run[90].owners.tolist()

    enter(view, "Seed", 5)
    shows(seed=5)
    enter(view, "T₀", 4000)
    shows(schedule=sk.Schedule(4000, 20, 1.01))
    enter(view, "T cut", 100)
    shows(schedule=sk.Schedule(4000, 100, 1.01))
    nudge(view, "Cooling β")
    shows(schedule=sk.Schedule(4000, 100, 1.02))
    view.get_by_label("Greedy").press("Space")
    shows(greedy=True)
    expect(view.locator(".sk-formula")).to_contain_text("Greedy")
    view.get_by_label("Greedy").click()
    view.get_by_label("As printed").click()
    shows(greedy=False, as_printed=True)
    expect(view.locator(".sk-formula")).to_contain_text("Eq.")
    choose(view, "Algorithm", "GSSCA")
    shows(algorithm="gibbs")
    choose(view, "Algorithm", "Reauction")
    shows(algorithm="reauction", as_printed=False)
    expect(view.get_by_label("As printed")).to_be_disabled()

    enter(view, "T cut", 7000)
    expect(view.get_by_role("alert")).to_contain_text("t_cut (7000) must not be above t0 (4000)")
    choose(view, "Scenario", "260 at random")
    expect(view.locator("[data-task]")).to_have_count(260)
    expect(view.get_by_role("alert")).to_have_count(0)


def test_reauction_frees_tasks_and_sells_them(show):
    step = sk.trace(SCENARIO, "reauction", max_steps=50)[3]
    view = show("Stepper(scenario, 'reauction', max_steps=50, step=3, phase='runs')")
    assert np.flatnonzero(np.array(owners_shown(view)) < 0).tolist() == sorted(step.moved)
    press(view, "Auction")
    expect(view.locator(".sk-says")).to_contain_text("auctioned one by one")
    assert owners_shown(view) == step.proposed.owners.tolist()


@pytest.mark.parametrize("theme", ["Dark", "Light"])
def test_the_stepper_fits_a_projector_and_can_be_read(show, lab, theme):
    lab.theme(theme)
    view = show("Stepper(sk.Scenario.random(260, 12), max_steps=50, phase='verdict')")
    page = lab.page.locator(".jp-NotebookPanel:visible .jp-WindowedPanel-outer").bounding_box()
    for part in (".sk-play", ".scakit-map", ".sk-formula", ".scakit-chart", ".widget-slider"):
        box = view.locator(part).first.bounding_box()
        assert page["y"] <= box["y"] + 1 and box["y"] + box["height"] <= page["y"] + page["height"], part
        assert box["x"] + box["width"] <= page["x"] + page["width"], part
    contrasts = view.evaluate(
        """view => {
            const pen = new OffscreenCanvas(1, 1).getContext("2d");
            const light = colour => {
                pen.fillStyle = colour;
                pen.fillRect(0, 0, 1, 1);
                const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map(v => (v / 255) ** 2.2);
                return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
            };
            const paper = light(getComputedStyle(view.querySelector(".sk-paper")).backgroundColor);
            return [".sk-says, .sk-value, .sk-working", ".sk-route"].map(selector =>
                Math.min(...[...view.querySelectorAll(selector)].map(node => {
                    const ink = light(getComputedStyle(node).color);
                    return Math.max(ink / paper, paper / ink);
                })));
        }"""
    )
    assert contrasts[0] >= 4.5 and contrasts[1] >= 3  # WCAG's figures for text and for graphics


def test_names_stay_text(show):
    names = ["<img src=x onerror=alert(1)>", "$a$ & <b>b</b>"]
    view = show(f"Stepper(rows.replace(robot_names={names}, task_names={names} * 3), max_steps=5)")
    expect(view.locator(".sk-says")).to_contain_text(names[1])
    view.page.mouse.move(*middle(view.locator("[data-task='0']")))
    expect(view.locator(".sk-tip")).to_contain_text(names[0])
    expect(view.locator("img, mjx-container, .sk-says b")).to_have_count(0)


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


def test_a_race(show):
    view = show("Race(scenario)")
    titles, maps, position = (
        view.locator(".sk-heading b"),
        view.locator(".scakit-map"),
        view.locator(".sk-position"),
    )
    start = sk.auctions.best_greedy(SCENARIO)

    def finishes(**options):
        for lane, algorithm in enumerate(["gibbs", "sw2", "reauction"]):
            result = sk.solve(SCENARIO, algorithm, start=start, **options)
            expect(view.locator(".sk-heading span").nth(lane)).to_contain_text(f"{round(result.cost):,} m")
            assert owners_shown(maps.nth(lane)) == result.owners.tolist()

    expect(titles).to_have_text(["GSSCA", "SW²SCA", "Reauction"])
    finishes(max_steps=3915)
    view.get_by_label("Position").press("Home")
    expect(position).to_have_text("0 steps")
    assert [owners_shown(lane) for lane in maps.all()] == [start.owners.tolist()] * 3
    view.get_by_label("Position").fill("280")
    expect(position).to_have_text(re.compile(r"3,6\d\d steps"))
    view.get_by_label("Speed").select_option("Fast")
    press(view, "Play")
    expect(position).to_have_text("3,915 steps")

    view.page.mouse.move(*middle(maps.first.locator("[data-task='7']")))
    expect(view.locator(".sk-tip")).to_contain_text(["task 7"] * 3)
    width = maps.last.locator("[data-layer=tasks]").bounding_box()["width"]
    maps.first.locator(".sk-paper").press("+")
    assert maps.last.locator("[data-layer=tasks]").bounding_box()["width"] > 1.4 * width

    choose(view, "Steps", "300")
    enter(view, "Seed", 3)
    finishes(max_steps=300, seed=3)
    for effort, axis, label in (("bids", "Bids", " bids"), ("time", "Time (s)", " s")):
        press(view, effort)
        expect(view.locator(".sk-plot")).to_contain_text(axis)
        expect(position).to_contain_text(label)
    view.get_by_label("SSI", exact=True).click()
    expect(view.locator(".sk-plot .sk-curve")).to_have_count(4)
    choose(view, "Scenario", "260 at random")
    expect(view.locator("[data-task]")).to_have_count(4 * 260)
    for label in ("SSI", "GSSCA", "SW²SCA", "Reauction"):
        view.get_by_role("checkbox", name=label, exact=True).click()
    expect(view.get_by_role("alert")).to_have_text("Tick at least one algorithm.")
