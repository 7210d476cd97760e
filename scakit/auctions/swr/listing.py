"""Every step that can follow a plan, with its exact chance: the loop's own functions, on scripted dice."""

from collections import defaultdict

import numpy as np

from scakit.auctions.swr.bids import Trial, new_trial
from scakit.auctions.swr.dice import Dice, new_dice, next_script, script_chance
from scakit.auctions.swr.energy import State, new_state, take_stock
from scakit.auctions.swr.proposals import Odds, make, propose
from scakit.auctions.swr.routes import Links, copy_links, lay_out
from scakit.auctions.swr.step import NO_DRAW, Rules, power_at, settle, weigh
from scakit.compiled import compiled
from scakit.problem import Plan
from scakit.problem.distances import Travel
from scakit.problem.plan import Routes, follow

BATCH = 1_024


def transitions(plan: Plan, rules: Rules, odds: Odds, temperature: float) -> dict[Routes, float]:
    """The chance of each plan after one step from this one, staying included."""
    n, reached = plan.scenario.num_tasks, defaultdict[bytes, float](float)
    given = plan.scenario.travel, rules, odds, lay_out(plan.routes, n), new_state(plan), new_trial(plan)
    dice, count = new_dice(np.zeros(4, np.uint64), most_choices=n + 10), BATCH if n else 0
    chances, tables = np.empty(BATCH), np.empty((BATCH, n + len(plan.routes)), np.int64)
    while count == BATCH:
        count = list_steps(*given, dice, temperature, chances, tables)
        for table, chance in zip(tables[:count], chances.tolist(), strict=False):
            reached[table.tobytes()] += chance
    onward = {tuple(map(tuple, follow(np.frombuffer(key, np.int64), n))): p for key, p in reached.items()}
    return {plan.routes: max(0.0, 1 - sum(onward.values())), **onward}


@compiled
def list_steps(
    travel: Travel,
    rules: Rules,
    odds: Odds,
    links: Links,
    state: State,
    trial: Trial,
    dice: Dice,
    temperature: float,
    chances: np.ndarray,
    tables: np.ndarray,
) -> int:
    """Fill rows with an accepted step's chance and next stops. Returns how many: all, if there are more."""
    settle(travel, links, state)
    take_stock(travel, state, power_at(rules, temperature))
    count = 0
    while count < len(chances) and dice.made[0] >= 0:
        move = propose(odds, links, dice)
        chance = script_chance(dice)
        if chance > 0:
            chance *= weigh(travel, rules, odds, links, state, trial, move, temperature, NO_DRAW).probability
        if chance > 0:
            copy_links(links, trial.links)
            make(travel, trial.links, move)
            for point in range(len(links.stops)):
                tables[count, point] = trial.following[point]
            chances[count], count = chance, count + 1
        next_script(dice)
    return count
