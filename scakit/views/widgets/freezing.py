"""Freezing: what a map's chain does at each temperature, with a cooling schedule to move over it."""

import textwrap
from typing import Any

import ipywidgets
import numpy as np
from numpy.typing import ArrayLike

from scakit import mixing
from scakit.auctions.algorithms import ALGORITHMS, TABLE, AlgorithmLike, check_call, find_algorithm
from scakit.auctions.api import solve_quietly
from scakit.errors import whole_number
from scakit.mixing import single_chains
from scakit.mixing.freezing import cooling
from scakit.problem import Scenario
from scakit.problem.display import number
from scakit.views import style
from scakit.views.plots.canvas import Still
from scakit.views.plots.render import draw_chart
from scakit.views.scene import curves
from scakit.views.widgets.base import Sentence, View, row, sized
from scakit.views.widgets.controls import AlgorithmMenu, able
from scakit.views.widgets.parts import LiveChart

STEPS = (400, 4_000, 40_000)  # of an SCA
MAX_STEPS = 10_000_000
RUNS = 8


class _ForAnSca(int):
    """A default number of steps, which other algorithms scale. A number that the user gives is kept."""


SAMPLE_STEPS, SCHEDULE_STEPS = _ForAnSca(40_000), _ForAnSca(4_000)


class Freezing(View):
    """Plot `mixing.find_freezing`, and anneal over any stretch of its temperatures.

    Parameters
    ----------
    temperatures, sample_steps
        The sliders' temperatures, and how many steps to sample for each. By default both suit the algorithm.
    steps
        The length of the schedule, at first. By default 4,000, and for `swr` 400,000.
    **options
        As for `solve`, such as `start`.

    Attributes
    ----------
    found
        The `FreezingCurve`.
    table, freezing_point, doubt
        Its table, the middle of the specific heat's peak, and why that is only a rough guide, or "".
    schedule, results
        The chosen schedule, and the runs made with it. At first it cools from the freezing point.

    Examples
    --------
    >>> import scakit as sk
    >>> view = Freezing(sk.example("teaching"), "gibbs", sample_steps=5_000)
    >>> 300 < view.freezing_point < 3_000
    True
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithm: AlgorithmLike = "sw2",
        *,
        temperatures: ArrayLike | None = None,
        sample_steps: int = SAMPLE_STEPS,
        steps: int = SCHEDULE_STEPS,
        seed: int = 0,
        **options: Any,
    ) -> None:
        super().__init__()
        self._given = first = find_algorithm(algorithm)
        check_call(scenario, first, options)
        if steps is SCHEDULE_STEPS:
            steps *= first.step_scale
        steps = whole_number("steps", steps, 2, MAX_STEPS)
        self.scenario, self._seed, self._options = scenario, whole_number("seed", seed), options
        self._temperatures, self._sample_steps = temperatures, sample_steps
        samplers = [TABLE[name] for name in ALGORITHMS if TABLE[name].samples]
        self._algorithm = AlgorithmMenu(first, able(samplers, scenario, options))
        self._cut, self._first = (
            ipywidgets.SelectionSlider(
                options=[0], description=label, continuous_update=False, **sized(200, grow=True)
            )
            for label in ("T cut", "T₀")
        )
        self._steps = ipywidgets.Dropdown(description="Steps", **sized(150))
        self._verdict, self._says = Sentence(), Sentence()
        self._charts = [LiveChart(height=190) for _ in range(4)]
        self._find()
        self._reset_schedule(steps)
        self._anneal()
        self.watch(lambda: self._push(self._cut, min), self._first)
        self.watch(lambda: self._push(self._first, max), self._cut)
        self.watch(self._anneal, self._steps)
        self.watch(self._change_algorithm, self._algorithm)
        grid = {"grid_template_columns": "repeat(2, minmax(0, 1fr))", "grid_gap": "8px 18px"}
        self.arrange(
            row(self._cut, self._first, self._steps, self._algorithm),
            self._says,
            ipywidgets.GridBox(self._charts, layout=grid),
            self._verdict,
        )

    def _find(self) -> None:
        entry, steps = self._algorithm.algorithm, None
        if self._sample_steps is not SAMPLE_STEPS:  # as much work as was asked of the first algorithm
            work = whole_number("sample_steps", self._sample_steps, 4) * entry.step_scale
            steps = int(np.clip(work // self._given.step_scale, 4, single_chains.MAX_STEPS))
        self.found = found = mixing.find_freezing(
            self.scenario, entry, self._temperatures, steps, seed=self._seed, **self._options
        )
        self._entry, self.table = entry, found.table
        self.freezing_point, self.doubt = found.point, found.doubt
        bands = "" if found.curve["mean_cost_error"].isna().all() else " The bands show two standard errors."
        self._verdict.text = f"{found}{bands}"

    def _reset_schedule(self, steps: int) -> None:
        lengths = sorted({steps, *(n * self._entry.step_scale for n in STEPS)})
        with self.quietly():
            self._steps.options = [(f"{n:,}", n) for n in lengths]
            self._steps.value = steps
            for slider, value in ((self._cut, self.found.t_cut), (self._first, self.found.point)):
                slider.options = [(number(t), t) for t in self.table.index[::-1]]
                slider.value = value

    def _change_algorithm(self) -> None:
        """The schedule carries over, unless it was set for other temperatures or steps of another size."""
        entry, stops = self._entry, self.table.index
        self._find()
        if entry.step_scale != self._entry.step_scale or not stops.equals(self.table.index):
            self._reset_schedule(SCHEDULE_STEPS * self._entry.step_scale)
        self._anneal()

    def _push(self, other: ipywidgets.SelectionSlider, choose: Any) -> None:
        """One end of the schedule takes the other along when it reaches it."""
        with self.quietly():
            other.value = choose(self._cut.value, self._first.value)
        self._anneal()

    def _anneal(self) -> None:
        first, cut, steps = self._first.value, self._cut.value, self._steps.value
        self.schedule = cooling(first, cut, steps)
        self.results = [
            solve_quietly(
                self.scenario,
                self._entry,
                schedule=self.schedule,
                seed=self._seed * RUNS + run,
                **self._options,
            )
            for run in range(RUNS)
        ]
        unit = self.results[0].cost_unit
        best = float(np.mean([result.cost for result in self.results]))
        saving = np.mean([result.improvement for result in self.results])
        self._says.text = (
            f"Cooling from {number(first)} to {number(cut, unit)} in {steps:,} steps: the best plans "
            f"of {RUNS} runs average {number(best, unit)}, a saving of {saving:.1%}."
        )
        for chart, panel in zip(self._charts, self._panels(unit), strict=True):
            chart.chart = curves.chart(style.with_unit("T", unit), panel, log=True)

    def _panels(self, unit: str) -> list[dict[str, Any]]:
        table = self.table.assign(acceptance=100 * self.table["acceptance"])
        curve = self.found.curve

        def line(values: Any, label: str, errors: Any = None) -> list[dict[str, Any]]:
            """The curve, over a thick stroke along the part that the schedule covers."""
            covered = values.loc[self._first.value : self._cut.value]
            stroke = curves.series("Your schedule", covered.index, covered, 1, width=8, dash=())
            drawn = curves.series(label, values.index, values, None)
            return [
                stroke,
                drawn if errors is None else curves.with_band(drawn, values.index, values, errors),
            ]

        costs = line(curve["mean_cost"], "Mean cost at T", curve["mean_cost_error"])
        heats = line(curve["specific_heat"], "Variance of the cost / T²", curve["specific_heat_error"])
        # An empty curve over all temperatures keeps this axis like the others where the specific heat ends.
        heats.append(curves.series("", table.index, np.zeros(len(table)), None, width=0))
        rates = line(table["acceptance"], "Share of steps accepted")
        sizes = line(table["proposed_size"], "Proposed")
        sizes.append(curves.series("Accepted", table.index, table["accepted_size"], 2))
        return [
            curves.panel(style.with_unit("Cost", unit), [*costs, self._cost_while_cooling()]),
            curves.panel("Specific heat", heats, zero=True),
            curves.panel("Accepted (%)", rates, zero=True),
            curves.panel("Tasks in a move", sizes, zero=True),
        ]

    def _cost_while_cooling(self) -> dict[str, Any]:
        """The mean over the runs, and over each of 40 stretches of the schedule."""
        histories = [result.history for result in self.results if result.history]
        path = np.mean([(history.temperatures, history.costs) for history in histories], axis=0)
        stretches = np.array_split(path, min(40, path.shape[1]), axis=1)
        temperatures, costs = np.transpose([stretch.mean(axis=1) for stretch in stretches])
        return curves.series("While it cools", temperatures, costs, 0, dash=())

    def still(self) -> Still:
        figure = Still(10, 5.6)
        for ax, chart in zip(figure.subplots(2, 2).flat, self._charts, strict=True):
            draw_chart(chart.chart, [ax])
        figure.suptitle(style.plain(self._says.text), fontsize=10)
        figure.supxlabel(textwrap.fill(style.plain(self._verdict.text, 500), 130), fontsize=10)
        return figure
