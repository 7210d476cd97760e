"""How the algorithms that do not anneal report back.

Each is a generator that yields the share of its work done, every so often, and last of all an Outcome.
Between yields the caller can show progress, watch the clock and take an interrupt.
"""

from typing import NamedTuple

from scakit.problem import Plan


class Outcome(NamedTuple):
    """A plan and the effort behind it. An algorithm that improves a start yields one after every batch."""

    plan: Plan
    initial_cost: float | None = None
    steps: int = 0
    cycles: int = 0
    bids: int = 0
    messages: int = 0
    num_accepted: int = 0
