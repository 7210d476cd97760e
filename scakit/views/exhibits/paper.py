"""The paper's figures, redrawn from our runs, as printed beside corrected."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from scakit.auctions import SCAS, label_of
from scakit.auctions.distributed.changing import CHANGE_AFTER
from scakit.study.metrics import estimates
from scakit.study.paper.claims import CYCLE_RANGES, EFFICIENCIES, MCI_RANGES
from scakit.study.paper.evidence import GROWTH, Evidence, by_column
from scakit.study.paper.studies import BOUND, FORMS, HOT
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.intervals import legend_below, plot_curves, plot_intervals
from scakit.views.style import GRID, INK, MUTED

REFERENCE: dict[str, Any] = {"color": INK, "linewidth": 1.1, "linestyle": (0, (2, 2))}


def _curves(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Tables with a row for each replicate, as `plot_curves` takes them."""
    return pd.concat({name: pd.DataFrame(by_column(table), table.columns) for name, table in tables.items()})


def _heading(ax: Axes, panel: int, text: str) -> None:
    title(ax, f"({'abcd'[panel]}) {text[0].upper()}{text[1:]}")


def homogeneous_figure(evidence: Evidence) -> Still:
    """Fig. 2: mean improvement and auction cycles against the number of tasks."""
    figure = Still(9.0, 7.4)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(1.35, 1))
    for i, form in enumerate(FORMS):
        methods = {label_of(name): f"{label_of(name)} {form}" for name in reversed(SCAS)} | {"OCCSA": "OCCSA"}
        top, bottom = panels[:, i]
        saved = _curves({name: evidence.fig2(method) for name, method in (methods | {"SSI": "SSI"}).items()})
        plot_curves(
            saved, top, ylabel="" if i else "Mean improvement on the best greedy auction", percent=True
        )
        top.plot(evidence.fig2(BOUND).mean(), **REFERENCE, label="No plan can do better")
        top.axhspan(*MCI_RANGES["SW²SCA"], color=GRID, alpha=0.6, lw=0, zorder=0, label="The paper's SW²SCA")
        if form == "corrected":
            top.plot(evidence.fig2(HOT).mean(), "x-", color=MUTED, linewidth=1.1, ms=5, label=HOT)
        cycles = _curves({name: evidence.fig2(method, "cycles") for name, method in methods.items()})
        plot_curves(
            cycles.clip(lower=1), bottom, xlabel="Tasks", ylabel="" if i else "Auction cycles", log="y"
        )
        bottom.axhspan(*CYCLE_RANGES["SW²SCA"], color=GRID, alpha=0.6, lw=0, zorder=0)
        _heading(top, i, f"improvement, {form}")
        _heading(bottom, 2 + i, f"cycles, {form}")
    legend_below(figure, panels[0, 1], columns=4)
    return figure


def fleet_figure(evidence: Evidence) -> Still:
    """Fig. 3: the mission's time over robots and tasks, and its slice at the most tasks."""
    runs = evidence.runs("fig3")
    counts, figure = sorted(runs["num_tasks"].unique()), Still(9.0, 7.4)
    layout = figure.add_gridspec(2, 2, height_ratios=(1.3, 1))
    surfaces = {form: pd.DataFrame({n: evidence.hours(form, n).mean() for n in counts}) for form in FORMS}
    top = max(surface.max(axis=None) for surface in surfaces.values())
    for i, (form, surface) in enumerate(surfaces.items()):
        ax: Any = figure.add_subplot(layout[0, i], projection="3d")
        tasks, robots = np.meshgrid(surface.columns, surface.index)
        ax.plot_surface(robots, tasks, surface, cmap="YlGnBu", vmin=0, vmax=top, edgecolor=MUTED, lw=0.4)
        ax.set(xlabel="Robots", ylabel="Tasks", zlabel="Hours", zlim=(0, top), xticks=surface.index[::2])
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_pane_color((1, 1, 1, 0))
            axis.line.set_color(MUTED)
            axis.label.set(fontsize=10, color=INK)
        ax.yaxis.set_major_locator(MaxNLocator(4))
        ax.zaxis.set_major_locator(MaxNLocator(4))
        ax.tick_params(labelsize=9, labelcolor=MUTED, pad=0)
        ax.zaxis.labelpad = -2
        ax.view_init(22, -52)
        ax.set_box_aspect((1.15, 1, 0.85), zoom=0.9)
        _heading(ax, i, form)

    slices = {f"SW²SCA {form}": evidence.hours(form, counts[-1]) for form in reversed(FORMS)}
    slices["Best greedy auction"] = evidence.hours("corrected", counts[-1], "greedy_cost")
    slices["SSI"] = evidence.hours("SSI", counts[-1])
    ax = plot_curves(_curves(slices), figure.add_subplot(layout[1, :]), xlabel="Robots", ylabel="Hours")
    first = slices["SW²SCA corrected"].mean()
    ax.plot(first.index, first.iloc[0] * first.index[0] / first.index, **REFERENCE, label="Linear speed-up")
    ax.set_ylim(bottom=0)
    _heading(ax, 2, f"the slice at {counts[-1]} tasks")
    legend_below(figure, ax, columns=5)
    return figure


def efficiency_figure(evidence: Evidence) -> Still:
    """Fig. 5: efficiency against tournaments for each L, over the costs of the distributed auction."""
    figure = Still(9.0, 6.2)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(1.35, 1))
    for i, form in enumerate(FORMS):
        top, bottom = panels[:, i]
        shares = {f"L = {ratio:g}": table for ratio, table in evidence.missions(form).items()}
        hours = {f"L = {ratio:g}": table / 3600 for ratio, table in evidence.missions(form, "costs").items()}
        plot_curves(_curves(shares), top, ylabel="" if i else "Mean optimisation efficiency", percent=True)
        plot_curves(
            _curves(hours), bottom, xlabel="Tournaments held", ylabel="" if i else "Global cost (hours)"
        )
        top.axhline(1, color=MUTED, linewidth=1)
        ends = np.array(list(EFFICIENCIES.values())).T
        top.vlines(list(EFFICIENCIES), *ends, color=MUTED, alpha=0.35, lw=7, label="The paper's ranges")
        for ax in (top, bottom):
            ax.axvline(CHANGE_AFTER + 0.5, **REFERENCE, label="A robot and tasks arrive")
            ax.xaxis.set_major_locator(MaxNLocator(steps=[4], integer=True))
        _heading(top, i, f"efficiency, {form}")
        _heading(bottom, 2 + i, f"cost, {form}")
    legend_below(figure, panels[0, 1], columns=5)
    return figure


def growth_figure(evidence: Evidence) -> Still:
    """CPU time against tasks, robots and steps, beside the slope that Proposition 1 allows."""
    figure = Still(9.0, 3.7)
    for i, (ax, (of, column)) in enumerate(zip(figure.subplots(1, 3), GROWTH.items(), strict=True)):
        runs = {form: evidence.runs(f"growth of {of}", form) for form in reversed(FORMS)}
        times = pd.concat({f"SW²SCA {f}": 1000 * estimates(r, "seconds", column) for f, r in runs.items()})
        allowance = evidence.allowance(of)
        anchor = times["mean"].groupby(level=1).max()[allowance.index[0]]
        ax.plot(
            allowance * anchor / allowance.iloc[0], **REFERENCE, label="Proposition 1, from the first point"
        )
        times = times.clip(lower=times["mean"].min() / 2)
        plot_curves(times, ax, xlabel=of.capitalize(), ylabel="" if i else "CPU time (ms)", log="xy")
        ax.set_xticks(allowance.index)
        ax.set_xticks([], minor=True)
        _heading(ax, i, of)
    legend_below(figure, ax, columns=3)
    return figure


def cooling_figure(evidence: Evidence) -> Still:
    """Section 5.1: what greedy and non-greedy SW²SCA save at each cooling ratio."""
    figure = Still(9.0, 3.1)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for i, form in enumerate(FORMS):
        names = {"Non-greedy": False, "Greedy": True}
        saved = _curves({name: evidence.cooling(form, greedy) for name, greedy in names.items()}).swaplevel()
        ax = plot_intervals(
            saved.rename(lambda beta: f"β = {beta}", level=0), panels[i], percent=True, zero=True
        )
        ax.set_xlabel("Mean improvement on the best greedy auction")
        _heading(ax, i, form)
    legend_below(figure, ax, columns=2)
    return figure
