"""The one loop that GSSCA, SW¹SCA and SW²SCA share (Algorithm 2).

`l_min` is None for the corrected rules, and `own_bid` is None for the Prim bid. numba then leaves out the
branches that test for them, so a run compiles only what it uses.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.annealing.chain import LOG_FIELDS
from scakit.auctions.annealing.rng import uniform
from scakit.auctions.sca import cuts, printed
from scakit.auctions.sca.cuts import NONE, Edges
from scakit.auctions.sca.graph import Graph
from scakit.compiled import compilable, compiled, inlined
from scakit.problem.distances import Travel
from scakit.problem.prim import global_cost, lower, prim_bid

# A row of the log says all that happened in a step, but for the arrays, which stay in Work.
LOG = np.dtype(
    LOG_FIELDS
    + [(name, np.int64) for name in ("s", "t", "first", "second", "num_edges")]
    + [(name, np.float64) for name in ("joined", "cut", "inside", "ratio", "cost_factor")],  # logarithms
    align=True,
)


class Rules(NamedTuple):
    graph: Graph
    complete_graph: bool  # Step 6 as printed, in place of `graph`
    shared_l_min: bool
    printed_acceptance: bool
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
    edges: Edges
    labels: np.ndarray
    proposed: np.ndarray
    proposed_costs: np.ndarray
    scratch: np.ndarray


@inlined
def edges_of_pair(
    travel: Travel, rules: Rules, owners: np.ndarray, s: int, t: int, work: Work, l_min: Any
) -> int:
    if l_min is not None and rules.complete_graph:
        return printed.list_all_edges(travel, owners, s, t, rules.shared_l_min, work.edges, l_min)
    return cuts.list_edges(rules.graph, owners, s, t, work.edges)


@compilable
def weigh(travel: Travel, rules: Rules, state: State, work: Work, row: Any, l_min: Any, own_bid: Any) -> None:
    """Collect the bids on the move that `row` names, and write its ratio and its chance into `row`."""
    owners, proposed, costs = state.owners, work.proposed, work.proposed_costs
    s, t, temperature = row["s"], row["t"], row["temperature"]
    cuts.hand_over(owners, work.labels, s, t, row["first"], row["second"], proposed)
    for robot in range(len(costs)):
        costs[robot] = state.costs[robot]
    for robot in (s, t):
        costs[robot] = prim_bid(travel, robot, proposed, work.scratch, own_bid)
    before, after = global_cost(travel, state.costs), global_cost(travel, costs)
    row["bids"] = 2

    if l_min is not None and rules.complete_graph:
        row["joined"], row["cut"] = printed.printed_cuts(travel, owners, proposed, l_min)
        row["inside"] = 0.0
    else:
        row["joined"], row["cut"], row["inside"] = cuts.cut_ratio(
            rules.graph, owners, proposed, work.edges, row["num_edges"]
        )
    if not rules.use_ratio:
        row["ratio"] = 0.0
    elif row["joined"] == -math.inf:
        row["ratio"] = -math.inf
    else:
        row["ratio"] = row["joined"] - row["cut"] + row["inside"]

    if l_min is None or rules.greedy:
        row["cost_factor"] = (before - after) / temperature
    elif row["second"] != NONE:
        row["cost_factor"] = printed.swap_factor(after - before, temperature)
    else:
        row["cost_factor"] = printed.transfer_factor(
            travel, owners, state.costs, proposed, costs, row["first"], temperature, work.scratch, own_bid
        )
        row["bids"] = len(costs)

    if rules.greedy:
        row["probability"] = 1.0 if lower(after, before) else 0.0
    else:
        row["probability"] = cuts.accept(row["ratio"], row["cost_factor"])


@compiled
def anneal(
    travel: Travel,
    rules: Rules,
    state: State,
    work: Work,
    log: np.ndarray,
    path: np.ndarray,
    l_min: Any,
    own_bid: Any,
) -> None:
    """Take a step for each row of the log, at its temperature. `path` may take the owners after each."""
    owners, rng, labels = state.owners, state.rng, work.labels
    for i in range(len(log)):
        row = log[i]
        s, t = cuts.pick_pair(len(state.costs), uniform(rng), uniform(rng))
        count = edges_of_pair(travel, rules, owners, s, t, work, l_min) if s != t else 0
        cuts.turn_edges_on(work.edges, count, rng)
        cuts.find_components(work.edges, count, labels)
        transfer = uniform(rng) < rules.transfer_share
        first, second = cuts.propose(owners, labels, s, t, transfer, uniform(rng), uniform(rng))
        if s == t:  # a lone robot has nobody to trade with
            first = second = NONE
        row["s"], row["t"], row["first"], row["second"], row["num_edges"] = s, t, first, second, count
        row["draw"] = uniform(rng)
        if first != NONE:
            weigh(travel, rules, state, work, row, l_min, own_bid)
            row["accepted"] = row["draw"] < row["probability"]
            settle(travel, rules, state, work, row)
        row["cost"], row["best"] = global_cost(travel, state.costs), state.best[0]
        for task in range(path.shape[1]):
            path[i, task] = owners[task]


@inlined
def settle(travel: Travel, rules: Rules, state: State, work: Work, row: Any) -> None:
    """Carry out the verdict, and keep the best allocation seen."""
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
    if row["accepted"] or rules.printed_acceptance:  # Step 8 as printed also remembers rejected proposals
        cost, total = global_cost(travel, work.proposed_costs), 0.0
        for robot in range(len(state.costs)):
            total += work.proposed_costs[robot]
        row["improved"] = lower(cost, state.best[0])
        if row["improved"] or (cost <= state.best[0] and lower(total, state.best[1])):
            state.best[0], state.best[1] = cost, total
            for task in range(len(state.owners)):
                state.best_owners[task] = work.proposed[task]
