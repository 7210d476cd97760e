import numpy as np
import pytest

import scakit as sk
from scakit.auctions import law
from scakit.views import Law, plot_law, plot_plans
from scakit.views.plots.canvas import Still


def gap(a, b):
    return np.abs(a - b).sum() / 2


@pytest.mark.parametrize(
    ("rules", "biased"), [({}, False), ({"cut_ratio": False}, True), ({"as_printed": True}, True)]
)
def test_visits_end_at_the_diamonds_and_only_wrong_rules_miss_the_bars(rules, biased):
    view = Law(sk.example("tiny"), temperature=1000, steps=100_000, **rules)
    assert gap(np.bincount(view.visits, minlength=16) / 100_000, view.limit) < 0.015
    assert gap(view.limit, view.target) > 0.1 if biased else gap(view.limit, view.target) < 1e-12
    assert view.still().axes[0].get_title("left").startswith("Biased" if biased else "Unbiased")


def test_a_correct_chain_that_cannot_move_is_not_called_biased():
    view = Law(sk.example("tiny"), "gibbs", temperature=1, start=[0, 0, 0, 0])
    assert view.still().axes[0].get_title("left").startswith("Trapped")


def test_the_figure_sorts_bars_and_their_owners_by_cost():
    tiny = sk.example("tiny")
    costs = law.costs(tiny)
    ax = plot_law(tiny, 800, Still().add_subplot(), visits=[costs.argmax()] * 3 + [costs.argmin()])
    target, seen = ([bar.get_height() for bar in bars] for bars in ax.containers)
    weights = np.exp(-np.sort(costs) / 800)
    assert target == pytest.approx(weights / weights.sum())
    assert seen == [0.25, *[0] * 14, 0.75]
    x, y = ax.lines[0].get_data()
    rows = sorted(set(ax.get_yticks(minor=True)), reverse=True)
    assert [rows.index(height) for height in y[x == 0]] == sorted(sk.solve(tiny, "exact").routes[0])


def test_one_allocation_and_no_steps_still_draw():
    view = Law(sk.Scenario([[1, 1]], [[0, 0]]), steps=0)
    assert view.target.tolist() == view.limit.tolist() == [1]
    assert view.still().png().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda tiny: Law(sk.example("teaching")), "at most 81 allocations"),
        (lambda tiny: Law("tiny"), "needs a Scenario"),
        (lambda tiny: Law(tiny, "ssi"), "Unknown SCA"),
        (lambda tiny: Law(tiny, temperature=0), "above zero"),
        (lambda tiny: Law(tiny, steps=10**6), "at most 100,000"),
        (lambda tiny: plot_law(tiny, 1, limit=[1]), "each of the 16"),
        (lambda tiny: plot_law(tiny, 1, visits=[16]), "visits"),
        (lambda tiny: plot_plans([]), "dict"),
        (lambda tiny: plot_plans({"map": tiny}), "Plan"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(sk.InputError, match=message):
        call(sk.example("tiny"))


def test_plans_side_by_side_are_headed_by_name_and_cost():
    line = sk.Scenario([[300, 400]], [[0, 0], [300, 0]], unit="m")
    figure = plot_plans({"far": sk.evaluate(line, [0]), "near": sk.evaluate(line, [1])})
    assert [ax.get_title("left") for ax in figure.axes] == ["far: 500 m", "near: 400 m"]


def test_a_sampler_of_ordered_plans_gets_a_bar_for_each_allocation():
    view = Law(sk.example("tiny"), "swr", temperature=1000, steps=100_000)
    plans = law.plans(view.scenario, ordered=True)
    weights = np.exp([-plan.cost / 1000 for plan in plans])
    alone = [plan.routes[1] == () for plan in plans]
    assert view.target[0] == pytest.approx(weights[alone].sum() / weights.sum())
    assert gap(np.bincount(view.visits, minlength=16) / 100_000, view.target) < 0.03
    assert view.still().axes[0].get_title("left").startswith("Unbiased")


@pytest.mark.parametrize(("log_ratio", "verdict"), [(0, "No bias found"), (0.5, "Biased")])
def test_a_move_of_ones_own_gets_a_verdict(log_ratio, verdict, monkeypatch):
    def flip(plan, rng):
        return sk.evaluate(plan.scenario, plan.owners ^ (np.arange(4) == rng.integers(4))), log_ratio

    monkeypatch.setattr("scakit.views.widgets.law_view.OWN_STEPS", 2_000)
    view = Law(sk.example("tiny"), sk.Annealer(flip), temperature=1000, steps=100_000)
    assert len(view.visits) <= 2_000
    assert view.still().axes[0].get_title("left").startswith(verdict)
