"""The exact laws of a sampler, on a scenario small enough to list every state.

The paper's auctions move among allocations, and `swr` among ordered plans. Allocations are numbered as
`allocations` lists them: the owners, read as the digits of a number.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import combinations_with_replacement, pairwise, permutations, product
from typing import Any

import numpy as np

from scakit.auctions.algorithms import TABLE, AlgorithmLike, check_call, find_algorithm
from scakit.auctions.custom import Annealer
from scakit.errors import InputError, positive, whole_number
from scakit.problem import BrokenRuleError, Plan, Scenario, evaluate, price
from scakit.problem.plan import Bid, follow

MAX_ALLOCATIONS = 2_500
MAX_PLANS = 2_520  # 5 tasks with 3 robots
MAX_VISITS = 20_000_000


def allocations(scenario: Scenario) -> np.ndarray:
    """Every allocation, one owners[task] to a row."""
    n, k = scenario.num_tasks, scenario.num_robots
    if k ** min(n, 64) > MAX_ALLOCATIONS:
        raise InputError(
            f"{k} robots and {n} tasks have too many allocations to list: the limit is {MAX_ALLOCATIONS:,}. "
            "Try a smaller scenario, such as scakit.example('tiny')."
        )
    return np.array(list(product(range(k), repeat=n)), dtype=np.int64).reshape(k**n, n)


def allocation_number(scenario: Scenario, owners: np.ndarray) -> np.ndarray:
    """The place of an allocation in `allocations`, or of each row of them."""
    return owners @ scenario.num_robots ** np.arange(scenario.num_tasks)[::-1]


def costs(scenario: Scenario, bid: Bid | None = None) -> np.ndarray:
    """The global cost of each allocation; infinite if it breaks a rule of the fleet."""
    found = np.full(len(allocations(scenario)), np.inf)
    for plan in plans(scenario, bid=bid):
        found[allocation_number(scenario, plan.owners)] = plan.cost
    return found


def boltzmann(scenario: Scenario, temperature: float, bid: Bid | None = None) -> np.ndarray:
    """The law that the chain should sample: each allocation in proportion to exp(-C / T)."""
    return weights(costs(scenario, bid), temperature)


def weights(cost: np.ndarray, temperature: float) -> np.ndarray:
    """Boltzmann's law over states with these costs."""
    unscaled = np.exp((cost.min() - cost) / positive("temperature", temperature))
    return unscaled / unscaled.sum()


def total_variation(shares: np.ndarray, other: np.ndarray) -> float:
    """The share of one law that would have to move for it to equal the other."""
    return float(np.abs(shares - other).sum() / 2)


def fitted_temperature(states: list[Plan]) -> float:
    """A third of the range of the costs, to two digits. There even the dearest state is visited."""
    return float(f"{np.ptp([plan.cost for plan in states]) / 3 or 1:.2g}")


def plans(scenario: Scenario, ordered: bool = False, bid: Bid | None = None) -> list[Plan]:
    """Every allocation that the rules allow, with Prim routes. If `ordered`, in every visiting order."""
    if not ordered:
        return _allowed(lambda owners: evaluate(scenario, owners, bid), allocations(scenario))
    n, k = scenario.num_tasks, scenario.num_robots
    if math.perm(min(n, 64) + k - 1, min(n, 64)) > MAX_PLANS:
        raise InputError(f"{k} robots and {n} tasks make more than {MAX_PLANS:,} ordered plans to list.")
    splits = [list(pairwise([0, *inner, n])) for inner in combinations_with_replacement(range(n + 1), k - 1)]
    every = ([order[a:b] for a, b in split] for split in splits for order in permutations(range(n)))
    return _allowed(lambda routes: price(scenario, routes), every)


def _allowed(make: Callable[[Any], Plan], candidates: Iterable[Any]) -> list[Plan]:
    found = []
    for candidate in candidates:
        with suppress(BrokenRuleError):
            found.append(make(candidate))
    return found


def sampler(scenario: Scenario, algorithm: AlgorithmLike, seed: int = 0, **options: Any) -> Any:
    """The chain of an algorithm that is meant to sample Boltzmann's law at a constant temperature.

    Its `position()` is its plan as `plan_at` reads it, and `walk(temperature, steps)` gives the position
    after each step. If it has `transitions(plan, temperature)`, that gives exact chances.
    """
    entry = find_algorithm(algorithm)
    if not entry.samples:
        names = ", ".join(name for name, other in TABLE.items() if other.samples)
        raise InputError(
            f"{entry.name} is not a sampler. Choose from: {names}, or an {Annealer.__name__}(move)."
        )
    return entry.begin(scenario, whole_number("seed", seed), **check_call(scenario, entry, options))


def transition_matrix(
    scenario: Scenario, algorithm: AlgorithmLike, temperature: float, **options: Any
) -> np.ndarray:
    """matrix[a, b] = the exact chance that one step leads from allocation a to b.

    For `swr`, a and b are places in `plans(scenario, ordered=True)`.
    """
    ordered = find_algorithm(algorithm).samples == "routes"
    states = plans(scenario, ordered, options.get("bid"))
    among = exact_matrix(sampler(scenario, algorithm, **options), states, temperature)
    if ordered:
        return among
    matrix = np.eye(len(allocations(scenario)))  # nothing leads to an allocation that breaks a rule
    allowed = [allocation_number(scenario, plan.owners) for plan in states]
    matrix[np.ix_(allowed, allowed)] = among
    return matrix


def exact_matrix(chain: Any, states: list[Plan], temperature: float) -> np.ndarray:
    """The transition matrix of a sampler among these states."""
    if not hasattr(chain, "transitions"):
        raise InputError("A move of your own has no exact matrix. check_balance estimates one.")
    number, matrix = {plan.routes: i for i, plan in enumerate(states)}, np.zeros((len(states),) * 2)
    for plan, row in zip(states, matrix, strict=True):
        for routes, chance in chain.transitions(plan, positive("temperature", temperature)).items():
            if chance and routes != plan.routes:
                row[number[routes]] = chance
    return with_stays(matrix)


def with_stays(moves: np.ndarray) -> np.ndarray:
    """A transition matrix from the chances of moving. All else is a rejection or a stay."""
    return moves + np.diag(np.maximum(1 - moves.sum(axis=1), 0))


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
    scenario: Scenario,
    algorithm: AlgorithmLike,
    temperature: float,
    steps: int,
    seed: int = 0,
    **options: Any,
) -> np.ndarray:
    """The number of the allocation after each step of a run at one temperature."""
    allocations(scenario)
    met, path = walk(sampler(scenario, algorithm, seed, **options), temperature, steps)
    return np.array([allocation_number(scenario, plan.owners) for plan in met], dtype=np.int64)[path]


def walk(chain: Any, temperature: float, steps: int) -> tuple[list[Plan], np.ndarray]:
    """The plans that a sampler meets at one temperature, and the place of each step's plan among them."""
    scenario, path = chain.start.scenario, np.empty(whole_number("steps", steps, 0, MAX_VISITS), np.int64)
    number: dict[bytes, int] = {}
    for first in range(0, len(path), 20_000):
        rows = chain.walk(positive("temperature", temperature), len(path[first : first + 20_000]))
        moved = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
        places = [number.setdefault(row.tobytes(), len(number)) for row in rows[moved].astype(np.int64)]
        path[first : first + len(rows)] = np.array(places)[moved.cumsum() - 1]
    return [plan_at(scenario, np.frombuffer(row, np.int64)) for row in number], path


def plan_at(scenario: Scenario, position: np.ndarray, bid: Bid | None = None) -> Plan:
    """The plan at a sampler's position, which holds each task's owner or else each point's next stop."""
    if len(position) == scenario.num_tasks:
        return evaluate(scenario, position, bid)
    return price(scenario, follow(position, scenario.num_tasks))


def owners_at(scenario: Scenario, positions: np.ndarray) -> np.ndarray:
    """Each task's owner at each of many positions, which lie along the last axis."""
    n = scenario.num_tasks
    if positions.shape[-1] == n:
        return positions.astype(np.int16)
    # A route leads back to its robot's start. Let the starts lead nowhere, and double the stride until
    # every task has arrived at one.
    ahead = positions.astype(np.int32)
    ahead[..., n:] = np.arange(n, positions.shape[-1])
    while (ahead < n).any():
        ahead = np.take_along_axis(ahead, ahead, axis=-1)
    return (ahead[..., :n] - n).astype(np.int16)
