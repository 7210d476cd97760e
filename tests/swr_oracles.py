"""Tiny scenarios, and the exact law and transition matrix of `swr` on them."""

import numpy as np
from fleet_oracles import all_plans

import scakit as sk
from scakit.auctions.swr.chain import Swr
from scakit.problem.plan import follow

TASKS = [(1, 1), (2, 1.5), (5, 4), (4.5, 2)]
ROBOTS = [(0, 0), (6, 1), (3, 5)]
ONE_WAY = np.random.default_rng(0).uniform(1, 6, (6, 6)) * (1 - np.eye(6))
SCENARIOS = {
    "open": sk.Scenario(TASKS, ROBOTS[:2]),
    "closed": sk.Scenario(TASKS, ROBOTS[:2], closed=True),
    "minmax": sk.Scenario(TASKS, ROBOTS[:2], objective="minmax"),
    "mixed speeds": sk.Scenario(TASKS, ROBOTS, [2, 1, 0.5], "minmax", closed=True),
    "one-way": sk.Scenario(TASKS, ROBOTS[:2], [1, 2], matrix=ONE_WAY),
    "one-way, closed": sk.Scenario(TASKS, ROBOTS[:2], [1, 2], "minmax", True, matrix=ONE_WAY),
    "coincident": sk.Scenario([(1, 1), (1, 1), (1, 1), (0, 0)], [(0, 0), (0, 0)], closed=True),
    "idle robots": sk.Scenario(TASKS[:2], [*ROBOTS, (9, 9)], objective="minmax", closed=True),
    "one robot": sk.Scenario([*TASKS, (0, 3)], ROBOTS[:1]),
    "one task": sk.Scenario(TASKS[:1], ROBOTS),
}


def chain_for(scenario, seed=0, **options):
    return Swr(scenario, seed, start=sk.price(scenario, next(iter(all_plans(scenario)))), **options)


def exact(scenario, temperature=3.0, **options):
    """The allowed plans, Boltzmann's law over them, and the transition matrix."""
    plans, chain = all_plans(scenario), chain_for(scenario, **options)
    numbers = {routes: number for number, routes in enumerate(plans)}
    costs = np.array([max(c) if scenario.objective == "minmax" else sum(c) for c in plans.values()])
    law, matrix = np.exp((costs.min() - costs) / temperature), np.zeros((len(plans), len(plans)))
    for routes, number in numbers.items():
        for onward, chance in chain.transitions(sk.price(scenario, routes), temperature).items():
            matrix[number, numbers[onward]] = chance  # a KeyError here is a plan that is not allowed
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    return numbers, law / law.sum(), matrix


def imbalance(law, matrix):
    """The largest difference between a flow and its reverse, relative to the two: stricter than absolute."""
    flow = law[:, None] * matrix
    return (np.abs(flow - flow.T) / np.maximum(flow + flow.T, 1e-200)).max()


def visits(scenario, numbers, steps, **options):
    """The number of the plan after each step of the compiled loop."""
    path = chain_for(scenario, seed=1, **options).walk(3.0, steps)
    _, firsts, which = np.unique(path @ path.shape[1] ** np.arange(path.shape[1]), True, True)
    found = [numbers[tuple(map(tuple, follow(path[row], scenario.num_tasks)))] for row in firsts]
    return np.array(found)[which]
