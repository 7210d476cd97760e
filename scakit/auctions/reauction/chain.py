"""Set a run of `reauction` up, share it out among jobs, and describe its steps."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import Move, Step
from scakit.auctions.reauction import cooling
from scakit.auctions.reauction.cooling import CAREFUL, FINISH, KICKS, ROUNDS, Cooling
from scakit.auctions.reauction.first_plan import HUGE, first_plan
from scakit.auctions.reauction.linked_routes import NUM_CHANGES
from scakit.auctions.reauction.loop import LOG
from scakit.auctions.reauction.ruin_recreate import MAX_FREED
from scakit.auctions.reauction.search import Search, set_up
from scakit.auctions.reauction.tours import Kicks, candidates_of, share_a_tour
from scakit.compiled import clock
from scakit.errors import flag, whole_number
from scakit.problem import BrokenRuleError, Plan, Scenario, evaluate, price
from scakit.problem.plan import follow
from scakit.problem.prim import lower

# From the bare idea to the whole algorithm: each entry adds one idea to the one before.
ABLATIONS: dict[str, dict[str, bool]] = {
    "auction scattered runs": {"related": False, "greedy": True, "reconnect": False, "restarts": False},
    "+ neighbouring runs": {"greedy": True, "reconnect": False, "restarts": False},
    "+ annealing": {"reconnect": False, "restarts": False},
    "+ reversals and tail swaps": {"restarts": False},
    "+ restarts": {},
}
MAX_JOBS = 64
LARGE = 1_000  # tasks; past this, long routes get Lin-Kernighan kicks, and jobs work on groups of routes
LONG_ROUTE = 100  # tasks
KICK_SHARE, KICK_SHARE_ALONE = 0.5, 0.1  # of a run: where routes share a tour, and where each has its own
NUM_EPOCHS, EPOCH_STEPS = 40, (0.5, 3)  # groupings that a run needs, and the range of steps a task in each
SETUP_SECONDS = 3e-5  # for each task of a huge map; a shorter time limit gets a cruder set-up


class Epoch(NamedTuple):
    """A stretch of a run in which each job keeps its robots."""

    first: int  # step
    stage: int
    best: Plan  # before it began
    workers: list[Any]  # a Search or Kicks for each job
    whole: bool  # each worker has all robots; otherwise each has a group


class Reauction(Chain):
    """A run of `reauction`. `solve` documents the options."""

    survives_interrupt = True

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        max_steps: int | None = None,
        time_limit: float | None = None,
        *,
        schedule: Schedule | None = None,
        greedy: bool = False,
        start: Plan | ArrayLike | None = None,
        related: bool = True,
        reconnect: bool = True,
        restarts: bool = True,
        jobs: int = 1,
    ) -> None:
        n, deadline = scenario.num_tasks, clock() + (time_limit or math.inf)
        self.scenario, self.seed, self.jobs = scenario, seed, whole_number("jobs", jobs, 1, MAX_JOBS)
        ideas = flag("greedy", greedy), flag("related", related), flag("reconnect", reconnect)
        hurried = n > HUGE and (time_limit or math.inf) < SETUP_SECONDS * n
        self.schedule = None if schedule is None else checked_schedule(schedule).scaled_to(scenario)
        self.setup = set_up(scenario, ideas, self.schedule is not None, hurried)

        # Under `before` a step times the whole plan, and again for each freed task that has a part in it.
        timed = bool(scenario.before) * (n + 10 * len(np.unique(scenario.before)))
        slowdown = 1 + timed / (200 if scenario.num_robots > 1 else 700)  # one robot never waits
        usual = min(cooling.default_steps(n), int(600_000 / slowdown) if timed else 10**12)
        limits = [max_steps, self.schedule.num_steps if self.schedule else None, None if n else 0]
        self.num_steps = min((s for s in limits if s is not None), default=None if time_limit else usual)
        planned = min(self.num_steps or 1e12, cooling.STEPS_A_SECOND * (time_limit or math.inf) / slowdown)
        self.cooling = self._plan_cooling(planned / max(n, 1), flag("restarts", restarts), start is not None)
        self.epoch_steps = int(np.clip(planned / NUM_EPOCHS, *np.multiply(n, EPOCH_STEPS)))
        self.splits = n > LARGE and not scenario.before and planned >= NUM_EPOCHS * EPOCH_STEPS[0] * n
        self.candidates = candidates_of(scenario, self.setup.near) if self.cooling.kick_share else None

        rng = new_rng(seed)
        if start is None:
            most = 10**12 if time_limit and not max_steps else 2 * max(usual, max_steps or 0)
            self.start = first_plan(self.setup, rng, most, deadline, hurried)
        else:
            self.start = (
                price(scenario, start.routes) if isinstance(start, Plan) else evaluate(scenario, start)
            )
        self.stage_begins = np.full(FINISH, np.iinfo(np.int64).max)  # the first step of each but ROUNDS
        self.sizes, self.done, self.lowest = np.zeros(MAX_FREED + 1, np.int64), 0, self.start.cost
        self.epoch = self._new_epoch(ROUNDS, self.start, self.start, rng)

    def _plan_cooling(self, steps_per_task: float, restarts: bool, warm: bool) -> Cooling:
        scenario, settings, n = self.scenario, self.setup.settings, self.scenario.num_tasks
        kicks = LARGE < n <= HUGE and n >= LONG_ROUTE * scenario.num_robots and steps_per_task >= 10
        plain = not (self.schedule or settings.greedy or scenario.tabulated or scenario.before)
        if kicks and plain and settings.reconnect:
            share = KICK_SHARE if share_a_tour(scenario) else KICK_SHARE_ALONE
            rounds = cooling.count_rounds(steps_per_task * (1 - share))
            return Cooling(max(1, restarts * rounds), share)
        rounds = restarts * max(cooling.count_rounds(steps_per_task), warm)  # a warm start is returned to
        if n > HUGE and steps_per_task < 10:  # too few steps to cool down again
            return Cooling(0, hot=cooling.ROUND_END)
        return Cooling(rounds)

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        if self.schedule is not None:
            return self.schedule.temperatures(first, len(shares))
        rows = np.searchsorted(shares, self.cooling.stage_ends())
        np.minimum(self.stage_begins, first + rows, out=self.stage_begins, where=rows < len(shares))
        return self.setup.settings.unit * self.cooling.temperatures(shares)

    def _new_epoch(self, stage: int, plan: Plan, best: Plan, rng: np.ndarray | None = None) -> Epoch:
        """Give each job a group of neighbouring routes, or else a copy of the whole plan."""
        scenario, seed = self.scenario, [self.seed, self.done]
        groups = [list(range(scenario.num_robots))]
        in_rounds = self.cooling.rounds > 1 and (stage == ROUNDS or not self.cooling.kick_share)
        if self.jobs > 1 and self.splits and not in_rounds:
            groups = _neighbouring_groups(plan, self.jobs, np.random.default_rng(seed))
        whole = len(groups) == 1
        workers: list[Any] = []
        for job, robots in enumerate(groups * self.jobs if whole else groups):
            if stage == KICKS and self.candidates is not None:
                mend = self.epoch.stage != KICKS
                workers.append(Kicks(self.setup, self.candidates, plan, robots, [*seed, job], mend))
            else:
                own = new_rng([*seed, job + 1]) if job or rng is None else rng  # type: ignore[arg-type]
                workers.append(Search(self.setup, {robot: plan.routes[robot] for robot in robots}, own))
        return Epoch(self.done, stage, best, workers, whole)

    def _steps_left_in_epoch(self) -> float:
        """Begins a new epoch if one is due."""
        epoch = self.epoch
        if epoch.whole and not self.cooling.kick_share:
            return math.inf
        stage = int(np.sum(self.stage_begins <= self.done))
        lasting = epoch.whole and (stage != KICKS or self.jobs == 1)
        length = math.inf if lasting else self.epoch_steps
        if stage != epoch.stage or self.done >= epoch.first + length:
            plan = self._plan(best=False)
            best = _better(self.best(), plan)
            from_best = stage != epoch.stage and not (stage == CAREFUL and self.cooling.kick_share)
            self.epoch = self._new_epoch(stage, best if from_best else plan, best)
            return self._steps_left_in_epoch()
        return min([epoch.first + length, *self.stage_begins[stage:]]) - self.done

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        logs = [np.zeros(0, LOG)]
        while len(temperatures):
            count = int(min(len(temperatures), self._steps_left_in_epoch()))
            logs.append(self._advance_jobs(temperatures[:count]))
            temperatures, self.done = temperatures[count:], self.done + count
        return logs[1] if len(logs) == 2 else np.concatenate(logs, dtype=LOG)

    def _advance_jobs(self, temperatures: np.ndarray) -> np.ndarray:
        """Each job takes these steps. The log is the first job's, with the costs and bids of all."""
        epoch = self.epoch
        if len(epoch.workers) == 1:
            logs = [epoch.workers[0].advance(temperatures, self.done)]
        else:
            with ThreadPoolExecutor(len(epoch.workers)) as pool:
                logs = list(pool.map(lambda worker: worker.advance(temperatures, self.done), epoch.workers))
        log = logs[0]
        join = np.minimum if epoch.whole else np.maximum if self.setup.travel.minmax else np.add
        for other in logs[1:]:
            log["cost"], log["best"] = join(log["cost"], other["cost"]), join(log["best"], other["best"])
            log["bids"] += other["bids"]
        if len(logs) > 1 or self.cooling.kick_share:
            bests: Any = np.minimum.accumulate(
                np.append(self.lowest, np.minimum(log["best"], epoch.best.cost))
            )
            log["best"], log["improved"], self.lowest = bests[1:], lower(bests[1:], bests[:-1]), bests[-1]
        self.sizes[1:] += np.bincount(log["size"], minlength=len(self.sizes))[1:]
        return log

    def _plan(self, best: bool) -> Plan:
        """The workers' best routes, or their current ones, as one plan."""
        parts = [worker.routes_of(best) for worker in self.epoch.workers]
        if not self.epoch.whole:
            parts = [{robot: route for part in parts for robot, route in part.items()}]
        plans = [self._priced([part[robot] for robot in sorted(part)], self.epoch.best) for part in parts]
        return min(plans, key=lambda plan: (plan.cost, plan.total))

    def _priced(self, routes: Any, otherwise: Plan) -> Plan:
        try:
            return price(self.scenario, routes)
        except BrokenRuleError:
            return otherwise

    def best(self) -> Plan:
        return _better(self.epoch.best, self._plan(best=True)) if self.done else self.start

    def save(self) -> Any:
        arrays = [self.sizes, *(array for worker in self.epoch.workers for array in worker.arrays)]
        return self.done, self.lowest, self.epoch, [(array, array.copy()) for array in arrays]

    def restore(self, saved: Any) -> None:
        self.done, self.lowest, self.epoch, arrays = saved
        for array, values in arrays:
            array[...] = values

    def step(self, index: int, temperature: float) -> Step:
        self._steps_left_in_epoch()
        search, before = self.epoch.workers[0], self._plan(best=False)
        row = self.advance(np.array([temperature]))[0]
        proposed, accepted, freed = self._plan(best=False), bool(row["accepted"]), set()
        if isinstance(search, Kicks) or len(self.epoch.workers) > 1:  # show what came of all their work
            accepted = proposed.routes != before.routes
        else:
            freed = set(search.auction.freed[: row["size"]].tolist())
            if not accepted:  # the undo log leads to the proposal
                changes = search.routes.changes[: search.routes.counts[NUM_CHANGES]]
                following = search.routes.stops["next"].copy()
                following[changes["stop"]] = changes["next"]
                proposed = self._priced(follow(following, self.scenario.num_tasks), before)
        trades: dict[tuple[int, int], list[int]] = {}
        for task in sorted(freed.union(np.flatnonzero(before.owners != proposed.owners).tolist())):
            trades.setdefault((int(before.owners[task]), int(proposed.owners[task])), []).append(task)
        factor = math.exp(min(700.0, -row["change"] / temperature))
        chance = float(accepted) if self.setup.settings.greedy else min(1.0, factor)
        changed = [
            old != new or bool(freed.intersection(old))
            for old, new in zip(before.routes, proposed.routes, strict=True)
        ]
        return Step(
            index=index,
            temperature=temperature,
            kind="reauction",
            pair=tuple(np.flatnonzero(changed).tolist()),
            before=before,
            proposed=proposed,
            moves=tuple(Move(tuple(tasks), *robots) for robots, tasks in trades.items()),
            components=tuple(
                tuple(run)
                for route in before.routes
                for out, run in groupby(route, freed.__contains__)
                if out
            ),
            annealed_change=float(row["change"]),
            cost_factor=factor,
            probability=chance if accepted == (row["draw"] < chance) else float(accepted),
            draw=float(row["draw"]),
            accepted=accepted,
            best_cost=float(row["best"]),
        )


def _better(old: Plan, new: Plan) -> Plan:
    return new if new.cost <= old.cost else old


def _neighbouring_groups(plan: Plan, jobs: int, rng: np.random.Generator) -> list[list[int]]:
    """Sort the robots by how near their routes lie to a random one, and cut the list into even parts."""
    points = plan.scenario.points
    busy = np.array([robot for robot, route in enumerate(plan.routes) if route])
    centres = np.array([points[list(plan.routes[robot][::8])].mean(axis=0) for robot in busy])
    gaps = np.linalg.norm(centres - rng.choice(centres), axis=1) * rng.uniform(0.6, 1.0, len(busy))
    groups = [part.tolist() for part in np.array_split(busy[np.argsort(gaps)], min(jobs, len(busy)))]
    for robot, route in enumerate(plan.routes):
        if not route:
            groups[rng.integers(len(groups))].append(robot)
    return [sorted(group) for group in groups]
