"""The two kinds of random choice in a proposal: a coin, and one of several.

Dice that follow a script go through every outcome in turn. So the exact chances of a step come from running
the very code that samples it, and no second description of the step can drift from the first.
"""

from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.compiled import compilable, inlined

CHOICE = np.dtype([("outcome", np.int64), ("count", np.int64), ("chance", np.float64)])


class Dice(NamedTuple):
    rng: np.ndarray
    script: np.ndarray  # a CHOICE for each one made; empty to choose at random
    made: (
        np.ndarray
    )  # [how many choices of the script have been made], or [-1] once all outcomes had their turn


def new_dice(rng: np.ndarray, most_choices: int = 0) -> Dice:
    return Dice(rng, np.zeros(most_choices, CHOICE), np.zeros(1, np.int64))


@inlined
def coin(dice: Dice, chance: float) -> bool:
    """True with this chance."""
    if len(dice.script):
        return _read(dice.script, dice.made, 2, 1 - chance, chance) == 1
    return uniform(dice.rng) < chance


@inlined
def pick(dice: Dice, count: int) -> int:
    """One of 0, ..., count - 1."""
    if len(dice.script):
        return _read(dice.script, dice.made, count, 1 / count, 1 / count)
    return below(dice.rng, count)


@compilable
def _read(script: np.ndarray, made: np.ndarray, count: int, of_first: float, of_others: float) -> int:
    choice = script[made[0]]
    made[0] += 1
    choice["count"], choice["chance"] = count, of_others if choice["outcome"] else of_first
    return choice["outcome"]


@compilable
def script_chance(dice: Dice) -> float:
    """The chance of the choices just made."""
    chance = 1.0
    for i in range(dice.made[0]):
        chance *= dice.script[i]["chance"]
    return chance


@compilable
def next_script(dice: Dice) -> None:
    """Count on as an odometer does."""
    made, dice.made[0] = dice.made[0], -1
    for i in range(made - 1, -1, -1):
        choice = dice.script[i]
        choice["outcome"] = (choice["outcome"] + 1) % choice["count"]
        if choice["outcome"]:
            dice.made[0] = 0
            return
