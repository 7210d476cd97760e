"""Every step that can follow a plan, with its exact chance: the loop's own functions, on a script."""

from collections import defaultdict

import numpy as np

from scakit.auctions.swr.bids import Scratch, new_scratch
from scakit.auctions.swr.choices import Chooser, new_chooser, next_script, script_chance
from scakit.auctions.swr.energy import State, new_state, update_energy
from scakit.auctions.swr.proposals import ProposalTable, make, propose
from scakit.auctions.swr.routes import LinkedRoutes, copy_routes, link_routes
from scakit.auctions.swr.step import NO_DRAW, Settings, appraise, measure_new_plan, power_at
from scakit.compiled import compiled
from scakit.problem import Plan
from scakit.problem.distances import Travel
from scakit.problem.plan import Routes, follow

BATCH = 1_024


def transitions(
    plan: Plan, settings: Settings, table: ProposalTable, temperature: float
) -> dict[Routes, float]:
    """The chance of each plan after one step from this one, staying included."""
    n, reached = plan.scenario.num_tasks, defaultdict[bytes, float](float)
    given = (
        plan.scenario.travel,
        settings,
        table,
        link_routes(plan.routes, n),
        new_state(plan),
        new_scratch(plan),
    )
    chooser, count = new_chooser(np.zeros(4, np.uint64), most_choices=n + 10), BATCH if n else 0
    chances, next_stops = np.empty(BATCH), np.empty((BATCH, n + len(plan.routes)), np.int64)
    while count == BATCH:
        count = list_steps(*given, chooser, temperature, chances, next_stops)
        for row, chance in zip(next_stops[:count], chances.tolist(), strict=False):
            reached[row.tobytes()] += chance
    onward = {tuple(map(tuple, follow(np.frombuffer(key, np.int64), n))): p for key, p in reached.items()}
    return {plan.routes: max(0.0, 1 - sum(onward.values())), **onward}


@compiled
def list_steps(
    travel: Travel,
    settings: Settings,
    table: ProposalTable,
    routes: LinkedRoutes,
    state: State,
    scratch: Scratch,
    chooser: Chooser,
    temperature: float,
    chances: np.ndarray,
    next_stops: np.ndarray,
) -> int:
    """Fill rows with an accepted step's chance and next stops. Returns how many: all, if there are more."""
    measure_new_plan(travel, routes, state)
    update_energy(travel, state, power_at(settings, temperature))
    count = 0
    while count < len(chances) and chooser.made[0] >= 0:
        move = propose(table, routes, chooser)
        chance = script_chance(chooser)
        if chance > 0:
            chance *= appraise(
                travel, settings, table, routes, state, scratch, move, temperature, NO_DRAW
            ).probability
        if chance > 0:
            copy_routes(routes, scratch.routes)
            make(travel, scratch.routes, move)
            for point in range(len(routes.stops)):
                next_stops[count, point] = scratch.following[point]
            chances[count], count = chance, count + 1
        next_script(chooser)
    return count
