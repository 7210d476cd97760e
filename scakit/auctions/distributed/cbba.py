"""`cbba`: the consensus-based bundle algorithm of Choi, Brunet and How (IEEE Transactions on Robotics, 2009).

Each robot builds a bundle of the tasks for which it outbids the winners that it knows of. Then it tells its
neighbours all that it knows, and a table of rules decides whom to believe. Rounds go on until all agree.

The score is theirs and not the scenario's objective: a task that is finished at time t earns discount ** t.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from scakit.auctions.distributed.networks import links_of
from scakit.auctions.result import Incumbent
from scakit.compiled import compiled
from scakit.errors import InputError, real_number
from scakit.problem import Scenario, price
from scakit.problem.neighbours import spacing
from scakit.problem.rules.feasibility import broken_rules, no_plan_found

NOBODY = -1


class Beliefs(NamedTuple):
    """What a robot knows, which is also what it sends: the paper's y, z and s."""

    bids: np.ndarray  # the winning bid for each task, or -inf
    winners: np.ndarray  # for each task, or NOBODY
    stamps: np.ndarray  # for each robot, the round of the latest news of it


def outbids(bid: np.ndarray, bidder: np.ndarray | int, held: Beliefs) -> np.ndarray:
    """For each task, whether a bid beats the one held. Of equal bids the lower robot's wins."""
    return (bid > held.bids) | ((bid == held.bids) & (bidder < held.winners))


def merge(i: int, own: Beliefs, k: int, heard: Beliefs) -> Beliefs:
    """Table I of the paper: what robot i believes after a message from robot k, for all tasks at once."""
    m, n = heard.winners, own.winners  # whom the sender takes for the winner, and whom the receiver does
    higher = outbids(heard.bids, m, own)
    newer_m, newer_n = heard.stamps[m] > own.stamps[m], heard.stamps[n] > own.stamps[n]
    older_m = heard.stamps[m] < own.stamps[m]
    m_third, n_third = (m != i) & (m != k) & (m != NOBODY), (n != i) & (n != k) & (n != NOBODY)
    never, always = False, True
    table = [  # when, update if, else reset if; otherwise leave
        ((m == k) & (n == i), higher, never),
        ((m == k) & (n == k), always, never),
        ((m == k) & n_third, newer_n | higher, never),
        ((m == k) & (n == NOBODY), always, never),
        ((m == i) & (n == i), never, never),
        ((m == i) & (n == k), never, always),
        ((m == i) & n_third, never, newer_n),
        ((m == i) & (n == NOBODY), never, never),
        (m_third & (n == i), newer_m & higher, never),
        (m_third & (n == k), newer_m, always),
        (m_third & (n == m), newer_m, never),
        (m_third & n_third & (n != m), newer_m & (newer_n | higher), newer_n & older_m),
        (m_third & (n == NOBODY), newer_m, never),
        ((m == NOBODY) & (n == i), never, never),
        ((m == NOBODY) & (n == k), always, never),
        ((m == NOBODY) & n_third, newer_n, never),
        ((m == NOBODY) & (n == NOBODY), never, never),
    ]
    update, reset = np.zeros((2, len(m)), np.bool_)
    for when, update_if, reset_if in table:
        update |= when & update_if
        reset |= when & reset_if
    return Beliefs(
        np.where(update, heard.bids, np.where(reset, -np.inf, own.bids)),
        np.where(update, m, np.where(reset, NOBODY, n)),
        np.maximum(own.stamps, heard.stamps),
    )


class Bundle:
    """One robot's tasks in the order won, with the route and the gains that it had before each."""

    def __init__(self, scenario: Scenario, robot: int, rate: float) -> None:
        self.scenario, self.robot, self.rate = scenario, robot, rate
        self.tasks: list[int] = []
        self.route: list[int] = []
        self.num_bids, self.rows = 0, dict[int, int]()  # a row of discounts for each stop that it has tried
        self.discounts = np.empty((scenario.num_tasks + 1, 2, scenario.num_tasks))
        self.offers = [self._offers()]

    def rebuild(self, beliefs: Beliefs) -> Beliefs:
        """Choose the bundle afresh, task by task, against the other robots' bids.

        The paper releases tasks only from the first that is outbid. But a bid that put the robot off a better
        task may since have been withdrawn, and its theorem needs that choice to be made again.
        """
        mine = beliefs.winners == self.robot
        bids, winners = np.where(mine, -np.inf, beliefs.bids), np.where(mine, NOBODY, beliefs.winners)
        beliefs, cap = Beliefs(bids, winners, beliefs.stamps), math.inf
        for size in range(len(bids) + 1):
            gains, places = self.offers[size]
            # No bid tops the one before. Insertion gains can rise, and robots could then outbid for ever.
            wanted = np.where(outbids(np.minimum(gains, cap), self.robot, beliefs), gains, -np.inf)
            task = int(wanted.argmax()) if wanted.max(initial=-np.inf) > -np.inf else None
            if self.tasks[size : size + 1] != [task]:
                released = set(self.tasks[size:])
                self.route = [stop for stop in self.route if stop not in released]
                del self.tasks[size:], self.offers[size + 1 :]
                if task is None:
                    break
                self.tasks.append(task)
                self.route.insert(places[task], task)
                self.offers.append(self._offers())
            cap = min(cap, float(gains[task]))
            bids[task], winners[task] = cap, self.robot
        return beliefs

    def _offers(self) -> tuple[np.ndarray, np.ndarray]:
        """The most that each task would add to the route's score, and the place where it would."""
        n = self.scenario.num_tasks
        stops = np.array([n + self.robot, *self.route])
        rows = np.array(
            [self.rows[stop] if stop in self.rows else self._add_row(stop) for stop in stops.tolist()]
        )
        gains, places = np.full(n, -np.inf), np.zeros(n, np.int64)
        insertion_gains(self.discounts, rows, stops, np.ones(len(stops)), gains, places)
        wanted = self.scenario.can_do[self.robot] & (len(self.route) < self.scenario.task_limits[self.robot])
        wanted[stops[1:]] = False
        self.num_bids += int(wanted.sum())
        return np.where(wanted, gains, -np.inf), places

    def _add_row(self, stop: int) -> int:
        """Note the factors by which a reward falls from a stop until each task is done, and the reverse."""
        scenario, robot, every = self.scenario, self.robot, np.arange(self.scenario.num_tasks)
        lengths = np.array([scenario.distances(stop, every, robot), scenario.distances(every, stop, robot)])
        times, work = lengths / scenario.speeds[robot], scenario.work_times[robot]
        times[0] += work
        times[1] += work[stop] if stop < len(every) else 0.0
        row = self.rows[stop] = len(self.rows)
        self.discounts[row] = np.exp(-self.rate * times)
        return row


@compiled
def insertion_gains(
    discounts: np.ndarray,
    rows: np.ndarray,
    stops: np.ndarray,
    onward: np.ndarray,
    gains: np.ndarray,
    places: np.ndarray,
) -> None:
    """Try every task after every stop. It earns its own reward there, and delays all that follow."""
    last = len(stops) - 1
    for i in range(last - 1, 0, -1):  # the score from each stop on, had the clock started there
        onward[i] += discounts[rows[i], 0, stops[i + 1]] * onward[i + 1]
    reward = 1.0
    for i in range(last + 1):
        leaving, arriving = discounts[rows[i], 0], discounts[rows[min(i + 1, last)], 1]
        direct, rest = (leaving[stops[i + 1]], onward[i + 1]) if i < last else (0.0, 0.0)
        for task in range(len(gains)):
            gain = reward * (leaving[task] * (1 + arriving[task] * rest) - direct * rest)
            split = gain * (2**27 + 1)
            gain = split - (split - gain)  # to eight digits (Veltkamp), so that rounding breaks no tie
            if gain > gains[task]:
                gains[task], places[task] = gain, i
        reward *= direct


def default_rate(scenario: Scenario) -> float:
    """-log(discount), such that a reward falls by a factor of e in a rough estimate of the mission's time."""
    n, speeds = scenario.num_tasks, scenario.speeds
    if not n:
        return 1.0
    reach = np.min(
        [scenario.distances(n + r, np.arange(n), r) / speed for r, speed in enumerate(speeds)], axis=0
    )
    work = scenario.work_times.min(axis=0).sum() / len(speeds)
    return 1 / float(np.median(reach) + n * spacing(scenario) / speeds.sum() + work)


def agree(bundles: list[Bundle], graph: nx.Graph, num_tasks: int) -> Iterator[list[Beliefs]]:
    """Every robot's beliefs after its first bundle, and after each round until they are all the same."""
    blank = Beliefs(np.full(num_tasks, -np.inf), np.full(num_tasks, NOBODY), np.zeros(len(bundles), np.int64))
    beliefs = [bundle.rebuild(blank) for bundle in bundles]
    yield beliefs
    while any(
        (each.bids != beliefs[0].bids).any() or (each.winners != beliefs[0].winners).any() for each in beliefs
    ):
        sent = [each._replace(stamps=each.stamps.copy()) for each in beliefs]
        for k, message in enumerate(sent):
            message.stamps[k] += 1  # a robot's news of itself is always of this round
        beliefs = []
        for i, own in enumerate(sent):
            for k in graph[i]:
                own = merge(i, own, k, sent[k])
            beliefs.append(bundles[i].rebuild(own))
        yield beliefs


def cbba(
    scenario: Scenario, seed: int = 0, *, network: nx.Graph | str = "complete", discount: float | None = None
) -> Iterator[float | Incumbent]:
    """The steps are the rounds. In each, every robot sends one message to each neighbour."""
    graph = nx.empty_graph(scenario.num_robots)
    graph.add_edges_from(sorted(links_of(network, scenario, seed)))
    if cut_off := graph.nodes - nx.node_connected_component(graph, 0):
        robot, names = min(cut_off), scenario.robot_labels
        raise InputError(
            f"cbba needs a connected network, but no links lead from {names[0]!r} to {names[robot]!r}."
        )
    if discount is not None and not 0 < real_number("discount", discount) < 1:
        raise InputError(f"discount must lie between 0 and 1, not {discount:g}.")
    rate = default_rate(scenario) if discount is None else -math.log(discount)
    bundles, rounds = [Bundle(scenario, robot, rate) for robot in graph], -1
    for beliefs in agree(bundles, graph, scenario.num_tasks):
        rounds += 1
        agreed = np.all([each.bids == beliefs[0].bids for each in beliefs], axis=0)
        yield float(agreed.sum() / max(1, scenario.num_tasks))
    routes, bids = [bundle.route for bundle in bundles], sum(bundle.num_bids for bundle in bundles)
    if scenario.rules and broken_rules(scenario, routes):
        raise no_plan_found(scenario, routes, "CBBA never gives a task up to make room: try 'reauction'.")
    plan = price(scenario, routes)
    yield Incumbent(
        plan, steps=rounds, cycles=rounds, bids=bids, messages=2 * graph.number_of_edges() * rounds
    )
