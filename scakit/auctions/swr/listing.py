"""Every step that can follow a plan, with its exact chance: the loop's own functions, on scripted dice."""

from collections import defaultdict

import numpy as np

from scakit.auctions.swr.dice import Dice, new_dice, next_script, script_chance
from scakit.auctions.swr.proposals import Odds, propose
from scakit.auctions.swr.routes import FORWARD, Links, copy_links, lay_out, neighbour
from scakit.auctions.swr.step import Rules, State, add_up, make, new_state, power_at, take_stock, weigh
from scakit.compiled import compiled
from scakit.problem import Plan
from scakit.problem.distances import Travel
from scakit.problem.plan import Routes, follow

BATCH = 1_024


def transitions(plan: Plan, rules: Rules, odds: Odds, temperature: float) -> dict[Routes, float]:
    """The chance of each plan after one step from this one, staying included."""
    n, reached = plan.scenario.num_tasks, defaultdict[bytes, float](float)
    links, trial, state = lay_out(plan.routes, n), lay_out(plan.routes, n), new_state(plan)
    dice, count = new_dice(np.zeros(4, np.uint64), most_choices=n + 10), BATCH if n else 0
    chances, tables = np.empty(BATCH), np.empty((BATCH, len(links.stops)), np.int64)
    while count == BATCH:
        count = list_steps(
            plan.scenario.travel, rules, odds, links, trial, state, dice, temperature, chances, tables
        )
        for table, chance in zip(tables[:count], chances.tolist(), strict=False):
            reached[table.tobytes()] += chance
    onward = {tuple(map(tuple, follow(np.frombuffer(key, np.int64), n))): p for key, p in reached.items()}
    onward.pop(plan.routes, None)
    return {plan.routes: max(0.0, 1 - sum(onward.values())), **onward}


@compiled
def list_steps(
    travel: Travel,
    rules: Rules,
    odds: Odds,
    links: Links,
    trial: Links,
    state: State,
    dice: Dice,
    temperature: float,
    chances: np.ndarray,
    tables: np.ndarray,
) -> int:
    """Fill rows with an accepted step's chance and next stops. Returns how many: all, if there are more."""
    for robot in range(len(state.costs)):
        add_up(travel, links, state, robot)
    take_stock(travel, state, power_at(rules, temperature))
    count = 0
    while count < len(chances) and dice.made[0] >= 0:
        move = propose(odds, links, dice)
        chance = script_chance(dice)
        if chance > 0:
            chance *= weigh(travel, rules, odds, links, state, move, temperature).probability
        if chance > 0:
            copy_links(links, trial)
            make(travel, trial, move)
            for point in range(len(trial.stops)):
                tables[count, point] = neighbour(trial, point, FORWARD)
            chances[count], count = chance, count + 1
        next_script(dice)
    return count
