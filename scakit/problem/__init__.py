"""Scenarios, distances, route valuation and plans."""

from scakit.problem.plan import Plan, price
from scakit.problem.prim import evaluate
from scakit.problem.scenario import Scenario

__all__ = ["Plan", "Scenario", "evaluate", "price"]
