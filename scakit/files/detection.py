"""Opening a source, telling its format from its contents, and choosing among its sheets."""

import dataclasses
import difflib
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from scakit import bundled
from scakit.errors import InputError, brief
from scakit.files import assembly, decoding, geojson, matrices, saved, tsplib
from scakit.files.limits import MAX_BYTES
from scakit.files.records import Grid, Reading, Sites, listed
from scakit.files.tables import delimited, documents
from scakit.files.tables import places as tables
from scakit.files.tables.headers import column_named, find_header, title_of
from scakit.files.tables.workbooks import read_sheets
from scakit.files.writing import as_path
from scakit.problem import Plan, Scenario

# What a file picker should offer. The format itself is told from the contents.
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".jsonl", ".geojson", ".tsp", ".atsp", ".vrp", ".gz")
_SETTINGS = ("robots", "depot", "speed", "speeds", "objective", "closed")
Found = tuple[Sites | Scenario, tuple[Sites, Reading] | None]  # the places, and any robots listed apart


@dataclasses.dataclass
class Upload:
    data: bytes | bytearray | memoryview
    name: str


def name_of(source: Any, default: str = "") -> str:
    """What to call a source in messages."""
    if isinstance(source, str | os.PathLike):
        return str(as_path(source)) if len(str(source)) < 500 else brief(source)
    name = getattr(source, "name", None) if hasattr(source, "read") or isinstance(source, Upload) else None
    return name if isinstance(name, str) else default or type(source).__name__


def contents(source: Any, reading: Reading) -> bytes:
    """The bytes of a path, an open file or an upload, unpacked."""
    try:
        if isinstance(source, Upload):
            data = source.data
        elif hasattr(source, "read"):
            data = _drained(source)
        else:
            path = _find(source, reading)
            if path.stat().st_size > MAX_BYTES:
                raise decoding.too_large(reading)
            with path.open("rb") as file:
                data = _drained(file)
    except OSError as error:
        raise reading.error(f"The file cannot be read: {error.strerror or error}.") from None
    except UnicodeError:
        raise reading.error(
            "The file cannot be read as text. Open it in binary mode, or give its path."
        ) from None
    if len(data) > MAX_BYTES:
        raise decoding.too_large(reading)
    return decoding.unpacked(bytes(data), reading)


def _drained(file: Any) -> bytearray:
    """Read in pieces, since a pipe does not say how long it is."""
    data = bytearray()
    while len(data) <= MAX_BYTES and (piece := file.read(1 << 20)):
        data += (b"" if data else b"\xef\xbb\xbf") + piece.encode() if isinstance(piece, str) else piece
    return data


def _find(source: Any, reading: Reading) -> Path:
    path = as_path(source)
    examples = {file.stem: file for file in bundled.data_folder().glob("*.*") if file.suffix != ".md"}
    examples |= {file.stem: file for file in bundled.data_folder().glob("*.json")}
    if isinstance(source, str) and source in examples and not path.is_file():
        return examples[source]
    if path.exists():
        return path
    if re.match(r"https?://", str(source)):
        raise InputError(f"{source}: The kit does not download. Save the file, and give its path.")
    beside = os.listdir(path.parent)[:5000] if path.parent.is_dir() else []
    close = difflib.get_close_matches(path.name, [*beside, *examples], n=1, cutoff=0.75)
    raise reading.error("There is no such file." + (f" Did you mean {close[0]!r}?" if close else ""))


def text_in(data: bytes, reading: Reading) -> str:
    text = decoding.decode(data, reading)
    if re.match(r"\s*+<(\?xml|!doctype|html|kml|gpx)", text, re.I):
        raise reading.error("This is XML or HTML. Export it as CSV, .xlsx or GeoJSON.")
    return (
        re.sub(r"(?m)^```\w*$", "", text) if "```" in text[:100] else text
    )  # copied out of a page or a chat


def read(source: Any, reading: Reading) -> Found:
    if isinstance(source, Scenario | Plan):
        return source.scenario if isinstance(source, Plan) else source, None
    if hasattr(source, "itertuples"):
        return _choose({"": documents.frame_grid(source)}, reading)
    if isinstance(source, np.ndarray) and source.ndim == 2:
        return _choose({"": Grid(lambda: ((i, row.tolist()) for i, row in enumerate(source)))}, reading)
    if isinstance(source, list | tuple | dict):
        return _read_document(source if isinstance(source, dict) else list(source), reading)
    data = contents(source, reading)
    if data.startswith(b"PK\x03\x04"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, not values
            return _choose(read_sheets(data, reading), reading)
    text = text_in(data, reading)
    if documents.is_json(text, reading.name):
        return _read_document(documents.parse(text, reading), reading)
    if tsplib.is_tsplib(text, reading.name):
        return tsplib.read_tsplib(text, reading), None
    return _choose({"": delimited.read_grid(text, reading)}, reading)


def read_sites(source: Any, reading: Reading) -> Sites:
    """The places in a second file, of robots or distances."""
    sites, _ = read(source, reading)
    return assembly.sites_of(sites) if isinstance(sites, Scenario) else sites


def _is_scenario(document: Any) -> bool:
    """Whether JSON spells out a scenario's arguments, with bare pairs for positions."""
    if not isinstance(document, dict) or not all(
        isinstance(document.get(k), list) for k in ("tasks", "robots")
    ):
        return False
    return not any(isinstance(item, dict) for key in ("tasks", "robots") for item in document[key][:1])


def _read_document(document: Any, reading: Reading) -> Found:
    if isinstance(document, list) and document and all(map(_is_scenario, document)):
        cases = {str(case.get("name", number)): case for number, case in enumerate(document, 1)}
        if len(document) > 1 and reading.sheet is None:
            raise _several("scenarios", list(cases), reading)
        document = cases[_picked(list(cases), reading)] if reading.sheet else document[0]
    if saved.is_saved(document) or _is_scenario(document):
        with reading.blamed():
            if saved.is_saved(document):
                return saved.read_scenario(document), None
            fields = Scenario.__dataclass_fields__
            for key in document.keys() - fields.keys():
                if close := difflib.get_close_matches(str(key).lower()[:50], fields, n=1, cutoff=0.8):
                    raise InputError(f"Unknown key {brief(key)}. Did you mean {close[0]!r}?")
            return saved.scenario_from({key: document[key] for key in document if key in fields}), None
    if geojson.is_geojson(document):
        own = reading.but(columns={}) if reading.purpose == "robots" else reading
        return geojson.read_geojson(document, own), None
    sheets = documents.sheets_of(document, reading)
    if isinstance(document, dict) and "" not in sheets:
        unused = [
            key
            for key, value in document.items()
            if key not in sheets and (key in _SETTINGS or (isinstance(value, list) and value))
        ]
        if unused:
            reading.warn(f"Only the list of places was read, and not {listed(unused)}.")
    return _choose(sheets, reading)


def _several(what: str, names: list[str], reading: Reading) -> InputError:
    return reading.error(
        f"There are several {what}: {listed(names)}. Choose with --sheet (sheet= in Python)."
    )


def _picked(names: list[str], reading: Reading) -> str:
    found = column_named(str(reading.sheet), [title_of(name) for name in names])
    if not found:
        raise reading.error(f"There is no sheet {brief(reading.sheet)}. There are {listed(names)}.")
    return names[found[0]]


def _choose(sheets: dict[str, Grid], reading: Reading) -> Found:
    """Read the one sheet that holds places, and a sheet of robots if there is one."""
    if not sheets:
        raise reading.error("The workbook has no visible sheet.")

    def within(name: str, **changes: Any) -> Reading:
        return reading.but(
            name=f"{reading.name}, {brief(name)}" if len(sheets) > 1 else reading.name, **changes
        )

    fleets = [
        name for name in sheets if title_of(name).key in ("robots", "robot", "vehicles", "fleet", "depots")
    ]
    if len(sheets) > 1 and reading.purpose == "robots" and fleets:
        return _read_grid(sheets[fleets[0]], within(fleets[0])), None
    names = [name for name in sheets if name not in fleets] or list(sheets)
    if reading.sheet is not None and "" not in sheets:
        names = [_picked(list(sheets), reading)]
    elif len(names) > 1:
        names = [name for name in names if sheets[name].top] or names
        squares = [name for name in names if _is_matrix(sheets[name], reading.but(purpose="tasks"))]
        headed = [name for name in names if find_header(sheets[name].head, reading) is not None]
        places = [name for name in headed if name not in squares]
        names = {"matrix": squares, "names": places}.get(reading.purpose, places + squares) or names
        if len(names) > 1:
            raise _several("tables", names, reading)
    sites = _read_grid(sheets[names[0]], within(names[0]))
    fleets = [name for name in fleets if name != names[0] and sheets[name].top]
    if not fleets or reading.purpose not in ("tasks", "names"):
        return sites, None
    if len(fleets) > 1:
        reading.warn(f"Of {listed(fleets)}, only the first gave the robots.")
    apart = within(fleets[0], purpose="robots")
    return sites, (_read_grid(sheets[fleets[0]], apart), apart)


def _is_matrix(grid: Grid, reading: Reading) -> bool:
    if reading.purpose != "tasks" or reading.columns:
        return reading.purpose == "matrix"
    has_header = find_header(grid.head, reading) is not None
    return bool(
        matrices.find_square(grid, labelled=has_header) or (not has_header and matrices.find_pairs(grid))
    )


def _read_grid(grid: Grid, reading: Reading) -> Sites:
    if _is_matrix(grid, reading):
        matrix = matrices.read_matrix(grid, reading)
        size = len(matrix.values)
        return Sites(["task"] * size, list(matrix.labels or [""] * size), matrix=matrix)
    # The named columns serve for both tables, so each takes those that it has.
    titles = [title_of(cell) for _, cells in grid.top[:10] for cell in cells[:200]]
    optional = reading.columns.keys() if reading.purpose == "robots" else {"start"}
    columns = {
        r: name for r, name in reading.columns.items() if r not in optional or column_named(name, titles)
    }
    return tables.read_table(grid, reading.but(columns=columns))
