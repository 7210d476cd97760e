"""Measure the views in JupyterLab, for the table in docs/views.md: python tests/measure_views.py"""

import statistics

import lab_harness
from lab_harness import control, press

REPEATS = 9
PRELUDE = """
import scakit as sk
from scakit.views import Race, Sandbox, Stepper
scenario = sk.Scenario.random(260, 12)
"""
# From the user's event to the first picture after the map has changed, on the page's own clock.
WATCH = """view => {
    let began;
    for (const name of ["input", "keydown", "pointerup"]) {
        window.addEventListener(name, () => (began ??= performance.now()), {capture: true, once: true});
    }
    window.latency = new Promise(done => {
        const watcher = new MutationObserver(() => {
            if (!began) return;
            watcher.disconnect();
            requestAnimationFrame(() => done(performance.now() - began));
        });
        watcher.observe(view.querySelector("[data-layer=starts]"), {childList: true});
    });
}"""
COUNT_FRAMES = """view => new Promise(done => {
    const times = [];
    const watcher = new MutationObserver(() => times.push(performance.now()));
    setTimeout(() => watcher.observe(view.querySelector(".sk-position"), {childList: true}), 1000);
    setTimeout(() => done((1000 * (times.length - 1)) / (times.at(-1) - times[0])), 6000);
})"""


def show(code):
    lab.command("notebook:clear-all-cell-outputs")
    view = lab.run(code)
    view.locator(".sk-start").first.wait_for()
    view.evaluate("view => view.scrollIntoView()")
    return view


def latency(name, view, act):
    times = []
    for repeat in range(REPEATS):
        lab.page.wait_for_timeout(500)
        view.evaluate(WATCH)
        act(repeat)
        times.append(lab.page.evaluate("window.latency"))
    print(f"| {name} | {statistics.median(times):.0f} ms |", flush=True)


def wiggle(view, label):
    handle = control(view, label).locator(".noUi-handle")
    return lambda repeat: handle.press("ArrowLeft" if repeat % 2 else "ArrowRight")


def frame_rate(name, view):
    view.get_by_label("Position").press("Home")
    press(view, "Play")
    print(f"| {name} | {view.evaluate(COUNT_FRAMES):.1f} frames/s |", flush=True)


if __name__ == "__main__":
    lab = lab_harness.jupyterlab()
    lab.open([PRELUDE])
    stepper = show("Stepper(scenario)")
    latency("Stepper: change the phase", stepper, lambda i: press(stepper, "Verdict" if i % 2 else "Cut"))
    latency("Stepper: scrub", stepper, lambda i: stepper.get_by_label("Position").fill(str(400 * i + 99)))
    latency("Stepper: change T₀, which runs 3,915 steps or more again", stepper, wiggle(stepper, "T₀"))
    frame_rate("Stepper: playback", stepper)
    sandbox = show("Sandbox(scenario)")
    latency("Sandbox: show the routes", sandbox, lambda i: sandbox.get_by_label("Show routes").click())
    latency("Sandbox: change the edge strength", sandbox, wiggle(sandbox, "Edge strength"))
    race = show("Race(scenario)")
    latency("Race: change the axis", race, lambda i: press(race, "steps" if i % 2 else "bids"))
    seed = control(race, "Seed").locator("input")
    latency("Race: change the seed, which runs all three again", race, lambda _: seed.press("ArrowUp"))
    frame_rate("Race: playback of three maps", race)
