"""The Boltzmann law of a tiny scenario as bars: the data that the Law view shows, and its figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from scakit.auctions import law
from scakit.errors import InputError
from scakit.problem import Scenario, checks
from scakit.problem.display import counted
from scakit.views import style
from scakit.views.plots.canvas import axes
from scakit.views.scene import maps as scenes

MAX_BARS = 81
MAX_ROWS = 6  # tasks, each a row of marks under the bars
TARGET, VISITS, LIMIT = "Boltzmann law", "Visits so far", "Where this chain ends up"
AXIS = "Who holds each task, from the cheapest allocation to the dearest"
TASK_ROW = 0.075  # of the bars' height


def by_cost(scenario: Scenario) -> np.ndarray:
    """The numbers of the allocations, cheapest first: the order of the bars."""
    n, k = scenes.check_live(scenario).num_tasks, scenario.num_robots
    if not 1 <= n <= MAX_ROWS or k**n > MAX_BARS:
        raise InputError(
            f"A law is drawn for 1 to {MAX_ROWS} tasks and at most {MAX_BARS} allocations, not for "
            f"{counted(n, 'task')} and {counted(k, 'robot')}. Try scakit.example('tiny')."
        )
    return np.argsort(law.costs(scenario), kind="stable")


def shares(visits: np.ndarray, num_allocations: int) -> np.ndarray:
    """The share of the visits that each allocation had."""
    return np.bincount(visits, minlength=num_allocations) / max(len(visits), 1)


def plot_law(
    scenario: Scenario,
    temperature: float,
    ax: Axes | None = None,
    *,
    visits: ArrayLike | None = None,
    limit: ArrayLike | None = None,
) -> Axes:
    """A bar for each allocation, cheapest first, with each task's owner marked beneath it.

    Parameters
    ----------
    visits
        The number of the allocation after each step of a chain, as `auctions.law.visits` gives them.
    limit
        A chain's long-run share for each allocation, as `auctions.law.stationary` gives them.
    """
    order = by_cost(scenario)
    target, x = law.boltzmann(scenario, temperature), np.arange(len(order))
    seen = None if visits is None else shares(checks.indices("visits", visits, len(x)), len(x))
    ends = None if limit is None else checks.numbers("limit", limit)
    if ends is not None and ends.shape != x.shape:
        raise InputError(f"limit needs one share for each of the {len(x)} allocations.")

    ax = axes(ax, 8.0, 3.9)
    keys: list[Any] = [ax.bar(x, target[order], 0.84, fc=style.GRID, ec=style.MUTED, lw=0.8, label=TARGET)]
    if seen is not None:
        keys.append(ax.bar(x, seen[order], 0.44, color=style.colour(6), label=VISITS))
    if ends is not None:
        keys += ax.plot(x, ends[order], "D", color=style.INK, mec=style.PAPER, ms=6, label=LIMIT)
    top = 1.08 * max(values.max() for values in (target, seen, ends) if values is not None)
    _mark_owners(ax, scenario, order, top)
    ax.set_xlabel(AXIS, color=style.MUTED, fontsize=9)
    ax.set_ylabel("Share of the time", color=style.MUTED, fontsize=9)
    if len(keys) > 1:
        ax.legend(handles=keys, loc="upper right", frameon=False, fontsize=9)
    return ax


def _mark_owners(ax: Axes, scenario: Scenario, order: np.ndarray, top: float) -> None:
    """A row of marks for each task below the bars, in the owners' colours and shapes."""
    owners, heights = law.allocations(scenario)[order], -TASK_ROW * top * (1 + np.arange(scenario.num_tasks))
    for robot in range(scenario.num_robots):
        bars, tasks = np.nonzero(owners == robot)
        face, size = style.PAPER if style.hollow(robot) else None, min(5.5, 250 / len(order))
        ax.plot(bars, heights[tasks], style.marker(robot), ms=size, color=style.colour(robot), mfc=face)
    ax.set(xticks=[], xlim=(-0.7, len(order) - 0.3), ylim=(0, top))
    ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_yticks(heights, [style.plain(label, 10) for label in scenario.task_labels], minor=True)
    ax.tick_params(axis="y", which="minor", length=0, labelsize=8)
    ax.set_ylim(heights[-1] - 0.6 * TASK_ROW * top, top)
    ax.spines["bottom"].set_visible(False)
    ax.spines["left"].set_bounds(0, top)
