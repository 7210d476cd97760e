"""What a run returns: its best plan, and how it got there."""

import dataclasses
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.schedule import Schedule
from scakit.problem import Plan
from scakit.problem.display import counted, number
from scakit.problem.frozen import Frozen


class Incumbent(NamedTuple):
    """The best plan so far of an algorithm that does not anneal, and the effort behind it.

    Such an algorithm is a generator. It yields the share of its work done, every so often, and last of all
    an Incumbent. One that improves a start gives `initial_cost`, and yields an Incumbent after every batch.
    Between yields `solve` shows progress, watches the clock and takes an interrupt.
    """

    plan: Plan
    initial_cost: float | None = None
    steps: int = 0
    cycles: int = 0
    bids: int = 0
    messages: int = 0
    num_accepted: int = 0


@dataclasses.dataclass(frozen=True, eq=False)
class History(Frozen):
    """The state after each step, as arrays of one length. Long runs keep every 2nd, 4th, ... and the last."""

    steps: np.ndarray  # steps done, so the first is 1
    costs: np.ndarray
    best_costs: np.ndarray
    temperatures: np.ndarray
    accepted: np.ndarray
    sizes: np.ndarray  # tasks that the step proposed to move
    bids: np.ndarray  # so far
    seconds: np.ndarray = dataclasses.field(compare=False)  # so far, interpolated between clock readings


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Plan):
    """The best plan of a run. `cost`, `routes`, `robot_costs` and `owners` are the algorithm's own."""

    algorithm: str
    initial_cost: float  # of the plan it started from; its own cost if it builds a plan in one go
    seed: int = 0
    options: tuple[tuple[str, bool | int | float | str], ...] = ()  # those given, as (name, value)
    schedule: Schedule | None = None  # with its temperatures filled in
    steps: int = 0
    cycles: int = 0  # the paper's auction cycles: the step of the last improvement
    bids: int = 0  # prices that robots worked out
    messages: int = 0
    num_accepted: int = 0
    component_sizes: tuple[int, ...] = ()  # [n] = how many proposed components had n tasks
    history: History | None = None
    polished: Plan | None = None  # the same allocation after 2-opt and Or-opt, if asked for
    stopped: str = "finished"  # or "time limit", or "interrupted"
    seconds: float = dataclasses.field(default=0.0, compare=False)

    @property
    def improvement(self) -> float:
        """The share of the initial cost that the run saved."""
        return (self.initial_cost - self.cost) / abs(self.initial_cost) if self.initial_cost else 0.0

    @property
    def acceptance_rate(self) -> float:
        return self.num_accepted / self.steps if self.steps else 0.0

    @property
    def mean_component_size(self) -> float:
        counts = self.component_sizes
        return sum(size * count for size, count in enumerate(counts)) / sum(counts) if any(counts) else 0.0

    @property
    def cost_unit(self) -> str:
        return "" if "bid" in dict(self.options) else self.scenario.cost_unit

    def _summary(self) -> str:
        text = f"{self.algorithm}: {super()._summary()}"
        if self.history is not None:
            text += f", {self.improvement:.1%} below its first plan, after {counted(self.steps, 'step')}"
        if self.polished is not None:
            text += f"; {number(self.polished.cost, self.cost_unit)} once polished"
        return text + (" (interrupted)" if self.stopped == "interrupted" else "")
