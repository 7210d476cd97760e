"""Several runs on one scenario as one animation, on a shared axis of effort."""

from functools import lru_cache
from typing import Any

import numpy as np

from scakit.auctions import Result, Trace
from scakit.errors import one_of
from scakit.problem import Plan
from scakit.views.scene import curves
from scakit.views.scene.playback import Animation, Frame
from scakit.views.scene.text import amount, titled
from scakit.views.style import shorten, with_unit

EFFORTS = {"steps": "Steps", "bids": "Bids", "time": "Time (s)"}
FRAMES = 300
UNEVEN = 8  # where one run takes this many times another's effort, the axis is logarithmic


class Competitor:
    """One run. `start` is the plan that it set out from, if it needs one."""

    def __init__(self, label: str, run: Trace | Result, start: Plan | None, look: int) -> None:
        self.label, self.run, self.start, self.look = label, run, start, look
        self.result = result = run.result if isinstance(run, Trace) else run
        self.spent = {"steps": result.steps, "bids": result.bids, "time": result.seconds}
        # When the best plan changed, and to what cost. Without a trace only the end is known.
        self.when = {effort: np.array([spent]) for effort, spent in self.spent.items()}
        self.costs = np.array([result.cost])
        if isinstance(run, Trace):
            history = run.history
            better = np.diff(history.best_costs, prepend=result.initial_cost) < 0
            self.costs = history.best_costs[better]
            self.when = {
                "steps": history.steps[better],
                "bids": history.bids[better],
                "time": history.seconds[better],
            }
        self._plan_after = lru_cache(FRAMES)(lambda steps: run[steps - 1].plan)  # type: ignore[index]

    def best(self, effort: str, spent: float) -> Plan | None:
        """The best plan that the run had found with this much effort."""
        if spent >= self.spent[effort]:
            return self.result
        found = int(np.searchsorted(self.when[effort], spent, "right"))
        return self._plan_after(int(self.when["steps"][found - 1])) if found else self.start

    def curve(self, effort: str, first: float, last: float) -> dict[str, Any]:
        x, y = [*self.when[effort].clip(first), last], [*self.costs, self.result.cost]
        if self.start is not None:
            x, y = [first, *x], [self.result.initial_cost, *y]
        return curves.series(self.label, x, y, self.look, stairs=True, width=2.2)


class RaceAnimation(Animation):
    layout = "below"
    speeds = (("Slow", 8, 1), ("Normal", 30, 1), ("Fast", 30, 3))
    speed = 1

    def __init__(self, competitors: list[Competitor], effort: str) -> None:
        self.competitors, self.effort = competitors, one_of("measure of effort", effort, EFFORTS)
        self.scenario, self.unit = competitors[0].result.scenario, shorten(competitors[0].result.cost_unit, 8)
        self.title = titled("A race", self.scenario)
        totals = [competitor.spent[effort] for competitor in competitors]
        runners = [
            total
            for total, competitor in zip(totals, competitors, strict=True)
            if total and competitor.start is not None
        ]
        last, timed = max(totals) or 1, effort == "time"
        log = bool(runners) and last > UNEVEN * min(runners)
        first = max(min(runners) / 100, 0 if timed else 1) if log else 0
        xs = np.geomspace(first, last, FRAMES) if log else np.linspace(0, last, FRAMES)
        self.xs = xs if timed else np.unique(xs.round())
        lines = [competitor.curve(effort, first, last) for competitor in competitors]
        costs = curves.panel(with_unit("Best cost", self.unit), lines)
        self.chart = curves.chart(EFFORTS[effort], costs, log=log, whole=not timed)

    def frame(self, index: int) -> Frame:
        spent = float(self.xs[index])
        plans = [competitor.best(self.effort, spent) for competitor in self.competitors]
        return {
            "label": f"{amount(spent)} s" if self.effort == "time" else f"{spent:,.0f} {self.effort}",
            "maps": [
                {
                    "title": competitor.label,
                    "caption": self._caption(competitor, plan),
                    "changes": [{"routes": plan.routes if plan else None}],
                }
                for competitor, plan in zip(self.competitors, plans, strict=True)
            ],
            "x": spent,
            "readings": [amount(plan.cost) if plan else "" for plan in plans],
        }

    def _caption(self, competitor: Competitor, plan: Plan | None) -> str:
        if plan is None:
            return "no plan yet"
        first, text = competitor.result.initial_cost, amount(plan.cost, self.unit)
        if competitor.start is not None and first:
            text += f", {(first - plan.cost) / abs(first):.1%} saved"
        return text + (", done" if plan is competitor.result else "")
