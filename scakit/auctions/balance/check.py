"""`check_balance`: list a tiny scenario's states, and test the sampler's flows between them."""

import dataclasses
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from scakit.auctions import law
from scakit.auctions.algorithms import Algorithm, AlgorithmLike, find_algorithm
from scakit.auctions.balance import flows
from scakit.auctions.balance.scenarios import blind_spots, tiny_scenarios
from scakit.auctions.balance.verdict import Balance
from scakit.errors import InputError, positive, real_number, whole_number
from scakit.problem import Plan, Scenario

Q_HINT = (
    "The move never returned a negative number. Does it return q? It must return log q, which is 0 for q = 1."
)


def check_balance(
    algorithm: AlgorithmLike,
    scenario: Scenario | None = None,
    temperature: float | None = None,
    *,
    steps: int = 100_000,
    run_steps: int | None = None,
    seed: int = 0,
    false_alarm: float = 0.001,
    **options: Any,
) -> Balance:
    """Tell whether a sampler follows Boltzmann's law, exp(-cost / T), on tiny scenarios.

    The flow from state a to b is the share of all steps that make that move, if the states have Boltzmann's
    shares. In a right sampler each flow equals the one back (detailed balance), and every state can be
    reached. Built-in samplers are checked exactly, where all their chances can be listed. An `Annealer` is
    asked for proposals from every state, and its flows are tested statistically.

    Parameters
    ----------
    algorithm
        A built-in sampler's name, or an `Annealer`.
    scenario
        A few tasks and robots. The fewer states it has, the sharper a statistical test is. By default three
        built-in ones are checked in turn, and the result is that of the first to fail, or else of the last.
    temperature
        By default a third of the range of the scenario's costs.
    steps
        How many proposals a statistical test draws in all. Four times as many find an error half as large.
    run_steps
        The length of the one run whose visits are shown. It has no part in the verdict.
    false_alarm
        The chance, at most, that the statistical test fails a right sampler's flows.
    **options
        As for `solve`.

    Examples
    --------
    >>> import scakit as sk
    >>> sk.check_balance("sw2").holds
    True
    >>> sk.check_balance("sw2", sk.example("tiny"), 500, cut_ratio=False).holds
    False
    """
    entry, steps = find_algorithm(algorithm), whole_number("steps", steps, 100, law.MAX_VISITS)
    if options.get("greedy"):
        raise InputError("A greedy run never goes uphill, so it is no sampler. Leave out greedy.")
    check = _Check(
        entry=entry,
        temperature=None if temperature is None else positive("temperature", temperature),
        steps=steps,
        run_steps=None if run_steps is None else whole_number("run_steps", run_steps, 1),
        seed=whole_number("seed", seed),
        false_alarm=real_number("false_alarm", false_alarm, 1e-12, 0.5),
        options=options,
    )
    if scenario is None:
        return check.on_tiny_scenarios()
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"check_balance takes an algorithm and then a Scenario, not a {type(scenario).__name__}."
        )
    return dataclasses.replace(check.on(scenario), blind_spots=tuple(blind_spots(scenario)))


@dataclasses.dataclass(frozen=True)
class _Check:
    """The arguments of `check_balance`."""

    entry: Algorithm
    temperature: float | None
    steps: int
    run_steps: int | None
    seed: int
    false_alarm: float
    options: dict[str, Any]

    def on_tiny_scenarios(self) -> Balance:
        """The scenarios share the steps and the false-alarm rate."""
        if self.options.get("start") is not None:
            raise InputError("A start fits one scenario only. Give that scenario, or leave out start.")
        scenarios, passed = tiny_scenarios(), list[Balance]()
        each = dataclasses.replace(
            self, steps=self.steps // len(scenarios), false_alarm=self.false_alarm / len(scenarios)
        )
        for scenario in scenarios:
            try:
                found = each.on(scenario)
            except InputError as error:
                if not passed:
                    raise
                raise InputError(
                    f"On the built-in scenario of {scenario.name}: {error} "
                    "If the move is not meant for such a scenario, give one of your own."
                ) from error
            if not found.holds or scenario is scenarios[-1]:
                break
            passed.append(found)
        return dataclasses.replace(
            found,
            p_value=min(1.0, len(scenarios) * min(check.p_value for check in [*passed, found])),
            false_alarm=0.0 if found.exact else self.false_alarm,
            passed_before=tuple(passed),
            built_in=True,
        )

    def on(self, scenario: Scenario) -> Balance:
        ordered = self.entry.samples == "routes"
        states = law.plans(scenario, ordered, self.options.get("bid"))
        chain = law.sampler(scenario, self.entry, self.seed, **self.options)
        temperature = self.temperature or law.fitted_temperature(states)
        usual_steps = self.steps // 5 if self.entry.samples == "own" else self.steps
        met, path = law.walk(chain, temperature, self.run_steps or usual_steps)

        exact, hint = hasattr(chain, "transitions") and getattr(chain, "can_be_listed", True), ""
        if exact:
            matrix = law.exact_matrix(chain, states, temperature)
            p_value, worst = flows.exact_test(matrix, _costs(states), temperature)
        else:
            # A move of the user's own works on ordered plans if it ever makes a route that is not Prim's.
            draws = None
            if {plan.routes for plan in met} <= {plan.routes for plan in states}:
                draws = flows.draw(chain, states, temperature, self.steps)
            if draws is None:
                ordered, states = True, law.plans(scenario, ordered=True)
                draws = flows.draw(chain, states, temperature, self.steps)
            assert draws is not None
            matrix = draws.matrix(len(states))
            p_value, worst = flows.statistical_test(draws, states, temperature)
            if p_value <= self.false_alarm and draws.ratios_are_positive(_costs(states), temperature):
                hint = Q_HINT

        place = {plan.routes: i for i, plan in enumerate(states)}
        path = np.array([place[plan.routes] for plan in met])[path]
        # Where flows balance, each move has its way back, even if that is too rare to show.
        parts = connected_components(matrix > 0, directed=False)[1]
        return Balance(
            algorithm=self.entry.name,
            temperature=temperature,
            plans=tuple(states),
            ordered=ordered,
            law=law.weights(_costs(states), temperature),
            matrix=matrix,
            path=path,
            exact=exact,
            balanced=p_value > self.false_alarm,
            p_value=p_value,
            false_alarm=0.0 if exact else self.false_alarm,
            worst=worst,
            unreachable=tuple(states[i] for i in np.flatnonzero(parts != parts[path[0]])),
            hint=hint,
        )


def _costs(states: list[Plan]) -> np.ndarray:
    return np.array([plan.cost for plan in states])
