"""Runs on equal terms, each with the best plan that it had found at any effort."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from scakit.auctions import Result, solve, trace
from scakit.auctions.algorithms import TABLE, Algorithm, check_call
from scakit.auctions.baselines.improvements import solve_with_improvements
from scakit.auctions.baselines.starts import starting_plan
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


class Contest:
    """The rules that keep a race on one scenario fair.

    Each algorithm gets those of the `shared` options that it takes. All that take a start get the same one,
    and all that anneal the same budget. An algorithm's `own` options overrule any of this.
    """

    def __init__(self, scenario: Scenario, shared: Mapping[str, Any]) -> None:
        self.scenario, self.shared = scenario, dict(shared)

    @functools.cached_property
    def start(self) -> Plan:
        return self._start_from(self.shared)

    def _start_from(self, options: Mapping[str, Any]) -> Plan:
        return starting_plan(self.scenario, options.get("start"), options.get("bid"))

    def run(
        self, algorithm: Algorithm, own: Mapping[str, Any], *, seed: int, steps: int | None, scaled: bool
    ) -> Competitor:
        """`steps` is the budget, or None for the schedule's. If it is `scaled`, cheaper steps get more."""
        check_call(self.scenario, algorithm, {})
        options = {"seed": seed} | taken(algorithm, self.shared)
        if algorithm.anneals:
            options["max_steps"] = steps * algorithm.step_scale if steps and scaled else steps
        elif not algorithm.takes("time_limit"):  # it ends by itself, and would only be cut short
            options.pop("max_steps", None)
        options |= own
        if algorithm.takes("start"):
            starts_apart = "start" in own or "bid" in own
            options["start"] = self._start_from({**self.shared, **own}) if starts_apart else self.start
        return compete(self.scenario, algorithm, **options)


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
