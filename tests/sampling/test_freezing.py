"""`mixing.find_freezing` and its view, against the exact specific heat and across seeds."""

import numpy as np
import pytest

import scakit as sk
from scakit import mixing, views
from scakit.auctions import law

NINE = sk.Scenario.random(9, 2, seed=3)


def test_the_curve_and_its_peak_against_every_allocation():
    found, costs = mixing.find_freezing(NINE, "gibbs", steps=12_000), law.costs(NINE)
    curve, exact = found.curve, []
    for temperature in curve.index:
        shares = law.weights(costs, temperature)
        exact.append(shares @ (costs - shares @ costs) ** 2 / temperature**2)
    assert (abs(curve["specific_heat"] - exact) < 4 * curve["specific_heat_error"] + 0.05).all()
    assert found.peak[0] < curve.index[np.argmax(exact)] < found.peak[1]
    assert found.point in found.table.index


@pytest.mark.slow
def test_on_the_survey_the_seeds_agree_on_a_plateau():
    found = [mixing.find_freezing(sk.example("survey"), "swr", seed=seed) for seed in (1, 2)]
    assert 0.5 < found[0].point / found[1].point < 2
    for each in found:
        assert 4 < each.point < 15
        assert each.doubt


@pytest.mark.parametrize(
    ("scenario", "algorithm", "temperatures", "words"),
    [
        (sk.example("tiny"), "sw2", None, "only a plateau"),
        (NINE, "gibbs", [5_000, 10_000, 50_000], "still high at the coldest"),
        (sk.Scenario([[1, 1]], [[0, 0]]), "gibbs", [1, 2], "does not vary"),
        (NINE, "reauction", [100, 1000], "no known law"),
    ],
)
def test_where_there_is_no_clear_peak_it_says_so(scenario, algorithm, temperatures, words):
    assert words in mixing.find_freezing(scenario, algorithm, temperatures, 8_000).doubt


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_too_few_samples_are_never_passed_as_a_peak(seed):
    doubt = mixing.find_freezing(sk.example("survey"), "sw2", steps=300, seed=seed).doubt
    assert "few" in doubt.lower()


def test_freezing_anneals_over_the_chosen_temperatures():
    view = views.Freezing(sk.example("tiny"), temperatures=[100, 1000, 5000], sample_steps=500, steps=50)
    view._first.value = 100  # past the other end, which goes along
    view._cut.value = 100
    view._first.value = 1000
    assert view.error is None
    assert view.results[0].history.temperatures[[0, -1]] == pytest.approx([1000, 100])
    assert view.still().png().startswith(b"\x89PNG")
    legend = view.still().axes[1].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Your schedule", "Variance of the cost / T²"]


def test_moves_without_a_component_do_not_count_in_the_sizes():
    table = mixing.scan(NINE, "swr", [100, 1000], steps=20_000, clusters=False, swaps=False)
    assert (table[["proposed_size", "accepted_size"]] == 1).all(axis=None)


@pytest.mark.slow
def test_the_views_temperatures_and_steps_follow_the_algorithm():
    view = views.Freezing(sk.example("teaching"), "gibbs", sample_steps=1_000)
    hottest = view.table.index[0]
    assert (view.schedule.t0, view.schedule.steps) == (view.freezing_point, 4_000)
    view._algorithm.value = "swr"
    assert view.error is None
    assert (view.schedule.t0, view.schedule.steps) == (view.freezing_point, 400_000)
    assert view.table.index[0] > 2 * hottest
    assert np.mean([result.improvement for result in view.results]) > 0.05
    assert views.Freezing(NINE, "swr", sample_steps=100, steps=4_000).schedule.steps == 4_000
