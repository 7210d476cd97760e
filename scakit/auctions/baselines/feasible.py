"""A first plan that keeps a fleet's rules, where an auction has run into a cap or a range.

Tasks that nobody could take are placed by a matching, which settles skills and caps. Ranges are a packing
problem, so a short annealing run then trades tasks until no robot is over its limits, and stops at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, new_rng, uniform
from scakit.compiled import clock, compilable, compiled
from scakit.problem import Plan, Scenario, price
from scakit.problem.costs import finish_times, work_time
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.frozen import sealed
from scakit.problem.neighbours import nearest_tasks, spacing
from scakit.problem.plan import follow
from scakit.problem.prim import prim_bid, prim_scratch, quote
from scakit.problem.rules.feasibility import broken_rules, check_possible, match_tasks, no_plan_found
from scakit.problem.rules.timetable import Route, next_stops, workable_order

MAX_LEGS = 3e8  # that a repair may price: a few seconds
STEPS_PER_TASK = 10_000
CALLS = 50  # in a round; the temperature falls between them, and an interrupt is answered
# Each round's share of the steps, and its first temperature. The cool ones change the auction's plan least.
ROUNDS = ((0.05, 0.03), (0.15, 0.1), (0.5, 0.5), (0.3, 5.0))
NEAR_SHARE = 0.7  # of the moves, which aim at a near task
TOTAL_WEIGHT = 0.3  # shorter routes make room, so the total cost counts a little beside the excess
BEHIND, AHEAD, SWAP = range(3)  # the kinds of move
PRIM_ADVICE = "This algorithm uses Prim's routes, which are not the shortest. Try 'reauction'."


class Draft(NamedTuple):
    """Routes that may go over the robots' limits."""

    following: np.ndarray
    owners: np.ndarray  # of the tasks and of the starts
    counts: np.ndarray
    costs: np.ndarray


class Repair(NamedTuple):
    """What a repair keeps from one call of `trade` to the next."""

    prim: bool  # whether each robot drives its Prim route
    unit: float  # the typical cost of a task, in which the excess over a range is counted
    near: np.ndarray  # each task's nearest tasks
    draft: Draft
    trial: Draft
    best: Draft
    least: np.ndarray  # its one entry is the excess of `best`
    # Room for `finish_times` and `prim_bid` to work in.
    finish: np.ndarray
    stops: np.ndarray
    scratch: np.ndarray


def repair(
    scenario: Scenario, routes: Sequence[Route], prim: bool = False, deadline: float = math.inf
) -> Plan:
    """A plan near these routes, which may leave tasks out, that keeps every rule.

    With `prim` each robot drives its constrained Prim route. The same routes always give the same plan,
    unless the deadline ends the search. Raises `NoPlanFoundError` if it finds none.
    """
    check_possible(scenario)
    n, k = scenario.num_tasks, scenario.num_robots
    travel, rules, unit = _relaxed(scenario)
    draft = _completed(scenario, routes)
    search = Repair(
        prim=prim,
        unit=unit,
        near=nearest_tasks(scenario, 10),
        draft=draft,
        trial=Draft(*map(np.copy, draft)),
        best=Draft(*map(np.copy, draft)),
        least=np.array([np.inf]),
        finish=np.zeros(n),
        stops=np.zeros(k, np.int64),
        scratch=prim_scratch(n),
    )
    legs = n + k + (int(draft.counts.max()) ** 2 / 8 if prim else 0)  # in a step; Prim takes several at once
    steps, rng = min(STEPS_PER_TASK * n, MAX_LEGS / legs), new_rng(0)
    calls = [
        (math.ceil(share * steps / CALLS), temperature)
        for share, hot in ROUNDS
        for temperature in np.geomspace(hot, hot / 30, CALLS)
    ]
    advice = PRIM_ADVICE if prim else "Try 'reauction', which looks harder."
    for count, temperature in calls:
        trade(travel, rules, search, count, temperature, rng)
        if search.least[0] == 0:
            break
        if clock() >= deadline:
            advice = f"The time_limit ran out. With more time, the search may find a plan. {advice}"
            break
    found: Sequence[Route] = follow(search.best.following, n)
    if prim:
        found = [quote(scenario, robot, route)[0] for robot, route in enumerate(found)]
    if broken_rules(scenario, found):
        raise no_plan_found(scenario, found, advice)
    return price(scenario, found)


def _relaxed(scenario: Scenario) -> tuple[Travel, FleetRules, float]:
    """Travel in which every route has a cost, the rules to judge it by, and the typical cost of a task.

    A missing road becomes one that is longer than any range, so that it too counts as an excess.
    """
    n, travel, rules = scenario.num_tasks, scenario.travel, scenario.travel.rules
    assert rules is not None
    work = rules.work[np.isfinite(rules.work)]
    unit = 2 * spacing(scenario) / float(np.median(scenario.speeds)) + float(work.mean())
    if scenario.terrain is not None and not (known := np.isfinite(rules.tables)).all():
        most = (n + 1) * (rules.tables[known].max() / scenario.speeds.min() + work.max()) + unit
        tables = np.minimum(rules.tables, 2 * most * scenario.speeds.max())
        rules = rules._replace(tables=sealed(tables), max_cost=sealed(np.minimum(rules.max_cost, most)))
    max_cost, max_tasks = np.full_like(rules.max_cost, np.inf), np.full_like(rules.max_tasks, n)
    unlimited = rules._replace(max_cost=sealed(max_cost), max_tasks=sealed(max_tasks))
    return travel._replace(rules=unlimited), rules, unit


def _completed(scenario: Scenario, routes: Sequence[Route]) -> Draft:
    """The routes with every task on one, within the caps and without a ring."""
    n, k = scenario.num_tasks, scenario.num_robots
    given = np.full(n, -1)
    for robot, route in enumerate(routes):
        given[list(route)] = robot
    owners = match_tasks(scenario.can_do, scenario.task_limits, given)
    lists = [[task for task in route if owners[task] == robot] for robot, route in enumerate(routes)]
    for task in np.flatnonzero(owners != given).tolist():
        robot = owners[task]
        lengths = scenario.distances([n + robot, *lists[robot]], task, robot)
        lists[robot].insert(int(lengths.argmin()), task)
    order = np.array(workable_order(scenario, lists))
    following = next_stops([order[owners[order] == robot] for robot in range(k)], n)
    return Draft(following, np.append(owners, np.arange(k)), np.bincount(owners, minlength=k), np.zeros(k))


@compiled
def trade(
    travel: Travel, rules: FleetRules, search: Repair, steps: int, temperature: float, rng: np.ndarray
) -> None:
    """Move or swap tasks to lower the excess over the limits, and keep the draft with the least."""
    draft, trial, near, unit = search.draft, search.trial, search.near, search.unit
    n, k, energy = travel.num_tasks, len(draft.costs), math.inf
    for step in range(steps + 1):  # the first only prices the draft
        a = b = below(rng, n)
        copy_draft(draft, trial)
        if step:
            aimed = n > 1 and uniform(rng) < NEAR_SHARE
            b = near[a, below(rng, near.shape[1])] if aimed else below(rng, n + k)
            if a == b or not move(travel, trial, a, b, below(rng, 3)):
                continue
        if search.prim:
            for robot in range(k):
                if not step or robot == draft.owners[a] or robot == draft.owners[b]:
                    trial.costs[robot] = prim_bid(travel, robot, trial.owners[:n], search.scratch, None)
        elif not finish_times(travel, rules, trial.following, search.finish, trial.costs, search.stops):
            continue
        over = total = faults = 0.0
        for robot in range(k):
            over += max(0.0, trial.costs[robot] - rules.max_cost[robot])
            faults += max(0, trial.counts[robot] - rules.max_tasks[robot])
            total += trial.costs[robot]
        excess = over / unit + faults
        if excess < search.least[0]:
            search.least[0] = excess
            copy_draft(trial, search.best)
            if excess == 0:
                return
        trial_energy = excess + TOTAL_WEIGHT * total / unit
        if trial_energy < energy - temperature * math.log(uniform(rng)):
            energy = trial_energy
            copy_draft(trial, draft)


@compilable
def move(travel: Travel, draft: Draft, a: int, b: int, kind: int) -> bool:
    """Put task a behind stop b, ahead of it, or in its place. False if not allowed."""
    giver, taker, ahead = draft.owners[a], draft.owners[b], previous(draft, a)
    swap = kind == SWAP and b < travel.num_tasks and ahead != b
    if work_time(travel, taker, a) == math.inf or (swap and work_time(travel, giver, b) == math.inf):
        return False
    put_behind(draft, a, previous(draft, b) if kind == AHEAD else b)
    if swap:
        put_behind(draft, b, ahead)
    return True


@compilable
def previous(draft: Draft, stop: int) -> int:
    ahead = stop
    while draft.following[ahead] != stop:
        ahead = draft.following[ahead]
    return ahead


@compilable
def put_behind(draft: Draft, task: int, stop: int) -> None:
    following, owners = draft.following, draft.owners
    if task != stop:
        following[previous(draft, task)] = following[task]
        following[task], following[stop] = following[stop], task
        draft.counts[owners[task]] -= 1
        draft.counts[owners[stop]] += 1
        owners[task] = owners[stop]


@compilable
def copy_draft(source: Draft, target: Draft) -> None:
    for point in range(len(source.following)):
        target.following[point], target.owners[point] = source.following[point], source.owners[point]
    for robot in range(len(source.counts)):
        target.counts[robot], target.costs[robot] = source.counts[robot], source.costs[robot]
