"""Set a run of `swr` up from the user's options."""

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import LOG_FIELDS, Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import exp, verdict
from scakit.auctions.baselines.feasible import feasible_plan
from scakit.auctions.baselines.greedy import starting_plan
from scakit.auctions.sca.graph import EdgeProbability
from scakit.auctions.swr import listing
from scakit.auctions.swr.bids import new_trial
from scakit.auctions.swr.cooling import FINISH, STEPS_A_TASK, fit_cooling
from scakit.auctions.swr.describing import RouteStep, particulars
from scakit.auctions.swr.dice import new_dice
from scakit.auctions.swr.energy import TIDYING, new_state, take_stock
from scakit.auctions.swr.odds import fix_odds
from scakit.auctions.swr.proposals import REVERSAL, STAY, make, propose
from scakit.auctions.swr.routes import FORWARD, Links, lay_out, located
from scakit.auctions.swr.step import MOST_POWER, NO_DRAW, Rules, anneal, power_at, weigh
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
        self.scenario = scenario
        self.odds = fix_odds(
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
        self.rules = Rules(
            greedy=greedy,
            use_ratio=flag("cut_ratio", cut_ratio),
            one_way=_is_one_way(scenario),
            alike=not personal and edge_probability is None,
            waits=bool(scenario.before),
            crew=float(speeds.sum()),
            sharpness=MOST_POWER * cold * soft,
            tidy_below=hot * (cold / hot) ** FINISH * (1 - 1e-12) * (soft and self.fitted),
        )

        self.start = _first_plan(scenario, start)
        self.links, self.run, self.trial = (
            lay_out(self.start.routes, n),
            new_state(self.start),
            new_trial(self.start),
        )
        self.dice, self.sizes = new_dice(new_rng(seed)), np.zeros(n + 1, np.int64)
        self.state = (*self.links, *self.run, self.sizes, self.dice.rng)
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
        if not (len(temperatures) and self._is_time_to_tidy(temperatures[-1])):
            return self._loop(temperatures)
        warm = np.count_nonzero(temperatures >= self.rules.tidy_below)
        log = self._loop(temperatures[:warm])
        self._begin_tidying()
        return np.concatenate([log, self._loop(temperatures[warm:])])

    def _loop(self, temperatures: np.ndarray, path: np.ndarray = NO_PATH) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        fixed = self.scenario.travel, self.rules, self.odds
        anneal(*fixed, self.links, self.run, self.trial, self.dice, log, self.sizes, path)
        return log

    def _is_time_to_tidy(self, temperature: float) -> bool:
        return temperature < self.rules.tidy_below and self.run.marks["power"][0] != TIDYING

    def _begin_tidying(self) -> None:
        """Go back to the best plan. A soft maximum hardly sees a short route, and can leave it tangled."""
        plan, least = self.best(), self.run.marks["best"][0]
        fresh = *lay_out(plan.routes, self.scenario.num_tasks), *new_state(plan)
        self.restore([*fresh, self.sizes, self.dice.rng])
        self.run.marks["power"], self.run.marks["best"] = TIDYING, least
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
        """Rehearse the step on copies, with the loop's functions as plain Python. Then the loop takes it."""
        if self._is_time_to_tidy(temperature):
            self._begin_tidying()
        travel, links = self.scenario.travel, Links(*(array.copy() for array in self.links))
        state, power = self.run._replace(marks=self.run.marks.copy()), power_at(self.rules, temperature)
        with np.errstate(all="ignore"):
            take_stock(travel, state, power)
            move = propose(self.odds, links, new_dice(self.dice.rng.copy()))
            if move.kind == REVERSAL and not located(links, move.one, travel.num_tasks).size:
                move = move._replace(kind=STAY)
            weighed = weigh(
                travel, self.rules, self.odds, links, state, self.trial, move, temperature, NO_DRAW
            )
        fields = particulars(travel, self.odds, links, move, weighed)
        before = proposed = self._plan(links.stops[:, FORWARD])
        if move.kind != STAY:
            make(travel, links, move)
            try:
                proposed = price(self.scenario, follow(links.stops[:, FORWARD], self.scenario.num_tasks))
            except BrokenRuleError as error:
                fields["fault"] = str(error)
        row = self._loop(np.array([temperature]))[0]
        return RouteStep(
            index=index,
            temperature=temperature,
            before=before,
            proposed=proposed,
            annealed_change=float(weighed.energy_change),
            cost_factor=exp(-float(weighed.energy_change) / temperature),
            power=power,
            **fields,
            **verdict(row) | {"probability": float(weighed.probability)},
        )

    def transitions(self, plan: Plan, temperature: float) -> dict[Routes, float]:
        """The exact chance of each next plan, staying included, in a run at this constant temperature."""
        return listing.transitions(plan, self.rules._replace(sharpness=0.0), self.odds, float(temperature))

    def walk(self, temperature: float, steps: int) -> np.ndarray:
        """Take steps at a constant temperature. Returns each point's next stop after each step."""
        self.rules = self.rules._replace(sharpness=0.0)
        path = np.tile(self.links.stops[:, FORWARD].astype(np.int64), (steps, 1))
        self._loop(np.full(steps if self.scenario.num_tasks else 0, float(temperature)), path)
        return path


def _first_plan(scenario: Scenario, start: Plan | ArrayLike | None) -> Plan:
    if isinstance(start, Plan):
        return price(scenario, start.routes)
    # Prim's routes may break a range, or meet a one-way street, where others would not.
    if start is None and scenario.rules & {"max_cost", "terrain"}:
        return feasible_plan(scenario)
    return starting_plan(scenario, start)


def _is_one_way(scenario: Scenario) -> bool:
    """Whether some leg between tasks differs from its reverse by more than the rounding of a path's sum."""
    n, robots = scenario.num_tasks, np.unique(scenario.layers, return_index=True)[1].tolist()
    tables = (scenario.table(robot)[:n, :n] for robot in robots if scenario.tabulated)
    return any((table > table.T * (1 + 1e-14)).any() for table in tables)
