"""A step of `swr` for people and pictures."""

import dataclasses
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.annealing.step import Move, Step
from scakit.auctions.swr.proposals import (
    KINDS,
    REVERSAL,
    STAY,
    SWAP,
    TAILS,
    TRANSFER,
    Proposal,
    ProposalTable,
    aim_chance,
    leg_probability,
)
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
from scakit.auctions.swr.step import Appraisal
from scakit.problem.distances import Travel

Leg = tuple[int, int, float]  # two tasks, and the chance that their leg is on


class Stop(NamedTuple):
    point: int
    is_end: bool  # whether it is a robot's end, and not its start or a task


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RouteStep(Step):
    """A `Step` of `swr`. Its kind is "transfer", "swap", "tails", "reversal" or "stay".

    ratio = joined_factor / cut_factor * inside_factor * aim_back / aim_there. `edges` are the legs for which
    a coin was tossed, and each component is in order from its aimed end. Point num_tasks + r is robot r's
    start or end.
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


def proposal_fields(
    travel: Travel, table: ProposalTable, routes: LinkedRoutes, move: Proposal, appraisal: Appraisal
) -> dict[str, Any]:
    """The fields of a RouteStep that tell what was proposed, from the routes as they were before it."""
    n, points, one, other = travel.num_tasks, len(routes.stops), move.one, move.other
    trades = [(one, other), (other, one)][: 1 + bool(other.size)]
    if move.kind == REVERSAL:
        one = located(routes, one, n)
        trades = [(one if one.first == move.a else turned(one), one)]
    elif move.kind == STAY:
        trades = []
    components = [_tasks(routes, moving) for moving, _ in trades]

    on, cut, joined = list[Leg](), list[Leg](), list[Leg]()
    for (moving, place), tasks in zip(trades if move.kind < TAILS else [], components, strict=False):
        for a, b in pairwise([*tasks, moving.beyond]):
            if b < n:
                p = leg_probability(table, moving.robot, old_length(routes, a, b, moving.direction))
                (cut if b == moving.beyond else on).append((a, b, p))
        if place.beyond < n:
            length = new_length(travel, place.robot, moving.last, place.beyond, place.direction)
            joined.append((moving.last, place.beyond, leg_probability(table, place.robot, length)))
    letters = _letters(routes, move, n)
    there, back, cuts = appraisal.there, appraisal.back, move.kind < TAILS
    return {
        "kind": KINDS[move.kind],
        "pair": tuple(dict.fromkeys([int(one.robot), int(other.robot)])),
        "moves": tuple(
            Move(tasks, int(moving.robot), int(place.robot))
            for (moving, place), tasks in zip(trades, components, strict=True)
        ),
        "components": tuple(components),
        "edges": _ends(on + cut),
        "probabilities": _chances(on + cut),
        "on": np.arange(len(on + cut)) < len(on),
        "cut": _ends(cut),
        "cut_probabilities": _chances(cut),
        "joined": _ends(joined),
        "joined_probabilities": _chances(joined),
        "cut_factor": float(there.cut * back.cut) if cuts else 1.0,
        "joined_factor": float(there.joined * back.joined) if cuts else 1.0,
        "inside_factor": float(there.inside * back.inside) if cuts else 1.0,
        "ratio": float(appraisal.ratio),
        "aimed": int(move.a),
        "target": int(move.b),
        "left": int(move.x),
        "to_end": letters["b"].is_end,
        "from_end": letters["x"].is_end,
        "letters": letters,
        "aim_there": float(aim_chance(table, move.a, move.b, points)),
        "aim_back": float(aim_chance(table, move.a, move.x, points)),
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


def _tasks(routes: LinkedRoutes, stretch: Stretch) -> tuple[int, ...]:
    tasks = [int(stretch.first)]
    while tasks[-1] != stretch.last:
        tasks.append(int(neighbour(routes, tasks[-1], stretch.direction)))
    return tuple(tasks)


def _ends(legs: list[Leg]) -> np.ndarray:
    return np.array([leg[:2] for leg in legs], np.int64).reshape(-1, 2)


def _chances(legs: list[Leg]) -> np.ndarray:
    return np.array([leg[2] for leg in legs], float)
