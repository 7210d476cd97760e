"""Runs as animations. The notebook's player, the replay page, the stills and the GIF all show these frames.

A frame has `maps` (for each a title, a caption and its scene's `changes` by phase), a `label`, the chart's
cursor `x` and `readings`. A step also has what to `say` in each phase, a `formula` of numbers, the readings
`before` its verdict, and `jumps`.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from scakit.auctions import Trace
from scakit.errors import InputError
from scakit.problem import Plan, Scenario
from scakit.views.scene import curves, maps
from scakit.views.scene.explanation import Settings
from scakit.views.scene.phases import explain
from scakit.views.scene.text import amount, titled
from scakit.views.style import label, shorten, with_unit

Frame = dict[str, Any]


class Animation(ABC):
    scenario: Scenario
    title: str
    chart: dict[str, Any]
    xs: np.ndarray  # where the chart's cursor stands in each frame
    phases: tuple[str, ...] = ("",)
    layout = "beside"  # where the chart goes: "beside" one map, or "below" several
    speeds: Sequence[tuple[str, float, int]]  # label, frames a second, frames skipped to (0: the next phase)
    speed = 0  # the one to begin with

    def __len__(self) -> int:
        return len(self.xs)

    @abstractmethod
    def frame(self, index: int) -> Frame: ...

    def scenario_at(self, index: int) -> Scenario:
        return self.scenario

    def sample(self, most: int, keep: int = 0) -> "Animation":
        """This animation, or an excerpt of at most `most` frames with the last and frame `keep`."""
        return self if len(self) <= most else self._excerpt(most - 1, keep)

    def _excerpt(self, room: int, keep: int) -> "Animation":
        return Excerpt(self, np.union1d(spread(np.arange(len(self)), room), [keep]))

    def header(self) -> dict[str, Any]:
        """What a player needs before the first frame."""
        evenly = np.array_equal(self.xs, np.arange(1, len(self) + 1))
        return {
            "basemap": maps.basemap(self.scenario),
            "xs": None if evenly else self.xs.tolist(),
            "length": len(self),
            **{name: getattr(self, name) for name in ("chart", "phases", "layout", "speeds", "speed")},
        }


def to_json(value: Any) -> str:
    """Arrays become lists only here, one at a time: many small lists at once stall the garbage collector."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def spread(values: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the values, evenly spaced, with the last."""
    return (
        values
        if len(values) <= most
        else values[np.linspace(len(values) - 1, 0, most).round().astype(int)[::-1]]
    )


def step_speeds(length: int, noun: str) -> list[tuple[str, float, int]]:
    speeds: list[tuple[str, float, int]] = [("Phase by phase", 0.4, 0)]
    speeds += [(f"{rate} {noun}/s", rate, 1) for rate in (2, 10, 30)]
    strides = [10**power for power in range(1, 6) if 60 * 10**power <= length]
    return speeds + [(f"{30 * stride:,} {noun}/s", 30, stride) for stride in strides]


class StepAnimation(Animation):
    """The steps of a trace, all of them or those `kept`, each in its phases."""

    def __init__(self, trace: Trace, kept: np.ndarray | None = None) -> None:
        if not len(trace):
            raise InputError("This run has no steps to show.")
        result, history = trace.result, trace.history
        self.trace, self.scenario = trace, trace.scenario
        self.settings = Settings.of(self.scenario, result.algorithm, dict(result.options))
        self.phases = explain(trace[0]).phases
        forms = [
            form
            for form, on in (("greedy", self.settings.greedy), ("as printed", self.settings.as_printed))
            if on
        ]
        self.title = titled(", ".join([label(result.algorithm), *forms]), self.scenario)
        self.kept = np.arange(len(trace)) if kept is None else kept
        self.xs = self.kept + 1
        self.speeds, self.speed = step_speeds(len(self), "steps" if kept is None else "frames"), 3
        costs, bests = (
            np.append(result.initial_cost, history.costs),
            np.append(result.initial_cost, history.best_costs),
        )
        kinds = {
            "accepted": history.accepted,
            "uphill": history.accepted & (np.diff(costs) > 1e-12 * np.abs(costs[1:])),
            "new best": np.diff(bests) < 0,
        }
        self.marks = {kind: np.flatnonzero(mask[self.kept]) for kind, mask in kinds.items()}
        steps, self.bests = np.arange(len(costs)), bests
        lines = [
            curves.series("Cost", steps, costs, 5, width=1.6, dash=()),
            curves.series("Best", steps, bests, None, width=1.4),
        ]
        cooling = curves.series("Temperature", history.steps, history.temperatures, 1)
        self.chart = curves.chart(
            "Step",
            curves.panel(with_unit("Cost", shorten(self.settings.unit, 8)), lines, share=2.4),
            curves.panel("T", [cooling], zero=True),
        )

    def frame(self, index: int) -> Frame:
        step = self.trace[int(self.kept[index])]
        explainer = explain(step, self.settings)
        later = {kind: marks[np.searchsorted(marks, index + 1) :] for kind, marks in self.marks.items()}
        return {
            "label": f"Step {step.index + 1:,} of {len(self.trace):,}",
            "maps": [{"changes": explainer.changes()}],
            "say": explainer.sentences(),
            "formula": explainer.formula(),
            "x": step.index + 1,
            "readings": [amount(step.cost), amount(step.best_cost), amount(step.temperature)],
            "before": [amount(step.before.cost), amount(self.bests[step.index]), amount(step.temperature)],
            "jumps": {kind: int(marks[0]) if len(marks) else None for kind, marks in later.items()},
        }

    def _excerpt(self, room: int, keep: int) -> Animation:
        """Most steps of a long run are rejections, so up to half the room goes to the notable ones."""
        notable = [spread(self.marks["new best"], room // 3), spread(self.marks["uphill"], room // 6)]
        evenly = spread(np.arange(len(self)), room - sum(map(len, notable)))
        return StepAnimation(self.trace, self.kept[np.union1d(np.concatenate([evenly, *notable]), [keep])])


class PlanAnimation(Animation):
    """Plans one after another, such as those of a distributed auction."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self.plans, self.scenario = plans, plans[0].scenario
        self.title = titled("Plans", self.scenario)
        self.xs = np.arange(1, len(plans) + 1)
        self.speeds = [(f"{rate} plans/s", rate, 1) for rate in (2, 10, 30)]
        curve = curves.series("Cost", self.xs, [plan.cost for plan in plans], stairs=True)
        self.chart = curves.chart(
            "Plan", curves.panel(with_unit("Cost", shorten(plans[0].cost_unit, 8)), [curve])
        )

    def scenario_at(self, index: int) -> Scenario:
        return self.plans[index].scenario

    def frame(self, index: int) -> Frame:
        plan = self.plans[index]
        return {
            "label": f"Plan {index + 1:,} of {len(self):,}",
            "maps": [{"changes": [maps.plan_scene(plan)]}],
            "basemap": None if plan.scenario is self.scenario else maps.basemap(plan.scenario),
            "x": index + 1,
            "readings": [amount(plan.cost)],
        }


class DriveAnimation(Animation):
    """One plan being driven, for an algorithm that has no steps to show."""

    FRAMES = 120

    def __init__(self, plan: Plan) -> None:
        self.plan, self.scenario = plan, plan.scenario
        name = label(plan.algorithm) if hasattr(plan, "algorithm") else "A plan"
        self.title = f"{titled(name, self.scenario)}, cost {amount(plan.cost, plan.cost_unit)}"
        self.arrivals = [plan.arrivals(robot) for robot in range(self.scenario.num_robots)]
        end = max((float(times[-1]) for times in self.arrivals if len(times)), default=0.0)
        self.xs = np.unique(np.linspace(0, end, self.FRAMES))
        self.speeds, self.speed = [("Slow", 8, 1), ("Normal", 30, 1)], 1
        done = [sum(map(len, self._driven(time))) for time in self.xs]
        self.unit = shorten(self.scenario.cost_unit, 8)
        self.measure = "Distance" if self.unit and self.unit == self.scenario.unit else "Time"
        visits = curves.panel(
            "Tasks", [curves.series("Tasks visited", self.xs, done, stairs=True)], zero=True
        )
        self.chart = curves.chart(with_unit(self.measure, self.unit), visits, whole=False)

    def _driven(self, time: float) -> list[tuple[int, ...]]:
        return [
            route[: np.searchsorted(times, time, "right")]
            for route, times in zip(self.plan.routes, self.arrivals, strict=True)
        ]

    def frame(self, index: int) -> Frame:
        time = float(self.xs[index])
        routes = self._driven(time)
        underway = [robot for robot, times in enumerate(self.arrivals) if len(times) and time < times[-1]]
        return {
            "label": f"{self.measure} {amount(time, self.unit)}",
            "maps": [{"changes": [{"routes": routes, "underway": underway}]}],
            "x": time,
            "readings": [f"{sum(map(len, routes)):,}"],
        }


class Excerpt(Animation):
    """Some frames of another animation."""

    def __init__(self, animation: Animation, kept: np.ndarray) -> None:
        self.animation, self.kept, self.xs = animation, kept, animation.xs[kept]
        for name in ("scenario", "title", "chart", "phases", "layout", "speeds", "speed"):
            setattr(self, name, getattr(animation, name))

    def frame(self, index: int) -> Frame:
        return self.animation.frame(int(self.kept[index]))

    def scenario_at(self, index: int) -> Scenario:
        return self.animation.scenario_at(int(self.kept[index]))
