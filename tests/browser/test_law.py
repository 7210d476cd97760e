"""Every control of the Law view."""

import numpy as np
import pytest
from lab_harness import choose, enter, expect, nudge, press

import scakit as sk
from scakit.auctions import law

pytestmark = pytest.mark.browser


def test_every_control(lab, show):
    view = show("sk.views.Law(sk.example('tiny'), temperature=1000)")
    tiny, verdict, steps = sk.example("tiny"), view.get_by_role("status"), view.locator(".sk-law-steps")
    order, slider = np.argsort(law.costs(tiny)), view.get_by_role("slider", name="Steps")

    def expect_run(count, algorithm="sw2", temperature=1000, seed=0, **rules):
        """The bars and the map show this run."""
        visits = law.visits(tiny, algorithm, temperature, count, seed, **rules)
        seen, target = np.bincount(visits, minlength=16) / count, law.boltzmann(tiny, temperature)
        expect(view).to_contain_text(f"after {count:,} steps, {abs(seen - target).sum() / 2:.1%} of")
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

    slider.press("End")
    slider.press("ArrowLeft")
    press(view, "Play")
    expect(steps).to_have_text("100,000 steps")
    expect(view.get_by_role("button", name="Play")).to_be_visible()
    press(view, "Restart")
    press(view, "Pause")
    paused = steps.inner_text()
    lab.page.wait_for_timeout(1000)
    assert steps.inner_text() == paused != "100,000 steps"
