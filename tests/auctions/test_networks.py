import networkx as nx
import numpy as np
import pytest

import scakit as sk
from scakit.auctions.distributed import networks
from scakit.auctions.distributed.changing import changing_mission, paper_team


def test_the_papers_network_has_the_papers_index():
    graph = networks.network("paper", paper_team(5))
    assert nx.is_tree(graph)
    assert sk.participation_index(graph) == pytest.approx(99 / 1331, abs=1e-15)
    grown = changing_mission(num_tasks=12, tournaments=13).network
    assert sk.participation_index(grown) == pytest.approx(118 / 1728, abs=1e-15)


@pytest.mark.parametrize(
    ("graph", "index"),
    [
        (nx.complete_graph(7), 1),
        (nx.empty_graph(4), 1 / 16),
        (nx.cycle_graph(6), 9 / 36),
        (nx.star_graph(3), (16 + 3 * 4) / 64),
        (nx.grid_2d_graph(2, 2), 9 / 16),
        (nx.MultiGraph([(0, 1), (0, 1), (1, 1), (1, 2)]), (4 + 9 + 4) / 27),
        (nx.path_graph(3).to_directed(), (4 + 9 + 4) / 27),
    ],
)
def test_index_by_hand(graph, index):
    assert sk.participation_index(graph) == pytest.approx(index)


def test_one_way_links_are_reported():
    with pytest.warns(sk.InputWarning, match="one-way"):
        assert sk.participation_index(nx.DiGraph([(0, 1)])) == 1


@pytest.mark.parametrize("name", networks.NETWORKS[1:])
@pytest.mark.parametrize("k", [1, 2, 3, 8])
def test_built_in_networks_connect_every_robot(name, k):
    graph = networks.network(name, sk.Scenario.random(0, k, starts="random"))
    assert sorted(graph) == list(range(k))
    assert nx.is_connected(graph) and not nx.number_of_selfloops(graph)
    degrees = {"ring": [2] * 8, "star": [1] * 7 + [7], "line": [1, 1] + [2] * 6, "complete": [7] * 8}
    if k == 8 and name in degrees:
        assert sorted(degree for _, degree in graph.degree) == degrees[name]


def test_radio_links_are_those_within_reach():
    scenario = sk.Scenario([], [(0, 0), (3, 4), (3, 10), (40, 10)])
    assert set(networks.network("radio", scenario, reach=6).edges) == {(0, 1), (1, 2)}
    assert set(networks.network("radio", scenario).edges) == {(0, 1), (0, 2), (1, 2), (2, 3)}
    globe = sk.Scenario([], [(179.9, 0), (-179.9, 0), (179, 0)], metric="great_circle")
    assert set(networks.network("radio", globe, reach=23_000).edges) == {(0, 1)}


def test_attachment_is_in_proportion_to_degree():
    rng = np.random.default_rng(0)
    drawn = [networks.attach([6, 1, 2, 1], 1, rng)[0] for _ in range(4000)]
    assert np.bincount(drawn) / 4000 == pytest.approx([0.6, 0.1, 0.2, 0.1], abs=0.03)


def test_scale_free_networks_have_the_leaves_of_preferential_attachment():
    # Two thirds of such a tree are leaves, against half if robots attach uniformly.
    graph = networks.network("scale_free", sk.Scenario.random(0, 600))
    assert np.mean([degree == 1 for _, degree in graph.degree]) == pytest.approx(2 / 3, abs=0.05)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("rng", "Did you mean 'ring'"),
        ("paper", "11 robots, not 3"),
        (nx.path_graph(4), "has a node 3"),
        (nx.path_graph(2), "lacks robot 2"),
        (nx.path_graph("abc"), "has a node 'a'"),
        ([(0, 1)], "networkx graph"),
    ],
)
def test_bad_networks_are_refused(network, message):
    with pytest.raises(sk.InputError, match=message):
        sk.distributed_auction(sk.Scenario.random(5, 3), network)
