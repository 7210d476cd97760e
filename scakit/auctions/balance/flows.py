"""Does each flow between two states equal the flow back? An exact test, and one on drawn proposals."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from scakit.auctions import law
from scakit.problem import Plan

ROUNDING = 1e-9  # exact flows may differ by this share of themselves
LEAST_DRAWS = 30  # proposals from each state


class Draws(NamedTuple):
    """The proposals that would move, out of `each` from every state."""

    each: int
    sources: np.ndarray
    targets: np.ndarray
    log_odds: np.ndarray  # the chance of acceptance is min(1, exp(log_odds))

    def matrix(self, size: int) -> np.ndarray:
        moves = np.zeros((size, size))
        # A chance too small for a float still shows that the move exists.
        np.add.at(moves, (self.sources, self.targets), np.exp(self.log_odds.clip(-600, 0)) / self.each)
        return law.with_stays(moves)

    def ratios_are_positive(self, costs: np.ndarray, temperature: float) -> bool:
        """Whether the move seems to return q. A true log q changes its sign on the way back."""
        log_ratios = self.log_odds + (costs[self.targets] - costs[self.sources]) / temperature
        return bool(log_ratios.min() > -1e-6 and log_ratios.max() > 1e-6)


def exact_test(matrix: np.ndarray, costs: np.ndarray, temperature: float) -> tuple[float, tuple[int, int]]:
    """1 if every flow equals the one back and else 0, and the pair of states with the greatest excess."""
    flow = law.weights(costs, temperature)[:, None] * matrix
    excess = flow - flow.T
    source, target = np.unravel_index(excess.argmax(), excess.shape)
    return float((excess <= ROUNDING * flow + 1e-280).all()), (int(source), int(target))


def draw(chain: Any, states: list[Plan], temperature: float, steps: int) -> Draws | None:
    """Proposals from every state, or None if one leads out of these states."""
    each, rows = max(steps // len(states), LEAST_DRAWS), []
    place = {plan.routes: i for i, plan in enumerate(states)}
    for source, plan in enumerate(states):
        for routes, log_odds in chain.proposals(plan, temperature, each):
            if routes != plan.routes and log_odds > -np.inf:
                if routes not in place:
                    return None
                rows.append((source, place[routes], log_odds))
    sources, targets, log_odds = np.array(rows).reshape(-1, 3).T
    return Draws(each, sources.astype(int), targets.astype(int), log_odds)


def statistical_test(draws: Draws, states: list[Plan], temperature: float) -> tuple[float, tuple[int, int]]:
    """The p-value of "every flow equals the one back", and the pair of states that speaks most against it.

    Take a pair's flows in units of its dearer state's share, which frees them of the temperature. A proposal
    then adds `up` to the flow uphill, or `down` to the flow downhill. The proposal that undoes it would add
    the other, and their product is the variance of that term in a right sampler.
    """
    if not len(draws.sources):
        return 1.0, (0, 0)
    costs = np.array([plan.cost for plan in states])
    rank = np.argsort(np.argsort(costs, kind="stable"))
    uphill = rank[draws.sources] < rank[draws.targets]
    cheap = np.where(uphill, draws.sources, draws.targets)
    dear = np.where(uphill, draws.targets, draws.sources)
    hill = (costs[dear] - costs[cheap]) / temperature
    log_ratio = (np.where(uphill, draws.log_odds, -draws.log_odds) + hill).clip(-100, 100)  # of the way up
    up, down = np.exp(np.minimum(hill, log_ratio)), np.exp(np.minimum(0, hill - log_ratio))

    codes, pair = np.unique(cheap * len(states) + dear, return_inverse=True)
    cheap, dear = np.divmod(codes, len(states))
    term, count = np.where(uphill, up, -down), np.bincount(pair)
    # Each pair is scaled so that its largest possible term is 1.
    largest = np.zeros(len(codes))
    np.maximum.at(largest, pair, np.maximum(up, down))
    excess = np.bincount(pair, term) / largest
    variance = np.maximum(np.bincount(pair, up * down), np.bincount(pair, term**2)) / largest**2

    # A slight error shows in no single pair, but adds up over all pairs that it tilts in the same way.
    families = [_tail(excess, variance)]
    for tilts in _tilts(states, cheap, dear, np.bincount(pair, log_ratio) / count):
        tilts = tilts / np.maximum(np.abs(tilts).max(axis=1, keepdims=True), 1e-9)
        families.append(_tail(tilts @ excess, tilts**2 @ variance))
    if (normal := variance >= 10).any():
        families.append(chdtrc(normal.sum(), (excess[normal] ** 2 / variance[normal]).sum(keepdims=True)))
    p_value = min(1.0, len(families) * min(len(family) * family.min() for family in families))
    worst = int((excess**2 / (variance + np.abs(excess) / 3 + 1e-300)).argmax())
    low, high = int(cheap[worst]), int(dear[worst])
    return float(p_value), (low, high) if excess[worst] > 0 else (high, low)


def _tilts(
    states: list[Plan], cheap: np.ndarray, dear: np.ndarray, log_ratio: np.ndarray
) -> Iterator[np.ndarray]:
    """Families of weights [test, pair]: the ways in which a wrong ratio usually tilts the flows."""
    yield np.array([np.ones(len(cheap)), log_ratio.round(6).clip(-2, 2)])
    sizes = np.array([[len(route) for route in plan.routes] for plan in states]).T
    features = np.vstack([sizes, (sizes**2).sum(axis=0), (sizes == 0).sum(axis=0)])
    yield features[:, dear] - features[:, cheap]


def _tail(total: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Bernstein's bound on the chance of so large a sum of terms, each of mean 0 and at most 1 in size."""
    return 2 * np.exp(-(total**2) / (2 * (variance + np.abs(total) / 3) + 1e-300))
