"""GSSCA, SW¹SCA and SW²SCA: set a run up from the user's options, and describe its steps."""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.chain import NO_PATH, Chain
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.schedule import Schedule, checked_schedule
from scakit.auctions.annealing.step import Move, Step, exp, verdict
from scakit.auctions.baselines.starts import starting_plan
from scakit.auctions.sca import printed
from scakit.auctions.sca.bids import OwnBids, PrimBids
from scakit.auctions.sca.cuts import NONE, room_for_edges
from scakit.auctions.sca.enumeration import MAX_EDGES, add_moves
from scakit.auctions.sca.graph import EdgeProbability, neighbour_graph, no_graph
from scakit.auctions.sca.step import LOG, Auction, Corrected, State, Work, anneal
from scakit.compiled import uncompiled
from scakit.errors import InputError, flag, real_number, whole_number
from scakit.problem import Plan, Scenario, evaluate
from scakit.problem.neighbours import two_way
from scakit.problem.plan import Bid, Routes
from scakit.problem.prim import bid_hook, prim_scratch, quote

MAX_TASKS_AS_PRINTED = 2_000  # its graph is complete


class Sca(Chain):
    """A run of one of the three auctions. `solve` documents the options."""

    def __init__(
        self,
        scenario: Scenario,
        algorithm: str,
        seed: int = 0,
        max_steps: int | None = None,
        deadline: float = math.inf,
        *,
        schedule: Schedule | None = None,
        greedy: bool = False,
        as_printed: bool = False,
        start: Plan | ArrayLike | None = None,
        num_neighbours: int = 5,
        edge_strength: float = 0.8,
        transfer_share: float = 0.5,
        cut_ratio: bool = True,
        bid: Bid | None = None,
        edge_probability: EdgeProbability | None = None,
    ) -> None:
        n, k = scenario.num_tasks, scenario.num_robots
        num_neighbours = whole_number("num_neighbours", num_neighbours, 0, 100)
        edge_strength = real_number("edge_strength", edge_strength, 0, 1e6)
        complete = flag("as_printed", as_printed) and algorithm != "gibbs"
        if complete and n > MAX_TASKS_AS_PRINTED:
            raise InputError(
                f"{algorithm} as printed takes at most {MAX_TASKS_AS_PRINTED:,} tasks, not {n:,}."
            )
        if complete and edge_probability is not None:
            raise InputError(
                "As printed, Step 6 fixes the edge probabilities. Leave out as_printed or edge_probability."
            )
        if complete or algorithm == "gibbs":
            graph = no_graph(scenario)
        else:
            graph = neighbour_graph(
                scenario, num_neighbours, edge_strength, algorithm == "sw2", edge_probability
            )
        self.scenario, self.algorithm, self.bid = scenario, algorithm, bid
        self.graph, self.complete_graph = graph, complete
        self.rules: Any = (
            printed.Printed(complete, algorithm == "sw1", np.zeros(k)) if as_printed else Corrected(graph)
        )
        self.bidders = (
            PrimBids(prim_scratch(n)) if bid is None else OwnBids(prim_scratch(n), bid_hook(scenario, bid))
        )
        self.auction = Auction(
            use_ratio=flag("cut_ratio", cut_ratio),
            greedy=flag("greedy", greedy),
            transfer_share=real_number("transfer_share", transfer_share, 0, 1),
        )
        self.start = self._plan = starting_plan(scenario, start, bid, deadline)

        # A user's bid has units of its own, and the default temperatures follow them.
        driven = evaluate(scenario, self.start.owners).cost if bid else 0.0
        units = abs(self.start.cost) / driven if driven and self.start.cost else 1.0
        self.schedule: Schedule = checked_schedule(schedule, max_steps).scaled_to(scenario, units)
        self.num_steps = self.schedule.steps_within(max_steps)

        owners, costs = self.start.owners, np.array(self.start.robot_costs)
        best = np.array([self.start.cost, self.start.total])
        self.sizes = np.zeros(n + 1, np.int64)
        self.state = State(owners.copy(), costs, owners.copy(), best, self.sizes, new_rng(seed))
        edges = room_for_edges(n * n if complete else len(graph.ends))
        self.work = Work(edges, owners.copy(), owners.copy(), costs.copy())

    def call(self, function: Any, *arguments: Any) -> Any:
        """Call one of `step.py`'s functions on this run: as plain Python if it must ask a user's bid."""
        function = function if self.bid is None else uncompiled(function)
        return function(
            self.scenario.travel, self.auction, self.rules, self.bidders, self.state, self.work, *arguments
        )

    def advance(self, temperatures: np.ndarray, path: np.ndarray = NO_PATH) -> np.ndarray:
        log = np.zeros(len(temperatures), LOG)
        log["temperature"] = temperatures
        if isinstance(self.rules, printed.Printed):  # only a single step is ever looked at in full
            self.rules = self.rules._replace(hurried=len(log) > 1)
        self.call(anneal, log, path)
        return log

    def position(self) -> np.ndarray:
        """Each task's owner."""
        return self.state.owners

    def walk(self, temperature: float, steps: int) -> np.ndarray:
        """The owners after each of some steps at one temperature."""
        owners = np.empty((steps, self.scenario.num_tasks), dtype=np.int64)
        self.advance(np.full(steps, temperature), owners)
        return owners

    @property
    def can_be_listed(self) -> bool:
        """Whether `transitions` can try every way of turning the edges on."""
        n = self.scenario.num_tasks
        return (n * (n - 1) // 2 if self.complete_graph else len(self.graph.ends)) <= MAX_EDGES

    def transitions(self, plan: Plan, temperature: float) -> dict[Routes, float]:
        """The exact chance of each move from this allocation."""
        if not self.can_be_listed:
            raise InputError(f"An exact matrix takes at most {MAX_EDGES} edges, and this graph has more.")
        shape, log = (self.scenario.num_robots,) * self.scenario.num_tasks, np.zeros(1, LOG)
        chances, log["temperature"] = np.zeros(math.prod(shape)), temperature
        self.state.owners[:], self.state.costs[:] = plan.owners, plan.robot_costs
        self.call(add_moves, log, chances)
        reached = np.argwhere(chances.reshape(shape)).tolist()
        return {self._routes(tuple(owners)): chances.reshape(shape)[tuple(owners)] for owners in reached}

    def proposals(self, plan: Plan, temperature: float, count: int) -> Iterator[tuple[Routes, float]]:
        """Draw moves from this allocation: where each leads, and the log of its uncapped acceptance."""
        for _ in range(count):
            self.state.owners[:], self.state.costs[:] = plan.owners, plan.robot_costs
            row = self.advance(np.array([temperature]))[0]
            if row["first"] != NONE and (log_odds := row["ratio"] + row["cost_factor"]) > -math.inf:
                yield self._routes(tuple(self.work.proposed.tolist())), log_odds

    @cached_property
    def _routes(self) -> Callable[[tuple[int, ...]], Routes]:
        return cache(lambda owners: evaluate(self.scenario, owners).routes)

    def best(self) -> Plan:
        return evaluate(self.scenario, self.state.best_owners, self.bid)

    def messages(self, steps: int, bids: int, accepted: int) -> int:
        """In SW²SCA the two robots are also asked for their components, and answer."""
        asked = steps if self.algorithm == "sw2" and self.scenario.num_robots > 1 else 0
        return super().messages(steps, bids, accepted) + 4 * asked

    def step(self, index: int, temperature: float) -> Step:
        if not np.array_equal(self._plan.owners, self.state.owners):
            self._plan = evaluate(self.scenario, self.state.owners, self.bid)
        step = self.describe(index, self._plan, self.advance(np.array([temperature]))[0])
        self._plan = step.plan
        return step

    def describe(self, index: int, before: Plan, row: Any) -> Step:
        """The step that was just appraised, from its row of the log and the arrays that it left."""
        s, t, first, second, count = (int(row[name]) for name in ("s", "t", "first", "second", "num_edges"))
        owners, edges = before.owners, self.work.edges
        inside = np.flatnonzero(owners[edges.ends[:count, 0]] == owners[edges.ends[:count, 1]])
        components: dict[int, list[int]] = {}
        labels = self.work.labels.tolist()
        for task in np.flatnonzero((owners == s) | (owners == t)).tolist():
            components.setdefault(labels[task], []).append(task)
        moves = tuple(
            Move(tuple(components[label]), int(owners[label]), s + t - int(owners[label]))
            for label in (first, second)
            if label != NONE
        )
        proposed = before
        if moves:
            routes = list(before.routes)
            for robot in (s, t):
                routes[robot] = quote(self.scenario, robot, np.flatnonzero(self.work.proposed == robot))[0]
            proposed = Plan(self.scenario, tuple(routes), tuple(self.work.proposed_costs.tolist()))
        return Step(
            index=index,
            temperature=float(row["temperature"]),
            kind=("stay", "transfer", "swap")[len(moves)],
            pair=(s, t),
            before=before,
            proposed=proposed,
            moves=moves,
            components=tuple(map(tuple, components.values())),
            edges=edges.ends[inside].astype(np.int64),
            probabilities=edges.p[inside],
            on=edges.on[inside],
            cut_factor=exp(row["cut"]),
            joined_factor=exp(row["joined"]),
            inside_factor=exp(row["inside"]),
            ratio=exp(row["ratio"]),
            annealed_change=proposed.cost - before.cost,
            cost_factor=exp(row["cost_factor"]),
            **verdict(row),
            **self._cuts(owners, self.work.proposed if moves else owners),
        )

    def _cuts(self, owners: np.ndarray, proposed: np.ndarray) -> dict[str, Any]:
        """The edges of the cut that the move leaves and of the cut that it joins, with their p_e."""
        if self.complete_graph:
            moved, every = np.flatnonzero(owners != proposed), np.arange(len(owners))
            a, b = np.repeat(moved, len(every)), np.tile(every, len(moved))
            lengths = two_way(self.scenario, a, b)
            before = after = np.fromiter(
                map(printed.edge_probability, self.rules.l_min[owners[b]], lengths), float
            )
            joins = proposed[a] == owners[b]
        else:
            a, b = self.graph.ends.T.astype(np.int64)
            before, after = self.graph.p[[owners[a], proposed[a]], np.arange(len(a))]
            joins = (proposed[a] == proposed[b]) & (owners[a] != owners[b])
        leaves, ends = (owners[a] == owners[b]) & (proposed[a] != proposed[b]), np.column_stack([a, b])
        return {
            "cut": ends[leaves],
            "cut_probabilities": before[leaves],
            "joined": ends[joins],
            "joined_probabilities": after[joins],
        }
