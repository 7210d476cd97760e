"""Checks on the arguments of `Scenario` that state a fleet's rules. Each returns the form that is kept."""

import graphlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, real_number, whole_number
from scakit.problem import checks
from scakit.problem.display import counted
from scakit.problem.limits import MAX_MAGNITUDE, MAX_ROBOTS

Pairs = tuple[tuple[int, int], ...]


def _is_list(values: Any) -> bool:
    return not isinstance(values, str | bytes | dict | set) and bool(
        getattr(values, "ndim", hasattr(values, "__len__"))
    )


def for_each_robot(what: str, values: Any, robots: Sequence[str]) -> list[Any]:
    if not _is_list(values) or len(values) != len(robots):
        raise InputError(
            f"{what} must have one entry, or None, for each of {counted(len(robots), 'robot')}, "
            f"not {brief(values)}."
        )
    return list(values)


def ends(values: Any, robots: Sequence[str], on_globe: bool) -> tuple[tuple[float, float] | None, ...] | None:
    """An (x, y) or None for each robot. One (x, y) serves for all."""
    if values is None:
        return None
    if _is_list(values) and len(values) == 2 and all(np.isscalar(value) for value in values):
        values = [values] * len(robots)
    given = for_each_robot("ends", values, robots)
    filled = checks.positions("end", [(0, 0) if end is None else end for end in given], MAX_ROBOTS, on_globe)
    kept = tuple(None if end is None else (x, y) for end, (x, y) in zip(given, filled.tolist(), strict=True))
    return kept if any(kept) else None


def service_times(values: Any, tasks: Sequence[str], robots: Sequence[str]) -> np.ndarray | None:
    """A time for each task, or for each robot and task. One number serves for all."""
    if values is None:
        return None
    array = checks.numbers("service_times", values) + 0.0
    if array.ndim == 0:
        array = np.full(len(tasks), array)
    if array.shape not in ((len(tasks),), (len(robots), len(tasks))):
        raise InputError(
            f"service_times has shape {array.shape}. Give one for each of {counted(len(tasks), 'task')}, "
            f"or such a row for each of {counted(len(robots), 'robot')}."
        )
    sound = (array >= 0) & (array <= MAX_MAGNITUDE)
    if not sound.all():
        place = np.argwhere(~sound)[0]
        raise InputError(
            f"The service time of {tasks[place[-1]]!r} is {array[tuple(place)]:g}; it must be finite and not "
            "negative. To keep a robot from a task, use allowed."
        )
    return array


def allowed(values: Any, tasks: Sequence[str], robots: Sequence[str]) -> np.ndarray | None:
    """True or False for each robot and task."""
    if values is None:
        return None
    array = checks.numbers("allowed", values)
    if array.shape != (len(robots), len(tasks)):
        raise InputError(
            f"allowed has shape {array.shape}, but needs a row for each of {counted(len(robots), 'robot')} "
            f"and a column for each of {counted(len(tasks), 'task')}."
        )
    sound = (array == 0) | (array == 1)
    if not sound.all():
        robot, task = np.argwhere(~sound)[0]
        raise InputError(
            f"allowed must be True or False, not {array[robot, task]:g} "
            f"for {robots[robot]!r} and {tasks[task]!r}."
        )
    return array.astype(bool)


def _limits(what: str, values: Any, robots: Sequence[str], check: Callable[[str, Any, int], Any]) -> Any:
    if values is None:
        return None
    if getattr(values, "ndim", None) == 0:
        values = values.item()
    given = for_each_robot(what, values, robots) if _is_list(values) else [values] * len(robots)
    kept = tuple(
        None
        if value is None or (isinstance(value, float | np.floating) and value == math.inf)
        else check(f"{what} of {robot!r}", value, 0)
        for robot, value in zip(robots, given, strict=True)
    )
    return None if all(value is None for value in kept) else kept


def max_cost(values: Any, robots: Sequence[str]) -> tuple[float | None, ...] | None:
    """A limit or None for each robot. One number serves for all, and infinity is no limit."""
    return _limits("max_cost", values, robots, real_number)


def max_tasks(values: Any, robots: Sequence[str]) -> tuple[int | None, ...] | None:
    """As `max_cost`, in whole numbers."""
    return _limits("max_tasks", values, robots, whole_number)


def before(values: Any, tasks: Sequence[str]) -> Pairs:
    """Pairs of tasks, given by number or by name, that form no cycle."""
    if values is None:
        return ()
    if isinstance(values, str | dict) or not hasattr(values, "__iter__"):
        raise InputError(f"before must be a list of pairs of tasks, not {brief(values)}.")
    named: dict[str, list[int]] = {}
    for index, label in enumerate(tasks):
        named.setdefault(label, []).append(index)

    def task(value: Any) -> int:
        if not isinstance(value, str):
            return whole_number("A task in before", value, 0, len(tasks) - 1)
        if len(found := named.get(value, [])) != 1:
            raise InputError(f"before names {brief(value)}, but {len(found) or 'no'} tasks have that name.")
        return found[0]

    pairs: dict[tuple[int, int], None] = {}
    order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for pair in values:
        if not _is_list(pair) or len(pair) != 2:
            raise InputError(f"before must be a list of pairs of tasks, but holds {brief(pair)}.")
        first, then = map(task, pair)
        pairs[first, then] = None
        order.add(then, first)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        cycle = [repr(tasks[task]) for task in error.args[1]]
        shown = cycle if len(cycle) <= 12 else [*cycle[:10], "...", cycle[-1]]
        raise InputError(f"These tasks form a cycle, so none can begin: {' before '.join(shown)}.") from None
    return tuple(pairs)
