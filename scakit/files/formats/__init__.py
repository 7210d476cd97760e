"""The one table of formats: how each is told from its contents, and what reads and writes it."""

import dataclasses
import os
import pkgutil
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from scakit.files.decoding import decode
from scakit.files.sites import Sites
from scakit.files.source import Reading, contents, open_archive
from scakit.files.tables.sheets import read_sheets
from scakit.files.tables.table import Table
from scakit.files.writing import as_path
from scakit.problem import Plan, Scenario


@dataclasses.dataclass(frozen=True)
class Format:
    """An entry of the table. A reader gives a Scenario, Sites, a Table, or Tables by name."""

    container: str  # "bytes", "archive", "json", "xml" or "text"
    name: str
    sign: str  # a pattern for how it opens (an archive's names, XML's root); in JSON, the function that tells
    reader: str = ""  # "module:name" in this folder, loaded on first use
    suffixes: str = ""
    advice: str = ""  # in place of a reader


@dataclasses.dataclass(frozen=True)
class Writer:
    function: str  # "module:name" in this folder, loaded on first use
    writes: str  # "any" map, only one on the "globe", or a "mission" for each robot

    @property
    def write(self) -> Callable[..., None]:
        return _function(self.function)


def _function(name: str) -> Any:
    return pkgutil.resolve_name(f"{__name__}.{name}")


_bytes, _zip, _json, _xml, _text = (partial(Format, c) for c in ("bytes", "archive", "json", "xml", "text"))
_LINE = r"[ \t]*+(?:[-.\d]++[ \t]*+){{{}}}\n".format  # of so many numbers
_TSPLIB = r"(?ims).*?^[^\S\n]*+((NODE_COORD|TOUR)_SECTION|EDGE_WEIGHT_(SECTION|TYPE)|DIMENSION *: *\d+ *$)"
_EXPORT = "Export the places as CSV, .xlsx or GeoJSON."
_TERRAIN = "Give a table of places as the file, and the map (of a ROS map, its YAML) with --terrain."
_NO_LOADS = "The kit models no capacities or time windows; PyVRP, OR-Tools and VROOM do. To go without them,"
_SOLOMON = f"{_NO_LOADS} put the line 'name x y demand ready due service' in place of all above customer 0."
_LI_LIM = f"{_NO_LOADS} make the first line 'name x y demand ready due service pickup delivery'."
_CORDEAU = f"{_NO_LOADS} make a table kind,x,y: a task for each customer, a depot for each of the last rows."
_VALHALLA = "The kit does not read it. Save its times as rows of from,to,seconds, and give those as --matrix."
_GOALS = "It holds starts and goals, not tasks. List places in a table x,y, and give the .map with --terrain."

# The first that fits is taken.
FORMATS = (
    _bytes("an old (.xls) or password-protected workbook", "\xd0\xcf\x11\xe0", advice=_EXPORT),
    _bytes("a PDF", "%PDF", advice=_EXPORT),
    _bytes("an image", r"\x89PNG|\xff\xd8\xff|P[25]\n", advice=_TERRAIN),
    _bytes("a shapefile", "\0\0\x27\n", advice=_EXPORT),
    _bytes("a GeoPackage or database", "SQLite format", advice=_EXPORT),
    _bytes("a Parquet file", "PAR1", advice=_EXPORT),
    _zip("a workbook", r"(?ms).*^xl/workbook\d*\.xml$", "workbooks:read", ".xlsx"),
    _zip("KMZ", r"(?ims).*\.(kml|wpml)$", "kml:read_archive", ".kmz"),
    _zip("an archive, but not an .xlsx workbook or a KMZ", "", advice="Unpack it, or save it as .xlsx."),
    _json("a saved scenario or plan", "native:has_scenarios", "native:read", ".json"),
    _json("GeoJSON", "geojson:is_geojson", "geojson:read", ".geojson"),
    _json("a QGroundControl plan", "mavlink:is_plan", "mavlink:read_plan", ".plan"),
    _json("a VROOM problem", "vroom:is_problem", "vroom:read"),
    _json("an answer of Valhalla", "documents:is_valhalla", advice=_VALHALLA),
    _json("JSON", "", "documents:read", ".jsonl"),
    _xml("GPX", "gpx$", "gpx:read", ".gpx"),
    _xml("KML", "(kml|document|folder|placemark)$", "kml:read", ".kml"),
    _xml("GraphML", "graphml$", advice=_TERRAIN),
    _xml("XML or HTML, but not GPX or KML", "", advice=_EXPORT),
    _text("QGC WPL", r"\s*QGC WPL", "mavlink:read_waypoints", ".waypoints"),
    _text("TSPLIB", _TSPLIB, "tsplib:read", ".tsp .atsp .vrp .sop"),
    _text("a Solomon instance", r"(?is).{0,200}\bVEHICLES?\s+NUMBER\s.*\bCUST", advice=_SOLOMON),
    _text("a Li & Lim instance", rf"\s*+{_LINE(3)}\s*+(?=0\s){_LINE(9)}", advice=_LI_LIM),
    _text("a Cordeau instance", rf"\s*+(?=\d\s){_LINE(4)}({_LINE(2)})+\s*[01](\s+\S+){{4}}", advice=_CORDEAU),
    _text("a MovingAI scenario", r"\s*+version [\d.]+\s+\d+\s+\S+\.map\s", advice=_GOALS),
    _text("a MovingAI map", r"\s*+type \w+\s+(height|width) \d", advice=_TERRAIN),
    _text("a ROS map", r"(?ms)(?=.*^image: ).*^resolution: ", advice=_TERRAIN),
    _text("an NMEA log", r"\s*+\$G[A-Z]{4},", advice="Convert it to GPX."),
    _text("a text table", "", "delimited:read", ".csv .tsv .txt"),
)
# What a file picker should offer. The format itself is told from the contents.
SUFFIXES = (*(suffix for entry in FORMATS for suffix in entry.suffixes.split()), ".gz")
WRITERS = {
    ".xlsx": Writer("workbooks:write", "any"),
    ".json": Writer("native:write", "any"),
    ".geojson": Writer("geojson:write", "any"),
    ".plan": Writer("mavlink:write_plan", "mission"),
    ".gpx": Writer("gpx:write", "globe"),
    ".kml": Writer("kml:write", "globe"),
    ".waypoints": Writer("mavlink:write_waypoints", "mission"),
    ".csv": Writer("delimited:write", "any"),
}


def read(source: Any, reading: Reading) -> tuple[Sites | Scenario, tuple[Sites, Reading] | None]:
    """The places or the scenario in whatever `load` takes, and any robots that it lists apart."""
    found: Any
    if isinstance(source, Scenario | Plan):
        return source.scenario if isinstance(source, Plan) else source, None
    if hasattr(source, "itertuples"):
        found = _function("documents:frame_table")(source)
    elif isinstance(source, np.ndarray) and source.ndim == 2:
        found = Table(lambda: ((i, row.tolist()) for i, row in enumerate(source)))
    elif isinstance(source, list | tuple | dict):
        found = _read_as("json", source if isinstance(source, dict) else list(source), "", reading)
    else:
        found = _read_file(source, reading)
    if isinstance(found, Table | dict):
        found = read_sheets(found if isinstance(found, dict) else {"": found}, reading)
    sites, robots = found if isinstance(found, tuple) else (found, None)
    if isinstance(source, str | os.PathLike) and isinstance(sites, Sites):
        (robots[0] if robots else sites).folder = as_path(source).parent
    return sites, robots


def _read_file(source: Any, reading: Reading) -> Any:
    data = contents(source, reading)
    if data.startswith(b"PK\x03\x04"):
        archive = open_archive(data, reading)
        return _read_as("archive", archive, "\n".join(archive.namelist()), reading)
    _read_as("bytes", data, data[:20].decode("latin-1"), reading)
    text = decode(data, reading)
    del data
    if is_json(text, reading.name):
        return _read_as("json", _function("documents:parse")(text, reading), "", reading)
    if not re.match(r"\s*+<(\?xml|!doctype|!--|(\w+:)?(html|kml|gpx|graphml|osm)\b)", text, re.I):
        return _read_as("text", text, text[:100_000], reading)
    root = re.search(r"<(?![?!])(?:[\w.-]+:)?(\w+)", re.sub(r"(?s)<!--.*?(-->|$)", "", text[:100_000]))
    return _read_as("xml", text, root[1].lower() if root else "", reading)


def is_json(text: str, name: str) -> bool:
    """Whether text opens as JSON does. A table's title may start with a bracket too."""
    if name.lower().endswith(("json", ".jsonl")):
        return bool(re.match(r"[\s\x1e]*+[\[{/]", text))
    return bool(re.match(r'[\s\x1e]*+(\{\s*+["}]|\[\s*+([\[{\]]|[-\d.,\s]++\]\s*+$))', text))


def _read_as(container: str, content: Any, opening: str, reading: Reading) -> Any:
    for entry in FORMATS:
        if entry.container != container:
            continue
        if container == "json":
            fits = not entry.sign or _function(entry.sign)(content)
        else:
            fits = re.match(entry.sign, opening)
        if fits and entry.advice:
            raise reading.error(f"This is {entry.name}. {entry.advice}")
        if fits:
            return _function(entry.reader)(content, reading)
    return None
