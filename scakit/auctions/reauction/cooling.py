"""The temperatures of `reauction`, in units of the time between neighbouring tasks.

Which robot serves which region is settled while it is hot, and partly by chance. So a run with steps to
spare makes several quick rounds, and then anneals the best of them with care. It ends with a short finish.
On a large map, a stage of Lin-Kernighan kicks comes between the rounds and the careful stage.
"""

from typing import Any, NamedTuple

import numpy as np

ROUNDS, KICKS, CAREFUL, FINISH = range(4)
HOT, ROUND_END, REHEAT, COLD = 6.0, 0.1, 0.5, 0.04
KICKS_HOT, KICKS_COLD = 3.0, 0.3
ROUNDS_END, FINISH_BEGINS = 0.64, 0.98  # shares of the run
CAREFUL_SHARE = 0.2  # after kicks
STEPS_A_SECOND = 150_000  # only to plan what a time limit will hold


def default_steps(num_tasks: int) -> int:
    """About a second's worth on the paper's sizes; fewer on tiny maps and more on huge ones."""
    return max(min(150_000, 6_000 * num_tasks), 50 * num_tasks)


def count_rounds(steps_per_task: float) -> int:
    """How many quick rounds fit, or 0 for one long cooling."""
    rounds = min(200, int((steps_per_task / 50) ** 0.75))  # more rounds, and longer ones
    return rounds if rounds > 1 else 0


class Cooling(NamedTuple):
    rounds: int
    kick_share: float = 0.0
    hot: float = HOT

    def stage_ends(self) -> np.ndarray:
        """The shares of the run at which ROUNDS, KICKS and CAREFUL end."""
        if self.kick_share:
            return FINISH_BEGINS - np.array([CAREFUL_SHARE + self.kick_share, CAREFUL_SHARE, 0.0])
        return np.array([*[ROUNDS_END if self.rounds else 0.0] * 2, FINISH_BEGINS])

    def temperatures(self, shares: np.ndarray) -> np.ndarray:
        """When these shares of the run are spent."""
        rounds_end, kicks_end, finish = ends = self.stage_ends()
        first = REHEAT if self.rounds else self.hot
        stages: list[Any] = [
            lambda s: self.hot * (ROUND_END / self.hot) ** (s / rounds_end * self.rounds % 1),
            lambda s: KICKS_HOT * (KICKS_COLD / KICKS_HOT) ** ((s - rounds_end) / self.kick_share),
            lambda s: first * (COLD / first) ** ((s - kicks_end) / (finish - kicks_end)),
            COLD / 2,
        ]
        stage = np.searchsorted(ends, shares, "right")
        return np.piecewise(shares, [stage == number for number in range(FINISH + 1)], stages)
