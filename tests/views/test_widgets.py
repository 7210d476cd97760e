"""The views from Python. tests/browser works their controls."""

import base64
import html
import re

import numpy as np
import pytest
from ipywidgets.widgets.widget import _instances
from PIL import Image
from view_helpers import reassign

import scakit as sk
from scakit import views
from scakit.views import Race, Sandbox, Stepper, assets, replay_html, save_gif, save_replay, style
from scakit.views.export import animation_of
from scakit.views.scene.maps import MAX_LIVE_TASKS
from scakit.views.scene.playback import DriveAnimation, to_json
from scakit.views.widgets import lifetime

SCENARIO = sk.Scenario.random(20, 3)


def test_a_stepper_shows_the_run_that_solve_makes():
    stepper = Stepper(SCENARIO, "sw1", seed=4, step=-1, phase="cut", max_steps=200, edge_strength=2)
    assert stepper.trace.result == sk.solve(SCENARIO, "sw1", seed=4, max_steps=200, edge_strength=2)
    assert (stepper.step, stepper.phase) == (199, "cut")


def test_a_race_is_fair_and_shows_the_best_plan_so_far():
    start = np.arange(20) % 3
    race = Race(SCENARIO, ["gibbs", "sw2", "reauction", "occsa"], start=start, max_steps=400, seed=2)
    assert {result.initial_cost for result in race.results.values()} == {sk.evaluate(SCENARIO, start).cost}
    assert [result.steps for result in race.results.values()][:3] == [400] * 3
    assert (
        race.results["SW²SCA"].routes == sk.solve(SCENARIO, "sw2", start=start, max_steps=400, seed=2).routes
    )
    for index in range(1, len(race.animation), 23):
        frame = race.animation.frame(index)
        for competitor, result in zip(frame["maps"][:3], race.results.values(), strict=False):
            cost = sk.price(SCENARIO, competitor["changes"][0]["routes"]).cost
            assert cost == pytest.approx(result.history.best_costs[: int(frame["x"])][-1])


def test_a_race_can_set_options_against_each_other():
    race = Race(SCENARIO, {"cool": "sw2", "greedy": {"algorithm": "sw2", "greedy": True}}, max_steps=100)
    assert ["greedy" in dict(result.options) for result in race.results.values()] == [False, True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Stepper("teaching"), "needs a Scenario"),
        (lambda: Stepper(SCENARIO, "ssi"), "choose from: gibbs"),
        (lambda: Stepper(SCENARIO, max_steps=0), "no steps"),
        (lambda: Stepper(SCENARIO, max_steps=5, step=5), "at most 4"),
        (lambda: Stepper(SCENARIO, max_steps=5, phase="cuts"), "Did you mean 'cut'"),
        (lambda: Stepper(SCENARIO, gredy=True), "Did you mean 'greedy'"),
        (lambda: Sandbox(SCENARIO, temperature=0), "above zero"),
        (lambda: Race(SCENARIO, ["ssi"], bid=lambda robot, route: 1.0), "no option 'bid'"),
        (lambda: Race(SCENARIO, []), "1 to 12"),
        (lambda: Race(SCENARIO, ["sw3"]), "Unknown algorithm"),
        (lambda: Race(SCENARIO, {"a": {"greedy": True}}), "needs an entry"),
        (lambda: Race(SCENARIO, gredy=True), "Did you mean 'greedy'"),
        (lambda: Race(SCENARIO, against="bid"), "Did you mean 'bids'"),
        (lambda: replay_html(SCENARIO), "Expected a Stepper"),
        (lambda: save_gif(sk.solve(SCENARIO, "pa"), "run.png"), "end in .gif"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(sk.InputError, match=message):
        make()


@pytest.mark.parametrize("view", [Stepper, Sandbox, Race])
def test_a_live_map_has_a_limit(view):
    with pytest.raises(sk.InputError, match=r"at most 2,000 tasks.*plot_plan"):
        view(sk.Scenario.random(MAX_LIVE_TASKS + 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("view", "options"), [(Stepper, {"max_steps": 30}), (Sandbox, {}), (Race, {"max_steps": 30})]
)
def test_a_report_gets_a_still_in_place_of_the_widget(view, options, monkeypatch):
    widget = view(SCENARIO, **options)
    assert "application/vnd.jupyter.widget-view+json" in widget._repr_mimebundle_()
    monkeypatch.setenv("SCAKIT_REPORT", "1")
    bundle = widget._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" not in bundle
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert ("<!doctype html>" in html.unescape(bundle.get("text/html", ""))) == (view is not Sandbox)


@pytest.mark.parametrize("algorithm", ["sw2", "reauction"])
@pytest.mark.parametrize("options", [{"max_steps": 60}, {"schedule": sk.Schedule.paper(1.1), "greedy": True}])
def test_a_result_is_replayed_from_its_record(algorithm, options):
    result = sk.solve(SCENARIO, algorithm, seed=3, **options)
    np.testing.assert_array_equal(animation_of(result).trace.history.costs, result.history.costs)


def test_a_result_that_cannot_be_repeated_is_driven():
    result = sk.solve(SCENARIO, "sw2", max_steps=60, start=np.zeros(20, int))
    animation = animation_of(result)
    assert isinstance(animation, DriveAnimation)
    routes = [animation.frame(index)["maps"][0]["changes"][0]["routes"] for index in (0, len(animation) - 1)]
    assert routes == [[(), (), ()], list(result.routes)]


def test_a_long_replay_says_that_it_is_an_excerpt(tmp_path):
    run = sk.trace(SCENARIO, max_steps=500)
    page = save_replay(run, tmp_path / "run.html", max_frames=50).read_text(encoding="utf-8")
    assert 25 <= int(re.search(r"(\d+) of 500 frames", page)[1]) <= 50
    assert animation_of(run).sample(50, keep=123).kept[-1] == 499
    assert 123 in animation_of(run).sample(50, keep=123).kept


@pytest.mark.slow
def test_a_gif_has_the_frames_asked_for(tmp_path):
    run = sk.trace(SCENARIO, max_steps=50)
    with Image.open(save_gif(run, tmp_path / "step.gif", steps=[7], dpi=50)) as gif:
        assert (gif.n_frames, gif.size, gif.info["duration"], gif.info["loop"]) == (6, (520, 280), 2500, 0)
    for other in (Race(SCENARIO, max_steps=50), sk.solve(SCENARIO, "ssi"), [run.start, run.result]):
        with Image.open(save_gif(other, tmp_path / "run.gif", max_frames=2, fps=5, dpi=40)) as gif:
            assert (gif.n_frames, gif.info["duration"]) == (2, 200)


@pytest.mark.parametrize("module", ["widgets", "replay"])
def test_modules_join_without_imports_or_clashing_names(module):
    source = assets.script(module)
    names = re.findall(r"^(?:export )?(?:const|function|class) (\w+)", source, re.MULTILINE)
    assert len(names) == len(set(names)) > 30
    assert not re.search(r"^import |innerHTML", source, re.MULTILINE)


def by_turns(scenario, rng):
    return sk.evaluate(scenario, np.arange(scenario.num_tasks) % scenario.num_robots)


@pytest.mark.slow
def test_a_move_of_ones_own_goes_into_every_view(tmp_path):
    annealer = sk.Annealer(reassign)
    stepper = Stepper(SCENARIO, annealer, max_steps=30, phase="proposal")
    assert stepper.animation.phases == ("before", "proposal", "verdict")
    assert stepper.trace.result == sk.solve(SCENARIO, annealer, max_steps=30)
    assert "<title>reassign on 20 tasks" in replay_html(stepper)
    with Image.open(
        save_gif(stepper, tmp_path / "own.gif", steps=[stepper.trace.find("accepted")], dpi=30)
    ) as gif:
        assert gif.n_frames == 3
    race = Race(
        SCENARIO, [annealer, by_turns, lambda *a: by_turns(*a), lambda *a: by_turns(*a)], max_steps=30
    )
    assert len(set(map(style.colour, race.animation.looks.values()))) == 4
    assert race.results["reassign"].routes == stepper.trace.result.routes
    assert race.results["by_turns"].routes == by_turns(SCENARIO, None).routes


def test_a_schedule_and_an_edge_rule_of_ones_own_survive_the_controls():
    options = {
        "schedule": sk.Schedule.of([300, 100, 200] * 10),
        "edge_probability": lambda lengths, _: 0 * lengths + 0.25,
    }
    stepper = Stepper(SCENARIO, **options)
    stepper._t0.value = 600
    assert stepper.trace.history.temperatures.tolist() == [600, 200, 400] * 10
    assert set(stepper.trace[0].probabilities) == {0.25}
    for stepper._algorithm.value in ("gibbs", "swr", "reauction"):
        assert (stepper.error, len(stepper.trace)) == (None, 30)
    race = Race(SCENARIO, ["gibbs", "sw2", "ssi"], **options)
    assert ["edge_probability" in dict(result.options) for result in race.results.values()] == [
        False,
        True,
        False,
    ]
    assert set(Sandbox(SCENARIO, edge_probability=options["edge_probability"]).desk.probabilities) == {0.25}


def test_the_preview_of_a_step_is_the_step_of_the_whole_run():
    stepper, previews = Stepper(SCENARIO, schedule=sk.Schedule.paper(1.01), step=60), []
    stepper.player.preview = previews.append
    stepper._t0.value = 5000
    (preview,) = previews
    assert to_json(preview | {"label": ""}) == to_json(stepper.animation.frame(60) | {"label": ""})


def test_a_race_gives_more_of_the_cheap_steps_unless_told_how_many():
    def steps(race):
        return [result.steps for result in race.results.values()]

    assert steps(Race(SCENARIO, ["sw2", "swr"])) == [3_915, 391_500]
    assert steps(Race(SCENARIO, ["sw2", "swr", "ga"], max_steps=50)) == [50, 50, 50]


def test_an_algorithm_that_refuses_leaves_the_others_on_show():
    race = Race(SCENARIO, ["ocsm", "sw2"], max_steps=20)
    race._scenario.value = "260 at random"
    assert "ocsm takes at most 60 tasks" in str(race.error)
    assert [result.scenario.num_tasks for result in race.results.values()] == [260]


def test_each_algorithm_has_its_own_look_and_each_in_a_figure_its_own_colour():
    looks = [style.look_of(name) for name in sk.ALGORITHMS]
    assert len({(style.colour(look), style.dash(look)) for look in looks}) == len(sk.ALGORITHMS) >= 15
    twelve = style.looks_of([*sk.ALGORITHMS[-10:], "mine", "yours"])
    assert len(set(map(style.colour, twelve.values()))) == 12


def test_the_stepper_keeps_the_amount_of_work_when_the_size_of_a_step_changes():
    stepper = Stepper(SCENARIO, "swr", max_steps=5_000)
    stepper._algorithm.value = "sw2"
    assert len(stepper.trace) == 50


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: views.Stepper(SCENARIO, max_steps=5),
        lambda: views.Race(SCENARIO, max_steps=5),
        lambda: views.Sandbox(SCENARIO),
        lambda: views.Law(sk.example("tiny")),
        lambda: views.Magnets(8),
        lambda: views.Freezing(SCENARIO, sample_steps=400, steps=50),
        lambda: views.Tempering(sk.mixing.temper(SCENARIO, steps=2_000)),
        lambda: views.Distributed(SCENARIO),
        lambda: views.Upload(SCENARIO),
    ],
)
def test_closing_a_view_leaves_none_of_its_widgets_open(make):
    before = set(_instances)
    view = make()
    assert len(_instances) > len(before) + 5
    lifetime.close(view)
    assert [_instances[key] for key in _instances.keys() - before] == []
