"""Everything about one step, for people and pictures."""

import dataclasses
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scakit.problem import Plan
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen


class Move(NamedTuple):
    """Tasks that go from one robot to another. In `reauction` a robot may win back its own."""

    tasks: tuple[int, ...]
    giver: int
    receiver: int


def _no_edges() -> np.ndarray:
    return np.empty((0, 2), dtype=np.int64)


def _no_numbers() -> np.ndarray:
    return np.empty(0)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Step(Frozen):
    """One proposal and its verdict. Edges are rows of two tasks.

    ratio = joined_factor / cut_factor * inside_factor, and probability = min(1, ratio * cost_factor).
    A greedy run ignores both: its probability is 1 for a lower cost and 0 otherwise.
    """

    index: int  # from 0
    temperature: float
    kind: str  # "transfer", "swap", "stay" (nothing to pick), "reauction", or "move" (an Annealer's)
    pair: tuple[int, ...]  # the robots that take part
    before: Plan
    proposed: Plan
    moves: tuple[Move, ...]  # one for a transfer, two for a swap
    components: tuple[tuple[int, ...], ...]  # of the pair's tasks; in `reauction`, the runs cut out
    edges: np.ndarray = dataclasses.field(default_factory=_no_edges)  # those inside the pair's clusters
    probabilities: np.ndarray = dataclasses.field(default_factory=_no_numbers)  # their p_e
    on: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0, dtype=bool))  # which are on
    cut: np.ndarray = dataclasses.field(default_factory=_no_edges)  # to the cluster that is left
    joined: np.ndarray = dataclasses.field(default_factory=_no_edges)  # to the cluster that is joined
    cut_probabilities: np.ndarray = dataclasses.field(default_factory=_no_numbers)  # for the giver
    joined_probabilities: np.ndarray = dataclasses.field(default_factory=_no_numbers)  # for the receiver
    cut_factor: float = 1.0  # the product of 1 - p_e over `cut`
    joined_factor: float = 1.0  # the same over `joined`
    inside_factor: float = 1.0  # from edges inside a component, where two robots' tables differ
    ratio: float = 1.0  # the proposal ratio q; 1 if the run drops it
    annealed_change: float  # ΔC; for min-max `reauction` anneals a softened longest route in its place
    cost_factor: float  # exp(-ΔC / T), or as printed Eq. 8 or 11
    probability: float
    draw: float  # uniform in [0, 1); the step is accepted if this is below `probability`
    accepted: bool
    best_cost: float

    @property
    def plan(self) -> Plan:
        """The plan after the verdict."""
        return self.proposed if self.accepted else self.before

    @property
    def owners(self) -> np.ndarray:
        return self.plan.owners

    @property
    def cost(self) -> float:
        return self.plan.cost

    @property
    def cost_change(self) -> float:
        """ΔC of the proposal, accepted or not."""
        return self.proposed.cost - self.before.cost

    @cached_property
    def moved(self) -> tuple[int, ...]:
        """Every task that the proposal moves."""
        return tuple(task for move in self.moves for task in move.tasks)

    def __repr__(self) -> str:
        verdict = "accepted" if self.accepted else "rejected"
        what = f"{self.kind} of {counted(len(self.moved), 'task')}, {verdict}" if self.moves else "stay"
        return f"<Step {self.index}: {what}, cost {number(self.cost)}>"

    def _repr_html_(self) -> str:
        rows = [
            ("Temperature", number(self.temperature)),
            ("Cost change", number(self.cost_change)),
            ("Proposal ratio", number(self.ratio)),
            ("Chance of acceptance", number(self.probability)),
        ]
        return html_table(repr(self)[1:-1], [], rows)


def moves_between(before: Plan, proposed: Plan) -> tuple[Move, ...]:
    """The tasks that change hands, or else those that change places within their routes."""
    tasks = np.flatnonzero(before.owners != proposed.owners).tolist() or [
        task for old, new in zip(before.routes, proposed.routes, strict=True) for task in _differing(old, new)
    ]
    trades: dict[tuple[int, int], list[int]] = {}
    for task in tasks:
        trades.setdefault((int(before.owners[task]), int(proposed.owners[task])), []).append(task)
    return tuple(Move(tuple(tasks), *robots) for robots, tasks in trades.items())


def _differing(old: tuple[int, ...], new: tuple[int, ...]) -> list[int]:
    return [task for task, other in zip(new, old, strict=True) if task != other]


def verdict(row: Any) -> dict[str, Any]:
    """The last fields of a Step, from its row of a chain's log."""
    return {
        "probability": float(row["probability"]),
        "draw": float(row["draw"]),
        "accepted": bool(row["accepted"]),
        "best_cost": float(row["best"]),
    }


def exp(log: float) -> float:
    """A factor from its logarithm, without overflow."""
    return math.exp(log) if log < 709 else math.inf
