"""The two kinds of random choice in a proposal: a coin, and one of several.

A chooser with a script goes through every outcome in turn. So the exact chances of a step come from running
the very code that samples it, and no second description of the step can drift from the first.
"""

from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.compiled import compilable, inlined

CHOICE = np.dtype([("outcome", np.int64), ("count", np.int64), ("chance", np.float64)])


class Chooser(NamedTuple):
    rng: np.ndarray
    script: np.ndarray  # a CHOICE for each one made; empty to choose at random
    made: (
        np.ndarray
    )  # [how many choices of the script have been made], or [-1] once all outcomes had their turn


def new_chooser(rng: np.ndarray, most_choices: int = 0) -> Chooser:
    return Chooser(rng, np.zeros(most_choices, CHOICE), np.zeros(1, np.int64))


@inlined
def coin(chooser: Chooser, chance: float) -> bool:
    """True with this chance."""
    if len(chooser.script):
        return _read(chooser.script, chooser.made, 2, 1 - chance, chance) == 1
    return uniform(chooser.rng) < chance


@inlined
def pick(chooser: Chooser, count: int) -> int:
    """One of 0, ..., count - 1."""
    if len(chooser.script):
        return _read(chooser.script, chooser.made, count, 1 / count, 1 / count)
    return below(chooser.rng, count)


@compilable
def _read(script: np.ndarray, made: np.ndarray, count: int, of_first: float, of_others: float) -> int:
    choice = script[made[0]]
    made[0] += 1
    choice["count"], choice["chance"] = count, of_others if choice["outcome"] else of_first
    return choice["outcome"]


@compilable
def script_chance(chooser: Chooser) -> float:
    """The chance of the choices just made."""
    chance = 1.0
    for i in range(chooser.made[0]):
        chance *= chooser.script[i]["chance"]
    return chance


@compilable
def next_script(chooser: Chooser) -> None:
    """Count on as an odometer does."""
    made, chooser.made[0] = chooser.made[0], -1
    for i in range(made - 1, -1, -1):
        choice = chooser.script[i]
        choice["outcome"] = (choice["outcome"] + 1) % choice["count"]
        if choice["outcome"]:
            chooser.made[0] = 0
            return
