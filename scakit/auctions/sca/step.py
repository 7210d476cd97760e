"""Algorithm 2: the step that GSSCA, SW¹SCA and SW²SCA share.

`rules` is `Corrected` or `printed.Printed`, and `bidders` is one of the two classes in `bids.py`. A run
compiles only those that it uses.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.annealing.chain import LOG_FIELDS
from scakit.auctions.annealing.rng import uniform
from scakit.auctions.sca import cuts
from scakit.auctions.sca.bids import OwnBids, PrimBids
from scakit.auctions.sca.cuts import NONE, Edges
from scakit.auctions.sca.graph import Graph
from scakit.auctions.sca.printed import Printed
from scakit.compiled import compilable, compilable_methods, compiled, inlined
from scakit.problem.distances import Travel
from scakit.problem.prim import global_cost, lower

# A row of the log says all that happened in a step, but for the arrays, which stay in Work.
LOG = np.dtype(
    LOG_FIELDS
    + [(name, np.int64) for name in ("s", "t", "first", "second", "num_edges")]
    + [(name, np.float64) for name in ("joined", "cut", "inside", "ratio", "cost_factor")],  # logarithms
    align=True,
)


class Auction(NamedTuple):
    """The options of `solve` that a step reads."""

    use_ratio: bool
    greedy: bool
    transfer_share: float


class State(NamedTuple):
    owners: np.ndarray
    costs: np.ndarray  # of each robot
    best_owners: np.ndarray
    best: np.ndarray  # its global cost and its total
    sizes: np.ndarray  # sizes[n] counts the proposed components of n tasks
    rng: np.ndarray


class Work(NamedTuple):
    """What a step works out on the way."""

    edges: Edges
    labels: np.ndarray  # each task's component
    proposed: np.ndarray  # owners
    proposed_costs: np.ndarray


@compilable_methods
class Corrected(NamedTuple):
    """The four places where our step departs from the printed one."""

    graph: Graph

    def list_edges(self, travel: Travel, owners: np.ndarray, s: int, t: int, edges: Edges) -> int:
        return cuts.list_edges(self.graph, owners, s, t, edges)

    def cut_ratio(
        self, travel: Travel, owners: np.ndarray, work: Work, count: int
    ) -> tuple[float, float, float]:
        return cuts.cut_ratio(self.graph, owners, work.proposed, work.edges, count)

    def cost_factor(self, travel: Travel, bidders: Any, state: State, work: Work, row: Any) -> float:
        return (global_cost(travel, state.costs) - global_cost(travel, work.proposed_costs)) / row[
            "temperature"
        ]

    def may_be_best(self, accepted: bool) -> bool:
        return accepted


Rules = Corrected | Printed
Bidders = PrimBids | OwnBids


@inlined
def step(
    travel: Travel, auction: Auction, rules: Rules, bidders: Bidders, state: State, work: Work, row: Any
) -> None:
    """Steps 3 to 10, at the temperature in `row`, which takes all that happens."""
    owners, rng = state.owners, state.rng

    # Step 3: the auctioneer picks two robots. A lone robot is paired with itself, and stays as it is.
    s, t = cuts.pick_pair(len(state.costs), uniform(rng), uniform(rng))

    # Steps 4 and 5: each lists the edges within its cluster, with their probabilities.
    count = rules.list_edges(travel, owners, s, t, work.edges) if s != t else 0

    # Steps 6 and 7: edges turn on at random, and those that are on join the tasks into components.
    cuts.turn_edges_on(work.edges, count, rng)
    cuts.find_components(work.edges, count, work.labels)

    # Step 8: propose to transfer one component or to swap two, and collect the bids on that.
    transfer = uniform(rng) < auction.transfer_share
    first, second = cuts.propose(owners, work.labels, s, t, transfer, uniform(rng), uniform(rng))
    if s == t:
        first = second = NONE
    row["s"], row["t"], row["first"], row["second"], row["num_edges"] = s, t, first, second, count
    row["draw"] = uniform(rng)
    if first != NONE:
        appraise(travel, auction, rules, bidders, state, work, row)

        # Step 9: accept with that probability, and keep the best allocation seen.
        row["accepted"] = row["draw"] < row["probability"]
        carry_out(travel, rules, state, work, row)

    # Step 10: the next row of the log has the next temperature, until the schedule ends.
    row["cost"], row["best"] = global_cost(travel, state.costs), state.best[0]


@compilable
def appraise(
    travel: Travel, auction: Auction, rules: Rules, bidders: Bidders, state: State, work: Work, row: Any
) -> None:
    """Step 8: collect the bids on the move that `row` names, and write its ratio and its chance there."""
    s, t, offers = row["s"], row["t"], work.proposed_costs
    cuts.hand_over(state.owners, work.labels, s, t, row["first"], row["second"], work.proposed)
    for robot in range(len(offers)):
        offers[robot] = state.costs[robot]
    for robot in (s, t):
        offers[robot] = bidders.bid(travel, robot, work.proposed)
    before, after = global_cost(travel, state.costs), global_cost(travel, offers)
    row["bids"] = 2

    row["joined"], row["cut"], row["inside"] = rules.cut_ratio(travel, state.owners, work, row["num_edges"])
    if not auction.use_ratio:
        row["ratio"] = 0.0
    elif row["joined"] == -math.inf:  # no way back, whatever the way there
        row["ratio"] = -math.inf
    else:
        row["ratio"] = row["joined"] - row["cut"] + row["inside"]

    if after == math.inf:  # a bid that says that the move breaks a rule of the fleet
        row["cost_factor"], row["probability"] = -math.inf, 0.0
    elif auction.greedy:
        row["cost_factor"] = (before - after) / row["temperature"]
        row["probability"] = 1.0 if lower(after, before) else 0.0
    else:
        row["cost_factor"] = rules.cost_factor(travel, bidders, state, work, row)
        row["probability"] = cuts.accept(row["ratio"], row["cost_factor"])


@inlined
def carry_out(travel: Travel, rules: Rules, state: State, work: Work, row: Any) -> None:
    """Step 9: carry out the verdict, and keep the best allocation seen."""
    for label in (row["first"], row["second"]):
        size = 0
        for task in range(len(work.labels)):
            size += work.labels[task] == label
        state.sizes[size] += size > 0
        row["size"] += size
    if row["accepted"]:
        for task in range(len(state.owners)):
            state.owners[task] = work.proposed[task]
        for robot in range(len(state.costs)):
            state.costs[robot] = work.proposed_costs[robot]
    if rules.may_be_best(row["accepted"]):
        cost, total = global_cost(travel, work.proposed_costs), 0.0
        for robot in range(len(state.costs)):
            total += work.proposed_costs[robot]
        row["improved"] = lower(cost, state.best[0])
        if row["improved"] or (cost <= state.best[0] and lower(total, state.best[1])):
            state.best[0], state.best[1] = cost, total
            for task in range(len(state.owners)):
                state.best_owners[task] = work.proposed[task]


@compiled
def anneal(
    travel: Travel,
    auction: Auction,
    rules: Rules,
    bidders: Bidders,
    state: State,
    work: Work,
    log: np.ndarray,
    path: np.ndarray,
) -> None:
    """Take a step for each row of the log. `path` may take the owners after each."""
    for i in range(len(log)):
        step(travel, auction, rules, bidders, state, work, log[i])
        for task in range(path.shape[1]):
            path[i, task] = state.owners[task]
