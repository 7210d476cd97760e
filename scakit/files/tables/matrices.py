"""A user's own distances or times, as a square or as rows of from, to and value."""

import dataclasses
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.sites import Matrix, key_of
from scakit.files.source import Reading, listed
from scakit.files.tables.entries import bad_entry, check_zeros, checked
from scakit.files.tables.headers import AXES, PAIR_ROLES, column_named, title_of, words_of
from scakit.files.tables.numerals import BadNumber, Numerals, looks_numeric
from scakit.files.tables.squares import Square, find_square, is_idle, is_numbering
from scakit.files.tables.table import Row, Table, text_of, trimmed
from scakit.problem.limits import MAX_MATRIX_POINTS, MAX_TABLE_ENTRIES
from scakit.problem.units import METRES, SECONDS, factor, unit_of

_FROM = {"from", "origin", "source", "input", "src"}
_TO = {"to", "destination", "target", "dest", "dst"}
_TIME = {"time", "times", "duration", "durations", "traveltime", "traveltimes", "minutes", "seconds", "hours"}
_VALUE = _TIME | {"distance", "distances", "dist", "cost", "costs", "length", "weight", "weights", "km"}
_VALUE |= {"kilometers", "kilometres", "meters", "metres", "miles"}
FLAT_LIST = "This is one flat list of numbers. If it is a matrix, give one list, or line, for each row."


def check_size(size: int, reading: Reading, where: str = "") -> None:
    if size > MAX_MATRIX_POINTS:
        raise reading.error(f"A matrix of {size:,} points is over the limit of {MAX_MATRIX_POINTS:,}.", where)


def check_tables(count: int, size: int, reading: Reading) -> None:
    if count * size**2 > MAX_TABLE_ENTRIES:
        limit = f"the limit of {MAX_TABLE_ENTRIES:,} entries in all"
        raise reading.error(f"{count:,} matrices of {size:,} points are over {limit}.")


def is_matrix_title(text: str) -> bool:
    """Whether the name of a sheet, or a key, says that it holds a matrix."""
    return bool({"matrix", "durations", "distances", "times", "costs"} & set(words_of(text[:200])[-1:]))


def find_pairs(table: Table, reading: Reading) -> tuple[int, list[int]] | None:
    """The header's row and the columns for from, to and each possible value, if the table lists pairs."""
    for index, (_, cells) in enumerate(table.top[: 1 if table.keyed else 10]):
        titles = [title_of(cell) for cell in cells[:50]]
        words = [set() if title.role in AXES else set(words_of(title.text)) for title in titles]
        found = [
            column_named(reading.columns[role], titles)
            if role in reading.columns
            else [i for i, own in enumerate(words) if own & usual and "rank" not in own]
            for role, usual in zip(PAIR_ROLES, (_FROM, _TO, _VALUE), strict=True)
        ]
        if all(found) and len(found[0]) == len(found[1]) == 1 and len({columns[0] for columns in found}) == 3:
            # Routing tools list the parts of a cost before its total.
            return index, [*found[0], *found[1], *sorted(found[2], key=lambda i: _rank(words[i]))]
    return None


def _rank(words: set[str]) -> int:
    """Sorts a total first, and a part of the cost last."""
    is_part = bool(words & {"entry", "exit", "access", "egress", "shape", "straight"})
    if "total" in words:
        return 1 if is_part else 0
    return 2 if is_part else 1


def read_matrix(table: Table, reading: Reading) -> Matrix:
    """The matrix in a table that has a row for each pair of places, or a row and a column for each place."""
    if pairs := find_pairs(table, reading):
        return _read_pairs(table, *pairs, reading)
    if chosen := [name for role, name in reading.columns.items() if role in PAIR_ROLES]:
        raise reading.error(f"Found no rows of from, to and cost with the columns {listed(chosen)}.")
    if is_flat_list(table):
        raise reading.error(FLAT_LIST)
    square = find_square(table, sure=True)
    if square is None:
        raise reading.error("Found no matrix: give a row and a column for each place, or from, to, distance.")
    check_size(square.size, reading)
    return _SquareReader(table, square, reading).read()


class _SquareReader:
    """Reads a square a row at a time, so that a wide header alone takes no memory."""

    def __init__(self, table: Table, square: Square, reading: Reading) -> None:
        self.table, self.square, self.reading = table, square, reading
        self.numerals = Numerals(self._all_entries, table.separator, reading)
        self.titles = self._titles()
        self.unit = next(filter(None, map(_unit_in, self.titles)), "")  # or else the first entry's
        header_number, _ = table.top[max(square.first - 1, 0)]
        self.column_of = _places(square.labels or [], reading, table.where(header_number))
        self.labels = square.labels or [str(place + 1) for place in range(square.size)]
        self.found: dict[int, np.ndarray] = {}  # the rows so far, by place

    def read(self) -> Matrix:
        size, wheres = self.square.size, [""] * self.square.size
        for number, cells in self._rows():
            where = self.table.where(number)
            place, entries = self._place_of(cells, where), trimmed(cells[self.square.margin :])
            if place >= size or len(entries) > size:
                raise self.reading.error(f"The matrix is not square: {size} columns, but more here.", where)
            self.found[place], wheres[place] = self._values(entries, place, where), where
        if absent := [label for place, label in enumerate(self.labels) if place not in self.found]:
            cause = f"There are {size} columns but {len(self.found)} rows: {brief(absent[0])} has no row."
            raise self.reading.error(cause)
        values = np.array([self.found.pop(place) for place in range(size)])
        values = checked(values, self.labels, wheres, self.reading)
        check_zeros(values, self.labels, self.reading)
        is_named = self.square.labels or self.square.row_labels
        return Matrix(
            values, self.labels if is_named else None, self.unit, _are_times(self.unit, self.titles)
        )

    def _rows(self) -> Iterator[Row]:
        below_header = islice(self.table.rows(), self.square.first, None)
        return ((number, cells) for number, cells in below_header if not _is_comment(cells))

    def _all_entries(self) -> Iterator[list[Any]]:
        return (cells[self.square.margin :] for _, cells in self._rows())

    def _titles(self) -> list[Any]:
        """Where a unit may stand: alone in a line above, in the corner, or in the sheet's name."""
        titles = []
        for _, cells in self.table.top[: self.square.first]:
            titles += cells if len(cells) == 1 else cells[: self.square.margin]
        return [*titles, self.table.title]

    def _place_of(self, cells: list[Any], where: str) -> int:
        """Which place a row is for: that of the column with its label, or else the next."""
        place, margin = len(self.found), self.square.margin
        if not self.square.row_labels:
            return place
        label = text_of(cells[margin - 1]) if len(cells) >= margin else ""
        if self.column_of:
            if key_of(label) not in self.column_of:
                cause = f"The row {brief(label)} has no column among {listed(self.labels)}."
                raise self.reading.error(cause, where)
            place = self.column_of[key_of(label)]
            if place in self.found:
                raise self.reading.error(f"The row {brief(label)} comes twice.", where)
        if place < self.square.size:
            self.labels[place] = label
        return place

    def _values(self, entries: list[Any], place: int, where: str) -> np.ndarray:
        """A row's numbers, with NaN for an empty cell."""
        if place < len(entries):
            if not is_idle(text_of(entries[place])):
                self.reading.warn(
                    "The diagonal is not zero, but was ignored: staying at a place costs nothing."
                )
            # A zero of its neighbour's type lets the row be read at once.
            entries[place] = "0" if isinstance(entries[place - 1], str) else 0
        values = np.full(self.square.size, np.nan)
        if (at_once := self.numerals.row(entries)) is not None:
            values[: len(at_once)] = at_once
            return values
        for column, cell in enumerate(entries):
            if text_of(cell):
                a, b = self.labels[place], self.labels[column]
                values[column], self.unit = _entry(cell, self.unit, self.numerals, a, b, self.reading, where)
        return values


def is_flat_list(table: Table) -> bool:
    """Whether a table is a single long line, or a single column, of numbers."""
    rows = [trimmed(cells) for _, cells in table.top]
    cells = rows[0][:100] if len(rows) == 1 else [row[0] if len(row) == 1 else "" for row in rows]
    return len(cells) > 3 and all(map(looks_numeric, cells))


def _are_times(unit: str, titles: list[Any]) -> bool:
    words = {word for title in titles for word in words_of(text_of(title)[:200])}
    return unit in SECONDS or (not unit and bool(words & _TIME) and not words & {"distance", "distances"})


def _is_comment(cells: list[Any]) -> bool:
    return bool(cells) and text_of(cells[0]).startswith("# ") and not any(map(looks_numeric, cells[1:3]))


def _unit_in(cell: Any) -> str:
    unit = title_of(cell).unit or unit_of(text_of(cell))
    return unit if unit in METRES or unit in SECONDS else ""


def _places(labels: Sequence[str], reading: Reading, where: str) -> dict[str, int]:
    order: dict[str, int] = {}
    for place, label in enumerate(labels):
        if order.setdefault(key_of(label), place) != place:
            raise reading.error(f"The matrix has two columns named {brief(label)}.", where)
    return order


def _entry(
    cell: Any, unit: str, numerals: Numerals, a: str, b: str, reading: Reading, where: str
) -> tuple[float, str]:
    """One entry in the matrix's unit, which the first entry to name one may set."""
    if isinstance(cell, str) and cell.strip().lower() == "none":
        return np.inf, unit
    try:
        value, written = numerals.read(cell)
        scale = factor(written or unit, unit or written)
        if scale is None:
            raise BadNumber(f"is in {written}, but others are in {unit}")
    except BadNumber as problem:
        raise bad_entry(a, b, problem, reading, where) from None
    return value * scale, unit or written


def _read_pairs(table: Table, header: int, columns: list[int], reading: Reading) -> Matrix:
    titles = table.top[header][1]
    reading.log.roles_found.update(PAIR_ROLES)
    if len(columns) > 3:
        others = listed([titles[i] for i in columns[3:]])
        reading.note(f"The cost is {brief(titles[columns[2]])}, not {others}. Choose with --column cost=NAME")

    def rows() -> Iterator[Row]:
        for number, cells in islice(table.rows(), header + 1, None):
            if len(trimmed(cells)) > len(titles):
                raise reading.error("The row has more cells than the header.", table.where(number))
            yield number, [cells[i] if i < len(cells) else None for i in columns[:3]]

    numerals = Numerals(lambda: (cells[2:] for _, cells in rows()), table.separator, reading)
    unit, places, labels = _unit_in(titles[columns[2]]), {}, []  # type: ignore[var-annotated]
    entries: dict[tuple[int, int], float] = {}
    for number, (*ends, cell) in rows():
        where, (a, b) = table.where(number), map(text_of, ends)
        if not a or not b:
            raise reading.error("The row does not name both of its places.", where)
        for label in (a, b):
            if places.setdefault(key_of(label), len(labels)) == len(labels):
                labels.append(label)
        check_size(len(labels), reading, where)
        pair = places[key_of(a)], places[key_of(b)]
        if pair[0] != pair[1]:
            value, unit = _entry(cell, unit, numerals, a, b, reading, where)
            if value < 0 or entries.setdefault(pair, value) != value:
                problem = f"is {value:g}, which is negative" if value < 0 else "is given twice, differently"
                raise bad_entry(a, b, problem, reading, where)
    if not entries:
        raise reading.error("The table has a header but no pairs.")
    if len(labels) > 2 and not any((b, a) in entries for a, b in entries):
        reading.note("Each pair is given once, so it counts for both directions")
        entries |= {(b, a): value for (a, b), value in entries.items()}
    values = np.full((len(labels), len(labels)), np.nan)
    values[tuple(np.array(list(entries)).T)] = list(entries.values())
    values = checked(values, labels, None, reading)
    check_zeros(values, labels, reading)
    return Matrix(values, labels, unit, _are_times(unit, [titles[columns[2]]]))


def arranged(matrix: Matrix, names: list[str], reading: Reading) -> Matrix:
    """The matrix in the order of a table's rows: by name where both have names, and else as it stands."""
    labels, size = matrix.labels, len(matrix.values)
    if labels and any(names):
        places = _places(labels, reading, "")
        absent = [name for name in names if key_of(name) not in places]
        if not absent:
            order = [places[key_of(name)] for name in names]
            return dataclasses.replace(matrix, values=matrix.values[np.ix_(order, order)], labels=names)
        if not is_numbering(labels) or len(absent) < len(names):
            raise reading.error(f"The matrix has no row for {listed(absent)}. Its rows are {listed(labels)}.")
        reading.warn("The matrix is numbered and the places are named, so they were matched in order.")
    if size != len(names):
        raise reading.error(
            f"The matrix has {size:,} rows, but there are {len(names):,} places, counting the robots' starts."
        )
    return matrix
