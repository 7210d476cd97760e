"""Who can talk to whom: networkx graphs whose nodes are the robots 0, 1, ..."""

import warnings
from collections.abc import Sequence

import networkx as nx
import numpy as np

from scakit.errors import InputError, InputWarning, brief, one_of, real_number, whole_number
from scakit.problem import Scenario
from scakit.problem.display import counted
from scakit.problem.neighbours import two_way

NETWORKS = ("paper", "scale_free", "ring", "star", "line", "complete", "radio")

# Fig. 4. The paper's index, 0.0744 = 99/11³, fits a tree with degrees 4, 3, 3, 2, 2 and six leaves.
PAPER_LINKS = ((0, 1), (0, 2), (1, 3), (0, 4), (2, 5), (3, 6), (4, 7), (0, 8), (1, 9), (2, 10))
PAPER_SPEEDS = (20, 10, 1, 1, 10, 10, 10, 1, 20, 10, 20)
# No network of 12 has the printed 0.0689. Links to two leaves come nearest, with 0.0683.
PAPER_NEWCOMER_LINKS = (7, 10)


def network(name: str, scenario: Scenario, *, seed: int = 0, reach: float | None = None) -> nx.Graph:
    """One of the built-in `NETWORKS`, for the scenario's robots.

    Parameters
    ----------
    name
        "paper" is Fig. 4, for 11 robots. "scale_free" grows a tree of any size by preferential attachment.
    seed
        For "scale_free".
    reach
        For "radio": the longest link, in the map's unit. By default, the shortest that connects everyone.
    """
    k, graph = scenario.num_robots, nx.empty_graph(scenario.num_robots)
    if one_of("network", name, NETWORKS) != "radio" and reach is not None:
        raise InputError(f"reach applies to the network 'radio', not to {name!r}.")
    if name == "paper":
        if k != len(PAPER_SPEEDS):
            raise InputError(f"The paper's network has 11 robots, not {k}. 'scale_free' comes in any size.")
        graph.add_edges_from(PAPER_LINKS)
    elif name == "scale_free":
        rng = np.random.default_rng(whole_number("seed", seed))
        for robot in range(1, k):
            degrees = [graph.degree[other] for other in range(robot)]
            graph.add_edge(robot, attach(degrees, 1, rng)[0])
    elif name == "radio":
        starts = scenario.num_tasks + np.arange(k)
        apart = two_way(scenario, starts[:, None], starts)
        if reach is None:
            everyone = nx.Graph((a, b, {"weight": apart[a, b]}) for a in range(k) for b in range(a))
            reach = max((apart[link] for link in nx.minimum_spanning_tree(everyone).edges), default=0.0)
        in_range = apart <= real_number("reach", reach, 0) * (1 + 1e-12)  # equal gaps may round apart
        graph.add_edges_from(np.argwhere(np.triu(in_range, 1)).tolist())
    elif k > 1:
        make = {"ring": nx.cycle_graph, "star": nx.star_graph, "line": nx.path_graph}
        graph = make.get(name, nx.complete_graph)(range(k))
    return graph


def attach(degrees: Sequence[int], count: int, rng: np.random.Generator) -> list[int]:
    """Preferential attachment: draw up to `count` places, with chances in proportion to their degrees.

    A robot with no link counts as having one, so that a newcomer can bring it back into touch.
    """
    if not len(degrees):
        return []
    weights = np.maximum(degrees, 1)
    return rng.choice(len(weights), min(count, len(weights)), False, weights / weights.sum()).tolist()


def two_way_links(graph: nx.Graph) -> nx.Graph:
    """Any kind of networkx graph as a plain one: each link once, and none from a robot to itself."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"The network must be a networkx graph, not {brief(graph)}.")
    if graph.is_directed() and not all(graph.has_edge(b, a) for a, b in graph.edges()):
        warnings.warn("An auction needs replies, so one-way links count as two-way.", InputWarning, 3)
    plain = nx.empty_graph(graph.nodes)
    plain.add_edges_from((a, b) for a, b in graph.edges() if a != b)
    return plain


def links_of(graph: nx.Graph | str, scenario: Scenario, seed: int) -> frozenset[tuple[int, int]]:
    """The links of a graph, or of a built-in network by name, as pairs (lower robot, higher robot)."""
    graph = network(graph, scenario, seed=seed) if isinstance(graph, str) else two_way_links(graph)
    robots = range(scenario.num_robots)
    fault = [f"has a node {brief(node)}" for node in graph if node not in robots]
    fault += [f"lacks robot {robot}" for robot in robots if robot not in graph]
    if fault:
        raise InputError(
            f"The network {fault[0]}. With {counted(len(robots), 'robot')} its nodes must be "
            f"0 to {robots[-1]} (networkx.convert_node_labels_to_integers renumbers a graph)."
        )
    return frozenset((int(min(link)), int(max(link))) for link in graph.edges)


def participation_index(network: nx.Graph) -> float:
    """The tournament participation index (Eq. 14): the sum of b² over k³.

    There are k robots, and b of them take part when one is auctioneer: it and its neighbours. The index
    is 1 if everyone hears everyone, and 1/k² if nobody hears anybody.
    """
    graph = two_way_links(network)
    if not len(graph):
        raise InputError("The network has no robots.")
    return sum((degree + 1) ** 2 for _, degree in graph.degree) / len(graph) ** 3
