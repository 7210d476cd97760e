"""The stepper: one run, step by step and phase by phase."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import ipywidgets

from scakit.auctions import SCAS, Schedule, Trace, label_of, options_of, trace
from scakit.auctions.annealing.schedule import COOLING
from scakit.errors import one_of, whole_number
from scakit.problem import Scenario
from scakit.views.scene.playback import StepAnimation
from scakit.views.widgets.base import row, sized, switch
from scakit.views.widgets.controls import LogSlider, PlayerView, ScenarioMenu, seed_box

ALGORITHMS = (*SCAS, "reauction")
BETAS = (1.0002, 1.0005, 1.001, 1.002, 1.005, 1.01, 1.02, 1.05, 1.1)


class Stepper(PlayerView):
    """Step through a run. Changing a setting runs it again at once.

    Parameters
    ----------
    algorithm
        "gibbs", "sw1", "sw2" or "reauction".
    step, phase
        Where to open: the index in `trace`, and a phase by name. By default the first of each.
    scenarios
        Further scenarios for the menu, by name. By default the bundled ones.
    **options
        As for `solve`, such as `schedule`, `greedy`, `as_printed` or `start`.
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithm: str = "sw2",
        *,
        seed: int = 0,
        step: int = 0,
        phase: str | None = None,
        scenarios: Mapping[str, Scenario] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._scenario = ScenarioMenu(scenario, scenarios)
        self._algorithm = ipywidgets.Dropdown(
            options=[(label_of(name), name) for name in ALGORITHMS],
            value=one_of("algorithm", algorithm, ALGORITHMS),
            description="Algorithm",
            **sized(175),
        )
        self._seed = seed_box(seed)
        if not any(options.get(name) is not None for name in ("schedule", "max_steps", "time_limit")):
            options["schedule"] = (
                Schedule()
            )  # or else `reauction` would take more steps than anyone can watch
        self._options, self._given = options, options.get("schedule")
        animation = StepAnimation(trace(scenario, algorithm, seed=seed, progress=False, **options))

        self._greedy = switch("Greedy", animation.settings.greedy, "Accept only a lower cost")
        self._printed = switch("As printed", animation.settings.as_printed, "Follow the paper to the letter")
        self._printed.disabled = algorithm not in SCAS
        self._t0 = LogSlider("T₀", "The first temperature", 190)
        self._t_cut = LogSlider("T cut", "The run ends below this temperature", 200)
        self._beta = LogSlider("Cooling β", "T is divided by β after each step", 220)
        self._adopt(animation.trace)
        self.player.load(animation, 0, 0)
        self.step, self.phase = step, phase or animation.phases[0]

        self.watch(self._run, self._seed, self._greedy, self._printed)
        self.watch(self._reschedule, self._t0, self._t_cut, self._beta)
        self.watch(self._change_algorithm, self._algorithm)
        self.watch(self._change_scenario, self._scenario)
        self.arrange(
            self.player,
            row(self._algorithm, self._t0, self._t_cut, self._beta),
            row(self._scenario, self._seed, self._greedy, self._printed),
        )

    @property
    def trace(self) -> Trace:
        """The run on show."""
        assert isinstance(self.animation, StepAnimation)
        return self.animation.trace

    @property
    def step(self) -> int:
        """The index in `trace` of the step on show. The page counts from 1."""
        return self.player.position[0]

    @step.setter
    def step(self, index: int) -> None:
        index = whole_number("step", index, -len(self.animation), len(self.animation) - 1) % len(
            self.animation
        )
        self.player.position = [index, self.player.position[1]]

    @property
    def phase(self) -> str:
        return self.animation.phases[self.player.position[1]]

    @phase.setter
    def phase(self, name: str) -> None:
        self.player.position = [
            self.step,
            self.animation.phases.index(one_of("phase", name, self.animation.phases)),
        ]

    def _adopt(self, run: Trace) -> None:
        """Set the sliders to the schedule that a run used."""
        temperatures = run.history.temperatures
        beta = float(temperatures[0] / temperatures[-1]) ** (1 / max(len(run) - 1, 1))
        self._schedule = schedule = run.result.schedule or Schedule(
            float(temperatures[0]), None, beta, len(run)
        )
        assert schedule.t0 is not None
        with self.quietly():
            self._t0.centre(schedule.t0)
            self._t_cut.centre(schedule.t_cut or schedule.t0 / COOLING)
            self._t_cut.disabled = schedule.steps is not None
            self._beta.offer(BETAS, schedule.beta, digits=7)

    def _reschedule(self) -> None:
        t_cut = None if self._t_cut.disabled else self._t_cut.value
        self._options["schedule"] = Schedule(self._t0.value, t_cut, self._beta.value, self._schedule.steps)
        self._run()

    def _change_algorithm(self) -> None:
        self._printed.disabled = self._algorithm.value not in SCAS
        self._run()

    def _change_scenario(self) -> None:
        """Temperatures are in a scenario's own units, so they do not carry over to another."""
        cooling = dataclasses.replace(self._schedule, t0=None, t_cut=None, beta=self._beta.value)
        self._options["schedule"] = cooling if self._scenario.index else self._given
        self._run()

    def _run(self) -> None:
        algorithm = self._algorithm.value
        options = self._options | {"greedy": self._greedy.value, "as_printed": self._printed.value}
        taken = (*options_of(algorithm), "max_steps", "time_limit", "bid")  # a bid is refused, never dropped
        options = {name: value for name, value in self._scenario.fitted(options).items() if name in taken}
        run = trace(self._scenario.scenario, algorithm, seed=self._seed.value, progress=False, **options)
        animation, (index, phase) = StepAnimation(run), self.player.position
        if self.phase in animation.phases:
            phase = animation.phases.index(self.phase)
        self.player.load(animation, index, phase)
        if run.result.schedule is None or run.result.schedule != options.get("schedule"):
            self._adopt(run)
