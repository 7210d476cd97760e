"""Several runs on one scenario as one animation, on a shared axis of effort."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scakit.problem import Plan
from scakit.study.race import Competitor
from scakit.views.scene import curves, maps
from scakit.views.scene.notation import amount, titled
from scakit.views.scene.playback import Animation, Frame
from scakit.views.style import shorten, with_unit

AXES = {"steps": "Steps", "bids": "Bids", "time": "Time (s)"}
FRAMES = 300
UNEVEN = 8  # where one run takes this many times another's effort, the axis is logarithmic


class RaceAnimation(Animation):
    """`competitors` and their `looks` in the palette are by label. One that is None is still running."""

    chart_position = "below"
    speeds = (("Slow", 8, 1), ("Normal", 30, 1), ("Fast", 30, 3))
    speed = 1

    def __init__(
        self, competitors: Mapping[str, Competitor | None], looks: Mapping[str, int], effort: str
    ) -> None:
        self.competitors, self.looks, self.effort = competitors, looks, effort
        finished = [competitor for competitor in competitors.values() if competitor]
        self.scenario, self.unit = finished[0].result.scenario, shorten(finished[0].result.cost_unit, 8)
        self.title = titled("A race", self.scenario)
        searches = [run.spent(effort) for run in finished if run.spent(effort) and run.start is not None]
        last, timed = max(run.spent(effort) for run in finished) or 1, effort == "time"
        log = bool(searches) and last > UNEVEN * min(searches)
        first = max(min(searches) / 100, 0 if timed else 1) if log else 0
        xs = np.geomspace(first, last, FRAMES) if log else np.linspace(0, last, FRAMES)
        self.xs = xs if timed else np.unique(xs.round())
        costs = curves.panel(
            with_unit("Best cost", self.unit), [self._curve(label, first, last) for label in competitors]
        )
        self.chart = curves.chart(AXES[effort], costs, log=log, whole=not timed)

    def _curve(self, label: str, first: float, last: float) -> dict[str, Any]:
        x, y = [], []
        if run := self.competitors[label]:
            x, y = [*run.improved(self.effort).clip(first), last], [*run.costs, run.result.cost]
            if run.start is not None:
                x, y = [first, *x], [run.result.initial_cost, *y]
        return curves.series(label, x, y, self.looks[label], stairs=True, width=2.2)

    def frame(self, index: int) -> Frame:
        spent = float(self.xs[index])
        plans = {
            label: run.best(self.effort, spent) if run else None for label, run in self.competitors.items()
        }
        return {
            "label": f"{amount(spent)} s" if self.effort == "time" else f"{spent:,.0f} {self.effort}",
            "maps": [
                {
                    "title": label,
                    "caption": self._caption(label, plan),
                    "running": self.competitors[label] is None,
                    "changes": [maps.plan_scene(plan) if plan else {}],
                }
                for label, plan in plans.items()
            ],
            "x": spent,
            "readings": [amount(plan.cost) if plan else "" for plan in plans.values()],
        }

    def _caption(self, label: str, plan: Plan | None) -> str:
        run = self.competitors[label]
        if run is None or plan is None:
            return "no plan yet" if run else "running…"
        first, text = run.result.initial_cost, amount(plan.cost, self.unit)
        if run.start is not None and first:
            text += f", {(first - plan.cost) / abs(first):.1%} saved"
        return text + (", done" if plan is run.result else "")
