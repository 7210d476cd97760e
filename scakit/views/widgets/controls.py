"""Controls that the stepper, the sandbox and the race share, and the base of views that play an animation."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import ipywidgets
import traitlets

from scakit.auctions.algorithms import Algorithm
from scakit.bundled import data_folder
from scakit.errors import whole_number
from scakit.problem import Scenario
from scakit.problem.display import numbered
from scakit.views.scene.maps import check_live
from scakit.views.scene.playback import Animation
from scakit.views.style import shorten
from scakit.views.widgets.base import View, sized
from scakit.views.widgets.parts import Player

if TYPE_CHECKING:
    from scakit.views.plots.canvas import Still

REPORT_FRAMES = 150
MAX_SEED = 2**53  # a browser's whole numbers end here


class PlayerView(View):
    """A view around a player."""

    def __init__(self) -> None:
        super().__init__()
        self.player = Player(None)
        self.player.on_message(self.guarded(self.player.answer, clears=False))

    @property
    def animation(self) -> Animation:
        return self.player.animation

    film = animation  # its released name

    def still(self) -> "Still":
        from scakit.views.plots.steps import frame_still

        return frame_still(self.animation, *self.player.position)

    def _for_report(self) -> dict[str, str]:
        from scakit.views.export import embedded_replay

        index, phase = self.player.position
        return {
            **super()._for_report(),
            "text/html": embedded_replay(self.animation, REPORT_FRAMES, index, phase),
        }


class ScenarioMenu(ipywidgets.Dropdown):
    """The user's scenario, and then the `others`: by default the bundled ones and two of the paper's size."""

    def __init__(self, first: Scenario, others: Mapping[str, Scenario] | None) -> None:
        if others is None:
            from scakit.files import example

            others = {path.stem: example(path.stem) for path in sorted(data_folder().glob("*.json"))}
            others["260 at random"] = Scenario.random(260)
            others["260 in villages"] = Scenario.random(260, clumps=26)
        self._scenarios = [check_live(first)]
        names = [shorten(first.name) or "as given"]
        for name, scenario in others.items():
            if check_live(scenario) != first:
                names.append(shorten(str(name)))
                self._scenarios.append(scenario)
        super().__init__(options=numbered(names), description="Scenario", **sized(185))

    @property
    def scenario(self) -> Scenario:
        return self._scenarios[self.index]

    def fitted(self, options: dict[str, Any]) -> dict[str, Any]:
        """The options, without those that only make sense for the user's own scenario."""
        return {
            name: value
            for name, value in options.items()
            if not self.index or name not in ("start", "bid", "network")
        }


class AlgorithmMenu(ipywidgets.Dropdown):
    """It opens at `first`, which may be the user's own. Its `value` is an algorithm's name."""

    def __init__(self, first: Algorithm, others: Iterable[Algorithm]) -> None:
        self._algorithms = {algorithm.name: algorithm for algorithm in (*others, first)}
        options = [(shorten(algorithm.label), name) for name, algorithm in self._algorithms.items()]
        super().__init__(options=options, value=first.name, description="Algorithm", **sized(175))

    @property
    def algorithm(self) -> Algorithm:
        return self._algorithms[self.value]


def able(algorithms: Iterable[Algorithm], scenario: Scenario, options: Iterable[str]) -> list[Algorithm]:
    """Those that keep the scenario's rules and take all these options."""
    return [entry for entry in algorithms if scenario.rules <= entry.rules and all(map(entry.takes, options))]


def seed_box(seed: int) -> ipywidgets.IntText:
    return ipywidgets.IntText(whole_number("seed", seed, 0, MAX_SEED), description="Seed", **sized(110))


class LogSlider(ipywidgets.HBox):
    """A slider over round values, with a box for any other. A plain slider would snap those to its grid."""

    value = traitlets.Float(1.0)
    disabled = traitlets.Bool(False)

    def __init__(self, label: str, tooltip: str, width: int) -> None:
        self._slider = ipywidgets.IntSlider(
            description=label, tooltip=tooltip, readout=False, **sized(60, grow=True)
        )
        self._box = ipywidgets.Text(
            tooltip=label, continuous_update=False, layout={"width": "72px", "flex": "none"}
        )
        super().__init__([self._slider, self._box], layout=sized(width, grow=True)["layout"])
        self.add_class("scakit-logslider")
        self._stops, self._digits, self._showing = [self.value], 6, False
        self._slider.observe(lambda change: self._take(self._stops[change.new]), "value")
        self._box.observe(self._read, "value")
        for control in self.children:
            traitlets.dlink((self, "disabled"), (control, "disabled"))

    def offer(self, stops: Iterable[float], value: float, digits: int = 6) -> None:
        """Set the slider's stops and the value, which is one of them. The box shows this many `digits`."""
        self._stops, self._digits = sorted({*stops, value}), digits
        self._take(value)

    def centre(self, temperature: float) -> None:
        """Offer a temperature, with about three powers of ten to either side."""
        power = round(math.log10(temperature))
        stops = [
            float(f"{digit}e{power + shift}") for shift in range(-3, 3) for digit in (1, 1.5, 2, 3, 5, 7)
        ]
        self.offer(stops, temperature, digits=4)

    def _read(self, change: Any) -> None:
        try:
            value = float(change.new)
        except ValueError:
            value = self.value
        self._take(value if math.isfinite(value) else self.value)

    def _take(self, value: float) -> None:
        if self._showing:
            return
        self._showing = True
        try:
            self._slider.max = len(self._stops) - 1
            self._slider.value = bisect_left(self._stops, value)
            self._box.value = f"{float(f'{value:.{self._digits}g}'):.10g}"
        finally:
            self._showing = False
        self.value = value
