"""Toss a coin for every leg between two tasks, and list the components that the legs which are on make."""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.choices import Chooser, coin
from scakit.auctions.swr.routes import BACKWARD, FORWARD, LinkedRoutes, neighbour
from scakit.compiled import compilable, inlined
from scakit.problem import Scenario
from scakit.problem.costs import widen
from scakit.problem.distances import Travel, distance
from scakit.problem.neighbours import curve_order

EPSILON = 1e-4  # keeps p below 1, so that any two tasks can part
NUM_NEAR = 10
WINDOW = 40  # an end's nearest are sought among so many ends on each side of it along a space-filling curve

BLOCK = np.dtype(
    [("scale", np.float64), ("steps_left", np.int64), ("num_ends", np.int64), ("num_components", np.int64)]
)
END = np.dtype(
    [
        ("length", np.float64),  # of its component
        ("size", np.uint32),  # the component's number of tasks; 0 for a task that is no end
        ("inner", np.uint32),  # its neighbour within the component
        ("opposite", np.uint32),  # the component's other end
    ],
    align=True,
)


class Components(NamedTuple):
    """The outcome of a toss. None of it changes when whole components move."""

    block: np.ndarray  # one BLOCK. While its scale is FINE, the other arrays mean nothing.
    ends: np.ndarray  # an END for each task
    listed: np.ndarray  # the tasks that are ends, in the order of `curve`
    near: np.ndarray  # for each end, the nearest ends of other components
    gaps: np.ndarray  # room for the distances of one row of `near`
    curve: np.ndarray  # all tasks, along a space-filling curve


def new_components(scenario: Scenario, used: bool) -> Components:
    """Room for a toss. A run without the coarse level needs none."""
    n = scenario.num_tasks if used else 0
    num_near = min(NUM_NEAR, max(n - 1, 1))
    return Components(
        block=np.zeros(1, BLOCK),
        ends=np.zeros(n, END),
        listed=np.zeros(n, np.uint32),
        near=np.zeros((n, num_near), np.uint32),
        gaps=np.zeros(num_near),
        curve=curve_order(scenario.tasks).astype(np.uint32) if n else np.zeros(0, np.uint32),
    )


@inlined
def on_chance(travel: Travel, scale: float, a: int, b: int) -> float:
    """p = 1 / (1 + ε + (length / scale)⁴) for a leg between two tasks, and 0 for a leg to a start or an end.

    It is the same for every robot and both directions, so the legs inside a component leave no factor.
    """
    if a >= travel.num_tasks or b >= travel.num_tasks:
        return 0.0
    return 1 / (1 + EPSILON + (distance(travel, min(a, b), max(a, b)) / scale) ** 4)


@compilable
def toss(
    travel: Travel, routes: LinkedRoutes, components: Components, chooser: Chooser, scale: float
) -> None:
    """Walk along every route, and end a component at each leg that stays off."""
    n, count = travel.num_tasks, 0
    for start in range(n, len(routes.stops)):
        task = first = neighbour(routes, start, FORWARD)
        size, length = 0, 0.0
        while task < n:
            components.ends[task]["size"] = 0
            onward, size = neighbour(routes, task, FORWARD), size + 1
            if onward < n and coin(chooser, on_chance(travel, scale, task, onward)):
                length += routes.lengths[task]
            else:
                _mark_end(components, first, neighbour(routes, first, FORWARD), task, size, length)
                _mark_end(components, task, neighbour(routes, task, BACKWARD), first, size, length)
                first, size, length, count = onward, 0, 0.0, count + 1
            task = onward
    components.block[0]["num_components"] = count
    _list_ends(components)
    for place in range(components.block[0]["num_ends"]):
        _find_nearest(travel, components, place)


@inlined
def _mark_end(components: Components, task: int, inner: int, opposite: int, size: int, length: float) -> None:
    end = components.ends[task]
    end["inner"], end["opposite"], end["size"], end["length"] = inner, opposite, size, length


@inlined
def _list_ends(components: Components) -> None:
    """In the curve's order, not the routes': the aim must not depend on how the components are arranged."""
    count = 0
    for task in components.curve:
        if components.ends[task]["size"]:
            components.listed[count] = task
            count += 1
    components.block[0]["num_ends"] = count


@inlined
def _find_nearest(travel: Travel, components: Components, place: int) -> None:
    """Fill one row of `near` by insertion sort. Where there are too few ends, it is padded with its own."""
    a, gaps, near = widen(components.listed[place]), components.gaps, components.near
    opposite, last = widen(components.ends[a]["opposite"]), len(gaps) - 1
    for i in range(len(gaps)):
        gaps[i], near[a, i] = math.inf, a
    num_ends = components.block[0]["num_ends"]
    # Going outwards meets the nearest ends early, so that few later ones have to be sorted in.
    for offset in range(1, min(WINDOW, max(place, num_ends - place)) + 1):
        for other in (place - offset, place + offset):
            if 0 <= other < num_ends:
                b = widen(components.listed[np.uint64(other)])
                gap = distance(travel, a, b)
                if gap < gaps[last] and b != opposite:
                    _sort_in(gaps, near, a, b, gap)


@inlined
def _sort_in(gaps: np.ndarray, near: np.ndarray, a: int, b: int, gap: float) -> None:
    row, i = np.uint64(a), len(gaps) - 1
    while i > 0 and gaps[i - 1] > gap:
        gaps[i], near[row, i] = gaps[i - 1], near[row, i - 1]
        i -= 1
    gaps[i], near[row, i] = gap, b
