"""The peers' models are the same problem as ours: on small cases they find our optimum."""

import pytest
from oracles import assert_sound

import scakit as sk
from scakit.study import peers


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
