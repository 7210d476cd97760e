"""The default temperatures of `swr`, fitted to the steps or the time of a run."""

from typing import NamedTuple

import numpy as np

from scakit.problem import Scenario
from scakit.problem.neighbours import spacing

HEAT, COOLING = 1.5, 20.0  # T0 in units of the time between neighbouring tasks, and T0 / T_cut
STEPS_A_TASK = 2_000
STEPS_A_SECOND = 3_000_000  # only to count the rounds that a time limit will hold
FINISH = 0.96  # the share of a run after which it goes on cooling from the end of its last round


class Cooling(NamedTuple):
    """Geometric, from `hot` to `cold`, in one or more rounds."""

    hot: float
    cold: float
    rounds: int

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The temperatures when these shares of the run are spent."""
        if self.rounds > 1:
            shares = np.where(shares < FINISH, shares * self.rounds % FINISH, shares)
        return self.hot * np.exp(np.log(self.cold / self.hot) * shares)


def fit_cooling(scenario: Scenario, steps: int | None, time_limit: float | None) -> Cooling:
    """Who serves which region is settled early, and partly by chance. So a long run tries several times."""
    n, speeds = max(scenario.num_tasks, 1), scenario.speeds
    # Under min-max a detour is shared out over the whole team, so it counts for less.
    usual = HEAT * spacing(scenario) / float(speeds.sum() if scenario.objective == "minmax" else speeds.max())
    in_time = STEPS_A_SECOND * (time_limit or np.inf) / (10 if scenario.before else 1)
    rounds = (min(np.inf if steps is None else steps, in_time, 1e12) / (STEPS_A_TASK * n)) ** 0.6
    return Cooling(usual * _clumping(scenario), usual / COOLING, max(1, int(rounds)))


def _clumping(scenario: Scenario) -> float:
    """How much wider the spacing would be on an even map. It takes that much more heat to trade clumps."""
    count = scenario.num_tasks + scenario.num_robots
    a, b = np.random.default_rng(0).integers(count, size=(2, 500))
    lengths = scenario.distances(a, b, 0)
    lengths = lengths[(lengths > 0) & (lengths < np.inf)]
    even = 0.9 * np.median(lengths) / np.sqrt(count) if len(lengths) else 0.0  # as on a square
    return float(np.clip(even / spacing(scenario), 1, 20))
