"""A scenario or plan as plain places and visits, for the writers of each format to lay out."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scakit.errors import InputWarning
from scakit.files.projections import to_degrees
from scakit.files.tables.heights import HEIGHT_TITLES
from scakit.problem import Plan, Scenario
from scakit.problem.display import numbered
from scakit.problem.rules.timetable import stops_of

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
    times: dict[str, float]  # by the names in TIMES
    leg: list[list[float]]  # the corners of the way there, with both ends. On a terrain these lie on it


def warn(remark: str) -> None:
    warnings.warn(remark, InputWarning, stacklevel=4)


def robot_names(scenario: Scenario) -> list[str]:
    """The robots' labels, numbered where several share one."""
    return numbered(scenario.robot_labels, first_too=True)


def mission_paths(scenario: Scenario, path: Path) -> list[Path]:
    """A mission is one robot's: survey.plan becomes survey-1-Hawk.plan, survey-2-Kite.plan, ..."""
    if scenario.num_robots == 1:
        return [path]
    paths = []
    for number, name in enumerate(robot_names(scenario), 1):
        words = re.findall(r"[^\W_]+", name[:40]) if scenario.robot_names else []
        paths.append(path.with_name("-".join([path.stem, str(number), *words]) + path.suffix))
    return paths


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
        self.routes = (
            [self._visits(self.plan, robot) for robot in range(len(self.robots))] if self.plan else []
        )
        self.busy = [robot for robot, route in enumerate(self.routes) if route]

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
        times = [dict(zip(TIMES, own, strict=True)) for own in np.transpose(plan.timetable(robot)).tolist()]
        start, *points = stops_of(self.scenario, robot, plan.routes[robot]).tolist()
        places = [self.places[point] for point in points]
        if self.scenario.terrains[robot] is None:
            legs = [[a.position, b.position] for a, b in pairwise([self.places[start], *places])]
        else:  # between two places at one spot, the terrain gives that spot once
            legs = [self._positions(leg if len(leg) > 1 else leg[[0, 0]]) for leg in plan.legs(robot)]
        return [Visit(*fields) for fields in zip(points, places, times, legs, strict=True)]

    def path(self, robot: int) -> list[list[float]]:
        """The robot's whole way as driven. An idle robot has only its start."""
        if not (route := self.routes[robot]):
            return [self.starts[robot].position]
        return [route[0].leg[0], *(corner for visit in route for corner in visit.leg[1:])]

    @cached_property
    def _shows_times(self) -> bool:
        options = dict(getattr(self.plan, "options", ()))
        if self.plan and (self.plan.has_own_costs or "bid" in options):
            warn("Your own bids say nothing of when a robot arrives, so the times were left out.")
            return False
        return True

    @cached_property
    def details(self) -> dict[int, dict[str, Any]]:
        """Who does each task, and when. Robots without names go by number."""
        return {
            visit.point: {
                "robot": self.robots[robot] if self.scenario.robot_names else robot,
                "order": order,
                "task": visit.point,
                **(visit.times if self._shows_times else {}),
                "unit": self.scenario.cost_unit,
            }
            for robot, route in enumerate(self.routes)
            for order, visit in enumerate(route, 1)
            if visit.place.kind == "task"
        }

    def points(self) -> Iterator[tuple[Place, dict[str, Any], dict[str, Any]]]:
        """Each start and then each task: its place, its values as `load` reads them, its visit's details."""
        scenario = self.scenario
        robots = self.robots if self.plan or "allowed" in scenario.rules else scenario.robot_labels
        for robot, place in enumerate(self.starts):
            yield place, self._robot_values(robot, robots[robot]), {}
        after: dict[int, list[str]] = {}
        for first, then in scenario.before:
            after.setdefault(then, []).append(scenario.task_labels[first])
        for task, place in enumerate(self.places[: scenario.num_tasks]):
            yield place, self._task_values(task, robots, after.get(task, [])), self.details.get(task, {})

    def _robot_values(self, robot: int, name: str) -> dict[str, Any]:
        scenario = self.scenario
        is_named = scenario.robot_names or "allowed" in scenario.rules
        values: dict[str, Any] = {"kind": "robot", "name": name if is_named else None}
        values[titled("speed", scenario.speed_unit)] = float(scenario.speeds[robot])
        values |= self._height_values(self.starts[robot])
        if scenario.ends:
            values.update(zip(self._axes("end_"), scenario.ends[robot] or (None, None), strict=True))
        if scenario.max_cost:
            values[titled("max_cost", scenario.cost_unit)] = scenario.max_cost[robot]
        if scenario.max_tasks:
            values["max_tasks"] = scenario.max_tasks[robot]
        return values

    def _task_values(self, task: int, robots: Sequence[str], after: list[str]) -> dict[str, Any]:
        scenario, place = self.scenario, self.places[task]
        is_named = scenario.task_names or scenario.before
        values: dict[str, Any] = {"kind": "task", "name": place.name if is_named else None}
        values |= self._height_values(place)
        if scenario.service_times is not None and scenario.service_times.ndim == 1:
            values[titled("service_time", scenario.cost_unit)] = float(scenario.service_times[task])
        if scenario.allowed is not None and not scenario.allowed[:, task].all():
            values["allowed"] = "; ".join(compress(robots, scenario.allowed[:, task]))
        if after:
            values["after"] = "; ".join(after)
        return values

    def _axes(self, prefix: str = "") -> list[str]:
        if self.scenario.on_globe:
            return [f"{prefix}longitude", f"{prefix}latitude"]
        return [titled(prefix + axis, self.scenario.unit) for axis in "xy"]

    def rows(self) -> Iterator[list[Any]]:
        """A table with a row for each visit or, for a scenario, each start and task."""
        if self.plan:
            axes = self._axes() if self.scenario.on_globe else ["x", "y"]
            first = ["robot", "order", "task", "task_name", TIMES[0], "unit", *axes, *TIMES[1:]]
            records = [row for robot in self.busy for row in self._visit_rows(robot, axes)]
        else:
            first, records = ["kind", "name", *self._axes()], list(self._place_rows())
        titles = list(dict.fromkeys([*first, *(title for record in records for title in record)]))
        yield titles
        for record in records:
            yield [record.get(title) for title in titles]

    def _place_rows(self) -> Iterator[dict[str, Any]]:
        crs = {"crs": self.scenario.crs} if self.scenario.crs else {}
        for place, values, _ in self.points():
            yield values | dict(zip(self._axes(), place.position, strict=True)) | crs

    def _visit_rows(self, robot: int, axes: list[str]) -> list[dict[str, Any]]:
        """The leg to a robot's end is in the row of its last task."""
        rows = []
        for point, place, times, leg in self.routes[robot]:
            if place.kind == "task":
                row = self.details[point] | dict(zip(axes, place.position, strict=True))
                rows.append(row | {"task_name": place.name} | self._height_values(place))
            else:
                rows[-1]["end_time"] = times["arrival_time"] if self._shows_times else None
            if self.scenario.terrain is not None:
                line = ", ".join(f"{a!r} {b!r}" for a, b in leg)
                rows[-1]["path" if place.kind == "task" else "end_path"] = f"LINESTRING ({line})"
        return rows


def _or_none(values: np.ndarray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def describe(details: dict[str, Any]) -> str | None:
    """A visit's details as one line, for a format that has no fields for them."""
    if not details:
        return None
    times = [f"{key.split('_')[0]} {details[key]:.6g} {details['unit']}" for key in TIMES if key in details]
    return ", ".join([f"Robot {details['robot']}, stop {details['order']}", *times])
