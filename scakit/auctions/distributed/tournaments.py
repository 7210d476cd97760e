"""Distributed SW²SCA (Section 4): robots take turns to hold an auction among their neighbours.

A tournament is `solve` on a scenario that holds only its participants and their tasks. Its edges, edge
probabilities and temperatures therefore come from those alone. The starting allocation is central.
"""

import dataclasses
from functools import wraps
from typing import Any, NamedTuple, Self

import networkx as nx
import numpy as np

from scakit.auctions import Result, Schedule, find_algorithm
from scakit.auctions.algorithms import AlgorithmLike, check_call
from scakit.auctions.api import solve_quietly
from scakit.auctions.baselines.starts import ordered_start
from scakit.auctions.distributed.networks import links_of
from scakit.auctions.distributed.rules import refuse_before
from scakit.auctions.distributed.team import Team
from scakit.errors import InputError, flag, whole_number
from scakit.problem import BrokenRuleError, NoPlanError, Plan, Scenario, evaluate, price
from scakit.problem.display import counted, html_table, number
from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS
from scakit.problem.prim import lower
from scakit.progress import progress_bar

FAST = Schedule(beta=1.01)
MAX_TOURNAMENTS = 10_000
_FOR_ANY = ("max_steps", "time_limit", "polish")  # the options of `solve` that are not an algorithm's own


class Tournament(NamedTuple):
    """One auction among a robot and its neighbours."""

    round: int  # from 1; the tournaments of a round share no robot and run at the same time
    auctioneer: int
    participants: tuple[int, ...]
    before: float  # the participants' cost
    after: float
    moved: tuple[int, ...]  # the tasks that changed hands
    schedule: Schedule | None  # with the temperatures that the participants worked out


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistributedRun(Team):
    """A mission so far. `hold` and the events of `Team` each return a longer run, so calls can be chained."""

    algorithm: AlgorithmLike
    options: tuple[tuple[str, Any], ...]  # for each tournament's `solve`
    concurrent: bool
    rounds: int = 0
    busy: frozenset[int] | None = None  # the robots engaged in this round, while others may still join it
    tournament: Tournament | None = None  # the one that led here, unless an event did

    @property
    def tournaments(self) -> tuple[Tournament, ...]:
        return tuple(moment.tournament for moment in self.moments if moment.tournament)

    @property
    def costs(self) -> np.ndarray:
        """The global cost before the first tournament and after each."""
        return np.array([moment.cost for moment in self.samples])

    def hold(self, tournaments: int = 1, *, progress: bool = True) -> Self:
        """Hold more tournaments."""
        count = whole_number("tournaments", tournaments, 0, MAX_TOURNAMENTS)
        if count and not self.robots:
            raise InputError("Every robot has dropped out, so nobody can hold a tournament.")
        moments = [dataclasses.replace(self, past=())]
        with progress_bar("Tournaments", flag("progress", progress)) as update:
            for held in range(count):
                moments.append(moments[-1]._next_turn())
                update((held + 1) / count, moments[-1].cost)
        return dataclasses.replace(moments[-1], past=(*self.past, *moments[:-1]))

    def central(self, algorithm: AlgorithmLike | None = None, **options: Any) -> Result:
        """What one auctioneer that heard everyone would make of the tasks now on the routes: C* in Eq. 13.

        It starts afresh, by default with the tournaments' algorithm and options.
        """
        options = options if algorithm else dict(self.options) | options
        robots = sorted(self.robots) or [0]
        return self._solve(
            robots, *self.share(robots), algorithm or self.algorithm, {"seed": self.seed} | options
        )

    def cbba(self, **options: Any) -> Result:
        """What CBBA makes of the tasks now on the routes, afresh and on the present network."""
        network = nx.convert_node_labels_to_integers(self.network)
        return solve_quietly(self.plan.scenario, "cbba", network=network, **options)

    def central_costs(self, algorithm: AlgorithmLike | None = None, **options: Any) -> np.ndarray:
        """The cost of `central` at each of `costs`. It is solved again only after an event."""
        costs: list[float] = []
        solved = None
        for moment in self.samples:
            if moment.problem != solved:
                solved, result = moment.problem, moment.central(algorithm, **options)
            costs.append((result.polished or result).cost)
        return np.array(costs)

    def efficiency(self, algorithm: AlgorithmLike | None = None, **options: Any) -> np.ndarray:
        """The optimisation efficiency (Eq. 13) at each of `costs`. The arguments are those of `central`.

        The central run is a heuristic too, so the efficiency can pass 1.
        """
        pairs = zip(self.central_costs(algorithm, **options), self.costs, strict=True)
        return np.array([efficiency(central, cost) for central, cost in pairs])

    @property
    def problem(self) -> object:
        """Equal at two moments if the same robots, in the same places, share the same tasks."""
        return self.scenario, frozenset(self.robots), self.done, self.stranded

    @property
    def _bids_prim(self) -> bool:
        return find_algorithm(self.algorithm).takes("bid")  # the others choose a route's order themselves

    def _next_turn(self) -> Self:
        """The robot that has waited longest goes next.

        In a concurrent round all robots invite their neighbours at once, and a robot with several invitations
        follows the one that has waited longest. An auctioneer goes ahead only if all its neighbours are free.
        """
        rounds, busy, invitations = self.rounds, self.busy, 0
        free = (robot for robot in self.robots if busy and busy.isdisjoint(self.around(robot)))
        auctioneer = next(free, None)
        if auctioneer is None or busy is None:
            rounds, busy, auctioneer = rounds + 1, frozenset(), self.robots[0]
            invitations = 2 * len(self.links) if self.concurrent else len(self.around(auctioneer)) - 1
        return dataclasses.replace(
            self,
            robots=(*(robot for robot in self.robots if robot != auctioneer), auctioneer),
            rounds=rounds,
            busy=busy.union(self.around(auctioneer)) if self.concurrent else None,
            messages=self.messages + 2 * invitations,  # each is answered
        )._tournament(auctioneer)

    def _tournament(self, auctioneer: int) -> Self:
        robots = self.around(auctioneer)
        tasks, held = self.share(robots)
        seed = int(np.random.SeedSequence([self.seed, self.rounds, auctioneer]).generate_state(1)[0])
        start = held if find_algorithm(self.algorithm).takes("start") else None
        try:
            result = self._solve(
                robots, tasks, held, self.algorithm, dict(self.options, seed=seed, start=start)
            )
        except (NoPlanError, BrokenRuleError) as failure:
            # Their routes keep the rules. But it found none that do, or the Prim routes of its start do not.
            if isinstance(failure, BrokenRuleError) and not self._bids_prim:
                raise
            result = Result(
                held.scenario, held.routes, held.robot_costs, algorithm="", initial_cost=held.cost
            )
        found = result.polished or result

        routes, costs = list(self.routes), list(self.robot_costs)
        for robot, route, cost in zip(robots, found.routes, found.robot_costs, strict=True):
            route = tuple(tasks[task] for task in route)
            if set(route) != set(routes[robot]) or lower(cost, costs[robot]):  # else its own route is as good
                routes[robot], costs[robot] = route, cost
        after = Plan(held.scenario, found.routes, tuple(costs[robot] for robot in robots)).cost
        # A lower total or maximum among the participants cannot raise the global one.
        if not lower(after, held.cost):
            routes, costs, after = list(self.routes), list(self.robot_costs), held.cost

        moved = sorted(task for robot in robots for task in set(routes[robot]) - set(self.routes[robot]))
        record = Tournament(self.rounds, auctioneer, robots, held.cost, after, tuple(moved), result.schedule)
        return dataclasses.replace(
            self,
            routes=tuple(routes),
            robot_costs=tuple(costs),
            bids=self.bids + result.bids,
            messages=self.messages + (result.messages + len(robots) - 1 if len(robots) > 1 else 0),
            event=f"{self.scenario.robot_labels[auctioneer]} holds a tournament with "
            f"{counted(len(robots) - 1, 'neighbour')}, and they trade {counted(len(moved), 'task')}.",
            tournament=record,
        )

    def _solve(
        self, robots: Any, tasks: list[int], part: Plan, algorithm: AlgorithmLike, options: dict
    ) -> Result:
        # A user's functions know the mission's numbers, not the part's.
        if callable(own := options.get("edge_probability")):
            options["edge_probability"] = wraps(own)(lambda lengths, robot: own(lengths, robots[robot]))
        if bid := self.bid:
            options["bid"] = lambda robot, route: bid(robots[robot], tuple(tasks[task] for task in route))
        return solve_quietly(part.scenario, algorithm, **options)

    @property
    def samples(self) -> list[Self]:
        """The moments of `costs`."""
        moments = self.moments
        held = [i for i, moment in enumerate(moments) if moment.tournament]
        return [moments[i] for i in [held[0] - 1 if held else -1, *held]]

    def _then(self, event: str, **changes: Any) -> Self:
        return super()._then(event, busy=None, tournament=None, **changes)

    def _summary(self) -> str:
        text = (
            f"{self.scenario.objective} cost {number(self.cost, self.cost_unit)} after "
            f"{counted(len(self.tournaments), 'tournament')} in {counted(self.rounds, 'round')}, "
            f"with {counted(self.messages, 'message')}"
        )
        return text + (f"; stranded: {', '.join(self.stranded_names)}" if self.stranded else "")

    def __repr__(self) -> str:
        return f"<DistributedRun {self._summary()}>"

    def _repr_html_(self) -> str:
        latest = self.moments[-6:]
        rows = [(moment.rounds, moment.event, number(moment.cost)) for moment in latest]
        return html_table(self._summary(), ["Round", "Latest news", "Global cost"], rows)


def efficiency(central_cost: float, cost: float) -> float:
    """Eq. 13. With nothing left to do, nothing is lost."""
    return central_cost / cost if cost else 1.0


def distributed_auction(
    scenario: Scenario,
    network: nx.Graph | str,
    tournaments: int | None = None,
    seed: int = 0,
    *,
    concurrent: bool = False,
    start: Any = None,
    algorithm: AlgorithmLike = "sw2",
    progress: bool = True,
    **options: Any,
) -> DistributedRun:
    """Let the robots improve an allocation by tournaments among neighbours.

    Parameters
    ----------
    network
        A networkx graph on the robots 0, 1, ..., or the name of one of `networks.NETWORKS`.
    tournaments
        By default two for each robot. Robot 0 is the first auctioneer.
    concurrent
        Whether tournaments that share no robot run in the same round.
    start
        Owners or a plan. By default the best greedy auction, held centrally before the robots part.
    algorithm, **options
        As for `solve`, in each tournament. The SCAs and an `Annealer` cool fast by default, with β = 1.01.
        An algorithm that takes no start plans afresh, and its plan is kept only if it is better.

    Examples
    --------
    >>> run = distributed_auction(Scenario.random(40, 6), "ring", tournaments=6)
    >>> run = run.add_tasks(ratio=0.25).drop_robot(2).hold(5)
    >>> len(run.robots), run.scenario.num_tasks, len(run.tournaments)
    (5, 50, 11)

    References
    ----------
    Zhang, Collins and Barbu, Section 4. doi:10.1007/s10846-012-9800-8
    """
    refuse_before(scenario, "The distributed auction")
    entry = find_algorithm(algorithm)
    # Its limits of size apply to each tournament, not to the whole team.
    unlimited = dataclasses.replace(entry, max_tasks=MAX_TASKS, max_robots=MAX_ROBOTS)
    check_call(scenario, unlimited, {name: options[name] for name in options if name not in _FOR_ANY})
    fits_its_own = entry.takes("time_limit") or options.get("max_steps") is not None
    if entry.anneals and not fits_its_own and options.get("schedule") is None:
        options["schedule"] = FAST
    seed, bid = whole_number("seed", seed), options.pop("bid", None)
    links = links_of(network, scenario, seed)
    if start is None:
        start = ordered_start(scenario, None)
    plan = price(scenario, start.routes, bid) if isinstance(start, Plan) else evaluate(scenario, start, bid)
    return DistributedRun(
        scenario=scenario,
        robots=tuple(range(scenario.num_robots)),
        links=links,
        routes=plan.routes,
        robot_costs=plan.robot_costs,
        seed=seed,
        bid=bid,
        algorithm=algorithm,
        options=tuple(sorted(options.items())),
        concurrent=flag("concurrent", concurrent),
    ).hold(2 * scenario.num_robots if tournaments is None else tournaments, progress=progress)
