"""Figures of a distributed run: who hears whom, who holds what, and how efficient that is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from scakit.auctions import Result
from scakit.auctions.distributed.networks import participation_index
from scakit.auctions.distributed.tournaments import DistributedRun
from scakit.errors import InputError, brief
from scakit.problem.display import counted, number
from scakit.views import style
from scakit.views.plots.canvas import axes, legend_above, thousands, title
from scakit.views.plots.map_axes import MapAxes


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
    drawn = MapAxes(_checked(run).scenario, ax)
    drawn.tasks(run.done, None, color=style.GRID)
    drawn.tasks(run.stranded, None, marker="x", mew=1.5, color=style.INK)
    for robot, route in enumerate(run.routes):
        drawn.route(robot, route)
        drawn.tasks(route, robot)
    drawn.starts(faded=[robot for robot in range(run.scenario.num_robots) if robot not in run.robots])
    title(drawn.ax, f"Global cost {number(run.cost, run.cost_unit)}")
    return drawn.ax


def plot_efficiency(
    run: DistributedRun,
    ax: Axes | None = None,
    *,
    values: np.ndarray | Mapping[str, np.ndarray] | None = None,
) -> Axes:
    """`run.efficiency()` against the tournament, or other `values` of it, or several by label.

    Dotted lines mark events.
    """
    curves, ax = _checked(run).efficiency() if values is None else values, axes(ax, 7.0, 3.2)
    ax.axhline(1, color=style.MUTED, lw=1)
    held = np.cumsum([moment.tournament is not None for moment in run.moments])
    for before in {*held[1:][np.diff(held) == 0].tolist()} - {0}:
        ax.axvline(before + 0.5, color=style.INK, lw=1, ls=":")
    for look, (label, curve) in enumerate(curves.items() if isinstance(curves, Mapping) else [("", curves)]):
        ax.plot(curve, marker=style.marker(look), ms=3.5, label=style.plain(label), **style.line_style(look))
    if isinstance(curves, Mapping):
        legend_above(ax, 3)
    ax.set(xlabel="Tournament", ylabel="Efficiency")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return ax


def plot_messages(
    runs: Mapping[str, DistributedRun | Result], ax: Axes | None = None, *, best: float | None = None
) -> Axes:
    """Cost against messages, counted from the start or from the latest events.

    Parameters
    ----------
    runs
        By label. Tournaments give a staircase, and a result of `solve`, such as CBBA's, gives its one point.
    best
        A cost to draw as the best known.

    Examples
    --------
    >>> import scakit as sk
    >>> run = sk.distributed_auction(sk.Scenario.random(30, 4), "ring")
    >>> ax = plot_messages({"SW²SCA": run, "CBBA": run.cbba()})
    """
    ax, unit = axes(ax), ""
    curves = {label: _since_events(run) for label, run in runs.items()}
    counts = [count for messages, _ in curves.values() for count in messages if count] or [1]
    left, right = min(counts) / 2, max(counts) * 1.5
    for label, look in style.looks_of(list(runs)).items():
        (messages, costs), line, unit = curves[label], style.line_style(look), runs[label].cost_unit
        x = np.maximum(messages, left)
        ax.plot([*x, right], [*costs, costs[-1]], drawstyle="steps-post", **line)
        ax.plot(x[-1], costs[-1], marker=style.marker(look), ms=7, label=style.plain(label), **line)
    if best is not None:
        ax.axhline(best, color=style.MUTED, lw=1, label="best plan found")
    ax.set(
        xscale="log", xlim=(left, right), xlabel="Messages", ylabel=style.plain(style.with_unit("Cost", unit))
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(thousands())
    ax.xaxis.set_minor_formatter(NullFormatter())
    legend_above(ax)
    return ax


def _since_events(run: DistributedRun | Result) -> tuple[list[int], list[float]]:
    """Messages and costs after the latest events, whose messages count, and after each tournament since."""
    if isinstance(run, Result):
        return [run.messages], [run.cost]
    moments = _checked(run).moments
    last_event = max(i for i, moment in enumerate(moments) if not moment.tournament)
    earlier = max((moment.messages for moment in moments[:last_event] if moment.tournament), default=0)
    return [each.messages - earlier for each in moments[last_event:]], [
        each.cost for each in moments[last_event:]
    ]


def _checked(run: DistributedRun) -> DistributedRun:
    if not isinstance(run, DistributedRun):
        raise InputError(f"This figure needs the result of distributed_auction, not {brief(run)}.")
    return run
