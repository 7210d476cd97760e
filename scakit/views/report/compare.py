"""The figures and tables of the report `compare`."""

from collections.abc import Mapping

import pandas as pd

from scakit.auctions import label_of
from scakit.problem import Plan
from scakit.problem.display import number
from scakit.study.metrics import estimate, estimates, summary
from scakit.views.plots.canvas import Still, axes, title
from scakit.views.plots.intervals import format_axis, legend_below, plot_intervals
from scakit.views.plots.plans import plot_plan
from scakit.views.style import colour, line_style, look_of, marker

FAR_BEHIND = -0.25  # of the best greedy cost; one such method would squeeze all others into a corner


def plans_figure(plans: Mapping[str, Plan]) -> Still:
    """A map for each plan."""
    figure = Still(9.0, 0.4 + 9.0 / max(len(plans), 2.5))
    for ax, (name, plan) in zip(figure.subplots(1, len(plans), squeeze=False)[0], plans.items(), strict=True):
        plot_plan(plan, ax, legend=False)
        title(ax, f"{name}: {number(plan.cost, plan.cost_unit)}")
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    return figure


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


def effort_figure(table: pd.DataFrame) -> Still:
    """What each algorithm saves, as returned and polished, against its bids and its CPU time."""
    figure = Still(9.0, 6.6)
    panels = figure.subplots(2, 2, sharex="col", sharey=True)
    table = table.assign(milliseconds=1000 * table["seconds"])
    stages = {"improvement": "As returned", "polished_improvement": "Polished"}
    efforts = {"bids": "Bids", "milliseconds": "CPU time (ms)"}
    for row, (column, stage) in zip(panels, stages.items(), strict=True):
        for ax, (effort, name) in zip(row, efforts.items(), strict=True):
            axes(ax).set_xscale("log")
            for algorithm, runs in table.groupby("algorithm", observed=True):
                if runs["improvement"].mean() < FAR_BEHIND:
                    continue
                spent = runs.groupby("method", observed=True)[effort].mean()
                points, look = estimates(runs, column).assign(x=spent).sort_values("x"), look_of(algorithm)
                ax.vlines(points["x"], points["low"], points["high"], color=colour(look), alpha=0.45)
                style = line_style(look) | ({"linestyle": "none"} if len(points) == 1 else {})
                ax.plot(points["x"], points["mean"], marker=marker(look), **style, label=label_of(algorithm))
            format_axis(ax.xaxis, name if stage == "Polished" else "")
            format_axis(ax.yaxis, "Saved of the best greedy cost" if ax is row[0] else "", percent=True)
        title(row[0], stage)
    legend_below(figure, panels[0, 0], columns=6)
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
    return pd.DataFrame(cells).loc[found["cost"].sort_values().index].rename_axis("Auction")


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
    return pd.DataFrame(cells, found.index.rename("Auction"))
