"""Set a run of `swr` up from the user's options, and drive its compiled loop."""

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import NO_PATH, Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import exp, verdict
from scakit.auctions.baselines.starts import ordered_start
from scakit.auctions.deadlines import deadline_after
from scakit.auctions.sca.graph import EdgeProbability
from scakit.auctions.swr import enumeration
from scakit.auctions.swr.bids import new_scratch
from scakit.auctions.swr.choices import new_chooser
from scakit.auctions.swr.coarse.blocks import coarse_share, fit_blocks
from scakit.auctions.swr.coarse.components import Components, new_components
from scakit.auctions.swr.cooling import STEPS_A_TASK, fit_cooling
from scakit.auctions.swr.energy import FINISHING, new_state
from scakit.auctions.swr.proposal_table import proposal_table
from scakit.auctions.swr.proposals import STAY, make
from scakit.auctions.swr.route_step import RouteStep, proposal_fields
from scakit.auctions.swr.routes import FORWARD, LinkedRoutes, link_routes
from scakit.auctions.swr.settings import settings_for, while_cooling
from scakit.auctions.swr.step import (
    LOG,
    NO_DRAW,
    Run,
    anneal,
    appraise,
    begin_step,
    is_coarse,
    is_too_long,
    next_move,
)
from scakit.errors import InputError, flag
from scakit.problem import BrokenRuleError, Plan, Scenario, price
from scakit.problem.plan import Routes, follow


class Swr(Chain):
    """A run of `swr`. `solve` documents the options."""

    survives_interrupt = True
    max_trace_steps, trace_room = 10**9, 100_000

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
        edge_probability: EdgeProbability | None = None,
        cut_ratio: bool = True,
        aiming: bool = True,
        soft_maximum: bool = True,
        clusters: bool = True,
        reversals: bool = True,
        swaps: bool = True,
        tails: bool = True,
        levels: bool | float = True,
    ) -> None:
        self.scenario, n, deadline = scenario, scenario.num_tasks, deadline_after(time_limit)
        self.table = proposal_table(
            scenario,
            edge_probability,
            flag("aiming", aiming),
            flag("clusters", clusters),
            flag("reversals", reversals),
            flag("swaps", swaps),
            flag("tails", tails),
        )
        if edge_probability is not None and not clusters:
            raise InputError("With clusters=False no leg turns on, so edge_probability would have no effect.")
        share = coarse_share(scenario, levels, clusters)
        self._fit_schedule(schedule, max_steps, time_limit, coarse=share > 0)

        # What is exact at a constant temperature, and what a run that cools changes about it.
        self.steady = settings_for(
            scenario, flag("greedy", greedy), flag("cut_ratio", cut_ratio), edge_probability
        )
        self.steady_blocks = fit_blocks(scenario, share)
        self.settings, self.blocks = self.steady, self.steady_blocks
        soft = flag("soft_maximum", soft_maximum)
        if self._cools() and not greedy:
            self.settings, self.blocks = while_cooling(
                scenario, self.steady, self.steady_blocks, self.cooling, soft, self.fitted
            )

        self.start = ordered_start(scenario, start, deadline, try_greedy=scenario.max_cost is None)
        self.run = self._run_from(self.start, new_components(scenario, used=share > 0))
        self.chooser, self.sizes = new_chooser(new_rng(seed)), np.zeros(n + 1, np.int64)
        self.state = (*self.run.routes, *self.run.state, *self.run.components, self.sizes, self.chooser.rng)
        self._known = self.run.state.best.copy(), self.start
        self._loop(_new_log([]))  # which measures the legs

    def _fit_schedule(
        self, schedule: Schedule | None, max_steps: int | None, time_limit: float | None, coarse: bool
    ) -> None:
        scenario, steps = self.scenario, max_steps
        if max_steps is None and not time_limit:
            steps = STEPS_A_TASK * scenario.num_tasks
        self.fitted = schedule is None
        self.cooling = fit_cooling(scenario, steps, time_limit, coarse and self.fitted)
        if schedule is None:
            self.schedule = self.cooling.as_schedule(steps)
        else:
            usual = Schedule().scaled_to(scenario).t0 or 1.0
            self.schedule = checked_schedule(schedule).scaled_to(scenario, self.cooling.hot / usual)
            steps = self.schedule.steps_within(max_steps)
        self.num_steps = steps if scenario.num_tasks else 0

    def _cools(self) -> bool:
        if self.fitted or self.schedule is None:
            return True
        listed = getattr(self.schedule, "values", None)
        return self.schedule.beta > 1 if listed is None else bool(np.ptp(listed))

    def _run_from(self, plan: Plan, components: Components) -> Run:
        routes = link_routes(plan.routes, self.scenario.num_tasks)
        fixed = self.scenario.travel, self.settings, self.table, self.blocks
        return Run(*fixed, routes, components, new_state(plan), new_scratch(plan))

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        return self.cooling.at(shares) if self.fitted else super().temperatures(first, shares)

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        log, is_finish = _new_log(temperatures), temperatures < self.settings.finish_below
        if not is_finish.any():
            return self._loop(log)
        for part in np.split(log, 1 + np.flatnonzero(np.diff(is_finish))):
            self._finish_if_due(part["temperature"][0])
            self._loop(part)
        return log

    def _loop(self, log: np.ndarray, path: np.ndarray = NO_PATH) -> np.ndarray:
        """Take a step for each row of the log, and fill it in."""
        anneal(self.run, self.chooser, log, self.sizes, path)
        return log

    def _finish_if_due(self, temperature: float) -> None:
        """Go back to the best plan. A soft maximum hardly sees a short route, and can leave it tangled."""
        summary = self.run.state.summary
        if temperature >= self.settings.finish_below or summary["power"][0] == FINISHING:
            return
        plan, least = self.best(), summary["best"][0]
        fresh = *link_routes(plan.routes, self.scenario.num_tasks), *new_state(plan)
        self.restore([*fresh, *self.run.components, self.sizes, self.chooser.rng])
        summary["power"], summary["best"] = FINISHING, least
        self.run.components.block["steps_left"] = 0  # its coins belong to another plan
        self._loop(_new_log([]))

    def best(self) -> Plan:
        plan = self._plan(self.run.state.best)
        return plan if plan.cost <= self.start.cost else self.start

    def position(self) -> np.ndarray:
        """Each task's and each start's next stop."""
        return self.run.routes.stops[:, FORWARD]

    def _plan(self, following: np.ndarray) -> Plan:
        """The last plan is kept, since most steps leave it as it is."""
        if not np.array_equal(following, self._known[0]):
            self._known = following.copy(), price(self.scenario, follow(following, self.scenario.num_tasks))
        return self._known[1]

    def step(self, index: int, temperature: float) -> RouteStep:
        """Work the step out on copies, with the loop's functions as plain Python. Then the loop takes it."""
        self._finish_if_due(temperature)
        run, chooser = self._copy_of_run(), new_chooser(self.chooser.rng.copy())
        with np.errstate(all="ignore"):
            is_new_block = begin_step(run, chooser, temperature)
            move = next_move(run, chooser)
            if is_too_long(run, move):
                move = move._replace(kind=STAY)
            appraisal = appraise(run, move, temperature, NO_DRAW)
            fields = proposal_fields(run, move)
        following = run.routes.stops[:, FORWARD]
        before = proposed = self._plan(following)
        if move.kind != STAY:
            make(run.travel, run.routes, move)
            try:
                proposed = price(self.scenario, follow(following, self.scenario.num_tasks))
            except BrokenRuleError as error:
                fields["fault"] = str(error)
        fields |= verdict(self._loop(_new_log([temperature]))[0])
        fields["probability"] = float(appraisal.probability)
        return RouteStep(
            index=index,
            temperature=temperature,
            before=before,
            proposed=proposed,
            ratio=float(appraisal.ratio),
            annealed_change=float(appraisal.energy_change),
            cost_factor=exp(-float(appraisal.energy_change) / temperature),
            power=int(run.state.summary["power"][0]),
            tossed=bool(is_new_block and is_coarse(run)),
            **fields,
        )

    def _copy_of_run(self) -> Run:
        """Of all that `step` changes."""
        run = self.run
        return run._replace(
            routes=LinkedRoutes(*(array.copy() for array in run.routes)),
            components=Components(*(array.copy() for array in run.components)),
            state=run.state._replace(summary=run.state.summary.copy()),
        )

    def steady_run(self, plan: Plan) -> Run:
        """A run of its own from this plan, for a constant temperature."""
        run = self._run_from(plan, Components(*(array.copy() for array in self.run.components)))
        return run._replace(settings=self.steady, blocks=self.steady_blocks)

    def transitions(self, plan: Plan, temperature: float) -> dict[Routes, float]:
        """The exact chance of each next plan, staying included, in a run at this constant temperature."""
        return enumeration.transitions(plan, self.steady_run(plan), float(temperature))

    def walk(self, temperature: float, steps: int) -> np.ndarray:
        """Take steps at a constant temperature. Returns each point's next stop after each step."""
        self.settings, self.blocks = self.steady, self.steady_blocks
        self.run = self.run._replace(settings=self.settings, blocks=self.blocks)
        path = np.tile(self.position().astype(np.int64), (steps, 1))
        self._loop(_new_log(np.full(steps if self.scenario.num_tasks else 0, temperature)), path)
        return path


def _new_log(temperatures: np.ndarray | list[float]) -> np.ndarray:
    log = np.zeros(len(temperatures), LOG)
    log["temperature"] = temperatures
    return log
