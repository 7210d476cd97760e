"""The figures for choosing a mission's schedule and its fleet."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scakit.views import style
from scakit.views.plots.canvas import axes, legend_above, thousands

NAMED_FLEETS = 12  # more names than this would run into each other


def plot_schedules(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The table of `choose_schedule`: the gap to the optimum against T0, with standard errors."""
    ax, coolings = axes(ax), table.groupby(["beta", "steps"])
    for look, ((_, steps), rows) in enumerate(coolings):
        label = f"{steps:,} steps"
        if len(coolings) == 2:  # the slow and the fast schedule, which are longer on the real mission
            label = ("slow cooling", "fast cooling")[look]
        marks: dict[str, Any] = {"marker": style.marker(look), "capsize": 3, **style.line_style(look)}
        ax.errorbar(rows.factor, rows.gap, rows.error.fillna(0), label=label, **marks)
    ax.axhline(table.start_gap.mean(), color=style.MUTED, ls=":", label="greedy start")
    ax.set(xscale="log", xlabel="T₀ as a multiple of the default", ylabel="Mean gap to the optimum")
    ax.set_ylim(0, 1.1 * max(table.start_gap.max(), 0.01))
    ax.xaxis.set_major_formatter(thousands())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    legend_above(ax, 3)
    return ax


def plot_fleets(
    table: pd.DataFrame, ax: Axes | None = None, *, deadline: float | None = None, unit: str = ""
) -> Axes:
    """A `fleet_table`: when each fleet finishes, against its size.

    The quickest fleet of each size is named, and has a bar for the 95% interval of its mean.
    """
    table = table[np.isfinite(table.finish)]  # a fleet that cannot keep the rules has no time
    ax, quickest = axes(ax, 7.0, 4.0), table.loc[table.groupby("robots").finish.idxmin()]
    others = table.drop(quickest.index)
    if len(others):
        ax.plot(others.robots, others.finish, "o", ms=4, color=style.MUTED, alpha=0.6, label="other fleets")

    margin = quickest.get("margin", pd.Series(np.nan, quickest.index))  # a table of one's own may have none
    label = "quickest of its size, with 95% interval" if margin.notna().any() else "quickest of its size"
    margin = margin.fillna(0)
    marks: dict[str, Any] = {"marker": "s", "ms": 4, "capsize": 5, **style.line_style(0)}
    ax.errorbar(quickest.robots, quickest.finish, margin, label=label, **marks)
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top", "fontsize": 8.5}
    for fleet in quickest.iloc[:: 1 + len(quickest) // NAMED_FLEETS].itertuples():
        below_the_bar = fleet.robots, fleet.finish - margin[fleet.Index]
        name = "+".join(map(str, fleet.fleet))
        ax.annotate(name, below_the_bar, (0, -6), bbox={"fc": style.PAPER, "lw": 0, "pad": 1}, **place)

    if deadline is not None:
        ax.axhline(deadline, label="deadline", **style.line_style(4))
    ax.set(xlabel="Robots", ylabel=style.plain(style.with_unit("Mean finishing time", unit)))
    # Fleets of slow robots alone would squeeze the choices that matter into a corner.
    ax.set_ylim(0, 1.25 * max([*quickest.finish, deadline or 0]) or 1)
    ax.margins(x=0.08)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(thousands())
    legend_above(ax, 3)
    return ax
