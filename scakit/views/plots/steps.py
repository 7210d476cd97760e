"""Steps and views as matplotlib figures, for reports, papers and GIFs."""

import math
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
from scakit.views.plots.formula import draw_formula
from scakit.views.plots.map_axes import grid_of_maps, robot_handle
from scakit.views.plots.render import draw_chart, draw_scene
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
    rows = math.ceil(len(names) / 3)
    left, bottom, right, top = Projection(step.before.scenario).bounds()
    figure = Still(11, rows * (0.5 + 3.6 * min((top - bottom) / (right - left), 1.1)))
    grid = grid_of_maps(figure, rows, 3)
    for number, name in enumerate(names):
        plot_step(step, figure.add_subplot(grid[number]), name)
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
    grid = figure.add_gridspec(len(shares), 1, right=0.968, height_ratios=shares, hspace=0.25, **place)
    draw_chart(animation.chart, [figure.add_subplot(grid[i]) for i in range(len(shares))], frame["x"])
    heading = f"{animation.title}. {frame['label']}"
    if "phases" in frame:
        heading += f": {frame['phases'][phase]}"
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
    rows = math.ceil(len(scenes) / 4) if len(scenes) > 5 else 1
    across = math.ceil(len(scenes) / rows)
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
    draw_formula(figure.add_axes((0.525, 0.35, 0.455, 0.555)), sentence, formula, phase)
    return figure
