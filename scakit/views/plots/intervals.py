"""Figures and tables of a study's means and intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from scakit.problem.display import with_minus
from scakit.views.plots.canvas import axes, legend, legend_above, thousands
from scakit.views.style import INK, MUTED, PAPER, colour, line_style, looks_of, marker, plain


def format_axis(axis: Any, label: str, percent: bool = False) -> None:
    """Name an axis, and write its ticks as percentages or plain numbers."""
    axis.set_label_text(plain(label), fontsize=10, color=INK)
    percentage = FuncFormatter(lambda value, _: with_minus(f"{round(100 * value, 8):zg}%"))
    axis.set_major_formatter(percentage if percent else thousands())
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_minor_formatter(NullFormatter())


def legend_below(figure: Figure, ax: Axes, columns: int) -> None:
    """One legend under the whole figure, with the entries of one panel, in place of the panels' own."""
    for panel in figure.axes:
        if own := panel.get_legend():
            own.remove()
    entries = ax.get_legend_handles_labels()
    longest = max(map(len, entries[1]), default=0)
    columns = max(1, min(columns, int(figure.get_figwidth() / (0.55 + 0.06 * longest))))  # as many as fit
    figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9.5)


def plot_intervals(
    estimates: pd.DataFrame | Mapping[str, Any],
    ax: Axes | None = None,
    *,
    label: str = "",
    percent: bool = False,
    zero: bool = False,
) -> Axes:
    """A row for each estimate: a dot at its mean and a line over its interval.

    Parameters
    ----------
    estimates
        A table with `mean`, `low` and `high`, or a (mean, low, high) for each name. A table with two index
        levels gives a row for each value of the first, and in it a dot for each value of the second.
    zero
        Whether to mark zero, as differences need.
    """
    if isinstance(estimates, Mapping):
        estimates = pd.DataFrame(list(estimates.values()), list(estimates), ["mean", "low", "high"])
    rows = list(estimates.index.unique(0))
    series = list(estimates.index.unique(1)) if estimates.index.nlevels > 1 else [None]
    ax = axes(ax, 7.0, 1.0 + 0.25 * len(rows) * len(series) ** 0.5)
    for i, name in enumerate(series):
        part = estimates if name is None else estimates.xs(name, level=1)
        shift = (i - (len(series) - 1) / 2) * 0.6 / len(series)  # the dots of a row stand one under another
        y = np.array([rows.index(row) for row in part.index]) + shift
        ax.hlines(y, part["low"], part["high"], color=colour(i), linewidth=2)
        ax.plot(part["mean"], y, marker(i), color=colour(i), markersize=5.5, label=plain(str(name)))
    if zero:
        ax.axvline(0, color=MUTED, linewidth=1, zorder=1)
    if len(series) > 1:
        legend_above(ax, 3, "right")
    ax.set_yticks(range(len(rows)), [plain(str(row), 40) for row in rows])
    ax.tick_params(axis="y", length=0, labelcolor=INK, labelsize=10)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    format_axis(ax.xaxis, label, percent)
    return ax


def plot_curves(
    estimates: pd.DataFrame,
    ax: Axes | None = None,
    *,
    xlabel: str = "",
    ylabel: str = "",
    percent: bool = False,
    log: str = "",
) -> Axes:
    """A curve with its interval as a band for each value of the first index level, against the second.

    `log` names the logarithmic axes: "x", "y" or "xy".
    """
    ax = axes(ax)
    for name, look in looks_of(list(estimates.index.unique(0))).items():
        part = estimates.xs(name, level=0).sort_index()
        x = part.index.to_numpy(float)
        dots: dict[str, Any] = {"marker": marker(look), "markevery": 1 + len(part) // 14}
        ax.fill_between(x, part["low"], part["high"], color=colour(look), alpha=0.14, linewidth=0)
        ax.plot(x, part["mean"], **line_style(look), **dots, markersize=4.5, label=plain(str(name), 48))
    legend(ax)
    ax.set(**{f"{axis}scale": "log" for axis in log})
    format_axis(ax.xaxis, xlabel)
    format_axis(ax.yaxis, ylabel, percent)
    return ax


def plot_heat_map(
    values: pd.DataFrame,
    ax: Axes | None = None,
    *,
    spec: str = ".1%",
    framed: pd.DataFrame | None = None,
    colours: str = "Blues",
) -> Axes:
    """A table as coloured cells that show their numbers, with a frame around those that `framed` marks."""
    ax, cells = axes(ax, 5.5, 4.0), values.to_numpy(float)
    scale, palette = Normalize(np.nanmin(cells), np.nanmax(cells)), colormaps[colours]
    ax.imshow(cells, cmap=palette, norm=scale, aspect="auto", origin="lower")
    for (row, column), value in np.ndenumerate(cells):
        ink = PAPER if np.dot(palette(scale(value))[:3], (0.3, 0.59, 0.11)) < 0.55 else INK
        text = with_minus(format(value, spec))
        ax.text(
            column, row, text, ha="center", va="center", color=ink, fontsize=min(9.5, 60 / cells.shape[1])
        )
        if framed is not None and framed.iloc[row, column]:
            ax.add_patch(Rectangle((column - 0.4, row - 0.33), 0.8, 0.66, fill=False, edgecolor=ink, lw=1.4))
    for axis, labels in ((ax.xaxis, values.columns), (ax.yaxis, values.index)):
        axis.set_ticks(range(len(labels)), ["\n".join(map(plain, str(text).split("\n"))) for text in labels])
        axis.set_label_text(plain(str(labels.name or "")), fontsize=10, color=INK)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return ax
