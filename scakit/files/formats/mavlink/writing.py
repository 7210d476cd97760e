"""A file for each robot's mission."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scakit.errors import InputError
from scakit.files.formats.itinerary import mission_paths, warn
from scakit.files.formats.markup import decimal
from scakit.files.formats.mavlink import geofence
from scakit.files.formats.mavlink.items import ABOVE_GROUND, ABOVE_SEA, ABOVE_START, WAYPOINT, Item
from scakit.files.formats.mavlink.mission import Mission, missions
from scakit.files.writing import write_text
from scakit.problem import Plan, Scenario

# QGroundControl's own numbers for the frames. Without them it shows a height above ground as above the sea.
_ALTITUDE_MODES = {ABOVE_START: 1, ABOVE_SEA: 2, ABOVE_GROUND: 4}
_MIXED_MODES = 0


def write_plan(plan: Plan, path: Path, altitude: float | None = None) -> None:
    _write(plan, path, altitude, lambda mission: _plan_text(mission, plan.scenario))


def write_waypoints(plan: Plan, path: Path, altitude: float | None = None) -> None:
    _write(plan, path, altitude, _waypoints_text)
    if plan.scenario.fence or plan.scenario.rally_points:
        warn(f"{path}: This format holds no fence or rally points. Save a .plan to keep them.")


def _write(plan: Plan, path: Path, altitude: float | None, text_of: Callable[[Mission], str]) -> None:
    try:
        found, remarks = missions(plan, altitude)
    except InputError as error:
        raise InputError(f"Cannot write {path}: {error}") from None
    paths = mission_paths(plan.scenario, path)
    for own, mission in zip(paths, found, strict=True):
        write_text(own, text_of(mission))
    if older := ", ".join(_other_missions(path, paths)):
        remarks.append(
            f"The folder also holds missions of another plan: {older}. Take care not to fly an old one."
        )
    for remark in remarks:
        warn(f"{path}: {remark}")


def _other_missions(path: Path, written: list[Path]) -> list[str]:
    """The files that saving to this path would have written for another fleet."""
    pattern = re.compile(rf"{re.escape(path.stem)}(-([1-9]\d?\d?|1000)(-[^\W_]+)*)?{re.escape(path.suffix)}")
    try:
        alike = {file for file in path.parent.iterdir() if pattern.fullmatch(file.name)} - set(written)
        # Where the disk ignores case, a file may be listed under another name than it was written to.
        return sorted(file.name for file in alike if not any(map(file.samefile, written)))
    except OSError:
        return []


def _waypoints_text(mission: Mission) -> str:
    lines = ["QGC WPL 110"]
    home = Item(ABOVE_SEA, WAYPOINT, [0, 0, 0, 0, *mission.home])
    for index, item in enumerate([home, *mission.items]):
        is_current, goes_on = int(index == 0), 1
        numbers = (index, is_current, item.frame, item.command, *item.params, goes_on)
        lines.append("\t".join("NaN" if number is None else decimal(number) for number in numbers))
    return "\n".join(lines) + "\n"


def _plan_text(mission: Mission, scenario: Scenario) -> str:
    items = [_simple_item(index, item) for index, item in enumerate(mission.items, 1)]
    modes = {item["AltitudeMode"] for item in items if "AltitudeMode" in item}
    section: dict[str, Any] = {"version": 2, "firmwareType": 0, "plannedHomePosition": mission.home}
    section["globalPlanAltitudeMode"] = modes.pop() if len(modes) == 1 else _MIXED_MODES
    if mission.speed:  # for the ground station's estimate of the time
        section |= {"cruiseSpeed": mission.speed, "hoverSpeed": mission.speed}
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "scakit",
        "mission": section | {"items": items},
        **geofence.sections(scenario.fence, scenario.rally_points),
    }
    return json.dumps(document, indent=1) + "\n"


def _simple_item(index: int, item: Item) -> dict[str, Any]:
    fields = {"type": "SimpleItem", "autoContinue": True, "doJumpId": index, **item._asdict()}
    if item.command == WAYPOINT:
        mode = _ALTITUDE_MODES[item.frame]
        fields |= {"AltitudeMode": mode, "Altitude": item.params[6], "AMSLAltAboveTerrain": None}
    return fields
