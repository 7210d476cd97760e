"""The measured columns of a table: positions, and other numbers with their units."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.source import Reading
from scakit.files.tables.headers import PAIRS, Title
from scakit.files.tables.numerals import BadNumber, Numerals, degrees
from scakit.files.tables.table import text_of
from scakit.problem import units
from scakit.problem.limits import MAX_MAGNITUDE

_NOT_A_HEMISPHERE = r"DEG|\dE[-+]?\d+$|[^NSEW]"


@dataclasses.dataclass
class Column:
    title: Title
    cells: list[Any]
    numbers: Sequence[int]  # of the rows, in the file
    noun: str
    names: Sequence[str] = ()  # of the rows, for messages

    def where(self, row: int) -> str:
        name = self.names[row] if self.names else ""
        return f"{self.noun} {self.numbers[row]}" + (f" ({brief(name, 40)})" if name else "")

    def fault(self, row: int, problem: object, reading: Reading) -> InputError:
        return reading.error(f"{self.title.text} {problem}.", self.where(row))

    def only(self, rows: Sequence[int]) -> "Column":
        cells, numbers = [self.cells[row] for row in rows], [self.numbers[row] for row in rows]
        return Column(self.title, cells, numbers, self.noun, [self.names[row] for row in rows])

    def each(self, read: Callable[[Any], Any], reading: Reading) -> list[Any]:
        values = []
        for row, cell in enumerate(self.cells):
            try:
                values.append(read(cell))
            except BadNumber as problem:
                raise self.fault(row, problem, reading) from None
        return values


def read_positions(columns: dict[str, Column], numerals: Numerals, reading: Reading) -> tuple[Any, str, str]:
    """Positions, metric and unit."""
    for pair in PAIRS.keys() & columns.keys():
        halves = zip(*columns[pair].each(_halves, reading), strict=True)
        both = [dataclasses.replace(columns[pair], cells=list(half)) for half in halves]
        columns = columns | dict(zip(PAIRS[pair], both, strict=True))
    across, up = (columns["lon"], columns["lat"]) if "lat" in columns else (columns["x"], columns["y"])
    unit = y_unit = "deg"
    if "lat" not in columns and not across.title.unit == up.title.unit == "deg":
        (x, unit), (y, y_unit) = measures(across, numerals, reading), measures(up, numerals, reading)
    if unit == y_unit == "deg":
        lon = _angles(across, columns.get("ew"), "EW", reading)
        lat = _angles(up, columns.get("ns"), "NS", reading)
        _check_degrees(across, lon, up, lat, reading)
        return np.column_stack([lon, lat]), "great_circle", ""
    scale = units.factor(y_unit or unit, unit or y_unit)
    known = [units.unit_of(text) for text in (unit, y_unit) if units.unit_of(text)]
    if (scale is None and known) or not set(known) <= units.METRES.keys():
        raise reading.error(f"x and y need one unit of length, not {brief(unit)} and {brief(y_unit)}.")
    positions = np.column_stack([x, y * (scale or 1)])
    unit = (unit or y_unit) if scale else ""
    named = reading.columns.keys() & {"x", "xy"} or not across.title.key
    if not unit and not named:
        _warn_of_degrees(positions, across, up, reading)
    return positions, "euclidean", unit


def _warn_of_degrees(positions: np.ndarray, across: Column, up: Column, reading: Reading) -> None:
    for east, north, points in ((across, up, positions), (up, across, positions[:, ::-1])):
        if _like_degrees(points):
            lon, lat = east.title.text, north.title.text
            advice = (
                f"For the globe, rename {lon} to lon and {lat} to lat, "
                f"or give --column lon={lon} --column lat={lat}."
            )
            reading.warn(f"x and y look like degrees, but were read on a plane. {advice}")
            return


def _like_degrees(positions: np.ndarray) -> bool:
    """Finely given points within the range of degrees, not spread out from the origin as a plane's are."""
    size, span = np.abs(positions), np.ptp(positions, axis=0)
    if not (size <= (180, 90)).all() or not span.any() or size.max() < 2:
        return False
    small = span.max() < size.max() / 10
    fine = (positions.round(1 if small else 2) != positions).mean() > 0.5
    worldwide = size[:, 0].max() > 100 and positions.min() < 0
    return bool(fine and (small or worldwide or (size.min(axis=0) > span / 2).any()))


def _halves(cell: Any) -> Sequence[Any]:
    """The two coordinates in a cell such as [3, 4], "3, 4" or "POINT (3 4)"."""
    parts = cell
    if not isinstance(cell, list | tuple | np.ndarray):
        text = re.sub(r"(?i)^point\s*z?", "", text_of(cell)[:200]).strip("()[] ")
        splits = (re.split(gap, text) for gap in (";", r",\s+", r"\s+", ","))
        parts = next((split for split in splits if len(split) == 2), ())
    if len(parts) != 2:
        raise BadNumber(f"is {brief(cell)}, which is not two coordinates")
    return parts


def measures(column: Column, numerals: Numerals, reading: Reading) -> tuple[np.ndarray, str]:
    """A column's values in one unit: that of its title, or else the first that a cell names."""
    unit = column.title.unit
    if (quick := numerals.row(column.cells)) is not None:
        values = np.array(quick)
    else:
        pairs = column.each(numerals.read, reading)
        values, written = np.array([value for value, _ in pairs]), [text for _, text in pairs]
        if not unit and len(set(written)) > 2 and "" in written:
            raise column.fault(written.index(""), "has no unit, but the other rows have several", reading)
        unit = unit or next(filter(None, written), "")
        for row, text in enumerate(written):
            if text and text != unit:
                if (scale := units.factor(text, unit)) is None:
                    raise column.fault(row, f"is in {text}, which does not convert to {unit}", reading)
                values[row] = float(values[row]) * scale
    if (too_large := np.abs(values) > MAX_MAGNITUDE).any():
        row = int(too_large.argmax())
        raise column.fault(row, f"is {values[row]:g}, which is over the limit of {MAX_MAGNITUDE:g}", reading)
    return values, unit


def _angles(column: Column, letters: Column | None, hemispheres: str, reading: Reading) -> np.ndarray:
    """Signed degrees. The hemisphere may be in the cell, in the title, or in a column of letters."""
    values = np.array(column.each(lambda cell: degrees(cell, hemispheres), reading))
    if column.title.sign < 0 and letters is None:
        if (values < 0).any():
            row = int((values < 0).argmax())
            raise column.fault(row, "has a sign, and its title gives the hemisphere too", reading)
        values = -values
    for row, cell in enumerate(letters.cells if letters else ()):
        letter, own = hemisphere_of(cell), re.sub(_NOT_A_HEMISPHERE, "", text_of(column.cells[row]).upper())
        needed = text_of(cell) or (values[row] > 0 and not own)
        if letters and needed and letter not in tuple(hemispheres):
            raise letters.fault(row, f"is {brief(cell)}, but must be {' or '.join(hemispheres)}", reading)
        if letter and (own not in ("", letter) or (values[row] < 0 and letter == hemispheres[0])):
            raise column.fault(row, f"is {brief(column.cells[row])}, but its hemisphere is {letter}", reading)
        values[row] = -abs(values[row]) if letter == hemispheres[1] else values[row]
    if column.title.unit in units.METRES:
        raise reading.error(f"{column.title.text} is a length, not an angle. Name the columns as x and y.")
    return np.degrees(values.clip(-1e9, 1e9)) if column.title.unit == "rad" else values


def hemisphere_of(cell: Any) -> str:
    """N, S, E or W, if the cell says so, and else ""."""
    text = text_of(cell).upper().strip("°.")
    return text[0] if re.fullmatch(r"[NSEW]|(NORTH|SOUTH|EAST|WEST)(ERN| LATITUDE| LONGITUDE)?", text) else ""


def _check_degrees(across: Column, lon: np.ndarray, up: Column, lat: np.ndarray, reading: Reading) -> None:
    swapped = np.abs(lon).max() <= 90 and np.abs(lat).max() <= 360
    for column, values, most in ((up, lat, 90), (across, lon, 360)):
        if (outside := np.abs(values) > most).any():
            row = int(outside.argmax())
            hint = "Latitude and longitude look swapped" if swapped else "Positions must be in degrees"
            raise column.fault(row, f"is {values[row]:.10g}, outside -{most} to {most}. {hint}", reading)
    at_zero = (lon == 0) & (lat == 0)
    if at_zero.any() and not at_zero.all() and np.hypot(lon, lat)[~at_zero].min() > 10:
        remark = "The position is 0, 0, far from the rest. Geocoders write that for a place not found."
        reading.warn(remark, up.where(int(at_zero.argmax())))
