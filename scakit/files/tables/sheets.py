"""Which of a file's tables hold the places, the robots and the matrix."""

import dataclasses
from typing import Any

from scakit.files.sites import Sites
from scakit.files.source import Reading, listed
from scakit.files.tables import matrices
from scakit.files.tables.headers import PAIR_ROLES, column_named, find_header, title_of
from scakit.files.tables.places import read_table
from scakit.files.tables.squares import find_square
from scakit.files.tables.table import Table
from scakit.files.tables.vocabulary import bears_on_plan

Found = tuple[Sites, tuple[Sites, Reading] | None]  # the places, and any robots that are listed apart
_FLEETS = ("robots", "robot", "vehicles", "fleet", "drones", "agents", "depots")


def pick(names: list[str], suitable: list[str], reading: Reading, what: str = "tables") -> str:
    """The sheet that the user chose, or else the only suitable one. A choice may be for another file."""
    titles = [title_of(name) for name in names]
    reading.log.saw_sheets |= any(names)
    missing = reading.sheets_missing
    for wanted in (*missing, *reading.sheets):  # first those that no other file has claimed
        matches = column_named(wanted, titles)
        name = names[matches[0]] if matches else ""
        if name and (name in suitable or reading.purpose == "tasks"):
            reading.log.sheets_found.add(wanted)
            return name
    if len(suitable) > 1:
        start = f"There is no sheet {listed(missing)} to read. " if missing else ""
        advice = "Choose with --sheet (sheet= in Python), once for each file."
        raise reading.error(f"{start}There are several {what}: {listed(suitable)}. {advice}")
    return suitable[0]


def read_sheets(sheets: dict[str, Table], reading: Reading) -> Found:
    """Read the one sheet that holds places, and a sheet of robots if there is one."""
    if not sheets:
        raise reading.error("The workbook has no visible sheet.")
    sheets = {name: dataclasses.replace(table, title=table.title or name) for name, table in sheets.items()}

    def within(name: str, **changes: Any) -> Reading:
        called = f"{reading.name}, {listed([name])}" if len(sheets) > 1 else reading.name
        return reading.but(name=called, **changes)

    fleets = [name for name in sheets if title_of(name).key in _FLEETS and sheets[name].top]
    names = [name for name in sheets if name not in fleets] or fleets
    if reading.purpose == "robots" and fleets:
        names = fleets[:1]
    elif len(names) > 1:
        names = [name for name in names if sheets[name].top] or names
        squares = [name for name in names if _is_matrix(sheets[name], reading.but(purpose="tasks"))]
        others = [name for name in names if name not in squares]
        places = [name for name in others if find_header(sheets[name].head, reading) is not None]
        if reading.purpose == "matrix":
            asked = [name for name in others if name in reading.sheets and name not in places]
            names = squares + asked or names
        else:
            names = (places + squares if reading.purpose == "tasks" else places or others) or names
    chosen = pick(list(sheets), names, reading)
    sites = _read_sheet(sheets[chosen], within(chosen))
    fleets = [name for name in fleets if name != chosen]
    if reading.purpose not in ("tasks", "names"):
        return sites, None
    unread = [name for name in sheets if name not in (chosen, *fleets, *names) and bears_on_plan(name)]
    reading.unused(unread + fleets[1:], "only one table of places and one of robots are read")
    if not fleets:
        return sites, None
    apart = within(fleets[0], purpose="robots")
    return sites, (_read_sheet(sheets[fleets[0]], apart), apart)


def _is_matrix(table: Table, reading: Reading) -> bool:
    if reading.purpose != "tasks" or reading.columns.keys() - set(PAIR_ROLES):
        return reading.purpose == "matrix"
    if (header := find_header(table.head, reading)) is not None:
        titles = map(title_of, table.top[header][1][:50])
        placed = any(title.role and not title.others for title in titles)  # as x is, and from_x is not
        return bool(find_square(table, labelled=True) or (not placed and matrices.find_pairs(table, reading)))
    declared = not table.keyed and matrices.is_matrix_title(table.title)
    named = bool(reading.columns) or declared or matrices.is_flat_list(table)
    return bool(named or find_square(table) or matrices.find_pairs(table, reading))


def _read_sheet(table: Table, reading: Reading) -> Sites:
    if _is_matrix(table, reading):
        matrix = matrices.read_matrix(table, reading)
        size = len(matrix.values)
        return Sites(["task"] * size, list(matrix.labels or [""] * size), matrix=matrix)
    return read_table(table, reading)
