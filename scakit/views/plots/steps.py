"""Steps and views as matplotlib figures, for reports, papers and GIFs."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from scakit.auctions import Step
from scakit.auctions.sca.desk import Desk
from scakit.errors import InputError, brief
from scakit.problem import Scenario
from scakit.problem.display import counted
from scakit.views import style
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.map_axes import robot_handle
from scakit.views.plots.render import CUTS, STAMPS, cut_sign, draw_chart, draw_scene
from scakit.views.scene.maps import Scene, robot_key, scene_at
from scakit.views.scene.phases import explain
from scakit.views.scene.playback import Animation
from scakit.views.scene.projection import Projection
from scakit.views.scene.sandbox import graph_scene

WIDTH, HEIGHT = 10.4, 5.6  # inches; the layout is fixed, so that nothing shifts between a GIF's frames


def plot_step(step: Step, ax: Axes | None = None, phase: str | None = None, *, zoom: bool = True) -> Axes:
    """One phase of a step: by default its most telling, such as an SCA's cut, as in the paper's Fig. 1.

    `zoom=False` shows the whole map in the phases that would close in on the move.

    Examples
    --------
    >>> import scakit as sk
    >>> run = sk.trace(sk.example("teaching"))
    >>> ax = plot_step(run[run.find("cluster")], phase="components")
    """
    explainer = explain(step)
    phase = phase or explainer.key_phase
    ax = draw_scene(explainer.scenario, explainer.scene(phase), ax, zoom=zoom)
    title(ax, explainer.heading(phase))
    return ax


def plot_phases(step: Step) -> Still:
    """All phases of a step, side by side."""
    names = explain(step).phases
    rows = -(-len(names) // 3)
    left, bottom, right, top = Projection(step.before.scenario).bounds()
    figure = Still(11, rows * (0.5 + 3.6 * min((top - bottom) / (right - left), 1.1)))
    for number, name in enumerate(names):
        plot_step(step, figure.add_subplot(rows, 3, number + 1), name)
    return figure


def plot_graph(desk: Desk, on: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """A desk's edges, with those that are `on` (by default none) and the components that they make."""
    if not isinstance(desk, Desk):
        raise InputError(f"plot_graph needs a Desk, not {brief(desk)}.")
    scene = graph_scene(desk, np.zeros_like(desk.inside) if on is None else np.asarray(on))
    ax = draw_scene(desk.scenario, scene if on is not None else {**scene, "groups": None}, ax)
    made = f"{counted(len(scene['links']), 'edge')} on, {counted(len(scene['groups']), 'component')}"
    title(ax, counted(len(desk.edges), "edge") if on is None else made)
    return ax


def frame_still(animation: Animation, index: int, phase: int) -> Still:
    """One frame of an animation, laid out as the player does."""
    frame, scenario = animation.frame(index), animation.scenario_at(index)
    scenes = [scene_at(panel["changes"], phase) for panel in frame["maps"]]
    shares = [panel["share"] for panel in animation.chart["panels"]]
    if animation.chart_position == "below":
        figure, place = _side_by_side(scenario, scenes, frame["maps"])
    elif "say" in frame:
        figure = formula_still(scenario, scenes[0], frame["say"][phase], frame["formula"], phase)
        place = {"left": 0.6, "top": 0.285, "bottom": 0.075}
    else:
        figure, place = _with_map(scenario, scenes[0]), {"left": 0.6, "top": 0.75, "bottom": 0.25}
    grid = figure.add_gridspec(len(shares), 1, right=0.98, height_ratios=shares, hspace=0.25, **place)
    draw_chart(animation.chart, [figure.add_subplot(grid[i]) for i in range(len(shares))], frame["x"])
    heading = ": ".join(filter(None, [f"{animation.title}. {frame['label']}", animation.phases[phase]]))
    figure.text(
        0.012,
        1 - 0.12 / figure.get_figheight(),
        style.plain(heading),
        va="top",
        size=11,
        weight="bold",
        color=style.INK,
    )
    return figure


def _side_by_side(
    scenario: Scenario, scenes: list[Scene], panels: list[dict[str, Any]]
) -> tuple[Still, dict[str, float]]:
    rows = -(-len(scenes) // 4) if len(scenes) > 5 else 1
    across = -(-len(scenes) // rows)
    tall = min(WIDTH / across, 3.2) + 0.4
    height = 0.45 + rows * tall + 2.5
    figure = Still(WIDTH, height, layout=None)
    box = {"left": 0.012, "right": 0.988, "top": 1 - 0.85 / height, "bottom": 2.55 / height}
    grid = figure.add_gridspec(rows, across, wspace=0.04, hspace=0.5 / (tall - 0.5), **box)
    for cell, (scene, panel) in enumerate(zip(scenes, panels, strict=True)):
        ax = draw_scene(scenario, scene, figure.add_subplot(grid[cell]))
        ax.set_title(
            f"{style.plain(panel['title'], 28)}\n{style.plain(panel['caption'])}",
            loc="left",
            fontsize=9,
            color=style.INK,
        )
    return figure, {"left": 0.085, "top": 2.05 / height, "bottom": 0.45 / height}


def _with_map(scenario: Scenario, scene: Scene) -> Still:
    figure = Still(WIDTH, HEIGHT, layout=None)
    draw_scene(scenario, scene, figure.add_axes((0.012, 0.085, 0.49, 0.8)))
    keys = [
        robot_handle(robot, style.plain(robot_key(scenario, robot)))
        for robot in range(min(scenario.num_robots, 12))
    ]
    figure.legend(
        handles=keys, loc="center", bbox_to_anchor=(0.257, 0.042), ncols=4 if scenario.robot_names else 12,
        frameon=False, fontsize=8, handlelength=0.8, handletextpad=0.4, columnspacing=1.1, labelspacing=0.1,
    )  # fmt: skip
    return figure


def formula_still(
    scenario: Scenario, scene: Scene, sentence: str, formula: dict[str, Any], phase: int
) -> Still:
    """A map with the sentence and the numbers of its step."""
    figure = _with_map(scenario, scene)
    ax = figure.add_axes((0.525, 0.35, 0.455, 0.555), xlim=(0, 1), ylim=(16, 0))  # y counts lines of text
    ax.set_axis_off()

    def write(x: float, y: float, text: str, **look: Any) -> None:
        ax.text(x, y, text, **{"va": "center", "size": 9.5, "color": style.INK, **look})

    def told(entry: dict[str, Any], content: Any) -> Any:
        return content if entry["phase"] <= phase else "?"

    lines = textwrap.wrap(sentence, 66, max_lines=4)
    write(0, 0, "\n".join(map(style.plain, lines)), va="top", linespacing=1.3)
    for line, row in enumerate(formula["rows"]):
        y = 4.5 + line * min(1, 4.3 / len(formula["rows"]))
        colour = CUTS.get(row["sign"], style.INK)
        if row["sign"]:
            cut_sign(ax, row["sign"], 0.02, y)
        write(0.05, y, row["label"], color=colour)
        write(0.3, y, row["working"] * (row["phase"] <= phase), color=style.MUTED, size=8)
        write(1, y, style.plain(told(row, row["value"])), color=colour, ha="right", weight="bold")
    chance, roll = formula["chance"], formula["roll"]
    if words := (chance["phase"] <= phase and formula["idle"]) or formula["rule"]:
        write(0.05, 11, words)
    else:
        # Each factor gets room for its longer line, and the type shrinks until all of them fit.
        factors = formula["factors"]
        letters = np.array(
            [3 + max(_length(factor["symbol"]), _length(factor["numbers"])) for factor in factors]
        )
        size, widths = min(9, 480 / letters.sum()), 0.79 * letters / letters.sum()
        for y, key in ((9.7, "symbol"), (12.3, "numbers")):
            write(0.2, y, "chance = min(1," if key == "symbol" else "= min(1,", ha="right", size=size)
            for factor, width, right in zip(factors, widths, 0.21 + widths.cumsum(), strict=True):
                term = factor[key] if key == "symbol" else told(factor, factor[key])
                _term(ax, right - width / 2, y, term, width, size)
                write(right, y, ")" if factor is factors[-1] else "×", ha="center", size=size)

    write(0, 14.3, f"chance = {told(chance, chance['text'])}", weight="bold")
    left, length = 0.38, 0.62
    ax.barh(14.3, length, 0.6, left, color=style.GRID)
    ax.barh(14.3, length * chance["value"] * (chance["phase"] <= phase), 0.6, left, color=STAMPS["accepted"])
    if roll and roll["phase"] <= phase:
        x = left + length * roll["value"]
        ax.plot([x, x], [13.8, 14.8], color=style.INK, linewidth=2)
        write(min(x, 0.93), 15.3, f"roll {roll['text']}", ha="center", size=8.5)
    return figure


def _term(ax: Axes, x: float, y: float, term: Any, room: float, size: float) -> None:
    """Set a term of `Explainer.formula`. matplotlib's own formulas would take most of a GIF's time."""
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": size}
    if not isinstance(term, dict) or "over" not in term:
        ax.text(x, y, _words(term), color=style.INK, **look)
        return
    ax.plot([x - 0.42 * room, x + 0.42 * room], [y, y], color=style.INK, linewidth=0.7)
    for half, side, shift in (("over", "joins", -0.5), ("under", "leaves", 0.6)):
        ax.text(x, y + shift, _words(term[half]), color=CUTS[side] if "cuts" in term else style.INK, **look)


def _length(term: Any) -> int:
    fraction = isinstance(term, dict) and "over" in term
    return max(_length(term["over"]), _length(term["under"])) if fraction else len(_words(term))


def _words(term: Any) -> str:
    if isinstance(term, dict):
        return f"exp({term['exp'].replace(' ', '')})" if "exp" in term else term["sub"]
    return term if isinstance(term, str) else "".join(map(_words, term))
