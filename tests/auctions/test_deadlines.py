"""Every way of finding a first plan heeds the time limit. The clock here counts work, not seconds."""

from operator import attrgetter
from types import SimpleNamespace

import numpy as np
import pytest

import scakit as sk
from scakit import compiled
from scakit.auctions.algorithms import TABLE, find_algorithm
from scakit.auctions.baselines import feasible, genetic_search, greedy, ssi, ssi_before
from scakit.auctions.deadlines import LEAST_SECONDS
from scakit.auctions.reauction.search import Search
from scakit.problem import NoPlanFoundError
from scakit.problem.rules.feasibility import broken_rules

TICK, LIMIT = 0.01, 0.4  # what one round of work counts for, and the time limit, in seconds
N, K = 200, 4
ROUNDS_OF_WORK = [
    (ssi, "sell_one"),
    (ssi_before, "sell_ready"),
    (greedy, "sell_in_order"),
    (feasible, "trade"),
    (Search, "advance"),
    (genetic_search, "settle"),
]
MAP = sk.Scenario.random(N, K, seed=0)
SKILLS = np.arange(N) % K != np.arange(K)[:, None]
RULES = {
    "before": {"before": [(0, 1)]},
    "allowed": {"allowed": SKILLS},
    "max_tasks": {"max_tasks": N // K},
    "max_cost": {"max_cost": 40_000.0},
    "all": {"before": [(0, 1)], "allowed": SKILLS, "max_tasks": N // K, "max_cost": 80_000.0},
}
OWN = sk.Annealer(lambda plan, rng: (plan.routes, 0.0), name="own")
IMPROVERS = [
    entry
    for entry in [*TABLE.values(), find_algorithm(OWN)]
    if (entry.anneals or entry.from_greedy) and entry.max_tasks >= N
]
CASES = [
    pytest.param(entry, rule, id=f"{entry.name}-{rule}")
    for entry in IMPROVERS
    for rule, fields in RULES.items()
    if set(fields) <= entry.rules
]


@pytest.fixture
def work(monkeypatch):
    done = SimpleNamespace(seconds=0.0)

    def counted(function):
        def call(*arguments):
            done.seconds += TICK
            return function(*arguments)

        return call

    for owner, name in ROUNDS_OF_WORK:
        monkeypatch.setattr(owner, name, counted(getattr(owner, name)))
    monkeypatch.setattr(greedy, "LEGS_PER_CALL", 0)  # one task to a call, as on a large map
    monkeypatch.setattr(compiled, "time", SimpleNamespace(perf_counter=lambda: done.seconds))
    return done


def first_plan(entry, scenario, time_limit):
    run = entry.begin(scenario, time_limit=time_limit)
    return run.start if entry.anneals else next(run).plan


@pytest.mark.parametrize(("entry", "rule"), CASES)
def test_the_search_for_a_first_plan_ends_with_the_time_limit(work, entry, rule):
    scenario = MAP.replace(**RULES[rule])
    assert not broken_rules(scenario, first_plan(entry, scenario, LIMIT).routes)
    assert work.seconds <= LIMIT + 5 * TICK


@pytest.mark.parametrize(
    "entry", [entry for entry in IMPROVERS if "max_cost" in entry.rules], ids=attrgetter("name")
)
def test_a_search_that_finds_no_plan_gives_up_and_names_the_time_limit(work, entry):
    with pytest.raises(NoPlanFoundError, match="time_limit"):
        first_plan(entry, MAP.replace(max_cost=22_000.0), LIMIT)
    assert LIMIT <= work.seconds <= LIMIT + LEAST_SECONDS


@pytest.mark.parametrize(("name", "rule"), [("swr", "before"), ("swr", "max_cost"), ("swr", "all")])
def test_most_of_the_time_is_left_for_the_steps(work, name, rule):
    first_plan(TABLE[name], MAP.replace(**RULES[rule]), LIMIT)
    assert work.seconds <= LIMIT / 2


@pytest.mark.parametrize(("name", "rule"), [("swr", "before"), ("swr", "max_cost"), ("sw2", "max_cost")])
def test_without_a_limit_these_starts_take_several_times_as_long(work, name, rule):
    first_plan(TABLE[name], MAP.replace(**RULES[rule]), None)
    assert work.seconds > 4 * LIMIT


def test_the_limit_also_ends_the_local_search_of_one_child(work, monkeypatch):
    monkeypatch.setattr(genetic_search, "TASKS_PER_CALL", 1)
    result = sk.solve(MAP, "ga", time_limit=LIMIT)
    assert (result.steps, result.stopped) == (1, "time limit")
    assert work.seconds <= LIMIT + 2 * TICK
