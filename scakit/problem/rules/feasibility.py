"""Why a plan breaks the rules, and why a mission can have no plan at all, in the user's own names."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scakit.errors import InputError
from scakit.problem.costs import OPEN
from scakit.problem.data import ROUNDING
from scakit.problem.display import counted, number
from scakit.problem.rules.timetable import BrokenRuleError, Route, stops_of, timetables, workable_order
from scakit.problem.scenario import Scenario

MAX_RANGE_CHECKS = 10**7  # robots times tasks; past this the search is left to find what is out of range


class NoPlanError(InputError):
    """The mission has no plan that keeps its rules, or none was found."""


class NoPlanFoundError(NoPlanError):
    """The search found no plan, though there may be one. `routes` is its nearest miss."""

    routes: tuple[tuple[int, ...], ...] = ()


def no_plan_found(scenario: Scenario, routes: Sequence[Route], advice: str = "") -> NoPlanFoundError:
    """The error for a search whose best try was these routes, which may leave tasks out."""
    faults = broken_rules(scenario, routes)
    shown = faults[:3]
    if len(faults) > 3:
        shown.append(f"And {len(faults) - 3:,} more.")
    error = NoPlanFoundError(
        " ".join(
            [
                "No plan was found that keeps every rule, though one may exist. The nearest miss:",
                *shown,
                advice,
            ]
        ).strip()
    )
    error.routes = tuple(tuple(map(int, route)) for route in routes)
    return error


def broken_rules(scenario: Scenario, routes: Sequence[Route]) -> list[str]:
    """A sentence for each way in which the routes break a rule."""
    faults = [fault for robot, route in enumerate(routes) for fault in route_faults(scenario, robot, route)]
    if left := set(range(scenario.num_tasks)).difference(*routes):
        faults.append(f"No robot has room for {_listed(scenario.task_labels, sorted(left))}.")
    try:
        costs = [times.cost for times in timetables(scenario, routes)]
    except BrokenRuleError as ring:
        return [*faults, str(ring)]
    for robot, (cost, limit) in enumerate(zip(costs, scenario.cost_limits, strict=True)):
        if limit * (1 + ROUNDING) < cost < np.inf:
            faults.append(
                f"{scenario.robot_labels[robot]!r} needs {number(cost, scenario.cost_unit)}, which is "
                f"{number(cost - limit)} over its max_cost of {number(limit)}."
            )
    return faults


def route_faults(scenario: Scenario, robot: int, route: Route) -> Iterator[str]:
    """The faults of one route that do not depend on time."""
    name, stops = repr(scenario.robot_labels[robot]), stops_of(scenario, robot, route)
    tasks = stops[1 : len(route) + 1]
    if scenario.allowed is not None and len(barred := tasks[~scenario.allowed[robot, tasks]]):
        yield f"{name} is not allowed to do {_listed(scenario.task_labels, barred)}."
    no_way = np.isinf(scenario.distances(stops[:-1], stops[1:], robot))
    if no_way.any():
        i = no_way.argmax()
        here, there = scenario.point_labels[stops[i]], scenario.point_labels[stops[i + 1]]
        yield f"{name} cannot reach {there} from {here} on its terrain."
    if len(route) > scenario.task_limits[robot]:
        yield f"{name} has {counted(len(route), 'task')}, but its max_tasks is {scenario.task_limits[robot]}."


def check_possible(scenario: Scenario) -> None:
    """Refuse a mission that provably has no plan, and say why. One that passes may still have none."""
    known = vars(scenario)  # kept beside its cached properties, since every run asks
    if "_possible" in known or not scenario.num_tasks:
        return
    if scenario.rules & {"allowed", "terrain", "max_cost", "max_tasks"}:
        _check_someone_can(scenario)
        try:
            _check_limits(scenario, detours=False)
        except NoPlanError:
            if scenario.matrix is None and scenario.metric != "euc_2d":
                raise
            _check_limits(scenario, detours=True)  # slower, and only this proves it
    known["_possible"] = True


def _check_limits(scenario: Scenario, detours: bool) -> None:
    able = scenario.can_do
    if scenario.max_cost is not None and able.size <= MAX_RANGE_CHECKS:
        able = _check_ranges(scenario, detours)
    if scenario.max_tasks is not None:
        _check_caps(scenario, able)


def _listed(labels: Sequence[str], chosen: Iterable[int], most: int = 5) -> str:
    names = [repr(labels[i]) for i in chosen]
    names = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _check_someone_can(scenario: Scenario) -> None:
    if scenario.allowed is not None and len(tasks := np.flatnonzero(~scenario.allowed.any(axis=0))):
        raise NoPlanError(
            f"No robot may do {_listed(scenario.task_labels, tasks)}: `allowed` excludes them all."
        )
    if len(tasks := np.flatnonzero(~scenario.can_do.any(axis=0))):
        who = "No robot" if scenario.allowed is None else "No robot that is allowed there"
        onward = ", and go on to its end," if (scenario.end_points != OPEN).any() else ""
        raise NoPlanError(f"{who} can reach {_listed(scenario.task_labels, tasks)}{onward} on its terrain.")


def _least_ways(scenario: Scenario, robot: int, detours: bool) -> tuple[np.ndarray, np.ndarray]:
    """The robot's time to each task, and from each to its end: direct, or a bound on any way."""
    n, end, every = scenario.num_tasks, scenario.end_points[robot], np.arange(scenario.num_tasks)
    there = scenario.distances(n + robot, every, robot)
    back = np.zeros(n) if end == OPEN else scenario.distances(every, end, robot)
    if detours and scenario.matrix is not None:  # in a matrix, the way by other tasks may be shorter
        table = scenario.table(robot)[:n, :n]
        there, back = _with_detours(there, table), _with_detours(back, table.T)
    elif detours:  # and with lengths that were rounded down, by half a unit a leg
        there, back = np.maximum(there - n / 2 - 1, 0), np.maximum(back - n / 2 - 1, 0)
    return there / scenario.speeds[robot], back / scenario.speeds[robot]


def _with_detours(direct: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Dijkstra's algorithm on a full table."""
    least, settled = direct.copy(), np.zeros(len(direct), bool)
    for _ in range(len(least)):
        nearest = np.where(settled, np.inf, least).argmin()
        settled[nearest] = True
        np.minimum(least, least[nearest] + table[nearest], out=least)
    return least


def _check_ranges(scenario: Scenario, detours: bool) -> np.ndarray:
    """Returns able[robot, task]: whether the robot could do the task, if it did nothing else."""
    n, limits, labels = scenario.num_tasks, scenario.cost_limits * (1 + ROUNDING), scenario.task_labels
    ways = [_least_ways(scenario, robot, detours) for robot in range(scenario.num_robots)]
    there, back = np.swapaxes(ways, 0, 1)
    work = np.where(scenario.can_do, scenario.work_times, np.inf)
    finish, rules = there + work, scenario.travel.rules
    if rules and scenario.before:  # no task begins until those that it needs can be finished
        for task in workable_order(scenario, [range(n)]):
            needs = rules.needs[rules.first_need[task] : rules.first_need[task + 1]]
            ready = finish[:, needs].min(axis=0).max(initial=0)
            finish[:, task] = np.maximum(there[:, task], ready) + work[:, task]
    costs = finish + back
    able = scenario.can_do & (costs <= limits[:, None] * (1 + ROUNDING))
    if len(tasks := np.flatnonzero(~able.any(axis=0))):
        task, candidates = tasks[0], np.flatnonzero(scenario.can_do[:, tasks[0]])
        robot = candidates[(costs[candidates, task] - limits[candidates]).argmin()]
        waits = (
            ", counting the tasks before it"
            if finish[robot, task] > there[robot, task] + work[robot, task]
            else ""
        )
        raise NoPlanError(
            f"{_listed(labels, tasks)} {'is' if len(tasks) == 1 else 'are'} beyond every robot's range. "
            f"{scenario.robot_labels[robot]!r} comes nearest: for {labels[task]!r} it needs at least "
            f"{number(costs[robot, task], scenario.cost_unit)}{waits}, and its max_cost is "
            f"{number(scenario.cost_limits[robot])}."
        )
    if (needed := np.where(able, work, np.inf).min(axis=0).sum()) > limits.sum() * (1 + ROUNDING):
        raise NoPlanError(
            f"The service times alone add up to {number(needed, scenario.cost_unit)}, which is beyond the "
            f"fleet's range: the robots' max_cost add up to {number(scenario.cost_limits.sum())}."
        )
    return able


def _check_caps(scenario: Scenario, able: np.ndarray) -> None:
    n, caps = scenario.num_tasks, scenario.task_limits
    if caps.sum() < n:
        raise NoPlanError(
            f"The robots cannot hold all the tasks: max_tasks allows {counted(int(caps.sum()), 'task')} "
            f"in all, but there {'is' if n == 1 else 'are'} {n:,}."
        )
    if able.all() or (owners := match_tasks(able, caps)).min() >= 0:
        return
    # Hall's theorem: from a task left over, gather the robots that could take it, their tasks, and so on.
    tasks = np.arange(n) == owners.argmin()
    while True:
        robots = np.flatnonzero(able[:, tasks].any(axis=1))
        if (more := tasks | np.isin(owners, robots)).sum() == tasks.sum():
            break
        tasks = more
    stuck = np.flatnonzero(~np.delete(able, robots, axis=0).any(axis=0))
    raise NoPlanError(
        f"The robots cannot hold all the tasks: only {_listed(scenario.robot_labels, robots)} can do "
        f"{_listed(scenario.task_labels, stuck)}. That is {counted(len(stuck), 'task')}, and max_tasks "
        f"allows them {caps[robots].sum():,}."
    )


def match_tasks(able: np.ndarray, caps: np.ndarray, given: np.ndarray | None = None) -> np.ndarray:
    """Owners for as many tasks as the caps allow, and -1 for the rest, by a maximum flow.

    `given` may have owners for some. They change only where that makes room for another task.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import maximum_flow

    k, n = able.shape
    owners = np.full(n, -1) if given is None else given.copy()
    robots, tasks = np.nonzero(able & (owners != np.arange(k)[:, None]))
    held, free, source, sink = np.flatnonzero(owners >= 0), np.flatnonzero(owners < 0), n + k, n + k + 1
    tails = np.concatenate([np.full(len(free), source), n + owners[held], tasks, n + np.arange(k)])
    heads = np.concatenate([free, held, n + robots, np.full(k, sink)])
    room = np.append(np.ones(n + len(tasks)), caps - np.bincount(owners[held], minlength=k)).astype(np.int32)
    graph = csr_matrix((room, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    tasks, robots = (maximum_flow(graph, source, sink).flow[:n, n:source] > 0).nonzero()
    owners[tasks] = robots
    return owners
