"""What `check_balance` returns, and how it prints."""

import dataclasses
from functools import cached_property

import numpy as np

from scakit.auctions.balance.flows import ROUNDING
from scakit.auctions.law import allocation_number, stationary, total_variation
from scakit.problem import Plan, Scenario
from scakit.problem.display import counted, html_table, number
from scakit.problem.frozen import Frozen, read_only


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
    hint: str = ""  # at the likely cause of a failure
    blind_spots: tuple[str, ...] = ()  # errors that the caller's scenario could not reveal
    passed_before: tuple["Balance", ...] = ()  # the checks on built-in scenarios that came before this one
    built_in: bool = False  # whether the scenario is one of those

    @property
    def scenario(self) -> Scenario:
        return self.plans[0].scenario

    @property
    def holds(self) -> bool:
        return self.balanced and not self.unreachable

    def __bool__(self) -> bool:
        return self.holds

    @property
    def visits(self) -> np.ndarray:
        """The share of the run's steps in each state."""
        return np.bincount(self.path, minlength=len(self.plans)) / len(self.path)

    @cached_property
    def limit(self) -> np.ndarray:
        """The share of each state in an endless run. As printed, that depends on where the run starts."""
        return read_only(stationary(self.matrix, int(self.path[0])))

    @property
    def keeps_law(self) -> bool:
        """Whether a step leaves Boltzmann's law as it is, to within rounding."""
        return total_variation(self.law @ self.matrix, self.law) < ROUNDING

    @cached_property
    def allocation_numbers(self) -> np.ndarray:
        """Each state's place in `law.allocations`. Ordered plans with the same owners share one."""
        return read_only([allocation_number(self.scenario, plan.owners) for plan in self.plans])

    def by_allocation(self, shares: np.ndarray) -> np.ndarray:
        """The states' shares, such as `law` or `limit`, added up for each of `law.allocations`."""
        count = self.scenario.num_robots**self.scenario.num_tasks
        return read_only(np.bincount(self.allocation_numbers, shares, count))

    @property
    def worst_pair(self) -> tuple[Plan, Plan]:
        return self.plans[self.worst[0]], self.plans[self.worst[1]]

    @property
    def worst_flows(self) -> tuple[float, float]:
        """law[a] * matrix[a, b] for the worst pair, there and back."""
        a, b = self.worst
        return float(self.law[a] * self.matrix[a, b]), float(self.law[b] * self.matrix[b, a])

    def _heading(self) -> list[str]:
        how = "exactly" if self.exact else f"by sampling, with a false-alarm rate of {self.false_alarm:g}"
        verdict = f"{self.algorithm} {'passes' if self.holds else 'fails'}"
        if not self.built_in:
            return [f"{verdict} at T = {number(self.temperature)}: checked on {self._states()}, {how}."]
        lines = [f"{verdict}: checked on tiny scenarios, {how}."]
        for check in (*self.passed_before, self):
            where = f"{check.scenario.name} ({check._states()}, T = {number(check.temperature)})"
            lines.append(f"It {'passes' if check.holds else 'fails'} on {where}.")
        return lines

    def _states(self) -> str:
        return counted(len(self.plans), "ordered plan" if self.ordered else "allocation")

    def __str__(self) -> str:
        lines = self._heading()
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
        if self.hint:
            lines.append(self.hint)
        if self.holds and self.blind_spots:
            lines.append(
                f"This scenario cannot reveal an error in: {'; '.join(self.blind_spots)}. "
                "To test those too, call check_balance without a scenario."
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
        header = ["Routes", "Cost", "Boltzmann law", f"Visits in {len(self.path):,} steps"]
        return html_table(str(self), header, rows).replace("\n", "<br>")


def _routes(plan: Plan) -> str:
    return " ".join(str(list(route)) for route in plan.routes)
