"""Runs on equal terms, each with the best plan that it had found at any effort."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from scakit.auctions import Result, solve, trace
from scakit.auctions.algorithms import TABLE, Algorithm
from scakit.auctions.baselines.improvements import solve_with_improvements
from scakit.problem import Plan, Scenario

EFFORTS = ("steps", "bids", "time")


@dataclasses.dataclass(frozen=True, eq=False)
class Competitor:
    """One run of a race, with each improvement of its best plan."""

    result: Result
    start: Plan | None  # None if it builds a plan from nothing
    when: np.ndarray  # [improvement, effort]: what had been spent
    costs: np.ndarray
    plan_at: Callable[[int], Plan]  # of an improvement

    def spent(self, effort: str) -> float:
        return (self.result.steps, self.result.bids, self.result.seconds)[EFFORTS.index(effort)]

    def improved(self, effort: str) -> np.ndarray:
        return self.when[:, EFFORTS.index(effort)]

    def best(self, effort: str, spent: float) -> Plan | None:
        """The best plan that the run had found with this much effort."""
        if spent >= self.spent(effort):
            return self.result
        found = int(np.searchsorted(self.improved(effort), spent, "right"))
        return self.plan_at(found - 1) if found else self.start


def taken(algorithm: Algorithm, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that an algorithm heeds. A bid is never dropped, since that would compare other costs."""
    return {
        key: value for key, value in options.items() if algorithm.takes(key) or key in ("time_limit", "bid")
    }


def compete(scenario: Scenario, algorithm: Algorithm, **options: Any) -> Competitor:
    """Run an algorithm with the options of `solve`."""
    if algorithm.name in TABLE:
        _warm_up(algorithm.name)
    options = {"progress": False} | options
    if algorithm.anneals:
        run = trace(scenario, algorithm, **options)
        history = run.history
        better = np.diff(history.best_costs, prepend=run.result.initial_cost) < 0
        steps = history.steps[better]
        when = np.column_stack([steps, history.bids[better], history.seconds[better]])
        plan_at = functools.lru_cache(300)(lambda number: run.best_after(int(steps[number])))
        return Competitor(run.result, run.start, when, history.best_costs[better], plan_at)

    result, found = solve_with_improvements(scenario, algorithm, **options)
    when = np.array([(news.steps, news.bids, seconds) for news, seconds in found])
    plans, start = [news.plan for news, _ in found], options.get("start")
    return Competitor(result, start, when, np.array([plan.cost for plan in plans]), plans.__getitem__)


@functools.cache
def _warm_up(algorithm: str) -> None:
    """Load an algorithm's compiled code, so that its first race does not pay for that in time."""
    solve(Scenario.random(4, 2), algorithm, max_steps=1, progress=False)
