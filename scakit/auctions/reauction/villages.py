"""Hands the plan to `swr`, whose coarse level trades whole villages, and takes it back.

Ruin and recreate frees a few short runs of tasks, so it seldom moves a village to another robot.
"""

import numpy as np

from scakit.auctions.reauction.loop import LOG
from scakit.auctions.reauction.search import RoutesOf
from scakit.auctions.swr.chain import Swr
from scakit.auctions.swr.coarse.clumping import is_clumped
from scakit.auctions.swr.cooling import fit_cooling
from scakit.problem import Plan, Scenario
from scakit.problem.plan import follow

SWR_STEPS = 12  # of `swr` count as one step, which takes about as long
FEWEST_TASKS = 100  # on a smaller map, a few runs of tasks are a whole village


def has_villages(scenario: Scenario) -> bool:
    """Whether `swr` would pay. A limit blocks most moves of a village, and other rules make them slow."""
    plain = scenario.rules <= {"ends"} and not scenario.tabulated
    return plain and scenario.num_tasks >= FEWEST_TASKS and is_clumped(scenario)


class VillageTemperatures:
    """Those that `swr` chooses for so many of our steps, in our unit."""

    def __init__(self, scenario: Scenario, steps: int, unit: float) -> None:
        self.cooling, self.unit = fit_cooling(scenario, SWR_STEPS * steps, None, coarse=True), unit

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        return self.cooling.at(shares) / self.unit


class VillageSearch:
    """A run of `swr` on all robots. It offers what `Search` does."""

    def __init__(self, plan: Plan, seed: list[int]) -> None:
        own_seed = int(np.random.default_rng(seed).integers(2**32))
        self.chain = Swr(plan.scenario, own_seed, start=plan)

    @property
    def arrays(self) -> list[np.ndarray]:
        return list(self.chain.state)

    def advance(self, temperatures: np.ndarray, first: int) -> np.ndarray:
        steps = self.chain.advance(np.repeat(temperatures, SWR_STEPS))
        last = steps[SWR_STEPS - 1 :: SWR_STEPS]
        log = np.zeros(len(temperatures), LOG)
        log["temperature"], log["cost"], log["best"] = temperatures, last["cost"], last["best"]
        log["accepted"] = last["accepted"]
        log["bids"] = steps["bids"].reshape(-1, SWR_STEPS).sum(axis=1)
        return log

    def routes_of(self, best: bool) -> RoutesOf:
        if best:
            return dict(enumerate(self.chain.best().routes))
        return dict(enumerate(follow(self.chain.position(), self.chain.scenario.num_tasks)))
