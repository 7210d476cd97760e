"""Is a sampler right? It is if its flows balance under Boltzmann's law, and it can reach every state."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from scakit.auctions import law
from scakit.auctions.algorithms import AlgorithmLike, find_algorithm
from scakit.auctions.annealing.chain import Chain
from scakit.errors import InputError, positive, real_number, whole_number
from scakit.problem import Plan, Scenario
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen

ROUNDING = 1e-9  # exact flows may differ by this share of themselves
LEAST_DRAWS = 30  # proposals from each state


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Balance(Frozen):
    """What `check_balance` found. The arrays have an entry, or a row and a column, for each of `plans`."""

    algorithm: str
    temperature: float
    plans: tuple[Plan, ...]  # the states
    ordered: bool  # whether those are ordered plans, and not allocations with their Prim routes
    law: np.ndarray  # Boltzmann's
    matrix: np.ndarray  # the chance that a step leads from row to column, exact or estimated
    path: np.ndarray  # the state after each step of one run
    exact: bool
    balanced: bool  # whether the flows pass
    p_value: float  # at most this is the chance that a right sampler looks so wrong; 0 or 1 if exact
    false_alarm: float  # the chance that a right sampler fails; 0 if exact
    worst: tuple[int, int]  # the pair of states with the worst flow, the greater flow's source first
    unreachable: tuple[Plan, ...]  # from the run's start

    @property
    def holds(self) -> bool:
        return self.balanced and not self.unreachable

    def __bool__(self) -> bool:
        return self.holds

    @property
    def visits(self) -> np.ndarray:
        """The share of the run's steps in each state."""
        return np.bincount(self.path, minlength=len(self.plans)) / len(self.path)

    @property
    def worst_pair(self) -> tuple[Plan, Plan]:
        return self.plans[self.worst[0]], self.plans[self.worst[1]]

    @property
    def worst_flows(self) -> tuple[float, float]:
        """law[a] * matrix[a, b] for the worst pair, there and back."""
        a, b = self.worst
        return float(self.law[a] * self.matrix[a, b]), float(self.law[b] * self.matrix[b, a])

    def __str__(self) -> str:
        states = counted(len(self.plans), "ordered plan" if self.ordered else "allocation")
        how = "exactly" if self.exact else f"by sampling, with a false-alarm rate of {self.false_alarm:g}"
        verdict = "passes" if self.holds else "fails"
        lines = [f"{self.algorithm} {verdict} at T = {number(self.temperature)}: checked on {states}, {how}."]
        if not self.balanced:
            (a, b), (there, back) = self.worst_pair, self.worst_flows
            lines.append(
                f"Its flows do not balance. The worst pair: {there:.3g} of all steps go from {_routes(a)} "
                f"to {_routes(b)}, and {back:.3g} go back."
            )
        if self.unreachable:
            lines.append(
                f"It {'cannot reach' if self.exact else 'never found a way to'} {len(self.unreachable):,} "
                f"of them, such as {_routes(self.unreachable[0])}."
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Balance: {self}>"

    def _repr_html_(self) -> str:
        visits, shown = self.visits, np.argsort(-np.maximum(self.law, self.visits), kind="stable")[:8]
        rows = [
            (_routes(self.plans[i]), number(self.plans[i].cost), f"{self.law[i]:.1%}", f"{visits[i]:.1%}")
            for i in shown
        ]
        return html_table(
            str(self), ["Routes", "Cost", "Boltzmann law", f"Visits in {len(self.path):,} steps"], rows
        )


def _routes(plan: Plan) -> str:
    return " ".join(str(list(route)) for route in plan.routes)


def check_balance(
    algorithm: AlgorithmLike,
    scenario: Scenario,
    temperature: float,
    *,
    steps: int = 100_000,
    run_steps: int | None = None,
    seed: int = 0,
    false_alarm: float = 0.001,
    **options: Any,
) -> Balance:
    """Tell whether a sampler follows Boltzmann's law, exp(-cost / T), on a tiny scenario.

    The flow from state a to b is the share of all steps that make that move, if the states have Boltzmann's
    shares. In a right sampler each flow equals the one back (detailed balance), and every state can be
    reached. Built-in samplers are checked exactly, where all their chances can be listed. An `Annealer` is
    asked for proposals from every state, and its flows are tested statistically.

    Parameters
    ----------
    algorithm
        A built-in sampler's name, or an `Annealer`.
    scenario
        A few tasks and robots. The fewer states it has, the sharper a statistical test is.
    steps
        How many proposals a statistical test draws. Four times as many find an error half as large.
    run_steps
        The length of the one run whose visits are shown. It has no part in the verdict.
    false_alarm
        The chance, at most, that the statistical test fails a right sampler's flows.
    **options
        As for `solve`.

    Examples
    --------
    >>> import scakit as sk
    >>> sk.check_balance("sw2", sk.example("tiny"), 500).holds
    True
    >>> sk.check_balance("sw2", sk.example("tiny"), 500, cut_ratio=False).holds
    False
    """
    entry, temperature = find_algorithm(algorithm), positive("temperature", temperature)
    steps = whole_number("steps", steps, 100, law.MAX_VISITS)
    false_alarm = real_number("false_alarm", false_alarm, 1e-12, 0.5)
    if options.get("greedy"):
        raise InputError("A greedy run never goes uphill, so it is no sampler. Leave out greedy.")
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"check_balance takes an algorithm and then a Scenario, not a {type(scenario).__name__}."
        )
    ordered = entry.samples == "routes"
    states = law.plans(scenario, ordered, options.get("bid"))
    chain = law.sampler(scenario, entry, seed, **options)
    usual = steps // 5 if entry.samples == "own" else steps
    met, path = law.walk(
        chain, temperature, usual if run_steps is None else whole_number("run_steps", run_steps, 1)
    )

    exact = hasattr(chain, "transitions") and getattr(chain, "can_be_listed", True)
    if exact:
        matrix = law.exact_matrix(chain, states, temperature)
    else:
        # A move of the user's own works on ordered plans if it ever makes a route that is not Prim's.
        known = {plan.routes for plan in states}
        ordered = any(plan.routes not in known for plan in met)
        draws = None if ordered else _draw(chain, states, temperature, steps)
        if draws is None:
            ordered, states = True, law.plans(scenario, ordered=True)
            draws = _draw(chain, states, temperature, steps)
        assert draws is not None
        matrix = draws.matrix(len(states))

    target = law.weights(np.array([plan.cost for plan in states]), temperature)
    if exact:
        flow = target[:, None] * matrix
        excess = flow - flow.T
        p_value = float((excess <= ROUNDING * flow + 1e-280).all())
        worst = np.unravel_index(excess.argmax(), excess.shape)
    else:
        assert draws is not None
        p_value, worst = _test_flows(draws, states, temperature)

    place = {plan.routes: i for i, plan in enumerate(states)}
    # Where flows balance, each move has its way back, even if that is too rare to show.
    labels = connected_components(matrix > 0, directed=False)[1]
    path = np.array([place[plan.routes] for plan in met])[path]
    return Balance(
        algorithm=entry.name,
        temperature=temperature,
        plans=tuple(states),
        ordered=ordered,
        law=target,
        matrix=matrix,
        path=path,
        exact=exact,
        balanced=p_value > false_alarm,
        p_value=p_value,
        false_alarm=0.0 if exact else false_alarm,
        worst=(int(worst[0]), int(worst[1])),
        unreachable=tuple(states[i] for i in np.flatnonzero(labels != labels[path[0]])),
    )


class _Draws(NamedTuple):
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


def _draw(chain: Chain, states: list[Plan], temperature: float, steps: int) -> _Draws | None:
    """Proposals from every state, or None if one leads out of these states."""
    each, place, rows = (
        max(steps // len(states), LEAST_DRAWS),
        {p.routes: i for i, p in enumerate(states)},
        [],
    )
    for source, plan in enumerate(states):
        for routes, log_odds in chain.proposals(plan, temperature, each):  # type: ignore[attr-defined]
            if routes != plan.routes and log_odds > -np.inf:
                if routes not in place:
                    return None
                rows.append((source, place[routes], log_odds))
    sources, targets, log_odds = np.array(rows).reshape(-1, 3).T
    return _Draws(each, sources.astype(int), targets.astype(int), log_odds)


def _test_flows(draws: _Draws, states: list[Plan], temperature: float) -> tuple[float, tuple[int, int]]:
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
    cheap, dear = (
        np.where(uphill, draws.sources, draws.targets),
        np.where(uphill, draws.targets, draws.sources),
    )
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
    return float(p_value), (cheap[worst], dear[worst])[:: 1 if excess[worst] > 0 else -1]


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
