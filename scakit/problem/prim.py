"""The constrained Prim bid (Step 2): what a robot says that a set of tasks would cost it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.compiled import compilable, compiled, inlined
from scakit.errors import InputError, brief
from scakit.problem import checks
from scakit.problem.display import counted
from scakit.problem.distances import Travel, distance, rank
from scakit.problem.plan import Bid, Plan, route_cost
from scakit.problem.scenario import Scenario

TOLERANCE = 1e-11  # costs closer than this share of themselves differ only by rounding
MAX_CLUSTER = 2**16  # a task's place in its cluster is packed into 16 bits
FAR = 2**63 - 1


def prim_scratch(num_tasks: int) -> np.ndarray:
    """Working space for `prim_route`. Row 0 takes the tasks in, and row 1 gives the route back."""
    return np.zeros((8, num_tasks + 1), dtype=np.int64)


@compiled
def prim_route(travel: Travel, robot: int, count: int, scratch: np.ndarray) -> float:
    """Order the tasks in scratch[0, :count], given by rising index, into scratch[1]. Returns the cost.

    Join the start to its nearest task, grow Prim's tree from there, and walk it in preorder, nearest child
    first. Ties go to the lower index, so the bid depends on the set alone.
    """
    if count == 0:
        return 0.0
    tasks, route, outside, keys = scratch[0], scratch[1], scratch[2], scratch[3]
    joined, size, place, near = scratch[4], scratch[5], scratch[6], scratch[7]
    start = travel.num_tasks + robot

    # A key packs (rank of an edge, its end outside the tree, its end inside) into one number. Then a plain
    # minimum finds the next edge and breaks ties, with no branch, and the processor takes several at once.
    for i in range(count):
        outside[i], keys[i], place[i], size[i] = tasks[i], FAR >> 32 << 32 | i << 16, i, 1
    here, new = start, 0
    for left in range(count, 0, -1):
        if len(travel.ranks):
            row = travel.ranks[here]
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

    length, here = 0.0, start
    for i in range(count + (1 if travel.closed else 0)):
        there = route[i] if i < count else start
        length += distance(travel, here, there)
        here = there
    return length / travel.speeds[robot]


@compilable
def prim_bid(travel: Travel, robot: int, owners: np.ndarray, scratch: np.ndarray, own_bid: Any) -> float:
    """The robot's bid for the tasks that `owners` gives it. `own_bid` may reprice the route."""
    count = 0
    for task in range(len(owners)):
        scratch[0, count] = task
        count += owners[task] == robot
    cost = prim_route(travel, robot, count, scratch)
    if own_bid is not None:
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
    """One robot's constrained Prim route through some tasks, given in any order, and its cost."""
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
    return lambda robot, route: route_cost(scenario, robot, route, bid)


def evaluate(scenario: Scenario, owners: ArrayLike, bid: Bid | None = None) -> Plan:
    """Price an allocation, owners[task] = robot, with each robot's constrained Prim route.

    `bid(robot, route)` may give a cost of your own for each of those routes.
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
    if own_bid := bid_hook(scenario, bid):
        costs = tuple(own_bid(robot, route) for robot, route in enumerate(routes))
    return Plan(scenario, routes, costs)
