"""Law: a chain's visits pile up over the exact Boltzmann bars, or beside them if a rule is wrong."""

from typing import Any

import ipywidgets
import numpy as np
import traitlets

from scakit.auctions import SCAS, label_of, law
from scakit.errors import flag, one_of, positive, whole_number
from scakit.problem import Scenario, evaluate
from scakit.problem.display import counted, number
from scakit.views import assets, style
from scakit.views.plots import law as law_still
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.plans import plot_plan
from scakit.views.widgets.base import View, row, sized, switch
from scakit.views.widgets.controls import LogSlider, seed_box
from scakit.views.widgets.parts import LiveMap, Part

# The step count of each frame: one by one at first, then in ever longer strides.
FRAMES = [*range(20), *sorted({int(float(f"{n:.2g}")) for n in np.geomspace(20, 100_000, 120)})]
WARMTHS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)  # times the first temperature
ROUNDING = 1e-9


class Bars(Part):
    """The bars, with their own Play button and slider. Python gives every frame beforehand."""

    _esm = assets.script("law")
    _css = assets.stylesheet() + (assets.WEB / "law.css").read_text(encoding="utf-8")
    bars = traitlets.Dict().tag(sync=True)
    value = traitlets.Int(0).tag(sync=True)  # the frame


class Law(View):
    """Watch an SCA sample a tiny scenario at one temperature.

    Parameters
    ----------
    scenario
        At most 81 allocations, such as `scakit.example("tiny")`.
    temperature
        By default a third of the range of the costs, at which every bar shows.
    steps
        How many of the 100,000 steps to show at first.
    cut_ratio, as_printed
        Where the two switches begin. These and any further options are those of `solve`.

    Attributes
    ----------
    target, limit
        For each allocation, its Boltzmann share, and its exact long-run share under the chosen rules.
    visits
        The number of the allocation after each step shown.
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithm: str = "sw2",
        *,
        temperature: float | None = None,
        steps: int = 1_000,
        seed: int = 0,
        cut_ratio: bool = True,
        as_printed: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        self.scenario, self._order, self._options = scenario, law_still.by_cost(scenario), options
        self._allocations, self._costs = law.allocations(scenario), law.costs(scenario)
        if temperature is None:
            temperature = float(f"{np.ptp(self._costs) / 3 or 1:.2g}")
        self._algorithm = ipywidgets.Dropdown(
            options=[(label_of(name), name) for name in SCAS],
            value=one_of("SCA", algorithm, SCAS),
            description="Algorithm",
            **sized(165),
        )
        self._temperature = LogSlider("Temperature", "The lower, the more the cheapest allocations get", 280)
        temperature = positive("temperature", temperature)
        self._temperature.offer([float(f"{temperature * n:.2g}") for n in WARMTHS], temperature, digits=3)
        self._drop = switch("Drop the cut ratio", not flag("cut_ratio", cut_ratio), "Accept as if q were 1")
        self._printed = switch("As printed", flag("as_printed", as_printed), "Follow the paper to the letter")
        self._seed = seed_box(seed)
        frame = int(np.searchsorted(FRAMES, whole_number("steps", steps, 0, FRAMES[-1])))
        self._bars, self._map = Bars(400, value=frame), LiveMap(scenario, height=270)
        self._run()

        controls = self._algorithm, self._temperature, self._drop, self._printed, self._seed
        self.watch(self._run, *controls)
        self._bars.observe(lambda _: self._show_plan(), "value")
        layout = {"grid_template_columns": "minmax(0, 5fr) minmax(0, 2fr)", "grid_gap": "14px"}
        self.arrange(row(*controls), ipywidgets.GridBox([self._bars, self._map], layout=layout))

    @property
    def visits(self) -> np.ndarray:
        return self._chain[: FRAMES[self._bars.value]]

    def _run(self) -> None:
        temperature = self._temperature.value
        chain = self.scenario, self._algorithm.value, temperature
        rules = {"cut_ratio": not self._drop.value, "as_printed": self._printed.value, **self._options}
        self._chain = law.visits(*chain, FRAMES[-1], self._seed.value, **rules)
        self.target = law.boltzmann(self.scenario, temperature)
        self._matrix = law.transition_matrix(*chain, **rules)
        self.limit = law.stationary(self._matrix, int(self._chain[0]))  # as printed, the start matters
        self._bars.bars = self._describe()
        self._show_plan()

    def _describe(self) -> dict[str, Any]:
        scenario, order = self.scenario, self._order
        place, frames = np.argsort(order), []
        for steps in FRAMES:
            seen = law_still.shares(self._chain[:steps], len(order))
            says = (
                f"After {counted(steps, 'step')}, {self._gap(seen):.1%} of the visits are in the wrong bar."
            )
            frames.append(
                {
                    "steps": counted(steps, "step"),
                    "shares": seen[order].round(5).tolist(),
                    "at": int(place[self._chain[steps - 1]]) if steps else None,
                    "says": says if steps else "No steps yet. Press Play.",
                }
            )
        return {
            "target": self.target[order].tolist(),
            "limit": self.limit[order].tolist(),
            "top": 1.25 * max(self.target.max(), self.limit.max()),
            "owners": self._allocations[order].tolist(),
            "tips": [
                f"Cost {number(self._costs[i], scenario.cost_unit)}: Boltzmann share {self.target[i]:.1%}"
                for i in order
            ],
            "tasks": [style.shorten(label, 8) for label in scenario.task_labels],
            "robots": self._map.basemap["robots"],
            "keys": [law_still.TARGET, law_still.VISITS, law_still.LIMIT, "The chain is here"],
            "axis": law_still.AXIS,
            "colour": style.colour(6),
            "frames": frames,
            "verdict": self._verdict(),
        }

    def _gap(self, shares: np.ndarray) -> float:
        """The total variation distance from the Boltzmann law."""
        return float(np.abs(shares - self.target).sum() / 2)

    def _verdict(self) -> str:
        gap = self._gap(self.limit)
        if gap < ROUNDING:
            return "Unbiased: in the long run this chain follows the Boltzmann law exactly."
        if self._gap(self.target @ self._matrix) < ROUNDING:
            return "Trapped: the Boltzmann law is stationary, but this chain cannot reach it from its start."
        share = f"{gap:.1%}" if gap >= 0.001 else "under 0.1%"
        return f"Biased: however long this chain runs, {share} of its visits stay in the wrong bar."

    def _show_plan(self) -> None:
        visits = self.visits
        self._shown = evaluate(self.scenario, self._allocations[visits[-1]]) if len(visits) else None
        cost = self._shown and {"text": number(self._shown.cost, self.scenario.cost_unit), "kind": ""}
        self._map.show(self._shown or self.scenario, stamp=cost)

    def still(self) -> Still:
        figure = Still(10, 4)
        bars, paper = figure.subplots(1, 2, width_ratios=(5, 2))
        law_still.plot_law(self.scenario, self._temperature.value, bars, visits=self.visits, limit=self.limit)
        title(bars, self._verdict())
        if self._shown:
            plot_plan(self._shown, paper, legend=False)
        paper.set_visible(self._shown is not None)
        return figure
