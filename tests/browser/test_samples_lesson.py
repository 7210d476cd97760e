"""The lesson on samples, and every control of the Tempering view."""

import numpy as np
import pytest
from browser.test_lessons import changing, run_all
from lab_harness import expect, middle, nudge, press

pytestmark = pytest.mark.browser


def shares_shown(view, shape):
    slices = view.locator("[data-share]").evaluate_all(
        "paths => paths.map(path => [path.dataset.robot, path.parentNode.dataset.task, path.dataset.share])"
    )
    shares = np.zeros(shape)
    for robot, task, share in slices:
        shares[int(robot), int(task)] = float(share)
    return shares


def test_samples(lab):
    page, view = run_all(lab, "13_samples", views=1)
    expect(page).to_contain_text("The chains give Bee task 0 in 0% of their plans")
    shares = np.array(lab.value("shares"))
    assert shares_shown(view, shares.shape) == pytest.approx(shares, abs=0.006)

    line = view.locator(".sk-cursor")
    before = line.get_attribute("d")
    changing(view.get_by_text("Plans cost"), nudge, view, "Temperature", "End")
    expect(line).not_to_have_attribute("d", before)
    hot = np.array(lab.value("found.ownership(found.hottest)"))
    assert shares_shown(view, shares.shape) == pytest.approx(hot, abs=0.006)
    assert hot.max(axis=0).mean() < shares.max(axis=0).mean() - 0.1

    task = view.locator("[data-task='5']")
    task.scroll_into_view_if_needed()
    view.page.mouse.move(*middle(task))
    expect(view.locator(".sk-tip")).to_contain_text(f"{hot[:, 5].max():.0%} ±")

    chain = view.locator("[data-chain='0'] circle")
    end = chain.get_attribute("cx")
    press(view, "Play")
    expect(chain).not_to_have_attribute("cx", end)
    press(view, "Pause")
    expect(view.get_by_role("button", name="Play")).to_be_visible()
