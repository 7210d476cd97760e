"""The constrained Prim bid (Step 2): what a robot says that a set of tasks would cost it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.compiled import compilable, compiled, inlined
from scakit.errors import InputError, brief
from scakit.problem import checks
from scakit.problem.costs import first_rank_row, price_route
from scakit.problem.display import counted
from scakit.problem.distances import Travel, distance, rank
from scakit.problem.plan import Bid, Plan, own_cost, price
from scakit.problem.rules.timetable import workable_order
from scakit.problem.scenario import Scenario

TOLERANCE = 1e-11  # costs closer than this share of themselves differ only by rounding
MAX_CLUSTER = 2**16  # a task's place in its cluster is packed into 16 bits
FAR = 2**63 - 1


def plain_prim(scenario: Scenario, robot: int, tasks: Iterable[int]) -> list[int]:
    """The constrained Prim route, written to be read. `prim_route` gives the same order, many times faster.

    Join the start to its nearest task, grow Prim's tree from there, and walk it in preorder, nearest child
    first. Ties go to the lower index, so the route depends on the set alone.
    """
    start, outside = scenario.num_tasks + robot, set(tasks)
    children: dict[int, list[int]] = {start: []}

    def length(a: int, b: int) -> int:  # to seven digits, so that rounding breaks no tie
        return rank(min(float(scenario.distances(a, b, robot)), 1e37 / per_length), per_length)

    def walk(stop: int) -> list[int]:
        return [task for child in children[stop] for task in (child, *walk(child))]

    per_length = scenario.travel.per_length
    while outside:
        tree = children.keys() - {start} or {start}  # the start gets only one edge
        _, child, parent = min((length(a, b), b, a) for a in tree for b in outside)
        children[parent].append(child)
        children[child] = []
        outside.remove(child)
    return walk(start)


def prim_scratch(num_tasks: int) -> np.ndarray:
    """Working space for `prim_route`. Row 0 takes the tasks in, and row 1 gives the route back."""
    return np.zeros((8, num_tasks + 1), dtype=np.int64)


@compiled
def prim_route(travel: Travel, robot: int, count: int, scratch: np.ndarray) -> float:
    """Order the tasks in scratch[0, :count], given by rising index, into scratch[1]. Returns the cost.

    This is `plain_prim`, bit-packed for speed. A route that breaks a rule costs infinity.
    """
    if count == 0:
        return 0.0
    tasks, route, outside, keys = scratch[0], scratch[1], scratch[2], scratch[3]
    joined, size, place, near = scratch[4], scratch[5], scratch[6], scratch[7]
    start, first_row = travel.num_tasks + robot, first_rank_row(travel, robot)

    # A key packs (rank of an edge, its end outside the tree, its end inside) into one number. Then a plain
    # minimum finds the next edge and breaks ties, with no branch, and the processor takes several at once.
    for i in range(count):
        outside[i], keys[i], place[i], size[i] = tasks[i], FAR >> 32 << 32 | i << 16, i, 1
    here, new = start, 0
    for left in range(count, 0, -1):
        if len(travel.ranks):
            row = travel.ranks[first_row + here]
            for i in range(left):
                near[i] = row[np.uint64(outside[i])]
        else:
            for i in range(left):
                near[i] = rank(distance(travel, here, outside[i]), travel.per_length)
        best = FAR
        for i in range(left):
            key = min(keys[i], near[i] << 32 | keys[i] & 0xFFFF0000 | new)
            best = min(best, key)
            keys[i] = key if left < count else key | FAR >> 32 << 32  # the start gets only one edge
        joined[count - left], new = best, best >> 16 & 0xFFFF
        here, gap = tasks[new], place[new]
        outside[gap], keys[gap] = outside[left - 1], keys[left - 1]
        place[keys[gap] >> 16 & 0xFFFF] = gap

    # In preorder a task comes just after its parent and the subtrees of its elder siblings.
    for i in range(count - 1, 0, -1):
        size[joined[i] & 0xFFFF] += size[joined[i] >> 16 & 0xFFFF]
    root = joined[0] >> 16 & 0xFFFF
    route[0], place[root] = tasks[root], 1
    for i in range(1, count):
        child, parent = joined[i] >> 16 & 0xFFFF, joined[i] & 0xFFFF
        route[place[parent]], place[child] = tasks[child], place[parent] + 1
        place[parent] += size[child]

    return price_route(travel, robot, route, count)


@compilable
def prim_bid(travel: Travel, robot: int, owners: np.ndarray, scratch: np.ndarray, own_bid: Any) -> float:
    """The robot's bid for the tasks that `owners` gives it. `own_bid` may reprice the route."""
    count = 0
    for task in range(len(owners)):
        scratch[0, count] = task
        count += owners[task] == robot
    cost = prim_route(travel, robot, count, scratch)
    if own_bid is not None and cost < math.inf:
        return own_bid(robot, scratch[1, :count])
    return cost


@inlined
def global_cost(travel: Travel, robot_costs: np.ndarray) -> float:
    """Eq. 1 or Eq. 2."""
    cost = robot_costs[0]
    for robot in range(1, len(robot_costs)):
        cost = max(cost, robot_costs[robot]) if travel.minmax else cost + robot_costs[robot]
    return cost


@inlined
def lower(cost: float, than: float) -> bool:
    """Whether a cost is lower by more than rounding."""
    return cost < than - TOLERANCE * abs(than)


def quote(scenario: Scenario, robot: int, tasks: ArrayLike) -> tuple[tuple[int, ...], float]:
    """One robot's constrained Prim route through some tasks, given in any order, and its cost or infinity."""
    members = np.sort(np.asarray(tasks, dtype=np.int64))
    if not 0 <= robot < scenario.num_robots or (
        len(members) and not 0 <= members[0] <= members[-1] < scenario.num_tasks
    ):
        raise InputError(f"The scenario has no robot {robot}, or not all of the tasks {brief(tasks)}.")
    return _quote(scenario.travel, int(robot), members, prim_scratch(len(members)))


def _quote(
    travel: Travel, robot: int, members: np.ndarray, scratch: np.ndarray
) -> tuple[tuple[int, ...], float]:
    count = len(members)
    if count > MAX_CLUSTER:
        raise InputError(f"Robot {robot} has {count:,} tasks; a bid covers at most {MAX_CLUSTER:,}.")
    scratch[0, :count] = members
    cost = prim_route(travel, robot, count, scratch)
    return tuple(scratch[1, :count].tolist()), float(cost)


def bid_hook(scenario: Scenario, bid: Bid | None) -> Any:
    """A user's bid in the form that `prim_bid` calls, or None."""
    if bid is None:
        return None
    if not callable(bid):
        raise InputError(f"bid must be a function of (robot, route), not {brief(bid)}.")
    return lambda robot, route: own_cost(robot, route, bid)


def evaluate(scenario: Scenario, owners: ArrayLike, bid: Bid | None = None) -> Plan:
    """Price an allocation, owners[task] = robot, with each robot's constrained Prim route.

    `bid(robot, route)` may give a cost of your own for each of those routes. A task that comes ahead of one
    that it needs is put off. If a route breaks a rule, this raises `BrokenRuleError`.

    Examples
    --------
    >>> evaluate(Scenario([(0, 3), (4, 3)], [(0, 0), (9, 9)]), [0, 0]).routes
    ((0, 1), ())
    """
    allocation = checks.indices("owners", owners, scenario.num_robots)
    if len(allocation) != scenario.num_tasks:
        raise InputError(
            f"Got {counted(len(allocation), 'owner')} for {counted(scenario.num_tasks, 'task')}."
        )
    travel, scratch = scenario.travel, prim_scratch(len(allocation))
    quotes = (
        _quote(travel, robot, (allocation == robot).nonzero()[0], scratch)
        for robot in range(scenario.num_robots)
    )
    routes, costs = zip(*quotes, strict=True)
    own_bid = bid_hook(scenario, bid)
    if scenario.before:
        order = np.array(workable_order(scenario, routes))
        return price(scenario, [order[allocation[order] == robot] for robot in range(len(routes))], bid)
    if math.inf in costs:
        return price(scenario, routes, bid)  # which says what is wrong
    if own_bid:
        costs = tuple(own_bid(robot, route) for robot, route in enumerate(routes))
    return Plan(scenario, routes, costs)
