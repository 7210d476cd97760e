"""The columns beside the positions: speeds, heights, service times, skills and the other rules of a fleet."""

import dataclasses
import datetime
import re
from collections import Counter
from typing import Any

from scakit.errors import InputError, brief
from scakit.files.sites import Rule, Sites
from scakit.files.source import Reading
from scakit.files.tables.columns import Column, measures, read_positions
from scakit.files.tables.headers import words_of
from scakit.files.tables.numerals import BadNumber, Numerals, looks_numeric
from scakit.files.tables.table import text_of
from scakit.files.tables.vocabulary import FLEET_ROLES, LEAVE_OUT, sets_no_rule
from scakit.files.writing import unguard
from scakit.problem import units

_MEASURED = ("speed", "height", "service", "range", "max_cost", "max_tasks", "count")
_LISTED = ("skills", "needs", "allowed", "after", "before")
_NAMED = ("start", "end", "terrain", "id")
_NAMING = ("allowed", "after", "before", "end")  # whose cells name a robot or a place
_CLOCK = re.compile(r"(\d{1,4}):([0-5]?\d):([0-5]\d)")
_SHORT_CLOCK = re.compile(r"\d{1,4}:[0-5]\d")
_AMOUNT = r"(\d{1,9}(?:\.\d{1,9})?)"
_ISO_DURATION = re.compile(rf"P(?=.*\d)(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")


def is_empty(cell: Any) -> bool:
    """Whether a cell of a column that the kit does not use says nothing."""
    return sets_no_rule("unused", text_of(cell))


def read_rules(columns: dict[str, Column], sites: Sites, numerals: Numerals, reading: Reading) -> None:
    """Put in `sites` each rule that some row has. A fleet's rules count only in the rows of robots."""
    starts = sites.of_kind("robot") or sites.of_kind("depot")
    for role in (*_MEASURED, *_LISTED, *_NAMED, "end_x"):
        if role not in columns:
            continue
        column = columns[role]
        rows = _rows_with_rule(role, column, sites, reading)
        if role in FLEET_ROLES:
            rows = _rows_of_robots(role, column, rows, starts, reading)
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


def _rows_with_rule(role: str, column: Column, sites: Sites, reading: Reading) -> list[int]:
    """The rows whose cell says something. Words that may yet be names go into `sites.placeholders`."""
    rows, words = [], {}
    for row, text in enumerate(map(text_of, column.cells)):
        own_role = "needs" if role == "skills" and sites.kinds[row] == "task" else role
        if not sets_no_rule(own_role, text):
            rows.append(row)
        elif text[:1].isalpha():
            words[row] = text
            if own_role == "needs" and text.lower() == "all":
                reading.warn(f"{column.title.text} is {text!r} for a task, which was read as any robot.")
    if role in _NAMING and words:
        sites.placeholders[role] = Rule(column.title.text, words)
    elif role == "id":  # a word that comes once may well be an id, as NA is Namibia's
        counts = Counter(words.values())
        rows = sorted([*rows, *(row for row, word in words.items() if counts[word] == 1)])
    return rows


def _rows_of_robots(
    role: str, column: Column, rows: list[int], starts: list[int], reading: Reading
) -> list[int]:
    """Of the rows with a rule of the fleet, those in which it counts."""
    own = sorted(set(rows) & set(starts))
    may_describe_tasks = role in ("count", "terrain") or (role == "speed" and column.title.others)
    if not own and not may_describe_tasks and (rows or (starts and role == "speed")):
        why = "it is empty for every robot" if starts else "no row's kind is robot"
        reading.warn(f"The column {column.title.text} was left out, since {why}.")
    if role == "start" or (role == "speed" and own):  # every robot must have one
        return starts
    return own


def _read(
    role: str, columns: dict[str, Column], rows: list[int], sites: Sites, numerals: Numerals, reading: Reading
) -> tuple[Any, str]:
    """The values of a rule in these rows, and their unit."""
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
    return _measured(role, column, sites, numerals, reading)


def _measured(
    role: str, column: Column, sites: Sites, numerals: Numerals, reading: Reading
) -> tuple[Any, str]:
    """A column of amounts, and their unit. The amounts are None if it holds no numbers at all."""
    clock = column.title.unit.lower() if ":" in column.title.unit else ""  # such as hh:mm
    column.cells = column.each(lambda cell: _plain(cell, clock), reading)
    if clock:
        column.title = dataclasses.replace(column.title, unit="")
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
    if wrong.any():
        row = int(wrong.argmax())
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
        if _SHORT_CLOCK.fullmatch(text):
            advice = "End the column's title with (hh:mm) or (mm:ss), or write hh:mm:ss"
            raise BadNumber(f"is {text!r}: is that hh:mm or mm:ss? {advice}")
        if iso := _ISO_DURATION.fullmatch(text_of(cell)):
            days, hours, minutes, seconds = (float(part or 0) for part in iso.groups())
            return f"{86400 * days + 3600 * hours + 60 * minutes + seconds:.4f} s"
        if level := re.fullmatch(r"(?i)(.*) (above|below) sea level", text_of(cell)):
            return f"-{level[1]}" if level[2].lower() == "below" else level[1]
    return cell
