"""The quickstart and lessons 1 to 6, run from top to bottom in JupyterLab, and the controls of Law."""

import nbformat
import numpy as np
import pytest
from lab_harness import choose, enter, expect, nudge, owners_shown, press

import scakit as sk
from scakit.auctions import law
from scakit.bundled import notebooks_folder

pytestmark = pytest.mark.browser


def run_all(lab, name, views):
    """Run a notebook as it ships, and see that each part of it reached the page."""
    path = notebooks_folder() / f"{name}.ipynb"
    cells, page = nbformat.read(path, 4).cells, lab.open(path)
    exercises = sum("exercise" in cell.metadata.get("tags", ()) for cell in cells)
    expect(page.locator(".scakit-mark[data-status=open]")).to_have_count(exercises)
    expect(page.locator(".jp-MarkdownCell details:not([open])")).to_have_count(exercises)
    expect(page.locator(".scakit-view")).to_have_count(views)
    for view in page.locator(".scakit-view").all():
        expect(view.locator(".scakit-map [data-task]").first).to_be_attached()
    expect(page.locator(".scakit-error, mjx-merror")).to_have_count(0)
    for index, cell in enumerate(cells):
        if cell.source.startswith("# Figure"):
            expect(page.locator(".jp-Cell").nth(index).locator(".jp-RenderedImage img")).to_have_count(1)
    assert not {"nan", "+nan", "inf"} & set(
        " ".join(page.locator(".jp-OutputArea").all_inner_texts()).split()
    )
    return page


def test_quickstart(lab):
    page = run_all(lab, "00_quickstart", views=0)
    expect(page).to_contain_text(f"a saving of {lab.value('result.improvement'):.1%}")
    expect(page.locator(".jp-RenderedImage img")).to_have_count(3)
    assert lab.value("result.improvement") > 0


def test_allocation(lab):
    page = run_all(lab, "01_allocation", views=0)
    expect(page).to_contain_text("With 10 tasks and 3 robots, the best of the four ends")
    expect(lab.run("check((4, 2), fault=no_better)")).to_contain_text("Right.")
    expect(lab.run("check((0, 1), fault=no_better)")).to_contain_text("Not yet. That changes the total by +")


def test_annealing(lab):
    page = run_all(lab, "02_annealing", views=1)
    expect(page).to_contain_text("0 escaped when too cold")
    assert owners_shown(page.locator(".scakit-map")) == lab.value("stuck.owners")


def test_cuts(lab):
    page = run_all(lab, "03_cuts", views=2)
    assert lab.value("escape.moved") == [4, 5, 6, 7]
    expect(page.locator(".sk-position")).to_contain_text(f"Step {lab.value('escape.index') + 1:,} of")
    sandbox = page.locator(".scakit-view").first
    press(sandbox, "All off")
    choose(sandbox, "Pick", "task 7")
    choose(sandbox, "Give to", "Bee")
    press(sandbox, "Accept")
    expect(sandbox.locator("[data-task][data-robot='1']")).to_have_count(9)


def test_fleets(lab):
    page = run_all(lab, "06_fleets", views=1)
    expect(page).to_contain_text("On these 30 maps, with our reading")


def test_race(lab):
    page = run_all(lab, "08_race", views=2)
    expect(page.locator(".scakit-map")).to_have_count(6)
    expect(page).to_contain_text("The largest mean gain is in the row")


def test_balance_and_every_control_of_law(lab):
    view = run_all(lab, "04_balance", views=1).locator(".scakit-view")
    tiny, verdict, steps = sk.example("tiny"), view.get_by_role("status"), view.locator(".sk-law-steps")
    order, slider = np.argsort(law.costs(tiny)), view.get_by_role("slider", name="Steps")

    def expect_run(count, algorithm="sw2", temperature=1000, seed=0, **rules):
        """The bars and the map show this run."""
        visits = law.visits(tiny, algorithm, temperature, count, seed, **rules)
        seen, target = np.bincount(visits, minlength=16) / count, law.boltzmann(tiny, temperature)
        expect(view).to_contain_text(f"After {count:,} steps, {abs(seen - target).sum() / 2:.1%} of")
        for name, shares in ((".sk-seen", seen), (".sk-plot .sk-target", target)):
            drawn = view.locator(name).evaluate_all("bars => bars.map(bar => Number(bar.dataset.share))")
            assert drawn == pytest.approx(shares[order], abs=1e-5)
        for task, robot in enumerate(law.allocations(tiny)[visits[-1]]):
            expect(view.locator("[data-task]").nth(task)).to_have_attribute("data-robot", str(robot))

    expect_run(1000)
    expect(verdict).to_contain_text("Unbiased")
    slider.press("End")
    expect_run(100_000)
    for label, rules in (("Drop the cut ratio", {"cut_ratio": False}), ("As printed", {"as_printed": True})):
        view.get_by_label(label).press("Space")
        expect(verdict).to_contain_text("Biased: however long")
        expect_run(100_000, **rules)
        view.get_by_label(label).press("Space")
        expect(verdict).to_contain_text("Unbiased")

    slider.press("Home")
    expect(view).to_contain_text("No steps yet")
    for _ in range(15):
        slider.press("ArrowRight")
    choose(view, "Algorithm", "GSSCA")
    nudge(view, "Temperature", "ArrowLeft")
    enter(view, "Seed", 3)
    expect_run(15, "gibbs", 700, 3)

    enter(view, "Temperature", -5)
    expect(view.get_by_role("alert")).to_contain_text("above zero")
    enter(view, "Temperature", 850)
    expect_run(15, "gibbs", 850, 3)
    expect(view.get_by_role("alert")).to_have_count(0)

    press(view, "Play")
    expect(steps).to_have_text("100,000 steps")
    expect(view.get_by_role("button", name="Play")).to_be_visible()
    press(view, "Restart")
    press(view, "Pause")
    paused = steps.inner_text()
    lab.page.wait_for_timeout(1000)
    assert steps.inner_text() == paused != "100,000 steps"
