"""The Boltzmann law of a tiny scenario as bars: the data that the Law view shows, and its figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from scakit.auctions import law
from scakit.auctions.balance import Balance
from scakit.errors import InputError, brief
from scakit.problem import Scenario, checks
from scakit.problem.display import counted
from scakit.views import style
from scakit.views.plots.canvas import axes, legend, title
from scakit.views.scene import maps

MAX_BARS = 81
MAX_ROWS = 6  # tasks, each a row of marks under the bars
TARGET, VISITS, LIMIT = "Boltzmann law", "Visits of this one run", "Where this chain ends up"
AXIS = "Who holds each task, from the cheapest allocation to the dearest"
TASK_ROW = 0.075  # of the bars' height


def check_bars(scenario: Scenario) -> Scenario:
    """The scenario, if it is small enough for a bar to each allocation."""
    n, k = maps.check_live(scenario).num_tasks, scenario.num_robots
    if not 1 <= n <= MAX_ROWS or k**n > MAX_BARS:
        raise InputError(
            f"A law is drawn for 1 to {MAX_ROWS} tasks and at most {MAX_BARS} allocations, not for "
            f"{counted(n, 'task')} and {counted(k, 'robot')}. Try scakit.example('tiny')."
        )
    return scenario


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
    order = np.argsort(law.costs(check_bars(scenario)), kind="stable")
    target, x = law.boltzmann(scenario, temperature), np.arange(len(order))
    seen = None if visits is None else shares(checks.indices("visits", visits, len(x)), len(x))
    ends = None if limit is None else checks.numbers("limit", limit)
    if ends is not None and ends.shape != x.shape:
        raise InputError(f"limit needs one share for each of the {len(x)} allocations.")
    return draw_law(ax, scenario, order, target, seen, ends)


def draw_law(
    ax: Axes | None,
    scenario: Scenario,
    order: np.ndarray,
    target: np.ndarray,
    seen: np.ndarray | None,
    ends: np.ndarray | None,
) -> Axes:
    """`plot_law` from ready shares for each allocation, and the order of their bars."""
    ax, x = axes(ax, 8.0, 3.9), np.arange(len(order))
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
        legend(ax, handles=keys, loc="upper right")
    return ax


def plot_balance(balance: Balance, ax: Axes | None = None) -> Axes:
    """What `check_balance` found: its run's visits against the law, with the worst pair of states marked."""
    if not isinstance(balance, Balance):
        raise InputError(f"plot_balance takes what check_balance returns, not {brief(balance)}.")
    order, ax = np.argsort(-balance.law, kind="stable"), axes(ax, 8.0, 3.2)
    x, visits = np.arange(len(order)), balance.visits[order]
    keys: list[Any] = [
        ax.bar(x, balance.law[order], 0.84, fc=style.GRID, ec=style.MUTED, lw=0.8, label=TARGET),
        ax.bar(x, visits, 0.44, color=style.colour(6), label=VISITS),
    ]
    tops = np.maximum(balance.law[order], visits) + 0.04 * max(balance.law.max(), visits.max())
    unreachable = {plan.routes for plan in balance.unreachable}
    lost = [i for i, plan in enumerate(balance.plans) if plan.routes in unreachable]
    for states, marker, label in (
        (() if balance.balanced else balance.worst, "v", "The worst pair"),
        (lost, "x", "Never reached"),
    ):
        if len(places := np.argsort(order)[list(states)]):
            keys += ax.plot(places, tops[places], marker, color=style.LEAVES, label=label)
    title(ax, f"{balance.algorithm} {'passes' if balance.holds else 'fails'}")
    states_are = "Ordered plans" if balance.ordered else "Allocations"
    ax.set_xlabel(f"{states_are}, from the cheapest to the dearest", color=style.MUTED, fontsize=9)
    ax.set_ylabel("Share of the time", color=style.MUTED, fontsize=9)
    ax.set_xticks([])
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=int(tops.max() < 0.1)))
    ax.locator_params(axis="y", steps=[1, 2, 5, 10])
    legend(ax, handles=keys, loc="upper right")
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
