"""Measure the views in JupyterLab, for the table in docs/views.md.

    python tests/measure_views.py [FOLDER]

FOLDER holds another version's `scakit` package, such as a checkout of a release. It is measured in the same
run, and the table gains its figures and the ratios.
"""

import statistics
import sys
from collections import defaultdict
from pathlib import Path

import lab_harness
from lab_harness import control, press

REPEATS = 9
PRELUDE = """
import sys
for name in [name for name in sys.modules if name.split(".")[0] == "scakit"]:
    del sys.modules[name]
sys.meta_path[:] = [finder for finder in sys.meta_path if not type(finder).__module__.startswith("scakit")]
sys.path.insert(0, {folder!r})
import scakit as sk
assert sk.__file__.startswith({folder!r})
from scakit.views import Race, Sandbox, Stepper
scenario = sk.Scenario.random(260, 12)
"""
# From the user's event to each picture after a map has changed, on the page's own clock.
WATCH = """view => {
    let began;
    for (const name of ["input", "keydown", "pointerup"]) {
        window.addEventListener(name, () => (began ??= performance.now()), {capture: true, once: true});
    }
    window.watcher?.disconnect();
    window.pictures = [];
    window.watcher = new MutationObserver(() => {
        if (began) requestAnimationFrame(() => window.pictures.push(performance.now() - began));
    });
    view.querySelectorAll("[data-layer=starts]").forEach(map => watcher.observe(map, {childList: true}));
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


def latency(name, view, act, settles=False):
    """With `settles`, also the time to the last picture, when all runs are done."""
    times = []
    for repeat in range(REPEATS):
        view.evaluate(WATCH)
        act(repeat)
        lab.page.wait_for_timeout(1000)
        lab.value("None")  # answered once the kernel is idle
        lab.page.wait_for_function("window.pictures.length")
        times.append(lab.page.evaluate("[pictures[0], pictures.at(-1)]"))
    first, last = map(statistics.median, zip(*times, strict=True))
    figures[f"{name}{', first picture' * settles} (ms)"].append(first)
    if settles:
        figures[f"{name}, finished (ms)"].append(last)


def wiggle(view, label):
    handle = view.locator(".widget-slider", has_text=label).locator(".noUi-handle")
    return lambda repeat: handle.press("ArrowLeft" if repeat % 2 else "ArrowRight")


def frame_rate(name, view):
    view.get_by_label("Position").press("Home")
    press(view, "Play")
    figures[f"{name} (frames/s)"].append(view.evaluate(COUNT_FRAMES))


def measure(folder):
    lab.open([PRELUDE.format(folder=str(Path(folder).resolve()))])
    stepper = show("Stepper(scenario)")
    latency("Stepper: change T₀ at step 1", stepper, wiggle(stepper, "T₀"), settles=True)
    latency("Stepper: scrub", stepper, lambda i: stepper.get_by_label("Position").fill(str(400 * i + 99)))
    latency("Stepper: change T₀ at step 3,300", stepper, wiggle(stepper, "T₀"))
    latency("Stepper: change the phase", stepper, lambda i: press(stepper, "Verdict" if i % 2 else "Pair"))
    frame_rate("Stepper: playback", stepper)
    sandbox = show("Sandbox(scenario)")
    latency("Sandbox: change the edge strength", sandbox, wiggle(sandbox, "Edge strength"))
    race = show("Race(scenario)")
    seed = control(race, "Seed").locator("input")
    latency("Race: change the seed", race, lambda _: seed.press("ArrowUp"), settles=True)
    frame_rate("Race: playback of three maps", race)


if __name__ == "__main__":
    lab, figures = lab_harness.jupyterlab(), defaultdict(list)
    for folder in [Path(__file__).parents[1], *sys.argv[1:2]]:
        measure(folder)
    for name, (now, *other) in figures.items():
        print(f"| {name} | {now:.0f} |", *(f"{then:.0f} | {now / then:.2f} |" for then in other))
