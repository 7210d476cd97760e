"""Lessons 0 to 6 in JupyterLab. Each "Try it" is done in order, and must show what the text promises."""

import re

import nbformat
import numpy as np
import pytest
from lab_harness import choose, control, enter, expect, middle, nudge, owners_shown, press
from view_helpers import number, value_of

from scakit.bundled import notebooks_folder

pytestmark = pytest.mark.browser


def run_all(lab, name, views):
    """Run a lesson with its own seed and smaller experiments, and see that each part reached the page."""
    notebook = nbformat.read(notebooks_folder() / f"{name}.ipynb", 4)
    cells, quick = notebook.cells, notebook.metadata.scakit.quick
    for cell in cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += "".join(
                f"\n{k} = {v!r}" for k, v in quick.items() if k not in ("seed", "temperature")
            )
    nbformat.write(notebook, lab.home / "lesson.ipynb")
    page = lab.open(lab.home / "lesson.ipynb")
    exercises = sum("exercise" in cell.metadata.get("tags", ()) for cell in cells)
    expect(page.locator(".scakit-mark[data-status=open]")).to_have_count(exercises)
    expect(page.locator(".jp-MarkdownCell details:not([open])")).to_have_count(exercises)
    expect(page.locator(".scakit-view")).to_have_count(views)
    for view in page.locator(".scakit-view").all():
        expect(view.locator("[data-task], canvas, .sk-curve").first).to_be_attached()
    pink = "[data-mime-type='application/vnd.jupyter.stderr']"
    expect(page.locator(f".scakit-error, mjx-merror, {pink}")).to_have_count(0)
    for index, cell in enumerate(cells):
        if cell.source.startswith("# Figure"):
            expect(page.locator(".jp-Cell").nth(index).locator(".jp-RenderedImage img")).to_have_count(1)
    assert not {"nan", "+nan", "inf"} & set(
        " ".join(page.locator(".jp-OutputArea").all_inner_texts()).split()
    )
    return page, *page.locator(".scakit-view").all()


def changing(locator, action, *arguments):
    """Do something, and wait until it has changed this text. Returns the new text."""
    before = locator.text_content()
    action(*arguments)
    expect(locator).not_to_have_text(before)
    return locator.text_content()


def jump(stepper, button):
    changing(stepper.locator(".sk-position"), press, stepper, button)


def call_verdicts(stepper, count):
    """For each step, the bids come with no verdict, and then the verdict comes."""
    verdicts, stamp = [], stepper.locator(".sk-stamp")
    for _ in range(count):
        for phase in ("Pair", "Edges", "Components", "Cut", "Bids"):
            press(stepper, phase)
        expect(stamp).not_to_have_attribute("data-kind", re.compile("accepted|rejected"))
        press(stepper, "Verdict")
        expect(stepper.get_by_role("button", name="Verdict")).to_have_attribute("aria-pressed", "true")
        verdicts.append(stamp.get_attribute("data-kind"))
        jump(stepper, "Next step")
    return verdicts


def cost_change(view):
    return number(value_of(view, "cost change ΔC").inner_text())


def test_quickstart(lab):
    page, stepper = run_all(lab, "00_quickstart", views=1)
    assert page.locator(".jp-Cell").first.locator("img").evaluate("img => img.naturalWidth") > 1000
    jump(stepper, "Next new best")
    press(stepper, "Cut")
    expect(stepper.locator(".sk-says")).to_contain_text("4 tasks")
    assert call_verdicts(stepper, 1) == ["accepted"]
    changing(stepper.locator(".sk-position"), press, stepper, "Play")
    press(stepper, "Pause")
    expect(page).to_contain_text(f"a saving of {lab.value('result.improvement'):.1%}")
    assert lab.value("plan.cost <= result.cost < result.initial_cost")


def test_allocation(lab):
    (page,) = run_all(lab, "01_allocation", views=0)
    expect(page).to_contain_text("With 7 tasks and 2 robots, the best of the four ends")
    expect(lab.run("check((4, 2), fault=no_better)")).to_contain_text("Right.")
    expect(lab.run("check((0, 1), fault=no_better)")).to_contain_text("Not yet. That changes the total by +")


def test_annealing(lab):
    page, stepper, freezing = run_all(lab, "02_annealing", views=2)
    expect(page).to_contain_text("0 escaped when too cold")
    assert owners_shown(stepper.locator(".scakit-map")) == lab.value("stuck.owners")

    assert {"accepted", "rejected"} <= set(call_verdicts(stepper, 10))
    for start, warmest in ((None, 2000), ("1535", 1000)):
        if start:
            changing(stepper.locator(".sk-position"), stepper.get_by_label("Position").fill, start)
        for _ in range(3):
            jump(stepper, "Next uphill")
            assert 0 < cost_change(stepper) < 5 * warmest
    stepper.get_by_label("Greedy").click()
    expect(stepper.locator("[data-label=Cost]")).to_have_attribute(
        "d", re.compile(r"^M[\d.]+,([\d.]+)h0(L[\d.]+,\1)+$")
    )

    stops, accepted = (lab.value(f"{each}.to_numpy()[::-1]") for each in ("scan.index", "scan.acceptance"))
    peak, still = stops.index(lab.value("peak")), np.flatnonzero(np.array(accepted) < 0.005)[-1]
    now = {"T cut": stops.index(lab.value("freezing.found.t_cut")), "T₀": peak}
    assert accepted[now["T cut"]] < 0.01

    def saving(first, cut, steps="4,000"):
        """Move the schedule to these stops of its sliders, counted from the cold end."""
        moves = [("T cut", cut), ("T₀", first)]
        for label, stop in moves[::-1] if first > now["T₀"] else moves:  # so that neither pushes the other
            nudge(freezing, label, "ArrowRight" if stop > now[label] else "ArrowLeft", abs(stop - now[label]))
        now.update(moves)
        choose(freezing, "Steps", steps)
        wanted = f"from {stops[first]:,.0f} to {stops[cut]:,.0f} m in {steps} steps"
        expect(freezing).to_contain_text(wanted)
        return number(re.search(r"saving of (\S+)%", freezing.inner_text())[1])

    hot, cold, across = saving(24, 18), saving(np.searchsorted(stops, 100), 0), saving(peak, still)
    assert max(hot, cold) < 0.5 and across > 2
    assert saving(24, still, "400") + 2 < saving(24, still, "40,000")
    sizes = freezing.locator("[data-label=Proposed]")
    single = sizes.get_attribute("d")
    choose(freezing, "Algorithm", "SW²SCA")
    expect(sizes).not_to_have_attribute("d", single)
    assert abs(stops.index(lab.value("freezing.freezing_point")) - peak) <= 1
    hot, *_, cold = lab.value("freezing.table.proposed_size.to_numpy()")
    assert cold > 1.3 * hot


def test_cuts(lab):
    _, sandbox, stepper = run_all(lab, "03_cuts", views=2)
    assert lab.value("escape.moved") == [4, 5, 6, 7]
    says, mouse = sandbox.locator(".sk-says"), lab.page.mouse

    def place(*tasks):
        return np.mean([middle(sandbox.locator(f"[data-task='{task}']")) for task in tasks], axis=0)

    def cuts():
        return np.array(
            [number(value_of(sandbox, f"cut it {name}").inner_text()) for name in ("leaves", "joins")]
        )

    changing(says, press, sandbox, "All off")
    sandbox.locator(".sk-paper").scroll_into_view_if_needed()
    changing(says, mouse.click, *place(7))
    changing(says, mouse.click, *middle(sandbox.locator(".sk-start[data-robot='1']")))
    assert number(sandbox.locator(".sk-chance").inner_text()) > 0.5
    assert cuts()[0] < 1 / 20 and np.exp(-cost_change(sandbox) / 400) < 1 / 20
    changes = []
    for edge in ((6, 7), (4, 7), (4, 5)):
        changing(says, mouse.click, *place(*edge))
        changes.append(cost_change(sandbox))
    assert np.sign(changes).tolist() == [1, 1, -1]

    before, (start, end) = cuts(), (place(8), place(7, 8))
    mouse.move(*start)
    mouse.down()
    changing(value_of(sandbox, "cut it joins"), mouse.move, *end)
    mouse.up()
    leaves, joins = cuts() / before
    assert joins < 0.7 and 0.9 < leaves < 1.1
    press(sandbox, "Accept")
    expect(sandbox.locator("[data-task][data-robot='1']")).to_have_count(12)
    press(sandbox, "Reset")
    expect(sandbox.locator("[data-task][data-robot='1']")).to_have_count(8)
    for strength, components in ((0, 16), (100, 2)):
        enter(sandbox, "Edge strength", strength)
        expect(says).to_contain_text(re.compile(rf"\b{components} components"))

    verdicts = call_verdicts(stepper, 10)
    assert min(verdicts.count("accepted"), verdicts.count("rejected")) >= 3
    for kind in ("accepted", "uphill", "new best"):
        jump(stepper, f"Next {kind}")
        expect(stepper.locator(".sk-stamp")).to_have_attribute("data-kind", "accepted")
    press(stepper, "Components")
    assert "its own component" in changing(stepper.locator(".sk-says"), choose, stepper, "Algorithm", "GSSCA")
    changing(stepper.locator(".sk-says"), choose, stepper, "Algorithm", "SW²SCA")
    choose(stepper, "Scenario", "260 at random")
    expect(stepper.locator("[data-task]")).to_have_count(260)
    for _ in range(3):
        jump(stepper, "Next new best")
        assert cost_change(stepper) < 0


def test_magnets(lab):
    _, small, large, own = run_all(lab, "05_magnets", views=3)

    def light(view, side):
        """Which sites of a picture are drawn light."""
        read = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.join()"
        return np.array(view.locator("canvas[role=img]").nth(side).evaluate(read).split(",")[::4], int) > 128

    def phase(view):
        return changing(view.locator(".sk-says"), press, view, "Next phase")

    def warm(view, temperature):
        enter(view, "Temperature", temperature)
        expect(view.locator(".sk-says")).to_contain_text(f"T = {temperature:.2f}")

    def play(view, sweeps):
        """What Play does, but for an exact number of sweeps however fast the machine is."""
        magnets = (
            f"[v for v in Out.values() if isinstance(v, views.Magnets)][{[small, large, own].index(view)}]"
        )
        done = lab.value(f"{magnets}.sweep({sweeps}) or {magnets}.sweeps")
        expect(view.locator(".sk-position")).to_have_text(f"Sweep {done}")

    def kept(view):
        """How much of each picture's pattern, or of its negative, is left some sweeps later."""
        before = [light(view, side) for side in (0, 1)]
        play(view, 10)
        return [abs(np.corrcoef(before[side], light(view, side))[0, 1]) for side in (0, 1)]

    assert [phase(small).split(":")[0] for _ in range(3)] == ["Bonds", "Clusters", "Flip"]
    largest = []
    for temperature in (4, 1):
        warm(small, temperature)
        jump(small, "One sweep")
        play(small, 9)
        phase(small)
        largest.append(number(phase(small).split("largest has")[1]))
    assert largest[0] < 64 and largest[1] > 128

    play(large, 15)
    assert max(kept(large)) < 0.1
    changing(large.locator(".sk-says"), press, large, "Critical")
    play(large, 100)
    assert kept(large)[0] > 0.25
    warm(large, 1)
    press(large, "Restart")
    expect(large.locator(".sk-position")).to_have_text("Sweep 0")
    play(large, 40)
    single, clustered = (abs(2 * light(large, side).mean() - 1) for side in (0, 1))
    assert single < 0.7 and clustered > 0.95

    count = own.locator(".sk-rejected")
    play(own, 10)
    expect(count).to_have_text(re.compile(r"^0 of [1-9]"))
    own.get_by_label("Choose p myself").click()
    expect(control(own, "Bond chance p").locator("[disabled]")).to_have_count(0)
    for p in (0.3, 0.8, 0.3):
        enter(own, "Bond chance p", p)
        expect(count).to_have_text("0 of 0 flips rejected")
        play(own, 10)
        expect(count).to_have_text(re.compile(r"^[1-9]"))
    while not phase(own).startswith("Flip"):
        pass
    expect(own.locator(".sk-marks")).to_be_visible()

    press(large, "Play")
    expect(large.locator(".sk-position")).to_have_text(re.compile(r"Sweep ([6-9]\d|\d\d\d+)"))
    press(large, "Pause")
    expect(large.get_by_role("button", name="Play")).to_be_visible()


def test_fleets(lab):
    page, stepper = run_all(lab, "06_fleets", views=1)
    expect(page).to_contain_text("On these 3 maps, with our reading")
    formula = stepper.locator(".sk-formula")
    expect(formula).to_contain_text("inner edges")
    assert lab.value("first.inside_factor") != pytest.approx(1, abs=0.05)
    changing(formula, choose, stepper, "Algorithm", "SW¹SCA")
    for _ in range(3):
        expect(formula).not_to_contain_text("inner edges")
        jump(stepper, "Next step")


def test_balance(lab):
    page, view = run_all(lab, "04_balance", views=1)
    verdict, slider = view.get_by_role("status"), view.get_by_role("slider", name="Steps")

    def shares(name=".sk-seen"):
        return np.array(view.locator(name).evaluate_all("bars => bars.map(bar => Number(bar.dataset.share))"))

    def gap():
        return abs(shares() - shares(".sk-plot .sk-target")).sum() / 2

    # The text quotes the very run that the bars show.
    expect(view).to_contain_text(f"after 1,000 steps, {gap():.1%} of its visits")
    expect(page).to_contain_text(f"still has {gap():.1%} of its visits")
    changing(view.locator(".sk-law-steps"), press, view, "Restart")
    slider.press("End")
    expect(view.locator(".sk-law-steps")).to_have_text("100,000 steps")
    fair = shares()
    assert gap() < 0.02
    changing(verdict, view.get_by_label("Drop the cut ratio").click)
    expect(verdict).to_contain_text("Biased: however long")
    lone = [len(set(owners)) == 1 for owners in lab.value("[plan.owners for plan in plans]")]
    assert gap() > 0.1 and (shares() > fair)[lone].tolist() == [True, True]

    changing(verdict, view.get_by_label("Drop the cut ratio").click)
    slider.fill("46")
    assert number(view.locator(".sk-law-steps").inner_text()) >= 100
    changing(view.locator(".sk-law-says"), choose, view, "Algorithm", "GSSCA")
    changing(view.locator(".sk-law-says"), enter, view, "Temperature", 200)
    expect(verdict).to_contain_text("Unbiased")
    assert shares().max() > 0.95
    changing(view.locator(".sk-law-says"), choose, view, "Algorithm", "SW²SCA")
    assert shares().max() < 0.9
    changing(verdict, view.get_by_label("As printed").click)

    cells = nbformat.read(notebooks_folder() / "04_balance.ipynb", 4).cells
    solutions = [re.search(r"```python\n(.*?)```", cell.source, re.S) for cell in cells]
    last = [cell.source for cell in cells if cell.cell_type == "code"][-2:]
    stepper = lab.run("\n".join([*(found[1] for found in solutions if found), *last]))
    jump(stepper, "Next new best")
    expect(stepper.locator("[data-task][data-robot='1']")).to_have_count(12)
