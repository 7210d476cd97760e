"""Law: a chain's visits pile up over the exact Boltzmann bars, or beside them if a rule is wrong."""

from typing import Any

import ipywidgets
import numpy as np
import traitlets

from scakit.auctions import law
from scakit.auctions.algorithms import ALGORITHMS, TABLE, AlgorithmLike, check_call, find_algorithm
from scakit.auctions.balance import check_balance
from scakit.auctions.balance.flows import ROUNDING
from scakit.errors import flag, positive, unknown, whole_number
from scakit.problem import Scenario
from scakit.problem.display import counted, number
from scakit.problem.frozen import read_only
from scakit.views import assets, style
from scakit.views.plots.boltzmann_bars import AXIS, LIMIT, TARGET, VISITS, check_bars, draw_law, shares
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.plans import plot_plan
from scakit.views.widgets.base import View, row, switch
from scakit.views.widgets.controls import AlgorithmMenu, LogSlider, able, seed_box
from scakit.views.widgets.parts import LiveMap, Part

# The step count of each frame: one by one at first, then in ever longer strides.
FRAMES = [*range(20), *sorted({int(float(f"{n:.2g}")) for n in np.geomspace(20, 100_000, 120)})]
WARMTHS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)  # times the first temperature
OWN_STEPS = 20_000  # for a move of the user's own, which runs as plain Python


class Bars(Part):
    """The bars, with their own Play button and slider. Python gives every frame beforehand."""

    _esm = assets.script("law")
    _css = assets.stylesheet() + assets.stylesheet("law")
    bars = traitlets.Dict().tag(sync=True)
    value = traitlets.Int(0).tag(sync=True)  # the frame


class Law(View):
    """Watch a sampler visit the allocations of a tiny scenario at one temperature.

    A sampler of ordered plans, such as `swr`, gets one bar for all visiting orders of an allocation.

    Parameters
    ----------
    scenario
        At most 81 allocations, such as `scakit.example("tiny")`.
    algorithm
        A built-in sampler's name, or an `Annealer`, whose long-run shares are estimated.
    temperature
        By default a third of the range of the costs, at which every bar shows.
    steps
        How many of the 100,000 steps to show at first. An `Annealer` takes 20,000.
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
        algorithm: AlgorithmLike = "sw2",
        *,
        temperature: float | None = None,
        steps: int = 1_000,
        seed: int = 0,
        cut_ratio: bool = True,
        as_printed: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        self.scenario, self._options = check_bars(scenario), options
        self._allocations, first = law.allocations(scenario), find_algorithm(algorithm)
        samplers = [TABLE[name] for name in ALGORITHMS if TABLE[name].samples]
        if not first.samples:
            raise unknown("SCA or other sampler", first.name, [entry.name for entry in samplers])
        check_call(scenario, first, options)
        if temperature is None:
            temperature = law.fitted_temperature(law.plans(scenario))
        self._algorithm = AlgorithmMenu(first, able(samplers, scenario, options))
        self._temperature = LogSlider("Temperature", "The lower, the more the cheapest allocations get", 280)
        temperature = positive("temperature", temperature)
        self._temperature.offer([float(f"{temperature * n:.2g}") for n in WARMTHS], temperature, digits=3)
        self._drop = switch("Drop the cut ratio", not flag("cut_ratio", cut_ratio), "Accept as if q were 1")
        self._printed = switch("As printed", flag("as_printed", as_printed), "Follow the paper to the letter")
        self._seed = seed_box(seed)
        frame = int(np.searchsorted(FRAMES, whole_number("steps", steps, 0, FRAMES[-1])))
        self._bars, self._map = Bars(400, value=frame), LiveMap(scenario, height=270)
        check_call(scenario, first, {"as_printed": as_printed})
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
        entry, size = self._algorithm.algorithm, len(self._allocations)
        self._printed.disabled = not entry.takes("as_printed")
        self._balance = found = check_balance(
            entry,
            self.scenario,
            self._temperature.value,
            steps=2 * OWN_STEPS if entry.samples == "own" else FRAMES[-1],
            run_steps=OWN_STEPS if entry.samples == "own" else FRAMES[-1],
            seed=self._seed.value,
            cut_ratio=not self._drop.value,
            as_printed=self._printed.value and not self._printed.disabled,
            **self._options,
        )
        self.target, self.limit = found.by_allocation(found.law), found.by_allocation(found.limit)
        self._chain = read_only(found.allocation_numbers[found.path])
        self._costs = np.full(size, np.inf)  # of each bar's cheapest plan
        np.minimum.at(self._costs, found.allocation_numbers, [plan.cost for plan in found.plans])
        self._order = np.argsort(self._costs, kind="stable")
        self._frames = [steps for steps in FRAMES if steps <= len(found.path)]
        self._bars.value = min(self._bars.value, len(self._frames) - 1)
        self._bars.bars = self._describe()
        self._show_plan()

    def _describe(self) -> dict[str, Any]:
        scenario, order = self.scenario, self._order
        place, frames = np.argsort(order), []
        for steps in self._frames:
            seen = shares(self._chain[:steps], len(order))
            says = (
                f"This one run: after {counted(steps, 'step')}, "
                f"{law.total_variation(seen, self.target):.1%} of its visits are in the wrong bar."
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
                if self._costs[i] < np.inf
                else "The fleet's rules do not allow this"
                for i in order
            ],
            "tasks": [style.shorten(label, 8) for label in scenario.task_labels],
            "robots": self._map.basemap["robots"],
            "keys": [TARGET, VISITS, LIMIT, "The chain is here"],
            "axis": AXIS,
            "colour": style.colour(6),
            "frames": frames,
            "verdict": self._verdict(),
        }

    def _verdict(self) -> str:
        gap, found = law.total_variation(self.limit, self.target), self._balance
        if not found.exact:
            if found.holds:
                return "No bias found: the flows balance, as far as sampling can tell."
            if found.balanced:
                return "Trapped: the flows balance, but this chain never found a way to some states."
            return f"Biased: the flows do not balance. About {gap:.0%} of its visits end up in the wrong bar."
        if gap < ROUNDING:
            return "Unbiased: in the long run this chain follows the Boltzmann law exactly."
        if found.keeps_law:
            return "Trapped: the Boltzmann law is stationary, but this chain cannot reach it from its start."
        share = f"{gap:.1%}" if gap >= 0.001 else "under 0.1%"
        return f"Biased: however long this chain runs, {share} of its visits stay in the wrong bar."

    def _show_plan(self) -> None:
        steps = len(self.visits)
        self._shown = self._balance.plans[self._balance.path[steps - 1]] if steps else None
        cost = self._shown and {"text": number(self._shown.cost, self.scenario.cost_unit), "kind": ""}
        self._map.show(self._shown or self.scenario, stamp=cost)

    def still(self) -> Still:
        figure = Still(10, 4)
        bars, paper = figure.subplots(1, 2, width_ratios=(5, 2))
        draw_law(
            bars, self.scenario, self._order, self.target, shares(self.visits, len(self.target)), self.limit
        )
        title(bars, self._verdict())
        if self._shown:
            plot_plan(self._shown, paper, legend=False)
        paper.set_visible(self._shown is not None)
        return figure
