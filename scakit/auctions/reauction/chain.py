"""Set a run of `reauction` up, and describe its steps."""

import math
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import Move, Step
from scakit.auctions.reauction import cooling
from scakit.auctions.reauction.linked_routes import NUM_CHANGES, idle_robots, lay_out
from scakit.auctions.reauction.loop import LOG, Rules, State, anneal
from scakit.auctions.reauction.ruin_recreate import MAX_LOTS, MAX_RUNS, Market, sell
from scakit.errors import flag
from scakit.problem import Plan, Scenario, evaluate, price
from scakit.problem.frozen import read_only
from scakit.problem.neighbours import nearest_tasks, nearest_to_starts, spacing
from scakit.problem.plan import follow

# From the bare idea to the whole algorithm: each entry adds one idea to the one before.
ABLATIONS: dict[str, dict[str, bool]] = {
    "auction scattered runs": {"related": False, "greedy": True, "reconnect": False, "restarts": False},
    "+ neighbouring runs": {"greedy": True, "reconnect": False, "restarts": False},
    "+ annealing": {"reconnect": False, "restarts": False},
    "+ reversals and tail swaps": {"restarts": False},
    "+ restarts": {},
}
NUM_NEAR = 32
NO_ROAD = (
    1e6  # spacings. Larger matrix entries are searched as this, or running sums would lose their digits.
)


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
        self.scenario, self.travel, self.links = scenario, scenario.travel, idle_robots(n, k)
        near = nearest_tasks(scenario, NUM_NEAR)
        near = np.concatenate([near, nearest_to_starts(scenario, near.shape[1])]).astype(np.int32)
        # The mean counts sparse regions too, where the median spacing would see only the clusters.
        nearby = scenario.distances(np.arange(n)[:, None], near[:n, :4])
        typical = spacing(scenario)
        if scenario.matrix is not None and scenario.matrix.max() > NO_ROAD * typical:
            self.travel = self.travel._replace(
                matrix=read_only(np.minimum(scenario.matrix, NO_ROAD * typical))
            )
            nearby = nearby[nearby < NO_ROAD * typical]
        unit = max(typical, float(nearby.mean()) / 1.7 if nearby.size else 0.0) / fastest

        self.schedule = None if schedule is None else checked_schedule(schedule).scaled_to(scenario)
        limits = [max_steps, self.schedule.num_steps if self.schedule else None, None if n else 0]
        usual = None if time_limit else cooling.default_steps(n)
        self.num_steps = min((steps for steps in limits if steps is not None), default=usual)
        self.rounds = flag("restarts", restarts) * cooling.count_rounds(
            n, self.num_steps, time_limit, start is not None
        )
        self.rules = Rules(
            greedy=flag("greedy", greedy),
            related=flag("related", related),
            reconnect=flag("reconnect", reconnect),
            unit=unit,
            fastest=fastest,
            crew=float(scenario.speeds.sum() / fastest),
            from_best=0.0 if self.schedule else 1.01 * cooling.REHEAT * unit,
            finishing=0.0 if self.schedule else 0.99 * cooling.COLD * unit,
        )
        self.market = Market(
            near=near,
            lots=np.zeros(MAX_LOTS, np.int64),
            gaps=np.zeros(MAX_RUNS, np.int64),
            bidders=np.arange(max(k, MAX_RUNS + 1)),
            spots=np.zeros(n + 2 * k + 100, np.int32),
            prices=np.ones(k) if self.travel.minmax else fastest / scenario.speeds,
        )

        rng = new_rng(seed)
        if isinstance(start, Plan):
            self.start = price(scenario, start.routes)
        else:
            self.start = self._first_plan(rng) if start is None else evaluate(scenario, start)
        lay_out(self.travel, self.links, self.start.routes)
        self.sizes = np.zeros(MAX_LOTS + 1, np.int64)
        self.run = State(np.array([self.start.cost, self.start.total, np.inf]), np.zeros(k), self.sizes, rng)
        self.state = (*self.run, self.links.stops, self.links.lengths, self.links.unsaved, self.links.counts)

    def _first_plan(self, rng: np.ndarray) -> Plan:
        """Auction every task, in a random order."""
        scenario, n = self.scenario, self.scenario.num_tasks
        order = np.random.default_rng(rng).permutation(n)
        penalty = 10 * self.rules.fastest * self.travel.minmax
        for lots in np.array_split(order, 1 + n // 1000):
            level = float((self.links.lengths[:-1] / scenario.speeds).max())
            market = self.market._replace(lots=lots)
            sell(self.travel, self.links, market, len(lots), 0, scenario.num_robots, level, penalty, rng)
        return self._plan(self.links.stops["next"])

    def _plan(self, following: np.ndarray) -> Plan:
        return price(self.scenario, follow(following, self.scenario.num_tasks))

    def temperatures(self, first: int, shares: np.ndarray) -> np.ndarray:
        if self.schedule is not None:
            return self.schedule.temperatures(first, len(shares))
        return self.rules.unit * cooling.cool(shares, self.rounds)

    def advance(self, temperatures: np.ndarray) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        anneal(self.travel, self.rules, self.links, self.market, self.run, log)
        return log

    def best(self) -> Plan:
        plan = self._plan(self.links.stops["best_next"])
        return plan if plan.cost <= self.start.cost else self.start

    def messages(self, steps: int, bids: int, accepted: int) -> int:
        """Counted as for the SCAs: a request and an answer for each bid, and two for each award."""
        return 2 * bids + 2 * accepted

    def step(self, index: int, temperature: float) -> Step:
        row = self.advance(np.array([temperature]))[0]
        # The routes hold one side of the verdict, and the undo log leads to the other.
        changes, other = self.links.changes[: self.links.counts[NUM_CHANGES]], self.links.stops["next"].copy()
        other[changes["stop"]] = changes["next"]
        before, proposed = self._plan(self.links.stops["next"]), self._plan(other)
        if row["accepted"]:
            before, proposed = proposed, before
        freed = set(self.market.lots[: row["size"]].tolist())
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
            best_cost=float(row["best"]),
        )
