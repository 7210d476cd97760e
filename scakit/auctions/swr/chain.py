"""Set a run of `swr` up from the user's options."""

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import LOG_FIELDS, Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import exp, verdict
from scakit.auctions.baselines.greedy import starting_plan
from scakit.auctions.sca.graph import EdgeProbability
from scakit.auctions.swr import listing
from scakit.auctions.swr.describing import RouteStep, particulars
from scakit.auctions.swr.dice import new_dice
from scakit.auctions.swr.odds import fix_odds
from scakit.auctions.swr.proposals import STAY, propose
from scakit.auctions.swr.routes import FORWARD, Links, lay_out
from scakit.auctions.swr.step import LEAST_POWER, Rules, anneal, make, new_state, power_at, take_stock, weigh
from scakit.errors import InputError, flag
from scakit.problem import Plan, Scenario, price
from scakit.problem.neighbours import spacing
from scakit.problem.plan import Routes, follow

HEAT, COOLING = 1.5, 20.0  # T0 in units of the time between neighbouring tasks, and T0 / T_cut
STEPS_A_TASK = 2_000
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
        ideas = {
            "aiming": aiming,
            "clusters": clusters,
            "reversals": reversals,
            "swaps": swaps,
            "tails": tails,
        }
        self.odds = fix_odds(
            scenario, edge_probability, **{name: flag(name, on) for name, on in ideas.items()}
        )
        if edge_probability is not None and not clusters:
            raise InputError("With clusters=False no leg turns on, so edge_probability would have no effect.")
        self.scenario, minmax, speeds = scenario, scenario.objective == "minmax", scenario.speeds

        # Under min-max a detour is shared out over the whole team, so it counts for less.
        self.hot = HEAT * spacing(scenario) / float(speeds.sum() if minmax else speeds.max())
        self.fitted = schedule is None  # to the steps or the time, whichever runs out first
        if schedule is None:
            self.num_steps = (
                STEPS_A_TASK * scenario.num_tasks if max_steps is None and not time_limit else max_steps
            )
            steps = self.num_steps
            self.schedule = Schedule(self.hot, beta=COOLING ** (1 / steps), steps=steps) if steps else None
        else:
            schedule = checked_schedule(schedule)
            self.schedule = schedule.scaled_to(scenario, self.hot / (Schedule().scaled_to(scenario).t0 or 1))
            self.num_steps = self.schedule.steps_within(max_steps)
        if not scenario.num_tasks:
            self.num_steps = 0

        one_way = scenario.matrix is not None and not np.array_equal(scenario.matrix, scenario.matrix.T)
        softened = flag("soft_maximum", soft_maximum) and minmax and not greedy and self._cools()
        self.rules = Rules(
            greedy=flag("greedy", greedy),
            use_ratio=flag("cut_ratio", cut_ratio),
            one_way=one_way,
            alike=not one_way and edge_probability is None,
            crew=float(speeds.sum()),
            sharpness=LEAST_POWER * self.hot * softened,
        )

        given = isinstance(start, Plan)
        self.start = price(scenario, start.routes) if given else starting_plan(scenario, start)
        self.links, self.run = lay_out(self.start.routes, scenario.num_tasks), new_state(self.start)
        self.dice, self.sizes = new_dice(new_rng(seed)), self.run.sizes
        self.state = (*self.links, *self.run, self.dice.rng)
        self._known = self.links.stops[:, FORWARD].copy(), self.start
        self.advance(np.empty(0))  # which measures the legs

    def _cools(self) -> bool:
        if self.fitted or self.schedule is None:
            return True
        listed = getattr(self.schedule, "values", None)
        return self.schedule.beta > 1 if listed is None else bool(np.ptp(listed))

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        if self.fitted:
            return self.hot * np.exp(-np.log(COOLING) * shares)
        return super().temperatures(first, shares)

    def advance(self, temperatures: np.ndarray, path: np.ndarray = NO_PATH) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        anneal(self.scenario.travel, self.rules, self.odds, self.links, self.run, self.dice, log, path)
        return log

    def best(self) -> Plan:
        plan = self._plan(self.run.best)
        return plan if plan.cost <= self.start.cost else self.start

    def _plan(self, following: np.ndarray) -> Plan:
        """The last plan is kept, since most steps leave it as it is."""
        if not np.array_equal(following, self._known[0]):
            self._known = following.copy(), price(self.scenario, follow(following, self.scenario.num_tasks))
        return self._known[1]

    def step(self, index: int, temperature: float) -> RouteStep:
        """Rehearse the step on copies, with the loop's functions as plain Python. Then let the loop take it."""
        travel, links = self.scenario.travel, Links(*(array.copy() for array in self.links))
        state, power = self.run._replace(marks=self.run.marks.copy()), power_at(self.rules, temperature)
        with np.errstate(over="ignore"):
            take_stock(travel, state, power)
            move = propose(self.odds, links, new_dice(self.dice.rng.copy()))
            weighed = weigh(travel, self.rules, self.odds, links, state, move, temperature)
        fields = particulars(travel, self.odds, links, move, weighed)
        before = proposed = self._plan(links.stops[:, FORWARD])
        if move.kind != STAY:
            make(travel, links, move)
            proposed = price(self.scenario, follow(links.stops[:, FORWARD], self.scenario.num_tasks))
        return RouteStep(
            index=index,
            temperature=temperature,
            before=before,
            proposed=proposed,
            annealed_change=float(weighed.energy_change),
            cost_factor=exp(-float(weighed.energy_change) / temperature),
            power=power,
            **fields,
            **verdict(self.advance(np.array([temperature]))[0]),
        )

    def transitions(self, plan: Plan, temperature: float) -> dict[Routes, float]:
        """The exact chance of each next plan, staying included, in a run at this constant temperature."""
        return listing.transitions(plan, self.rules._replace(sharpness=0.0), self.odds, float(temperature))

    def walk(self, temperature: float, steps: int) -> np.ndarray:
        """Take steps at a constant temperature. Returns each point's next stop after each, as `follow` reads."""
        self.rules = self.rules._replace(sharpness=0.0)
        path = np.tile(self.links.stops[:, FORWARD].astype(np.int64), (steps, 1))
        for first in range(0, steps if self.scenario.num_tasks else 0, 50_000):
            part = path[first : first + 50_000]
            self.advance(np.full(len(part), float(temperature)), part)
        return path
