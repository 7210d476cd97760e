"""Lesson 9 in JupyterLab. Its race must show what its "Try it" promises."""

import pytest
from browser.test_lessons import run_all
from lab_harness import expect

pytestmark = pytest.mark.browser


def test_workshop(lab):
    page, race = run_all(lab, "09_workshop", views=1)
    expect(page).to_contain_text("exchange_patch passes")
    expect(page).to_contain_text("first_try fails")
    expect(page).to_contain_text("aimed passes")
    race.get_by_role("button", name="Play").click()
    race.get_by_role("button", name="Pause").click()
    for effort, axis in (("bids", "Bids"), ("time", "Time (s)")):
        race.get_by_role("button", name=effort, exact=True).click()
        expect(race.locator(".sk-plot")).to_contain_text(axis)
    assert lab.value("total(aimed_runs, 'bids')") < lab.value("total(usual, 'bids')")
