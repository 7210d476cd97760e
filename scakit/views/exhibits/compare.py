"""The figures and tables of the report `compare`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, NullLocator

from scakit.study.comparison import best_known, performance_ratios, without_budget
from scakit.study.metrics import estimate, estimates, summary
from scakit.study.table import series
from scakit.views.plots.canvas import Still, axes, title
from scakit.views.plots.intervals import format_axis, legend_below, plot_intervals
from scakit.views.style import colour, line_style, looks_of, marker, plain

FAR_BEHIND = -0.25  # of the best greedy cost; one such method would squeeze all others into a corner


def _in_view(runs: pd.DataFrame) -> dict[str, int]:
    """The look of each method that is not far behind."""
    saved = runs.groupby("method", observed=True)["improvement"].mean()
    return looks_of(saved.index[saved >= min(FAR_BEHIND, saved.max())])


def stages_figure(stages: Mapping[str, pd.DataFrame], label: str) -> Still:
    """Each method's estimate at each stage, with the methods that are far behind on a scale of their own."""
    first = next(iter(stages.values()))
    order = first["mean"].sort_values(ascending=False)
    groups = [
        names for names in (order.index[order >= FAR_BEHIND], order.index[order < FAR_BEHIND]) if len(names)
    ]
    figure = Still(9.0, 0.5 + 0.55 * len(groups) + 0.36 * len(order))
    panels = figure.subplots(len(groups), squeeze=False, height_ratios=[len(names) for names in groups])[:, 0]
    for ax, names in zip(panels, groups, strict=True):
        shown = pd.concat({stage: table.loc[names] for stage, table in stages.items()}).swaplevel()
        plot_intervals(shown, ax, label=label if ax is panels[-1] else "", percent=True, zero=True)
    if len(groups) > 1:
        title(panels[1], "Far behind, on another scale")
    legend_below(figure, ax, columns=len(stages))
    return figure


def profile_figure(runs: pd.DataFrame) -> Still:
    """Dolan and Moré's performance profiles of the cost, as returned and polished."""
    figure, shown = Still(9.0, 4.2), _in_view(runs)
    stages = {"As returned": "cost", "Polished": "polished_cost"}
    for ax, (stage, column) in zip(figure.subplots(1, 2, sharey=True), stages.items(), strict=True):
        ratios = performance_ratios(runs, column)
        widest = ratios[runs["method"].isin(list(shown)) & np.isfinite(ratios)].max()
        end = max(1.01, widest) ** 1.05
        for name, look in shown.items():
            own = np.sort(ratios[runs["method"] == name]).clip(max=2 * end)
            shares = np.r_[0, np.arange(1, len(own) + 1) / len(own), 1]
            dots: dict[str, Any] = {"marker": marker(look), "markevery": [1 + len(own) // 2], "markersize": 5}
            ax.step(
                np.r_[1, own, 2 * end],
                shares,
                where="post",
                **line_style(look),
                **dots,
                label=plain(name, 40),
            )
        axes(ax).set(xscale="log", xlim=(end**-0.02, end), ylim=(-0.02, 1.03))
        format_axis(ax.xaxis, "τ, a multiple of the best cost found")
        ax.xaxis.set(major_locator=MaxNLocator(6, steps=[1, 2, 5]), minor_locator=NullLocator())
        format_axis(ax.yaxis, "Runs within τ of the best" if column == "cost" else "", percent=True)
        title(ax, stage)
    legend_below(figure, ax, columns=6)
    return figure


def time_figure(runs: pd.DataFrame) -> Still:
    """How far each method's best plan so far lies above the best known, against CPU time."""
    figure, best = Still(9.0, 4.6), best_known(runs, "cost")
    ax = axes(figure.add_subplot())
    for name, look in _in_view(runs).items():
        own = runs["method"] == name
        times = 1000 * series(runs[own], "best_seconds").mean(axis=0)
        gaps = (series(runs[own], "best_costs") / best[own].to_numpy()[:, None].clip(1e-300) - 1).clip(0)
        style: dict[str, Any] = line_style(look) | ({"linestyle": "none"} if times[0] == times[-1] else {})
        ax.plot(times, gaps.mean(axis=0), **style, marker=marker(look), markevery=[-1], label=plain(name, 40))
    ax.set_xscale("log")
    format_axis(ax.xaxis, "CPU time (ms)")
    format_axis(ax.yaxis, "Cost above the best found", percent=True)
    legend_below(figure, ax, columns=6)
    return figure


def effort_figure(table: pd.DataFrame) -> Still:
    """What each method saves, as returned and polished, against its bids and its CPU time."""
    figure, shown = Still(9.0, 6.6), _in_view(table[table["study"] != "budgets"])
    panels = figure.subplots(2, 2, sharex="col", sharey=True)
    table, methods = table.assign(milliseconds=1000 * table["seconds"]), without_budget(table)
    stages = {"improvement": "As returned", "polished_improvement": "Polished"}
    efforts = {"bids": "Bids", "milliseconds": "CPU time (ms)"}
    for row, (column, stage) in zip(panels, stages.items(), strict=True):
        for ax, (effort, heading) in zip(row, efforts.items(), strict=True):
            axes(ax).set_xscale("log")
            for name, look in shown.items():
                runs = table[methods == name]
                spent = runs.groupby("method", observed=True)[effort].mean()
                points = estimates(runs, column).assign(x=spent).query("x > 0").sort_values("x")
                ax.vlines(points["x"], points["low"], points["high"], color=colour(look), alpha=0.45)
                style: dict[str, Any] = line_style(look) | ({"linestyle": "none"} if len(points) == 1 else {})
                ax.plot(points["x"], points["mean"], marker=marker(look), **style, label=plain(name, 40))
            format_axis(ax.xaxis, heading if stage == "Polished" else "")
            format_axis(ax.yaxis, "Saved of the best greedy cost" if ax is row[0] else "", percent=True)
        title(row[0], stage)
    legend_below(figure, panels[0, 1], columns=6)
    return figure


def cost_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean costs and MCI for each method, on one kind of scenario."""
    found, groups = summary(runs), runs.groupby("method", observed=True)
    digits = ",.0f" if found["cost"].min() >= 1000 else ".4g"
    cells = {
        "As returned": {name: format(estimate(own, "cost"), digits) for name, own in groups},
        "Polished": {name: format(estimate(own, "polished_cost"), digits) for name, own in groups},
        "MCI": found["mci"].map("{:.1%}".format),
        "Unimproved": found["unimproved"].map(lambda count: f"{count:,} of {found['runs'].max():,}"),
    }
    return pd.DataFrame(cells).loc[found["cost"].sort_values().index].rename_axis("Method")


def effort_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean effort for each method. A dash stands for what a method does not have."""
    found = summary(runs).assign(seconds=lambda table: 1000 * table["seconds"])
    columns = {
        "Steps": ("steps", ",.0f"),
        "Cycles": ("cycles", ",.0f"),
        "Bids": ("bids", ",.0f"),
        "Messages": ("messages", ",.0f"),
        "Accepted": ("acceptance_rate", ".1%"),
        "Tasks in a component": ("mean_component_size", ".2f"),
        "CPU ms": ("seconds", ",.1f"),
    }
    cells = {
        head: [format(v, spec) if v else "–" for v in found[name]] for head, (name, spec) in columns.items()
    }
    return pd.DataFrame(cells, found.index.rename("Method"))
