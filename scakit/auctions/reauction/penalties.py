"""The rules of a fleet, as `reauction` meets them.

The search may pass through plans that break a limit, or give a task to the wrong robot, since plans that
keep tight rules can lie far apart. It pays a penalty there, whose weight rises while it stays and falls once
it has left. Only `before` is never broken.
"""

# This code runs only where `travel.rules` is not None.
# mypy: disable-error-code="union-attr"

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import uniform
from scakit.auctions.reauction.linked_routes import UndoableRoutes, after, at, owner
from scakit.auctions.reauction.precedence import (
    EARLIER,
    LATER,
    Timing,
    due_time,
    latest_times,
    mark_sides,
    new_timing,
    ready_time,
    time_plan,
)
from scakit.compiled import compilable, inlined
from scakit.problem.costs import cost_limit, robot_leg, task_limit, work_time
from scakit.problem.distances import Travel

LEAST_WEIGHT, FIRST_WEIGHT, MOST_WEIGHT = 0.1, 100.0, 1e5
WEIGHT_RATE = 0.2  # the weight changes by about this share in as many steps as there are tasks
SMALL_MAP = 20  # tasks added to that number, so that the weight is not jumpy on a small map
BID_SPREAD, BID_SHIFT = 4, 1  # a bid's weight is the plan's times a random factor from e⁻¹ to e³

# A wider search costs time in proportion to the tasks. So it is made in so many steps out of that number.
NOISY_STEPS = 3  # whose bids get noise
THOROUGH_STEPS, THOROUGH_STEPS_IF_ORDERED = 5, 50  # that try every spot for every task
FAR_SALES = 300  # and in so many sales of a task for which half or more of the near spots are forbidden

TERMS = np.dtype(
    [
        ("weight", np.float64),  # energy for each unit of excess
        ("bid_weight", np.float64),  # the same in this step's bids
        ("noise", np.float64),  # the most that is added at random to each of them
        ("patience", np.float64),  # how much a wait counts in them, against driving
        ("thorough", np.bool_),  # whether this step tries every spot for every task
        ("timed", np.bool_),  # whether `Timing` and the next two are those of the task on sale
        ("ready", np.float64),
        ("due", np.float64),
    ],
    align=True,
)


class Penalties(NamedTuple):
    terms: np.ndarray  # one TERMS
    fault: float  # the excess, as a time, of a task too many or a forbidden leg
    fastest: float
    robots: np.ndarray  # those that the search may use
    waits: np.ndarray  # how long each robot stood still when the plan was last timed
    timing: Timing


def new_penalties(
    travel: Travel, routes: UndoableRoutes, robots: np.ndarray, fault: float
) -> Penalties | None:
    if travel.rules is None:
        return None
    terms = np.zeros(1, TERMS)
    terms["weight"], terms["bid_weight"], terms["patience"] = FIRST_WEIGHT, FIRST_WEIGHT, 1.0
    return Penalties(
        terms, fault, float(travel.speeds.max()), robots, np.zeros(len(travel.speeds)), new_timing(routes)
    )


@compilable
def excess_of(travel: Travel, routes: UndoableRoutes, penalties: Penalties, costs: np.ndarray) -> float:
    """How far the plan is from keeping the rules; infinity for a ring. Adds the waiting to `costs`."""
    if len(travel.rules.needs) and not retime(travel, routes, penalties):
        return math.inf
    excess = penalties.fault * routes.tallies[-1]
    for robot in range(len(costs)):
        speed, limit = travel.speeds[robot], cost_limit(travel, robot)
        if len(travel.rules.needs):
            costs[robot] = penalties.timing.costs[robot]
        elif abs(costs[robot] - limit) * speed < 1e-9 * routes.forbidden:  # too near for a running sum
            routes.lengths[robot] = add_up(routes.stops, travel.num_tasks + robot)
            costs[robot] = routes.lengths[robot] / speed
        excess += max(0.0, costs[robot] - limit)
        excess += penalties.fault * max(0, routes.tallies[robot] - task_limit(travel, robot))
    return excess


@compilable
def add_up(stops: np.ndarray, start: int) -> float:
    length, point = at(stops, start)["leg"], after(stops, start)
    while point != start:
        length, point = length + at(stops, point)["leg"], after(stops, point)
    return length


@compilable
def retime(travel: Travel, routes: UndoableRoutes, penalties: Penalties) -> bool:
    if not time_plan(travel, penalties.timing):
        return False
    for robot in range(len(travel.speeds)):
        penalties.waits[robot] = penalties.timing.costs[robot] - routes.lengths[robot] / travel.speeds[robot]
    return True


@compilable
def set_terms(
    travel: Travel, routes: UndoableRoutes, penalties: Penalties, excess: float, rng: np.ndarray
) -> None:
    """Adapt the weight to the plan at hand, and draw the terms of the next auction."""
    terms, n = penalties.terms[0], travel.num_tasks
    rate = 1 + WEIGHT_RATE / (n + SMALL_MAP)
    weight = terms["weight"] * rate if excess else max(LEAST_WEIGHT, terms["weight"] / rate)
    terms["weight"] = weight if weight < MOST_WEIGHT else 1.0  # it is stuck: let it wander off
    terms["bid_weight"] = terms["weight"] * math.exp(BID_SPREAD * uniform(rng) - BID_SHIFT)
    # Under rules the cheapest spot is often the wrong one. A small map has steps to spare for trying others.
    terms["noise"] = 0.0
    if uniform(rng) * (n + 5) < NOISY_STEPS:  # with the 5, even one task gets steps without noise
        terms["noise"] = routes.forbidden * uniform(rng) ** 4  # mostly small, and now and then huge
    terms["patience"] = uniform(rng)
    thorough_steps = THOROUGH_STEPS_IF_ORDERED if len(travel.rules.needs) else THOROUGH_STEPS
    terms["thorough"] = uniform(rng) * n < thorough_steps


@compilable
def list_allowed_spots(
    travel: Travel,
    routes: UndoableRoutes,
    penalties: Penalties,
    task: int,
    spots: np.ndarray,
    count: int,
    level: float,
    rng: np.ndarray,
) -> int:
    """Keep the spots of robots that may do the task, or list all of theirs if the near ones won't do."""
    stops, rules, terms = routes.stops, travel.rules, penalties.terms[0]
    n, k, kept = travel.num_tasks, len(travel.speeds), 0
    for spot in spots[:count]:
        if may_do(travel, routes, owner(stops, spot), task):
            spots[kept] = spot
            kept += 1
    ordered = (
        rules.first_need[task] < rules.first_need[task + 1]
        or rules.first_enable[task] < rules.first_enable[task + 1]
    )
    terms["timed"] = k > 1 and len(rules.needs) > 0 and (ordered or terms["thorough"])
    if terms["timed"]:
        time_task(travel, routes, penalties, task, level)
    near_may_do = kept > 0 and not ordered and not terms["thorough"]
    if near_may_do and (2 * kept > count or uniform(rng) * n > FAR_SALES):
        return kept
    return list_all_spots(travel, routes, penalties, task, spots, ordered)


@inlined
def time_task(travel: Travel, routes: UndoableRoutes, penalties: Penalties, task: int, level: float) -> None:
    """Work out when the task on sale can begin, and by when it must end so as to delay nothing."""
    stops, terms, timing = routes.stops, penalties.terms[0], penalties.timing
    n, k = travel.num_tasks, len(travel.speeds)
    retime(travel, routes, penalties)
    for robot in range(k):
        level = max(level, timing.costs[robot])
    for robot in range(k):
        timing.latest[n + robot] = level if travel.minmax else timing.costs[robot]
    latest_times(travel, stops, timing)
    terms["ready"], terms["due"] = ready_time(travel, timing, task), due_time(travel, stops, timing, task)


@inlined
def list_all_spots(
    travel: Travel, routes: UndoableRoutes, penalties: Penalties, task: int, spots: np.ndarray, ordered: bool
) -> int:
    """On each route that may have the task: after the tasks it waits for, before those that wait for it."""
    stops, sides, n, count = routes.stops, penalties.timing.sides, travel.num_tasks, 0
    if ordered:
        mark_sides(travel, stops, penalties.timing, task)
    for robot in penalties.robots:
        if not may_do(travel, routes, robot, task):
            continue
        point = n + robot
        while not (ordered and sides[point] == LATER):
            following = after(stops, point)
            if not (ordered and sides[following] == EARLIER):
                spots[count] = point
                count += 1
            if following >= n:
                break
            point = following
    return count


@inlined
def may_do(travel: Travel, routes: UndoableRoutes, robot: int, task: int) -> bool:
    return work_time(travel, robot, task) * travel.speeds[robot] < routes.forbidden


@inlined
def bid_under_rules(
    travel: Travel,
    routes: UndoableRoutes,
    penalties: Penalties,
    task: int,
    spot: int,
    added: float,
    price: float,
    level: float,
    rng: np.ndarray,
) -> tuple[float, float]:
    """The bid for a task just after `spot`, and how far past `level` the mission would then end."""
    stops, terms, timing = routes.stops, penalties.terms[0], penalties.timing
    robot, following = owner(stops, spot), after(stops, spot)
    speed, limit = travel.speeds[robot], cost_limit(travel, robot)
    cost = routes.lengths[robot] / speed + penalties.waits[robot]
    bid, rise = added * price, added / speed
    late = cost + rise - level
    if terms["timed"]:
        unhindered = timing.finish[spot] + robot_leg(travel, robot, spot, task) / speed
        finish = max(unhindered, terms["ready"] + work_time(travel, robot, task))
        onward = robot_leg(travel, robot, task, following) / speed
        late = max(0.0, finish + onward - timing.latest[following], finish - terms["due"])
        if travel.minmax:
            rise += terms["patience"] * (finish - unhindered)
            bid = rise * speed * price
        else:
            rise = late
            bid += (late * penalties.fastest - bid) * (1 - terms["patience"] ** 3)
    excess = max(0.0, cost + rise - limit) - max(0.0, cost - limit)
    if routes.tallies[robot] >= task_limit(travel, robot):
        excess += penalties.fault
    if added > routes.forbidden / 2:  # one of the two new legs is forbidden
        excess += penalties.fault
    if terms["noise"]:
        bid += terms["noise"] * uniform(rng)
    return bid + terms["bid_weight"] * penalties.fastest * excess, late
