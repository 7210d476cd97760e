"""The default temperatures of `swr`, fitted to the map and to the steps or the time of a run."""

from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.schedule import Schedule
from scakit.auctions.swr.coarse.clumping import clumping, village_gap
from scakit.problem import Scenario
from scakit.problem.neighbours import spacing

STEPS_A_TASK = 2_000
STEPS_A_SECOND = 3_000_000  # only to count the rounds that a time limit will hold
# Temperatures are given as the detour that they allow, in spacings between tasks.
HOT, COLD = 1.5, 0.075
FINISH = 0.96  # the share of a cooling after which the best plan is tidied

# With the coarse level a run has many short rounds. Each starts hot enough to move villages.
COARSE_HOT = 0.6  # in gaps between villages
COARSE_COLD = 0.04
COARSE_FINISH = 0.85
COARSE_ROUND = 300  # steps a task up to which there is one round


class Cooling(NamedTuple):
    """Geometric, from `hot` to `cold`, in one or more rounds."""

    hot: float
    cold: float
    rounds: int
    coarse: bool = False

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The temperatures when these shares of the run are spent."""
        if self.coarse:
            # The coarse level takes villages as it finds them, so a finish comes before each round too.
            rounds_done = COARSE_FINISH + shares * (self.rounds + 1 - COARSE_FINISH)
            shares = rounds_done - np.floor(rounds_done)  # much quicker than % 1
        elif self.rounds > 1:
            shares = np.where(shares < FINISH, shares * self.rounds % FINISH, shares)
        return self.hot * np.exp(np.log(self.cold / self.hot) * shares)

    def finish_below(self) -> float:
        """The temperature at which a finish begins, less a hair so that rounding cannot begin it early."""
        share = COARSE_FINISH if self.coarse else FINISH
        return self.hot * (self.cold / self.hot) ** share * (1 - 1e-12)

    def as_schedule(self, steps: int | None) -> Schedule | None:
        """For the record: the run's one round, or with the coarse level one of its rounds."""
        if not steps or (self.rounds > 1 and not self.coarse):
            return None
        steps = max(1, steps // self.rounds)
        return Schedule(self.hot, beta=(self.hot / self.cold) ** (1 / steps), steps=steps)


def detour_speed(scenario: Scenario) -> float:
    """A detour over this is its cost. Under min-max it is shared out over the whole team."""
    speeds = scenario.speeds
    return float(speeds.sum() if scenario.objective == "minmax" else speeds.max())


def fit_cooling(
    scenario: Scenario, steps: int | None, time_limit: float | None, coarse: bool = False
) -> Cooling:
    """Who serves which region is settled early, and partly by chance. So a long run tries several times."""
    speed = detour_speed(scenario)
    unit = spacing(scenario) / speed
    in_time = STEPS_A_SECOND * (time_limit or np.inf) / (10 if scenario.before else 1)
    steps_a_task = min(np.inf if steps is None else steps, in_time, 1e12) / max(scenario.num_tasks, 1)
    hot = HOT * unit * clumping(scenario)  # it takes more heat to trade clumps than single tasks
    if coarse:
        hot = max(hot, COARSE_HOT * village_gap(scenario) / speed)
        return Cooling(hot, COARSE_COLD * unit, _rounds(steps_a_task / COARSE_ROUND), coarse=True)
    return Cooling(hot, COLD * unit, _rounds(steps_a_task / STEPS_A_TASK))


def _rounds(affordable: float) -> int:
    """More steps go partly into more rounds, and partly into longer ones."""
    return max(1, int(affordable**0.6))
