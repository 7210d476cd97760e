"""One annealing search, over all robots or a group of them, and what searches on one scenario share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.reauction.cooling import COLD, REHEAT
from scakit.auctions.reauction.linked_routes import idle_robots, lay_out
from scakit.auctions.reauction.loop import BEST_EXCESS, EXCESS, LOG, Settings, State, anneal
from scakit.auctions.reauction.penalties import new_penalties
from scakit.auctions.reauction.reconnect import Scope
from scakit.auctions.reauction.ruin_recreate import MAX_FREED, MAX_RUNS, Auction
from scakit.problem import Scenario
from scakit.problem.distances import FleetRules, Travel
from scakit.problem.frozen import read_only
from scakit.problem.neighbours import nearest_tasks, nearest_to_starts, neighbours_on_curve, spacing
from scakit.problem.plan import follow
from scakit.problem.rules.timetable import workable_order

NUM_NEAR, NUM_ONWARD = 32, 6
NO_ROAD = 1e6  # spacings. Larger distances are searched as this, or running sums would lose their digits.

RoutesOf = Mapping[int, Sequence[int]]  # some robots' routes


class Ideas(NamedTuple):
    """The options that the loop itself reads."""

    greedy: bool
    related: bool
    reconnect: bool


class Setup(NamedTuple):
    scenario: Scenario
    travel: Travel  # the scenario's, but with every leg finite
    forbidden: float  # a leg at least this long is infinite in the scenario
    near: np.ndarray  # the nearest tasks of each task and start
    onward: np.ndarray | None  # see `Scope`
    settings: Settings


def set_up(scenario: Scenario, ideas: Ideas, own_schedule: bool, hurried: bool) -> Setup:
    """A hurried set-up only guesses at each task's neighbours."""
    n, fastest = scenario.num_tasks, float(scenario.speeds.max())
    if hurried:
        near = neighbours_on_curve(scenario)
    else:
        near = nearest_tasks(scenario, NUM_NEAR)
        near = np.concatenate([near, nearest_to_starts(scenario, near.shape[1])])
    nearby = scenario.distances(np.arange(n)[:, None], near[:n, :4])
    typical = (float(np.median(nearby[:, 0])) or 1.0) if hurried else spacing(scenario)
    if scenario.tabulated:
        nearby = nearby[nearby < NO_ROAD * typical]
    # The mean counts sparse regions too, where the median spacing would see only the clusters.
    unit = max(typical, float(nearby.mean()) / 1.7 if nearby.size else 0.0)
    onward = None if scenario.travel.rules is None else _cheapest_onward(scenario)
    if onward is not None and len(onward):  # a route takes each edge in its cheaper direction
        cheap = scenario.distances(np.arange(n)[:, None], onward[:n, :4]).mean() / 1.7
        unit = float(np.clip(cheap, unit / 3, unit))
    unit /= fastest
    from_best, finishing = (0.0, 0.0) if own_schedule else (1.01 * REHEAT * unit, 0.99 * COLD * unit)
    settings = Settings(*ideas, unit, fastest, 1.0, from_best, finishing)
    return Setup(scenario, *_finite_travel(scenario, typical), near.astype(np.int32), onward, settings)


def _cheapest_onward(scenario: Scenario) -> np.ndarray:
    """For each task and start, the cheapest tasks to go on to. Empty if direction does not matter."""
    n, table = scenario.num_tasks, scenario.table()
    if n <= NUM_ONWARD or not scenario.tabulated or np.allclose(table[:n, :n], table[:n, :n].T):
        return np.zeros((0, 0), np.int32)
    table = table[: n + scenario.num_robots, :n].copy()
    np.fill_diagonal(table, np.inf)
    return np.argpartition(table, range(NUM_ONWARD))[:, :NUM_ONWARD].astype(np.int32)


def _finite_travel(scenario: Scenario, spacing: float) -> tuple[Travel, float]:
    """The travel that is searched, and the length from which on its legs are forbidden."""
    travel, most = scenario.travel, NO_ROAD * spacing
    rules = travel.rules
    if rules is None:
        if scenario.tabulated and travel.matrix.max() > most:
            travel = travel._replace(matrix=read_only(np.minimum(travel.matrix, most)))
        return travel, math.inf
    tables, slowest, fastest = rules.tables, travel.speeds.min(), travel.speeds.max()
    if tables.size:
        longest = tables.max(where=np.isfinite(tables), initial=0)
    else:
        longest = 2 * scenario.distances(0, np.arange(len(travel.points))).max()
    work = rules.work.max(where=np.isfinite(rules.work), initial=0) * fastest
    forbidden = 6 * float(spacing + work + (min(longest, most) if scenario.tabulated else longest))
    if scenario.tabulated and tables.max() > most:
        tables = read_only(np.where(np.isfinite(tables), np.minimum(tables, most), forbidden))
    rules = rules._replace(tables=tables, work=read_only(np.minimum(rules.work, 1.01 * forbidden / slowest)))
    if len(rules.needs) > 2 * scenario.num_tasks:
        rules = _without_implied_pairs(scenario, rules)
    return travel._replace(rules=rules), forbidden


def _without_implied_pairs(scenario: Scenario, rules: FleetRules) -> FleetRules:
    """The transitive reduction of `before`, which every step walks through."""
    n, pairs = scenario.num_tasks, []
    earlier = [0] * n  # a bit for each task that comes before
    for task in workable_order(scenario, [range(n)]):
        needs = rules.needs[rules.first_need[task] : rules.first_need[task + 1]].tolist()
        for need in needs:
            earlier[task] |= earlier[need]
        pairs += [(need, task) for need in needs if not earlier[task] >> need & 1]
        earlier[task] |= sum(1 << need for need in set(needs))
    first, then = np.array(pairs).T
    arrays: list[Any] = []
    for keys, values in (then, first), (first, then):
        arrays += [np.searchsorted(np.sort(keys), np.arange(n + 1)), values[np.argsort(keys)]]
    return FleetRules(*rules[:-4], *(read_only(array, np.int64) for array in arrays))


class Search:
    """Anneals the routes that it is given. It leaves other robots and their tasks alone."""

    def __init__(self, setup: Setup, routes_of: RoutesOf, rng: np.ndarray) -> None:
        self.travel = travel = setup.travel
        n, k, fastest = travel.num_tasks, len(travel.speeds), setup.settings.fastest
        self.routes, robots = idle_robots(travel, setup.forbidden), np.array(list(routes_of))
        lay_out(travel, self.routes, routes_of)
        self.scope = Scope(
            np.flatnonzero(self.routes.stops["robot"][:n] < k), robots, setup.near, setup.onward
        )
        self.settings = setup.settings._replace(fleet_speed=float(travel.speeds[robots].sum() / fastest))
        self.auction = Auction(
            near=setup.near,
            freed=np.zeros(MAX_FREED, np.int64),
            gaps=np.zeros(MAX_RUNS, np.int64),
            bidders=np.arange(max(k, MAX_RUNS + 1)),
            spots=np.zeros(n + 2 * k + 100, np.int32),
            prices=np.ones(k) if travel.minmax else fastest / travel.speeds,
        )
        fault = 0.0 if travel.rules is None else setup.forbidden / fastest / 50
        self.penalties = new_penalties(travel, self.routes, robots, fault)
        self.state = State(np.full(5, math.inf), np.zeros(k), np.zeros(k), np.zeros(k), rng)
        if n:
            self.advance(np.empty(0), 0)  # sets the records, and compiles on the caller's thread

    @property
    def arrays(self) -> list[np.ndarray]:
        """All that one step hands on to the next."""
        routes, penalties = self.routes, self.penalties
        extra: Any = () if penalties is None else (routes.tallies, penalties.terms, penalties.waits)
        return [*self.state, routes.stops, routes.lengths, routes.unsaved, routes.counts, *extra]

    @property
    def keeps_rules(self) -> bool:
        return not self.state.records[EXCESS]

    @property
    def best_excess(self) -> float:
        return float(self.state.records[BEST_EXCESS])

    def advance(self, temperatures: np.ndarray, first: int) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        anneal(
            self.travel, self.settings, self.routes, self.scope, self.auction, self.penalties, self.state, log
        )
        return log

    def routes_of(self, best: bool) -> RoutesOf:
        """The best routes, or the current ones. The best stand in for current ones that break a rule."""
        following = self.routes.stops["best_next" if best or not self.keeps_rules else "next"]
        routes = follow(following, self.travel.num_tasks)
        return {robot: routes[robot] for robot in self.scope.robots.tolist()}
