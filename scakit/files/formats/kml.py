"""KML 2.2: the points of its placemarks in, also from a KMZ, and a plan out."""

import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

from scakit.errors import brief
from scakit.files.decoding import decode
from scakit.files.formats import markup
from scakit.files.formats.documents import read_records
from scakit.files.formats.itinerary import HEIGHT_TITLES, Itinerary, describe
from scakit.files.formats.markup import decimal, tags
from scakit.files.limits import MAX_ROWS
from scakit.files.sites import Sites
from scakit.files.source import Reading, listed
from scakit.files.writing import write_text
from scakit.problem import Plan, Scenario

_SHAPES = ("LineString", "Polygon", "Track", "Model")
_REFERENCES = {"absolute": "sea", "relativeToGround": "ground"}
_COLOURS = ("ffb27200", "ff009fe6", "ff739e00", "ffa779cc", "ff005ed5", "ffe9b456")  # alpha, blue, green, red


def read_archive(archive: zipfile.ZipFile, reading: Reading) -> Sites:
    names = sorted((n for n in archive.namelist() if n.lower().endswith(".kml")), key=lambda n: "/" in n)
    reading.unused(names[1:], "only the first KML file of the archive is read")
    with reading.unpacking():
        data = archive.read(names[0])
    return read(decode(data, reading), reading)


def read(text: str, reading: Reading) -> Sites:
    if markup.count(text, "Point") > MAX_ROWS:
        raise reading.error(f"There are more points than the limit of {MAX_ROWS:,}.")
    records, numbers, shapes = [], [], Counter[str]()
    for number, mark in enumerate(markup.elements(text, reading, "Placemark", "NetworkLink"), 1):
        data = {item.get("name"): item.findtext("value") for item in mark.iter("Data")}
        data |= {item.get("name"): item.text for item in mark.iter("SimpleData")}
        if data.get("kind") == "route":  # from `save`
            continue
        points = list(mark.iter("Point"))
        shapes.update([part.tag for part in mark.iter() if part.tag in _SHAPES] or [mark.tag] * (not points))
        for point in points:
            parts = re.sub(r"\s*,\s*", ",", cell := (point.findtext("coordinates") or "").strip()).split(",")
            if not 2 <= len(parts) <= 3 or len(" ".join(parts).split()) > len(parts):
                raise reading.error(f"{brief(cell)} is not longitude,latitude.", f"placemark {number}")
            record = {"longitude": parts[0], "latitude": parts[1], "name": mark.findtext("name")}
            reference = _REFERENCES.get((point.findtext("altitudeMode") or "").strip(), "")
            if parts[2:] and (reference or parts[2].strip("0.")) and not data.keys() & HEIGHT_TITLES.values():
                record[HEIGHT_TITLES[reference]] = parts[2]
            records.append(record | {key: data[key] for key in data if str(key).lower() not in record})
            numbers.append(number)
    if not records:
        found = f", only {listed(list(shapes))}" if shapes else ""
        raise reading.error(f"The KML has no points{found}. Put a placemark on each place to visit.")
    if shapes:
        reading.unused([f"{n} {tag}" for tag, n in shapes.items()], "only points are places")
    if len(titles := [title for title in HEIGHT_TITLES.values() if any(title in r for r in records)]) > 1:
        reading.unused(titles[1:], f"the altitude modes differ, and only {titles[0]!r} was kept")
    fixed = {"height": titles[0]} if titles else {}
    return read_records(records, reading, "placemark", numbers, lon="longitude", lat="latitude", **fixed)


def write(thing: Scenario | Plan, path: Path) -> None:
    """A placemark for each start and task, and a line on the ground for each route as driven."""
    itinerary = Itinerary(thing, in_degrees=True)
    scenario = itinerary.scenario
    lines = ['<kml xmlns="http://www.opengis.net/kml/2.2"><Document>' + tags(name=scenario.name or None)]
    for place, values, details in itinerary.points():
        mode, height = None, [] if place.level is None else [place.level]
        if height and place.reference:
            mode = "relativeToGround" if place.above_sea is None else "absolute"
        head = tags(name=place.name, description=describe(details)) + _data(values | details | {"name": None})
        point = tags(altitudeMode=mode, coordinates=_text(place.position + height))
        lines.append(f"<Placemark>{head}<Point>{point}</Point></Placemark>")
    for robot in itinerary.busy:
        colour = _COLOURS[robot % len(_COLOURS)]
        style = f"<Style><LineStyle>{tags(color=colour, width=3)}</LineStyle></Style>"
        line = tags(tessellate=1, coordinates=" ".join(map(_text, itinerary.path(robot))))
        head = tags(name=itinerary.robots[robot]) + style + _data({"kind": "route"})
        lines.append(f"<Placemark>{head}<LineString>{line}</LineString></Placemark>")
    write_text(path, markup.DECLARATION + "\n".join(lines) + "\n</Document></kml>\n")


def _text(position: list[Any]) -> str:
    return ",".join(map(decimal, position))


def _data(values: dict[str, Any]) -> str:
    given = ((markup.escaped(key).replace('"', "&quot;"), v) for key, v in values.items() if v is not None)
    items = "".join(f'<Data name="{key}">{tags(value=value)}</Data>' for key, value in given)
    return f"<ExtendedData>{items}</ExtendedData>"
