"""The temperatures of `reauction`, in units of the time between neighbouring tasks.

Which robot serves which region is settled while it is hot, and partly by chance. So a run with steps to
spare makes several quick rounds, and then anneals the best of them with care. It ends with a short finish.
"""

import numpy as np

HOT, ROUND_END, REHEAT, COLD = 6.0, 0.1, 0.5, 0.04
ROUNDS_END, FINISH_BEGINS = 0.64, 0.98  # shares of the run
STEPS_A_SECOND = 150_000  # only to count the rounds that a time limit will hold


def default_steps(num_tasks: int) -> int:
    """About a second's worth on the paper's sizes; fewer on tiny maps and more on huge ones."""
    return max(min(150_000, 6_000 * num_tasks), 50 * num_tasks)


def count_rounds(num_tasks: int, steps: int | None, time_limit: float | None, warm: bool) -> int:
    """How many quick rounds fit, or 0 for one long cooling. A warm start always gets its careful round."""
    planned = min(steps or np.inf, STEPS_A_SECOND * (time_limit or np.inf), 1e12)
    rounds = min(200, int((planned / (50 * max(num_tasks, 1))) ** 0.75))  # more rounds, and longer ones
    return rounds if rounds > 1 else int(warm)


def cool(shares: np.ndarray, rounds: int) -> np.ndarray:
    """The temperature when these shares of the run are spent."""
    if rounds:
        quick = HOT * (ROUND_END / HOT) ** (shares / ROUNDS_END * rounds % 1)
        careful = REHEAT * (COLD / REHEAT) ** ((shares - ROUNDS_END) / (FINISH_BEGINS - ROUNDS_END))
        temperatures = np.where(shares < ROUNDS_END, quick, careful)
    else:
        temperatures = HOT * (COLD / HOT) ** (shares / FINISH_BEGINS)
    return np.where(shares < FINISH_BEGINS, temperatures, COLD / 2)
