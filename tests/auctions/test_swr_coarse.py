"""The coarse level of `swr` keeps Boltzmann's law, and pays on maps with villages."""

import itertools
import math

import numpy as np
import pytest
from fleet_oracles import RULES, all_plans, ruled_scenario
from swr_oracles import SCENARIOS, chain_for, exact, imbalance, visits

import scakit as sk
from scakit.auctions.swr import enumeration
from scakit.auctions.swr.chain import Swr
from scakit.auctions.swr.choices import new_chooser
from scakit.auctions.swr.coarse import blocks, components

TWO_VILLAGES = sk.Scenario([(1, 1), (1.3, 1.1), (5, 4), (5.2, 4.3)], [(0, 0), (6, 1)], [1, 1.5])
VILLAGES = sk.Scenario.random(120, 3, clumps=12, starts="random", objective="minmax")


@pytest.fixture(autouse=True)
def telling(monkeypatch):
    """Few near ends, or a wrong aim ratio would not show; and a scale at which legs are both on and off."""
    monkeypatch.setattr(components, "NUM_NEAR", 1)
    monkeypatch.setattr(blocks, "LEAST_SCALE", 1.5)


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_toss_and_a_step_are_in_detailed_balance(name):
    _, law, matrix = exact(SCENARIOS[name], levels=1.0)
    assert imbalance(law, matrix) < 1e-12
    assert np.trace(matrix) < len(matrix) - 0.01


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "before"])
def test_detailed_balance_under_each_rule(rule):
    drawn = (ruled_scenario(seed, (rule,), num_tasks=4, num_robots=2) for seed in range(200))
    with_choice = (scenario for scenario in drawn if len(all_plans(scenario)) > 3)
    for scenario in itertools.islice(with_choice, 2):
        _, law, matrix = exact(scenario, levels=1.0)
        assert imbalance(law, matrix) < 1e-12
        assert np.trace(matrix) < len(matrix) - 0.01


def tossed_run(chain, plan, on, scale):
    """A run at this plan whose coins fell as `on`, a set of pairs of tasks, says."""
    run = chain.steady_run(plan)
    enumeration.transitions(plan, run, 1.0)  # which measures the legs
    legs = [frozenset(leg) for route in plan.routes for leg in itertools.pairwise(route)]
    chooser = new_chooser(np.zeros(4, np.uint64), most_choices=len(legs) + 1)
    chooser.script["outcome"][: len(legs)] = [leg in on for leg in legs]
    run.components.block["scale"] = scale
    components.toss(run.travel, run.routes, run.components, chooser, scale)
    return run


def given_the_coins(scenario, on, factors=True, scale=2.5, temperature=3.0):
    """The law of the plans that have all the legs in `on`, and the matrix of a step that keeps the coins."""
    weights = {}
    for routes, costs in all_plans(scenario).items():
        legs = {frozenset(leg) for route in routes for leg in itertools.pairwise(route)}
        if on <= legs:
            lengths = [scenario.table()[min(leg), max(leg)] for leg in legs - on]
            off = math.prod(1 - 1 / (1.0001 + (length / scale) ** 4) for length in lengths)
            cost = max(costs) if scenario.objective == "minmax" else sum(costs)
            weights[routes] = math.exp(-cost / temperature) * (off if factors else 1)
    numbers = {routes: number for number, routes in enumerate(weights)}
    chain, matrix = chain_for(scenario, levels=1.0), np.zeros((len(numbers), len(numbers)))
    for routes, number in numbers.items():
        plan = sk.price(scenario, routes)
        run = tossed_run(chain, plan, on, scale)
        for onward, chance in enumeration.transitions(plan, run, temperature, new_block=False).items():
            matrix[number, numbers[onward]] = chance  # a KeyError here is a broken leg that was on
    return np.array(list(weights.values())), matrix


@pytest.mark.parametrize("name", ["open", "mixed speeds", "one-way, closed"])
@pytest.mark.parametrize("on", [[(0, 1)], [(0, 1), (2, 3)], [(0, 2), (2, 1)]], ids=str)
def test_every_later_step_of_a_block_keeps_the_law_given_the_coins(name, on):
    on = set(map(frozenset, on))
    assert imbalance(*given_the_coins(SCENARIOS[name], on)) < 1e-12
    assert imbalance(*given_the_coins(SCENARIOS[name], on, factors=False)) > 0.1


@pytest.mark.parametrize("name", ["open", "closed", "minmax", "one-way"])
def test_without_the_factors_there_is_no_balance(name):
    """Without aiming, the factors 1 - p are all but the whole ratio."""
    assert imbalance(*exact(SCENARIOS[name], levels=1.0, aiming=False)[1:]) < 1e-12
    assert imbalance(*exact(SCENARIOS[name], levels=1.0, aiming=False, cut_ratio=False)[1:]) > 0.5


@pytest.mark.parametrize(
    "scenario", [TWO_VILLAGES, SCENARIOS["one-way, closed"]], ids=["villages", "one-way"]
)
def test_whole_blocks_of_both_levels_sample_the_law(scenario):
    numbers, law, _ = exact(scenario, levels=False)

    def distance(**options):
        path = visits(scenario, numbers, 800_000, levels=0.7, **options)
        return np.abs(np.bincount(path, minlength=len(law)) / len(path) - law).sum() / 2

    assert distance() < 0.025
    assert distance(cut_ratio=False) > 0.08


def test_check_balance_covers_the_level():
    assert sk.check_balance("swr", TWO_VILLAGES, levels=0.5)
    assert not sk.check_balance("swr", TWO_VILLAGES, levels=1.0, aiming=False, cut_ratio=False)


def test_the_map_decides_whether_there_is_a_coarse_level():
    uniform = sk.Scenario.random(120, 3)
    ordered = sk.Scenario(VILLAGES.tasks, VILLAGES.robots, before=[(0, 1)])
    assert Swr(VILLAGES).blocks.share > 0
    assert Swr(uniform, levels=0.3).blocks.share == 0.3
    for chain in Swr(uniform), Swr(ordered), Swr(VILLAGES, levels=False), Swr(VILLAGES, clusters=False):
        assert chain.blocks.share == 0
    for scenario, options, cause in [
        (ordered, {"levels": 0.5}, "before"),
        (VILLAGES, {"levels": 0.5, "clusters": False}, "clusters=False"),
        (VILLAGES, {"levels": 2}, "levels"),
        (VILLAGES, {"levels": "false"}, "levels"),
    ]:
        with pytest.raises(sk.InputError, match=cause):
            Swr(scenario, **options)


def test_a_constant_temperature_has_one_share_and_one_set_of_scales():
    """Tempering changes a chain's temperature in the middle of a block, which must then not matter."""
    chain = Swr(VILLAGES, schedule=sk.Schedule.constant(1.0, 10))
    assert chain.blocks.all_coarse_above == math.inf
    assert chain.blocks.least_scale_a_degree == 0


def test_a_coarse_step_says_what_the_loop_did():
    run = sk.trace(VILLAGES, "swr", max_steps=40_000)
    first = run.find("toss")
    assert run[first].tossed
    assert not run[first + 1].tossed
    village = run[run.find("village")]
    assert village.accepted
    assert len(village.pair) == 2
    assert len(village.moved) > 1
    kinds = set()
    for step in map(run.__getitem__, range(village.index, village.index + 300)):
        if not step.scale:
            continue
        kinds.add(step.kind)
        assert sum(step.all_components, ()) == sum(step.before.routes, ())
        before, after = legs_of(step.before), legs_of(step.proposed)
        assert {frozenset(leg) for leg in step.edges.tolist()} == before
        assert {frozenset(leg) for leg in step.edges[step.on].tolist()} <= after

        def off(legs, scale=step.scale):
            lengths = [math.dist(*VILLAGES.tasks[list(leg)]) for leg in legs]
            return math.prod(1 - 1 / (1.0001 + (length / scale) ** 4) for length in lengths)

        cuts = off(after - before) / off(before - after)
        assert step.joined_factor / step.cut_factor == pytest.approx(cuts)
        assert step.joined_factor == pytest.approx(np.prod(1 - step.joined_probabilities))
        assert step.cut_factor == pytest.approx(np.prod(1 - step.cut_probabilities))
        if step.moves:
            assert step.ratio == pytest.approx(cuts * step.aim_back / step.aim_there)
        assert step.accepted == (step.draw < step.probability)
        assert run.history.costs[step.index] == pytest.approx(step.cost)
    assert kinds == {"stay", "transfer", "swap", "tails", "reversal"}


def legs_of(plan):
    return {frozenset(leg) for route in plan.routes for leg in itertools.pairwise(route)}


def test_the_level_pays_on_the_bundled_villages(monkeypatch):
    monkeypatch.undo()
    villages = sk.example("villages")

    def mean_cost(**options):
        return np.mean([sk.solve(villages, "swr", seed=seed, **options).cost for seed in range(3)])

    assert mean_cost() < 0.95 * mean_cost(levels=False)
