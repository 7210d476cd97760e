"""The peers' models are the same problem as ours: on small cases they find our optimum."""

import pytest
from fleet_oracles import RULES, assert_keeps_rules, optimum, ruled_scenario
from oracles import assert_sound

import scakit as sk
from scakit.study import peers


@pytest.mark.slow
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(
    ("peer", "objective"), [("pyvrp", "minsum"), ("ortools", "minsum"), ("ortools", "minmax")]
)
def test_a_peer_finds_the_exact_optimum(peer, objective, closed):
    pytest.importorskip(peer, reason="needs the extra `peers`")
    scenario = sk.Scenario.random(
        5, seed=3, speeds=[2, 3, 2], starts="random", objective=objective, closed=closed
    )
    attempt = getattr(peers, peer)(scenario, 0.5)
    assert_sound(attempt.plan)
    assert attempt.plan.cost == pytest.approx(sk.solve(scenario, "exact").cost)
    assert attempt.costs[-1] == pytest.approx(attempt.plan.cost, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("rules", [*[(rule,) for rule in RULES], RULES[:-1]], ids="+".join)
def test_the_model_for_ortools_has_the_same_rules(rules):
    pytest.importorskip("ortools", reason="needs the extra `peers`")
    scenario = ruled_scenario(0, rules, 4).replace(objective="minsum")
    attempt = peers.ortools(scenario, 0.25)
    assert_keeps_rules(attempt.plan)
    assert attempt.costs[-1] == pytest.approx(attempt.plan.cost, rel=1e-4)
    assert attempt.plan.cost == pytest.approx(optimum(scenario))
