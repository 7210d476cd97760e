"""Users' own ideas: a move to anneal with, or a whole algorithm. The kit prices whatever they return."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scakit import usercode
from scakit.auctions.annealing.chain import LOG_FIELDS, Chain
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import Step, exp, moves_between, verdict
from scakit.auctions.baselines.starts import ordered_start
from scakit.auctions.result import Incumbent
from scakit.auctions.sca.cuts import accept
from scakit.errors import InputError, brief, flag
from scakit.problem import BrokenRuleError, Plan, Scenario, price
from scakit.problem.plan import Routes
from scakit.problem.prim import lower
from scakit.problem.rules.timetable import next_stops


@dataclasses.dataclass(frozen=True)
class Annealer:
    """Simulated annealing with a move of your own. It goes wherever an algorithm's name goes.

    Parameters
    ----------
    move
        `move(plan, rng)` returns a proposed plan, from `evaluate` or `price`, and log q(back) / q(there).
        Return `plan` itself to stay. A proposal that breaks a rule of the fleet is rejected. Draw all
        random numbers from `rng`, a NumPy Generator, and keep no state between calls: a trace replays steps.
    name
        For results and legends. By default the function's.

    Examples
    --------
    >>> import scakit as sk
    >>> def reassign(plan, rng):
    ...     owners = plan.owners.copy()
    ...     owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    ...     return sk.evaluate(plan.scenario, owners), 0.0
    >>> sk.solve(sk.Scenario.random(20, 3), sk.Annealer(reassign), max_steps=300).improvement > 0
    True
    """

    move: Callable[[Plan, np.random.Generator], tuple[Plan, float]]
    name: str = ""

    def __post_init__(self) -> None:
        if not callable(self.move):
            raise InputError(f"An Annealer takes a function of (plan, rng), not {brief(self.move)}.")
        object.__setattr__(self, "name", str(self.name) or usercode.name_of(self.move))


def _priced(pricing: Callable[[Routes], Plan], plan: object, name: str) -> Plan:
    """A plan that a user's function returned, priced by the kit."""
    if not isinstance(plan, Plan):
        raise InputError(f"{name} must return a plan from evaluate or price, not {brief(plan)}.")
    try:
        return pricing(tuple(map(tuple, plan.routes)))
    except (InputError, TypeError) as error:
        raise InputError(f"{name} returned a plan that does not fit the scenario. {error}") from error


def run_own(function: Callable[..., Plan], scenario: Scenario, seed: int) -> Iterator[Incumbent]:
    name = usercode.name_of(function)
    try:
        plan = usercode.call(function, scenario, np.random.default_rng(seed))
    except InputError as error:
        missing = error.__cause__
        if isinstance(missing, AttributeError) and missing.obj is scenario:
            raise InputError(f"{error} If it is a move, of (plan, rng), give Annealer({name}).") from missing
        raise
    yield Incumbent(_priced(partial(price, scenario), plan, name))


class _Proposal(NamedTuple):
    plan: Plan
    log_ratio: float
    log_cost_factor: float


class OwnMoves(Chain):
    """A run of an Annealer. `solve` documents the options."""

    def __init__(
        self,
        annealer: Annealer,
        scenario: Scenario,
        seed: int = 0,
        max_steps: int | None = None,
        deadline: float = math.inf,
        *,
        schedule: Schedule | None = None,
        greedy: bool = False,
        start: Plan | ArrayLike | None = None,
        cut_ratio: bool = True,
    ) -> None:
        self.annealer, self.rng = annealer, np.random.default_rng(seed)
        self.greedy, self.use_ratio = flag("greedy", greedy), flag("cut_ratio", cut_ratio)
        self.start = self.plan = self._best = ordered_start(scenario, start, deadline)
        # On a tiny map the same plans come up again and again.
        self._price = lru_cache(4096 if scenario.num_tasks < 12 else 0)(partial(price, scenario))
        self.schedule: Schedule = checked_schedule(schedule, max_steps).scaled_to(scenario)
        self.num_steps = self.schedule.steps_within(max_steps)
        self.sizes = np.zeros(scenario.num_tasks + 1, np.int64)

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG_FIELDS)
        log["temperature"] = temperatures
        for row in log:
            self._take(row)
        return log

    def _propose(self, plan: Plan) -> tuple[Plan, float]:
        """The move's proposal and log ratio, checked. One that breaks a rule of the fleet becomes a stay."""
        move, name = self.annealer.move, usercode.name_of(self.annealer.move)
        try:
            answer = usercode.call(move, plan, self.rng) if len(plan.owners) else (plan, 0.0)
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise InputError(f"{name} must return a plan and its log ratio, not {brief(answer)}.")
            proposed, log_ratio = answer
            proposed = plan if proposed is plan else _priced(self._price, proposed, name)
        except InputError as error:
            if isinstance(error.__cause__, BrokenRuleError):
                return plan, 0.0
            raise
        if isinstance(log_ratio, bool) or not isinstance(log_ratio, numbers.Real) or not log_ratio < math.inf:
            raise InputError(
                f"{name} returned the log ratio {brief(log_ratio).replace('nan', 'NaN')}. It must be a "
                "finite number, or -inf for a move with no way back."
            )
        return proposed, float(log_ratio) if self.use_ratio else 0.0

    def _take(self, row: Any) -> _Proposal:
        """One Metropolis-Hastings step, written into its row of the log."""
        before = self.plan
        proposed, log_ratio = self._propose(before)
        proposal = _Proposal(proposed, log_ratio, (before.cost - proposed.cost) / row["temperature"])
        row["draw"] = self.rng.random()
        if proposed.routes != before.routes:
            row["bids"] = sum(old != new for old, new in zip(before.routes, proposed.routes, strict=True))
            row["size"] = np.count_nonzero(before.owners != proposed.owners)
            if row["size"]:
                self.sizes[row["size"]] += 1
            if self.greedy:
                row["probability"] = 1.0 if lower(proposed.cost, before.cost) else 0.0
            else:
                row["probability"] = accept(proposal.log_ratio, proposal.log_cost_factor)
            row["accepted"] = row["draw"] < row["probability"]
        if row["accepted"]:
            self.plan, row["improved"] = proposed, lower(proposed.cost, self._best.cost)
            wins_a_tie = proposed.cost <= self._best.cost and lower(proposed.total, self._best.total)
            if row["improved"] or wins_a_tie:
                self._best = proposed
        row["cost"], row["best"] = self.plan.cost, self._best.cost
        return proposal

    def step(self, index: int, temperature: float) -> Step:
        before, row = self.plan, np.zeros(1, LOG_FIELDS)[0]
        row["temperature"] = temperature
        proposed, log_ratio, log_cost_factor = self._take(row)
        moves = moves_between(before, proposed)
        return Step(
            index=index,
            temperature=temperature,
            kind="move" if row["bids"] else "stay",
            pair=tuple(r for r, route in enumerate(before.routes) if route != proposed.routes[r]),
            before=before,
            proposed=proposed,
            moves=moves,
            components=tuple(move.tasks for move in moves),
            ratio=exp(log_ratio),
            annealed_change=proposed.cost - before.cost,
            cost_factor=exp(log_cost_factor),
            **verdict(row),
        )

    def position(self) -> np.ndarray:
        """Each task's and each start's next stop."""
        return next_stops(self.plan.routes, self.plan.scenario.num_tasks)

    def walk(self, temperature: float, steps: int) -> np.ndarray:
        """The position after each of some steps at one temperature."""
        log, positions = np.zeros(steps, LOG_FIELDS), np.tile(self.position(), (steps, 1))
        log["temperature"] = temperature
        for row, position in zip(log, positions, strict=True):
            self._take(row)
            position[:] = self.position()
        return positions

    def proposals(self, plan: Plan, temperature: float, count: int) -> Iterator[tuple[Routes, float]]:
        """Draw moves from this plan: where each leads, and the log of its uncapped acceptance."""
        for proposed, log_ratio in (self._propose(plan) for _ in range(count)):
            yield proposed.routes, log_ratio + (plan.cost - proposed.cost) / temperature

    def best(self) -> Plan:
        return self._best

    def save(self) -> Any:
        return self.plan, self._best, self.rng.bit_generator.state

    def restore(self, saved: Any) -> None:
        self.plan, self._best, self.rng.bit_generator.state = saved
