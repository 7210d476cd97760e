"""How a run's time limit is shared with the search for its first plan.

A deadline is a reading of `clock()`, or infinity if there is no limit.
"""

import math

from scakit.compiled import clock

START_SHARE = 0.25  # of the time left: what a good start may take, where there is also a quick one
LEAST_SECONDS = 0.2  # that a search for any plan at all may take: a late plan is worth more than an error


def deadline_after(time_limit: float | None) -> float:
    return math.inf if time_limit is None else clock() + time_limit


def for_a_good_start(deadline: float) -> float:
    """When to settle for a quick start, so that most of the time is left for the steps."""
    now = clock()
    return now + START_SHARE * (deadline - now)


def for_any_plan(deadline: float) -> float:
    """When to give up a search that has no plan to fall back on."""
    return max(deadline, clock() + LEAST_SECONDS)
