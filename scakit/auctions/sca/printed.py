"""The parts of the step that differ when the paper is followed to the letter (`as_printed=True`).

Where the paper leaves a value undefined:
- a cluster of fewer than two tasks has no l_min, and gives p_e = 0;
- an edge no longer than l_min has p_e = 1, which covers tasks on one point (0/0) and short joining edges;
- a zero above the line of Eq. 6 or 10 rejects the move, even over a zero (0/0).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scakit.auctions.sca.cuts import NONE, Edges, accept, log
from scakit.compiled import compilable, compilable_methods, inlined
from scakit.problem.distances import MATRIX, Travel, distance
from scakit.problem.prim import global_cost


@compilable_methods
class Printed(NamedTuple):
    """The printed counterpart of `step.Corrected`."""

    has_edges: bool  # GSSCA has none
    shared: bool  # SW¹SCA's two robots share one l_min
    l_min: np.ndarray  # of each robot, as its edges were last listed
    hurried: bool = False  # leave Eq. 8 unworked where the verdict cannot depend on it

    def list_edges(self, travel: Travel, owners: np.ndarray, s: int, t: int, edges: Edges) -> int:
        return list_all_edges(travel, owners, s, t, self.shared, edges, self.l_min) if self.has_edges else 0

    def cut_ratio(
        self, travel: Travel, owners: np.ndarray, work: Any, count: int
    ) -> tuple[float, float, float]:
        joined, cut = (
            printed_cuts(travel, owners, work.proposed, self.l_min) if self.has_edges else (0.0, 0.0)
        )
        return joined, cut, 0.0

    def cost_factor(self, travel: Travel, bidders: Any, state: Any, work: Any, row: Any) -> float:
        offers, temperature = work.proposed_costs, row["temperature"]
        if row["second"] != NONE:
            return swap_factor(global_cost(travel, offers) - global_cost(travel, state.costs), temperature)
        row["bids"] = len(offers)
        if self.hurried and row["draw"] >= accept(row["ratio"], 0.0):
            return 0.0  # the most that Eq. 8 can give, and even that is rejected
        return transfer_factor(
            travel, state.owners, state.costs, work.proposed, offers, row["first"], temperature, bidders
        )

    def may_be_best(self, accepted: bool) -> bool:
        return True  # Step 8 also remembers proposals that Step 9 then rejects


@inlined
def edge_length(travel: Travel, a: int, b: int) -> float:
    there = distance(travel, a, b)
    return (there + distance(travel, b, a)) / 2 if travel.metric == MATRIX else there


@inlined
def edge_probability(l_min: float, length: float) -> float:
    """Step 6: p_e = l_min / l(e)."""
    if l_min == math.inf:
        return 0.0
    return 1.0 if length <= l_min else l_min / length


@compilable
def list_all_edges(
    travel: Travel, owners: np.ndarray, s: int, t: int, shared: bool, edges: Edges, l_min: np.ndarray
) -> int:
    """Steps 4 to 6 on the complete graph of each cluster. Fills l_min[s] and l_min[t]; returns the count."""
    count, members, first = 0, edges.ids, 0  # these edges have no numbers, so that array is free
    for robot in (s, t):
        first, size, shortest = count, 0, math.inf  # `first` ends up at the first of t's edges
        for task in range(len(owners)):
            members[np.uint64(size)] = task
            size += owners[task] == robot
        for last in range(size):
            b = members[last]
            for j in range(last):
                i, length = np.uint64(count + j), edge_length(travel, b, members[j])
                edges.ends[i, 0], edges.ends[i, 1], edges.p[i] = members[j], b, length
                shortest = min(shortest, length)
            count += last
        l_min[robot] = shortest
    if shared:
        l_min[s] = l_min[t] = min(l_min[s], l_min[t])
    of_s, of_t = l_min[s], l_min[t]
    for e in range(count):
        edges.p[e] = edge_probability(of_s if e < first else of_t, edges.p[e])
    return count


@compilable
def printed_cuts(
    travel: Travel, owners: np.ndarray, proposed: np.ndarray, l_min: np.ndarray
) -> tuple[float, float]:
    """Eq. 6 for a transfer and Eq. 10 for a swap: the logarithms of (numerator, denominator)."""
    joined = cut = 0.0
    for a in range(len(owners)):
        giver, receiver = owners[a], proposed[a]
        if giver == receiver:
            continue
        joined += log_all_off(travel, a, receiver, owners, owners, l_min)  # also those that leave in a swap
        cut += log_all_off(travel, a, giver, owners, proposed, l_min)
    return joined, cut


@compilable
def log_all_off(
    travel: Travel, task: int, robot: int, owners: np.ndarray, later: np.ndarray, l_min: np.ndarray
) -> float:
    """The logarithm of the product of 1 - p_e, from a task to those that a robot has now and `later`."""
    total, product = 0.0, 1.0
    for other in range(len(owners)):
        if (owners[other] == robot) & (later[other] == robot):
            product *= 1 - edge_probability(l_min[robot], edge_length(travel, task, other))
            if product < 1e-250:  # a logarithm for each edge would be slow; this one comes before underflow
                total, product = total + log(product), 1.0
    return total + log(product)


@inlined
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)), without overflow."""
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@inlined
def swap_factor(cost_change: float, temperature: float) -> float:
    """The logarithm of Eq. 11."""
    return -log_add(0.0, cost_change / temperature)


@compilable
def transfer_factor(
    travel: Travel,
    owners: np.ndarray,
    costs: np.ndarray,
    proposed: np.ndarray,
    proposed_costs: np.ndarray,
    task: int,
    temperature: float,
    bidders: Any,
) -> float:
    """The logarithm of Eq. 8, for which every other robot bids on `task`'s component too.

    `proposed` and `proposed_costs` are borrowed for those bids, and are put back as they were.
    """
    giver, receiver = owners[task], proposed[task]
    offered, offer = global_cost(travel, proposed_costs), proposed_costs[receiver]
    proposed_costs[receiver] = costs[receiver]
    log_sum = 0.0  # relative to the receiver's own term
    for robot in range(len(costs)):
        if robot != giver and robot != receiver:
            _redirect(owners, proposed, robot)
            proposed_costs[robot] = bidders.bid(travel, robot, proposed)
            log_sum = log_add(log_sum, (offered - global_cost(travel, proposed_costs)) / temperature)
            proposed_costs[robot] = costs[robot]
    _redirect(owners, proposed, receiver)
    proposed_costs[receiver] = offer
    return -log_sum


@inlined
def _redirect(owners: np.ndarray, proposed: np.ndarray, robot: int) -> None:
    for task in range(len(owners)):
        if proposed[task] != owners[task]:
            proposed[task] = robot
