"""The annealing schedule (Steps 2 and 10)."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from scakit.errors import InputError, brief, positive, whole_number
from scakit.problem import Scenario, checks
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen
from scakit.problem.neighbours import spacing

MAX_STEPS = 10**10
MAX_LISTED = 20_000_000
COOLING = 50.0  # the paper's T0 / T_cut


@dataclasses.dataclass(frozen=True)
class Schedule:
    """Start at temperature `t0`, divide by `beta` after each step, and end with the first step below `t_cut`.

    Parameters
    ----------
    t0
        In units of cost. By default 0.6 times the tasks' spacing over the fastest robot's speed.
    t_cut
        By default t0 / 50.
    beta
        Above 1. 1.001 is slow cooling (3,915 steps) and 1.01 is fast (395).
    steps
        Run this many steps, whatever `t_cut` is.
    """

    t0: float | None = None
    t_cut: float | None = None
    beta: float = 1.001
    steps: int | None = None

    def __post_init__(self) -> None:
        for name in ("t0", "t_cut", "beta"):
            if getattr(self, name) is not None or name == "beta":
                object.__setattr__(self, name, positive(name, getattr(self, name)))
        if self.steps is not None:
            object.__setattr__(self, "steps", whole_number("steps", self.steps, 0, MAX_STEPS))
        if self.beta < 1 or (self.beta == 1 and self.steps is None):
            raise InputError(f"With beta = {self.beta:g} the schedule never ends: beta must be above 1.")
        if self.t0 and self.t_cut and self.t_cut > self.t0:
            raise InputError(f"t_cut ({self.t_cut:g}) must not be above t0 ({self.t0:g}).")
        if (self.t0 or not self.t_cut) and self.num_steps > MAX_STEPS:
            raise InputError(
                f"With beta = {self.beta!r} the schedule practically never ends: "
                f"it has {self.num_steps:.2g} steps, and the limit is {MAX_STEPS:.0e}."
            )

    @classmethod
    def paper(cls, beta: float = 1.001) -> "Schedule":
        """T0 = 1000 and T_cut = 20, which suit costs in metres on a 10 km square."""
        return cls(1000.0, 20.0, beta)

    @classmethod
    def constant(cls, temperature: float, steps: int) -> "Schedule":
        """No cooling: the chain samples the Boltzmann law at one temperature."""
        return cls(
            positive("temperature", temperature), None, 1.0, whole_number("steps", steps, 0, MAX_STEPS)
        )

    @classmethod
    def of(cls, temperatures: ArrayLike | Iterable[float]) -> "Schedule":
        """Any positive temperatures, one for each step, in units of cost.

        >>> Schedule.of([300, 200, 100, 300, 200, 100]).num_steps
        6
        """
        if isinstance(temperatures, Iterator):
            temperatures = list(islice(temperatures, MAX_LISTED + 1))
        values = checks.numbers("The temperatures", temperatures)
        if values.ndim != 1 or not 0 < len(values) <= MAX_LISTED:
            raise InputError(f"Schedule.of takes a flat sequence of 1 to {MAX_LISTED:,} temperatures.")
        is_valid = (values > 0) & np.isfinite(values)
        if not is_valid.all():
            step = np.argmin(is_valid)
            raise InputError(
                f"Temperature {step} is {values[step]:g}, but each must be finite and above zero."
            )
        return ListedSchedule(float(values[0]), None, 1.0, len(values), values)

    def scaled_to(self, scenario: Scenario, factor: float = 1.0) -> "Schedule":
        """This schedule with the temperatures that it left open taken from the scenario, times `factor`."""
        t0 = self.t0 or factor * 0.6 * spacing(scenario) / float(scenario.speeds.max())
        t_cut = self.t_cut or (t0 / COOLING if self.steps is None else None)
        return dataclasses.replace(self, t0=t0, t_cut=t_cut)

    @property
    def num_steps(self) -> int:
        if self.steps is not None:
            return self.steps
        if self.t_cut and not self.t0:
            raise InputError("The number of steps depends on the scenario: call scaled_to(scenario) first.")
        fall = math.log(self.t0) - math.log(self.t_cut) if self.t0 and self.t_cut else math.log(COOLING)
        return math.floor(fall / math.log(self.beta) + 1e-9) + 2

    def steps_within(self, max_steps: int | None) -> int:
        return self.num_steps if max_steps is None else min(self.num_steps, max_steps)

    def temperatures(self, first: int = 0, count: int | None = None) -> np.ndarray:
        """The temperature of each step, or of `count` steps from `first` on."""
        if self.t0 is None:
            raise InputError("The temperatures depend on the scenario: call scaled_to(scenario) first.")
        steps = np.arange(first, self.num_steps if count is None else first + count)
        return np.maximum(self.t0 * np.exp(-math.log(self.beta) * steps), 1e-200)

    def _repr_html_(self) -> str:
        rows = [
            ("First temperature, T0", number(self.t0) if self.t0 else "from the scenario"),
            ("Cooling ratio, β", f"{self.beta:.10g}"),
            ("Steps", f"{self.num_steps:,}" if self.t0 or not self.t_cut else "from the scenario"),
        ]
        if self.steps is None:
            rows.insert(1, ("Ends below, T_cut", number(self.t_cut) if self.t_cut else f"T0 / {COOLING:g}"))
        return html_table("Annealing schedule", [], rows)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ListedSchedule(Frozen, Schedule):
    """What `Schedule.of` returns."""

    values: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))

    def scaled_to(self, scenario: Scenario, factor: float = 1.0) -> Schedule:
        return self

    def temperatures(self, first: int = 0, count: int | None = None) -> np.ndarray:
        return np.maximum(self.values[first:][:count], 1e-200)

    def __repr__(self) -> str:
        return f"<Schedule of {counted(len(self.values), 'temperature')}, from {number(self.values[0])}>"

    def _repr_html_(self) -> str:
        ends = {"First": self.values[0], "Highest": self.values.max(), "Last": self.values[-1]}
        rows = [(f"{name} temperature", number(value)) for name, value in ends.items()]
        return html_table("Annealing schedule", [], [*rows, ("Steps", f"{self.num_steps:,}")])


def checked_schedule(schedule: Schedule | None, max_steps: int | None = None) -> Schedule:
    """The user's schedule, or else the default, which cools over `max_steps` where that is given."""
    if schedule is None:
        return Schedule(beta=COOLING ** (1 / max_steps), steps=max_steps) if max_steps else Schedule()
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"schedule must be a Schedule, such as Schedule.paper() or Schedule.of(temperatures), "
            f"not {brief(schedule)}."
        )
    return schedule
