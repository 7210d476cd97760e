"""What the sandbox shows: a desk, the edges that are on and the learner's picks, as a scene and a formula."""

import dataclasses
from typing import Any

import numpy as np

from scakit.auctions import Step
from scakit.auctions.sca.desk import Desk
from scakit.errors import InputError
from scakit.problem.display import counted
from scakit.views.scene.explanation import Settings
from scakit.views.scene.maps import Scene
from scakit.views.scene.notation import amount, robot_name
from scakit.views.scene.sca import ScaExplainer, cut_marks
from scakit.views.style import shorten

MAX_EDGES = 7_000  # every edge of the default graph at the live map's limit; as printed there are far more


def shown_edges(desk: Desk) -> np.ndarray:
    return np.sort(np.argsort(-desk.probabilities, kind="stable")[:MAX_EDGES])


def graph_scene(desk: Desk, on: np.ndarray) -> Scene:
    """Every robot's edges and the components that they make."""
    components, shown = desk.components(on), shown_edges(desk)
    on = np.asarray(on, dtype=bool) & desk.inside
    return {
        "routes": desk.plan.routes,
        "graph": True,
        "links": desk.edges[on].tolist(),
        "off": desk.edges[shown[(desk.inside & ~on)[shown]]].tolist(),
        "between": desk.edges[~desk.inside].tolist(),
        "groups": components,
    }


def component_of(desk: Desk, on: np.ndarray, task: int) -> tuple[int, ...]:
    return next(component for component in desk.components(on) if task in component)


def flipped(desk: Desk, on: np.ndarray, handle: int) -> np.ndarray:
    """The edges that are on after a click on one of the scene's handles."""
    edge = shown_edges(desk)[handle]
    if not desk.inside[edge]:
        raise InputError("That edge lies between two robots' clusters, so it is always off.")
    if not desk.probabilities[edge]:
        raise InputError("That edge has pₑ = 0, so it cannot be on. Raise the edge strength.")
    return on ^ (np.arange(len(on)) == edge)


@dataclasses.dataclass
class Picks:
    desk: Desk
    on: np.ndarray
    settings: Settings
    temperature: float
    task: int | None  # one of the chosen component
    receiver: int | None
    partner: int | None  # one of the component to swap it for

    def __post_init__(self) -> None:
        desk, owners = self.desk, self.desk.plan.owners
        self.graph = graph_scene(desk, self.on)
        self.chosen = next((group for group in self.graph["groups"] if self.task in group), ())
        self.proposal: Step | None = None
        other = self.receiver if self.partner is None else owners[self.partner]
        if self.task is not None and other is not None and other != owners[self.task]:
            self.proposal = desk.propose(
                self.on, self.task, self.temperature, receiver=self.receiver, swap_with=self.partner
            )

    def scene(self, routes: bool) -> Scene:
        desk, scene = self.desk, {**self.graph, "chosen": [self.chosen] if self.chosen else None}
        if self.proposal:
            *_, cut, bids, _ = ScaExplainer(self.proposal, self.settings).changes()
            scene |= cut | (bids if routes else {}) | {"view": None}
        elif self.chosen:
            leaving = desk.inside & (np.isin(desk.edges, self.chosen).sum(axis=1) == 1)
            scene["leaves"] = cut_marks(desk.edges[leaving], desk.probabilities[leaving])
        if routes:
            return scene | dict.fromkeys(("graph", "groups", "between", "leaves"))
        return scene | {"handles": self._handles()}

    def _handles(self) -> list[tuple[int, int, str]]:
        desk, shown = self.desk, shown_edges(self.desk)
        unit = shorten(desk.scenario.unit, 12)
        states = np.where(desk.inside, np.where(self.on, "on", "off"), "always off between two clusters")
        columns = (
            values[shown].tolist() for values in (desk.edges, desk.lengths, desk.probabilities, states)
        )
        return [
            (a, b, f"length {amount(length, unit)}, pₑ = {p:.2f}: {state}")
            for (a, b), length, p, state in zip(*columns, strict=True)
        ]

    def content(self, news: str = "", roll: float | None = None) -> dict[str, Any]:
        """The sentence and the formula. Until there is a proposal, it stands with question marks."""
        plan = self.desk.plan
        step = self.proposal or Step(
            index=0, temperature=self.temperature, kind="stay", pair=(), before=plan, proposed=plan, moves=(),
            components=(), annealed_change=0.0, cost_factor=1.0, probability=0.0, draw=1.0, accepted=False,
            best_cost=plan.cost,
        )  # fmt: skip
        explainer = ScaExplainer(
            step if roll is None else dataclasses.replace(step, draw=roll), self.settings
        )
        return {
            "say": news or self._advice(),
            "formula": explainer.formula(),
            "phase": len(explainer.phases) - 1 if self.proposal else 0,
        }

    def _advice(self) -> str:
        if self.proposal:
            return ScaExplainer(self.proposal, self.settings).verdict_sentence()
        plan = self.desk.plan
        if self.task is None:
            sizes = [len(group) for group in self.graph["groups"]]
            cost = amount(plan.cost, self.settings.unit)
            return (
                f"The cost is {cost}, with {counted(len(sizes), 'component')}, "
                f"the largest of {counted(max(sizes, default=0), 'task')}. "
                "Click an edge to switch it, or a task to pick its component. "
            )
        holder = robot_name(plan.scenario, plan.owners[self.task])
        return (
            f"You picked {counted(len(self.chosen), 'task')} of {holder}. "
            "Now click another robot's numbered start to give them to it, or one of its tasks to swap."
        )
