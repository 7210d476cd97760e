import csv
import re

import nbformat
import pytest
from lab_harness import choose, enter, expect, nudge, owners_shown

import scakit as sk
from scakit import bundled

pytestmark = pytest.mark.browser


def open_lesson(lab, name, tmp_path, **parameters):
    """The lesson with fewer simulations, and with each exercise answered by its folded solution."""
    notebook = nbformat.read(bundled.notebooks_folder() / f"{name}.ipynb", 4)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += "".join(f"\n{key} = {value!r}" for key, value in parameters.items())
        elif "exercise" in cell.metadata.get("tags", ()):
            exercise = cell
        elif "solution" in cell.metadata.get("tags", ()):
            exercise.source = re.search(r"```python\n(.*?)```", cell.source, re.S)[1]
    nbformat.write(notebook, tmp_path / "lesson.ipynb")
    page = lab.open(tmp_path / "lesson.ipynb")
    expect(page.locator(".scakit-mark[data-status=right]")).to_have_count(3)
    return page


def follow_the_distributed_lesson(lab, view):
    """Each "Try it" in order, with what its text promises."""
    network, news = view.locator(".scakit-network"), view.locator(".widget-html [role=status]")

    def press(name):
        before = news.text_content()
        view.get_by_role("button", name=name, exact=True).click()
        expect(news).not_to_have_text(before)

    def pick(kind, value):
        network.locator(f"[data-{kind.replace('Robot', 'node').lower()}='{value}']").dispatch_event("click")
        expect(view.get_by_label(kind, exact=True)).to_have_value(str(value).replace("-", " – "))

    def next_until(condition):
        for _ in range(11):
            press("Next tournament")
            if lab.value(condition):
                return
        pytest.fail(f"Never: {condition}")

    assert view.locator(".scakit-map").bounding_box()["height"] >= 440
    bold = network.locator("[data-node]").filter(has=lab.page.locator(".sk-name[style*='700']"))
    slowest = int(bold.get_attribute("data-node"))
    next_until("view.run.cost < first.cost")
    assert slowest in lab.value("view.run.tournament.participants")
    next_until("bool(view.run.tournament.moved) and view.run.cost == view.run.at(-2).cost")
    expect(news).to_contain_text("Their cost falls")

    press("Everyone once")
    pick("Robot", 0)
    left = lab.value("view.run.routes[0]")
    press("Remove robot")
    assert left and 0 not in owners_shown(view.locator(".scakit-map"))
    parts = lab.value("[sorted(part) for part in nx.connected_components(view.run.network)]")
    work = f"[sorted(task for robot in part for task in view.run.routes[robot]) for part in {parts}]"
    held = lab.value(work)
    press("Everyone once")
    assert len(parts) == 4 and lab.value(work) == held

    press("Reset")
    pick("Link", "0-8")
    press("Cut link")
    pick("Robot", 8)
    press("Remove robot")
    expect(news).to_contain_text("stranded")
    press("Add robot")
    expect(news).not_to_contain_text("stranded")

    press("Reset")
    choose(view, "Network", "ring")
    expect(network).to_contain_text("11 links")
    view.get_by_label("Concurrent").check()
    messages = lab.value("sk.distributed_auction(scenario, 'ring', 1, concurrent=True).messages")
    expect(news).to_contain_text(f"{messages:,} messages")
    press("Next tournament")
    press("Next tournament")
    expect(network.locator("[data-state=auctioneer]")).to_have_count(3)
    choose(view, "Network", "star")
    expect(network.locator("[data-state=auctioneer]")).to_have_count(1)
    press("Reset")


def test_the_race_lesson_shows_what_it_promises(lab, tmp_path):
    page = open_lesson(lab, "08_race", tmp_path, num_scenarios=2, ablation_steps=200, race_seconds=0.01)
    first, second, third = (page.locator(".scakit-view").nth(i) for i in range(3))

    def finish(race, label):
        return race.locator(".sk-panel").filter(has_text=label)

    def drawn_text(label):
        """A panel's heading appears before its map, whose scale bar ends the text."""
        expect(finish(first, label)).to_have_text(re.compile(r"done.*\d m$"))
        return finish(first, label).text_content()

    def play(race):
        race.get_by_role("button", name="Play").click()
        expect(race.get_by_role("button", name="Pause")).to_be_visible()
        race.get_by_role("button", name="Pause").click()

    ssi, sw2 = drawn_text("SSI"), drawn_text("SW²SCA")
    play(first)
    enter(first, "Seed", 1)
    expect(finish(first, "SW²SCA")).to_contain_text("done")
    expect(finish(first, "SW²SCA")).not_to_have_text(sw2)
    expect(finish(first, "SSI")).to_have_text(ssi)

    first.get_by_label("OCCSA").check()
    occsa = drawn_text("OCCSA")
    for race in (first, second):
        for effort, axis in (("bids", "Bids"), ("time", "Time (s)"), ("steps", "Steps")):
            race.get_by_role("button", name=effort, exact=True).click()
            expect(race.locator(".sk-plot")).to_contain_text(axis)
            expect(finish(first, "OCCSA")).to_have_text(occsa)

    stairs = third.locator(".sk-plot [data-label=GA]").get_attribute("d")
    assert len(set(re.findall(r"V([\d.]+)", stairs))) > 2, "the GA's curve shows each better plan"
    play(third)
    expect(page.locator("table", has_text="Cost above the GA's")).to_contain_text("GA, no local search")


def test_every_control_of_the_distributed_lesson(lab, tmp_path):
    page = open_lesson(lab, "11_distributed", tmp_path, num_scenarios=1)
    view = page.locator(".scakit-view")
    follow_the_distributed_lesson(lab, view)
    network, task_map = view.locator(".scakit-network"), view.locator(".scakit-map")
    auctioneers = network.locator("[data-state=auctioneer]")

    def press(name, says):
        view.get_by_role("button", name=name, exact=True).click()
        expect(view).to_contain_text(says)

    def shown_as_held():
        routes = lab.value("view.run.routes")
        owners = {task: robot for robot, route in enumerate(routes) for task in route}
        assert owners_shown(task_map) == [
            owners.get(t, -1) for t in range(lab.value("view.run.scenario.num_tasks"))
        ]

    expect(network).to_contain_text("11 robots, 10 links, TPI 0.0744")
    expect(network.locator("[data-state=busy]")).to_have_count(4)
    press("Next tournament", "Robot 1 holds a tournament with 3 neighbours")
    expect(auctioneers).to_have_attribute("data-node", "1")
    press("Everyone once", "Tournament 13, round 13")
    shown_as_held()
    curve = view.locator(".sk-plot [data-label='vs best plan']")
    assert curve.get_attribute("d").count("L") == 13
    press("Back", "Tournament 12,")
    nudge(view, "Moment", "ArrowLeft")
    expect(view).to_contain_text("Tournament 11,")
    choose(view, "Compare with", "fast SW²SCA")
    expect(view).to_contain_text("vs fast SW²SCA")
    expect(view).to_contain_text(f"efficiency {lab.value('view.run.efficiency()[-1]'):.0%}")

    # Robot 8 hears only robot 0, so once that link is cut nobody can take over from it.
    held = lab.value("view.run.routes[8]")
    choose(view, "Link", "0 – 8")
    press("Cut link", "The link between robot 0 and robot 8 fails")
    expect(network.locator("[data-link='0-8']")).to_have_attribute("data-state", "failed")
    network.locator("[data-node='8'] circle").click(force=True)
    expect(view.get_by_label("Robot", exact=True)).to_have_value("8")
    press("Remove robot", f"Nobody can take over task {min(held)}")
    expect(task_map).to_contain_text("stranded")
    assert [task for task, owner in enumerate(owners_shown(task_map)) if owner < 0] == sorted(held)
    press("Add robot", "Robot 11 joins, with 2 links")
    expect(task_map.locator("[data-task][data-robot='-1']")).to_have_count(0)
    enter(view, "Ratio", 0.5)
    press("Add tasks", "60 new tasks")
    expect(task_map.locator("[data-task]")).to_have_count(180)
    press("Do tasks", re.compile(r"\d+ tasks done"))
    shown_as_held()
    network.locator("[data-link='4-7']").dispatch_event("click")
    expect(view.get_by_label("Link", exact=True)).to_have_value("4 – 7")

    choose(view, "Network", "ring")
    expect(network).to_contain_text("11 robots, 11 links")
    view.get_by_label("Concurrent").check()
    expect(view).to_contain_text("Tournament 11, round 4")
    expect(auctioneers).to_have_count(2)
    for change in (view.get_by_label("Greedy").check, lambda: enter(view, "Seed", 5)):
        before = view.locator(".widget-html [role=status]").text_content()
        change()
        expect(view.locator(".widget-html [role=status]")).not_to_have_text(before)
    assert lab.value("[view.run.seed, dict(view.run.options)['greedy']]") == [5, True]
    enter(view, "Seed", -1)
    expect(view.get_by_role("alert")).to_contain_text("seed must be at least 0")
    press("Reset", "Tournament 1, round 1")
    expect(view.get_by_role("alert")).to_have_count(0)
    expect(view.get_by_label("Concurrent")).not_to_be_checked()


def test_the_mission_lesson_from_an_upload_to_a_download(lab, tmp_path):
    page = open_lesson(
        lab, "12_mission", tmp_path, num_scenarios=1, sample_steps=200_000, plan_file="chosen.json"
    )
    assert sk.load_result(lab.folder / "chosen.json").scenario.name == "survey"
    upload = page.locator(".scakit-view").first
    expect(upload).to_contain_text("80 tasks and 7 robots")

    expect(page.locator("table", has_text="On average it is")).to_contain_text("in time")
    assert lab.value("repaired.cost < bad_day.cost")

    def send(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        with lab.page.expect_file_chooser() as chooser:
            upload.get_by_role("button", name="Upload sites").click()
        chooser.value.set_files(tmp_path / name)

    send("broken.csv", "name,x,y\nA,1,2\nB,,3\n")
    expect(upload.get_by_role("alert")).to_contain_text(re.compile(r"broken\.csv.*line 3"))
    expect(upload.locator("[data-task]")).to_have_count(80)

    # This server drops any one message above 10 MiB.
    send(
        "large.csv", "name,x,y,note\n" + "".join(f"site {i},{i},{i % 7},{'n' * 4000}\n" for i in range(3000))
    )
    expect(upload).to_contain_text("3,000 tasks")

    names = ["<b>Quay</b>", "$x$ Mill", "Église", "Weir", "Lock", "Ford"]
    rows = [f"{name},{48 + i / 100},{2 + i % 3 / 50}" for i, name in enumerate(names)]
    send("sites.csv", "\n".join(["name,latitude,longitude", *rows]))
    expect(upload).to_contain_text("6 tasks and 1 robot")
    expect(upload.locator(".scakit-map")).to_contain_text("<b>Quay</b>")
    enter(upload, "Robots", 2)
    expect(upload).to_contain_text("6 tasks and 2 robots")
    enter(upload, "Speeds", "20, 10")
    expect(upload).to_contain_text("at speed 20, 10")

    page.locator(".jp-MarkdownCell", has_text="Crews are booked").first.click(position={"x": 20, "y": 9})
    lab.command("notebook:run-all-below")
    assert lab.value("plan.scenario.task_names") == names
    with lab.page.expect_download() as download:
        page.get_by_role("link", name="plan.csv").click()
    with open(download.value.path(), encoding="utf-8-sig") as file:
        visits = list(csv.DictReader(file))
    assert sorted(visit["task_name"] for visit in visits) == sorted(names)
    assert max(float(visit["arrival_time"]) for visit in visits) == pytest.approx(lab.value("plan.cost"))
