"""A run is a row of equally long blocks of steps. Each is fine, or coarse at a scale drawn as it begins.

Nothing here looks at the plan. That is what lets the two levels, each exact, add up to an exact chain.
"""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.choices import Chooser, coin, pick
from scakit.auctions.swr.coarse.clumping import is_clumped, village_gap
from scakit.compiled import inlined
from scakit.errors import InputError, real_number
from scakit.problem import Scenario
from scakit.problem.neighbours import spacing

FINE = 0.0  # in place of a scale
SHARE = 0.15  # of the blocks that are coarse, on a map with villages
LEAST_SCALE, LARGEST_SCALE = 3.0, 0.5  # in spacings, and in gaps between villages
SCALE_RATIO = 1.6  # of one scale to the next
STEPS_A_TASK, FEWEST_STEPS = 3, 20  # in a block, which must be long enough to pay for its toss


class Blocks(NamedTuple):
    share: float  # of those that are coarse
    steps: int  # in each
    scales: np.ndarray  # rising; a coarse block picks one
    # These two are for a run that cools, where villages should stay whole while it is hot.
    all_coarse_above: float = math.inf  # a temperature
    least_scale_a_degree: float = 0.0  # scales below this times the temperature are left out


def coarse_share(scenario: Scenario, levels: bool | float, clusters: bool) -> float:
    """The share of coarse blocks that the option `levels` asks for. True leaves it to the map."""
    if isinstance(levels, bool | np.bool_):
        return SHARE if levels and clusters and not scenario.before and is_clumped(scenario) else 0.0
    share = real_number("levels, if not True or False,", levels, 0, 1)
    if share and not clusters:
        raise InputError("With clusters=False no leg turns on, so there can be no coarse level.")
    if share and scenario.before:
        raise InputError("The coarse level is not available where some tasks must come before others.")
    return share


def fit_blocks(scenario: Scenario, share: float) -> Blocks:
    """Scales from a few spacings, at which villages come apart, to where neighbouring villages merge."""
    if not share:
        return Blocks(0.0, 2**62, np.zeros(0))
    least = LEAST_SCALE * spacing(scenario)
    largest = max(least, LARGEST_SCALE * village_gap(scenario))
    count = 1 + round(math.log(largest / least, SCALE_RATIO))
    steps = max(FEWEST_STEPS, int(STEPS_A_TASK * scenario.num_tasks))
    return Blocks(share, steps, np.geomspace(least, largest, count))


@inlined
def draw_scale(blocks: Blocks, chooser: Chooser, temperature: float) -> float:
    """The scale of a block that begins at this temperature, or FINE."""
    if not blocks.share:
        return FINE
    if temperature <= blocks.all_coarse_above and not coin(chooser, blocks.share):
        return FINE
    first, count = 0, len(blocks.scales)
    while first < count - 2 and blocks.scales[first] < blocks.least_scale_a_degree * temperature:
        first += 1
    return blocks.scales[first + pick(chooser, count - first)]
