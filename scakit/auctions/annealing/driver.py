"""Drive a chain to its end in short calls, so that the clock, the progress bar and Ctrl-C get their turn."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.annealing.chain import Chain
from scakit.auctions.result import History
from scakit.compiled import clock

CALL_SECONDS = 0.05
HISTORY_LENGTH = 20_000
_KEPT = ("cost", "best", "temperature", "accepted", "size")


class Call(NamedTuple):
    """Some steps in a row, with enough of the clock's readings to take them again."""

    first: int
    steps: int
    least_share: float  # of the run: what the call before had reached
    time_share: float  # of the time limit: spent before the first step
    step_share: float  # and expected for each step

    def shares(self, total: int | None) -> np.ndarray:
        """How much of the run's steps or time is spent at each step."""
        ahead = np.arange(self.steps, dtype=float)
        shares = (self.first + ahead) / total if total else np.zeros(self.steps)
        if self.time_share or self.step_share:
            np.maximum(shares, self.time_share + self.step_share * ahead, out=shares)
        return np.clip(shares, self.least_share, 1 - 1e-9, out=shares)


class Pace:
    """Cuts a run into calls."""

    def __init__(self, chain: Chain, started: float, time_limit: float | None) -> None:
        self.chain, self.started, self.time_limit = chain, started, time_limit
        self.call, self.done, self.share = Call(0, 0, 0.0, 0.0, 0.0), 0, 0.0

    @property
    def out_of_time(self) -> bool:
        return self.time_limit is not None and clock() - self.started >= self.time_limit

    def calls(self, most: int) -> Iterator[np.ndarray]:
        """The temperatures for each call, which the caller makes before it asks for the next."""
        total, step_seconds = self.chain.num_steps, 0.0
        # Until a step has been timed, assume the worst: that it looks at every pair of tasks.
        count = max(
            1, min(8 if self.time_limit else 512, 10**7 // (1 + self.chain.start.scenario.num_tasks) ** 2)
        )
        begun = clock()
        left = max(self.time_limit - (begun - self.started), 1e-9) if self.time_limit else np.inf
        while self.done != total and not self.out_of_time:
            count, now = min(count, most, total - self.done if total else most), clock()
            self.call = Call(self.done, count, self.share, (now - begun) / left, step_seconds / left)
            shares = self.call.shares(total)
            self.share = float(shares[-1])
            yield self.chain.temperatures(self.done, shares)
            self.done += count
            step_seconds = max(clock() - now, 1e-9) / count
            count = max(1, min(8 * count, int(min(CALL_SECONDS, left / 60) / step_seconds)))


class Recorder:
    """Adds a run's logs up, and keeps a history that is thinned whenever it outgrows its room."""

    def __init__(self, room: int) -> None:
        self.room, self.stride, self.seconds = room, 1, 0.0
        self.steps = self.cycles = self.bids = self.accepted = 0
        self.parts, self.last = [np.empty((len(_KEPT) + 3, 0))], np.empty((len(_KEPT) + 3, 0))

    def add(self, log: np.ndarray, seconds: float) -> None:
        rows = np.append(np.arange(-(self.steps + 1) % self.stride, len(log), self.stride), len(log) - 1)
        bids = self.bids + np.cumsum(log["bids"])
        times = self.seconds + (seconds - self.seconds) * (rows + 1) / len(log)
        part = np.array([self.steps + rows + 1, *(log[name][rows] for name in _KEPT), bids[rows], times])
        self.parts.append(part[:, :-1])
        self.last = part[:, -1:]
        improved = np.flatnonzero(log["improved"])
        if len(improved):
            self.cycles = self.steps + int(improved[-1]) + 1
        self.steps, self.bids, self.seconds = self.steps + len(log), int(bids[-1]), seconds
        self.accepted += int(np.count_nonzero(log["accepted"]))
        while self.steps // self.stride > self.room:
            self.stride *= 2
            self.parts = [np.hstack(self.parts)[:, 1::2]]

    def history(self) -> History:
        last_is_kept = self.steps % self.stride == 0
        parts = self.parts if last_is_kept else [*self.parts, self.last]
        steps, costs, best, temperatures, accepted, sizes, bids, seconds = np.hstack(parts)
        steps, sizes, bids = steps.astype(np.int64), sizes.astype(np.int64), bids.astype(np.int64)
        return History(steps, costs, best, temperatures, accepted > 0, sizes, bids, seconds)


def interrupted() -> str:
    """Say that Ctrl-C ended a run that still has a plan to give. Returns its `stopped`."""
    warnings.warn("Interrupted: this is the best plan so far.", stacklevel=4)
    return "interrupted"


def run(
    chain: Chain,
    started: float,
    time_limit: float | None,
    report: Callable[[float, float], None],
    most: int = 20_000,
    room: int = HISTORY_LENGTH,
    after_call: Callable[[Call, np.ndarray], None] = lambda call, log: None,
) -> dict[str, Any]:
    """Run the chain, at most `most` steps to a call. Returns the fields of its Result but for the plan."""
    pace, recorder = Pace(chain, started, time_limit), Recorder(room)
    recorder.seconds = clock() - started
    while not time_limit and (chain.num_steps or 0) // recorder.stride > room:
        recorder.stride *= 2  # as thin as it will end up, which spares thinning it on the way
    try:
        for temperatures in pace.calls(most):
            log = chain.advance(temperatures)
            after_call(pace.call, log)
            recorder.add(log, clock() - started)
            report(pace.share, float(log["best"][-1]))
        stopped = "finished" if pace.done == chain.num_steps else "time limit"
    except KeyboardInterrupt:
        if not chain.survives_interrupt:
            raise
        stopped = interrupted()
    return {
        "initial_cost": chain.start.cost,
        "schedule": chain.schedule,
        "steps": recorder.steps,
        "cycles": recorder.cycles,
        "bids": recorder.bids,
        "messages": chain.messages(recorder.steps, recorder.bids, recorder.accepted),
        "num_accepted": recorder.accepted,
        "component_sizes": tuple(np.trim_zeros(chain.sizes, "b").tolist()),
        "history": recorder.history(),
        "stopped": stopped,
    }
