"""The phases of a coarse step of `swr`, which moves whole components such as villages."""

from collections.abc import Sequence

import numpy as np

from scakit.auctions import Step
from scakit.auctions.swr.route_step import RouteStep
from scakit.problem import Scenario
from scakit.problem.display import counted
from scakit.views.scene.maps import Scene
from scakit.views.scene.notation import amount, short
from scakit.views.scene.sca import CUT_PRODUCTS
from scakit.views.scene.swr import SwrExplainer


def stand_apart(scenario: Scenario, tasks: Sequence[int]) -> bool:
    """Whether these tasks are whole villages: much nearer to their neighbours than to any other task."""
    inside = np.isin(np.arange(scenario.num_tasks), tasks)
    apart = np.array(scenario.distances(np.array(tasks)[:, None], np.arange(scenario.num_tasks), 0), float)
    apart[np.arange(len(tasks)), list(tasks)] = np.inf  # no task is its own neighbour
    widest_inside = apart[:, inside].min(axis=1).max()
    return bool(apart[:, ~inside].min(initial=np.inf) > 2 * widest_inside)


class CoarseExplainer(SwrExplainer):
    phases = ("toss", "components", "aim", "cuts", "bids", "verdict")
    # Which steps of a run are coarse is left to chance, so a fine step's phases can be asked for too.
    synonyms = (("legs", "toss"), ("component", "components"))

    @staticmethod
    def explains(step: Step) -> bool:
        return isinstance(step, RouteStep) and step.scale > 0

    def details(self) -> dict[str, str]:
        details = super().details()
        return details | {
            "toss": details["legs"],
            "components": f"{len(self.step.all_components):,}",
            "aim": f"{self.step.kind} of {details['component']}" if self.step.moves else "no move",
        }

    def changes(self) -> list[Scene]:
        step = self.step
        toss = {
            "routes": step.before.routes,
            "graph": "over",
            "links": step.edges[step.on],
            "off": step.edges[~step.on],
            "stamp": {"text": f"R = {self._scale()}", "kind": ""},
        }
        bodies = {"bodies": step.all_components, "graph": None, "links": None, "off": None, "stamp": None}
        aim = {
            "focus": step.pair,
            "chosen": step.components,
            "letters": self.letters("axb"),
            "tags": self.receiver_tags(),
            "view": self._view(),
        }
        return [
            toss,
            bodies,
            aim | self.aim_scene(),
            self.cuts_scene() | {"arrows": None, "graph": "over"},  # the routes fade behind the cuts
            self.bids_scene() | {"letters": None},
            self.verdict_scene(),
        ]

    def _view(self) -> list[int]:
        """What moves, and the whole of each component at a leg that changes."""
        lettered = {point for point, _ in self.letters("azxybc")}
        points = lettered.union(self.step.moved, self.step.cut.ravel().tolist())
        touched = [tasks for tasks in self.step.all_components if points.intersection(tasks)]
        return sorted(points.union(*touched))

    def _scale(self) -> str:
        return amount(self.step.scale, self.scenario.unit)

    def sentences(self) -> list[str]:
        step = self.step
        made = counted(len(step.all_components), "component")
        bodies = (
            "Until the next toss, tasks joined by legs that are on move as one body. "
            f"That makes {made} out of {counted(self.scenario.num_tasks, 'task')}."
        )
        aim = f"The auctioneer aims a component's end 𝑎 at 𝑏, with a chance of {short(step.aim_there)}"
        if not step.moves:
            idle = f"{aim}. But no move of whole components fits."
            return [self._toss(), bodies, idle, *[self.NO_MOVE] * 3]
        cuts = (
            "The legs that go were off (✕), and the legs that come must be off too (⊗): each counts with its "
            f"1 − p. The way back aims 𝑎 at 𝑥, with a chance of {short(step.aim_back)}."
        )
        return [self._toss(), bodies, f"{aim}. The proposal is {self.trade()}.", cuts, *self.last_sentences()]

    def _toss(self) -> str:
        step = self.step
        rule = f"p ≈ 1 / (1 + (length / R)⁴) and a scale R of {self._scale()}"
        outcome = f"{int(step.on.sum()):,} of {counted(len(step.on), 'leg')}"
        if step.tossed:
            return (
                f"A coin is tossed for every leg, with {rule}: {outcome} came up on. The dotted ones are off."
            )
        return (
            f"The coins of the last toss still hold, with {rule}: {outcome} are on. The dotted ones are off."
        )

    def cut_symbols(self) -> tuple[list, list]:
        return CUT_PRODUCTS
