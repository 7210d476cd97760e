"""What the annealing algorithms have in common: they move in short runs of steps, and can be rewound."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from scakit.auctions.annealing.schedule import Schedule
from scakit.auctions.annealing.step import Step
from scakit.problem import Plan

LOG_FIELDS: list[tuple[str, Any]] = [
    *[(name, np.float64) for name in ("temperature", "cost", "best", "probability", "draw")],
    *[(name, np.int64) for name in ("size", "bids")],
    *[(name, np.bool_) for name in ("accepted", "improved")],
]
NO_PATH = np.empty((0, 0), dtype=np.int64)  # for a loop that need not note the plan after each step


class Chain(ABC):
    """An algorithm in the middle of a run."""

    start: Plan
    schedule: Schedule | None
    num_steps: int | None  # None to fill the time limit
    state: Any  # a tuple of arrays that holds all that changes
    sizes: np.ndarray  # one of them: sizes[n] counts the proposed components of n tasks
    survives_interrupt = False
    max_trace_steps = 2_000_000
    trace_room = 4_000_000  # steps in a trace's history, past which it is thinned

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        """For the steps from `first` on, at which these shares of the run's steps or time are spent."""
        assert self.schedule is not None
        return self.schedule.temperatures(first, len(shares))

    @abstractmethod
    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        """Take a step at each temperature. Returns a log with at least LOG_FIELDS."""

    @abstractmethod
    def step(self, index: int, temperature: float) -> Step:
        """Take one step, and say all about it."""

    @abstractmethod
    def best(self) -> Plan:
        """The best plan so far."""

    def messages(self, steps: int, bids: int, accepted: int) -> int:
        """A request and an answer for each bid, and the award to both robots."""
        return 2 * bids + 2 * accepted

    def save(self) -> Any:
        return [array.copy() for array in self.state]

    def restore(self, saved: Any) -> None:
        for array, values in zip(self.state, saved, strict=True):
            array[...] = values
