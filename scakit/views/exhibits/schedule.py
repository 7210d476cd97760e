"""The figures and the table of the report `schedule`."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from scakit.problem.display import number
from scakit.study.sweep import APART, Sweep
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.intervals import legend_below, plot_curves, plot_heat_map
from scakit.views.style import MUTED, PAPER, with_unit


def _t0_label(sweep: Sweep) -> str:
    units = sweep.runs["unit"].unique()
    return with_unit("First temperature, T0", units[0] if len(units) == 1 else "")


def _heat_map(sweep: Sweep, column: str, ax: Axes, heading: str, **options: Any) -> None:
    values = sweep.means(column)
    values.index = [row.capitalize() if row in APART else number(row) for row in values.index]
    values.columns = [f"{beta:.10g}\n{sweep.steps[beta]:,}" for beta in values.columns]
    plot_heat_map(
        values.rename_axis(index=_t0_label(sweep), columns="Cooling ratio β, and steps"), ax, **options
    )
    ax.axhline(len(APART) - 0.5, color=PAPER, linewidth=5)
    title(ax, heading)


def saving_figure(sweep: Sweep) -> Still:
    """The mean improvement in each cell, with a frame on those that may be the best."""
    figure = Still(9.0, 1.9 + 0.45 * len(sweep.t0s))
    _heat_map(sweep, "improvement", figure.add_subplot(), "Saved of the best greedy cost", framed=sweep.ties)
    return figure


def uphill_figure(sweep: Sweep) -> Still:
    """The lead of annealing over the greedy form, against T0."""
    figure = Still(9.0, 4.0)
    leads = sweep.lead_on_greedy().rename(lambda beta: f"β = {beta:.10g}", level=0)
    ylabel = "Saved beyond the greedy form"
    ax = plot_curves(
        leads, figure.add_subplot(), xlabel=_t0_label(sweep), ylabel=ylabel, percent=True, log="x"
    )
    ax.axhline(0, color=MUTED, linewidth=1)
    ax.set_xticks(sweep.t0s)
    legend_below(figure, ax, columns=6)
    return figure


def behaviour_figure(sweep: Sweep) -> Still:
    """The acceptance rate and the time of the last improvement in each cell."""
    figure = Still(9.0, 1.9 + 0.38 * len(sweep.t0s))
    left, right = figure.subplots(1, 2, sharey=True)
    _heat_map(sweep, "acceptance_rate", left, "Steps accepted", spec=".0%", colours="Oranges")
    _heat_map(
        sweep, "settled", right, "Last improvement, as a share of the run", spec=".0%", colours="Purples"
    )
    right.set_ylabel("")
    return figure


def saving_table(sweep: Sweep) -> pd.DataFrame:
    """For each β: its steps, the best T0 with its saving and time, and the savings of the two rows apart."""
    best, times = sweep.means("improvement").loc[sweep.t0s].idxmax(), 1000 * sweep.means("seconds")
    rows = {
        f"{beta:.10g}": {
            "Steps": f"{sweep.steps[beta]:,}",
            "CPU ms": f"{times.loc[t0, beta]:,.1f}",
            "Best T0": number(t0),
            "Saved": f"{sweep.saved(t0, beta):.1%}",
            **{row.capitalize(): f"{sweep.saved(row, beta):.1%}" for row in reversed(APART)},
        }
        for beta, t0 in best.items()
    }
    return pd.DataFrame(rows).T.rename_axis("β")
