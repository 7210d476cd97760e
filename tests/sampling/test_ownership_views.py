"""The figures and the live views of a tempering run."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import scakit as sk
from scakit import mixing, views
from scakit.views import style
from scakit.views.plots.canvas import Still

TINY = sk.example("tiny")


@pytest.fixture(scope="module")
def found():
    return mixing.temper(TINY, coldest=200, hottest=3000, steps=200_000)


def test_a_slice_covers_its_share_of_the_pie():
    scenario, figure = sk.Scenario([[5, 5]], [[0, 0], [10, 10]]), Still(4, 4)
    ax = views.plot_shares(scenario, [[0.85], [0.15]], figure.add_subplot(), legend=False, labels=False)
    pixels = figure.pixels(400)[::-1, :, :3] / 255
    x, y = ax.transData.transform([5, 5]).astype(int)
    pie = pixels[y - 70 : y + 70, x - 70 : x + 70]
    first, second = (np.isclose(pie, to_rgb(style.colour(r)), atol=0.01).all(axis=2).sum() for r in (0, 1))
    assert second / (first + second) == pytest.approx(0.15, abs=0.015)


@pytest.mark.slow
def test_the_figure_carries_the_doubt_and_the_caveat(found):
    def texts(run):
        ax = views.plot_ownership(run, ax=Still().add_subplot())
        return " ".join(text.get_text() for text in ax.texts).replace("\n", " ")

    one_depot = sk.Scenario(sk.Scenario.random(20).tasks, [[0, 0], [0, 0]])
    written = texts(mixing.temper(one_depot, steps=5_000))
    assert "round trip" in written
    assert "interchangeable" in written
    assert "round trip" not in texts(found)


@pytest.mark.parametrize(
    ("shares", "plan", "cause"),
    [
        (np.full((4, 2), 0.5), None, "robots by tasks"),
        (np.ones((2, 4)), None, "add up to 1"),
        (np.full((2, 4), np.nan), None, "shares"),
        (np.full((2, 4), 0.5), sk.solve(sk.example("teaching"), "ssi"), "same tasks"),
    ],
)
def test_shares_that_do_not_fit_are_refused(shares, plan, cause):
    with pytest.raises(sk.InputError, match=cause):
        views.plot_shares(TINY, shares, plan=plan)


def test_the_live_view_shows_the_shares_at_its_slider(found):
    view = views.Tempering(found, 500)
    for index in (view._slider.index, 0, 40):
        view._slider.index = index
        shown = np.zeros((2, 4))
        for task, pie in enumerate(view._map.scene["shares"]):
            for robot, share in pie:
                shown[robot, task] = share
        assert shown == pytest.approx(found.ownership(view.temperature), abs=0.005)
    assert (view.error, view.temperature) == (None, 3000)
    assert view.still().png().startswith(b"\x89PNG")


def test_the_ladder_follows_each_chain(found):
    rungs = np.array(views.Tempering(found)._ladder.ladder["rungs"])
    assert abs(np.diff(rungs)).max() == 1
    for chain, path in enumerate(rungs):
        assert (found.chains[np.arange(len(path)), path] == chain).all()


def test_the_ladder_skips_no_exchange_of_a_run_whose_samples_are_thinned(monkeypatch):
    monkeypatch.setattr(mixing.tempering, "MAX_SAMPLES", 200)
    run = mixing.temper(TINY, coldest=200, hottest=3000, steps=200_000)
    rungs = np.array(views.Tempering(run)._ladder.ladder["rungs"])
    assert rungs.shape[1] > len(run.costs)
    assert abs(np.diff(rungs)).max() == 1
