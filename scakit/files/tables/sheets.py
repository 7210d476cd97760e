"""Which of a file's tables hold the places, the robots and the matrix."""

import dataclasses
from typing import Any

from scakit.files.sites import Sites
from scakit.files.source import Reading, listed
from scakit.files.tables import matrices
from scakit.files.tables.grid import Grid
from scakit.files.tables.headers import PAIR_ROLES, column_named, find_header, title_of
from scakit.files.tables.places import read_table
from scakit.files.tables.squares import find_square
from scakit.files.tables.vocabulary import bears_on_plan

Found = tuple[Sites, tuple[Sites, Reading] | None]  # the places, and any robots that are listed apart
_FLEETS = ("robots", "robot", "vehicles", "fleet", "drones", "agents", "depots")


def pick(names: list[str], suitable: list[str], reading: Reading, what: str = "tables") -> str:
    """The sheet that the user chose, or else the only suitable one. A choice may be for another file."""
    titles = [title_of(name) for name in names]
    reading.matched.update(["sheets"] * any(names))
    for wanted in sorted(reading.sheets, key=reading.sheets.__getitem__):  # the unclaimed first
        for name in (names[index] for index in column_named(wanted, titles)[:1]):
            if name and (name in suitable or reading.purpose == "tasks"):
                reading.sheets[wanted] = True
                return name
    missing = [wanted for wanted, found in reading.sheets.items() if not found]
    if len(suitable) > 1:
        start = f"There is no sheet {listed(missing)} to read. " if missing else ""
        advice = "Choose with --sheet (sheet= in Python), once for each file."
        raise reading.error(f"{start}There are several {what}: {listed(suitable)}. {advice}")
    return suitable[0]


def read_sheets(sheets: dict[str, Grid], reading: Reading) -> Found:
    """Read the one sheet that holds places, and a sheet of robots if there is one."""
    if not sheets:
        raise reading.error("The workbook has no visible sheet.")
    sheets = {name: dataclasses.replace(grid, title=grid.title or name) for name, grid in sheets.items()}

    def within(name: str, **changes: Any) -> Reading:
        return reading.but(name=reading.name + f", {listed([name])}" * (len(sheets) > 1), **changes)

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
    sites = _read_grid(sheets[chosen], within(chosen))
    fleets = [name for name in fleets if name != chosen]
    if reading.purpose not in ("tasks", "names"):
        return sites, None
    unread = [name for name in sheets if name not in (chosen, *fleets, *names) and bears_on_plan(name)]
    reading.unused(unread + fleets[1:], "only one table of places and one of robots are read")
    if not fleets:
        return sites, None
    apart = within(fleets[0], purpose="robots")
    return sites, (_read_grid(sheets[fleets[0]], apart), apart)


def _is_matrix(grid: Grid, reading: Reading) -> bool:
    if reading.purpose != "tasks" or reading.columns.keys() - set(PAIR_ROLES):
        return reading.purpose == "matrix"
    if (header := find_header(grid.head, reading)) is not None:
        placed = any(
            t.role and not t.others for t in map(title_of, grid.top[header][1][:50])
        )  # not as from_x
        return bool(find_square(grid, labelled=True) or (not placed and matrices.find_pairs(grid, reading)))
    declared = not grid.keyed and matrices.is_matrix_title(grid.title)
    named = bool(reading.columns) or declared or matrices.is_flat_list(grid)
    return bool(named or find_square(grid) or matrices.find_pairs(grid, reading))


def _read_grid(grid: Grid, reading: Reading) -> Sites:
    if _is_matrix(grid, reading):
        matrix = matrices.read_matrix(grid, reading)
        size = len(matrix.values)
        return Sites(["task"] * size, list(matrix.labels or [""] * size), matrix=matrix)
    return read_table(grid, reading)
