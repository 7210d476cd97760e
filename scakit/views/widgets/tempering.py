"""Tempering: who owns what at the temperature of a slider, beside the ladder that the chains climb."""

from typing import Any

import ipywidgets
import numpy as np
import traitlets
from matplotlib.axes import Axes

from scakit.errors import InputError, brief
from scakit.mixing import Tempered
from scakit.problem.display import counted, number
from scakit.views import assets, style
from scakit.views.plots.canvas import Still, axes
from scakit.views.plots.ownership import LEAST_SLICE, plot_ownership
from scakit.views.widgets.base import Sentence, View, row, sized
from scakit.views.widgets.parts import LiveMap, Part

STOPS = 41  # of the slider
SAFE = 0.9  # a task is safe if one robot has it in this share of the plans
MOST_SLICES = 12  # of one pie; any further robots have too little to see
HEIGHT = 440


def _module(render: str) -> str:
    return f"{assets.script('tempering')}\nexport default {{ render: {render} }};\n"


class OwnershipMap(LiveMap):
    """Its scene has `shares`, a list of [robot, share] for each task, and each task's text in `tips`."""

    _esm = _module("ownershipWidget")


class LadderPart(Part):
    """The chains on their rungs (see `_ladder`), with a line at `temperature` and its own Play button."""

    _esm = _module("ladderWidget")
    _css = assets.stylesheet() + assets.stylesheet("tempering")
    ladder = traitlets.Dict().tag(sync=True)
    temperature = traitlets.Float().tag(sync=True)


class Tempering(View):
    """Each task as its owners' shares in a run of `mixing.temper`, over the routes of the run's best plan.

    Parameters
    ----------
    temperature
        Where the slider begins. By default where plans cost 3% more than the best.

    Attributes
    ----------
    temperature, shares
        The slider's temperature, and shares[robot][task] at it.

    Examples
    --------
    >>> import scakit as sk
    >>> view = Tempering(sk.mixing.temper(sk.example("tiny"), steps=200_000))
    >>> view.shares.shape
    (2, 4)
    """

    def __init__(self, found: Tempered, temperature: float | None = None) -> None:
        super().__init__()
        if not isinstance(found, Tempered):
            raise InputError(f"Tempering shows what mixing.temper returns, not {brief(found)}.")
        first = found.usual_temperature if temperature is None else temperature
        self.found, self.shares = found, found.ownership(first)
        stops = np.geomspace(found.coldest, found.hottest, STOPS)
        stops[abs(np.log(stops / float(first))).argmin()] = first
        self._slider = ipywidgets.SelectionSlider(
            options=[(_rounded(stop, found.best.cost_unit), stop) for stop in stops.tolist()],
            value=float(first),
            description="Temperature",
            **sized(320, grow=True),
        )
        self._map = OwnershipMap(found.best, height=HEIGHT)
        self._ladder = LadderPart(HEIGHT, ladder=_ladder(found))
        self._says, remarks = Sentence(), Sentence(text=found.remarks.replace("`", ""))
        remarks.add_class("scakit-remarks")
        self._show()
        self.watch(self._show, self._slider)
        layout = {"grid_template_columns": "minmax(0, 3fr) minmax(0, 2fr)", "grid_gap": "14px"}
        parts = ipywidgets.GridBox([self._map, self._ladder], layout=layout)
        self.arrange(row(self._slider), parts, self._says, remarks)

    @property
    def temperature(self) -> float:
        return self._slider.value

    def _show(self) -> None:
        found, temperature, scenario = self.found, self.temperature, self.found.scenario
        self.shares, errors = found.ownership(temperature), found.ownership_error(temperature)
        names, pies, tips = [style.shorten(label, 14) for label in scenario.robot_labels], [], []
        for label, shares, error in zip(scenario.task_labels, self.shares.T, errors.T, strict=True):
            owners = [r for r in np.argsort(-shares)[:MOST_SLICES].tolist() if shares[r] >= LEAST_SLICE]
            pies.append([[robot, round(shares[robot], 3)] for robot in sorted(owners)])
            told = (f"{names[robot]} has {shares[robot]:.0%} ± {error[robot]:.0%}" for robot in owners[:3])
            tips.append(f"{style.shorten(label)}: {', '.join(told)}")
        self._map.show(found.best, shares=pies, tips=tips)
        self._ladder.temperature = temperature
        self._says.text = self._sentence()

    def _sentence(self) -> str:
        cost, best = self.found.mean_cost(self.temperature).value, self.found.best
        excess = f", {cost / best.cost - 1:.1%} more than the best" if best.cost > 0 else ""
        safe = np.count_nonzero(self.shares.max(axis=0) >= SAFE)
        return (
            f"Plans cost {_rounded(cost, best.cost_unit)} on average{excess}. "
            f"Tasks with the same owner in at least {SAFE:.0%} of them: {safe:,} of {self.shares.shape[1]:,}."
        )

    def still(self) -> Still:
        figure = Still(11, 5.2)
        paper, ladder = figure.subplots(1, 2, width_ratios=(3, 2))
        plot_ownership(self.found, self.temperature, paper)
        _draw_ladder(axes(ladder), self._ladder.ladder, self.temperature)
        figure.suptitle(style.plain(self._says.text), fontsize=10)
        return figure


def _rounded(value: float, unit: str = "") -> str:
    return number(float(f"{value:.3g}"), unit)


def _ladder(found: Tempered) -> dict[str, Any]:
    """rungs[chain][exchange], and a colour for the two chains that begin at the ends, which are followed."""
    rungs, temperatures = np.argsort(found.first_sweeps, axis=1).T, found.temperatures
    colours: list[str | None] = [None] * len(rungs)
    coldest_chain, hottest_chain = found.first_sweeps[0, [0, -1]]
    colours[coldest_chain], colours[hottest_chain] = style.colour(6), style.colour(9)
    return {
        "temperatures": temperatures.tolist(),
        "rungs": rungs.tolist(),
        "colours": colours,
        "ticks": [[t, _rounded(t)] for t in np.geomspace(found.coldest, found.hottest, 5).tolist()],
        "axis": "Each chain's temperature, in the first part of the run",
        "caption": f"{len(rungs)} chains, two in colour. {counted(found.round_trips, 'round trip')} in all.",
    }


def _draw_ladder(ax: Axes, ladder: dict[str, Any], temperature: float) -> None:
    temperatures, rungs = np.array(ladder["temperatures"]), np.array(ladder["rungs"])
    ax.grid(False)
    ax.hlines(temperatures, 0, rungs.shape[1] - 1, color=style.GRID, linewidth=0.7)
    for path, colour in zip(temperatures[rungs], ladder["colours"], strict=True):
        if colour:
            ax.plot(path, color=colour, linewidth=1.1)
        ax.plot(len(path) - 1, path[-1], "o", color=colour or style.MUTED, ms=6 if colour else 3.5)
    ax.axhline(temperature, color=style.INK, linewidth=1, linestyle="--")
    ax.set(yscale="log", xticks=[])
    ax.set_yticks(*zip(*ladder["ticks"], strict=True))
    ax.set_yticks([], minor=True)
    ax.set_xlabel(ladder["axis"], fontsize=9, color=style.MUTED)
    ax.set_title(ladder["caption"], loc="right", fontsize=9, color=style.MUTED)
