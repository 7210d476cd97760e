"""Lesson 7 in JupyterLab. Its "Try it" is done in order, and must show what the text promises."""

import pytest
from browser.test_lessons import jump, run_all
from lab_harness import expect, press
from view_helpers import number, value_of

pytestmark = pytest.mark.browser


def test_routes(lab):
    page, stepper, coarse = run_all(lab, "07_routes", views=2)
    expect(page).to_contain_text("swr passes")
    expect(page).to_contain_text("swr fails")
    for phase, words in {
        "Aim": "aims it at a new neighbour",
        "Legs": "came up on",
        "Component": "the proposal is the transfer of",
        "Bids": "Both price their new routes",
        "Verdict": "The auctioneer accepts the transfer",
        "Cuts": "The leg z–y had to be off",
    }.items():
        press(stepper, phase)
        expect(stepper).to_contain_text(words)
    expect(stepper.locator(".sk-letter")).to_have_count(6)
    assert sorted(stepper.locator(".sk-letter").all_text_contents()) == list("abcxyz")
    joins, leaves = (number(value_of(stepper, f"cut it {side}").inner_text()) for side in ("joins", "leaves"))
    joined, cut = (lab.value(f"small.distances(*run[at].{side}[0])") for side in ("joined", "cut"))
    assert (joins < leaves) == (joined < cut)

    odd = "next(i for i in range(at, len(run)) if run[i].moves and run[i].aim_back < 0.02 * run[i].aim_there)"
    ahead = lab.value(f"{odd} - at")
    assert ahead < 40
    for _ in range(ahead):
        jump(stepper, "Next step")
    press(stepper, "Cuts")
    expect(stepper).to_contain_text("·10⁻⁴")

    press(coarse, "Cuts")
    assert lab.value("len(stepper.trace[stepper.step].moved)") >= 10
    assert lab.value("stepper.trace[stepper.step].cut_factor") > 0.8
    jump(coarse, "Next toss")
    assert lab.value("stepper.trace[stepper.step].tossed")
