"""The exact laws of an SCA on a scenario small enough to list every allocation.

Allocations are numbered as `allocations` lists them: the owners, read as the digits of a number.
"""

from itertools import product
from typing import Any

import numpy as np

from scakit.auctions.algorithms import SCAS, check_call
from scakit.auctions.annealing.tracing import MAX_TRACE_STEPS
from scakit.auctions.sca.chain import Sca
from scakit.auctions.sca.enumeration import MAX_EDGES, add_moves
from scakit.auctions.sca.step import LOG
from scakit.errors import InputError, one_of, positive, whole_number
from scakit.problem import Scenario, evaluate
from scakit.problem.plan import Bid

MAX_ALLOCATIONS = 2_500


def allocations(scenario: Scenario) -> np.ndarray:
    """Every allocation, one owners[task] to a row."""
    n, k = scenario.num_tasks, scenario.num_robots
    if k ** min(n, 64) > MAX_ALLOCATIONS:
        raise InputError(f"{k} robots and {n} tasks make more than {MAX_ALLOCATIONS:,} allocations to list.")
    return np.array(list(product(range(k), repeat=n)), dtype=np.int64).reshape(k**n, n)


def costs(scenario: Scenario, bid: Bid | None = None) -> np.ndarray:
    """The global cost of each allocation."""
    return np.array([evaluate(scenario, owners, bid).cost for owners in allocations(scenario)])


def boltzmann(scenario: Scenario, temperature: float, bid: Bid | None = None) -> np.ndarray:
    """The law that the chain should sample: each allocation in proportion to exp(-C / T)."""
    cost = costs(scenario, bid)
    weights = np.exp((cost.min() - cost) / positive("temperature", temperature))
    return weights / weights.sum()


def transition_matrix(scenario: Scenario, algorithm: str, temperature: float, **options: Any) -> np.ndarray:
    """matrix[a, b] = the exact chance that one step leads from allocation a to b."""
    states, sca = allocations(scenario), _sca(scenario, algorithm, 0, options)
    n = scenario.num_tasks
    num_edges = n * (n - 1) // 2 if sca.complete_graph else len(sca.graph.ends)
    if num_edges > MAX_EDGES:
        raise InputError(f"An exact matrix takes at most {MAX_EDGES} edges, but this graph has {num_edges}.")
    matrix, log = np.zeros((len(states), len(states))), np.zeros(1, LOG)
    log["temperature"] = positive("temperature", temperature)
    for owners, chances in zip(states, matrix, strict=True):
        sca.state.owners[:], sca.state.costs[:] = owners, evaluate(scenario, owners, sca.bid).robot_costs
        sca.call(add_moves, log, chances)
    return matrix + np.diag(np.maximum(1 - matrix.sum(axis=1), 0))  # all else is a rejection or a stay


def stationary(matrix: np.ndarray, start: int | None = None) -> np.ndarray:
    """The long-run law of a transition matrix.

    As printed, some allocations cannot reach others. The law then depends on `start`, by default uniform.
    """
    power = (matrix + np.eye(len(matrix))) / 2  # the same law, and never periodic
    for _ in range(64):  # squaring subtracts nothing, so even tiny chances stay accurate
        before, power = power, power @ power
        power /= power.sum(axis=1, keepdims=True)
        if np.allclose(power, power[0], rtol=1e-13, atol=1e-300) or np.array_equal(before, power):
            break
    return power.mean(axis=0) if start is None else power[whole_number("start", start, 0, len(power) - 1)]


def visits(
    scenario: Scenario, algorithm: str, temperature: float, steps: int, seed: int = 0, **options: Any
) -> np.ndarray:
    """The number of the allocation after each step of the compiled loop, at one temperature."""
    allocations(scenario)
    sca = _sca(scenario, algorithm, seed, options)
    numbers = np.empty(whole_number("steps", steps, 0, 10 * MAX_TRACE_STEPS), dtype=np.int64)
    temperature = positive("temperature", temperature)
    for first in range(0, len(numbers), 20_000):
        part = numbers[first : first + 20_000]
        owners = np.empty((len(part), scenario.num_tasks), dtype=np.int64)
        sca.advance(np.full(len(part), temperature), owners)
        part[:] = owners @ scenario.num_robots ** np.arange(scenario.num_tasks)[::-1]
    return numbers


def _sca(scenario: Scenario, algorithm: str, seed: int, options: dict[str, Any]) -> Sca:
    one_of("SCA", algorithm, SCAS)
    return Sca(scenario, algorithm, whole_number("seed", seed), **check_call(scenario, algorithm, options))
