"""A ladder of temperatures with one chain on each rung, in which neighbours exchange their rungs.

Rungs are numbered from the coldest. A *sweep* is some steps of every chain, and then a turn of exchanges.
This is the non-reversible tempering of Syed, Bouchard-Côté, Deligiannidis and Doucet (2022).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scakit.auctions import law
from scakit.problem import Plan

MIN_RUNGS, MAX_RUNGS = 4, 48
REJECTION = 0.4  # the share of exchanges that a tuned pair of rungs rejects
FIRST_SWEEPS = 300  # that are all recorded, so that a view can follow a chain from rung to rung


class Round:
    """What happens on the ladder between two tunings. It keeps the plans of every `stride`-th sweep."""

    def __init__(self, temperatures: np.ndarray, stride: int) -> None:
        count = len(temperatures)
        self.temperatures, self.stride, self.sweeps = temperatures, stride, 0
        self.first_sweeps: list[list[int]] = []  # [sweep][rung]: which chain stood there
        self.costs: list[list[float]] = []  # [kept sweep][rung]
        self.chains: list[list[int]] = []  # which chain stood there
        self.positions: list[np.ndarray] = []  # and its plan, as a row of `walk`
        self.chances = np.zeros(count - 1)  # of an exchange, summed over the sweeps, for each pair
        # arrivals[rung] counts the chains that came down to it from the hottest rung.
        self.arrivals, self.round_trips = [0] * count, 0
        self._lowest = [0] * count  # each chain's lowest rung since it was on the hottest
        self._was_coldest = [False] * count  # whether it was on the coldest before that

    def add(self, costs: list[float], order: list[int], chains: list[Any], chances: np.ndarray) -> None:
        if self.sweeps < FIRST_SWEEPS:
            self.first_sweeps.append(order.copy())
        if self.sweeps % self.stride == 0:
            self.positions.append(np.array([chains[chain].position() for chain in order], np.int32))
            self.chains.append(order.copy())
            self.costs.append(costs)
        self.chances += chances
        self.sweeps += 1
        self._count_trips(order)

    def _count_trips(self, order: list[int]) -> None:
        """A round trip leads from the coldest rung to the hottest and back."""
        self._lowest[order[-1]] = len(order)
        for rung, chain in enumerate(order):
            if rung < self._lowest[chain]:
                self._lowest[chain] = rung
                self.arrivals[rung] += 1
                if rung == 0 and self._was_coldest[chain]:
                    self.round_trips += 1
        self._was_coldest[order[0]] = True

    @property
    def exchange_rates(self) -> np.ndarray:
        return self.chances / self.sweeps


class Ladder:
    """The chains, and the rung that each stands on. `new_chain(plan)` starts one more."""

    def __init__(
        self, temperatures: np.ndarray, chains: list[Any], new_chain: Callable[[Plan], Any], seed: int
    ) -> None:
        self.temperatures, self.chains, self._new_chain = temperatures, chains, new_chain
        self.order = list(range(len(chains)))  # order[rung] is the chain on it
        self._rng = np.random.default_rng(seed)

    def sweep(self, steps: np.ndarray, record: Round) -> None:
        """Advance each chain through its rung's row of `steps`, and then offer the exchanges."""
        costs = [
            float(self.chains[chain].advance(temperatures)["cost"][-1])
            for chain, temperatures in zip(self.order, steps, strict=True)
        ]
        chances = exchange_chances(self.temperatures, np.array(costs))
        # The even pairs and the odd pairs take turns. So a chain keeps its direction until it is refused.
        pairs = range(record.sweeps % 2, len(chances), 2)
        record.add(costs, self.order, self.chains, chances)
        for rung, draw in zip(pairs, self._rng.random(len(pairs)).tolist(), strict=True):
            if draw < chances[rung]:
                self.order[rung], self.order[rung + 1] = self.order[rung + 1], self.order[rung]

    def tune(self, exchange_rates: np.ndarray) -> None:
        """Move, add or remove rungs. Each new rung takes over the chain of the nearest old one, or a copy."""
        old, new = self.temperatures, tuned(self.temperatures, exchange_rates)
        nearest = abs(np.log(new[:, None] / old)).argmin(axis=1)
        chains: list[Any] = []
        for rung in nearest:
            chain = self.chains[self.order[rung]]
            if chain in chains:
                chain = self._new_chain(law.plan_at(chain.start.scenario, chain.position()))
            chains.append(chain)
        self.temperatures, self.chains, self.order = new, chains, list(range(len(new)))


def exchange_chances(temperatures: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """For each pair of neighbours, min(1, exp((1/T_i - 1/T_j)(C_i - C_j)))."""
    log_odds = (1 / temperatures[:-1] - 1 / temperatures[1:]) * (costs[:-1] - costs[1:])
    return np.exp(np.minimum(log_odds, 0))


def first_guess(coldest: float, hottest: float, num_tasks: int) -> np.ndarray:
    """Rungs in equal ratios, as many as would suit a specific heat of a third of the tasks."""
    rejections = math.sqrt(num_tasks / 3 / math.pi) * math.log(hottest / coldest)
    return np.geomspace(coldest, hottest, _num_rungs(rejections))


def tuned(temperatures: np.ndarray, exchange_rates: np.ndarray) -> np.ndarray:
    """Rungs between the same ends, placed so that every pair rejects equally often."""
    heights = np.log(temperatures)
    # The small second term keeps some rungs where nothing is rejected, since reweighting needs them there.
    rejections = np.append(0, np.cumsum(1 - exchange_rates + 0.1 * np.diff(heights)))
    even = np.linspace(0, rejections[-1], _num_rungs(rejections[-1]))
    new = np.exp(np.interp(even, rejections, heights))
    new[[0, -1]] = temperatures[[0, -1]]
    return new


def _num_rungs(rejections: float) -> int:
    """From the sum of all pairs' shares of rejections, which hardly depends on the number of pairs."""
    return min(max(math.ceil(rejections / REJECTION) + 1, MIN_RUNGS), MAX_RUNGS)
