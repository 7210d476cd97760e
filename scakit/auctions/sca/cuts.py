"""The parts of one step of a Stochastic Clustering Auction, in the paper's order (Steps 3 to 9).

The fast loop, the stepper, the sandbox and the exact transition matrix all call these functions. Each
returns numbers or fills arrays that it is handed, and changes nothing else.
"""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.annealing.rng import next_uniform
from scakit.auctions.sca.graph import INDEX, Graph
from scakit.compiled import compilable, inlined

NONE = -1


class Edges(NamedTuple):
    """The edges among the two negotiating robots' tasks. A count says how many rows are in use."""

    ends: np.ndarray
    ids: np.ndarray  # their numbers in the graph
    p: np.ndarray  # under their owner's table; 0 between the clusters
    on: np.ndarray


def room_for_edges(most: int) -> Edges:
    rows = most + 1
    return Edges(np.zeros((rows, 2), INDEX), np.zeros(rows, INDEX), np.zeros(rows), np.zeros(rows, bool))


@inlined
def pick_pair(num_robots: int, u: float, v: float) -> tuple[int, int]:
    """Step 3: two different robots, from two uniform numbers."""
    s = int(u * num_robots)
    return s, (s + 1 + int(v * (num_robots - 1))) % num_robots


@compilable
def list_edges(graph: Graph, owners: np.ndarray, s: int, t: int, edges: Edges) -> int:
    """Step 4: list the edges among the tasks of robots s and t. Returns their count."""
    count = 0
    for e in range(len(graph.ends)):
        robot, other = owners[graph.ends[e, 0]], owners[graph.ends[e, 1]]
        edges.ids[np.uint64(count)] = e  # kept only if the count moves on: this spares a branch
        count += ((robot == s) | (robot == t)) & ((other == s) | (other == t))
    for i in range(count):
        e = edges.ids[i]
        a, b = graph.ends[e, 0], graph.ends[e, 1]
        edges.ends[i, 0], edges.ends[i, 1] = a, b
        edges.p[i] = graph.p[np.uint64(owners[a]), e] if owners[a] == owners[b] else 0.0
    return count


@compilable
def turn_edges_on(edges: Edges, count: int, rng: np.ndarray) -> None:
    """Step 6: each edge is on with its probability p_e."""
    a, b, c, d = rng[0], rng[1], rng[2], rng[3]
    for i in range(count):
        u, a, b, c, d = next_uniform(a, b, c, d)
        edges.on[i] = u < edges.p[i]
    rng[0], rng[1], rng[2], rng[3] = a, b, c, d


@compilable
def find_components(edges: Edges, count: int, labels: np.ndarray) -> None:
    """Steps 6 and 7: label each task with the lowest task that it reaches over edges that are on."""
    for task in range(len(labels)):
        labels[task] = task
    for i in range(count):
        if edges.on[i]:
            a, b = np.int64(edges.ends[i, 0]), np.int64(edges.ends[i, 1])
            while labels[a] != labels[b]:  # Rem's union: climb from both ends, pointing down as we go
                if labels[a] < labels[b]:
                    a, b = b, a
                above, labels[a] = labels[a], labels[b]
                a = above
    for task in range(len(labels)):
        labels[task] = labels[labels[task]]


@compilable
def count_components(owners: np.ndarray, labels: np.ndarray, s: int, t: int) -> int:
    """How many components robots s and t hold together. With s = t, that robot's."""
    count = 0
    for task in range(len(owners)):
        count += (labels[task] == task) & ((owners[task] == s) | (owners[task] == t))
    return count


@compilable
def pick_component(owners: np.ndarray, labels: np.ndarray, s: int, t: int, u: float) -> int:
    """The label of one of those components, all equally likely, or NONE."""
    skip = int(u * count_components(owners, labels, s, t))
    for task in range(len(owners)):
        skip -= int((labels[task] == task) & ((owners[task] == s) | (owners[task] == t)))
        if skip < 0:
            return task
    return NONE


@compilable
def propose(
    owners: np.ndarray, labels: np.ndarray, s: int, t: int, transfer: bool, u: float, v: float
) -> tuple[int, int]:
    """Step 8: the components to move, as (label, NONE) to transfer, two labels to swap, or NONE twice.

    The way back sees the same components, so the chance of this choice cancels out of the ratio.
    """
    if transfer:
        return pick_component(owners, labels, s, t, u), NONE
    first, second = pick_component(owners, labels, s, s, u), pick_component(owners, labels, t, t, v)
    return (first, second) if first != NONE and second != NONE else (NONE, NONE)


@compilable
def hand_over(
    owners: np.ndarray, labels: np.ndarray, s: int, t: int, first: int, second: int, proposed: np.ndarray
) -> None:
    """Write the allocation in which the chosen components have gone to the other robot of the pair."""
    for task in range(len(owners)):
        moves = (labels[task] == first) | (labels[task] == second)
        proposed[task] = s + t - owners[task] if moves else owners[task]


@compilable
def cut_ratio(
    graph: Graph, owners: np.ndarray, proposed: np.ndarray, edges: Edges, count: int
) -> tuple[float, float, float]:
    """The proposal ratio q = joined / cut * inside, as the logarithms of (joined, cut, inside).

    q compares the chance of these same components after the move with their chance before it. Edges that
    the move brings inside a cluster must be off on the way back (joined), and edges that it takes out had
    to be off now (cut): that is Eq. 6. Edges within a moved component pass from one robot's table to the
    other's (inside). Edges between two swapped components are in no cluster either way, and do not count.
    """
    joined = cut = inside = 0.0
    for i in range(count):
        a, b = edges.ends[i, 0], edges.ends[i, 1]
        if (proposed[a] == owners[a]) & (proposed[b] == owners[b]):
            continue
        was_inside, is_inside = owners[a] == owners[b], proposed[a] == proposed[b]
        before, after = edges.p[i], graph.p[proposed[a], edges.ids[i]]
        if was_inside and is_inside:
            inside += log(after / before if edges.on[i] else (1 - after) / (1 - before))
        elif was_inside:
            cut += math.log1p(-before)
        elif is_inside:
            joined += math.log1p(-after)
    return joined, cut, inside


@inlined
def log(x: float) -> float:
    return math.log(x) if x else -math.inf


@inlined
def accept(log_ratio: float, log_cost_factor: float) -> float:
    """Step 9: the chance min(1, q * cost factor). In logarithms, since exp(-C / T) underflows."""
    return math.exp(min(0.0, log_ratio + log_cost_factor))
