"""Set a run of `reauction` up, plan its temperatures, and describe its steps."""

import math
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.chain import Chain
from scakit.auctions.dice import new_dice
from scakit.auctions.greedy import starting_plan
from scakit.auctions.reauction.links import NUM_CHANGES, idle_robots
from scakit.auctions.reauction.loop import BEST, LOG, Rules, anneal
from scakit.auctions.reauction.market import MAX_LOTS, MAX_RUNS, Market, sell
from scakit.auctions.schedule import Schedule, checked_schedule
from scakit.auctions.step import Move, Step
from scakit.errors import flag
from scakit.problem import Plan, Scenario, price
from scakit.problem.distances import ranks
from scakit.problem.neighbours import nearest_tasks, spacing
from scakit.problem.plan import follow

# From the bare idea to the whole algorithm: each entry adds one idea to the one before.
ABLATIONS: dict[str, dict[str, bool]] = {
    "auction scattered runs": {"related": False, "greedy": True, "reconnect": False, "restarts": False},
    "+ neighbouring runs": {"greedy": True, "reconnect": False, "restarts": False},
    "+ annealing": {"reconnect": False, "restarts": False},
    "+ reversals and tail swaps": {"restarts": False},
    "+ restarts": {},
}
TUNE = dict(
    runs=3,
    length=12,
    p_long=0.03,
    long=30,
    same=0.5,
    rand=0.5,
    far=0.85,
    nb=7,
    blink=0.01,
    rnb=8,
    eps=0.005,
    soft=0.02,
    credit=20,
    tries=8,
    extra=0,
    repair=0.5,
    pen=0.3,
    pen_range=4,
    drop=5,
    routes=0.01, oropt=0.5, softpow=0.8, focus=2, sharp=1, sharppow=1,
    t0=8,
    t1=0.03,
    per=250,
    last=0.35,
    t2=0.5,
    tmid=0.1, pen0=10,
)

DEFAULT_STEPS = 150_000
STEPS_A_SECOND = 150_000  # only to plan the rounds under a time limit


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
    ) -> None:
        n, k, fastest = scenario.num_tasks, scenario.num_robots, float(scenario.speeds.max())
        self.scenario, self.travel, self.links, self.dice = (
            scenario,
            scenario.travel,
            idle_robots(n, k),
            new_dice(seed),
        )
        self.market = Market(
            near=self._near(),
            lots=np.zeros(MAX_LOTS, np.int64),
            keys=np.zeros(MAX_LOTS),
            gaps=np.zeros(MAX_RUNS, np.int64),
            bidders=np.arange(max(k, MAX_RUNS + 1)),
            spots=np.zeros(n + 2 * k + 100, np.int32),
            prices=np.ones(k) if self.travel.minmax else fastest / scenario.speeds,
            tune=np.array(list(TUNE.values()), float),
        )
        if start is None:
            self.start = self._first_plan(seed)
        else:
            self.start = (
                price(scenario, start.routes) if isinstance(start, Plan) else starting_plan(scenario, start)
            )
        self._lay_out(self.start)

        self.schedule = None if schedule is None else checked_schedule(schedule).scaled_to(scenario)
        limits = [
            steps for steps in (max_steps, self.schedule and self.schedule.num_steps) if steps is not None
        ]
        self.num_steps = min(limits, default=None if time_limit else min(DEFAULT_STEPS, 5000 * n)) if n else 0
        planned = min(self.num_steps or math.inf, STEPS_A_SECOND * (time_limit or math.inf))
        self.rounds = (
            max(1, min(200, int(planned / (TUNE["per"] * max(n, 1)))))
            if flag("restarts", restarts) and n
            else 1
        )
        lengths = scenario.distances(np.arange(n)[:, None], self.market.near[:n, :4])
        self.unit = max(spacing(scenario), float(lengths.mean()) / 1.7 if lengths.size else 0) / fastest
        own = self.schedule is None
        self.rules = Rules(
            greedy=flag("greedy", greedy),
            related=flag("related", related),
            reconnect=flag("reconnect", reconnect),
            fastest=fastest,
            unit=self.unit,
            crew=float(scenario.speeds.sum() / fastest),
            from_best=own * self.unit * TUNE["t2"] * 1.01,
            finishing=own * self.unit * TUNE["t1"] * 0.99,
        )
        self.marks = np.array([self.start.cost, self.start.total, np.inf, 0.0])
        self.sizes = np.zeros(MAX_LOTS + 1, np.int64)
        self.state = (
            self.links.stops,
            self.links.lengths,
            self.links.unsaved,
            self.links.counts,
            self.marks,
            self.sizes,
            self.dice,
        )

    def _near(self) -> np.ndarray:
        """The nearest tasks of each task, and then of each start."""
        scenario, every = self.scenario, np.arange(self.scenario.num_tasks)
        rows = [nearest_tasks(scenario, 32)]
        for robot in range(scenario.num_robots):
            lengths = ranks(scenario.distances(len(every) + robot, every), self.travel.per_length)
            rows.append(np.argsort(lengths, kind="stable")[None, : rows[0].shape[1]])
        return np.concatenate(rows).astype(np.int32)

    def _first_plan(self, seed: int) -> Plan:
        """Auction every task, in a random order."""
        scenario, n = self.scenario, self.scenario.num_tasks
        order = np.random.default_rng(seed).permutation(n)
        penalty = float(self.travel.minmax * scenario.speeds.max()) * TUNE['pen0']
        for lots in np.array_split(order, 1 + n // 2000):
            level = float((self.links.lengths[:-1] / scenario.speeds).max())
            market = self.market._replace(lots=lots)
            sell(
                self.travel, self.links, market, len(lots), 0, scenario.num_robots, level, penalty, self.dice
            )
        return self._plan(self.links.stops["next"])

    def _lay_out(self, plan: Plan) -> None:
        stops, n = self.links.stops, self.scenario.num_tasks
        for robot, route in enumerate(plan.routes):
            ring = np.array([n + robot, *route])
            following = np.roll(ring, -1)
            legs = self.scenario.distances(ring, following) * ((following < n) | self.scenario.closed)
            stops["next"][ring] = stops["best_next"][ring] = following
            stops["previous"][following], stops["robot"][ring], stops["leg"][ring] = ring, robot, legs
            self.links.lengths[robot] = legs.sum()
        stops["logged"] = False

    def _plan(self, following: np.ndarray) -> Plan:
        return price(self.scenario, follow(following, self.scenario.num_tasks))

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        if self.schedule is not None:
            return self.schedule.temperatures(first, len(shares))
        t0, t1, t2, tmid, last = (TUNE[name] for name in ("t0", "t1", "t2", "tmid", "last"))
        x = shares / 0.98
        if self.rounds == 1:
            t = t0 * (t1 / t0) ** x
        else:
            t = np.where(
                x < 1 - last,
                t0 * (tmid / t0) ** (x / (1 - last) * self.rounds % 1),
                t2 * (t1 / t2) ** ((x - 1 + last) / last),
            )
        return self.unit * np.where(x < 1, t, t1 / 2)

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        saved = np.zeros(self.scenario.num_robots)
        anneal(
            self.travel, self.rules, self.links, self.market, self.marks, saved, self.sizes, self.dice, log
        )
        return log

    def best(self) -> Plan:
        plan = self._plan(self.links.stops["best_next"])
        return plan if plan.cost <= self.start.cost else self.start

    def messages(self, steps: int, bids: int, accepted: int) -> int:
        return 2 * bids + 2 * accepted

    def step(self, index: int, temperature: float) -> Step:
        before = self._plan(self.links.stops["next"])
        row = self.advance(np.array([temperature]))[0]
        following = self.links.stops["next"].copy()
        if not row["accepted"]:
            before = self._plan(following)
            changes = self.links.changes[: self.links.counts[NUM_CHANGES]]
            following[changes["stop"]] = changes["next"]
        proposed = self._plan(following)
        freed = set(self.market.lots[: row["num_lots"]].tolist())
        runs = tuple(
            tuple(run) for route in before.routes for out, run in groupby(route, freed.__contains__) if out
        )
        trades: dict[tuple[int, int], list[int]] = {}
        for task in sorted(freed.union(np.flatnonzero(before.owners != proposed.owners).tolist())):
            trades.setdefault((int(before.owners[task]), int(proposed.owners[task])), []).append(task)
        factor = math.exp(min(700.0, -row["change"] / temperature))
        chance = float(row["accepted"]) if self.rules.greedy else min(1.0, factor)
        return Step(
            index=index,
            temperature=temperature,
            kind="reauction",
            pair=tuple(
                r
                for r, route in enumerate(before.routes)
                if route != proposed.routes[r] or freed.intersection(route)
            ),
            before=before,
            proposed=proposed,
            moves=tuple(Move(tuple(tasks), *robots) for robots, tasks in trades.items()),
            components=runs,
            annealed_change=float(row["change"]),
            cost_factor=factor,
            probability=1.0 if row["accepted"] and row["draw"] >= chance else chance,
            draw=float(row["draw"]),
            accepted=bool(row["accepted"]),
            best_cost=float(self.marks[BEST]),
        )
