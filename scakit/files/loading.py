"""From whatever the user has to a scenario: which reader to use, and what the options do."""

import numbers
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from scakit import bundled
from scakit.errors import InputError, InputWarning, brief, flag, one_of, whole_number
from scakit.files import assembly, matrices, saved, tsplib
from scakit.files import detection as sources
from scakit.files.records import Matrix, Reading, Sites
from scakit.files.tables import documents
from scakit.files.tables.headers import ROLES
from scakit.files.writing import PathLike
from scakit.problem import Plan, Scenario, checks
from scakit.problem.limits import MAX_ROBOTS
from scakit.problem.scenario import OBJECTIVES


def example(name: str) -> Scenario:
    """A bundled scenario: "tiny", "teaching", "clustered" or "fleet"."""
    paths = {path.stem: path for path in sorted(bundled.data_folder().glob("*.json"))}
    return load(paths[one_of("example", name, paths)])


def load(
    source: Any,
    robots: Any = None,
    *,
    speeds: Any = None,
    objective: str | None = None,
    closed: bool | None = None,
    unrounded: bool = False,
    matrix: Any = None,
    columns: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Scenario:
    """Read a scenario. What is doubtful gives an `InputWarning`, and what is ambiguous an `InputError`.

    Parameters
    ----------
    source
        A table, GeoJSON, TSPLIB file, matrix, or saved scenario or plan: as a path or an open file.
        Or a DataFrame, an array, a list of records, or the name of an `example`.
    robots
        How many start at the depot or else the first point; or a table of robots; or their (x, y) positions;
        or the names of the places where they start.
    speeds
        One for each robot or one for all: numbers, or text such as "20,10,1" or "36 km/h".
    objective, closed
        As in `Scenario`. By default "minsum" and open, or what a saved scenario has.
    unrounded
        Leave out TSPLIB's rounding of distances.
    matrix
        A table or array of distances or times between the places in `source`, from row to column.
    columns
        A title, or a number from 1, for any of x, y, lat, lon, name, kind and speed: {"x": "East"}.
    sheet
        Which sheet of a workbook, or which list in a JSON file, by name or by number from 1.
    encoding, decimal
        The text's encoding, and "." or ",". Needed only where the file leaves them in doubt.
    """
    robots, speeds, objective, matrix, sheet, decimal = map(
        _given, (robots, speeds, objective, matrix, sheet, decimal)
    )
    if decimal is not None:
        one_of("decimal mark", decimal, ".,")
    if encoding is not None and not isinstance(encoding, str):
        raise InputError(f"Give the encoding by name, such as 'cp1252', not {brief(encoding)}.")
    settings: dict[str, Any] = {} if closed is None else {"closed": flag("closed", closed)}
    settings |= {} if objective is None else {"objective": one_of("objective", objective, OBJECTIVES)}
    given_speeds = assembly.parse_speeds(speeds)
    count = _count(robots)
    reading = Reading(
        sources.name_of(source),
        "tasks" if matrix is None else "names",
        _columns(columns),
        None if sheet is None else str(sheet),
        encoding or None,
        decimal,
        flag("unrounded", unrounded),
    )

    found, own_robots = sources.read(source, reading)
    if isinstance(found, Scenario):
        settings = {"objective": found.objective, "closed": found.closed} | settings
        if unrounded:
            settings["metric"] = tsplib.UNROUNDED.get(found.metric, found.metric)
    if isinstance(found, Scenario) and robots is None and speeds is None and matrix is None:
        scenario = found.replace(**settings)
    else:
        if isinstance(found, Scenario):
            reading.notes.extend(note for note in found.notes if not note.startswith(assembly.NO_ROBOTS))
            found = assembly.sites_of(found)
            found.metric = settings.pop("metric", found.metric)
        elif not found.title and isinstance(source, str | os.PathLike | sources.Upload):
            found.title = PurePath(reading.name).stem
        if robots is not None and count is None:
            own_robots = _robots(robots, reading)
        fleet = assembly.fleet_of(found, own_robots, count, given_speeds, reading)
        if matrix is not None:
            found.matrix = _matrix(matrix, found.names, reading)
        scenario = assembly.build(found, fleet, reading, **settings)
    for remark in reading.warnings:
        warnings.warn(remark, InputWarning, stacklevel=2)
    return scenario


def load_bytes(data: bytes, name: str, **options: Any) -> Scenario:
    """Read a scenario from a file's contents, such as an upload. The options are those of `load`."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"load_bytes takes a file's bytes, not {brief(data)}.")
    return load(sources.Upload(data, str(name)), **options)


def load_result(path: PathLike) -> Plan:
    """Read the result that `save` wrote as JSON, or the plan where no algorithm made it."""
    reading = Reading(sources.name_of(path))
    text = sources.text_in(sources.contents(path, reading), reading)
    document = documents.parse(text, reading) if documents.is_json(text, reading.name) else None
    if not saved.is_saved(document):
        raise reading.error("This is not a saved plan. Those are written by save, or --out, to a .json file.")
    with reading.blamed():
        return saved.read_result(document)  # type: ignore[arg-type]


def _given(option: Any) -> Any:
    """None for "", which a form or a report parameter gives when it is left empty."""
    return None if isinstance(option, str) and not option else option


def _count(robots: Any) -> int | None:
    """The number of robots, if `robots` is one."""
    if isinstance(robots, str) and re.fullmatch(r"\s*[+-]?\d{1,30}(\.\d*)?\s*", robots):
        robots = float(robots)
    if isinstance(robots, numbers.Number):
        return whole_number("The number of robots", robots, 1, MAX_ROBOTS)
    return None


def _robots(robots: Any, reading: Reading) -> tuple[Sites, Reading]:
    reading = reading.but(name=sources.name_of(robots, "robots"), purpose="robots", sheet=None)
    robots = robots.tolist() if isinstance(robots, np.ndarray) else robots
    if not isinstance(robots, list | tuple) or any(isinstance(start, dict) for start in robots):
        return sources.read_sites(robots, reading), reading
    if len(robots) and all(isinstance(start, str) for start in robots):
        return Sites(["robot"] * len(robots), [""] * len(robots), starts=list(robots)), reading
    positions = checks.positions("robot", robots, MAX_ROBOTS, False)
    return Sites(["robot"] * len(positions), [""] * len(positions), positions, metric=""), reading


def _matrix(matrix: Any, names: list[str], reading: Reading) -> Matrix:
    reading = reading.but(name=sources.name_of(matrix, "matrix"), purpose="matrix", columns={}, sheet=None)
    table = sources.read_sites(matrix, reading).matrix
    if table is None:
        raise reading.error("There is no matrix in it.")
    return matrices.arranged(table, names, reading)


def _columns(columns: Any) -> dict[str, str | int]:
    """Roles and columns, from a mapping or from text such as "x=East"."""
    if isinstance(columns, str):
        columns = re.split(r",\s*(?=\w+=)", columns) if columns else []
    if isinstance(columns, list | tuple) and all(isinstance(pair, str) and "=" in pair for pair in columns):
        columns = dict(pair.split("=", 1) for pair in columns)
    if not isinstance(columns, Mapping | None):
        raise InputError(f"Name each column as ROLE=NAME, such as x=East, not {brief(columns)}.")
    named: dict[str, str | int] = {}
    for role, column in (columns or {}).items():
        role = str(role).strip().lower()
        role = one_of(
            "column role", {"latitude": "lat", "longitude": "lon", "lng": "lon"}.get(role, role), ROLES
        )
        named[role] = column if isinstance(column, str) else whole_number(f"The column for {role}", column, 1)
    return named
