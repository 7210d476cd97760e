"""The search for `reauction`'s first plan, where the rules leave almost no room."""

import math

import numpy as np
import pytest
from fleet_oracles import assert_keeps_rules

import scakit as sk
from scakit.auctions.annealing.rng import new_rng
from scakit.auctions.reauction import Reauction
from scakit.auctions.reauction.first_plan import first_plan


def tight_fleet():
    """Fifty tasks and room for just fifty, with a range within 1% of the least that is known to do."""
    rng = np.random.default_rng(1)
    tasks, robots = rng.uniform(0, 1000, (50, 2)), rng.uniform(0, 1000, (5, 2))
    work, allowed = rng.uniform(0, 60, 50), rng.random((5, 50)) < 0.7
    allowed[rng.integers(5, size=50), np.arange(50)] = True
    before = np.sort(rng.choice(50, (12, 2), replace=False)).tolist()
    rules = {"service_times": work, "allowed": allowed, "before": before}
    limits = {"max_cost": 1135, "max_tasks": [16, 8, 10, 8, 8]}
    return sk.Scenario(tasks, robots, [4, 2, 2, 2, 2], closed=True, **rules, **limits)


@pytest.mark.slow
def test_a_stuck_search_restarts():
    """Without restarts, each of these seeds needs over 50,000 steps."""
    setup = Reauction(tight_fleet(), max_steps=1).setup
    for seed in range(3):
        assert_keeps_rules(first_plan(setup, new_rng(seed), 30_000, math.inf, False))
