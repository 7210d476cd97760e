"""The phases of the paper's step."""

import numpy as np

from scakit.auctions import Step
from scakit.problem.display import counted
from scakit.views.scene.explanation import Entry, Explainer, factor, row
from scakit.views.scene.maps import Scene
from scakit.views.scene.notation import amount, short

# As printed the graph is complete, and all of it would be a blot. The likeliest edges stand for the rest.
MAX_OFF_EDGES = 900
MAX_CUT_EDGES = 30
MAX_FACTORS = 5  # of a product that is written out
CUT_PRODUCTS = (["∏", {"sub": "joins"}, " (1 − pₑ)"], ["∏", {"sub": "leaves"}, " (1 − pₑ)"])


class ScaExplainer(Explainer):
    phases = ("pair", "edges", "components", "cut", "bids", "verdict")
    key_phase = "cut"
    ratio_name = "cut ratio"

    @staticmethod
    def explains(step: Step) -> bool:
        return type(step) is Step and step.kind in ("transfer", "swap", "stay") and bool(step.pair)

    def details(self) -> dict[str, str]:
        step = self.step
        return super().details() | {
            "pair": "robots " + " and ".join(map(str, step.pair)),
            "edges": f"{int(step.on.sum()):,} of {len(step.on):,} on",
            "components": f"{len(step.components):,}",
            "cut": f"leaves {len(step.cut):,} (×), joins {len(step.joined):,} (⊗)",
        }

    def changes(self) -> list[Scene]:
        step = self.step
        likeliest = np.argsort(-step.probabilities[~step.on], kind="stable")[:MAX_OFF_EDGES]
        on, off = step.edges[step.on], step.edges[~step.on][likeliest]
        leaves = cut_marks(step.cut, step.cut_probabilities)
        joins = cut_marks(step.joined, step.joined_probabilities)
        cut = {
            "chosen": [move.tasks for move in step.moves],
            "leaves": leaves,
            "joins": joins,
            "tags": self.receiver_tags(),
            "view": sorted({*step.moved, *(task for edge in leaves + joins for task in edge[:2])}),
        }
        return [
            {"routes": step.before.routes, "focus": step.pair or None},
            {"graph": True, "links": on, "off": off, "view": self.pair_points()},
            {"groups": step.components},
            cut,
            self.bids_scene(),
            self.verdict_scene(),
        ]

    def sentences(self) -> list[str]:
        if len(set(self.step.pair)) < 2:
            return ["A single robot has nobody to trade with, so nothing moves."] * len(self.phases)
        if not self.step.moves:
            nothing = "There is no component to pick for this kind of trade, so nothing moves."
            return [*self._bonding(), nothing, nothing, nothing]
        return [*self._bonding(), self._cut(), self.bids_sentence(), self.verdict_sentence()]

    def _bonding(self) -> list[str]:
        step, algorithm = self.step, self.settings.algorithm
        s, t = (f"{self.name(r)}, with {counted(len(step.before.routes[r]), 'task')}" for r in step.pair)
        pair = f"The auctioneer draws two robots at random, and only they may trade: {s}, and {t}."
        sizes = [len(component) for component in step.components]
        if algorithm == "gibbs":
            alone = f"Each of the {counted(sum(sizes), 'task')} is its own component, and moves alone."
            return [pair, "GSSCA has no edges: nothing ties one task to another.", alone]
        who = "Each robot tosses" if algorithm == "sw2" else "The auctioneer tosses"
        how = (
            "by your own rule for coming up on"
            if self.settings.own_edges
            else "so that short edges tend to come up on"
        )
        return [
            pair,
            f"{who} a coin for every edge inside the cluster, weighted {how}: "
            f"{int(step.on.sum()):,} of {counted(len(step.on), 'edge')} did (thick lines).",
            f"Tasks linked by on edges stick together and can only move as one: that makes "
            f"{counted(len(sizes), 'component')}, the largest of {counted(max(sizes, default=0), 'task')}.",
        ]

    def _cut(self) -> str:
        left, joined = len(self.step.cut), len(self.step.joined)
        if self.settings.algorithm == "gibbs":
            return f"The auctioneer draws {self.trade()}; with no edges, there is nothing to cut."
        return (
            f"The auctioneer draws {self.trade()}. For that, {counted(left, 'edge')} had to be off (✕). "
            f"For the way back, {counted(joined, 'edge')} would have to be off (⊗)."
        ) + (" Not all are drawn." if max(left, joined) > MAX_CUT_EDGES else "")

    def ratio(self) -> tuple[list[Entry], list[Entry]]:
        step, settings, phase = self.step, self.settings, self.phase("cut")
        if settings.algorithm == "gibbs":
            return [], []
        joins, leaves = short(step.joined_factor), short(step.cut_factor)
        rows = [
            row("cut it joins", product(step.joined_probabilities), joins, phase, "joins"),
            row("cut it leaves", product(step.cut_probabilities), leaves, phase, "leaves"),
        ]
        over, under = CUT_PRODUCTS
        symbol = {"over": over, "under": under, "cuts": True}
        numbers = {"over": joins, "under": leaves, "cuts": True}
        factors = [factor("cut ratio", symbol, numbers, step.ratio / (step.inside_factor or 1), phase)]
        # With mixed speeds the factor keeps its place even when it is 1, so that the formula stands still.
        mixed = settings.algorithm == "sw2" and not settings.as_printed and np.ptp(self.scenario.speeds)
        if mixed or abs(step.inside_factor - 1) > 1e-9:
            inside = {"over": "new owner", "under": "old owner"}
            factors.append(
                factor("inner edges", inside, short(step.inside_factor), step.inside_factor, phase)
            )
        return rows, factors

    def cost_factor(self, phase: int) -> Entry:
        step = self.step
        if not self.settings.as_printed:
            return super().cost_factor(phase)
        if step.kind == "swap":
            symbol, filled = (
                {"over": "1", "under": ["1 + ", {"exp": power}]}
                for power in ("ΔC / T", f"{amount(self.cost_change)} / {amount(step.temperature)}")
            )
            return factor("Eq. 11", symbol, filled, step.cost_factor, phase)
        share = {"over": {"exp": "−C′ / T"}, "under": ["Σ ", {"exp": "−Cᵣ / T"}]}
        return factor("Eq. 8", share, "over all receivers r", step.cost_factor, phase)


def _off(p: float) -> str:
    """1 − p, with more decimals where two would round it to 0 or 1."""
    if 0.99 < p < 1:
        return f"{1 - p:.4f}"
    return f"{1 - p:.3f}" if 0.0005 < p < 0.005 else f"{1 - p:.2f}"


def cut_marks(edges: np.ndarray, probabilities: np.ndarray) -> list[list]:
    """The edges of a cut, each with its chance of being off."""
    kept = np.argsort(-probabilities, kind="stable")[:MAX_CUT_EDGES]
    return [[*edges[e].tolist(), _off(probabilities[e])] for e in kept]


def product(probabilities: np.ndarray) -> str:
    """The factors 1 − pₑ of a cut, written out."""
    factors = [_off(p) for p in -np.sort(-probabilities)[:MAX_FACTORS]]
    if len(probabilities) > MAX_FACTORS:
        factors[-1] = f"{len(probabilities) - MAX_FACTORS + 1:,} more"
    return " × ".join(factors) or "no edges"
