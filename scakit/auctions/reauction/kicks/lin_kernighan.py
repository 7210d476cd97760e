"""Chained Lin-Kernighan on a tour: one route, or several routes from one start, laid end to end.

A kick exchanges four nearby legs (a double bridge), chains of 3-opt moves mend the tour, and the outcome is
accepted as in annealing (Martin, Otto and Felten, 1991). In a tour of several routes these moves also trade
long stretches between robots, which auctions of single tasks rarely do. Distances must be symmetric.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import below, uniform
from scakit.auctions.reauction.linked_routes import at
from scakit.auctions.reauction.loop import SLACK_PRICE, soft_maximum
from scakit.compiled import compilable, compiled, inlined
from scakit.problem import Scenario
from scakit.problem.costs import widen
from scakit.problem.distances import Travel, distance

MAX_DEPTH = 3  # 3-opt moves in a chain
WALK = 15  # steps from candidate to candidate between the cuts of a kick
MAX_FLIPS = 1024  # that one kick may lead to
GRAIN = 2.0**32  # `both_legs` is in whole parts of a typical length, which add up quickly and exactly
NUM_FLIPS, NUM_ACTIVE = range(2)


class Tour(NamedTuple):
    """A cycle of stops. The first are copies of the start, one for each route."""

    points: np.ndarray  # the scenario's number for each stop
    closed: bool  # if not, the last task stays last
    order: np.ndarray  # the stop at each place
    places: np.ndarray  # the place of each stop
    both_legs: np.ndarray  # the lengths of each stop's two legs, added
    lengths: np.ndarray  # scratch, for the routes'
    candidates: np.ndarray  # for each stop, those that a new leg may join it to
    candidate_legs: np.ndarray  # the lengths of those legs, in rising order
    flips: np.ndarray  # the undo log
    active: np.ndarray  # a stack of the stops that a chain may yet start from
    is_active: np.ndarray
    counts: np.ndarray  # NUM_FLIPS, NUM_ACTIVE


def new_tour(
    scenario: Scenario,
    start: int,
    routes: Sequence[Sequence[int]],
    closed: bool,
    candidates: np.ndarray,
    width: int,
    mend: bool,
) -> Tour:
    """A task keeps the first `width` of its candidates that are in the tour. `mend` activates all stops."""
    k, tasks = len(routes), np.concatenate(routes).astype(np.int64)
    points, stops = np.append([start] * k, tasks), np.arange(k + len(tasks))
    order = np.insert(stops[k:], np.cumsum([0, *map(len, routes[:-1])]), stops[:k]).astype(np.int32)
    stop_of = np.full(scenario.num_tasks, -1)
    stop_of[tasks] = stops[k:]
    first = np.resize(k + np.argsort(scenario.distances(start, tasks), kind="stable"), candidates.shape[1])
    listed = np.vstack([[first] * k, stop_of[candidates[tasks]]])
    listed = np.where(listed < 0, stops[:, None], listed)  # a stop itself stands for no candidate
    listed = np.take_along_axis(listed, np.argsort(listed == stops[:, None], 1, "stable")[:, :width], 1)
    legs = np.where(listed == stops[:, None], np.inf, scenario.distances(points[:, None], points[listed]))
    rising, places = np.argsort(legs, 1, "stable"), np.argsort(order).astype(np.int32)
    driven = scenario.distances(points[order], np.roll(points[order], -1))
    return Tour(
        points=points,
        closed=closed,
        order=order,
        places=places,
        both_legs=((driven + np.roll(driven, 1)) * GRAIN * scenario.travel.per_length).astype(np.int64)[
            places
        ],
        lengths=np.zeros(k),
        candidates=np.take_along_axis(listed, rising, 1).astype(np.int32),
        candidate_legs=np.take_along_axis(legs, rising, 1),
        flips=np.zeros((MAX_FLIPS, 4), np.int64),
        active=stops,
        is_active=np.full(len(stops), mend),
        counts=np.array([0, mend * len(stops)]),
    )


def routes_in(tour: Tour) -> list[list[int]]:
    order = np.roll(tour.order, -tour.places[0])
    if not tour.closed and order[-1] != len(order) - 1:
        order = np.roll(order[::-1], 1)
    parts = np.split(order, np.flatnonzero(order < len(tour.lengths))[1:])
    return [tour.points[part[1:]].tolist() for part in parts]


@compiled
def improve(
    travel: Travel, tour: Tour, temperatures: np.ndarray, softness: np.ndarray, rng: np.ndarray
) -> None:
    """Kick and mend the tour at each temperature. While stops are active, some are mended instead."""
    counts, rounding = tour.counts, 1e-8 / travel.per_length
    for i in range(len(temperatures)):
        energy = old = energy_of(travel, tour, softness[i])
        counts[NUM_FLIPS], kicked, floor = 0, counts[NUM_ACTIVE] == 0, max(0, counts[NUM_ACTIVE] - 20)
        if kicked:
            kick(tour, rng)
            add_legs(travel, tour, 0, counts[NUM_FLIPS])
            energy = energy_of(travel, tour, softness[i])
        while counts[NUM_ACTIVE] > floor:
            counts[NUM_ACTIVE] -= 1
            stop = tour.active[counts[NUM_ACTIVE]]
            tour.is_active[stop] = False
            for way in (1, -1):
                first = counts[NUM_FLIPS]
                if first > MAX_FLIPS - 3 * MAX_DEPTH or (kicked and abs(energy - old) < rounding):
                    break  # the log is full, or the kick has merely been undone
                if chain(travel, tour, stop, beside(tour, stop, way), rounding):
                    add_legs(travel, tour, first, counts[NUM_FLIPS])
                    new = energy_of(travel, tour, softness[i])
                    if new < energy:
                        energy = new
                        activate(tour, first)
                    else:  # shorter in all, but out of balance
                        reject(travel, tour, first)
        if kicked and energy - old > -temperatures[i] * math.log(uniform(rng) + 1e-300):
            reject(travel, tour, 0)


@compilable
def energy_of(travel: Travel, tour: Tour, softness: float) -> float:
    """The tour's length, or with some softness the soft maximum of its routes' lengths times their number."""
    lengths, size, k = tour.lengths, len(tour.order), len(tour.lengths)
    longest = total = 0.0
    for copy in range(k):
        begin, count, twice = tour.places[copy], size, 0
        for other in range(k):
            ahead = tour.places[other] - begin
            count = min(count, ahead if ahead > 0 else ahead + size)
        for place in range(begin + 1, min(begin + count, size)):
            twice += at(tour.both_legs, at(tour.order, place))
        for place in range(begin + count - size):
            twice += at(tour.both_legs, at(tour.order, place))
        last = widen(tour.order[(begin + count - 1) % size])
        ends = span(travel, tour, copy, beside(tour, copy, 1)) + span(travel, tour, copy, last)
        lengths[copy] = (twice / GRAIN / travel.per_length + ends) / 2
        longest, total = max(longest, lengths[copy]), total + lengths[copy]
    if softness <= 0:
        return total
    return k * soft_maximum(lengths, longest, softness) + SLACK_PRICE * total


@compilable
def add_legs(travel: Travel, tour: Tour, first: int, end: int) -> None:
    """Bring `both_legs` up to date for the stops of these flips."""
    for i in range(first, end):
        for stop in tour.flips[i]:
            both = span(travel, tour, stop, beside(tour, stop, 1)) + span(
                travel, tour, stop, beside(tour, stop, -1)
            )
            tour.both_legs[stop] = int(both * GRAIN * travel.per_length)


@inlined
def reject(travel: Travel, tour: Tour, first: int) -> None:
    end = tour.counts[NUM_FLIPS]
    take_back(tour, first)
    add_legs(travel, tour, first, end)


@compilable
def kick(tour: Tour, rng: np.ndarray) -> None:
    """Turn the stretches A B C D into A D C B, with cuts found by a random walk."""
    a = b = c = d = below(rng, len(tour.order))
    for _ in range(3):
        a, b, c = b, c, d
        for _ in range(WALK):
            d = tour.candidates[d, below(rng, tour.candidates.shape[1])]
    for _ in range(2):  # sort them along the cycle from a
        b, c = (b, c) if in_order(tour, a, b, c, 1) else (c, b)
        c, d = (c, d) if in_order(tour, a, c, d, 1) else (d, c)
    a2, b2, c2, d2 = beside(tour, a, 1), beside(tour, b, 1), beside(tour, c, 1), beside(tour, d, 1)
    if a == b or b == c or c == d or d2 == a:
        return
    if closes(tour, a, a2) or closes(tour, b, b2) or closes(tour, c, c2) or closes(tour, d, d2):
        return
    flip(tour, a, a2, d2, d)
    flip(tour, a, d, c, c2)
    flip(tour, d, c, b, b2)
    flip(tour, c, b, d2, a2)
    activate(tour, 0)


@compilable
def chain(travel: Travel, tour: Tour, t1: int, t2: int, rounding: float) -> bool:
    """Remove the leg t1-t2, and make 3-opt moves until the cycle closes shorter, or else take them back.

    A move adds the legs t2-t3 and t4-t5, and removes t3-t4 and t5-t6. The next goes on from t6.
    """
    if closes(tour, t1, t2):
        return False
    first, gain = tour.counts[NUM_FLIPS], span(travel, tour, t1, t2)
    for _ in range(MAX_DEPTH):
        way = 1 if beside(tour, t1, 1) == t2 else -1
        gain, t3, t4, t5, t6 = best_move(travel, tour, t1, t2, way, gain, first, rounding)
        if t3 < 0:
            break
        if t4 == beside(tour, t3, -way):
            flip(tour, t1, t2, t3, t4)
            if t6 != t4:
                flip(tour, t1, t4, t5, t6)
        elif t6 == beside(tour, t5, -way):  # two stretches turn round where they are
            flip(tour, t1, t2, t5, t6)
            flip(tour, t2, t5, t4, t3)
        else:  # two stretches trade places
            flip(tour, t1, t2, t4, t3)
            flip(tour, t1, t3, t5, t6)
            flip(tour, t3, t5, t4, t2)
        if gain - span(travel, tour, t6, t1) > rounding:
            return True
        t2 = t6
    take_back(tour, first)
    return False


@inlined
def best_move(
    travel: Travel, tour: Tour, t1: int, t2: int, way: int, gain: float, first: int, rounding: float
) -> tuple[float, int, int, int, int]:
    """The first move that closes shorter, or else the most promising: its gain while open, and t3 to t6."""
    best = (0.0, -1, -1, -1, -1)
    for i in range(tour.candidates.shape[1]):
        t3, gain1 = widen(tour.candidates[t2, i]), gain - tour.candidate_legs[t2, i]
        if gain1 <= rounding or t3 in (t1, beside(tour, t2, way)):
            continue
        for side in (-way, way):
            t4 = beside(tour, t3, side)
            if t4 == t1 or closes(tour, t3, t4):
                continue
            gain2 = gain1 + span(travel, tour, t3, t4)
            if side != way and gain2 - span(travel, tour, t4, t1) > rounding:
                return gain2, t3, t4, t4, t4
            for j in range(tour.candidates.shape[1]):
                t5, gain3 = widen(tour.candidates[t4, j]), gain2 - tour.candidate_legs[t4, j]
                if gain3 <= rounding or t5 in (t1, t3, beside(tour, t4, side)):
                    continue
                inside = in_order(tour, t2, t5, t3, way)
                for turn in (way, -way):
                    leaves_one_cycle = inside if side == way else inside == (turn == way)
                    if not leaves_one_cycle:
                        continue
                    t6 = beside(tour, t5, turn)
                    if t6 == t1 or closes(tour, t5, t6):
                        continue
                    gain4 = gain3 + span(travel, tour, t5, t6)
                    if gain4 - span(travel, tour, t6, t1) > rounding:
                        return gain4, t3, t4, t5, t6
                    if (
                        gain4 > best[0]
                        and gain4 > tour.candidate_legs[t6, 0]
                        and not is_new(tour, t5, t6, first)
                    ):
                        best = (gain4, t3, t4, t5, t6)
    return best


@inlined
def is_new(tour: Tour, a: int, b: int, first: int) -> bool:
    """Whether a flip from number `first` on has added the leg a-b."""
    for i in range(first, tour.counts[NUM_FLIPS]):
        c, d = tour.flips[i, 1], tour.flips[i, 2]
        if (a == c and b == d) or (a == d and b == c):
            return True
    return False


@compilable
def activate(tour: Tour, first: int) -> None:
    """Chains may start again from the stops of the flips from number `first` on."""
    for i in range(first, tour.counts[NUM_FLIPS]):
        for stop in tour.flips[i]:
            if not tour.is_active[stop]:
                tour.active[tour.counts[NUM_ACTIVE]], tour.is_active[stop] = stop, True
                tour.counts[NUM_ACTIVE] += 1


@inlined
def flip(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """A 2-opt move: a b ... d c becomes a d ... b c."""
    row = tour.flips[tour.counts[NUM_FLIPS]]
    row[0], row[1], row[2], row[3] = a, b, c, d
    tour.counts[NUM_FLIPS] += 1
    turn_round(tour.order, tour.places, a, b, d)


@compilable
def take_back(tour: Tour, first: int) -> None:
    for i in range(tour.counts[NUM_FLIPS] - 1, first - 1, -1):
        turn_round(tour.order, tour.places, tour.flips[i, 0], tour.flips[i, 3], tour.flips[i, 1])
    tour.counts[NUM_FLIPS] = first


@compilable
def turn_round(order: np.ndarray, places: np.ndarray, a: int, b: int, d: int) -> None:
    """Reverse the stretch from b, which is beside a, to d; or the rest of the cycle, if that is shorter."""
    size, i, j = len(order), places[b], places[d]
    if i - places[a] != 1 and i - places[a] != 1 - size:
        i, j = j, i
    count = j - i + 1
    if j < i:  # the stretch runs over the end of the array
        count += size
    if 2 * count > size:
        i, j, count = j + 1, i - 1, size - count
    for _ in range(count // 2):
        i, j = 0 if i == size else i, size - 1 if j < 0 else j
        x, y = order[np.uint64(i)], order[np.uint64(j)]
        order[np.uint64(i)], order[np.uint64(j)], places[np.uint64(y)], places[np.uint64(x)] = y, x, i, j
        i, j = i + 1, j - 1


@inlined
def beside(tour: Tour, stop: int, way: int) -> int:
    """The next stop (way = 1) or the previous one (way = -1)."""
    place = tour.places[np.uint64(stop)] + way
    return widen(tour.order[0 if place == len(tour.order) else place])


@inlined
def in_order(tour: Tour, a: int, b: int, c: int, way: int) -> bool:
    """Whether b lies on the way from a to c, both included."""
    i, j, k = (
        way * tour.places[np.uint64(a)],
        way * tour.places[np.uint64(b)],
        way * tour.places[np.uint64(c)],
    )
    return i <= j <= k if i <= k else j >= i or j <= k


@inlined
def closes(tour: Tour, a: int, b: int) -> bool:
    """Whether a-b leads from the last task of an open route to its start, and so must stay."""
    return not tour.closed and abs(a - b) == len(tour.order) - 1


@inlined
def span(travel: Travel, tour: Tour, a: int, b: int) -> float:
    return 0.0 if max(a, b) < len(tour.lengths) else distance(travel, at(tour.points, a), at(tour.points, b))
