"""MAVLink missions, as QGroundControl's .plan and as the plain text "QGC WPL 110" (.waypoints)."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scakit.errors import brief, real_number
from scakit.files.formats.documents import read_records
from scakit.files.formats.itinerary import HEIGHT_TITLES, Itinerary, mission_paths, warn
from scakit.files.formats.markup import decimal
from scakit.files.limits import MAX_ROWS
from scakit.files.sites import Sites
from scakit.files.source import Reading
from scakit.files.writing import write_text
from scakit.problem import Plan
from scakit.problem.units import SECONDS

WAYPOINT, RETURN_TO_LAUNCH = 16, 20
_PLACES = {WAYPOINT, 17, 18, 19, 31, 82}  # waypoints, loiters and splines
_HOLDS = {WAYPOINT, 19, 82}  # whose first parameter is seconds on the spot
_NAMES = {
    20: "return to launch (give --closed)",
    21: "landing",
    22: "take-off",
    84: "take-off",
    85: "landing",
}
_NAMES |= {93: "delay", 112: "delay", 177: "jump", 178: "change of speed"}
_FRAMES = {0: "sea", 3: "start", 10: "ground", 5: "sea", 6: "start", 11: "ground"}  # what altitudes are above


class Item(NamedTuple):
    frame: int
    command: int
    params: list[Any]  # four of the command's own, then latitude, longitude and altitude


def read_waypoints(text: str, reading: Reading) -> Sites:
    if text.count("\n") > MAX_ROWS:
        raise reading.error(f"There are more commands than the limit of {MAX_ROWS:,}.")
    items, home = {}, None
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("#", "QGC")):
            continue
        try:
            words = re.split(r"[\s,]+", line.strip(), maxsplit=12)
            index, _, frame, command, a, b, c, d, lat, lon, altitude, _ = map(float, words)
            items[number] = Item(int(frame), int(command), [a, b, c, d, lat, lon, altitude])
        except (ValueError, OverflowError):
            raise reading.error(f"Expected 12 numbers, not {brief(line)}.", f"line {number}") from None
        if index == 0 and len(items) == 1 and command in (0, WAYPOINT):
            home = [*items.pop(number).params[4:6], altitude if frame == 0 else None]
    return _sites(items, home, "line", reading)


def is_plan(document: Any) -> bool:
    return isinstance(document, dict) and document.get("fileType") == "Plan"


def read_plan(document: dict[str, Any], reading: Reading) -> Sites:
    def simple(items: list[Any]) -> Iterator[Item]:
        for item in items:
            if inner := item.get("TransectStyleComplexItem", {}).get("Items"):  # a survey or a corridor scan
                yield from simple(inner)
            elif item.get("type") == "ComplexItem":
                reading.unused([item.get("complexItemType")], "it lists no waypoints")
            else:
                own = item.get("params") or [item.get(f"param{i}") for i in range(1, 5)]
                a, b, c, d, lat, lon, altitude = own + item.get("coordinate", [])
                yield Item(int(item["frame"]), int(item["command"]), [a, b, c, d, lat, lon, altitude])

    try:
        mission, fence = document["mission"], document.get("geoFence", {})
        items, home = dict(enumerate(simple(mission["items"]), 1)), mission.get("plannedHomePosition")
        home = home and [home[0], home[1], home[2]]
        reading.unused(["geoFence"] * any(fence.get(key) for key in ("polygons", "polygon", "circles")))
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise reading.error("The plan is damaged: each item needs a frame, a command and 7 params.") from None
    return _sites(items, home, "item", reading)


def _sites(items: dict[int, Item], home: Any, noun: str, reading: Reading) -> Sites:
    """A task for each command that goes to a place, and a depot at home. Position 0, 0 means none."""
    places = {n: item for n, item in items.items() if item.command in _PLACES and any(item.params[4:6])}
    if not places:
        raise reading.error("The mission has no waypoints with a position.")
    for number, item in places.items():
        if item.frame not in _FRAMES:
            raise reading.error(f"Frame {item.frame} is not latitude and longitude.", f"{noun} {number}")
    home = home if home and any(home[:2]) else None
    references = {_FRAMES[item.frame] for item in places.values()}
    reference = next(own for own in ("start", "ground", "sea") if own in references)
    height, records = HEIGHT_TITLES[reference], []
    for order, (frame, command, (hold, *_, lat, lon, altitude)) in enumerate(places.values(), 1):
        if (_FRAMES[frame], reference) == ("sea", "start") and home and home[2] and altitude is not None:
            with reading.blamed():
                altitude = real_number("An altitude", altitude) - real_number("Home's altitude", home[2])
        elif _FRAMES[frame] != reference:
            reading.note(f"Altitudes are in several frames, and only those above the {reference} were kept")
            altitude = None
        record = {"kind": "task", "name": f"waypoint {order}", "lat": lat, "lon": lon, height: altitude}
        records.append(record | {"hold time (s)": hold if command in _HOLDS and hold else None})
    if home:
        elevation = None if reference == "ground" else home[2]
        records.append({"kind": "depot", "name": "home", "lat": home[0], "lon": home[1], height: elevation})
    commands = (item.command for number, item in items.items() if number not in places)
    others = (_NAMES.get(command, f"command {command}") for command in commands)
    if left_out := ", ".join(list(dict.fromkeys(others))[:12]):
        reading.note(f"Only the waypoints were read. Left out: {left_out}")
    return read_records(records, reading, noun, [*places, *[0] * bool(home)])


def _missions(
    plan: Plan, path: Path, altitude: float | None
) -> Iterator[tuple[Path, list[float], list[Item]]]:
    """Each robot's file, home and commands. An idle robot gets one too, so that no older mission stays."""
    itinerary, scenario = Itinerary(plan, in_degrees=True), plan.scenario
    reference, tasks = scenario.height_reference, itinerary.places[: scenario.num_tasks]
    frames = {"": 3, "start": 3, "sea": 0, "ground": 10}
    advice = "To fly at one height above the start, give --altitude (altitude= in Python)."
    if altitude is None and (bare := sum(task.height is None for task in tasks)):
        warn(f"{path}: {bare:,} places have no height, so their altitude is 0 m above the start. {advice}")
    if altitude is None and bare < len(tasks) and reference in ("", "sea"):
        doubt = "If they are the ground's, a drone would hit it" if reference else "The file did not say"
        warn(f"{path}: Heights were written as above the {reference or 'start'}. {doubt}. {advice}")
    paths, seconds = mission_paths(scenario, path), SECONDS.get(plan.cost_unit)
    if seconds is None and scenario.rules & {"service_times", "before"}:
        warn(f"{path}: Work and waiting were left out, since costs are not times. Give speeds with a unit.")
    for own, start, route in zip(paths, itinerary.starts, itinerary.routes, strict=True):
        items, level = [], (3, altitude or 0.0)
        for _, place, times, corners in route:
            if place.kind == "task" and altitude is None:  # the way to the end keeps the last task's height
                level = (3, 0.0) if place.height is None else (frames[place.reference], place.height)
            hold = (times.get("finish_time", 0) - times.get("arrival_time", 0)) * (seconds or 0)
            for lon, lat, wait in [*([*corner, 0] for corner in corners), [*place.position, round(hold, 6)]]:
                items.append(Item(level[0], WAYPOINT, [wait, 0, 0, None, lat, lon, level[1]]))
            if place.kind == "robot":
                items[-1] = Item(2, RETURN_TO_LAUNCH, [0] * 7)
        elevation = start.above_sea if reference else None
        yield own, [*start.position[::-1], elevation or 0.0], items


def write_waypoints(plan: Plan, path: Path, altitude: float | None = None) -> None:
    for own, home, items in _missions(plan, path, altitude):
        lines = ["QGC WPL 110"]
        for index, (frame, command, params) in enumerate([Item(0, WAYPOINT, [0, 0, 0, 0, *home]), *items]):
            lines.append("\t".join(decimal(n or 0) for n in (index, index == 0, frame, command, *params, 1)))
        write_text(own, "\n".join(lines) + "\n")


def write_plan(plan: Plan, path: Path, altitude: float | None = None) -> None:
    for own, home, items in _missions(plan, path, altitude):
        listed = [
            {"type": "SimpleItem", "autoContinue": True, "doJumpId": index, **item._asdict()}
            for index, item in enumerate(items, 1)
        ]
        document = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "scakit",
            "mission": {"version": 2, "firmwareType": 0, "plannedHomePosition": home, "items": listed},
            "geoFence": {"version": 2, "circles": [], "polygons": []},
            "rallyPoints": {"version": 2, "points": []},
        }
        write_text(own, json.dumps(document, indent=1) + "\n")
