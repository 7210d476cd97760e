"""The exported page, with no Python behind it and the network off."""

import pytest
from lab_harness import PROJECTOR, expect, middle, owners_shown, press
from view_helpers import WALLED

import scakit as sk
from scakit.views import Race, save_replay
from scakit.views.scene.swr_coarse import stand_apart

pytestmark = pytest.mark.browser

NAME = "</script></title><b>$x</b>"
SCENARIO = sk.Scenario.random(25, 2).replace(name=NAME, robot_names=["</script>", "<i>b</i>"])


@pytest.fixture
def replay(chromium, tmp_path):
    context, path, noise = chromium.new_context(viewport=PROJECTOR, offline=True), tmp_path / "run.html", []
    page = context.new_page()
    page.on("request", lambda request: request.url == path.as_uri() or noise.append(request.url))
    page.on("pageerror", noise.append)

    def replay(run):
        page.goto(save_replay(run, path).as_uri())
        expect(page.locator(".sk-start").first).to_be_visible()
        return page

    yield replay
    context.close()
    assert noise == []


def test_a_replay_has_every_step_and_phase(replay):
    run = sk.trace(SCENARIO, max_steps=60)
    page = replay(run.result)
    expect(page.locator("h1")).to_have_text(f"SW²SCA on {NAME}")
    expect(page.locator(".sk-says")).to_contain_text("<i>b</i>")
    step = next(step for step in run if step.accepted and step.index)
    press(page, "Next accepted")
    expect(page.locator(".sk-position")).to_have_text(f"Step {step.index + 1} of 60")
    press(page, "Cut")
    expect(page.locator("g.sk-leaves")).to_have_count(len(step.cut))
    press(page, "Play")
    expect(page.locator(".sk-position")).to_have_text("Step 60 of 60")
    assert owners_shown(page) == run[-1].owners.tolist()


def test_a_run_without_steps_is_driven(replay):
    result = sk.solve(SCENARIO, "ssi")
    page = replay(result)
    assert set(owners_shown(page)) == {-1}
    page.get_by_label("Position").press("End")
    expect(page.locator("[data-task][data-robot='-1']")).to_have_count(0)
    assert owners_shown(page) == result.owners.tolist()


def test_plans_may_change_their_scenario(replay):
    page = replay([sk.solve(sk.Scenario.random(tasks, 2), "pa") for tasks in (5, 9)])
    expect(page.locator("[data-task]")).to_have_count(5)
    press(page, "Next step")
    expect(page.locator("[data-task]")).to_have_count(9)


def test_a_race_replays_side_by_side(replay):
    race = Race(SCENARIO, {NAME: "sw2", "other": "pa"}, max_steps=40)
    page = replay(race)
    expect(page.locator(".sk-heading b")).to_have_text([NAME, "other"])
    assert owners_shown(page) == [owner for result in race.results.values() for owner in result.owners]


def test_while_a_race_plays_each_map_shows_its_own_best_plan(replay):
    race = Race(SCENARIO, ["gibbs", "sw2", "ssi"], max_steps=60)
    page = replay(race)
    page.get_by_label("Position").press("Home")
    page.evaluate(
        """() => {
            const label = document.querySelector(".sk-position");
            const marks = [...document.querySelectorAll("[data-task]")];
            const look = () => (seen[label.textContent] = marks.map((mark) => +mark.dataset.robot));
            window.seen = {};
            new MutationObserver(look).observe(label, {childList: true});
        }"""
    )
    press(page, "Play")
    expect(page.locator(".sk-position")).to_have_text("60 steps")
    seen = page.evaluate("seen")
    for steps in range(1, 61):
        plans = [competitor.best("steps", steps) for competitor in race.animation.competitors.values()]
        assert seen[f"{steps} steps"] == [r for plan in plans for r in (plan.owners if plan else [-1] * 25)]


@pytest.mark.parametrize("corner", [0, 10_000])
def test_badges_around_a_depot_in_a_corner_stay_on_the_map(replay, corner):
    page = replay(sk.solve(sk.Scenario(SCENARIO.tasks, [[corner, corner]] * 12), "pa"))
    paper = page.locator(".sk-paper").bounding_box()
    badges = [badge.bounding_box() for badge in page.locator(".sk-start").all()]
    assert len(badges) == 12
    for start, size in (("x", "width"), ("y", "height")):
        assert all(paper[start] <= box[start] <= paper[start] + paper[size] - box[size] for box in badges)


def test_a_map_shows_the_terrain_and_the_rules(replay):
    page = replay([sk.price(WALLED, [[1], [0]])])
    wall = page.locator(".sk-blocked").bounding_box()
    cell = wall["width"] / 5

    def cell_of(x, y):
        return [round((x - wall["x"]) / cell - 0.5), round((y - wall["y"]) / cell - 0.5)]

    assert [cell_of(*middle(page.locator(f"[data-task='{task}']"))) for task in (0, 1)] == [[4, 0], [3, 1]]
    for robot, below in (
        (0, True),
        (1, False),
    ):  # the rover passes below the wall, and the drone flies over it
        way = page.locator(f".sk-route[data-robot='{robot}']").bounding_box()
        assert (cell_of(way["x"], way["y"] + way["height"])[1] == 3) == below
    expect(page.locator("[data-layer=rules] .sk-end")).to_have_count(1)
    expect(page.locator("[data-before='0-1']")).to_have_count(1)
    expect(page.locator("[data-layer=rules] .sk-able")).to_have_attribute("data-robot", "0")
    page.mouse.move(*middle(page.locator("[data-task='1']")))
    expect(page.locator(".sk-tip")).to_contain_text("only for rover; after task 0")


def test_a_village_changes_hands_as_one_body(replay):
    villages = sk.Scenario.random(40, 3, clumps=5, starts="random")
    run = sk.trace(villages, "swr", max_steps=400, levels=0.5, schedule=sk.Schedule.constant(2000, 400))
    step = run[run.find("village", 1)]
    page = replay(run)
    press(page, "Next village")
    expect(page.locator(".sk-position")).to_have_text(f"Step {step.index + 1} of 400")
    press(page, "Components")
    expect(page.locator(".sk-body")).to_have_count(len(step.all_components))
    expect(page.locator("[data-task]").first).to_be_hidden()
    press(page, "Aim")
    body = page.locator(".sk-picked").first
    before = body.get_attribute("style")
    press(page, "Verdict")
    expect(body).not_to_have_attribute("style", before)

    # The run's later trades move only pieces of villages, so the button has nowhere else to go.
    piece = run[run.find("village", step.index + 1)]
    assert not stand_apart(villages, piece.moved)
    press(page, "Next village")
    expect(page.locator(".sk-notice")).to_contain_text("This is the only accepted trade")
    expect(page.locator(".sk-position")).to_have_text(f"Step {step.index + 1} of 400")

    page.get_by_label("Position").fill(str(next(step.index for step in run if not step.scale)))
    press(page, "Legs")
    expect(page.locator(".sk-body")).to_have_count(0)
    expect(page.locator("[data-task]").first).to_be_visible()
