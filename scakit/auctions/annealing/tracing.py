"""A finished run whose every step can be looked at again, in any order."""

import operator
import threading
from bisect import bisect_right
from collections.abc import Iterator

from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.step import Step
from scakit.auctions.result import Result

MAX_TRACE_STEPS = 2_000_000
MAX_TRACE_TASKS = 5_000


class Trace:
    """trace[i] is step i. Only occasional states are stored: a step is replayed from the one before it."""

    def __init__(self, chain: Chain, saved: dict[int, list], result: Result) -> None:
        assert result.history is not None
        self.result, self.history = result, result.history
        self.scenario, self.start = result.scenario, chain.start
        self._chain, self._saved, self._marks = chain, saved, sorted(saved)
        self._at = -1
        self._lock = threading.Lock()  # widget callbacks may come from several threads

    def __len__(self) -> int:
        return self.result.steps

    def __getitem__(self, index: int) -> Step:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no step {index} in a run of {len(self)} steps.")
        index, temperatures = int(index) % len(self), self.history.temperatures
        with self._lock:
            at, self._at = self._at, -1  # unknown, should we be interrupted
            mark = self._marks[bisect_right(self._marks, index) - 1]
            if not mark <= at <= index:
                self._chain.restore(self._saved[mark])
                at = mark
            self._chain.advance(temperatures[at:index])
            step = self._chain.step(index, float(temperatures[index]))
            self._at = index + 1
        return step

    def __iter__(self) -> Iterator[Step]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"<Trace of {self.result!r}>"

    def _repr_html_(self) -> str:
        return self.result._repr_html_()
