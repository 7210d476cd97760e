"""The one table of formats: how each is told from its contents, and what reads and writes it."""

import dataclasses
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from scakit.files.decoding import decode
from scakit.files.formats import geojson, gpx, kml, mavlink, native, spreadsheets, tsplib, vroom
from scakit.files.sites import Sites
from scakit.files.source import Reading, contents, open_archive
from scakit.files.tables import delimited, documents, sheets, workbooks
from scakit.files.tables.grid import Grid
from scakit.files.writing import as_path
from scakit.problem import Plan, Scenario


@dataclasses.dataclass(frozen=True)
class Format:
    name: str
    container: str  # what is looked at and read: "bytes", "archive", "json", "xml" or "text"
    sign: str | Callable[[Any], Any]  # how it opens (an archive's names; XML's root), or a test
    read: Callable[[Any, Reading], Any] | str  # or, if the kit does not read it, what to do
    suffixes: str = ""
    write: Callable[..., None] | None = None  # to the first suffix
    needs_globe: bool = False
    per_robot: bool = False  # a plan becomes a file for each robot, with altitudes

    def fits(self, content: Any) -> bool:
        if callable(self.sign):
            return bool(self.sign(content))
        if self.container == "archive":
            return any(re.fullmatch(self.sign, name, re.I) for name in content.namelist())
        if self.container == "xml":
            root = re.search(r"<(?![?!])(?:[\w.-]+:)?(\w+)", re.sub(r"(?s)<!--.*?-->", "", content[:20_000]))
            return bool(re.fullmatch(self.sign, root[1] if root else "", re.I))
        return bool(
            re.match(
                self.sign, content[:20].decode("latin-1") if self.container == "bytes" else content[:5000]
            )
        )


def _is_plan(document: Any) -> bool:
    return isinstance(document, dict) and document.get("fileType") == "Plan"


def _numbers(count: int) -> str:
    """A line of this many numbers."""
    return rf"[ \t]*+(?:[-.\d]++[ \t]*+){{{count}}}\n"


_EXPORT = "Export the places as CSV, .xlsx or GeoJSON."
_TERRAIN = "It is a terrain: give a table of places as the file, and this one with --terrain."
_NO_LOADS = (
    "The kit models neither capacities nor time windows; PyVRP, OR-Tools and VROOM do. To plan without them,"
)
_SOLOMON = f"{_NO_LOADS} put the line 'name x y demand ready due service' in place of all above customer 0."
_LI_LIM = f"{_NO_LOADS} make the first line 'name x y demand ready due service pickup delivery'."
_CORDEAU = (
    f"{_NO_LOADS} make a table kind,x,y: a task for each customer, and a depot for each of the last rows."
)
_SCENARIOS = (
    "It holds starts and goals, not tasks. List places in a table x,y, and give the .map with --terrain."
)

# The first that fits is taken.
FORMATS = (
    Format("an old (.xls) or password-protected workbook", "bytes", "\xd0\xcf\x11\xe0", _EXPORT),
    Format("a PDF", "bytes", "%PDF", _EXPORT),
    Format(
        "an image", "bytes", r"\x89PNG|\xff\xd8\xff|P[25]\n", "For a ROS map, give its YAML with --terrain."
    ),
    Format("a shapefile", "bytes", "\0\0\x27\n", _EXPORT),
    Format("a GeoPackage or database", "bytes", "SQLite format", _EXPORT),
    Format("a Parquet file", "bytes", "PAR1", _EXPORT),
    Format(
        "a workbook",
        "archive",
        r"xl/workbook\d*\.xml",
        workbooks.read_sheets,
        ".xlsx",
        spreadsheets.write_workbook,
    ),
    Format("KMZ", "archive", r".*\.kml", kml.read_archive, ".kmz"),
    Format(
        "an archive, but not an .xlsx workbook or a KMZ", "archive", bool, "Unpack it, or save it as .xlsx."
    ),
    Format("a saved scenario or plan", "json", native.has_scenarios, native.read, ".json", native.write),
    Format("GeoJSON", "json", geojson.is_geojson, geojson.read, ".geojson", geojson.write),
    Format(
        "a QGroundControl plan", "json", _is_plan, mavlink.read_plan, ".plan", mavlink.write_plan, True, True
    ),
    Format("a VROOM problem", "json", vroom.is_problem, vroom.read),
    Format("JSON", "json", lambda _: True, sheets.read_document, ".jsonl"),
    Format("GPX", "xml", "gpx", gpx.read, ".gpx", gpx.write, True),
    Format("KML", "xml", "kml|document|folder|placemark", kml.read, ".kml", kml.write, True),
    Format("GraphML", "xml", "graphml", _TERRAIN),
    Format("XML or HTML, but not GPX or KML", "xml", ".*", _EXPORT),
    Format(
        "QGC WPL",
        "text",
        r"\s*QGC WPL",
        mavlink.read_waypoints,
        ".waypoints",
        mavlink.write_waypoints,
        True,
        True,
    ),
    Format("TSPLIB", "text", tsplib.is_tsplib, tsplib.read, ".tsp .atsp .vrp .sop"),
    Format("a Solomon instance", "text", r"(?is).{0,200}\bVEHICLES?\s+NUMBER\s.*\bCUST", _SOLOMON),
    Format("a Li & Lim instance", "text", rf"\s*{_numbers(3)}\s*(?=0\s){_numbers(9)}", _LI_LIM),
    Format(
        "a Cordeau instance",
        "text",
        rf"\s*(?=\d\s){_numbers(4)}(?:{_numbers(2)})+\s*[01](\s+[-.\d]+){{4}}",
        _CORDEAU,
    ),
    Format("a MovingAI scenario", "text", r"\s*version [\d.]+\s+\d+\s+\S+\.map\s", _SCENARIOS),
    Format("a MovingAI map", "text", r"\s*type \w+\s+(height|width) \d", _TERRAIN),
    Format("a ROS map", "text", r"(?ms)(?=.*^image: ).*^resolution: ", _TERRAIN),
    Format("an NMEA log", "text", r"\s*\$G[A-Z]{4},", "Convert it to GPX."),
    Format("a text table", "text", "", delimited.read_grid, ".csv .tsv .txt", spreadsheets.write_csv),
)
# What a file picker should offer. The format itself is told from the contents.
SUFFIXES = (*(suffix for entry in FORMATS for suffix in entry.suffixes.split()), ".gz")
WRITERS = {entry.suffixes.split()[0]: entry for entry in FORMATS if entry.write}


def read(source: Any, reading: Reading) -> tuple[Sites | Scenario, tuple[Sites, Reading] | None]:
    """The places or the scenario in whatever `load` takes, and any robots that it lists apart."""
    found: Any
    if isinstance(source, Scenario | Plan):
        return source.scenario if isinstance(source, Plan) else source, None
    if hasattr(source, "itertuples"):
        found = documents.frame_grid(source)
    elif isinstance(source, np.ndarray) and source.ndim == 2:
        found = Grid(lambda: ((i, row.tolist()) for i, row in enumerate(source)))
    elif isinstance(source, list | tuple | dict):
        found = _read_as("json", source if isinstance(source, dict) else list(source), reading)
    else:
        found = _read_file(source, reading)
    if isinstance(found, Grid | dict):
        found = sheets.read_sheets(found if isinstance(found, dict) else {"": found}, reading)
    sites, robots = found if isinstance(found, tuple) else (found, None)
    for table in (sites, robots and robots[0]) if isinstance(source, str | os.PathLike) else ():
        if isinstance(table, Sites):
            table.folder = as_path(source).parent
    return sites, robots


def _read_file(source: Any, reading: Reading) -> Any:
    data = contents(source, reading)
    if data.startswith(b"PK\x03\x04"):
        return _read_as("archive", open_archive(data, reading), reading)
    _read_as("bytes", data, reading)
    text = decode(data, reading)
    del data
    if documents.is_json(text, reading.name):
        return _read_as("json", documents.parse(text, reading), reading)
    is_xml = re.match(r"\s*+<(\?xml|!doctype|!--|(\w+:)?(html|kml|gpx|graphml|osm)\b)", text, re.I)
    return _read_as("xml" if is_xml else "text", text, reading)


def _read_as(container: str, content: Any, reading: Reading) -> Any:
    for entry in FORMATS:
        if entry.container == container and entry.fits(content):
            if isinstance(entry.read, str):
                raise reading.error(f"This is {entry.name}. {entry.read}")
            return entry.read(content, reading)
    return None
