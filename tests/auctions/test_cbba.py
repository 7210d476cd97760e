"""CBBA against its authors' theorem: it ends on the sequential greedy plan within tasks × diameter rounds."""

import math
from itertools import islice, product

import networkx as nx
import numpy as np
import pytest
from oracles import any_scenario, assert_sound, route_cost

import scakit as sk
from scakit.auctions.distributed import cbba


def sequential_greedy(scenario, discount, capped):
    """The central greedy plan, with every score worked out from nothing, and whether all gains diminished."""

    def score(robot, route):
        return sum(discount ** route_cost(one_way, robot, route[: i + 1]) for i in range(len(route)))

    def insertion(robot, task):
        route = routes[robot]
        tried = [[*route[:i], task, *route[i:]] for i in range(len(route) + 1)]
        best = max(tried, key=lambda each: score(robot, each))
        return score(robot, best) - score(robot, route), best

    one_way, robots = scenario.replace(closed=False), range(scenario.num_robots)
    routes, caps, unsold = [[] for _ in robots], [math.inf for _ in robots], set(range(scenario.num_tasks))
    gains, diminished = {}, True
    while unsold:
        for pair in product(robots, unsold):
            gain = insertion(*pair)[0]
            diminished &= gain <= gains.get(pair, math.inf)
            gains[pair] = gain
        robot, task = max(product(robots, unsold), key=lambda p: (min(gains[p], caps[p[0]]), -p[0], gains[p]))
        routes[robot] = insertion(robot, task)[1]
        caps[robot] = min(caps[robot], gains[robot, task]) if capped else math.inf
        unsold.remove(task)
    return tuple(map(tuple, routes)), diminished


def any_network(k, seed):
    rng = np.random.default_rng(seed)
    graph = nx.empty_graph(k)
    order = rng.permutation(k).tolist()
    graph.add_edges_from((order[i], order[rng.integers(max(0, i - 2), i)]) for i in range(1, k))
    graph.add_edges_from(rng.choice(k, 2, replace=False).tolist() for _ in range(seed % 3 * (k > 1)))
    return graph


@pytest.mark.slow
def test_the_theorem_on_every_network_of_up_to_five_robots():
    networks = [graph for graph in nx.graph_atlas_g()[2:53] if nx.is_connected(graph)]
    assert len(networks) == 30
    held = 0
    for graph, seed in product(networks, range(4)):
        scenario = sk.Scenario.random(6, len(graph), seed, starts="random")
        routes, diminished = sequential_greedy(scenario, 0.9998, capped=False)
        if diminished:
            result = sk.solve(scenario, "cbba", network=graph, discount=0.9998)
            assert result.routes == routes
            assert 1 <= result.steps <= 6 * nx.diameter(graph)
            assert result.messages == 2 * len(graph.edges) * result.steps
            held += 1
    assert held >= 20


class Submodular(cbba.Bundle):
    """Gains that diminish for certain: holding task a multiplies the value of task b by cuts[a, b]."""

    def __init__(self, robot, values, cuts):
        self.values, self.cuts = np.array(values, float), cuts
        super().__init__(sk.Scenario([], [(0, 0)]), robot, 0.0)

    def gains(self, held):
        gains = self.values * self.cuts[held].prod(axis=0)
        gains[held] = -np.inf
        return gains

    def _offers(self):
        return self.gains(self.tasks), np.zeros(len(self.values), int)


@pytest.mark.slow
def test_the_theorem_for_any_gains_that_diminish():
    for seed in range(120):
        n, k = 4 + seed % 11, 3 + seed % 7
        rng, graph = np.random.default_rng(seed), any_network(k, seed)
        bundles = [Submodular(robot, 1 + rng.random(n), rng.uniform(0.3, 1, (n, n))) for robot in range(k)]
        won, unsold = [[] for _ in range(k)], set(range(n))
        while unsold:
            robot, task = max(product(range(k), unsold), key=lambda p: bundles[p[0]].gains(won[p[0]])[p[1]])
            won[robot].append(task)
            unsold.remove(task)
        rounds = len(list(islice(cbba.agree(bundles, graph, n), 1, 200)))
        assert [bundle.tasks for bundle in bundles] == won
        assert rounds <= n * nx.diameter(graph)


def test_a_robot_chooses_again_when_a_rival_withdraws():
    """Robot 1 outbids robot 2 on task 2, loses task 0 and lowers its bid. By then robot 2 has task 3."""
    cuts = np.ones((4, 4))
    cuts[0, 1], cuts[1, 2], cuts[3, 2] = 0.1, 0.25, 0.1
    values = [(11, 0.1, 0.1, 0.1), (10, 9, 8, 0.1), (0.1, 0.1, 7, 6)]
    bundles = [Submodular(robot, each, cuts) for robot, each in enumerate(values)]
    list(cbba.agree(bundles, nx.complete_graph(3), 4))
    assert [bundle.tasks for bundle in bundles] == [[0], [1], [2, 3]]


@pytest.mark.slow
def test_capped_bids_converge_where_gains_rise():
    rose = 0
    for seed in range(90):
        n, k = 1 + seed % 14, 2 + seed % 9
        rng, graph = np.random.default_rng(seed), any_network(k, seed)
        scenario = sk.Scenario.random(n, k, seed, speeds=rng.choice([1, 1.5, 3], k), starts="random")
        if seed % 4:  # with short cuts, a task that is won often brings others nearer
            scenario = scenario.replace(matrix=rng.uniform(1, 10_000, (n + k, n + k)))
        routes, diminished = sequential_greedy(scenario, 0.9999, capped=True)
        result = sk.solve(scenario, "cbba", network=graph, discount=0.9999)
        assert result.routes == routes
        assert result.steps <= n * nx.diameter(graph)
        rose += not diminished
    assert rose >= 30


@pytest.mark.parametrize("seed", range(32))
def test_the_network_changes_only_the_rounds(seed):
    """Also with tied distances, shared starts and one-way matrices."""
    scenario = any_scenario(seed, 25, 0)
    everyone, line = (sk.solve(scenario, "cbba", network=name) for name in ("complete", "line"))
    assert_sound(everyone)
    assert everyone.routes == line.routes
    assert everyone.steps <= scenario.num_tasks


def test_a_message_is_read_as_table_1_says():
    """Robot 0 hears from robot 1. Robots 2 and 3 are the third parties m and n."""

    def by_the_table(sender, receiver, newer, older, higher):
        if sender == 1:
            return (
                "update" if receiver in (1, -1) or higher or (receiver > 1 and newer[receiver]) else "leave"
            )
        stale = receiver == 1 or (receiver > 1 and newer[receiver])
        if sender in (0, -1):
            return "reset" if stale else "leave"
        if newer[sender] and (stale or higher or receiver == -1):
            return "update"
        if receiver > 1 and receiver != sender:  # two different third robots
            return "reset" if newer[receiver] and older[sender] else "leave"
        return "reset" if stale else "leave"

    for sender, receiver, m, n, bid in product(range(-1, 4), range(-1, 4), (4, 5, 6), (4, 5, 6), (1.0, 3.0)):
        bid, held = bid if sender >= 0 else -np.inf, 2.0 if receiver >= 0 else -np.inf
        own = cbba.Beliefs(np.array([held]), np.array([receiver]), np.array([7, 6, 5, 5]))
        heard = cbba.Beliefs(np.array([bid]), np.array([sender]), np.array([6, 7, m, n]))
        action = by_the_table(sender, receiver, {2: m > 5, 3: n > 5}, {2: m < 5, 3: n < 5}, bid > held)
        merged = cbba.merge(0, own, 1, heard)
        expected = {"update": (bid, sender), "reset": (-np.inf, -1), "leave": (held, receiver)}[action]
        assert (merged.bids[0], merged.winners[0]) == expected
        assert merged.stamps.tolist() == [7, 7, max(m, 5), max(n, 5)]


def test_rescaling_changes_nothing_and_no_task_is_too_far():
    scenario = sk.Scenario.random(30, fleet=(1, 1, 1))
    larger = scenario.replace(tasks=scenario.tasks * 1024, robots=scenario.robots * 1024)
    assert sk.solve(scenario, "cbba").routes == sk.solve(larger, "cbba").routes
    assert_sound(sk.solve(larger, "cbba", discount=0.5))  # every reward rounds to zero


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"network": nx.Graph([(0, 1), (2, 2)])}, "no links lead from 'robot 0' to 'robot 2'"),
        ({"network": nx.path_graph(2)}, "lacks robot 2"),
        ({"network": "rign"}, "Did you mean 'ring'"),
        ({"discount": 1}, "between 0 and 1"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.solve(sk.Scenario.random(5, 3), "cbba", **options)
