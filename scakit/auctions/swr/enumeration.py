"""Every step that can follow a plan, with its exact chance: the loop's own functions, on a script."""

from collections import defaultdict

import numpy as np

from scakit.auctions.swr.choices import Chooser, new_chooser, next_script, script_chance
from scakit.auctions.swr.energy import update_energy
from scakit.auctions.swr.proposals import make
from scakit.auctions.swr.routes import copy_routes
from scakit.auctions.swr.settings import power_at
from scakit.auctions.swr.step import NO_DRAW, Run, appraise, begin_block, measure_new_plan, next_move
from scakit.compiled import compiled
from scakit.problem import Plan
from scakit.problem.plan import Routes, follow

BATCH = 1_024


def transitions(plan: Plan, run: Run, temperature: float, new_block: bool = True) -> dict[Routes, float]:
    """The chance of each plan after one step of a run that is at this one, staying included.

    The step is the first of a block, over all scales and tosses. Without `new_block` it keeps the
    run's coins.
    """
    n, reached = plan.scenario.num_tasks, defaultdict[bytes, float](float)
    chooser = new_chooser(np.zeros(4, np.uint64), most_choices=n + 12)
    chances, next_stops = np.empty(BATCH), np.empty((BATCH, n + len(plan.routes)), np.int64)
    count = BATCH if n else 0
    while count == BATCH:
        count = list_steps(run, chooser, temperature, new_block, chances, next_stops)
        for row, chance in zip(next_stops[:count], chances.tolist(), strict=False):
            reached[row.tobytes()] += chance
    onward = {tuple(map(tuple, follow(np.frombuffer(key, np.int64), n))): p for key, p in reached.items()}
    onward.pop(plan.routes, None)
    return {plan.routes: max(0.0, 1 - sum(onward.values())), **onward}


@compiled
def list_steps(
    run: Run,
    chooser: Chooser,
    temperature: float,
    new_block: bool,
    chances: np.ndarray,
    next_stops: np.ndarray,
) -> int:
    """Fill rows with an accepted step's chance and next stops. Returns how many: all, if there are more."""
    measure_new_plan(run)
    update_energy(run.travel, run.state, power_at(run.settings, temperature))
    count, scratch = 0, run.scratch
    while count < len(chances) and chooser.made[0] >= 0:
        if new_block:
            begin_block(run, chooser, temperature)
        move = next_move(run, chooser)
        chance = script_chance(chooser)
        if chance > 0:
            chance *= appraise(run, move, temperature, NO_DRAW).probability
        if chance > 0:
            copy_routes(run.routes, scratch.routes)
            make(run.travel, scratch.routes, move)
            for point in range(len(run.routes.stops)):
                next_stops[count, point] = scratch.following[point]
            chances[count], count = chance, count + 1
        next_script(chooser)
    return count
