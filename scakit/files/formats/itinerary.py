"""A scenario or plan as plain places and visits, for the writers of each format to lay out."""

import math
import re
import warnings
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scakit.errors import InputWarning
from scakit.files.projections import to_degrees
from scakit.files.tables.heights import HEIGHT_TITLES
from scakit.problem import Plan, Scenario

TIMES = ("arrival_time", "start_time", "finish_time")


class Place(NamedTuple):
    kind: str  # "task", "robot" or "end"
    name: str
    position: list[float]
    height: float | None  # as it came in
    reference: str  # what the height is above: "sea", "start", "ground", or "" if that is not known
    above_sea: float | None  # where that is known, or the file did not say what heights are above

    @property
    def level(self) -> float | None:
        return self.height if self.above_sea is None else self.above_sea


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


def mission_paths(scenario: Scenario, path: Path) -> list[Path]:
    """A mission is one robot's: survey.plan becomes survey-1-Hawk.plan, survey-2-Kite.plan, ..."""
    if scenario.num_robots == 1:
        return [path]
    names = robot_names(scenario) if scenario.robot_names else [""] * scenario.num_robots
    tails = ("-".join([str(n), *re.findall(r"[^\W_]+", name[:40])]) for n, name in enumerate(names, 1))
    return [path.with_name(f"{path.stem}-{tail}{path.suffix}") for tail in tails]


class Itinerary:
    """`places` are the tasks, starts and ends. `routes` has each robot's visits, if there is a plan."""

    def __init__(self, thing: Scenario | Plan, in_degrees: bool = False) -> None:
        self.plan = thing if isinstance(thing, Plan) else None
        self.scenario = scenario = thing.scenario if isinstance(thing, Plan) else thing
        self._in_degrees, self.robots = in_degrees, robot_names(scenario)
        n = scenario.num_tasks
        ends = [f"end of {name}" for name, end in zip(self.robots, scenario.ends or (), strict=False) if end]
        kinds = ["task"] * n + ["robot"] * len(self.robots) + ["end"] * len(ends)
        names = [*scenario.task_labels, *self.robots, *ends]
        described = zip(kinds, names, self._positions(scenario.places), self._heights(), strict=True)
        self.places = [Place(kind, name, position, *height) for kind, name, position, height in described]
        self.starts = self.places[n : n + len(self.robots)]
        has_bid = self.plan and (self.plan.has_own_costs or "bid" in dict(getattr(thing, "options", ())))
        if has_bid:
            warn("Your own bids say nothing of when a robot arrives, so the times were left out.")
        self._times = () if has_bid else TIMES
        self.routes = [self._visits(self.plan, robot) for robot in range(len(self.robots)) if self.plan]
        self.busy = [robot for robot, route in enumerate(self.routes) if route]
        self.details = self._details()

    def _positions(self, positions: np.ndarray) -> list[list[float]]:
        return (to_degrees(self.scenario, positions) if self._in_degrees else positions).tolist()

    def _heights(self) -> list[tuple[float | None, str, float | None]]:
        """For each place: its height, what that is above, and its height above the sea."""
        scenario, n = self.scenario, self.scenario.num_tasks
        heights, references = np.full(len(scenario.places), np.nan), np.full(len(scenario.places), "", object)
        if scenario.heights is not None:  # ends have none
            heights[: len(scenario.heights)] = scenario.heights
            references[: len(scenario.heights)] = scenario.height_references
        above_sea = np.where(np.isin(references, ("sea", "")), heights, np.nan)
        homes = np.where(references == "sea", heights, np.nan)[n : n + scenario.num_robots]
        if self.plan:
            home_of_task = homes[self.plan.owners]
        else:  # any robot may get the task
            home_of_task = homes[0] if (homes == homes[0]).all() else np.nan
        above_sea[:n] = np.where(references[:n] == "start", heights[:n] + home_of_task, above_sea[:n])
        return list(zip(_or_none(heights), references, _or_none(above_sea), strict=True))

    def _height_values(self, place: Place) -> dict[str, Any]:
        """A place's height under a title that says what it is above, or else with a value that does."""
        if self.scenario.heights is None:
            return {}
        if isinstance(shared := self.scenario.height_reference, str):
            return {HEIGHT_TITLES[shared]: place.height}
        return {HEIGHT_TITLES[""]: place.height, "height_reference": place.reference or None}

    def _visits(self, plan: Plan, robot: int) -> list[Visit]:
        times = np.transpose(plan.timetable(robot)).tolist()
        points = [*plan.routes[robot], int(self.scenario.end_points[robot])][: len(times)]
        visits = [
            Visit(point, self.places[point], dict(zip(self._times, own, strict=False)), [])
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

    def _details(self) -> dict[int, dict[str, Any]]:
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

    def points(self) -> Iterator[tuple[Place, dict[str, Any], dict[str, Any]]]:
        """Each start and then each task: its place, its values as `load` reads them, its visit's details."""
        s = self.scenario
        robots = self.robots if self.plan or "allowed" in s.rules else s.robot_labels
        after: dict[int, list[str]] = {}
        for first, then in s.before:
            after.setdefault(then, []).append(s.task_labels[first])
        for robot, place in enumerate(self.starts):
            name = robots[robot] if s.robot_names or "allowed" in s.rules else None
            values = {"kind": "robot", "name": name, titled("speed", s.speed_unit): float(s.speeds[robot])}
            values |= self._height_values(place)
            values |= zip(self._axes("end_"), s.ends[robot] or (None, None), strict=True) if s.ends else ()
            values |= {titled("max_cost", s.cost_unit): s.max_cost[robot]} if s.max_cost else {}
            yield place, values | ({"max_tasks": s.max_tasks[robot]} if s.max_tasks else {}), {}
        for task, place in enumerate(self.places[: s.num_tasks]):
            values = {"kind": "task", "name": place.name if s.task_names or s.before else None}
            values |= self._height_values(place)
            if s.service_times is not None and s.service_times.ndim == 1:
                values[titled("service_time", s.cost_unit)] = float(s.service_times[task])
            if s.allowed is not None and not s.allowed[:, task].all():
                values["allowed"] = "; ".join(compress(robots, s.allowed[:, task]))
            values |= {"after": "; ".join(after[task])} if task in after else {}
            yield place, values, self.details.get(task, {})

    def _axes(self, prefix: str = "") -> list[str]:
        if self.scenario.on_globe:
            return [f"{prefix}longitude", f"{prefix}latitude"]
        return [titled(prefix + axis, self.scenario.unit) for axis in "xy"]

    def rows(self) -> Iterator[list[Any]]:
        """A table with a row for each visit or, for a scenario, each start and task."""
        records = list(self._visit_rows() if self.plan else self._place_rows())
        first = ["kind", "name", *self._axes()]
        if self.plan:
            axes = self._axes() if self.scenario.on_globe else ["x", "y"]
            first = ["robot", "order", "task", "task_name", TIMES[0], "unit", *axes, *TIMES[1:]]
        yield (titles := list(dict.fromkeys([*first, *(title for record in records for title in record)])))
        yield from ([record.get(title) for title in titles] for record in records)

    def _place_rows(self) -> Iterator[dict[str, Any]]:
        crs = {"crs": self.scenario.crs} if self.scenario.crs else {}
        for place, values, _ in self.points():
            yield values | dict(zip(self._axes(), place.position, strict=True)) | crs

    def _visit_rows(self) -> Iterator[dict[str, Any]]:
        """The leg to a robot's end is in the row of its last task."""
        s, row = self.scenario, dict[str, Any]()
        axes = self._axes() if s.on_globe else ["x", "y"]
        for robot in self.busy:
            here, rows = self.starts[robot].position, []
            for point, place, times, corners in self.routes[robot]:
                if point in self.details:
                    row = self.details[point] | dict(zip(axes, place.position, strict=True))
                    row["task_name"] = place.name
                    row |= self._height_values(place)
                    rows.append(row)
                else:
                    row["end_time"] = times.get(TIMES[0])
                if s.terrain is not None:
                    line = ", ".join(f"{a!r} {b!r}" for a, b in (here, *corners, place.position))
                    row["path" if point in self.details else "end_path"] = f"LINESTRING ({line})"
                here = place.position
            yield from rows


def _or_none(values: np.ndarray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def describe(details: dict[str, Any]) -> str | None:
    """A visit's details as one line, for a format that has no fields for them."""
    times = [f"{key.split('_')[0]} {details[key]:.6g} {details['unit']}" for key in TIMES if key in details]
    return ", ".join([f"Robot {details['robot']}, stop {details['order']}", *times]) if details else None
