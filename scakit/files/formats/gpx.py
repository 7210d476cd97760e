"""GPX 1.0 and 1.1 in, and 1.1 out."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from scakit.files.formats import markup
from scakit.files.formats.documents import read_records
from scakit.files.formats.itinerary import Itinerary, Place, describe, warn
from scakit.files.formats.markup import decimal, tags
from scakit.files.limits import MAX_ROWS
from scakit.files.sites import Sites
from scakit.files.source import Reading
from scakit.files.tables.heights import HEIGHT_TITLES
from scakit.files.writing import write_text
from scakit.problem import Plan, Scenario

_POINTS = {"wpt": "waypoints", "rtept": "route points", "trkpt": "track points"}
_STARTS = ("robot", "depot")
_ELEVATION = HEIGHT_TITLES["sea"]


def read(text: str, reading: Reading) -> Sites:
    """The waypoints; else the points of the routes; else those of the tracks."""
    counts = {tag: markup.count(text, tag) for tag in _POINTS}
    for tag in filter(counts.get, _POINTS):
        if counts[tag] > MAX_ROWS:
            raise reading.error(f"There are more {_POINTS[tag]} than the limit of {MAX_ROWS:,}.")
        records = [_record(point) for point in markup.elements(text, reading, tag)]
        if not records:
            continue  # they were in a comment
        if not any((record[_ELEVATION] or "").strip("-0. \t\n") for record in records):
            for record in records:  # an elevation of 0 throughout stands for none
                del record[_ELEVATION]
        others = " and ".join(f"{n:,} {_POINTS[other]}" for other, n in counts.items() if n and other != tag)
        if tag != "wpt" or (others and 'creator="scakit"' not in text[:200]):
            free = "" if tag == "wpt" else ", in any order"
            rest = f". Its {others} were left out" if others else ""
            reading.note(f"The file's {len(records):,} {_POINTS[tag]} are the places{free}{rest}")
        return read_records(records, reading, _POINTS[tag][:-1], lat="lat", lon="lon")
    raise reading.error("The GPX has no waypoints, routes or tracks.")


def _record(point: Element) -> dict[str, Any]:
    """A point's own fields, after whatever its extensions hold."""
    record = {part.tag: part.text for part in point.iterfind("extensions//*") if not len(part)}
    record |= {"lat": point.get("lat"), "lon": point.get("lon"), "name": point.findtext("name")}
    kind = (point.findtext("type") or "").strip().lower()
    return record | {_ELEVATION: point.findtext("ele"), "kind": kind if kind in _STARTS else "task"}


def write(thing: Scenario | Plan, path: Path) -> None:
    """A waypoint for each start and task, a route for each robot, and on a terrain its track as driven."""
    itinerary = Itinerary(thing, in_degrees=True)
    scenario, robots, starts = itinerary.scenario, itinerary.robots, itinerary.starts
    if others := {place.reference for place in itinerary.places if place.level != place.above_sea}:
        references = " or the ".join(sorted(others))
        warn(f"{path}: GPX has heights above the sea, but these are above the {references}.")

    def point(tag: str, place: Place, details: dict[str, Any]) -> str:
        height = None if place.level is None else decimal(place.level)
        inner = tags(ele=height, name=place.name, desc=describe(details), type=place.kind)
        return f"<{tag} {_position(place.position)}>{inner}</{tag}>"

    lines = ['<gpx version="1.1" creator="scakit" xmlns="http://www.topografix.com/GPX/1/1">']
    lines += [point("wpt", place, details) for place, _, details in itinerary.points()]
    for robot in itinerary.busy:
        stops = [point("rtept", v.place, itinerary.details.get(v.point, {})) for v in itinerary.routes[robot]]
        lines += ["<rte>" + tags(name=robots[robot]), point("rtept", starts[robot], {}), *stops, "</rte>"]
    if scenario.terrain is not None:
        for robot in itinerary.busy:
            corners = [f"<trkpt {_position(corner)}/>" for corner in itinerary.path(robot)]
            lines += [f"<trk>{tags(name=robots[robot])}<trkseg>", *corners, "</trkseg></trk>"]
    write_text(path, markup.DECLARATION + "\n".join(lines) + "\n</gpx>\n")


def _position(position: list[float]) -> str:
    lon, lat = position
    return f'lat="{decimal(lat)}" lon="{decimal(-180 if lon == 180 else lon)}"'
