"""Set a run of `reauction` up, choose its stages, and lead the jobs through them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import Step
from scakit.auctions.baselines.starts import ordered_start
from scakit.auctions.deadlines import deadline_after
from scakit.auctions.reauction import cooling
from scakit.auctions.reauction.cooling import Moves, Stage, Start
from scakit.auctions.reauction.describe import describe_step
from scakit.auctions.reauction.epoch import Epoch, Worker, neighbouring_groups
from scakit.auctions.reauction.first_plan import HUGE, first_plan, is_hurried, repair_steps
from scakit.auctions.reauction.kicks.tours import Kicks, candidates_of, share_a_tour
from scakit.auctions.reauction.loop import LOG
from scakit.auctions.reauction.ruin_recreate import MAX_FREED
from scakit.auctions.reauction.search import Ideas, Search, set_up
from scakit.auctions.reauction.villages import VillageSearch, VillageTemperatures, has_villages
from scakit.errors import flag, whole_number
from scakit.problem import Plan, Scenario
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
NUM_EPOCHS = 40  # the groupings of routes that a run with several jobs needs
SHORTEST_EPOCH, LONGEST_EPOCH = 0.5, 3  # steps a task
FEW_STEPS = 10  # a task: with fewer there is no time for kicks, nor to cool a huge map down again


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
        n, deadline, seconds = scenario.num_tasks, deadline_after(time_limit), time_limit or math.inf
        self.scenario, self.seed, self.jobs = scenario, seed, whole_number("jobs", jobs, 1, MAX_JOBS)
        ideas = Ideas(flag("greedy", greedy), flag("related", related), flag("reconnect", reconnect))
        hurried = is_hurried(scenario, seconds)
        self.schedule = None if schedule is None else checked_schedule(schedule).scaled_to(scenario)
        self.setup = set_up(scenario, ideas, self.schedule is not None, hurried)

        self.num_steps = self._step_limit(max_steps, None if time_limit else cooling.usual_steps(scenario))
        planned = min(self.num_steps or 1e12, cooling.STEPS_A_SECOND * seconds / cooling.slowdown(scenario))
        self.stages = self._choose_stages(planned, flag("restarts", restarts), warm=start is not None)
        self.stage_begins = np.array([0.0] + [math.inf] * len(self.stages))  # as steps, once they are known
        self.epoch_steps = int(np.clip(planned / NUM_EPOCHS, SHORTEST_EPOCH * n, LONGEST_EPOCH * n))
        if any(stage.moves is Moves.KICKS for stage in self.stages):
            self.candidates = candidates_of(scenario, self.setup.near)

        rng = new_rng(seed)
        if start is None:
            most = repair_steps(scenario, max_steps, timed=bool(time_limit))
            self.start = first_plan(self.setup, rng, most, deadline, hurried)
        else:
            self.start = ordered_start(scenario, start)
        self.sizes, self.done, self.lowest = np.zeros(MAX_FREED + 1, np.int64), 0, self.start.cost
        self.epoch = self._new_epoch(0, self.start, self.start, rng)

    def _step_limit(self, max_steps: int | None, default: int | None) -> int | None:
        if not self.scenario.num_tasks:
            return 0
        if self.schedule is not None:
            return self.schedule.steps_within(max_steps)
        return default if max_steps is None else max_steps

    def _choose_stages(self, steps: float, restarts: bool, warm: bool) -> list[Stage]:
        """For a run of about so many steps. A warm one starts from the user's plan."""
        scenario, settings, n = self.scenario, self.setup.settings, self.scenario.num_tasks
        steps_a_task = steps / max(n, 1)
        enough_epochs = steps_a_task >= NUM_EPOCHS * SHORTEST_EPOCH
        in_groups = self.jobs > 1 and n > LARGE and enough_epochs and not scenario.before
        if self.schedule is not None:
            return [Stage(Moves.AUCTIONS, 1.0, temperatures=None, in_groups=in_groups)]
        if n > HUGE and steps_a_task < FEW_STEPS:
            return cooling.careful_stages(cooling.ROUND_END, in_groups, Start.BEST_PLAN)

        all_moves = settings.reconnect and not settings.greedy and steps_a_task >= FEW_STEPS
        villages = all_moves and restarts and has_villages(scenario)
        if all_moves and _has_long_routes(scenario):
            share = KICK_SHARE if share_a_tour(scenario) else KICK_SHARE_ALONE
            end, steps_of_rounds, stages = cooling.kicks_begin(share), steps_a_task * (1 - share), []
            if villages:  # a large village may have to be divided, which the rounds do better: so try both
                stages.append(self._village_stage(steps, end / 2))
                steps_of_rounds /= 2
            rounds = cooling.count_rounds(steps_of_rounds) if restarts else 0
            stages.append(cooling.quick_rounds(max(1, rounds), end, in_groups))
            return stages + cooling.stages_from_kicks(in_groups)
        if villages:
            first = self._village_stage(steps, cooling.VILLAGES_END)
            return [first, *cooling.careful_stages(cooling.VILLAGE_REHEAT, in_groups, Start.BEST_PLAN)]
        rounds = cooling.count_rounds(steps_a_task) if restarts else 0
        if restarts and warm and not rounds:
            rounds = 1  # after which the search returns to the user's plan, unless it has found a better one
        return cooling.usual_stages(rounds, in_groups)

    def _village_stage(self, steps: float, end: float) -> Stage:
        temperatures = VillageTemperatures(self.scenario, int(steps * end), self.setup.settings.unit)
        return Stage(Moves.VILLAGES, end, temperatures)

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        """Also notes where stages begin, which under a time limit is only known now."""
        if self.schedule is not None:
            return self.schedule.temperatures(first, len(shares))
        for following, stage in enumerate(self.stages, 1):
            row = np.searchsorted(shares, stage.end)
            if row < len(shares):
                self.stage_begins[following] = min(self.stage_begins[following], first + row)
        return self.setup.settings.unit * cooling.temperatures_of(self.stages, shares)

    def _new_epoch(self, index: int, plan: Plan, best: Plan, rng: np.ndarray | None = None) -> Epoch:
        """Give each job a group of neighbouring routes, or else a copy of the whole plan."""
        stage, seed = self.stages[index], [self.seed, self.done]
        groups = [list(range(self.scenario.num_robots))]
        if stage.in_groups:
            groups = neighbouring_groups(plan, self.jobs, np.random.default_rng(seed))
        whole = len(groups) == 1
        workers: list[Worker] = []
        for job, robots in enumerate(groups * self.jobs if whole else groups):
            if stage.moves is Moves.VILLAGES:
                workers.append(VillageSearch(plan, [*seed, job]))
            elif stage.moves is Moves.KICKS:
                mend = index != self.epoch.stage
                workers.append(Kicks(self.setup, self.candidates, plan, robots, [*seed, job], mend))
            else:
                own = new_rng([*seed, job + 1]) if job or rng is None else rng  # type: ignore[arg-type]
                workers.append(Search(self.setup, {robot: plan.routes[robot] for robot in robots}, own))
        # Kicks keep no best plan of their own, so even copies of them are compared from time to time.
        regroups = not whole or (stage.moves is Moves.KICKS and self.jobs > 1)
        return Epoch(index, self.done + self.epoch_steps if regroups else math.inf, best, workers, whole)

    def _begin_epoch_if_due(self) -> None:
        epoch, index = self.epoch, int(np.searchsorted(self.stage_begins, self.done, side="right")) - 1
        if index == epoch.stage and self.done < epoch.end:
            return
        start = Start.LAST_PLAN if index == epoch.stage else self.stages[index].start
        # A short time limit can skip a stage, and with it the search that was to go on.
        if start is Start.SAME_SEARCH and self.stages[epoch.stage].moves is Moves.AUCTIONS:
            self.epoch = epoch._replace(stage=index)
            return
        last = epoch.plan(best=False)
        best = _better(self.best(), last)
        self.epoch = self._new_epoch(index, last if start is Start.LAST_PLAN else best, best)

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        logs = []
        while len(temperatures):
            self._begin_epoch_if_due()
            end = min(self.epoch.end, self.stage_begins[self.epoch.stage + 1])
            count = int(min(len(temperatures), end - self.done))
            logs.append(self.epoch.advance(temperatures[:count], self.done))
            self._record(logs[-1])
            temperatures, self.done = temperatures[count:], self.done + count
        return logs[0] if len(logs) == 1 else np.concatenate([np.zeros(0, LOG), *logs], dtype=LOG)

    def _record(self, log: np.ndarray) -> None:
        """A worker knows only its own best cost, so put the run's in the log."""
        bests: Any = np.minimum.accumulate(
            np.append(self.lowest, np.minimum(log["best"], self.epoch.best.cost))
        )
        log["best"], log["improved"], self.lowest = bests[1:], lower(bests[1:], bests[:-1]), bests[-1]
        self.sizes[1:] += np.bincount(log["size"], minlength=len(self.sizes))[1:]

    def best(self) -> Plan:
        return _better(self.epoch.best, self.epoch.plan(best=True)) if self.done else self.start

    def save(self) -> Any:
        arrays = [self.sizes, *(array for worker in self.epoch.workers for array in worker.arrays)]
        return self.done, self.lowest, self.epoch, [(array, array.copy()) for array in arrays]

    def restore(self, saved: Any) -> None:
        self.done, self.lowest, self.epoch, arrays = saved
        for array, values in arrays:
            array[...] = values

    def step(self, index: int, temperature: float) -> Step:
        self._begin_epoch_if_due()
        before = self.epoch.plan(best=False)
        row = self.advance(np.array([temperature]))[0]
        return describe_step(index, before, self.epoch, row, self.setup.settings.greedy)


def _better(old: Plan, new: Plan) -> Plan:
    return new if new.cost <= old.cost else old


def _has_long_routes(scenario: Scenario) -> bool:
    """Whether kicks would pay. They need positions, and know nothing of `before`."""
    n = scenario.num_tasks
    is_large = LARGE < n <= HUGE and n >= LONG_ROUTE * scenario.num_robots
    return is_large and not scenario.tabulated and not scenario.before
