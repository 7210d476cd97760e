"""Figures of a distributed run: who hears whom, who holds what, and how efficient that is."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scakit.auctions.distributed.networks import participation_index
from scakit.auctions.distributed.tournaments import DistributedRun
from scakit.errors import InputError, brief
from scakit.problem.display import counted, number
from scakit.views import style
from scakit.views.plots.canvas import axes, title
from scakit.views.plots.plans import Paper


def seats(count: int) -> np.ndarray:
    """Places on the unit circle, clockwise from the top, as in Fig. 4."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.sin(angles), np.cos(angles)])


def network_summary(run: DistributedRun) -> str:
    sizes = f"{counted(len(run.robots), 'robot')}, {counted(len(run.links), 'link')}"
    return f"{sizes}, TPI {participation_index(run.network):.4f}" if run.robots else sizes


def plot_network(run: DistributedRun, ax: Axes | None = None) -> Axes:
    """The robots on a circle, with their speeds if they differ. Newcomers' links are dashed, as in Fig. 4."""
    scenario, ax = _checked(run).scenario, axes(ax, 5.0, 5.0)
    places, founders = seats(scenario.num_robots), run.at(0).scenario.num_robots
    for link in sorted(run.links):
        ax.plot(*places[list(link)].T, color=style.MUTED, lw=1.5, ls="--" if max(link) >= founders else "-")
    size = min(21.0, 380 / scenario.num_robots)
    for robot in run.robots:
        x, y = places[robot]
        ax.plot(x, y, "o", ms=size, mfc=style.PAPER, mec=style.colour(robot), mew=size / 8)
        text: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": 0.45 * size}
        ax.text(x, y, str(robot), color=style.INK, fontweight="bold", **text)
        if np.ptp(scenario.speeds) and size > 15:
            speed = style.plain(number(scenario.speeds[robot], scenario.speed_unit))
            ax.text(1.4 * x, 1.24 * y, speed, color=style.MUTED, **text)
    ax.set(xlim=(-1.65, 1.65), ylim=(-1.35, 1.35), aspect="equal")
    ax.set_axis_off()
    title(ax, network_summary(run))
    return ax


def plot_team(run: DistributedRun, ax: Axes | None = None) -> Axes:
    """The routes as they stand. Tasks that are done are pale, and stranded ones are crossed."""
    paper = Paper(_checked(run).scenario, ax)
    paper.tasks(run.done, None, color=style.GRID)
    paper.tasks(run.stranded, None, marker="x", mew=1.5, color=style.INK)
    for robot, route in enumerate(run.routes):
        paper.route(robot, route)
        paper.tasks(route, robot)
    paper.starts(faded=[robot for robot in range(run.scenario.num_robots) if robot not in run.robots])
    title(paper.ax, f"Global cost {number(run.cost, run.cost_unit)}")
    return paper.ax


def plot_efficiency(run: DistributedRun, ax: Axes | None = None, *, values: np.ndarray | None = None) -> Axes:
    """`run.efficiency()`, or other `values` of it, against the tournament. Dotted lines mark events."""
    curve, ax = _checked(run).efficiency() if values is None else values, axes(ax, 7.0, 3.2)
    ax.axhline(1, color=style.MUTED, lw=1)
    held = np.cumsum([moment.tournament is not None for moment in run.moments])
    for before in {*held[1:][np.diff(held) == 0].tolist()} - {0}:
        ax.axvline(before + 0.5, color=style.INK, lw=1, ls=":")
    ax.plot(curve, marker="o", ms=3.5, **style.line_style(0))
    ax.set(xlabel="Tournament", ylabel="Efficiency")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return ax


def _checked(run: DistributedRun) -> DistributedRun:
    if not isinstance(run, DistributedRun):
        raise InputError(f"This figure needs the result of distributed_auction, not {brief(run)}.")
    return run
