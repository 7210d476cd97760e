"""A step of `reauction` as the stepper shows it."""

import math
from itertools import groupby

import numpy as np

from scakit.auctions.annealing.step import Move, Step
from scakit.auctions.reauction.epoch import Epoch, priced
from scakit.auctions.reauction.linked_routes import NUM_CHANGES
from scakit.auctions.reauction.search import Search
from scakit.problem import Plan
from scakit.problem.plan import follow


def describe_step(index: int, before: Plan, epoch: Epoch, row: np.void, greedy: bool) -> Step:
    """The step that the epoch has just taken from `before`, and logged in `row`."""
    search, temperature = epoch.workers[0], float(row["temperature"])
    if isinstance(search, Search) and len(epoch.workers) == 1:
        accepted, freed = bool(row["accepted"]), set(search.auction.freed[: row["size"]].tolist())
        proposed = epoch.plan(best=False) if accepted else _rejected_plan(search, before)
    else:  # there was no one proposal, so show what came of all their work
        proposed, freed = epoch.plan(best=False), set()
        accepted = proposed.routes != before.routes

    factor = math.exp(min(700.0, -row["change"] / temperature))
    probability = min(1.0, factor)
    if greedy or accepted != (row["draw"] < probability):  # a new best plan is accepted whatever the draw
        probability = float(accepted)
    return Step(
        index=index,
        temperature=temperature,
        kind="reauction",
        pair=_touched_robots(before, proposed, freed),
        before=before,
        proposed=proposed,
        moves=_trades(before, proposed, freed),
        components=_freed_runs(before, freed),
        annealed_change=float(row["change"]),
        cost_factor=factor,
        probability=probability,
        draw=float(row["draw"]),
        accepted=accepted,
        best_cost=float(row["best"]),
    )


def _rejected_plan(search: Search, before: Plan) -> Plan:
    """After a rejection, the undo log holds the proposal's next stops."""
    changes = search.routes.changes[: search.routes.counts[NUM_CHANGES]]
    following = search.routes.stops["next"].copy()
    following[changes["stop"]] = changes["next"]
    return priced(follow(following, before.scenario.num_tasks), otherwise=before)


def _touched_robots(before: Plan, proposed: Plan, freed: set[int]) -> tuple[int, ...]:
    routes = enumerate(zip(before.routes, proposed.routes, strict=True))
    return tuple(robot for robot, (old, new) in routes if old != new or freed.intersection(old))


def _trades(before: Plan, proposed: Plan, freed: set[int]) -> tuple[Move, ...]:
    """The tasks that were freed or changed hands, by their old and their new robot."""
    trades: dict[tuple[int, int], list[int]] = {}
    for task in sorted(freed.union(np.flatnonzero(before.owners != proposed.owners).tolist())):
        trades.setdefault((int(before.owners[task]), int(proposed.owners[task])), []).append(task)
    return tuple(Move(tuple(tasks), *robots) for robots, tasks in trades.items())


def _freed_runs(before: Plan, freed: set[int]) -> tuple[tuple[int, ...], ...]:
    runs = []
    for route in before.routes:
        runs += [tuple(run) for is_freed, run in groupby(route, lambda task: task in freed) if is_freed]
    return tuple(runs)
