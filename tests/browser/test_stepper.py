"""The stepper in JupyterLab."""

import re

import numpy as np
import pytest
from lab_harness import PROJECTOR, choose, enter, expect, middle, nudge, owners_shown, press
from view_helpers import SCENARIO, cut_shown, number, value_of

import scakit as sk

pytestmark = pytest.mark.browser


def at_step(view, index, total=""):
    expect(view.locator(".sk-position")).to_contain_text(f"Step {index + 1:,} of {total}")


def step_shown(view):
    return int(view.locator(".sk-position").inner_text().split()[1].replace(",", "")) - 1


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
    press(view, "Next accepted")
    expect(view.locator(".sk-notice")).to_contain_text("There is no later accepted step")
    at_step(view, np.flatnonzero(run.history.accepted)[0])
    view.get_by_role("button", name="Next accepted").click(modifiers=["Shift"])
    at_step(view, np.flatnonzero(run.history.accepted)[-1])
    lab.value("setattr(view, 'step', 76)")
    at_step(view, 76)


def test_a_jump_with_nowhere_to_go_says_why(show):
    view = show("Stepper(scenario, greedy=True, max_steps=200)")
    press(view, "Next uphill")
    expect(view.locator(".sk-notice")).to_contain_text(
        "There is no accepted step that raises the cost in this run"
    )
    press(view, "Next step")
    expect(view.locator(".sk-notice")).to_be_hidden()


def test_the_way_to_the_notable_steps_among_a_million(show):
    run = sk.trace(SCENARIO, "swr", max_steps=10**6)
    view = show("Stepper(scenario, 'swr', max_steps=10**6, step=500_000)")
    expect(view.get_by_label("Speed")).to_have_value("30,000 steps/s")
    press(view, "Next several tasks")
    at_step(view, found := run.find("cluster", 500_001), "1,000,000")
    assert len(run[found].moved) > 1
    assert owners_shown(view) == run[found].owners.tolist()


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


@pytest.mark.parametrize(
    "code", ["Stepper(sk.example('fleet'), max_steps=50, phase='verdict')", "Sandbox(scenario)"]
)
def test_map_formula_and_buttons_share_a_small_screen_with_the_file_browser(show, lab, code):
    lab.page.set_viewport_size({"width": 1024, "height": 768})
    lab.page.evaluate("window.jupyterapp.shell.expandLeft()")
    try:
        view = show(code)
        page = lab.page.locator(".jp-NotebookPanel:visible .jp-WindowedPanel-outer").bounding_box()
        boxes = [part.bounding_box() for part in view.locator(".sk-paper, .sk-formula > *, button").all()]
        assert len(boxes) > 20 and page["width"] < 720
        for start, size in (("x", "width"), ("y", "height")):
            assert min(box[start] for box in boxes) >= page[start] - 1
            assert max(box[start] + box[size] for box in boxes) <= page[start] + page[size]
        assert view.locator(".sk-paper").bounding_box()["width"] > 270
    finally:
        lab.page.evaluate("window.jupyterapp.shell.collapseLeft()")
        lab.page.set_viewport_size(PROJECTOR)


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
    expect(view.locator(".widget-dropdown select").first).to_have_css("appearance", "auto")  # a visible arrow


def test_names_stay_text(show):
    names = ["<img src=x onerror=alert(1)>", "$a$ & <b>b</b>"]
    view = show(f"Stepper(rows.replace(robot_names={names}, task_names={names} * 3), max_steps=5)")
    expect(view.locator(".sk-says")).to_contain_text(names[1])
    view.page.mouse.move(*middle(view.locator("[data-task='0']")))
    expect(view.locator(".sk-tip")).to_contain_text(names[0])
    expect(view.locator("img, mjx-container, .sk-says b")).to_have_count(0)
