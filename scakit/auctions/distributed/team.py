"""A team at one moment of its mission, and the events that change it between tournaments (Section 4.1).

Robots and tasks keep their numbers for good. At every moment each task is on exactly one route, or done,
or stranded.
"""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, Self

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.distributed.networks import attach
from scakit.auctions.distributed.rules import after_work, offer
from scakit.errors import InputError, InputWarning, one_of, real_number, whole_number
from scakit.problem import Plan, Scenario, checks, growth
from scakit.problem.display import counted
from scakit.problem.frozen import Frozen
from scakit.problem.limits import MAX_TASKS
from scakit.problem.plan import Bid, Routes, route_cost


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Team(Frozen):
    """Who is present, who hears whom and who holds what. Each event returns a new team."""

    scenario: Scenario  # every task and robot so far
    robots: tuple[int, ...]  # those present, the next auctioneer first
    links: frozenset[tuple[int, int]]
    routes: Routes  # for each robot of the scenario
    robot_costs: tuple[float, ...]
    seed: int
    bid: Bid | None = None
    done: tuple[int, ...] = ()
    stranded: tuple[int, ...] = ()  # tasks that nobody could take over
    bids: int = 0  # so far
    messages: int = 0
    event: str = "The mission starts."  # what led here
    past: tuple[Self, ...] = ()

    @property
    def moments(self) -> list[Self]:
        """The start, and the team after each tournament and event."""
        return [*self.past, self]

    @property
    def cost(self) -> float:
        """The global cost of the tasks on the routes. Only an observer knows it; no robot does."""
        return Plan(self.scenario, self.routes, self.robot_costs).cost

    @property
    def cost_unit(self) -> str:
        return "" if self.bid else self.scenario.cost_unit

    @property
    def stranded_names(self) -> tuple[str, ...]:
        return tuple(self.scenario.task_labels[task] for task in self.stranded)

    @property
    def network(self) -> nx.Graph:
        """The robots present and their links."""
        graph = nx.empty_graph(sorted(self.robots))
        graph.add_edges_from(sorted(self.links))
        return graph

    @cached_property
    def plan(self) -> Plan:
        """What is left to do, as a plan. Tasks and robots get new numbers but keep their names."""
        return self.share(sorted(self.robots) or [0], named=True)[1]

    def around(self, robot: int) -> tuple[int, ...]:
        """The robot and its neighbours."""
        return tuple(sorted({robot}.union(*(link for link in self.links if robot in link))))

    def share(self, robots: Sequence[int], named: bool = False) -> tuple[list[int], Plan]:
        """The tasks that these robots hold, and their plan in a scenario that holds nothing else."""
        tasks = sorted(task for robot in robots for task in self.routes[robot])
        whole = self.scenario
        if named:
            whole = whole.replace(task_names=whole.task_labels, robot_names=whole.robot_labels)
        place = {task: i for i, task in enumerate(tasks)}
        routes = tuple(tuple(place[task] for task in self.routes[robot]) for robot in robots)
        return tasks, Plan(whole.subset(tasks, robots), routes, tuple(self.robot_costs[r] for r in robots))

    def at(self, moment: int) -> Self:
        """An earlier moment, from which to look or to go on differently. 0 is the start, and -1 is now."""
        moments = self.moments
        moment = whole_number("moment", moment, -len(moments), len(self.past)) % len(moments)
        return dataclasses.replace(moments[moment], past=self.past[:moment])

    def add_robot(
        self,
        position: ArrayLike | None = None,
        speed: float | None = None,
        *,
        links: int | Sequence[int] = 2,
        name: str | None = None,
        matrix: ArrayLike | None = None,
        **rules: Any,
    ) -> Self:
        """A robot joins, by default at a random place and as fast as the fastest.

        `links` lists its neighbours, or says how many to draw by preferential attachment. It comes from base
        with the list of stranded tasks, and auctions them. For `matrix`, see `add_tasks`. Its own
        `rules` are `end`, `service_times`, `allowed`, `max_cost`, `max_tasks` and `terrain`. By default it
        travels and works as the fastest robot does, may do every task, and has no end or limit.
        """
        for rule in rules:
            one_of(
                "rule of a robot",
                rule,
                ["end", "service_times", "allowed", "max_cost", "max_tasks", "terrain"],
            )
        rng, new, present = self._rng(), self.scenario.num_robots, sorted(self.robots)
        if isinstance(links, Iterable):
            neighbours = [self._present(robot) for robot in links]
        else:
            degrees = [len(self.around(robot)) - 1 for robot in present]
            neighbours = [present[i] for i in attach(degrees, whole_number("links", links), rng)]
        scenario = growth.with_robot(self.scenario, position, speed, name, matrix, rng, **rules)
        turn = self.robots.index(present[-1]) + 1 if present else 0  # its turn follows the highest number's
        return self._then(
            f"{scenario.robot_labels[new]} joins, with {counted(len(set(neighbours)), 'link')}.",
            scenario=scenario,
            robots=(*self.robots[:turn], new, *self.robots[turn:]),
            links=self.links | {(robot, new) for robot in neighbours},
            routes=(*self.routes, ()),
            robot_costs=(*self.robot_costs, 0.0),
            stranded=(),
        )._auction(self.stranded, [new])

    def add_tasks(
        self,
        positions: ArrayLike | None = None,
        *,
        ratio: float | None = None,
        names: Sequence[str] | None = None,
        matrix: ArrayLike | None = None,
        **rules: Any,
    ) -> Self:
        """Tasks arrive: at `positions`, or at random, `ratio` (the paper's L) times as many as at the start.

        Each is announced to the robot that can reach it soonest, which auctions it among its neighbours.
        Where distances come from a matrix, new positions need the enlarged `matrix`, and random tasks are
        further visits to places that it already has. Their own `rules` are `service_times` and `allowed`.
        """
        for rule in rules:
            one_of("rule of a new task", rule, ["service_times", "allowed"])
        if (positions is None) == (ratio is None):
            raise InputError("Give the new tasks' positions or their ratio, and not both.")
        count = round(real_number("ratio", ratio or 0, 0, MAX_TASKS) * self.at(0).scenario.num_tasks)
        scenario = growth.with_tasks(self.scenario, positions, count, names, matrix, self._rng(), **rules)
        new = range(self.scenario.num_tasks, scenario.num_tasks)
        return self._then(f"{counted(len(new), 'new task')} to do.", scenario=scenario)._auction(
            new, self.robots
        )

    def finish_tasks(self, tasks: ArrayLike) -> Self:
        """Tasks are done. A robot goes on from its last, with what is left of `max_cost` and `max_tasks`.

        Closed routes without ranges or ends are still priced from the base. If tasks were done out of order,
        a robot may no longer manage the rest, and auctions tasks from the end of its route until it does.
        """
        done = set(checks.indices("tasks", tasks, self.scenario.num_tasks).tolist())
        if unheld := done.difference(*self.routes):
            task = min(unheld)
            why = "is already done" if task in self.done else "is stranded: no robot holds it"
            raise InputError(f"{self.scenario.task_labels[task]!r} {why}.")
        scenario = after_work(
            self.scenario, tuple(tuple(filter(done.__contains__, each)) for each in self.routes)
        )
        routes = [[task for task in route if task not in done] for route in self.routes]
        given_up = []
        for robot, route in enumerate(routes):
            while route_cost(scenario, robot, route) == math.inf:
                given_up.append((route.pop(), robot))
        team = self._then(
            f"{counted(len(done), 'task')} done.",
            scenario=scenario,
            routes=tuple(map(tuple, routes)),
            robot_costs=tuple(route_cost(scenario, r, route, self.bid) for r, route in enumerate(routes)),
            done=(*self.done, *sorted(done)),
        )
        for robot in sorted({robot for _, robot in given_up}):
            team = team._auction([task for task, giver in given_up if giver == robot], [robot])
        return team

    def cut_link(self, a: int, b: int) -> Self:
        """The link between two robots fails. They keep their tasks, even if the network splits."""
        a, b = sorted([self._present(a), self._present(b)])
        between = f"between {self.scenario.robot_labels[a]} and {self.scenario.robot_labels[b]}"
        if (a, b) not in self.links:
            raise InputError(f"There is no link {between}.")
        return self._then(f"The link {between} fails.", links=self.links - {(a, b)})

    def drop_robot(self, robot: int) -> Self:
        """A robot drops out. Only its neighbours know its tasks, so without any they are stranded."""
        robot = self._present(robot)
        tasks = sorted(self.routes[robot])
        return self._then(
            f"{self.scenario.robot_labels[robot]} drops out, and leaves {counted(len(tasks), 'task')}.",
            robots=tuple(other for other in self.robots if other != robot),
            links=frozenset(link for link in self.links if robot not in link),
            routes=(*self.routes[:robot], (), *self.routes[robot + 1 :]),
            robot_costs=(*self.robot_costs[:robot], 0.0, *self.robot_costs[robot + 1 :]),
        )._auction(tasks, [other for other in self.around(robot) if other != robot])

    def _auction(self, tasks: Sequence[int], sellers: Sequence[int]) -> Self:
        """Sell tasks that nobody holds, one by one.

        A task's seller is the one that reaches it soonest. Sellers can all work that out without talking, so
        no task is sold twice even if they are out of touch with each other.
        """
        scenario, routes, costs = self.scenario, list(self.routes), list(self.robot_costs)
        n, prim, around = scenario.num_tasks, self._bids_prim, cache(self.around)
        times = {r: scenario.distances(n + r, tasks, r) / scenario.speeds[r] for r in sellers}
        bids, unsold = 0, []
        for i, task in enumerate(tasks):
            in_turn = sorted(sellers, key=lambda r: (not scenario.can_do[r, task], times[r][i], r))
            for bidders in _ever_wider(in_turn, around):
                offers = []
                for robot in bidders:
                    route, cost = offer(scenario, robot, routes[robot], task, self.bid, prim)
                    asked = cost if scenario.objective == "minmax" else cost - costs[robot]
                    offers.append((asked, robot, route, cost))
                bids += len(offers)
                if min(offers)[0] < math.inf:
                    _, winner, routes[winner], costs[winner] = min(offers)
                    break
            else:
                unsold.append(task)
        news = ""
        if unsold:
            news = f" Nobody can take over {', '.join(scenario.task_labels[task] for task in unsold)}."
            warnings.warn(news.strip(), InputWarning, 3)
        # A call, a bid and a verdict for each bidder but the seller.
        messages = 3 * (bids - len(tasks)) if sellers else 0
        return dataclasses.replace(
            self,
            routes=tuple(routes),
            robot_costs=tuple(costs),
            stranded=(*self.stranded, *unsold),
            bids=self.bids + bids,
            messages=self.messages + messages,
            event=self.event + news,
        )

    @property
    def _bids_prim(self) -> bool:
        """Whether a robot bids with a fresh Prim route, and not by inserting a task into its own."""
        return True

    def _then(self, event: str, **changes: Any) -> Self:
        past = (*self.past, dataclasses.replace(self, past=()))
        return dataclasses.replace(self, event=event, past=past, **changes)

    def _present(self, robot: object) -> int:
        number = whole_number("robot", robot, 0, self.scenario.num_robots - 1)
        if number not in self.robots:
            raise InputError(f"{self.scenario.robot_labels[number]!r} has dropped out.")
        return number

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.scenario.num_tasks, self.scenario.num_robots, 1])


def _ever_wider(sellers: list[int], around: Callable[[int], tuple[int, ...]]) -> Iterator[list[int]]:
    """Whom to ask while the rules let nobody bid: the first seller's neighbourhood, then one link further out
    each time, and then likewise from each seller in another part of the network."""
    asked: set[int] = set()
    for seller in sellers:
        new = set(around(seller)) - asked
        while new:
            yield sorted(new)
            asked |= new
            new = {other for robot in new for other in around(robot)} - asked
