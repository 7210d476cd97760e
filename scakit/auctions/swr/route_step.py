"""A step of `swr` for people and pictures."""

import dataclasses
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.annealing.step import Move, Step
from scakit.auctions.swr.coarse.components import on_chance
from scakit.auctions.swr.proposals import (
    KINDS,
    REVERSAL,
    STAY,
    SWAP,
    TAILS,
    TRANSFER,
    Proposal,
    leg_probability,
)
from scakit.auctions.swr.ratios import Factors
from scakit.auctions.swr.routes import (
    FORWARD,
    LinkedRoutes,
    Stretch,
    located,
    neighbour,
    new_length,
    old_length,
    turned,
)
from scakit.auctions.swr.step import Run, factors_of, is_coarse

Leg = tuple[int, int, float]  # two tasks, and the chance that their leg is on
Trade = tuple[Stretch, Stretch]  # what moves, and whose place it takes


class Stop(NamedTuple):
    point: int
    is_end: bool  # whether it is a robot's end, and not its start or a task


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RouteStep(Step):
    """A `Step` of `swr`. Its kind is "transfer", "swap", "tails", "reversal" or "stay".

    ratio = joined_factor / cut_factor * inside_factor * aim_back / aim_there. `edges` are the legs for which
    a coin was tossed, and `components` what moves, each in order from its aimed end. Point num_tasks + r is
    robot r's start or end.

    A coarse step has a `scale`. Its `edges` are all legs between two tasks, and `cut` and `joined` all such
    legs that it breaks and makes.
    """

    aimed: int  # the task a
    target: int  # the point b, which a is aimed at
    left: int  # the point x, which a leaves, and which the way back aims it at
    to_end: bool  # whether b is a robot's end, and not its start or a task
    from_end: bool  # the same for x
    letters: dict[str, Stop]  # the stops at the legs that change, as `proposals` names them
    aim_there: float  # aim(a, b)
    aim_back: float  # aim(a, x)
    power: int  # of the soft maximum that is annealed; 0 for the cost itself, -1 for the total at the end
    fault: str = ""  # why the proposal is not allowed. It then has no price, and `proposed` is `before`.
    scale: float = 0.0  # R of a coarse step: a leg of this length was on half the time. 0 for a fine step.
    tossed: bool = False  # whether this coarse step began with the toss, and is not a later one of its block
    all_components: tuple[tuple[int, ...], ...] = ()  # of a coarse step, in the order of the routes


def proposal_fields(run: Run, move: Proposal) -> dict[str, Any]:
    """The fields of a RouteStep that tell what was proposed, from the routes as they were before it."""
    n, trades = run.travel.num_tasks, _trades(run, move)
    components = [_tasks(run.routes, moving) for moving, _ in trades]
    factors = factors_of(run, move) if trades else _factors_of_stay(run, move)
    letters = _letters(run.routes, move, n)
    return {
        "kind": KINDS[move.kind],
        "pair": tuple(dict.fromkeys([int(move.one.robot), int(move.other.robot)])),
        "moves": tuple(
            Move(tasks, int(moving.robot), int(place.robot))
            for (moving, place), tasks in zip(trades, components, strict=True)
        ),
        "components": tuple(components),
        "cut_factor": float(factors.cut),
        "joined_factor": float(factors.joined),
        "inside_factor": float(factors.inside),
        "aimed": int(move.a),
        "target": int(move.b),
        "left": int(move.x),
        "to_end": letters["b"].is_end,
        "from_end": letters["x"].is_end,
        "letters": letters,
        "aim_there": float(factors.aim_there),
        "aim_back": float(factors.aim_back),
        **(_coarse_legs(run, move, trades) if is_coarse(run) else _fine_legs(run, move, trades)),
    }


def _letters(routes: LinkedRoutes, move: Proposal, num_tasks: int) -> dict[str, Stop]:
    def stop(point: int, direction: int) -> Stop:
        """A point that is reached by going in this direction."""
        return Stop(int(point), bool(point >= num_tasks and direction == FORWARD))

    onward = move.one.direction  # from x to a
    side = 1 - onward if move.one == move.other else move.other.direction  # from b to c
    letters = {"a": stop(move.a, onward), "x": stop(move.x, 1 - onward), "b": stop(move.b, 1 - side)}
    if move.kind != STAY:
        letters["c"] = stop(neighbour(routes, move.b, side), side)
    if move.kind in (TRANSFER, SWAP):
        letters |= {"z": stop(move.one.last, onward), "y": stop(move.one.beyond, onward)}
    return letters


def _trades(run: Run, move: Proposal) -> list[Trade]:
    if move.kind == STAY:
        return []
    if move.kind == REVERSAL:
        stretch = located(run.routes, move.one, run.travel.num_tasks, move.longest)
        return [(stretch if stretch.first == move.a else turned(stretch), stretch)]
    if move.other.size:
        return [(move.one, move.other), (move.other, move.one)]
    return [(move.one, move.other)]


def _factors_of_stay(run: Run, move: Proposal) -> Factors:
    """Only the aims, since no leg changes."""
    return factors_of(run, move._replace(kind=REVERSAL))._replace(cut=1.0, joined=1.0)


def _fine_legs(run: Run, move: Proposal, trades: list[Trade]) -> dict[str, Any]:
    """Coins are tossed only to grow the components of a transfer or a swap."""
    n, table, routes = run.travel.num_tasks, run.table, run.routes
    on, cut, joined = list[Leg](), list[Leg](), list[Leg]()
    for moving, place in trades if move.kind < TAILS else []:
        for a, b in pairwise([*_tasks(routes, moving), moving.beyond]):
            if b < n:
                p = leg_probability(table, moving.robot, old_length(routes, a, b, moving.direction))
                (cut if b == moving.beyond else on).append((a, b, p))
        if place.beyond < n:
            length = new_length(run.travel, place.robot, moving.last, place.beyond, place.direction)
            joined.append((moving.last, place.beyond, leg_probability(table, place.robot, length)))
    return _leg_fields(on, cut, cut, joined)


def _coarse_legs(run: Run, move: Proposal, trades: list[Trade]) -> dict[str, Any]:
    n, scale = run.travel.num_tasks, float(run.components.block[0]["scale"])

    def with_chances(pairs: list[tuple[int, int]]) -> list[Leg]:
        return [(a, b, on_chance(run.travel, scale, a, b)) for a, b in pairs if a < n and b < n]

    components = _all_components(run)
    on = [pair for tasks in components for pair in pairwise(tasks)]
    off = [(tasks[-1], neighbour(run.routes, tasks[-1], FORWARD)) for tasks in components]
    cut, joined = [], []
    if move.kind == REVERSAL:
        cut, joined = _held_by(move.one, move.one), _held_by(turned(move.one), move.one)
    elif trades:
        cut = _held_by(move.one, move.one) + _held_by(move.other, move.other)
        joined = _held_by(move.one, move.other) + _held_by(move.other, move.one)
    fields = _leg_fields(with_chances(on), with_chances(off), with_chances(cut), with_chances(joined))
    return {**fields, "scale": scale, "all_components": tuple(components)}


def _held_by(moving: Stretch, place: Stretch) -> list[tuple[int, int]]:
    """The legs that hold `moving` where `place` is."""
    if not moving.size:
        return [(place.behind, place.beyond)]
    return [(place.behind, moving.first), (moving.last, place.beyond)]


def _all_components(run: Run) -> list[tuple[int, ...]]:
    n, routes, components = run.travel.num_tasks, run.routes, []
    for start in range(n, len(routes.stops)):
        task = int(neighbour(routes, start, FORWARD))
        while task < n:
            tasks = []
            for _ in range(run.components.ends[task]["size"]):
                tasks.append(task)
                task = int(neighbour(routes, task, FORWARD))
            components.append(tuple(tasks))
    return components


def _tasks(routes: LinkedRoutes, stretch: Stretch) -> tuple[int, ...]:
    tasks = [int(stretch.first)]
    while tasks[-1] != stretch.last:
        tasks.append(int(neighbour(routes, tasks[-1], stretch.direction)))
    return tuple(tasks)


def _leg_fields(on: list[Leg], off: list[Leg], cut: list[Leg], joined: list[Leg]) -> dict[str, Any]:
    return {
        "edges": _ends(on + off),
        "probabilities": _chances(on + off),
        "on": np.arange(len(on + off)) < len(on),
        "cut": _ends(cut),
        "cut_probabilities": _chances(cut),
        "joined": _ends(joined),
        "joined_probabilities": _chances(joined),
    }


def _ends(legs: list[Leg]) -> np.ndarray:
    return np.array([leg[:2] for leg in legs], np.int64).reshape(-1, 2)


def _chances(legs: list[Leg]) -> np.ndarray:
    return np.array([leg[2] for leg in legs], float)
