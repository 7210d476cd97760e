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
from scakit.files import formats
from scakit.files.assembly import assemble, sites_of, terrains_of
from scakit.files.conversion import in_unit_of, with_speeds
from scakit.files.decoding import decode
from scakit.files.fleet import NO_ROBOTS, fleet_of, parse_speeds
from scakit.files.sites import Matrix, Rule, Sites
from scakit.files.source import NamedBytes, Reading, contents, listed, name_of
from scakit.files.tables import matrices
from scakit.files.tables.headers import PAIR_ROLES, ROLES
from scakit.files.writing import PathLike
from scakit.problem import Plan, Scenario, checks
from scakit.problem.limits import MAX_ROBOTS
from scakit.problem.scenario import OBJECTIVES

_UNROUNDED = {"euc_2d": "euclidean", "ceil_2d": "euclidean", "att": "att_unrounded", "geo": "geo_unrounded"}
_ALIASES = {"latitude": "lat", "longitude": "lon", "lng": "lon", "end_lon": "end_x", "end_lat": "end_y"}


def example(name: str) -> Scenario:
    """A bundled scenario: "tiny", "teaching", "clustered", "fleet", "survey", "villages" or "warehouse"."""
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
    sheet: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    terrain: Any = None,
) -> Scenario:
    """Read a scenario. What is doubtful gives an `InputWarning`, and what is ambiguous an `InputError`.

    Parameters
    ----------
    source
        A file in any of the formats that the manual lists, as a path or an open file.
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
        Or a list of paths, with one for each robot.
    columns
        A title, or a number from 1, for roles such as x, lat, name and service: {"x": "East"}.
        An empty title leaves that role out.
    sheet
        Which sheet of a workbook, or which list in a JSON file, by name or by number from 1.
        A list of them serves for several files.
    encoding, decimal
        The text's encoding, and "." or ",". Needed only where the file leaves them in doubt.
    terrain
        A map's path, or whatever `Scenario` takes; or a list with one, or None, for each robot.

    Examples
    --------
    >>> load([{"x": 3, "y": 4, "service_time": 2}], robots=[(0, 0)]).service_times.tolist()
    [2.0]
    """
    robots, speeds, objective, matrix = map(_given, (robots, speeds, objective, matrix))
    sheet, decimal, terrain = map(_given, (sheet, decimal, terrain))
    if decimal is not None:
        one_of("decimal mark", decimal, ".,")
    if encoding is not None and not isinstance(encoding, str):
        raise InputError(f"Give the encoding by name, such as 'cp1252', not {brief(encoding)}.")
    settings: dict[str, Any] = {}
    if closed is not None:
        settings["closed"] = flag("closed", closed)
    if objective is not None:
        settings["objective"] = one_of("objective", objective, OBJECTIVES)
    if terrain is not None:
        settings["terrain"] = terrain
    given_speeds, count = parse_speeds(speeds), _count(robots)
    reading = Reading(
        name_of(source),
        "tasks" if matrix is None else "names",
        _columns(columns),
        _sheets(sheet),
        encoding or None,
        decimal,
        flag("unrounded", unrounded),
    )

    found, own_robots = formats.read(source, reading)
    if isinstance(found, Scenario):
        settings = {"objective": found.objective, "closed": found.closed} | settings
        if unrounded:
            settings["metric"] = _UNROUNDED.get(found.metric, found.metric)
    if isinstance(found, Scenario) and matrix is None and (robots is None or count == found.num_robots):
        scenario = _changed(found, given_speeds, count, settings, reading)
    else:
        if isinstance(found, Scenario):
            reading.log.notes.extend(note for note in found.notes if not note.startswith(NO_ROBOTS))
            found = sites_of(found, reading)
            found.metric = settings.pop("metric", found.metric)
        elif not found.settings.get("name") and isinstance(source, str | os.PathLike | NamedBytes):
            found.settings["name"] = PurePath(reading.name).stem
        if robots is not None and count is None:
            own_robots = _robots(robots, reading)
        if given_speeds and len(given_speeds.values) > 1 and not own_robots and not found.of_kind("robot"):
            count = count or len(given_speeds.values)
        fleet = fleet_of(found, own_robots, count, reading)
        if matrix is not None:
            _add_matrices(matrix, found, reading)
        scenario = assemble(found, fleet, given_speeds, reading, **settings)
    _check_all_found(reading)
    for remark in reading.log.warnings:
        warnings.warn(remark, InputWarning, stacklevel=2)
    return scenario


def _changed(
    scenario: Scenario, speeds: Rule | None, count: int | None, settings: Any, reading: Reading
) -> Scenario:
    """A saved scenario that keeps its robots and their rules."""
    kept = [note for note in scenario.notes if not ((speeds or count) and note.startswith(NO_ROBOTS))]
    reading.log.notes.extend(kept)
    if "terrain" in settings:
        settings["terrain"] = terrains_of(
            settings["terrain"], scenario.num_robots, scenario.on_globe, reading
        )
    scenario = scenario.replace(**settings)  # first, since a terrain may give it a unit
    changes = with_speeds(scenario, speeds, reading) if speeds else {}
    if changes or tuple(reading.log.notes) != scenario.notes:
        scenario = scenario.replace(**changes, notes=reading.log.notes)
    return scenario


def _check_all_found(reading: Reading) -> None:
    """A column or sheet that the user named may be in any of the files, but must be in one."""
    for role, column in reading.columns.items():
        if column and role not in reading.log.roles_found and reading.log.saw_header:
            raise reading.error(f"There is no column {brief(column)} for {role}.")
    if missing := reading.sheets_missing:
        if reading.log.saw_sheets:
            raise reading.error(f"There is no sheet {listed(missing)} to read.")
        reading.warn(f"There are no sheets, so the sheet {listed(missing)} was ignored.")


def load_bytes(data: bytes, name: str, **options: Any) -> Scenario:
    """Read a scenario from a file's contents, such as an upload. The options are those of `load`."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"load_bytes takes a file's bytes, not {brief(data)}.")
    return load(NamedBytes(data, str(name)), **options)


def load_result(path: PathLike) -> Plan:
    """Read the result that `save` wrote as JSON, or the plan where no algorithm made it."""
    from scakit.files.formats import documents, native

    reading = Reading(name_of(path))
    text = decode(contents(path, reading), reading)
    document = documents.parse(text, reading) if formats.is_json(text, reading.name) else None
    if not native.is_saved(document):
        raise reading.error("This is not a saved plan. Those are written by save, or --out, to a .json file.")
    with reading.blamed():
        return native.read_result(document)  # type: ignore[arg-type]


def _given(option: Any) -> Any:
    """None for "", which a form or a report parameter gives when it is left empty."""
    return None if isinstance(option, str) and not option else option


def _sheets(sheet: Any) -> tuple[str, ...]:
    if sheet is None:
        return ()
    names = sheet if isinstance(sheet, list | tuple) else [sheet]
    return tuple(dict.fromkeys(map(str, names)))


def _count(robots: Any) -> int | None:
    """The number of robots, if `robots` is one."""
    if isinstance(robots, str) and re.fullmatch(r"\s*[+-]?\d{1,30}(\.\d*)?\s*", robots):
        robots = float(robots)
    if isinstance(robots, numbers.Number):
        return whole_number("The number of robots", robots, 1, MAX_ROBOTS)
    return None


def _robots(robots: Any, reading: Reading) -> tuple[Sites, Reading]:
    reading = reading.but(name=name_of(robots, "robots"), purpose="robots")
    robots = robots.tolist() if isinstance(robots, np.ndarray) else robots
    if not isinstance(robots, list | tuple) or any(isinstance(start, dict) for start in robots):
        return _second_file(robots, reading), reading
    if len(robots) and all(isinstance(start, str) for start in robots):
        starts = {"start": Rule("", dict(enumerate(robots)))}
        return Sites(["robot"] * len(robots), [""] * len(robots), rules=starts), reading
    positions = checks.positions("robot", robots, MAX_ROBOTS, False)
    return Sites(["robot"] * len(positions), [""] * len(positions), positions, metric=""), reading


def _second_file(source: Any, reading: Reading) -> Sites:
    sites, _ = formats.read(source, reading)
    return sites_of(sites, reading) if isinstance(sites, Scenario) else sites


def _add_matrices(matrix: Any, sites: Sites, reading: Reading) -> None:
    is_list = isinstance(matrix, list | tuple | np.ndarray) and len(matrix) > 0
    several = is_list and all(isinstance(m, str | os.PathLike) or getattr(m, "ndim", 0) == 2 for m in matrix)
    found: list[Matrix] = []
    profiles = []
    for source in matrix if several else [matrix]:
        columns = {role: column for role, column in reading.columns.items() if role in PAIR_ROLES}
        own = reading.but(name=name_of(source, "matrix"), purpose="matrix", columns=columns)
        if (table := _second_file(source, own).matrix) is None:
            raise own.error("There is no matrix in it.")
        found.append(matrices.arranged(table, sites.names, own))
        profiles.append(in_unit_of(found[0], found[-1], own))
    sites.matrix = found[0]
    sites.profiles = profiles if len(found) > 1 else None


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
        role = one_of("column role", _ALIASES.get(role, role), ROLES)
        named[role] = column if isinstance(column, str) else whole_number(f"The column for {role}", column, 1)
    return named
