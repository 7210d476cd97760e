"""The compiled steps have the transition chances of `scakit.plain`, with which they share no code."""

import itertools
import random
import subprocess
import sys
from collections import defaultdict

import pytest
from fleet_oracles import all_plans

import scakit as sk
from scakit import plain
from scakit.auctions.sca.chain import Sca
from scakit.auctions.sca.plain import plain_problem
from scakit.auctions.swr.chain import Swr
from scakit.auctions.swr.coarse import blocks
from scakit.plain.annealing import step

TASKS = [(1, 1), (2, 1.5), (5, 4), (4.5, 2)]
ROBOTS = [(0, 0), (6, 1), (3, 5.5)]
SCENARIOS = {
    "open": sk.Scenario(TASKS, ROBOTS[:2]),
    "closed, min-max, mixed speeds": sk.Scenario(TASKS, ROBOTS, [2, 1, 0.5], "minmax", closed=True),
}
LARGER = sk.Scenario.random(12, 3, seed=4, starts="random")  # where not every task is near every other


class EveryOutcome:
    """In place of `random.Random`, it follows `script`, and notes each other way that it could have gone."""

    def __init__(self, script):
        self.script, self.made, self.chance, self.branches = script, [], 1.0, []

    def choices(self, population, weights):
        if len(self.made) < len(self.script):
            index = self.script[len(self.made)]
        else:
            index, *others = (i for i, weight in enumerate(weights) if weight > 0)
            self.branches += [[*self.made, other] for other in others]
        self.made.append(index)
        self.chance *= weights[index] / sum(weights)
        return [population[index]]

    def choice(self, population):
        return self.choices(population, [1] * len(population))[0]

    def random(self):
        return self

    def __lt__(self, chance):
        return self.choices([True, False], [chance, 1 - chance])[0]


def plain_chances(problem, routes, new_proposer, temperature):
    chances, scripts = defaultdict(float), [[]]
    while scripts:
        rng = EveryOutcome(scripts.pop())
        onward = step(problem, [list(route) for route in routes], new_proposer(), temperature, rng)
        chances[tuple(map(tuple, onward))] += rng.chance
        scripts += rng.branches
    return chances


def assert_same_chances(chain, plan, new_proposer, temperature=3.0):
    expected = plain_chances(plain_problem(plan.scenario), plan.routes, new_proposer, temperature)
    found = chain.transitions(plan, temperature)
    assert len(expected) > 2
    for routes in (expected.keys() | found.keys()) - {plan.routes}:  # staying has the chance that is left
        assert found.get(routes, 0.0) == pytest.approx(expected[routes], rel=1e-9, abs=1e-13)


def some_plans(scenario, count):
    return [
        sk.price(scenario, routes) for routes in random.Random(0).sample(list(all_plans(scenario)), count)
    ]


@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)
def test_the_papers_step(scenario):
    chain, auction = Sca(scenario, "sw2"), plain.ClusterAuction(plain_problem(scenario))
    allocations = list(itertools.product(range(scenario.num_robots), repeat=scenario.num_tasks))
    for owners in random.Random(0).sample(allocations, 8):
        assert_same_chances(chain, sk.evaluate(scenario, owners), lambda: auction)


@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)
def test_the_step_of_swr(scenario):
    chain, cuts = Swr(scenario, levels=False), plain.RouteCuts(plain_problem(scenario))
    for plan in some_plans(scenario, 12):
        assert_same_chances(chain, plan, lambda: cuts)


def test_the_step_of_swr_with_its_aims():
    cuts = plain.RouteCuts(plain_problem(LARGER))
    plan = sk.price(LARGER, [range(3), range(3, 8), range(8, 12)])
    assert_same_chances(Swr(LARGER, levels=False), plan, lambda: cuts, temperature=3000.0)


@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)
def test_a_step_of_either_level(scenario, monkeypatch):
    monkeypatch.setattr(blocks, "LEAST_SCALE", 1.5)  # at which legs are both on and off
    chain, problem = Swr(scenario, levels=0.6), plain_problem(scenario)
    for plan in some_plans(scenario, 4):
        assert_same_chances(chain, plan, lambda: plain.TwoLevels(problem, chain.blocks.scales.tolist(), 0.6))


def test_the_comparison_notices_a_wrong_ratio():
    scenario = SCENARIOS["open"]
    plan, cuts = some_plans(scenario, 1)[0], plain.RouteCuts(plain_problem(scenario))
    with pytest.raises(AssertionError):
        assert_same_chances(Swr(scenario, levels=False, cut_ratio=False), plan, lambda: cuts)


@pytest.mark.parametrize("proposer", [plain.RouteCuts, lambda problem: plain.TwoLevels(problem, [500, 2000])])
def test_annealing_finds_the_optimum(proposer):
    scenario = sk.Scenario.random(7, 2, clumps=3, objective="minmax")
    problem, temperatures = plain_problem(scenario), plain.cooling(2000, 20, 5000)
    routes = plain.anneal(problem, [list(range(7)), []], proposer(problem), temperatures, random.Random(0))
    assert problem.cost(routes) == pytest.approx(sk.solve(scenario, "exact").cost)


def test_it_needs_nothing_else_of_ours():
    program = "import sys, scakit.plain; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "numba" not in loaded.split()
    assert "scakit.problem" not in loaded.split()
