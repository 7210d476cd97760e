"""A user's own distances or times, as a square or as rows of from, to and value."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.sites import Matrix, key_of
from scakit.files.source import Reading, listed
from scakit.files.tables.headers import AXES, PAIR_ROLES, column_named, title_of, words_of
from scakit.files.tables.numerals import BadNumber, Numerals, looks_numeric
from scakit.files.tables.squares import find_square, is_idle, is_numbering
from scakit.files.tables.table import Row, Table, text_of, trimmed
from scakit.problem.limits import MAX_MAGNITUDE, MAX_MATRIX_POINTS, MAX_TABLE_ENTRIES
from scakit.problem.units import METRES, SECONDS, factor, unit_of

_FROM = {"from", "origin", "source", "input", "src"}
_TO = {"to", "destination", "target", "dest", "dst"}
_TIME = {"time", "times", "duration", "durations", "traveltime", "traveltimes", "minutes", "seconds", "hours"}
_VALUE = _TIME | {"distance", "distances", "dist", "cost", "costs", "length", "weight", "weights", "km"}
_VALUE |= {"kilometers", "kilometres", "meters", "metres", "miles"}
_STAND_INS = [2.0**power - less for power in (15, 16, 31, 32, 53, 63, 64) for less in (0, 1)]
FLAT_LIST = "This is one flat list of numbers. If it is a matrix, give one list, or line, for each row."
MAX_DETOUR_WORK = 2 * 10**9  # places with a missing way, times ways: some seconds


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
    return bool(words & {"entry", "exit", "access", "egress", "shape", "straight"}) - ("total" in words)


def read_matrix(table: Table, reading: Reading) -> Matrix:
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

    def rows() -> Iterator[Row]:
        return ((n, cells) for n, cells in islice(table.rows(), square.first, None) if not _is_comment(cells))

    numerals = Numerals(lambda: (cells[square.margin :] for _, cells in rows()), table.separator, reading)
    above = [cells for _, cells in table.top[: square.first]]
    titles = [*(cell for cells in above for cell in cells[: square.margin + (len(cells) == 1)]), table.title]
    unit = next(filter(None, map(_unit_in, titles)), "")
    order = _places(square.labels or [], reading, table.where(table.top[max(square.first - 1, 0)][0]))
    labels = square.labels or [str(i + 1) for i in range(square.size)]
    found: dict[int, tuple[int, np.ndarray]] = {}  # a row at a time: a wide header alone takes no memory
    for number, cells in rows():
        where, place = table.where(number), len(found)
        if square.row_labels:
            label = text_of(cells[square.margin - 1]) if len(cells) >= square.margin else ""
            if order and (key_of(label) not in order or order[key_of(label)] in found):
                problem = "comes twice" if key_of(label) in order else f"has no column among {listed(labels)}"
                raise reading.error(f"The row {brief(label)} {problem}.", where)
            place = order.get(key_of(label), place)
            if place < square.size:
                labels[place] = label
        entries = trimmed(cells[square.margin :])
        if place >= square.size or len(entries) > square.size:
            raise reading.error(f"The matrix is not square: {square.size} columns, but more here.", where)
        if place < len(entries):
            if not is_idle(text_of(entries[place])):
                reading.warn("The diagonal is not zero, but was left out: no leg ends where it starts.")
            entries[place] = "0" if isinstance(entries[place - 1], str) else 0
        values = np.full(square.size, np.nan)
        if (quick := numerals.row(entries)) is not None:
            values[: len(quick)] = quick
        else:
            for column, cell in enumerate(entries):
                if text_of(cell):
                    a, b = labels[place], labels[column]
                    values[column], unit = _entry(cell, unit, numerals, a, b, reading, where)
        found[place] = number, values
    if len(found) < square.size:
        absent = labels[next(place for place in range(square.size) if place not in found)]
        raise reading.error(
            f"There are {square.size} columns but {len(found)} rows: {brief(absent)} has no row."
        )
    wheres = [table.where(found[place][0]) for place in range(square.size)]
    values = np.array([found.pop(place)[1] for place in range(square.size)])
    named = bool(square.labels or square.row_labels)
    _check_zeros(values := checked(values, labels, wheres, reading), labels, reading)
    return Matrix(values, labels if named else None, unit, _are_times(unit, titles))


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
        raise _bad_entry(a, b, problem, reading, where) from None
    return value * scale, unit or written


def _bad_entry(a: str, b: str, problem: object, reading: Reading, where: str) -> InputError:
    return reading.error(f"The entry from {brief(a)} to {brief(b)} {problem}.", where)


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
                raise _bad_entry(a, b, problem, reading, where)
    if not entries:
        raise reading.error("The table has a header but no pairs.")
    if len(labels) > 2 and not any((b, a) in entries for a, b in entries):
        reading.note("Each pair is given once, so it counts for both directions")
        entries |= {(b, a): value for (a, b), value in entries.items()}
    values = np.full((len(labels), len(labels)), np.nan)
    values[tuple(np.array(list(entries)).T)] = list(entries.values())
    _check_zeros(values := checked(values, labels, None, reading), labels, reading)
    return Matrix(values, labels, unit, _are_times(unit, [titles[columns[2]]]))


def checked(
    values: np.ndarray, labels: Sequence[str], wheres: Sequence[str] | None, reading: Reading
) -> np.ndarray:
    """`values` with a zero diagonal and an empty triangle filled in, if every entry is a cost."""
    np.fill_diagonal(values, 0)
    lower = np.tri(len(values), k=-1, dtype=bool)
    for half in (lower, lower.T) if len(values) > 2 else ():
        if np.isnan(values[half]).all():
            reading.note("The matrix is a triangle, so each entry counts for both directions")
            values[half] = values.T[half]
        elif not values[half].any() and values.any():
            reading.note("Half of the matrix is zeros, so one way is free. Leave it empty to mirror the rest")
    if not (sound := values >= 0).all():
        a, b = divmod(int(sound.argmin()), len(values))
        problem = "is missing" if np.isnan(values[a, b]) else f"is {values[a, b]:g}, which is negative"
        problem += ". Where there is no direct way, write none"
        raise _bad_entry(labels[a], labels[b], problem, reading, wheres[a] if wheres else "")
    if (blocked := _blocked(values)).any():
        _go_round(values, blocked, labels, reading)
    return values


def _blocked(values: np.ndarray) -> np.ndarray:
    """Entries that stand for "no way": an integer type's limit, or 9999 or 1e9 far above all real ones."""
    blocked = (values > MAX_MAGNITUDE) | np.isin(values, _STAND_INS[4:])
    while (top := values.max(where=~blocked, initial=0)) >= 999:
        rest = values.max(where=(values < top), initial=0)
        digits = f"{top:.0f}"
        gap = 10 if re.fullmatch("[1-9]0{4,}", digits) else 1e5
        gap = 3 if top in _STAND_INS or set(digits) == {"9"} else gap
        if not re.fullmatch("9{6,}", digits) and (not rest or top < gap * rest):
            break
        blocked |= values == top
    return blocked


def _go_round(values: np.ndarray, blocked: np.ndarray, labels: Sequence[str], reading: Reading) -> None:
    """Put the shortest way through other places in place of each blocked entry."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    def entry(wanted: np.ndarray) -> str:
        a, b = divmod(int(wanted.argmax()), len(values))
        shown = "none" if np.isinf(values[a, b]) else f"{values[a, b]:.12g}"
        return f"The entry from {brief(labels[a])} to {brief(labels[b])} is {shown}, which means unreachable"

    rows = np.flatnonzero(blocked.any(axis=1))
    if len(rows) * np.count_nonzero(~blocked) > MAX_DETOUR_WORK:
        raise reading.error(
            f"{entry(blocked)}. The matrix is too large to find detours in, so give every cost."
        )
    ways = np.zeros_like(values)
    ways[rows] = dijkstra(csgraph_from_dense(np.where(blocked, np.inf, values), np.inf), indices=rows)
    if np.isinf(ways).any():
        advice = "Remove the place that is cut off, or give a real cost"
        raise reading.error(f"{entry(np.isinf(ways))}, and no other place leads there. {advice}.")
    reading.note(f"{entry(blocked)}. Such legs go by way of other places")
    values[blocked] = ways[blocked]


def _check_zeros(values: np.ndarray, labels: Sequence[str], reading: Reading) -> None:
    """Two places with no distance between them should be equally far from every other."""
    slack = 0.1 * values.max()
    is_adjacency = values.max() == 1 and not (values % 1).any()
    zeros = ((a, int(b)) for a, row in enumerate(values) for b in np.flatnonzero(row == 0))
    for a, b in islice(zeros, 20_000):
        if a != b and (is_adjacency or np.abs(values[a] - values[b]).max() > slack):
            pair = f"from {brief(labels[a])} to {brief(labels[b])}"
            return reading.note(f"The leg {pair} is free. If 0 means no edge, write none in its place")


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
