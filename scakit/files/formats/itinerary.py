"""A scenario or plan as plain places and visits, for the writers of each format to lay out."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from scakit.errors import InputWarning
from scakit.files.projections import to_degrees
from scakit.problem import Plan, Scenario

TIMES = ("arrival_time", "start_time", "finish_time")
HEIGHT_TITLES = {
    "": "height (m)",
    "sea": "elevation (m)",
    "start": "altitude above start (m)",
    "ground": "height above ground (m)",
}


class Place(NamedTuple):
    kind: str  # "task", "robot" or "end"
    name: str
    position: list[float]
    height: float | None  # as it came in
    above_sea: float | None  # where that is known, or the file did not say what heights are above


class Visit(NamedTuple):
    point: int  # the task, or after the last task the robot's end
    place: Place
    times: dict[str, float]  # empty under a user's bid
    corners: list[list[float]]  # of the way there, between the two places


def warn(remark: str) -> None:
    warnings.warn(remark, InputWarning, stacklevel=4)


def robot_names(scenario: Scenario) -> list[str]:
    """The robots' labels, numbered where several share one."""
    names: list[str] = []
    for label in (labels := scenario.robot_labels):
        name, number = label, 0
        while name in names or (name in labels and (number or labels.count(label) > 1)):
            name = f"{label} ({(number := number + 1)})"
        names.append(name)
    return names


class Itinerary:
    """`places` are the tasks, starts and ends. `routes` has each robot's visits, if there is a plan."""

    def __init__(self, thing: Scenario | Plan, in_degrees: bool = False) -> None:
        self.plan = thing if isinstance(thing, Plan) else None
        self.scenario = scenario = thing.scenario if isinstance(thing, Plan) else thing
        self._in_degrees, self.robots = in_degrees, robot_names(scenario)
        n, reference = scenario.num_tasks, scenario.height_reference
        ends = [f"end of {name}" for name, end in zip(self.robots, scenario.ends or (), strict=False) if end]
        kinds = ["task"] * n + ["robot"] * len(self.robots) + ["end"] * len(ends)
        heights = np.full(len(kinds), np.nan)
        if scenario.heights is not None:
            heights[: len(scenario.heights)] = scenario.heights
        above_sea = heights * (np.nan if reference == "ground" else 1)
        if reference == "start":
            homes = heights[n + (self.plan.owners if self.plan else 0)]
            above_sea[:n] += np.where(homes == 0, np.nan, homes)
        known = ([None if math.isnan(h) else h for h in own.tolist()] for own in (heights, above_sea))
        names = [*scenario.task_labels, *self.robots, *ends]
        self.places = list(map(Place, kinds, names, self._positions(scenario.places), *known))
        self.starts = self.places[n : n + len(self.robots)]
        self.timed = bool(self.plan) and "bid" not in dict(getattr(thing, "options", ()))
        self.timed = self.timed and not getattr(thing, "has_own_costs", False)
        if self.plan and not self.timed:
            warn(
                "The costs are your own bids, which say nothing of when a robot arrives: times were left out."
            )
        self.routes = (
            [self._visits(self.plan, robot) for robot in range(len(self.robots))] if self.plan else []
        )

    def _positions(self, positions: np.ndarray) -> list[list[float]]:
        return (to_degrees(self.scenario, positions) if self._in_degrees else positions).tolist()

    def _visits(self, plan: Plan, robot: int) -> list[Visit]:
        times = np.transpose(plan.timetable(robot)).tolist()
        points = [*plan.routes[robot], int(self.scenario.end_points[robot])][: len(times)]
        visits = [
            Visit(point, self.places[point], dict(zip(TIMES, own, strict=True)) if self.timed else {}, [])
            for point, own in zip(points, times, strict=True)
        ]
        if self.scenario.terrains[robot] is not None:
            here = self.starts[robot].position
            for visit, leg in zip(visits, plan.legs(robot), strict=True):
                visit.corners.extend(c for c in self._positions(leg) if c not in (here, visit.place.position))
                here = visit.place.position
        return visits

    def path(self, robot: int) -> list[list[float]]:
        """The robot's whole way as driven."""
        legs = ([*visit.corners, visit.place.position] for visit in self.routes[robot])
        return [self.starts[robot].position, *(corner for leg in legs for corner in leg)]

    def details(self) -> dict[int, dict[str, Any]]:
        """Who does each task, and when. Robots without names go by number."""
        return {
            visit.point: {
                "robot": self.robots[robot] if self.scenario.robot_names else robot,
                "order": order,
                "task": visit.point,
                **visit.times,
                "unit": self.plan.cost_unit if self.plan else "",
            }
            for robot, route in enumerate(self.routes)
            for order, visit in enumerate(route, 1)
            if visit.place.kind == "task"
        }

    def properties(self) -> list[dict[str, Any]]:
        """Each start and then each task, under the titles that `load` reads. Empty values are None."""
        s, n, unit = self.scenario, self.scenario.num_tasks, self.scenario.cost_unit
        named = s.robot_names or ("allowed" in s.rules and self.robots) or [""] * s.num_robots
        robots: dict[str, Any] = {"name": self.robots if self.plan and s.robot_names else named}
        robots[titled("speed", s.speed_unit)] = s.speeds.tolist()
        tasks: dict[str, Any] = {"name": s.task_labels if s.task_names or s.before else [""] * n}
        if s.heights is not None:
            heights = [place.height for place in self.places]
            tasks[HEIGHT_TITLES[s.height_reference]], robots[HEIGHT_TITLES[s.height_reference]] = (
                heights,
                heights[n:],
            )
        if s.service_times is not None and s.service_times.ndim == 1:
            tasks[titled("service_time", unit)] = s.service_times.tolist()
        if s.allowed is not None and "allowed" in s.rules:
            tasks["allowed"] = [None if may.all() else "; ".join(np.array(named)[may]) for may in s.allowed.T]
        for first, then in s.before:
            after = tasks.get("after") or tasks.setdefault("after", [""] * n)
            after[then] += "; " * bool(after[then]) + s.task_labels[first]
        for axis, title in enumerate(self.axes("end_") if s.ends else ()):
            robots[title] = [end and end[axis] for end in s.ends or ()]
        robots |= {
            key: own
            for key, own in ((titled("max_cost", unit), s.max_cost), ("max_tasks", s.max_tasks))
            if own
        }
        return [
            {"kind": kind} | {key: None if values[i] == "" else values[i] for key, values in columns.items()}
            for kind, columns, count in (("robot", robots, s.num_robots), ("task", tasks, n))
            for i in range(count)
        ]

    def axes(self, prefix: str = "") -> list[str]:
        if self.scenario.on_globe:
            return [f"{prefix}longitude", f"{prefix}latitude"]
        return [titled(prefix + axis, self.scenario.unit) for axis in "xy"]


def titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def describe(values: dict[str, Any]) -> str:
    """A visit's details as one line, for a format that has no fields for them."""
    times = [
        f"{key.removesuffix('_time')} {values[key]:.6g} {values['unit']}" for key in TIMES if key in values
    ]
    return ", ".join([f"Stop {values['order']} of robot {values['robot']}", *map(str.strip, times)])
