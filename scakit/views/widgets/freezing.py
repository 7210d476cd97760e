"""Freezing: what a map's chain does at each temperature, with a cooling schedule to move over it."""

from typing import Any

import ipywidgets
import numpy as np
from numpy.typing import ArrayLike

from scakit import mixing
from scakit.auctions import Schedule
from scakit.auctions.algorithms import SCAS, TABLE, AlgorithmLike, find_algorithm
from scakit.auctions.api import solve_quietly
from scakit.errors import InputError, whole_number
from scakit.problem import Scenario
from scakit.problem.display import number
from scakit.views import style
from scakit.views.plots.canvas import Still
from scakit.views.plots.render import draw_chart
from scakit.views.scene import curves
from scakit.views.widgets.base import View, row, sized
from scakit.views.widgets.controls import AlgorithmMenu, able
from scakit.views.widgets.parts import LiveChart

STEPS = (400, 4_000, 40_000)
RUNS = 8


class Freezing(View):
    """Plot `mixing.scan`, and anneal over any stretch of its temperatures.

    Parameters
    ----------
    temperatures, sample_steps
        The scan's temperatures, and how many steps it takes at each.
    steps
        The length of the schedule, at first.
    **options
        As for `solve`, such as `start`.

    Attributes
    ----------
    table, freezing_point
        The scan, and the temperature at which its specific heat peaks.
    schedule, results
        The chosen schedule, and the runs made with it.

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
        sample_steps: int = 40_000,
        steps: int = 4_000,
        seed: int = 0,
        **options: Any,
    ) -> None:
        super().__init__()
        steps = whole_number("steps", steps, 2, 1_000_000)
        self.scenario, self._seed, self._options = scenario, seed, options
        self._stages, first = (temperatures, sample_steps), find_algorithm(algorithm)
        self._algorithm = AlgorithmMenu(first, able((TABLE[name] for name in SCAS), scenario, options))
        self._scan()
        stops = [(number(t), t) for t in self.table.index[::-1]]
        self._cut, self._first = (
            ipywidgets.SelectionSlider(
                options=stops,
                index=index,
                description=label,
                continuous_update=False,
                **sized(200, grow=True),
            )
            for label, index in (("T cut", 3 * (len(stops) - 1) // 4), ("T₀", len(stops) - 1))
        )
        self._steps = ipywidgets.Dropdown(
            options=[(f"{n:,}", n) for n in sorted({*STEPS, steps})],
            value=steps,
            description="Steps",
            **sized(130),
        )
        self._says = ipywidgets.Label(layout={"height": "auto"}, style={"font_size": "14px"})
        self._charts = [LiveChart(height=190) for _ in range(4)]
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
        )

    def _scan(self) -> None:
        self._run = self.scenario, self._algorithm.algorithm
        self.table = mixing.scan(*self._run, *self._stages, seed=self._seed, **self._options)
        if len(self.table) < 2:
            raise InputError("A schedule needs at least two temperatures to move between.")
        self.freezing_point = float(self.table["specific_heat"].idxmax())

    def _change_algorithm(self) -> None:
        self._scan()
        self._anneal()

    def _push(self, other: ipywidgets.SelectionSlider, choose: Any) -> None:
        """One end of the schedule takes the other along when it reaches it."""
        with self.quietly():
            other.value = choose(self._cut.value, self._first.value)
        self._anneal()

    def _anneal(self) -> None:
        first, cut, steps = self._first.value, self._cut.value, self._steps.value
        self.schedule = Schedule(first, None, (first / cut) ** (1 / (steps - 1)), steps)
        self.results = [
            solve_quietly(*self._run, schedule=self.schedule, seed=self._seed * RUNS + run, **self._options)
            for run in range(RUNS)
        ]
        unit = self.results[0].cost_unit
        best = float(np.mean([result.cost for result in self.results]))
        saving = np.mean([result.improvement for result in self.results])
        self._says.value = (
            f"Cooling from {number(first)} to {number(cut, unit)} in {steps:,} steps: the best plans "
            f"of {RUNS} runs average {number(best, unit)}, a saving of {saving:.1%}."
        )
        for chart, panel in zip(self._charts, self._panels(unit), strict=True):
            chart.chart = curves.chart(style.with_unit("T", unit), panel, log=True)

    def _panels(self, unit: str) -> list[dict[str, Any]]:
        table = self.table.assign(acceptance=100 * self.table["acceptance"])
        covered = table.loc[self._first.value : self._cut.value]

        def line(column: str, label: str) -> list[dict[str, Any]]:
            """The curve, over a thick stroke along the part that the schedule covers."""
            stroke = curves.series("Your schedule", covered.index, covered[column], 1, width=8, dash=())
            return [stroke, curves.series(label, table.index, table[column], None)]

        histories = [result.history for result in self.results if result.history]
        path = np.mean([(history.temperatures, history.costs) for history in histories], axis=0)
        stages = [stage.mean(axis=1) for stage in np.array_split(path, min(40, path.shape[1]), axis=1)]
        cooling = curves.series("While it cools", [t for t, _ in stages], [c for _, c in stages], 0, dash=())
        accepted = curves.series("Accepted", table.index, table["accepted_size"], 2)
        sizes = [*line("proposed_size", "Proposed"), accepted]
        return [
            curves.panel(style.with_unit("Cost", unit), [*line("mean_cost", "Mean cost at T"), cooling]),
            curves.panel("Specific heat", line("specific_heat", "Variance of the cost / T²"), zero=True),
            curves.panel("Accepted (%)", line("acceptance", "Share of steps accepted"), zero=True),
            curves.panel("Tasks in a move", sizes, zero=True),
        ]

    def still(self) -> Still:
        figure = Still(10, 5.6)
        for ax, chart in zip(figure.subplots(2, 2).flat, self._charts, strict=True):
            draw_chart(chart.chart, [ax])
        figure.suptitle(style.plain(self._says.value), fontsize=10)
        return figure
