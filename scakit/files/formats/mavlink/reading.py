"""The places of a mission: a task for each command that goes somewhere, and a depot at home."""

import re
from collections.abc import Iterator
from typing import Any

from scakit.errors import brief
from scakit.files.formats.documents import read_records
from scakit.files.formats.mavlink import geofence
from scakit.files.formats.mavlink.items import ABOVE_SEA, FRAMES, WAYPOINT, Item
from scakit.files.limits import MAX_ROWS
from scakit.files.sites import Sites
from scakit.files.source import Reading

_PLACES = {WAYPOINT, 17, 18, 19, 31, 82}  # waypoints, loiters and splines
_HOLDS = {WAYPOINT, 19, 82}  # whose first parameter is seconds on the spot
_NAMES = {
    20: "return to launch (give --closed)",
    21: "landing",
    22: "take-off",
    84: "take-off",
    85: "landing",
    93: "delay",
    112: "delay",
    177: "jump",
    178: "change of speed",
    **dict.fromkeys(range(5000, 5005), "fence"),
    5100: "rally point",
}
# Frames 5, 6 and 11 are the same three, for positions that are sent as integers.
_REFERENCES = {frame: reference for reference, frame in FRAMES.items()} | {5: "sea", 6: "start", 11: "ground"}


def read_waypoints(text: str, reading: Reading) -> Sites:
    if text.count("\n") > MAX_ROWS:
        raise reading.error(f"There are more commands than the limit of {MAX_ROWS:,}.")
    has_home_row = not re.match(r"\s*+QGC WPL\s++120", text)  # version 120 begins with a waypoint
    items: dict[int, Item] = {}
    home = None
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("#", "QGC")):
            continue
        try:
            words = re.split(r"[\s,]+", line.strip(), maxsplit=12)
            index, _, frame, command, a, b, c, d, lat, lon, altitude, _ = map(float, words)
            item = Item(int(frame), int(command), [a, b, c, d, lat, lon, altitude])
        except (ValueError, OverflowError):
            raise reading.error(f"Expected 12 numbers, not {brief(line)}.", f"line {number}") from None
        is_first = index == 0 and not items and home is None
        if has_home_row and is_first and command in (0, WAYPOINT):
            home = [lat, lon, altitude if frame == ABOVE_SEA else None]
        else:
            items[number] = item
    return _sites(items, home, "line", reading)


def is_plan(document: Any) -> bool:
    return isinstance(document, dict) and document.get("fileType") == "Plan"


def read_plan(document: dict[str, Any], reading: Reading) -> Sites:
    unread: dict[str, None] = {}
    try:
        mission = document["mission"]
        items = dict(enumerate(_simple_items(mission["items"], unread), 1))
        home = mission.get("plannedHomePosition")
        home = [home[0], home[1], home[2]] if home else None
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise reading.error("The plan is damaged: each item needs a frame, a command and 7 params.") from None
    reading.unused(list(unread), "it lists no waypoints")
    sites = _sites(items, home, "item", reading)
    sites.settings |= geofence.read(document, reading)
    return sites


def _simple_items(items: list[Any], unread: dict[str, None]) -> Iterator[Item]:
    """The commands, those inside a survey too. `unread` gets the kinds of pattern that list none."""
    for item in items:
        if inner := item.get("TransectStyleComplexItem", {}).get("Items"):  # a survey or a corridor scan
            yield from _simple_items(inner, unread)
        elif item.get("type") == "ComplexItem":
            unread[str(item.get("complexItemType"))] = None
        else:
            own = item.get("params") or [item.get(f"param{i}") for i in range(1, 5)]
            a, b, c, d, lat, lon, altitude = own + item.get("coordinate", [])
            yield Item(int(item["frame"]), int(item["command"]), [a, b, c, d, lat, lon, altitude])


def _sites(items: dict[int, Item], home: list[Any] | None, noun: str, reading: Reading) -> Sites:
    """`items` go by their line or item number. `home` is latitude, longitude and elevation."""
    places = {n: item for n, item in items.items() if item.command in _PLACES and item.has_position}
    if not places:
        raise reading.error("The mission has no waypoints with a position.")
    records, numbers = [], list(places)
    for order, (number, item) in enumerate(places.items(), 1):
        if item.frame not in _REFERENCES:
            raise reading.error(f"Frame {item.frame} is not latitude and longitude.", f"{noun} {number}")
        record = _record("task", f"waypoint {order}", item.params[4:], _REFERENCES[item.frame])
        if item.command in _HOLDS and item.params[0]:
            record["hold time (s)"] = item.params[0]
        records.append(record)
    if home and any(home[:2]):
        lat, lon, elevation = home
        records.append(_record("depot", "home", [lat, lon, elevation or None], "sea"))  # 0 is "not known"
        numbers.append(0)
    others = dict.fromkeys(item.command for number, item in items.items() if number not in places)
    left_out = dict.fromkeys(_NAMES.get(command, f"command {command}") for command in others)
    if left_out:
        reading.note(f"Only the waypoints were read. Left out: {', '.join(list(left_out)[:12])}")
    return read_records(records, reading, noun, numbers)


def _record(kind: str, name: str, position: list[Any], reference: str) -> dict[str, Any]:
    lat, lon, altitude = position
    place = {"kind": kind, "name": name, "lat": lat, "lon": lon}
    return place | {"altitude (m)": altitude, "height_reference": reference}
