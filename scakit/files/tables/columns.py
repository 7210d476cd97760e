"""The measured columns of a table: positions and speeds, with their units."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.records import Reading, text_of
from scakit.files.tables import units
from scakit.files.tables.headers import PAIRS, Title
from scakit.files.tables.numerals import BadNumber, Numerals, degrees
from scakit.problem.limits import MAX_MAGNITUDE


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

    def each(self, read: Callable[[Any], Any], reading: Reading) -> list[Any]:
        values = []
        for row, cell in enumerate(self.cells):
            try:
                values.append(read(cell))
            except BadNumber as problem:
                raise self.fault(row, problem, reading) from None
        return values


def read_positions(
    columns: dict[str, Column], numerals: Numerals, reading: Reading
) -> tuple[np.ndarray, str, str]:
    """Positions, metric and unit."""
    for pair in PAIRS.keys() & columns.keys():
        whole = columns[pair]
        halves = whole.each(_halves, reading)
        columns = {
            role: dataclasses.replace(whole, cells=[h[i] for h in halves])
            for i, role in enumerate(PAIRS[pair])
        }
    if "lat" in columns:
        return _on_globe(columns["lon"], columns["lat"], reading), "great_circle", ""
    across, up = columns["x"], columns["y"]
    if across.title.unit == up.title.unit == "deg":
        return _on_globe(across, up, reading), "great_circle", ""
    (x, unit), (y, y_unit) = _measures(across, numerals, reading), _measures(up, numerals, reading)
    if unit == y_unit == "deg":
        return _on_globe(across, up, reading), "great_circle", ""
    scale = units.factor(y_unit or unit, unit or y_unit)
    known = [units.unit_of(text) for text in (unit, y_unit) if units.unit_of(text)]
    if (scale is None and known) or not set(known) <= units.METRES.keys():
        raise reading.error(f"x and y need one unit of length, not {brief(unit)} and {brief(y_unit)}.")
    positions = np.column_stack([x, y * (scale or 1)])
    unit = (unit or y_unit) if scale else ""
    named = reading.columns.keys() & {"x", "xy"} or not across.title.key
    if not unit and not named and _like_degrees(positions):
        reading.warn(
            "x and y look like degrees, but were read on a plane. "
            f"For the globe, give --column lon={across.title.text} --column lat={up.title.text}."
        )
    return positions, "euclidean", unit


def _like_degrees(positions: np.ndarray) -> bool:
    """Finely given points in a patch that is small and far from the origin."""
    size = np.abs(positions).max(axis=0)
    fine = (positions.round(3) != positions).mean() > 0.8
    return bool(fine and (size <= (180, 90)).all() and 0 < np.ptp(positions, axis=0).max() < size.max() / 10)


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


def _measures(column: Column, numerals: Numerals, reading: Reading) -> tuple[np.ndarray, str]:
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
    for row in np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)[:1]:
        raise column.fault(row, f"is {values[row]:g}, which is over the limit of {MAX_MAGNITUDE:g}", reading)
    return values, unit


def _angles(column: Column, hemispheres: str, reading: Reading) -> np.ndarray:
    values = np.array(column.each(lambda cell: degrees(cell, hemispheres), reading))
    if column.title.sign < 0:
        for row in np.flatnonzero(values < 0)[:1]:
            raise column.fault(row, "has a sign, and its title gives the hemisphere too", reading)
        values = -values
    if column.title.unit in units.METRES:
        raise reading.error(f"{column.title.text} is a length, not an angle. Name the columns as x and y.")
    return np.degrees(values.clip(-1e9, 1e9)) if column.title.unit == "rad" else values


def _on_globe(across: Column, up: Column, reading: Reading) -> np.ndarray:
    lon, lat = _angles(across, "EW", reading), _angles(up, "NS", reading)
    swapped = np.abs(lon).max() <= 90 and np.abs(lat).max() <= 360
    for column, values, most in ((up, lat, 90), (across, lon, 360)):
        for row in np.flatnonzero(np.abs(values) > most)[:1]:
            hint = (
                "Latitude and longitude look swapped"
                if swapped
                else "Positions on the globe must be in degrees"
            )
            raise column.fault(row, f"is {values[row]:.10g}, outside -{most} to {most}. {hint}", reading)
    at_zero = (lon == 0) & (lat == 0)
    if at_zero.any() and not at_zero.all() and np.hypot(lon, lat)[~at_zero].min() > 10:
        remark = (
            "The position is 0, 0, far from the rest. Geocoders write that for a place they did not find."
        )
        reading.warn(remark, up.where(int(at_zero.argmax())))
    return np.column_stack([lon, lat])


def read_speeds(
    column: Column, starts: list[int], numerals: Numerals, reading: Reading
) -> tuple[np.ndarray | None, str]:
    """A speed for each row, NaN for the tasks, and the unit. Either every robot has one, or none."""
    if not any(text_of(column.cells[row]) for row in starts):
        if not column.title.others and (starts or any(map(text_of, column.cells))):
            why = "it is empty for every robot" if starts else "no row's kind is robot"
            reading.warn(f"The column {column.title.text} was left out, since {why}.")
        return None, ""
    speeds = np.full(len(column.cells), np.nan)
    cells, numbers, names = (
        [part[row] for row in starts] for part in (column.cells, column.numbers, column.names)
    )
    own = Column(column.title, cells, numbers, column.noun, names)  # type: ignore[arg-type]
    speeds[starts], unit = _measures(own, numerals, reading)
    for row in np.flatnonzero(speeds <= 0)[:1]:
        raise column.fault(row, f"is {speeds[row]:g}, but a speed must be above zero", reading)
    if column.title.others and "speed" not in reading.columns:
        reading.warn(f"Speeds were read from {brief(column.title.text)}.")
    return speeds, "m/s" if unit == "ms" else unit
