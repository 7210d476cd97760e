"""The columns beside the positions: speeds, heights, service times, skills and the other rules of a fleet."""

import dataclasses
import datetime
import re
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.sites import Rule, Sites
from scakit.files.source import Reading
from scakit.files.tables.columns import Column, measures, read_positions
from scakit.files.tables.headers import words_of
from scakit.files.tables.numerals import Numerals, looks_numeric
from scakit.files.tables.table import text_of
from scakit.files.tables.vocabulary import FLEET_ROLES, LEAVE_OUT
from scakit.files.writing import unguard
from scakit.problem import units

_MEASURED = ("speed", "height", "service", "range", "max_cost", "max_tasks", "count")
_LISTED = ("skills", "needs", "allowed", "after", "before")
_NAMED = ("start", "end", "terrain", "id")
_NOTHING = re.compile(r"|[-–—]|n/?a|none|null|nan|any|all|unlimited|unknown|inf(inity)?|\[\]", re.I)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]?\d):([0-5]\d)")


def is_empty(cell: Any) -> bool:
    return bool(_NOTHING.fullmatch(text_of(cell)))


def read_rules(columns: dict[str, Column], sites: Sites, numerals: Numerals, reading: Reading) -> None:
    """Put in `sites` each rule that some row has. A fleet's rules count only in the rows of robots."""
    starts = sites.of_kind("robot") or sites.of_kind("depot")
    for role in (role for role in (*_MEASURED, *_LISTED, *_NAMED, "end_x") if role in columns):
        column = columns[role]
        rows = [row for row, cell in enumerate(column.cells) if not is_empty(cell)]
        if role in FLEET_ROLES:
            any_row, rows = bool(rows), sorted({*rows} & {*starts})
            vague = role in ("count", "terrain") or (role == "speed" and column.title.others)
            if not rows and not vague and (any_row or (starts and role == "speed")):
                why = "it is empty for every robot" if starts else "no row's kind is robot"
                reading.warn(f"The column {column.title.text} was left out, since {why}.")
            rows = starts if rows and role in ("speed", "start") else rows  # every robot has one, or none
        if role == "start":
            rows = starts
        if not rows:
            continue
        try:
            values, unit = _read(role, columns, rows, sites, numerals, reading)
        except InputError as error:
            raise InputError(f"{error} {LEAVE_OUT}{role}=") from None
        if values is None:
            reading.unused([column.title.text], "it holds no numbers")
        else:
            rule = Rule(column.title.text, dict(zip(rows, values, strict=True)), unit)
            sites.rules["end" if role == "end_x" else role] = rule
    if "end_y" in columns and "end_x" not in columns:
        reading.unused([columns["end_y"].title.text], "an end needs both coordinates")


def _read(
    role: str, columns: dict[str, Column], rows: list[int], sites: Sites, numerals: Numerals, reading: Reading
) -> tuple[Any, str]:
    column = columns[role].only(rows)
    if role in _NAMED:
        return [unguard(text_of(cell)) for cell in column.cells], ""
    if role in _LISTED:  # text is split later, since a name may hold a comma
        return [[*map(text_of, c)] if isinstance(c, list) else unguard(text_of(c)) for c in column.cells], ""
    if role == "end_x":
        if "end_y" not in columns:
            raise reading.error(f"There is {column.title.text}, but not the end's other coordinate.")
        axes = ("lon", "lat") if column.title.role == "lon" or sites.metric == "great_circle" else ("x", "y")
        pair = dict(zip(axes, (column, columns["end_y"].only(rows)), strict=True))
        ends, _, unit = read_positions(pair, numerals, reading.but(columns={"x": ""}))
        return list(ends), unit
    clock = column.title.unit.lower() if ":" in column.title.unit else ""  # such as hh:mm
    column.cells = [_plain(cell, clock) for cell in column.cells]
    column.title = dataclasses.replace(column.title, unit="") if clock else column.title
    if role not in ("speed", *reading.columns) and not re.search(r"\d", str(column.cells)):
        return None, ""
    if role == "height":
        words = words_of(column.title.text)
        unit = next((u for u in map(units.unit_of, words) if u in ("m", "ft")), column.title.unit)
        column.title = dataclasses.replace(column.title, unit=unit if unit in units.METRES else "")
    values, unit = measures(column, numerals.also(column.cells), reading)
    wrong, wanted = values < 0, "zero or more"
    if role == "speed":
        wrong, wanted, unit = values <= 0, "above zero", "m/s" if unit == "ms" else unit
        if column.title.others and role not in reading.columns:
            reading.warn(f"Speeds were read from {brief(column.title.text)}.")
    elif role in ("count", "max_tasks"):
        wrong, wanted = wrong | (values % 1 > 0), "a whole number"
    elif role == "height":
        return (values * units.METRES.get(unit, units.METRES.get(sites.unit, 1))).tolist(), "m"
    for row in np.flatnonzero(wrong)[:1]:
        raise column.fault(row, f"is {values[row]:g}, but must be {wanted}", reading)
    return values.tolist(), unit


def _plain(cell: Any, form: str) -> Any:
    """A span of time as seconds, and a height as EXIF tools write it as a number."""
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():.4f} s"
    if isinstance(cell, str | datetime.time) and not looks_numeric(cell):
        text = {"hh:mm": "{}:00", "h:mm": "{}:00", "mm:ss": "0:{}"}.get(form, "{}").format(text_of(cell))
        if clock := _CLOCK.fullmatch(text) or _CLOCK.fullmatch(text_of(cell)):
            return f"{3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])} s"
        if level := re.fullmatch(r"(?i)(.*) (above|below) sea level", text_of(cell)):
            return "-" * (level[2].lower() == "below") + level[1]
    return cell
