"""The phases of a step of `reauction`: runs are cut out of their routes, and their tasks sold."""

from itertools import pairwise

from scakit.auctions import Step
from scakit.problem.display import counted
from scakit.views.scene.explanation import Entry, Explainer, Settings
from scakit.views.scene.maps import Scene


class ReauctionExplainer(Explainer):
    phases = ("routes", "runs", "auction", "bids", "verdict")
    key_phase = "auction"

    def __init__(self, step: Step, settings: Settings) -> None:
        super().__init__(step, settings)
        self.softened = self.scenario.objective == "minmax"
        self.freed = sorted(task for run in step.components for task in run)

    @staticmethod
    def explains(step: Step) -> bool:
        return step.kind == "reauction"

    def details(self) -> dict[str, str]:
        return super().details() | {
            "routes": f"{len(self.step.pair):,} touched",
            "runs": f"{len(self.step.components):,} cut out",
            "auction": counted(len(self.freed), "task"),
        }

    def changes(self) -> list[Scene]:
        step, freed = self.step, set(self.freed)
        runs = {
            "rerouted": [
                (r, [task for task in step.before.routes[r] if task not in freed]) for r in step.pair
            ],
            "old": True,
            "chosen": step.components,
            "links": [link for run in step.components for link in pairwise(run)],
            "view": self.freed,
        }
        auction = {"rerouted": self.rerouted(), "old": None, "tags": self.receiver_tags()}
        routes = {"routes": step.before.routes, "focus": step.pair or None}
        return [routes, runs, auction, self.bids_scene(), self.verdict_scene()]

    def sentences(self) -> list[str]:
        step, freed = self.step, self.freed
        changed = int((step.before.owners[freed] != step.proposed.owners[freed]).sum())
        return [
            "Reauction keeps its routes and mends them a few stops at a time: "
            f"this step touches {counted(len(step.pair), 'route')}.",
            f"It cuts {counted(len(step.components), 'run')} of consecutive stops out of the routes, "
            f"which frees {counted(len(freed), 'task')} (grey).",
            "The freed tasks are auctioned one by one, each to the cheapest place in a route nearby: "
            f"{changed:,} of {len(freed):,} went to another robot.",
            self.bids_sentence(),
            self.verdict_sentence(),
        ]

    def trade(self) -> str:
        return f"the new places of {counted(len(self.freed), 'task')}"

    def ratio(self) -> tuple[list[Entry], list[Entry]]:
        return [], []

    def rule(self) -> str:
        sure = self.step.probability > self.step.cost_factor * (1 + 1e-9)
        return "A new best plan is always accepted." if sure else super().rule()
