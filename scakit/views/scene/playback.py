"""Runs as animations. The notebook's player, the replay page, the stills and the GIF all show these frames.

A frame has `maps` (for each a title, a caption and its scene's `changes` by phase), a `label`, the chart's
cursor `x` and `readings`. A step also has the names of its `phases`, what to `say` in each, a `formula` of
numbers, the readings `before` its verdict, and the `kinds` that it is of.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from scakit.auctions import Trace
from scakit.auctions.swr.route_step import RouteStep
from scakit.errors import InputError
from scakit.problem import Plan, Scenario
from scakit.views.scene import curves, maps
from scakit.views.scene.explanation import Settings
from scakit.views.scene.notation import amount, difference, titled
from scakit.views.scene.phases import explain
from scakit.views.scene.projection import Projection
from scakit.views.scene.swr_coarse import stand_apart
from scakit.views.style import label, shorten, with_unit

Frame = dict[str, Any]
VILLAGE_TRIES = 20  # coarse trades that are searched for one that moves whole villages

# A kind of step as `Trace.find` names it, its button, what it is, and what to try if the run has none.
JUMPS = (
    ("accepted", "accepted", "accepted step", "A higher T₀ lets more through."),
    ("uphill", "uphill", "accepted step that raises the cost", "Those need a higher T₀, and no greedy rule."),
    ("improved", "new best", "step that beats the best plan", "Try another seed, or slower cooling."),
    ("cluster", "several tasks", "accepted move of several tasks", "Try another seed, or a higher T₀."),
)
COARSE_JUMPS = (
    ("toss", "toss", "toss of the coarse level", "A longer run has more."),
    ("village", "village", "accepted trade of whole components", "Try another seed, or a higher T₀."),
)


class Animation(ABC):
    scenario: Scenario
    title: str
    chart: dict[str, Any]
    xs: np.ndarray | range  # where the chart's cursor stands in each frame
    phases: tuple[str, ...] = ("",)
    chart_position = "beside"  # "beside" one map, or "below" several
    speeds: Sequence[tuple[str, float, int]]  # label, frames a second, frames skipped to (0: the next phase)
    speed = 0  # the one to begin with
    jumps: Sequence[tuple[str, str, str, str]] = ()

    def __len__(self) -> int:
        return len(self.xs)

    @abstractmethod
    def frame(self, index: int) -> Frame: ...

    def scenario_at(self, index: int) -> Scenario:
        return self.scenario

    def live_frame(self, index: int) -> Frame:
        """A frame for the browser, which cannot find the ways over a terrain itself."""
        frame, scenario = self.frame(index), self.scenario_at(index)
        if scenario.terrain is not None:
            projection = self._projection if scenario is self.scenario else Projection(scenario)
            for panel in frame["maps"]:
                panel["paths"] = maps.paths(projection, panel["changes"])
        return frame

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self.scenario)

    def find(self, kind: str, start: int, backward: bool = False) -> int | None:
        """The nearest frame from `start` on, or back, that is of one of the kinds in `jumps`."""
        return None

    def sample(self, most: int, keep: int = 0) -> "Animation":
        """This animation, or an excerpt of at most `most` frames with the last and frame `keep`."""
        if len(self) <= most:
            return self
        kept = {keep, *self._notable(most - 2)}
        evenly = np.linspace(len(self) - 1, 0, most - len(kept)).round().astype(int)
        return Excerpt(self, sorted(kept.union(evenly.tolist())))

    def _notable(self, room: int) -> list[int]:
        return []

    def header(self) -> dict[str, Any]:
        """What a player needs before the first frame, besides the basemap."""
        shared = {
            name: getattr(self, name)
            for name in ("chart", "phases", "chart_position", "speeds", "speed", "jumps")
        }
        return {"xs": None if isinstance(self.xs, range) else self.xs, "length": len(self), **shared}


def to_json(value: Any) -> str:
    """Arrays become lists only here, one at a time: many small lists at once stall the garbage collector."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=lambda array: array.tolist())


def step_speeds(length: int, noun: str) -> tuple[list[tuple[str, float, int]], int]:
    """The speeds to offer, and the first that plays all within a few minutes."""
    speeds: list[tuple[str, float, int]] = [("Phase by phase", 0.4, 0)]
    speeds += [(f"{rate} {noun}/s", rate, 1) for rate in (2, 10, 30)]
    strides = [10**power for power in range(1, 8) if 60 * 10**power <= length]
    every_frame = len(speeds) - 1
    speeds += [(f"{30 * stride:,} {noun}/s", 30, stride) for stride in strides]
    needed = [stride for stride in strides if 600 * stride < length]
    return speeds, every_frame + len(needed)


class StepAnimation(Animation):
    """The steps of a trace, each in its phases."""

    jumps: Sequence[tuple[str, str, str, str]] = JUMPS

    def __init__(self, trace: Trace) -> None:
        if not len(trace):
            raise InputError("This run has no steps to show.")
        result, history = trace.result, trace.history
        self.trace, self.scenario, self.xs = trace, trace.scenario, range(1, len(trace) + 1)
        self.settings = settings = Settings.of(self.scenario, result.algorithm, dict(result.options))
        self.phases = explain(trace[0]).phases  # later steps have as many, perhaps with other names
        if trace.find("toss") is not None:
            self.jumps = (*JUMPS, *COARSE_JUMPS)
        name = label(result.algorithm)
        if settings.greedy:
            name += ", greedy"
        if settings.as_printed:
            name += ", as printed"
        self.title = titled(name, self.scenario)
        self.speeds, self.speed = step_speeds(len(trace), "steps")
        steps, first = np.append(0, history.steps), result.initial_cost
        costs = [
            curves.series("Cost", steps, np.append(first, history.costs), 5, width=1.6, dash=()),
            curves.series("Best", steps, np.append(first, history.best_costs), None, width=1.4),
        ]
        cooling = curves.series("Temperature", history.steps, history.temperatures, 1)
        self.chart = curves.chart(
            "Step",
            curves.panel(with_unit("Cost", shorten(settings.unit, 8)), costs, share=2.4),
            curves.panel("T", [cooling], zero=True),
        )

    def frame(self, index: int) -> Frame:
        best_before = self.trace.best_after(index).cost
        step = self.trace[index]
        explainer = explain(step, self.settings)
        several = step.accepted and len(step.moved) > 1
        coarse = isinstance(step, RouteStep) and step.scale > 0
        kinds = {
            "accepted": step.accepted,
            "uphill": step.accepted and explainer.cost_change > 0,
            "improved": step.accepted and difference(step.best_cost, best_before) < 0,
            "cluster": several,
            "toss": isinstance(step, RouteStep) and step.tossed,
            "village": several and coarse and len(step.pair) == 2,
        }
        return {
            "label": f"Step {index + 1:,} of {len(self):,}",
            "maps": [{"changes": explainer.changes()}],
            "phases": explainer.phases,
            "say": explainer.sentences(),
            "formula": explainer.formula(),
            "x": index + 1,
            "readings": [amount(step.cost), amount(step.best_cost), amount(step.temperature)],
            "before": [amount(step.before.cost), amount(best_before), amount(step.temperature)],
            "kinds": [kind for kind, holds in kinds.items() if holds],
        }

    def find(self, kind: str, start: int, backward: bool = False) -> int | None:
        nearest = self.trace.find(kind, start, backward)
        if kind != "village":
            return nearest
        # Many coarse trades move only a piece of a village, which shows less. Skip a few of those.
        index = nearest
        for _ in range(VILLAGE_TRIES):
            if index is None:
                break
            if self.moves_whole_villages(index):
                return index
            index = self.trace.find(kind, index - 1 if backward else index + 1, backward)
        return nearest

    def moves_whole_villages(self, index: int) -> bool:
        return stand_apart(self.scenario, self.trace[index].moved)

    def _notable(self, room: int) -> list[int]:
        """Most steps of a long run are rejections, so much of the room goes to the others."""
        found = []
        for kind, share in (("improved", 4), ("uphill", 8), ("cluster", 8), ("village", 8), ("toss", 16)):
            start, gap = 0, len(self) / max(room // share, 1)
            for _ in range(room // share):
                if (index := self.find(kind, start)) is None:
                    break
                found.append(index)
                start = max(index + 1, int(start + gap))
        return found


class PlanAnimation(Animation):
    """Plans one after another, such as those of a distributed auction."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self.plans, self.scenario = plans, plans[0].scenario
        self.title = titled("Plans", self.scenario)
        self.xs = range(1, len(plans) + 1)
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
        self.finishes = [plan.timetable(robot).finish for robot in range(self.scenario.num_robots)]
        end = max((float(times[-1]) for times in self.finishes if len(times)), default=0.0)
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
            for route, times in zip(self.plan.routes, self.finishes, strict=True)
        ]

    def frame(self, index: int) -> Frame:
        time = float(self.xs[index])
        routes = self._driven(time)
        underway = [robot for robot, times in enumerate(self.finishes) if len(times) and time < times[-1]]
        return {
            "label": f"{self.measure} {amount(time, self.unit)}",
            "maps": [{"changes": [{"routes": routes, "underway": underway}]}],
            "x": time,
            "readings": [f"{sum(map(len, routes)):,}"],
        }


class Excerpt(Animation):
    """Some frames of another animation."""

    def __init__(self, whole: Animation, kept: list[int]) -> None:
        self.whole, self.kept, self.xs = whole, kept, np.array([whole.xs[index] for index in kept])
        for name in ("scenario", "title", "chart", "phases", "chart_position", "speeds", "speed", "jumps"):
            setattr(self, name, getattr(whole, name))
        if len(self.phases) > 1:
            self.speeds, self.speed = step_speeds(len(kept), "frames")

    def frame(self, index: int) -> Frame:
        return self.whole.frame(self.kept[index])

    def scenario_at(self, index: int) -> Scenario:
        return self.whole.scenario_at(self.kept[index])
