"""Scenarios, distances, route valuation and plans."""

from scakit.problem.plan import Plan, price
from scakit.problem.prim import evaluate
from scakit.problem.rules.feasibility import NoPlanError, NoPlanFoundError
from scakit.problem.rules.timetable import BrokenRuleError
from scakit.problem.scenario import Scenario
from scakit.problem.terrain import Grid, Roads, Terrain

__all__ = [
    "BrokenRuleError",
    "Grid",
    "NoPlanError",
    "NoPlanFoundError",
    "Plan",
    "Roads",
    "Scenario",
    "Terrain",
    "evaluate",
    "price",
]
