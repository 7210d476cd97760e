"""A finished run whose every step can be looked at again, in any order."""

import operator
import threading
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np

from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.driver import Call
from scakit.auctions.annealing.step import Step
from scakit.auctions.result import Result
from scakit.errors import InputError, one_of, whole_number
from scakit.problem import Plan

MAX_TRACE_STEPS = Chain.max_trace_steps
MAX_TRACE_TASKS = 5_000
MAX_CHECKPOINTS = 600
KINDS = ("accepted", "uphill", "improved", "cluster", "toss", "village")


def _kinds(log: np.ndarray, cost_before: float) -> np.ndarray:
    """[kind, step]: which steps of a log are of each of KINDS."""
    costs, accepted = np.append(cost_before, log["cost"]), log["accepted"]
    uphill = costs[1:] - costs[:-1] > 1e-11 * np.abs(costs[:-1])
    several = accepted & (log["size"] > 1)
    toss = village = np.zeros(len(log), bool)
    if "coarse" in (log.dtype.names or ()):
        toss, village = log["tossed"], several & log["coarse"] & (log["bids"] == 2)
    return np.array([accepted, accepted & uphill, log["improved"], several, toss, village])


class Checkpoints:
    """What a run leaves for its trace: its calls, which kinds of step each held, and occasional states."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.stride = chain, 1
        self.calls, self.kinds, self.costs = list[Call](), list[Any](), [chain.start.cost]
        self.check_length(chain.num_steps or 0)
        self.states: dict[int, Any] = {0: chain.save()}  # before the call of that number

    def check_length(self, steps: int) -> None:
        if steps > (most := self.chain.max_trace_steps):
            raise InputError(f"A trace holds at most {most:,} steps. Shorten the run, or use solve.")

    def add(self, call: Call, log: np.ndarray) -> None:
        self.check_length(call.first)
        self.kinds.append(_kinds(log, self.costs[-1]).any(axis=1))
        self.costs.append(float(log["cost"][-1]))
        self.calls.append(call)
        if len(self.calls) % self.stride == 0:
            self.states[len(self.calls)] = self.chain.save()
        if len(self.states) > MAX_CHECKPOINTS:
            self.stride *= 2
            self.states = {
                number: state for number, state in self.states.items() if number % self.stride == 0
            }


class Trace:
    """trace[i] is step i. Only occasional states are stored: a step is replayed from the one before it.

    `history` has every step of the paper's auctions and of `reauction`. That of a long `swr` run is thinned,
    and `history.steps` says which steps it holds.
    """

    def __init__(self, chain: Chain, saved: Checkpoints, result: Result) -> None:
        assert result.history is not None
        self.result, self.history = result, result.history
        self.scenario, self.start = result.scenario, chain.start
        self._chain, self._saved, self._at = chain, saved, -1
        self._lock = threading.Lock()  # widget callbacks may come from several threads

    def __len__(self) -> int:
        return self.result.steps

    def __getitem__(self, index: int) -> Step:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no step {index} in a run of {len(self)} steps.")
        index = int(index) % len(self)
        with self._lock:
            self._go_to(index)
            step = self._chain.step(index, float(self._temperatures(index, index + 1)[0]))
            self._at = index + 1
        return step

    def __iter__(self) -> Iterator[Step]:
        return map(self.__getitem__, range(len(self)))

    def best_after(self, steps: int) -> Plan:
        """The best plan that the run had found after this many steps."""
        steps = whole_number("steps", steps, 0, len(self))
        with self._lock:
            self._go_to(steps)
            self._at = steps
            return self._chain.best()

    def find(self, kind: str, start: int = 0, backward: bool = False) -> int | None:
        """The index of the first step of a kind from `start` on, or the last up to it. None if there is none.

        The kinds are "accepted", "uphill" (accepted, at a higher cost), "improved" (a new best) and "cluster"
        (an accepted move of several tasks). The coarse level of `swr` adds "toss" (the first step on new
        components) and "village" (an accepted move of whole components from one robot to another).
        """
        row, calls = KINDS.index(one_of("kind of step", kind, KINDS)), self._saved.calls
        here = max(self._call_of(start), 0)
        for number in range(min(here, len(calls) - 1), -1, -1) if backward else range(here, len(calls)):
            if self._saved.kinds[number][row]:
                first, end = calls[number].first, min(calls[number].first + calls[number].steps, len(self))
                with self._lock:
                    self._go_to(first)
                    log = self._chain.advance(self._temperatures(first, end))
                    self._at = end
                found = first + np.flatnonzero(_kinds(log, self._saved.costs[number])[row])
                nearest_first = found[found <= start][::-1] if backward else found[found >= start]
                if len(nearest_first):
                    return int(nearest_first[0])
        return None

    def _call_of(self, index: int) -> int:
        return bisect_right(self._saved.calls, index, key=operator.attrgetter("first")) - 1

    def _temperatures(self, first: int, end: int) -> np.ndarray:
        """Of some steps within one call."""
        if len(self.history.steps) == len(self):
            return self.history.temperatures[first:end]
        call = self._saved.calls[self._call_of(first)]
        whole = self._chain.temperatures(call.first, call.shares(self._chain.num_steps))
        return whole[first - call.first : end - call.first]

    def _go_to(self, index: int) -> None:
        """Bring the chain to just before a step. The caller says where it leaves the chain."""
        saved, at, self._at = self._saved, self._at, -1  # unknown, should we be interrupted
        number = max(self._call_of(index), 0) // saved.stride * saved.stride
        if not (mark := saved.calls[number].first if saved.calls else 0) <= at <= index:
            self._chain.restore(saved.states[number])
            at = mark
        while at < index:
            call = saved.calls[self._call_of(at)]
            end = min(index, call.first + call.steps)
            self._chain.advance(self._temperatures(at, end))
            at = end

    def __repr__(self) -> str:
        return f"<Trace of {self.result!r}>"

    def _repr_html_(self) -> str:
        return self.result._repr_html_()
