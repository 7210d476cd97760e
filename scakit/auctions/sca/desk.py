"""Be the auctioneer: make one SCA step by hand, through the loop's own functions."""

from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.algorithms import SCAS, check_call
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.annealing.step import Step
from scakit.auctions.sca import cuts
from scakit.auctions.sca.chain import Sca
from scakit.auctions.sca.step import LOG, appraise
from scakit.errors import InputError, one_of, positive, whole_number
from scakit.problem import Plan, Scenario
from scakit.problem.frozen import read_only
from scakit.problem.neighbours import two_way


class Desk:
    """One allocation, laid out for a step. Takes the options of `solve`; `owners=None` is the greedy start.

    Attributes
    ----------
    plan
        The allocation, with its routes and costs.
    edges, lengths, inside, probabilities
        For each edge: its two tasks, its length, whether it lies inside a cluster (only those can be on),
        and its p_e for the owner of its first task. As printed, only the edges inside clusters are listed,
        and `sw1`'s l_min is here the cluster's own, since no pair has been chosen yet.
    """

    def __init__(
        self,
        scenario: Scenario,
        owners: Plan | ArrayLike | None = None,
        algorithm: str = "sw2",
        **options: Any,
    ) -> None:
        one_of("SCA", algorithm, SCAS)
        self._sca = sca = Sca(
            scenario, algorithm, **check_call(scenario, algorithm, options | {"start": owners})
        )
        self._scenario, self._plan, owners = scenario, sca.start, sca.start.owners
        if sca.complete_graph:
            ends, chances = [], []
            for robot in range(scenario.num_robots):
                count = self._list(robot, robot) // 2  # paired with itself, a robot lists its edges twice
                ends.append(sca.work.edges.ends[:count].copy())
                chances.append(sca.work.edges.p[:count].copy())
            edges, p = np.concatenate(ends), np.concatenate(chances)
        else:
            edges = sca.graph.ends
            p = sca.graph.p[owners[edges[:, 0]], np.arange(len(edges))]
        a, b = edges.T
        self._edges, self._probabilities = read_only(edges, np.int64), read_only(p)
        lengths = np.empty(len(edges))
        for robot in range(scenario.num_robots):
            own = owners[a] == robot
            lengths[own] = two_way(scenario, a[own], b[own], robot)
        self._lengths, self._inside = read_only(lengths), read_only(owners[a] == owners[b])

    # Read-only, since a change here would reach the coins but not the ratio. Use `edge_probability`.
    scenario = property(attrgetter("_scenario"))
    plan = property(attrgetter("_plan"))
    edges = property(attrgetter("_edges"))
    lengths = property(attrgetter("_lengths"))
    inside = property(attrgetter("_inside"))
    probabilities = property(attrgetter("_probabilities"))

    def draw_edges(self, seed: int = 0) -> np.ndarray:
        """Step 6 for all robots: which edges are on. With one seed, stronger edges only add to them."""
        edges = self._all(np.zeros(len(self.edges), dtype=bool))
        cuts.turn_edges_on(edges, len(self.edges), new_rng(whole_number("seed", seed)))
        return edges.on & self.inside

    def components(self, on: ArrayLike) -> tuple[tuple[int, ...], ...]:
        """The sets of tasks that these edges connect."""
        labels = self._labels(on)
        return tuple(tuple(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels))

    def propose(
        self,
        on: ArrayLike,
        task: int,
        temperature: float,
        *,
        receiver: int | None = None,
        swap_with: int | None = None,
    ) -> Step:
        """Work out the chance of giving `task`'s component to `receiver`, or of a swap for `swap_with`'s.

        The step comes back with `accepted` False. To accept it, lay `step.proposed` out on a new desk.
        """
        sca, owners, last_task = self._sca, self.plan.owners, self.scenario.num_tasks - 1
        if (receiver is None) == (swap_with is None):
            raise InputError("Give either a receiver for a transfer, or a task to swap_with.")
        labels, row = self._labels(on), np.zeros(1, LOG)[0]
        row["first"], row["second"] = labels[whole_number("task", task, 0, last_task)], cuts.NONE
        if swap_with is not None:
            row["second"] = labels[whole_number("swap_with", swap_with, 0, last_task)]
            receiver = owners[row["second"]]
        s, t = int(owners[row["first"]]), whole_number("receiver", receiver, 0, self.scenario.num_robots - 1)
        if s == t:
            raise InputError(f"A trade needs two robots, but both sides are {self.scenario.robot_labels[s]}.")
        count = self._list(s, t)
        code = np.array([self.scenario.num_tasks, 1])
        sca.work.edges.on[:count] = np.isin(
            sca.work.edges.ends[:count] @ code, self.edges[self._all(on).on] @ code
        )
        sca.work.labels[:] = labels
        row["s"], row["t"], row["num_edges"] = s, t, count
        row["temperature"], row["draw"], row["best"] = (
            positive("temperature", temperature),
            1.0,
            self.plan.cost,
        )
        with np.errstate(divide="ignore"):
            sca.call(appraise, row)
        return sca.describe(0, self.plan, row)

    def _list(self, s: int, t: int) -> int:
        sca = self._sca
        return sca.rules.list_edges(self.scenario.travel, self.plan.owners, s, t, sca.work.edges)

    def _all(self, on: ArrayLike) -> cuts.Edges:
        mask = np.asarray(on)
        if mask.shape != self.inside.shape or (mask.size and mask.dtype != bool):
            raise InputError(f"on must be True or False for each of the {len(self.edges)} edges.")
        usable = mask.astype(bool) & self.inside & (self.probabilities > 0)
        return cuts.Edges(self.edges, np.arange(len(self.edges)), self.probabilities, usable)

    def _labels(self, on: ArrayLike) -> np.ndarray:
        labels = np.empty(self.scenario.num_tasks, dtype=np.int64)
        cuts.find_components(self._all(on), len(self.edges), labels)
        return labels
