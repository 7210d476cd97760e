"""Set a run of `swr` up from the user's options."""

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import LOG_FIELDS, Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import exp, verdict
from scakit.auctions.baselines.starts import ordered_start
from scakit.auctions.deadlines import deadline_after
from scakit.auctions.sca.graph import EdgeProbability
from scakit.auctions.swr import enumeration
from scakit.auctions.swr.bids import new_scratch
from scakit.auctions.swr.choices import new_chooser
from scakit.auctions.swr.cooling import FINISH, STEPS_A_TASK, fit_cooling
from scakit.auctions.swr.energy import FINISHING, new_state, update_energy
from scakit.auctions.swr.proposal_table import proposal_table
from scakit.auctions.swr.proposals import REVERSAL, STAY, make, propose
from scakit.auctions.swr.route_step import RouteStep, proposal_fields
from scakit.auctions.swr.routes import FORWARD, LinkedRoutes, link_routes, located
from scakit.auctions.swr.step import MOST_POWER, NO_DRAW, Settings, anneal, appraise, power_at
from scakit.errors import InputError, flag
from scakit.problem import BrokenRuleError, Plan, Scenario, price
from scakit.problem.plan import Routes, follow

LOG = np.dtype(LOG_FIELDS, align=True)
NO_PATH = np.empty((0, 0), dtype=np.int64)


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
    ) -> None:
        n, minmax, speeds = scenario.num_tasks, scenario.objective == "minmax", scenario.speeds
        self.scenario, deadline = scenario, deadline_after(time_limit)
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

        steps = STEPS_A_TASK * n if max_steps is None and not time_limit else max_steps
        self.cooling = hot, cold, rounds = fit_cooling(scenario, steps, time_limit)
        self.fitted = schedule is None
        if schedule is not None:
            usual = Schedule().scaled_to(scenario).t0 or 1.0
            self.schedule = checked_schedule(schedule).scaled_to(scenario, hot / usual)
            steps = self.schedule.steps_within(max_steps)
        elif steps and rounds == 1:  # for the record
            self.schedule = Schedule(hot, beta=(hot / cold) ** (1 / steps), steps=steps)
        else:
            self.schedule = None
        self.num_steps = steps if n else 0

        greedy = flag("greedy", greedy)
        soft = flag("soft_maximum", soft_maximum) and minmax and not greedy and self._cools()
        personal = scenario.layers.any() or scenario.rules & {"allowed", "service_times", "terrain"}
        self.settings = Settings(
            greedy=greedy,
            use_ratio=flag("cut_ratio", cut_ratio),
            one_way=_is_one_way(scenario),
            alike=not personal and edge_probability is None,
            waits=bool(scenario.before),
            total_speed=float(speeds.sum()),
            power_scale=MOST_POWER * cold * soft,
            finish_below=hot * (cold / hot) ** FINISH * (1 - 1e-12) * (soft and self.fitted),
        )

        self.start = ordered_start(scenario, start, deadline, try_greedy=scenario.max_cost is None)
        self.routes, self.run, self.scratch = (
            link_routes(self.start.routes, n),
            new_state(self.start),
            new_scratch(self.start),
        )
        self.chooser, self.sizes = new_chooser(new_rng(seed)), np.zeros(n + 1, np.int64)
        self.state = (*self.routes, *self.run, self.sizes, self.chooser.rng)
        self._known = self.run.best.copy(), self.start
        self._loop(np.empty(0))  # which measures the legs

    def _cools(self) -> bool:
        if self.fitted or self.schedule is None:
            return True
        listed = getattr(self.schedule, "values", None)
        return self.schedule.beta > 1 if listed is None else bool(np.ptp(listed))

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        return self.cooling.at(shares) if self.fitted else super().temperatures(first, shares)

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        if not (len(temperatures) and self._is_time_to_finish(temperatures[-1])):
            return self._loop(temperatures)
        warm = np.count_nonzero(temperatures >= self.settings.finish_below)
        log = self._loop(temperatures[:warm])
        self._begin_finish()
        return np.concatenate([log, self._loop(temperatures[warm:])])

    def _loop(self, temperatures: np.ndarray, path: np.ndarray = NO_PATH) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        fixed = self.scenario.travel, self.settings, self.table
        anneal(*fixed, self.routes, self.run, self.scratch, self.chooser, log, self.sizes, path)
        return log

    def _is_time_to_finish(self, temperature: float) -> bool:
        return temperature < self.settings.finish_below and self.run.summary["power"][0] != FINISHING

    def _begin_finish(self) -> None:
        """Go back to the best plan. A soft maximum hardly sees a short route, and can leave it tangled."""
        plan, least = self.best(), self.run.summary["best"][0]
        fresh = *link_routes(plan.routes, self.scenario.num_tasks), *new_state(plan)
        self.restore([*fresh, self.sizes, self.chooser.rng])
        self.run.summary["power"], self.run.summary["best"] = FINISHING, least
        self._loop(np.empty(0))

    def best(self) -> Plan:
        plan = self._plan(self.run.best)
        return plan if plan.cost <= self.start.cost else self.start

    def _plan(self, following: np.ndarray) -> Plan:
        """The last plan is kept, since most steps leave it as it is."""
        if not np.array_equal(following, self._known[0]):
            self._known = following.copy(), price(self.scenario, follow(following, self.scenario.num_tasks))
        return self._known[1]

    def step(self, index: int, temperature: float) -> RouteStep:
        """Work the step out on copies, with the loop's functions as plain Python. Then the loop takes it."""
        if self._is_time_to_finish(temperature):
            self._begin_finish()
        travel, routes = self.scenario.travel, LinkedRoutes(*(array.copy() for array in self.routes))
        state, power = (
            self.run._replace(summary=self.run.summary.copy()),
            power_at(self.settings, temperature),
        )
        with np.errstate(all="ignore"):
            update_energy(travel, state, power)
            move = propose(self.table, routes, new_chooser(self.chooser.rng.copy()))
            if move.kind == REVERSAL and not located(routes, move.one, travel.num_tasks).size:
                move = move._replace(kind=STAY)
            appraisal = appraise(
                travel, self.settings, self.table, routes, state, self.scratch, move, temperature, NO_DRAW
            )
        fields = proposal_fields(travel, self.table, routes, move, appraisal)
        before = proposed = self._plan(routes.stops[:, FORWARD])
        if move.kind != STAY:
            make(travel, routes, move)
            try:
                proposed = price(self.scenario, follow(routes.stops[:, FORWARD], self.scenario.num_tasks))
            except BrokenRuleError as error:
                fields["fault"] = str(error)
        fields |= verdict(self._loop(np.array([temperature]))[0])
        fields["probability"] = float(appraisal.probability)
        return RouteStep(
            index=index,
            temperature=temperature,
            before=before,
            proposed=proposed,
            annealed_change=float(appraisal.energy_change),
            cost_factor=exp(-float(appraisal.energy_change) / temperature),
            power=power,
            **fields,
        )

    def transitions(self, plan: Plan, temperature: float) -> dict[Routes, float]:
        """The exact chance of each next plan, staying included, in a run at this constant temperature."""
        return enumeration.transitions(
            plan, self.settings._replace(power_scale=0.0), self.table, float(temperature)
        )

    def walk(self, temperature: float, steps: int) -> np.ndarray:
        """Take steps at a constant temperature. Returns each point's next stop after each step."""
        self.settings = self.settings._replace(power_scale=0.0)
        path = np.tile(self.routes.stops[:, FORWARD].astype(np.int64), (steps, 1))
        self._loop(np.full(steps if self.scenario.num_tasks else 0, float(temperature)), path)
        return path


def _is_one_way(scenario: Scenario) -> bool:
    """Whether some leg between tasks differs from its reverse by more than the rounding of a path's sum."""
    n, robots = scenario.num_tasks, np.unique(scenario.layers, return_index=True)[1].tolist()
    tables = (scenario.table(robot)[:n, :n] for robot in robots if scenario.tabulated)
    return any((table > table.T * (1 + 1e-14)).any() for table in tables)
