"""The rounds of `ssi` when tasks wait for each other.

A task comes up for sale once all that it needs are sold. A bid counts the robot's own waiting, and is made
only for a place in the route where the delay takes no robot past its range.
"""

import math
from collections.abc import Iterator

import numpy as np

from scakit.compiled import compilable, compiled
from scakit.problem import Scenario
from scakit.problem.costs import finish_times, robot_distance, robot_leg, work_time
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.prim import lower

UNSOLD = -1


def sell_in_turn(scenario: Scenario, following: np.ndarray) -> Iterator[float]:
    """Fill in `following` until all tasks are sold, or nobody bids."""
    n, k, travel = scenario.num_tasks, scenario.num_robots, scenario.travel
    assert travel.rules is not None
    owners, counts = np.append(np.full(n, UNSOLD), np.arange(k)), np.zeros(k, np.int64)
    finish, latest, costs = np.zeros(n + k), np.zeros(n), np.zeros(k)
    for sold in range(n):
        finish_times(travel, travel.rules, following, finish, costs, counts.copy())
        last_first = np.argsort(-finish[:n])
        if not sell_ready(travel, travel.rules, following, owners, counts, finish, costs, last_first, latest):
            return
        yield sold / n


@compiled
def sell_ready(
    travel: Travel,
    rules: FleetRules,
    following: np.ndarray,
    owners: np.ndarray,
    counts: np.ndarray,
    finish: np.ndarray,
    costs: np.ndarray,
    last_first: np.ndarray,
    latest: np.ndarray,
) -> bool:
    """One round. Returns whether a task was sold."""
    n, lot, place, lowest = travel.num_tasks, -1, -1, math.inf
    latest_finishes(travel, rules, following, owners, last_first, latest)
    for task in range(n):
        ready = 0.0 if owners[task] == UNSOLD else math.inf
        for need in rules.needs[rules.first_need[task] : rules.first_need[task + 1]]:
            ready = max(ready, math.inf if owners[need] == UNSOLD else finish[need])
        if ready == math.inf:
            continue
        waits = rules.first_need[task] < rules.first_need[task + 1]
        for stop in range(len(owners)):
            robot, then = owners[stop], following[stop]
            if robot == UNSOLD or counts[robot] == rules.max_tasks[robot]:
                continue
            if waits and then < n and finish[then] <= ready:
                continue  # the task may be waiting for that one, which would make a ring
            speed = travel.speeds[robot]
            start = max(ready, finish[stop] + robot_distance(travel, robot, stop, task) / speed)
            onward = start + work_time(travel, robot, task) + robot_leg(travel, robot, task, then) / speed
            if onward == math.inf or onward > (latest[then] if then < n else rules.max_cost[robot]):
                continue
            delay = max(0.0, onward - (finish[then] if then < n else costs[robot]))
            bid = costs[robot] + delay if travel.minmax else delay
            if lot < 0 or lower(bid, lowest):
                lot, place, lowest = task, stop, bid
    if lot >= 0:
        following[lot], following[place], owners[lot] = following[place], lot, owners[place]
        counts[owners[lot]] += 1
    return lot >= 0


@compilable
def latest_finishes(
    travel: Travel,
    rules: FleetRules,
    following: np.ndarray,
    owners: np.ndarray,
    last_first: np.ndarray,
    latest: np.ndarray,
) -> None:
    """How late each sold task may finish before some robot is over its range."""
    for task in range(len(latest)):
        latest[task] = math.inf
    changed = True
    while changed:  # one pass settles it, unless tasks that take no time came in the wrong order
        changed = False
        for task in last_first:
            robot, then = owners[task], following[task]
            if robot == UNSOLD:
                continue
            due = latest[then] if then < len(latest) else rules.max_cost[robot]
            due -= robot_leg(travel, robot, task, then) / travel.speeds[robot]
            for other in rules.enables[rules.first_enable[task] : rules.first_enable[task + 1]]:
                if owners[other] != UNSOLD:
                    due = min(due, latest[other] - work_time(travel, owners[other], other))
            changed |= due < latest[task]
            latest[task] = due
