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
from scakit.views.scene.sca import CUT_PRODUCTS, cut_marks, product
from scakit.views.style import shorten


class SwrExplainer(Explainer):
    phases = ("aim", "legs", "component", "cuts", "bids", "verdict")
    key_phase = "cuts"
    NO_MOVE = "So there is no move, and the plan stays as it is."
    step: RouteStep

    def __init__(self, step: RouteStep, settings: Settings) -> None:
        super().__init__(step, settings)
        self.softened = step.power != 0 and math.isfinite(step.annealed_change)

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
        step = self.step
        legs = {
            "graph": "over",
            "links": step.edges[step.on],
            "off": step.edges[~step.on],
            "view": self._view(),
        }
        inside = [leg for tasks in step.components for leg in pairwise(tasks)]
        component = {"links": inside, "chosen": step.components, "tags": self.receiver_tags()}
        return [
            {"routes": step.before.routes, "focus": step.pair, "letters": self.letters("axb")}
            | self.aim_scene(),
            legs | {"letters": self.letters("azxyb")},
            component | {"letters": self.letters("azxybc")},
            self.cuts_scene(),
            self.bids_scene(),
            self.verdict_scene() | {"letters": None},
        ]

    def aim_scene(self) -> Scene:
        step, target = self.step, self._place(self.step.target, self.step.to_end)
        if target is None:
            return {"tags": [(step.aimed, step.pair[0], "aimed at an end")]}
        if target == step.aimed:
            return {"tags": [(step.aimed, step.pair[0], "aimed at itself")]}
        return {"arrows": [[step.aimed, target, "aim"]]}

    def cuts_scene(self) -> Scene:
        return {
            "leaves": cut_marks(self.step.cut, self.step.cut_probabilities),
            "joins": cut_marks(self.step.joined, self.step.joined_probabilities),
        }

    def letters(self, wanted: str) -> list[tuple[int, str]]:
        """One point may have several letters, as where a component of one task is both a and z."""
        at: dict[int, list[str]] = {}
        for letter in wanted:
            stop = self.step.letters.get(letter)
            if stop and (point := self._place(*stop)) is not None:
                at.setdefault(point, []).append(letter)
        return [(point, ", ".join(letters)) for point, letters in at.items()]

    def _view(self) -> list[int]:
        """All that moves, and the points at the legs that change."""
        step = self.step
        lettered = [point for point, _ in self.letters("azxybc")]
        return sorted({*lettered, *step.moved, *step.edges.ravel().tolist(), *step.joined.ravel().tolist()})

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
            f"The auctioneer draws 𝑎 = {self._point(step.aimed)}, and aims it at a new neighbour in place "
            f"of 𝑥. The aim at 𝑏 = {self._point(step.target, step.to_end)} had a chance of "
            f"{short(step.aim_there)}."
        )
        if not step.moves:
            why = (
                "But 𝑏 is next to 𝑎 already, or would move with it, or does not suit the kind of move drawn."
            )
            return [aim, why, *[self.NO_MOVE] * 4]
        component = f"{self._component()}: the proposal is {self.trade()}."
        return [aim, self._legs(), component, self._cuts(), *self.last_sentences()]

    def last_sentences(self) -> list[str]:
        """Of the bids and the verdict."""
        if self.step.fault:
            broken = f"The auctioneer rejects {self.trade()}: it breaks a rule."
            return [f"There is no bid. {self.step.fault}", broken]
        if self.step.annealed_change == math.inf:
            held = "the cooling is ending, and the longest route may no longer grow"
            return [self.bids_sentence(), f"The auctioneer rejects {self.trade()}: {held}."]
        return [self.bids_sentence(), self.verdict_sentence()]

    def _legs(self) -> str:
        step = self.step
        if step.kind == "reversal":
            return "𝑎 and 𝑏 are on one route, so this move turns round a part of it. No coins are tossed."
        if step.kind == "tails":
            return (
                "This move cuts the routes at 𝑎 and at 𝑏, and trades the rest of them. No coins are tossed."
            )
        how = "by your own rule" if self.settings.own_edges else "so that short legs tend to come up on"
        where = "From 𝑎, and from the task after 𝑏," if step.kind == "swap" else "From 𝑎 onward"
        return (
            f"{where} a coin is tossed for leg after leg, weighted {how}, until one is off: "
            f"{counted(int(step.on.sum()), 'leg')} came up on (thick lines)."
        )

    def _component(self) -> str:
        if self.step.kind == "transfer":
            return "The component from 𝑎 to 𝑧 leaves 𝑥 and 𝑦, and goes between 𝑏 and 𝑐"
        if self.step.kind == "swap":
            return "The component from 𝑎 to 𝑧 trades places with the one that begins at 𝑐"
        return "The legs 𝑥–𝑎 and 𝑏–𝑐 give way to 𝑎–𝑏 and 𝑥–𝑐"

    def _cuts(self) -> str:
        step = self.step
        back = f"𝑎 would have to be aimed at 𝑥, which has a chance of {short(step.aim_back)}"
        if step.kind not in ("transfer", "swap"):  # the other moves toss no coins
            return f"No leg had to be off, so there are no cuts. For the way back, {back}."
        if step.kind == "transfer":
            loose = "The leg 𝑧–𝑦 had to be off (✕)" if len(step.cut) else "𝑦 is no task, so 𝑧–𝑦 is always off"
            if len(step.joined):
                return f"{loose}. For the way back, 𝑧–𝑐 would have to be off (⊗), and {back}."
            return f"{loose}. 𝑐 is no task, so 𝑧–𝑐 is always off. For the way back, {back}."
        return (
            f"For this move, {counted(len(step.cut), 'leg')} had to be off (✕). "
            f"For the way back, {counted(len(step.joined), 'leg')} would have to be off (⊗), and {back}."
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
            ending = "The cooling is ending, so ΔE is the change in the total."
            return f"With the new routes {self.effect()}. {ending}"
        return super().bids_sentence()

    # The numbers

    def ratio(self) -> tuple[list[Entry], list[Entry]]:
        step, phase = self.step, self.phase("cuts")
        joins, leaves = short(step.joined_factor), short(step.cut_factor)
        rows = [
            row("cut it joins", product(step.joined_probabilities), joins, phase, "joins"),
            row("cut it leaves", product(step.cut_probabilities), leaves, phase, "leaves"),
        ]
        over, under = self.cut_symbols()
        cuts = {"over": over, "under": under, "cuts": True}, {"over": joins, "under": leaves, "cuts": True}
        aims = (
            {"over": "aim(𝑎, 𝑥)", "under": "aim(𝑎, 𝑏)"},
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

    def cut_symbols(self) -> tuple[list, list]:
        """Above and below the line of the cut ratio. In a transfer each cut is one leg."""
        return (["1 − p(𝑧, 𝑐)"], ["1 − p(𝑧, 𝑦)"]) if self.step.kind == "transfer" else CUT_PRODUCTS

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
