"""The race in JupyterLab."""

import re

import pytest
from lab_harness import choose, enter, expect, middle, owners_shown, press
from view_helpers import SCENARIO

import scakit as sk

pytestmark = pytest.mark.browser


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
