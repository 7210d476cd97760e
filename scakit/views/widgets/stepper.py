"""The stepper: one run, step by step and phase by phase."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from scakit.auctions import Schedule, Trace, trace
from scakit.auctions.algorithms import ANNEALERS, TABLE, Algorithm, AlgorithmLike, find_algorithm
from scakit.auctions.annealing.schedule import COOLING, ListedSchedule
from scakit.errors import InputError, whole_number
from scakit.problem import Scenario
from scakit.study.race import taken
from scakit.views.scene.phases import explain
from scakit.views.scene.playback import StepAnimation
from scakit.views.widgets.base import row, switch
from scakit.views.widgets.controls import AlgorithmMenu, LogSlider, PlayerView, ScenarioMenu, seed_box

COOLING_RATES = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)  # β − 1


class Stepper(PlayerView):
    """Step through a run. Changing a setting runs it again at once.

    Parameters
    ----------
    algorithm
        One that anneals, such as "sw2", "swr" or "reauction", or an `Annealer`.
    step, phase
        Where to open: the index in `trace`, and a phase by name. By default the first of each.
    scenarios
        Further scenarios for the menu, by name. By default the bundled ones.
    **options
        As for `solve`, such as `schedule`, `greedy`, `as_printed`, `edge_probability` or `start`.

    Examples
    --------
    >>> import scakit as sk
    >>> stepper = Stepper(sk.Scenario.random(20, 3), max_steps=200, phase="cut")
    >>> stepper.step = stepper.trace.find("accepted")
    >>> stepper.trace[stepper.step].accepted
    True
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithm: AlgorithmLike = "sw2",
        *,
        seed: int = 0,
        step: int = 0,
        phase: str | None = None,
        scenarios: Mapping[str, Scenario] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._scenario, self._seed = ScenarioMenu(scenario, scenarios), seed_box(seed)
        first = find_algorithm(algorithm)
        if not first.anneals:
            raise InputError(
                f"{first.name} has no steps to show, but a Race can show its plan. "
                f"For a Stepper, choose from: {', '.join(ANNEALERS)}, or an Annealer."
            )
        self._algorithm = AlgorithmMenu(first, (TABLE[name] for name in ANNEALERS))
        self._options, self._given, self._shown = options, options.get("schedule"), first
        self._first = first
        animation = StepAnimation(self._trace(options))

        self._greedy = switch("Greedy", animation.settings.greedy, "Accept only a lower cost")
        self._printed = switch("As printed", animation.settings.as_printed, "Follow the paper to the letter")
        self._printed.disabled = not first.takes("as_printed")
        self._t0 = LogSlider("T₀", "The first temperature", 170)
        self._t_cut = LogSlider("T cut", "The run ends below this temperature", 185)
        self._beta = LogSlider("Cooling β", "T is divided by β after each step", 220)
        self._adopt(animation.trace)
        self.player.load(animation, 0, 0)
        self.step = step
        if phase:
            self.phase = phase

        self.watch(self._run, self._seed, self._greedy, self._printed)
        self.watch(self._reschedule, self._t0, self._t_cut, self._beta)
        self.watch(self._change_algorithm, self._algorithm)
        self.watch(self._change_scenario, self._scenario)
        self.arrange(
            self.player,
            row(
                self._algorithm,
                self._t0,
                self._t_cut,
                self._beta,
                self._scenario,
                self._seed,
                self._greedy,
                self._printed,
            ),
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
        count = len(self.animation)
        self.player.position = [
            whole_number("step", index, -count, count - 1) % count,
            self.player.position[1],
        ]

    @property
    def phase(self) -> str:
        return explain(self.trace[self.step]).phases[self.player.position[1]]

    @phase.setter
    def phase(self, name: str) -> None:
        self.player.position = [self.step, explain(self.trace[self.step]).phase(name)]

    @property
    def _chosen(self) -> Algorithm:
        return self._algorithm.algorithm

    def _adopt(self, run: Trace) -> None:
        """Set the sliders to the schedule that a run used."""
        temperatures = run.history.temperatures
        beta = float(temperatures[0] / temperatures[-1]) ** (1 / max(len(run) - 1, 1))
        self._schedule = schedule = run.result.schedule or Schedule(
            float(temperatures[0]), None, max(beta, 1), len(run)
        )
        assert schedule.t0 is not None
        with self.quietly():
            self._t0.centre(schedule.t0)
            self._t_cut.centre(schedule.t_cut or float(temperatures[-1]) or schedule.t0 / COOLING)
            self._t_cut.disabled = schedule.steps is not None
            self._beta.offer(
                [1 + rate / self._chosen.step_scale for rate in COOLING_RATES], schedule.beta, digits=7
            )
            self._beta.disabled = isinstance(schedule, ListedSchedule)

    def _reschedule(self) -> None:
        old, t0 = self._schedule, self._t0.value
        if isinstance(old, ListedSchedule):  # it keeps its shape
            self._options["schedule"] = Schedule.of(old.values * (t0 / old.values[0]))
        else:
            t_cut = None if self._t_cut.disabled else self._t_cut.value
            self._options["schedule"] = Schedule(t0, t_cut, self._beta.value, old.steps)
        self._preview()
        self._run()

    def _preview(self) -> None:
        """An early step need not wait for the rest of the run. In an SCA it does not depend on that."""
        if self._chosen.samples == "allocations" and self.step < len(self.trace) // 4:
            early = StepAnimation(self._trace(self._settings() | {"max_steps": self.step + 1}))
            self.player.preview(early.live_frame(len(early) - 1))

    def _change_algorithm(self) -> None:
        """The sliders carry over, unless they were set for steps of quite another size."""
        self._printed.disabled = not self._chosen.takes("as_printed")
        if self._chosen.step_scale != self._shown.step_scale:
            self._options["schedule"] = None if self._scenario.index else self._given
        self._run()

    def _change_scenario(self) -> None:
        """Temperatures are in a scenario's own units, so they do not carry over to another."""
        schedule = self._options.get("schedule")
        if not self._scenario.index:
            self._options["schedule"] = self._given
        elif schedule is not None:
            listed = isinstance(schedule, ListedSchedule)
            self._options["schedule"] = None if listed else dataclasses.replace(schedule, t0=None, t_cut=None)
        self._run()

    def _trace(self, options: dict[str, Any]) -> Trace:
        limited = any(options.get(name) is not None for name in ("schedule", "max_steps", "time_limit"))
        if not (limited or self._chosen.samples):  # `reauction` would take longer than anyone cares to wait
            options = options | {"schedule": Schedule()}
        return trace(
            self._scenario.scenario, self._chosen, seed=self._seed.value, **{"progress": False} | options
        )

    def _settings(self) -> dict[str, Any]:
        switches = {"greedy": self._greedy.value, "as_printed": self._printed.value}
        options = taken(self._chosen, self._scenario.fitted(self._options | switches))
        if options.get("max_steps"):  # as much work as was asked of the first algorithm
            options["max_steps"] = max(
                options["max_steps"] * self._chosen.step_scale // self._first.step_scale, 1
            )
        return options

    def _run(self) -> None:
        run = self._trace(self._settings())
        animation, (index, phase) = StepAnimation(run), self.player.position
        name, names = self.phase, explain(run[min(index, len(run) - 1)]).phases
        if name in names:
            phase = names.index(name)
        self.player.load(animation, index, phase)
        self._shown = self._chosen
        if run.result.schedule is None or run.result.schedule != self._options.get("schedule"):
            self._adopt(run)
