"""The phases of a step of `swr`."""

import math
from itertools import pairwise

from scakit.auctions import Step
from scakit.auctions.swr.energy import FINISHING
from scakit.auctions.swr.route_step import RouteStep
from scakit.problem.display import counted
from scakit.views.scene.explanation import Entry, Explainer, Settings, factor, row
from scakit.views.scene.maps import Scene, end_point
from scakit.views.scene.notation import short
from scakit.views.scene.sca import cut_marks, product
from scakit.views.style import shorten


class SwrExplainer(Explainer):
    phases = ("aim", "legs", "component", "cuts", "bids", "verdict")
    key_phase = "cuts"
    step: RouteStep

    def __init__(self, step: RouteStep, settings: Settings) -> None:
        super().__init__(step, settings)
        self.softened = step.power != 0 and math.isfinite(step.annealed_change)
        self.tossed = step.kind in ("transfer", "swap")  # the other moves toss no coins, and have no cuts

    @staticmethod
    def explains(step: Step) -> bool:
        return isinstance(step, RouteStep)

    def details(self) -> dict[str, str]:
        step = self.step
        details = super().details() | {
            "aim": f"{self._point(step.aimed)} at {self._point(step.target, step.to_end)}",
            "legs": f"{int(step.on.sum()):,} on, {int((~step.on).sum()):,} off",
            "component": " and ".join(counted(len(tasks), "task") for tasks in step.components),
            "cuts": f"leaves {len(step.cut):,} (×), joins {len(step.joined):,} (⊗)",
        }
        return details | ({"bids": "not allowed"} if step.fault else {})

    # The map

    def changes(self) -> list[Scene]:
        step, target = self.step, self._place(self.step.target, self.step.to_end)
        arrows = [] if target in (None, step.aimed) else [[step.aimed, target, "aim"]]
        inside = [leg for tasks in step.components for leg in pairwise(tasks)]
        around = {step.aimed, *step.moved, *step.edges.ravel().tolist(), *step.joined.ravel().tolist()}
        aims = target, self._place(step.left, step.from_end)
        view = sorted(around.union(point for point in aims if point is not None))
        unseen = "aimed at an end" if target is None else "aimed at itself"
        tags = [] if arrows else [(step.aimed, step.pair[0], unseen)]
        cuts = {
            "leaves": cut_marks(step.cut, step.cut_probabilities),
            "joins": cut_marks(step.joined, step.joined_probabilities),
        }
        bids = self.bids_scene() | {"links": inside}
        return [
            {"routes": step.before.routes, "focus": step.pair, "arrows": arrows, "tags": tags},
            {"graph": "over", "links": step.edges[step.on], "off": step.edges[~step.on], "view": view},
            {"links": inside, "chosen": step.components, "tags": self.receiver_tags()},
            cuts,
            bids,
            self.verdict_scene(),
        ]

    def _place(self, point: int, is_end: bool) -> int | None:
        """A point of the step on the map, where the end of an open route has none."""
        return end_point(self.scenario, point - self.scenario.num_tasks) if is_end else point

    def verdict_scene(self) -> Scene:
        barred = {"stamp": {"text": "✕ Not allowed", "kind": "rejected"}} if self.step.fault else {}
        return super().verdict_scene() | barred

    # The words

    def _point(self, point: int, is_end: bool = False) -> str:
        robot = point - self.scenario.num_tasks
        if robot < 0:
            return shorten(self.scenario.task_labels[point], 20)
        return f"the {'end' if is_end else 'start'} of {self.name(robot)}"

    def sentences(self) -> list[str]:
        step = self.step
        aim = (
            f"The auctioneer draws {self._point(step.aimed)}, and aims it at a new neighbour: "
            f"{self._point(step.target, step.to_end)}, which had a chance of {short(step.aim_there)}."
        )
        if not step.moves:
            why = "The target is beside it already, would move with it, or does not suit the move drawn."
            return [aim, why, *["So there is no move, and the plan stays as it is."] * 4]
        if step.fault:
            ending = [
                f"There is no bid. {step.fault}",
                f"The auctioneer rejects {self.trade()}: it breaks a rule.",
            ]
        elif step.annealed_change == math.inf:
            held = "the run is ending, and the longest route may no longer grow"
            ending = [self.bids_sentence(), f"The auctioneer rejects {self.trade()}: {held}."]
        else:
            ending = [self.bids_sentence(), self.verdict_sentence()]
        return [
            aim,
            self._legs(),
            f"What hangs together moves as one: the proposal is {self.trade()}.",
            self._cuts(),
            *ending,
        ]

    def _legs(self) -> str:
        step = self.step
        if step.kind == "reversal":
            return (
                "Both are on one route, so this move turns round what lies between them. No coins are tossed."
            )
        if step.kind == "tails":
            return "This move cuts both routes there, and takes all the rest of each. No coins are tossed."
        how = "by your own rule" if self.settings.own_edges else "so that short legs tend to come up on"
        where = "From there, and from the target's neighbour," if step.kind == "swap" else "From there"
        return (
            f"{where} a coin is tossed for leg after leg, weighted {how}, until one is off: "
            f"{counted(int(step.on.sum()), 'leg')} came up on (thick lines)."
        )

    def _cuts(self) -> str:
        step = self.step
        back = f"aiming at {self._point(step.left, step.from_end)}, a chance of {short(step.aim_back)}"
        if not self.tossed:
            return f"No leg had to be off, so there are no cuts. To come back would take {back}."
        return (
            f"To come loose took {counted(len(step.cut), 'leg')} being off (✕). "
            f"To come back would take {counted(len(step.joined), 'leg')} being off (⊗), and {back}."
        )

    def trade(self) -> str:
        step = self.step
        tasks, giver, receiver = step.moves[0]
        if step.kind == "reversal":
            return f"the reversal of {counted(len(tasks), 'task')} of {self.name(giver)}"
        if giver == receiver:
            return f"the move of {counted(len(tasks), 'task')} within the route of {self.name(giver)}"
        return super().trade()

    def bids_sentence(self) -> str:
        if self.softened and self.step.power == FINISHING:
            return (
                f"With the new routes {self.effect()}. The run is ending, so ΔE is the change in the total."
            )
        return super().bids_sentence()

    # The numbers

    def ratio(self) -> tuple[list[Entry], list[Entry]]:
        step, phase = self.step, self.phase("cuts")
        joins, leaves = short(step.joined_factor), short(step.cut_factor)
        rows = [
            row("cut it joins", product(step.joined_probabilities), joins, phase, "joins"),
            row("cut it leaves", product(step.cut_probabilities), leaves, phase, "leaves"),
        ]
        over, under = (["∏", {"sub": side}, " (1 − pₑ)"] for side in ("joins", "leaves"))
        cuts = {"over": over, "under": under, "cuts": True}, {"over": joins, "under": leaves, "cuts": True}
        aims = (
            {"over": "aim back", "under": "aim there"},
            {"over": short(step.aim_back), "under": short(step.aim_there)},
        )
        factors = [
            factor("cut ratio", *cuts, step.joined_factor / step.cut_factor, phase),
            factor("aim ratio", *aims, step.aim_back / step.aim_there, phase),
        ]
        if abs(step.inside_factor - 1) > 1e-9:
            inside = {"over": "after", "under": "before"}
            factors.append(factor("inner legs", inside, short(step.inside_factor), step.inside_factor, phase))
        return rows, factors

    def rule(self) -> str:
        if not self.step.moves:
            return "There is no move to weigh."
        if self.step.annealed_change == math.inf:
            return (
                "A plan that breaks a rule has no chance."
                if self.step.fault
                else "The longest route may not grow."
            )
        return super().rule()
