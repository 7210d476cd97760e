"""Plans and scenarios out, as JSON, GeoJSON, CSV or a workbook."""

import math
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from scakit.errors import InputError, InputWarning, brief
from scakit.files import saved
from scakit.files.geojson import PLANE
from scakit.files.writing import PathLike, as_path, atomic, write_rows, write_text
from scakit.problem import Plan, Scenario

SUFFIXES = (".json", ".geojson", ".csv", ".xlsx")
_IMPLIED_METRICS = ("euclidean", "great_circle")


def save(thing: Scenario | Plan, path: PathLike) -> None:
    """Write a scenario, plan or result atomically, in the format that the suffix names.

    .json keeps everything. .csv and .xlsx have a row for each visit or, for a scenario, each robot and task.
    .geojson has the same as points, and the routes as lines.
    These three hold the polished routes, where a result has them.
    """
    if not isinstance(thing, Scenario | Plan):
        raise InputError(f"save takes a scenario, plan or result and then a path, not {brief(thing)}.")
    suffix = format_of(path)
    if suffix == ".json":
        return write_text(path, saved.to_text(thing))
    thing = getattr(thing, "polished", None) or thing
    if isinstance(thing, Scenario) and (thing.matrix is not None or thing.metric not in _IMPLIED_METRICS):
        message = f"{path} keeps the positions but not the scenario's own distances. Save as .json for those."
        warnings.warn(message, InputWarning, stacklevel=2)
    if suffix == ".geojson":
        return write_text(path, _geojson(thing))
    rows = _plan_rows(thing) if isinstance(thing, Plan) else _scenario_rows(thing)
    return write_rows(rows, path) if suffix == ".csv" else _write_workbook(rows, path)


def format_of(path: PathLike) -> str:
    """The suffix of `path`, if `save` can write it."""
    suffix = as_path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot tell what to write to {path}: end its name with {', '.join(SUFFIXES)}.")
    return suffix


def _visits(plan: Plan) -> Iterator[dict[str, Any]]:
    scenario = plan.scenario
    for robot, route in enumerate(plan.routes):
        for order, (task, time) in enumerate(zip(route, plan.arrivals(robot).tolist(), strict=False), 1):
            yield {
                "robot": scenario.robot_names[robot] if scenario.robot_names else robot,
                "order": order,
                "task": task,
                "task_name": scenario.task_labels[task],
                "arrival_time": time,
                "unit": scenario.cost_unit,
            }


def _axes(scenario: Scenario) -> list[str]:
    return ["longitude", "latitude"] if scenario.on_globe else ["x", "y"]


def _plan_rows(plan: Plan) -> Iterator[list[Any]]:
    yield ["robot", "order", "task", "task_name", "arrival_time", "unit", *_axes(plan.scenario)]
    for visit in _visits(plan):
        yield [*visit.values(), *plan.scenario.tasks[visit["task"]].tolist()]


def _sites(scenario: Scenario) -> Iterator[tuple[str, str, list[float], float | None]]:
    """Kind, name, position and speed of each robot and then each task."""
    for robot, (position, speed) in enumerate(zip(scenario.robots, scenario.speeds.tolist(), strict=True)):
        yield "robot", scenario.robot_names[robot] if scenario.robot_names else "", position.tolist(), speed
    for task, position in enumerate(scenario.tasks):
        yield "task", scenario.task_names[task] if scenario.task_names else "", position.tolist(), None


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _scenario_rows(scenario: Scenario) -> Iterator[list[Any]]:
    axes = [_with_unit(axis, "" if scenario.on_globe else scenario.unit) for axis in _axes(scenario)]
    yield ["kind", "name", *axes, _with_unit("speed", scenario.speed_unit)]
    for kind, name, position, speed in _sites(scenario):
        yield [kind, name, *position, speed]


def _write_workbook(rows: Iterator[list[Any]], path: PathLike) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            number = WriteOnlyCell(sheet, repr(value))  # openpyxl would round to 16 digits
            number.data_type = "n"
            return number
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = WriteOnlyCell(
            sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value.encode(errors="replace").decode())
        )
        text.data_type = "s"  # or text that starts with = would be stored as a formula
        return text

    with atomic(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("scakit")
        for row in rows:
            sheet.append([cell(value) for value in row])
        book.save(file)


def _geojson(thing: Scenario | Plan) -> str:
    scenario = thing if isinstance(thing, Scenario) else thing.scenario
    visits = {visit["task"]: visit for visit in _visits(thing)} if isinstance(thing, Plan) else {}
    features = []
    for number, (kind, name, position, speed) in enumerate(_sites(scenario), -scenario.num_robots):
        properties = {"kind": kind, "name": name or None, **visits.get(number, {})}
        properties.pop("task_name", None)
        if speed is not None:
            properties[_with_unit("speed", scenario.speed_unit)] = speed
        features.append(_feature("Point", _wrapped(position) if scenario.on_globe else position, properties))
    if isinstance(thing, Plan):
        features += [_route(thing, robot) for robot, route in enumerate(thing.routes) if route]
    head: dict[str, Any] = {"type": "FeatureCollection", "name": scenario.name}
    if not scenario.on_globe:
        head |= {"crs": {"type": "name", "properties": {"name": PLANE}}, "unit": scenario.unit}
    return saved.dumps(head)[:-1] + ', "features": [\n' + ",\n".join(map(saved.dumps, features)) + "\n]}\n"


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": shape, "coordinates": coordinates},
    }


def _route(plan: Plan, robot: int) -> dict[str, Any]:
    scenario = plan.scenario
    start = scenario.robots[robot]
    stops = np.array([start, *scenario.tasks[list(plan.routes[robot])], *[start] * scenario.closed]).tolist()
    lines = _cut_at_antimeridian([_wrapped(stop) for stop in stops]) if scenario.on_globe else [stops]
    properties = {
        "kind": "route",
        "robot": scenario.robot_names[robot] if scenario.robot_names else robot,
        "cost": plan.robot_costs[robot],
        "unit": plan.cost_unit,
    }
    if len(lines) == 1:
        return _feature("LineString", lines[0], properties)
    return _feature("MultiLineString", lines, properties)


def _wrapped(position: list[float]) -> list[float]:
    lon, lat = position
    return [lon - math.copysign(360, lon) if abs(lon) > 180 else lon, lat]


def _cut_at_antimeridian(stops: list[list[float]]) -> list[list[list[float]]]:
    """Split a line where it crosses 180°, as RFC 7946 asks, so that maps do not draw it round the world."""
    lines = [[stops[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(stops):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1)
            crossing = lat + share * (next_lat - lat)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return lines
