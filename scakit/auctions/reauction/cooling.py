"""The stages of a run of `reauction`, and their temperatures in units of the time between neighbouring tasks.

Which robot serves which region is settled while it is hot, and partly by chance. So a run with steps to
spare makes several quick rounds, and then anneals the best of them with care. It ends with a short finish.
On a map with villages, `swr` takes the rounds over. On a large map, Lin-Kernighan kicks follow them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from scakit.problem import Scenario

HOT, ROUND_END, REHEAT, COLD = 6.0, 0.1, 0.5, 0.04
KICKS_HOT, KICKS_COLD = 3.0, 0.3
ROUNDS_END, FINISH_BEGINS = 0.64, 0.98  # shares of the run
VILLAGES_END, VILLAGE_REHEAT = 0.5, 2.0
CAREFUL_SHARE = 0.2  # after kicks
STEPS_A_SECOND = 150_000  # only to plan what a time limit will hold
MOST_TIMED_STEPS = 600_000  # under `before`, a default run takes as long as so many steps without it

Temperatures = Callable[[np.ndarray], np.ndarray]  # from the shares of a stage that are spent


class Moves(Enum):
    AUCTIONS = "ruin and recreate, and the long moves"
    VILLAGES = "the steps of swr, with its coarse level"
    KICKS = "Lin-Kernighan kicks"


class Start(Enum):
    BEST_PLAN = "the best plan so far"
    LAST_PLAN = "the plan with which the stage before ended"
    SAME_SEARCH = "the searches of the stage before go on, and each returns to its own best plan"


class Stage(NamedTuple):
    moves: Moves
    end: float  # the share of the run at which it ends
    temperatures: Temperatures | None  # None where the user's schedule sets them
    start: Start = Start.BEST_PLAN
    in_groups: bool = False  # each job works on some of the routes, and not on a copy of them all


@dataclass(frozen=True)
class Geometric:
    """From `hot` down to `cold`, once or several times."""

    hot: float
    cold: float
    rounds: int = 1

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        return self.hot * (self.cold / self.hot) ** (shares * self.rounds % 1)


FINISH = Geometric(COLD / 2, COLD / 2)


def default_steps(num_tasks: int) -> int:
    """About a second's worth on the paper's sizes; fewer on tiny maps and more on huge ones."""
    return max(min(150_000, 6_000 * num_tasks), 50 * num_tasks)


def slowdown(scenario: Scenario) -> float:
    """How much slower a step is under `before`. It times the plan, and again for each ordered task freed."""
    if not scenario.before:
        return 1.0
    timed = scenario.num_tasks + 10 * len(np.unique(scenario.before))
    return 1 + timed / (200 if scenario.num_robots > 1 else 700)  # one robot never waits


def usual_steps(scenario: Scenario) -> int:
    steps = default_steps(scenario.num_tasks)
    return min(steps, int(MOST_TIMED_STEPS / slowdown(scenario))) if scenario.before else steps


def count_rounds(steps_per_task: float) -> int:
    """How many quick rounds fit, or 0 for one long cooling."""
    rounds = min(200, int((steps_per_task / 50) ** 0.75))  # more rounds, and longer ones
    return rounds if rounds > 1 else 0


def quick_rounds(rounds: int, end: float, in_groups: bool) -> Stage:
    """Groups of routes could not go back to the best of several rounds, so those take copies."""
    return Stage(Moves.AUCTIONS, end, Geometric(HOT, ROUND_END, rounds), in_groups=in_groups and rounds == 1)


def careful_stages(hot: float, in_groups: bool, start: Start) -> list[Stage]:
    """The last cooling, and the finish."""
    finish_start = Start.BEST_PLAN if in_groups or start is Start.LAST_PLAN else Start.SAME_SEARCH
    return [
        Stage(Moves.AUCTIONS, FINISH_BEGINS, Geometric(hot, COLD), start, in_groups),
        Stage(Moves.AUCTIONS, 1.0, FINISH, finish_start, in_groups),
    ]


def usual_stages(rounds: int, in_groups: bool) -> list[Stage]:
    """With no rounds, the careful stage starts hot."""
    if not rounds:
        return careful_stages(HOT, in_groups, Start.BEST_PLAN)
    first = quick_rounds(rounds, ROUNDS_END, in_groups)
    start = Start.BEST_PLAN if first.in_groups else Start.SAME_SEARCH
    return [first, *careful_stages(REHEAT, first.in_groups, start)]


def stages_from_kicks(in_groups: bool) -> list[Stage]:
    """Kicks price their routes only as they end, so what follows starts from those and not from the best."""
    kicks_end = FINISH_BEGINS - CAREFUL_SHARE
    kicks = Stage(Moves.KICKS, kicks_end, Geometric(KICKS_HOT, KICKS_COLD), in_groups=in_groups)
    return [kicks, *careful_stages(REHEAT, in_groups, Start.LAST_PLAN)]


def kicks_begin(kick_share: float) -> float:
    return FINISH_BEGINS - (CAREFUL_SHARE + kick_share)


def temperatures_of(stages: list[Stage], shares: np.ndarray) -> np.ndarray:
    """When these shares of the run are spent. They rise, and are below 1."""
    temperatures, begin = np.empty(len(shares)), 0.0
    for stage in stages:
        assert stage.temperatures is not None
        rows = slice(*np.searchsorted(shares, [begin, stage.end]))
        if rows.start < rows.stop:
            temperatures[rows] = stage.temperatures((shares[rows] - begin) / (stage.end - begin))
        begin = stage.end
    return temperatures
