"""A stretch of a run in which each job keeps its robots and its kind of moves."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

import numpy as np

from scakit.auctions.reauction.search import RoutesOf
from scakit.problem import BrokenRuleError, Plan, price


class Worker(Protocol):
    """What one job does: a `Search`, a `VillageSearch` or `Kicks`."""

    @property
    def arrays(self) -> list[np.ndarray]:
        """All that one step hands on to the next."""

    def advance(self, temperatures: np.ndarray, first: int) -> np.ndarray:
        """Take the run's steps from `first` on, and return their log."""

    def routes_of(self, best: bool) -> RoutesOf:
        """Its robots' best routes, or their current ones."""


class Epoch(NamedTuple):
    stage: int  # its place in the list of stages
    end: float  # the step at which the jobs get new groups; infinite if they never do
    best: Plan  # before it began
    workers: Sequence[Worker]
    whole: bool  # each worker has all robots; otherwise each has a group

    def advance(self, temperatures: np.ndarray, first: int) -> np.ndarray:
        """Each job takes these steps. The log is the first job's, with the costs and bids of all."""
        if len(self.workers) == 1:
            return self.workers[0].advance(temperatures, first)
        with ThreadPoolExecutor(len(self.workers)) as pool:
            log, *others = pool.map(lambda worker: worker.advance(temperatures, first), self.workers)
        join = self._join()
        for other in others:
            log["cost"], log["best"] = join(log["cost"], other["cost"]), join(log["best"], other["best"])
            log["bids"] += other["bids"]
        return log

    def _join(self) -> np.ufunc:
        """How two workers' costs make the run's."""
        if self.whole:
            return np.minimum
        return np.maximum if self.best.scenario.objective == "minmax" else np.add

    def plan(self, best: bool) -> Plan:
        """The workers' best routes, or their current ones, as one plan."""
        parts = [worker.routes_of(best) for worker in self.workers]
        if not self.whole:
            parts = [{robot: route for part in parts for robot, route in part.items()}]
        plans = [priced([part[robot] for robot in sorted(part)], otherwise=self.best) for part in parts]
        return min(plans, key=lambda plan: (plan.cost, plan.total))


def priced(routes: Sequence[Sequence[int]], otherwise: Plan) -> Plan:
    """The plan with these routes, unless they break a rule."""
    try:
        return price(otherwise.scenario, routes)
    except BrokenRuleError:
        return otherwise


def neighbouring_groups(plan: Plan, jobs: int, rng: np.random.Generator) -> list[list[int]]:
    """Sort the robots by how near their routes lie to a random one, and cut the list into even parts."""
    points = plan.scenario.points
    busy = np.array([robot for robot, route in enumerate(plan.routes) if route])
    centres = np.array([points[list(plan.routes[robot][::8])].mean(axis=0) for robot in busy])
    gaps = np.linalg.norm(centres - rng.choice(centres), axis=1) * rng.uniform(0.6, 1.0, len(busy))
    groups = [part.tolist() for part in np.array_split(busy[np.argsort(gaps)], min(jobs, len(busy)))]
    for robot, route in enumerate(plan.routes):
        if not route:
            groups[rng.integers(len(groups))].append(robot)
    return [sorted(group) for group in groups]
