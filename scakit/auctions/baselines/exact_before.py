"""The optimum when tasks wait for each other, by branch and bound.

Waiting ties the robots' costs together, so sets of tasks can no longer be priced apart. The search writes out
one route after another, a task at a time. Its bound is the timetable so far, plus the best that the dynamic
programme of `exact` can do with the remaining tasks if nobody waits for them.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from scakit.compiled import compilable, compiled
from scakit.errors import InputError
from scakit.problem import Scenario
from scakit.problem.costs import finish_times
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.plan import follow
from scakit.problem.prim import TOLERANCE
from scakit.problem.rules.timetable import workable_order

MAX_PLANS = 4 * 10**9  # 11 tasks with 3 robots, 10 with 5, or 8 with 12
NODES_PER_CALL = 100_000  # so that an interrupt is answered soon

# One for each depth: who is where, the tasks left, those that this robot is past doing, and its choice.
NODE = np.dtype([(name, np.int64) for name in ("robot", "here", "count", "left", "barred", "choice")])


class Bounds(NamedTuple):
    paths: np.ndarray  # [robot, set, stop]: the least time from the stop through the set to the end
    others: np.ndarray  # [robot, set]: the least cost of the set to the robots with lower numbers
    limits: np.ndarray  # on each robot's cost
    sizes: np.ndarray  # of each set
    earlier: np.ndarray  # for each task, the set that must come before it, directly or not
    longest: bool  # min-max


class Tree(NamedTuple):
    """Where the search stands, and the best plan that it has found."""

    nodes: np.ndarray  # of NODE
    following: np.ndarray  # each point's next stop, in the routes written out so far
    found: np.ndarray  # the same for the best plan
    least: np.ndarray  # its one entry is that plan's cost
    # `finish_times` fills these in for the routes so far.
    finish: np.ndarray
    costs: np.ndarray
    stops: np.ndarray


def check_size(scenario: Scenario) -> None:
    """Refuse a scenario with too many plans, since at worst the bound rules out none."""
    k, most = scenario.num_robots, 1
    while math.perm(most + k, most + 1) <= MAX_PLANS:  # n tasks make (n + k - 1)! / (k - 1)! plans
        most += 1
    if scenario.num_tasks > most:
        raise InputError(
            f"With 'before' and {k} robots, exact takes at most {most} tasks, not {scenario.num_tasks}. "
            "Try 'reauction'."
        )


def search(
    scenario: Scenario, paths: np.ndarray, best: np.ndarray, limits: np.ndarray, longest: bool, begun: float
) -> Generator[float, None, tuple[float, list[list[int]]]]:
    """Returns the least cost, or infinity, and its routes. It yields its progress, from `begun` on.

    best[robot, set] is the least cost of the set to the robots up to that one, if nobody waits.
    """
    n, k, sets = scenario.num_tasks, scenario.num_robots, np.arange(best.shape[1])
    earlier = np.zeros(n, np.int64)
    for task in workable_order(scenario, [range(n)]):
        for first in (first for first, then in scenario.before if then == task):
            earlier[task] |= earlier[first] | 1 << first
    others = np.vstack([np.where(sets, np.inf, 0), best[:-1]])
    bounds = Bounds(paths, others, limits, np.bitwise_count(sets).astype(np.int64), earlier, longest)
    nodes = np.zeros(n + k + 1, NODE)
    nodes[0] = k - 1, n + k - 1, 0, sets[-1], 0, -1
    tree = Tree(
        nodes=nodes,
        following=np.full(n + k, n),
        found=np.full(n + k, n),
        least=np.array([np.inf]),
        finish=np.zeros(n),
        costs=np.zeros(k),
        stops=np.zeros(k, np.int64),
    )
    travel, depth = scenario.travel, 0
    assert travel.rules is not None
    while (depth := branch(travel, travel.rules, bounds, tree, depth)) >= 0:
        yield begun + (0.5 if longest else 1 - begun) * nodes[0]["choice"] / (n + 1)
    return float(tree.least[0]), follow(tree.found, n)


@compiled
def branch(travel: Travel, rules: FleetRules, bounds: Bounds, tree: Tree, depth: int) -> int:
    """Go on with the depth-first search for a while. Returns its depth, which is -1 once it is over."""
    n, nodes, following = travel.num_tasks, tree.nodes, tree.following
    for _ in range(NODES_PER_CALL):
        node, child = nodes[depth], nodes[depth + 1]
        node["choice"] += 1
        robot, choice = node["robot"], node["choice"]  # a task to do next, or n to end this route
        following[node["here"]] = min(choice, n)
        if choice > n or (choice == n and robot == 0):
            depth -= 1
            if depth < 0:
                break
            continue
        if choice == n:
            child["robot"], child["here"], child["left"] = robot - 1, n + robot - 1, node["left"]
            child["count"] = child["barred"] = 0
        elif (node["left"] & ~node["barred"]) >> choice & 1:
            child["robot"], child["here"], child["left"] = robot, choice, node["left"] ^ 1 << choice
            child["count"], child["barred"] = node["count"] + 1, node["barred"] | bounds.earlier[choice]
            following[choice] = n
        else:
            continue
        if not finish_times(travel, rules, following, tree.finish, tree.costs, tree.stops):
            continue
        cost = bound(rules, bounds, nodes, depth + 1, tree.finish, tree.costs)
        if not cost < tree.least[0] * (1 - TOLERANCE / 100):
            continue
        if child["left"]:
            child["choice"], depth = -1, depth + 1
        else:  # a whole plan, so the bound is its cost
            tree.least[0] = cost
            for point in range(len(following)):
                tree.found[point] = following[point]
    return depth


@compilable
def bound(
    rules: FleetRules, bounds: Bounds, nodes: np.ndarray, depth: int, finish: np.ndarray, costs: np.ndarray
) -> float:
    """No plan that begins as this node's does can cost less."""
    node, done = nodes[depth], 0.0
    robot, left, idle = node["robot"], node["left"], node["count"] == 0
    for other in range(robot + 1, len(costs)):
        if costs[other] > bounds.limits[other]:
            return math.inf
        done = max(done, costs[other]) if bounds.longest else done + costs[other]
    now, stop = (0.0, len(finish)) if idle else (finish[node["here"]], node["here"])
    part = free = left & ~node["barred"]
    least = math.inf
    while True:  # over each part of the tasks left that this robot might still do
        mine = 0.0 if idle and not part else now + bounds.paths[robot, part, stop]
        if mine <= bounds.limits[robot] and node["count"] + bounds.sizes[part] <= rules.max_tasks[robot]:
            theirs = bounds.others[robot, left ^ part]
            least = min(least, max(done, mine, theirs) if bounds.longest else done + mine + theirs)
        if not part:
            return least
        part = (part - 1) & free
