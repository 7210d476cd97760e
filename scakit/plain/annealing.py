"""Simulated annealing: propose a change, accept it or not, and cool a little."""

import math
from collections.abc import Iterable
from random import Random
from typing import NamedTuple, Protocol

from scakit.plain.problem import Problem, Routes


class Proposal(NamedTuple):
    routes: Routes
    ratio: float = 1.0  # q: the chance of proposing the way back, divided by that of the way there


class Proposer(Protocol):
    def propose(self, routes: Routes, rng: Random) -> Proposal:
        """A changed copy of the plan, or the plan itself where a move comes to nothing."""


def step(problem: Problem, routes: Routes, proposer: Proposer, temperature: float, rng: Random) -> Routes:
    """Metropolis and Hastings: accept with the chance min(1, q exp(-rise / T)).

    At a constant T, the share of the steps spent at each plan is then in proportion to exp(-cost / T).
    """
    proposal = proposer.propose(routes, rng)
    rise = problem.cost(proposal.routes) - problem.cost(routes)
    log_chance = min(0.0, math.log(proposal.ratio) - rise / temperature)
    return proposal.routes if rng.random() < math.exp(log_chance) else routes


def cooling(hot: float, cold: float, steps: int) -> list[float]:
    """Temperatures that fall by one factor at each step."""
    return [hot * (cold / hot) ** (index / steps) for index in range(steps)]


def anneal(
    problem: Problem, routes: Routes, proposer: Proposer, temperatures: Iterable[float], rng: Random
) -> Routes:
    """Take a step at each temperature, and return the best plan seen."""
    best = routes
    for temperature in temperatures:
        routes = step(problem, routes, proposer, temperature, rng)
        best = min(best, routes, key=problem.cost)
    return best
