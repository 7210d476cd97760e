"""Recover a finished run's steps from its record."""

import contextlib

from scakit.auctions.algorithms import ANNEALERS
from scakit.auctions.annealing.tracing import Trace
from scakit.auctions.api import trace
from scakit.auctions.result import Result
from scakit.errors import InputError

# A record only names these, or they made the run depend on the clock.
UNREPEATABLE = {"start", "bid", "edge_probability", "time_limit"}


def retrace(result: Result) -> Trace | None:
    """The run that gave `result`, made again. None where its record is not enough to repeat it."""
    options: dict = dict(result.options)
    repeatable = result.algorithm in ANNEALERS and result.stopped == "finished" and result.steps
    if not repeatable or options.keys() & UNREPEATABLE:
        return None
    for schedule in (None, result.schedule):  # the record does not say whether the schedule was given
        with contextlib.suppress(InputError):  # too long for a trace
            again = trace(result.scenario, result.algorithm, seed=result.seed, schedule=schedule, **options)
            if all(
                getattr(again.result, key) == getattr(result, key) for key in ("routes", "steps", "schedule")
            ):
                return again
    return None
