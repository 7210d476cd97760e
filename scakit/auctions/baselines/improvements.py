"""How the best plan improved during a run of an algorithm that does not anneal, and so leaves no trace."""

import dataclasses
from collections.abc import Iterator
from functools import wraps
from typing import Any

from scakit.auctions.algorithms import AlgorithmLike, find_algorithm
from scakit.auctions.api import solve
from scakit.auctions.result import Incumbent, Result
from scakit.compiled import clock
from scakit.problem import Scenario


def solve_with_improvements(
    scenario: Scenario, algorithm: AlgorithmLike, **options: Any
) -> tuple[Result, list[tuple[Incumbent, float]]]:
    """What `solve` returns, and each plan on the way that was cheaper than all before, with its seconds."""
    entry, started, found = find_algorithm(algorithm), clock(), list[tuple[Incumbent, float]]()

    @wraps(entry.function)
    def watched(*arguments: Any, **keywords: Any) -> Iterator[float | Incumbent]:
        for news in entry.function(*arguments, **keywords):
            if isinstance(news, Incumbent) and (not found or news.plan.cost < found[-1][0].plan.cost):
                found.append((news, clock() - started))
            yield news

    return solve(scenario, dataclasses.replace(entry, runner=watched), **options), found
