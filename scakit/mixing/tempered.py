"""The samples of a tempering run, and what they say at any temperature of its range."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.sparse import csr_array

from scakit.auctions.law import plan_at
from scakit.errors import InputError, positive, whole_number
from scakit.mixing.reweighting import Reweighting
from scakit.problem import Plan, Scenario, checks
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen
from scakit.problem.plan import Bid


class Measured(NamedTuple):
    """A value and its standard error: two numbers for one temperature, and two arrays for several."""

    value: Any
    error: Any


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tempered(Frozen):
    """What `temper` found. Its methods take any temperature from `coldest` to `hottest`.

    Errors are one standard error. They can be trusted only if `doubt` is empty. A *sweep* is some steps of
    every chain and a turn of exchanges. A long run keeps the samples of only some sweeps, evenly spaced.
    """

    scenario: Scenario
    algorithm: str
    temperatures: np.ndarray  # of the rungs, coldest first
    exchange_rates: np.ndarray  # the share of exchanges that each pair of neighbours accepted
    arrivals: np.ndarray  # how often a chain came down to each rung from the hottest
    round_trips: int  # from the coldest rung to the hottest and back, by all chains together
    first_sweeps: np.ndarray  # [sweep, rung]: the chain on each rung, with no sweep left out
    costs: np.ndarray  # [sweep, rung]: the cost of each sample
    chains: np.ndarray  # [sweep, rung]: the chain that gave it
    owners: np.ndarray  # [sweep, rung, task]
    positions: np.ndarray  # [sweep, rung]: the whole plan, as `law.plan_at` reads it
    best: Plan  # the cheapest that any chain met
    steps: int
    seconds: float = dataclasses.field(compare=False)
    stopped: str  # "finished" or "interrupted"
    doubt: str  # why the run cannot be trusted, or ""
    bid: Bid | None = dataclasses.field(default=None, compare=False)

    @property
    def coldest(self) -> float:
        return float(self.temperatures[0])

    @property
    def hottest(self) -> float:
        return float(self.temperatures[-1])

    def ownership(self, temperature: float) -> np.ndarray:
        """[robot][task]: the share of plans in which that robot has that task."""
        return self._shares(self._weights(temperature))

    def ownership_error(self, temperature: float) -> np.ndarray:
        """The error of each share. Even one of 0 or 1 has some, since a rare plan may have been missed."""
        temperature = self._in_range(temperature)
        arrivals = np.interp(temperature, self.temperatures, self.arrivals)
        return np.hypot(self._reweighting.error(temperature, self._shares), 0.5 / (arrivals + 1))

    def contested(self, temperature: float) -> np.ndarray:
        """For each task, the share of plans in which it is not with its likeliest owner."""
        return 1 - self.ownership(temperature).max(axis=0)

    def mean_cost(self, temperature: ArrayLike) -> Measured:
        """The mean cost and its error, at one temperature or at each of several."""
        return self._measure(temperature, lambda weights, _: weights @ self.costs.ravel())

    def specific_heat(self, temperature: ArrayLike) -> Measured:
        """The variance of the cost over T², and its error, at one temperature or at each of several."""
        costs = self.costs.ravel()
        return self._measure(temperature, lambda weights, t: weights @ (costs - weights @ costs) ** 2 / t**2)

    def temperature_at(self, excess: float) -> float:
        """The temperature at which plans cost, on average, this share more than the best: 0.05 for 5%.

        If there is none in the range, it is the nearer end.
        """
        wanted = self.best.cost + positive("excess", excess) * abs(self.best.cost)

        def gap(temperature: float) -> float:
            return float(self._weights(temperature) @ self.costs.ravel() - wanted)

        if gap(self.coldest) >= 0:
            return self.coldest
        if gap(self.hottest) <= 0:
            return self.hottest
        return float(brentq(gap, self.coldest, self.hottest, xtol=1e-6 * self.coldest))

    @cached_property
    def usual_temperature(self) -> float:
        """A temperature to look at first: plans cost 3% more than the best, as nearly as the range allows."""
        return self.temperature_at(0.03)

    def plans(self, temperature: float, count: int = 10, seed: int = 0) -> list[Plan]:
        """Plans drawn from Boltzmann's law. They come from the run's samples, so some may be the same."""
        weights, rng = self._weights(temperature), np.random.default_rng(whole_number("seed", seed))
        drawn = rng.choice(len(weights), whole_number("count", count, 0, 100_000), p=weights).tolist()
        positions = self.positions.reshape(len(weights), -1)
        plans = {sample: plan_at(self.scenario, positions[sample], self.bid) for sample in set(drawn)}
        return [plans[sample] for sample in drawn]

    @cached_property
    def interchangeable(self) -> list[list[int]]:
        """Groups of robots that could swap their routes at no cost. The shares cannot tell them apart."""
        if self.bid is not None:  # a user's bid may treat each robot in its own way
            return []
        groups: dict[tuple, list[int]] = {}
        for robot in range(self.scenario.num_robots):
            groups.setdefault(_abilities(self.scenario, robot), []).append(robot)
        return [group for group in groups.values() if len(group) > 1]

    @property
    def caveat(self) -> str:
        """What interchangeable robots mean for the shares, or "" if there are none."""
        if not self.interchangeable:
            return ""
        if len(self.interchangeable[0]) == self.scenario.num_robots:
            return (
                "All robots have the same start and speed, so they are interchangeable. Each has every task "
                "equally often, and the shares say nothing about the map."
            )
        groups = "; ".join(", ".join(map(str, group)) for group in self.interchangeable)
        return (
            f"Some robots have the same start and speed, so they are interchangeable: {groups}. "
            "Only the sum of their shares says something about the map."
        )

    @property
    def remarks(self) -> str:
        """The doubt and the caveat together."""
        return f"{self.doubt} {self.caveat}".strip()

    @cached_property
    def _reweighting(self) -> Reweighting:
        return Reweighting(self.temperatures, self.costs, self.chains)

    @cached_property
    def _holdings(self) -> csr_array:
        """[robot and task, sample]: 1 where that robot has that task."""
        samples, tasks = self.costs.size, self.scenario.num_tasks
        places = (self.owners.astype(np.int32) * tasks + np.arange(tasks, dtype=np.int32)).ravel()
        rows = np.ones(len(places)), places, np.arange(0, len(places) + 1, tasks)
        return csr_array(rows, shape=(samples, self.scenario.num_robots * tasks)).T

    def _shares(self, weights: np.ndarray) -> np.ndarray:
        return (self._holdings @ weights).reshape(self.scenario.num_robots, -1).clip(0, 1)

    def _weights(self, temperature: float) -> np.ndarray:
        return self._reweighting.weights(self._in_range(temperature))

    def _measure(self, temperature: ArrayLike, statistic: Callable[[np.ndarray, float], Any]) -> Measured:
        def at(t: float) -> tuple[float, float]:
            value = statistic(self._weights(t), t)
            return float(value), float(self._reweighting.error(t, lambda weights: statistic(weights, t)))

        temperatures = checks.numbers("The temperatures", temperature)
        if not temperatures.ndim:
            return Measured(*at(float(temperatures)))
        return Measured(*np.array([at(t) for t in temperatures.ravel()]).reshape(-1, 2).T)

    def _in_range(self, temperature: float) -> float:
        temperature = positive("temperature", temperature)
        if not self.coldest * (1 - 1e-4) <= temperature <= self.hottest * (1 + 1e-4):  # as they are printed
            raise InputError(
                f"This run covers temperatures from {number(self.coldest)} to {number(self.hottest)}, not "
                f"{number(temperature)}. Give temper a `coldest` and a `hottest` that include it."
            )
        return temperature

    def _summary(self) -> str:
        ends = f"{number(self.coldest)} to {number(self.hottest, self.best.cost_unit)}"
        return f"{self.algorithm} on {len(self.temperatures)} rungs from T = {ends}"

    def __repr__(self) -> str:
        text = f"{self._summary()}, {counted(self.round_trips, 'round trip')}. {self.remarks}"
        return f"<Tempered {text.strip()}>"

    def _repr_html_(self) -> str:
        rows = [
            ("Steps", f"{self.steps:,} in {self.seconds:.1f} s"),
            ("Exchanges accepted", f"{self.exchange_rates.mean():.0%}"),
            ("Round trips", f"{self.round_trips:,}"),
            ("Best plan", number(self.best.cost, self.best.cost_unit)),
            ("Doubt", self.doubt.replace("`", "") or "None"),
        ]
        if self.stopped == "interrupted":
            rows.append(("Stopped", "Early, by an interrupt"))
        if self.caveat:
            rows.append(("Note", self.caveat))
        return html_table(f"Tempering {self._summary()}", [], rows)


def _abilities(scenario: Scenario, robot: int) -> tuple:
    """All that a robot's cost for a route depends on, but for the distances between tasks."""
    tasks, start, end = np.arange(scenario.num_tasks), scenario.num_tasks + robot, scenario.end_points[robot]
    rows = [scenario.distances(start, tasks, robot)]
    if end >= 0:
        rows.append(scenario.distances(tasks, end, robot))
    for table in (scenario.allowed, scenario.service_times):
        if table is not None and table.ndim == 2:
            rows.append(table[robot])
    most_tasks = None if scenario.max_tasks is None else scenario.max_tasks[robot]
    numbers = scenario.speeds[robot], scenario.layers[robot], scenario.cost_limits[robot], most_tasks
    return numbers, tuple(row.tobytes() for row in rows)
