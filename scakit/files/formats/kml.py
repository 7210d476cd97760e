"""KML 2.2: the points of its placemarks in, also from a KMZ, and a plan out."""

import html
import posixpath
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from scakit.errors import brief
from scakit.files.decoding import decode
from scakit.files.formats import dji, markup
from scakit.files.formats.documents import read_records
from scakit.files.formats.itinerary import Itinerary, Place, describe
from scakit.files.formats.markup import decimal, tags
from scakit.files.limits import MAX_FEATURES, MAX_REPEATED_TEXT, MAX_ROWS
from scakit.files.sites import Sites
from scakit.files.source import Reading, listed, unpacked
from scakit.files.tables.heights import HEIGHT_TITLES
from scakit.files.writing import write_text
from scakit.problem import Plan, Scenario

_SHAPES = ("LineString", "Polygon", "Track", "Model")
_REFERENCES = {"absolute": "sea", "relativeToGround": "ground"}  # under other modes, a point has no height
_COLOURS = ("ffb27200", "ff009fe6", "ff739e00", "ffa779cc", "ff005ed5", "ffe9b456")  # alpha, blue, green, red


def read(text: str, reading: Reading) -> Sites:
    places = _Places(reading)
    reading.unused(places.add_file(text), "links are followed only to the files inside a KMZ")
    return places.sites()


def read_archive(archive: zipfile.ZipFile, reading: Reading) -> Sites:
    """The points of a KMZ's main file, and of the files in the archive that it links to."""
    names = [name for name in archive.namelist() if name.lower().endswith((".kml", ".wpml"))]
    names = [name for name in names if not name.startswith("__MACOSX/")] or names
    waylines = [name for name in names if posixpath.basename(name) == dji.WAYLINES]
    main = waylines[0] if waylines else min(names, key=lambda name: "/" in name)
    places, queue, known, unread, outside = _Places(reading), [main], set(names), set(names) - {main}, []
    for name in queue:
        for link in places.add_file(decode(unpacked(archive, name, reading), reading)):
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), link.replace("\\", "/")))
            target = target if target in known else unquote(target)
            if target in unread:
                unread.remove(target)
                queue.append(target)
            elif target not in known:
                outside.append(link)
    reading.unused(outside, "links are followed only to the files inside a KMZ")
    if not waylines:
        reading.unused(sorted(unread), f"{main} does not link to it")
    return places.sites()


class _Places:
    """The points of one or more KML files, as records."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.records: list[dict[Any, Any]] = []
        self.numbers: list[int] = []  # of each record's placemark
        self.others = Counter[str]()  # the shapes that are not points
        self.num_tags = self.num_points = self.num_placemarks = self.text_repeated = 0

    def add_file(self, text: str) -> list[str]:
        """Add a file's points, and give the files that it links to."""
        self.num_tags += text.count("<")
        markup.check_tags(self.num_tags, self.reading)
        self.num_points += markup.count(text, "Point")
        if self.num_points > MAX_ROWS:
            raise self.reading.error(f"There are more points than the limit of {MAX_ROWS:,}.")
        if self.num_placemarks + markup.count(text, "(?:Placemark|NetworkLink)") > MAX_FEATURES:
            raise self.reading.error(f"There are more placemarks than the limit of {MAX_FEATURES:,}.")
        of_dji = dji.waypoint_fields(text, self.reading) if dji.is_wpml(text) else {}
        links, earlier = [], self.num_placemarks
        for element in markup.elements(text, self.reading, "Placemark", "NetworkLink"):
            if element.tag == "NetworkLink":
                links.append((element.findtext(".//href") or "").strip())
            else:
                self.num_placemarks += 1
                self._add_placemark(element, of_dji.get(self.num_placemarks - earlier, {}))
        return list(dict.fromkeys(links))

    def _add_placemark(self, mark: Element, more: dict[str, Any]) -> None:
        data: dict[Any, Any] = {item.get("name"): item.findtext("value") for item in mark.iter("Data")}
        data |= {item.get("name"): item.text for item in mark.iter("SimpleData")}
        data |= more
        if data.get("kind") == "route":  # from `save`
            return
        points, shapes = list(mark.iter("Point")), [part.tag for part in mark.iter() if part.tag in _SHAPES]
        self.others.update(shapes if shapes or points else ["Placemark"])
        name, has_height = mark.findtext("name"), bool(data.keys() & HEIGHT_TITLES.values())
        if len(points) > 1:  # each gets the placemark's name and data
            self.text_repeated += len(points) * len(f"{name}{data}")
        if self.text_repeated > MAX_REPEATED_TEXT:
            cause = (
                f"Placemarks repeat more characters for their points than the limit of {MAX_REPEATED_TEXT:,}."
            )
            raise self.reading.error(cause)
        for point in points:
            longitude, latitude, *altitude = self._coordinates(point)
            record = {"longitude": longitude, "latitude": latitude, "name": name}
            if altitude and not has_height:
                record |= self._height(altitude[0], (point.findtext("altitudeMode") or "").strip())
            self.records.append(record | {key: data[key] for key in data if str(key).lower() not in record})
            self.numbers.append(self.num_placemarks)

    def _coordinates(self, point: Element) -> list[str]:
        text = (point.findtext("coordinates") or "").strip()
        parts = [part.strip() for part in text.split(",", 3)]
        if len(parts) not in (2, 3) or any(len(part.split(maxsplit=1)) > 1 for part in parts):
            where = f"placemark {self.num_placemarks}"
            raise self.reading.error(f"{brief(text)} is not longitude,latitude.", where)
        return parts

    def _height(self, altitude: str, mode: str) -> dict[str, str]:
        if mode in _REFERENCES:
            return {HEIGHT_TITLES[""]: altitude, "height_reference": _REFERENCES[mode]}
        if altitude.strip("-0."):
            self.reading.note(
                "Altitudes were left out where altitudeMode is not absolute or relativeToGround"
            )
        return {}

    def sites(self) -> Sites:
        reading, records = self.reading, self.records
        if not records:
            found = f", only {listed(list(self.others))}" if self.others else ""
            if not self.others and reading.log.notes:  # such as of links that lead elsewhere
                found = f". {reading.log.notes[-1]}"
            raise reading.error(f"The KML has no points{found}. Put a placemark on each place to visit.")
        reading.unused([f"{n} {tag}" for tag, n in self.others.items()], "only points are places")
        titles = [title for title in HEIGHT_TITLES.values() if any(title in record for record in records)]
        fixed = {"lon": "longitude", "lat": "latitude"}
        if titles:  # and not data such as a building's height
            fixed["height"] = titles[0]
            reading.unused(titles[1:], f"the heights were read from {titles[0]!r}")
        return read_records(records, reading, "placemark", self.numbers, **fixed)


def write(thing: Scenario | Plan, path: Path) -> None:
    """A placemark for each start and task, and a line on the ground for each route as driven."""
    itinerary = Itinerary(thing, in_degrees=True)
    scenario = itinerary.scenario
    lines = ['<kml xmlns="http://www.opengis.net/kml/2.2"><Document>' + tags(name=scenario.name or None)]
    for place, values, details in itinerary.points():
        # A description is HTML, so a robot's name is escaped once for that and once more for XML.
        description = html.escape(describe(details) or "", quote=False) or None
        head = tags(name=place.name, description=description) + _data(values | details | {"name": None})
        lines.append(f"<Placemark>{head}<Point>{_point(place)}</Point></Placemark>")
    for robot in itinerary.busy:
        colour = _COLOURS[robot % len(_COLOURS)]
        style = f"<Style><LineStyle>{tags(color=colour, width=3)}</LineStyle></Style>"
        line = tags(tessellate=1, coordinates=" ".join(map(_text, itinerary.path(robot))))
        head = tags(name=itinerary.robots[robot]) + style + _data({"kind": "route"})
        lines.append(f"<Placemark>{head}<LineString>{line}</LineString></Placemark>")
    write_text(path, markup.DECLARATION + "\n".join(lines) + "\n</Document></kml>\n")


def _point(place: Place) -> str:
    if place.level is None:
        return tags(coordinates=_text(place.position))
    # KML cannot say "above the start". Where the start's elevation is not known, the ground comes nearest.
    mode = "relativeToGround" if place.above_sea is None else "absolute"
    return tags(
        altitudeMode=mode if place.reference else None, coordinates=_text([*place.position, place.level])
    )


def _text(position: list[Any]) -> str:
    return ",".join(map(decimal, position))


def _data(values: dict[str, Any]) -> str:
    given = ((markup.escaped(key).replace('"', "&quot;"), v) for key, v in values.items() if v is not None)
    items = "".join(f'<Data name="{key}">{tags(value=value)}</Data>' for key, value in given)
    return f"<ExtendedData>{items}</ExtendedData>"
