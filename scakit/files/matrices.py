"""A user's own distances or times, as a square or as rows of from, to and value."""

import dataclasses
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.records import Grid, Matrix, Reading, Row, listed, text_of, trimmed
from scakit.files.tables.headers import title_of, words_of
from scakit.files.tables.numerals import BadNumber, Numerals, looks_numeric
from scakit.files.tables.units import METRES, SECONDS, factor, unit_of
from scakit.problem.limits import MAX_MAGNITUDE, MAX_MATRIX_POINTS

LANDMARKS = 64
_FROM = {"from", "origin", "source", "input", "src"}
_TO = {"to", "destination", "target", "dest", "dst"}
_VALUE = {"distance", "dist", "time", "duration", "cost", "length", "weight", "minutes", "seconds", "km"}


@dataclasses.dataclass
class Square:
    """Where the numbers of a square matrix start."""

    first: int  # rows before them
    margin: int  # columns before them
    size: int
    labels: list[str] | None = None  # of the columns
    row_labels: bool = False


def key_of(label: str) -> str:
    """A name without the differences of case and spacing that creep in between two lists of it."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def check_size(size: int, reading: Reading, where: str = "") -> None:
    if size > MAX_MATRIX_POINTS:
        raise reading.error(f"A matrix of {size:,} points is over the limit of {MAX_MATRIX_POINTS:,}.", where)


def find_square(grid: Grid, sure: bool = False, labelled: bool = False) -> Square | None:
    """The layout, if the table is a matrix. Unless `sure`, it must look like nothing else.

    `labelled` asks for the same labels on both sides, where the header could also be a table's.
    """
    rows = [trimmed(cells) for _, cells in grid.top]
    first = _first_row(rows)
    if first is None:
        return None
    head, body = [text_of(cell) for cell in rows[first]], rows[first + 1 :]
    indent = min(next((i for i, cell in enumerate(cells) if text_of(cell)), 0) for cells in rows[first:])
    sides = [key_of(text_of(cells[indent])) if len(cells) > indent else "" for cells in body]
    numeric = all(looks_numeric(text) for text in head[indent : indent + 50])
    # The header may lack a corner cell, and then starts with a label that it does not repeat.
    keys = list(map(key_of, head[indent:]))
    skip = int(not (keys[0] and keys[0] in sides and keys[0] not in keys[1:]))
    labels = head[indent + skip :]
    matching = len(set(sides) & set(keys[skip:]))
    alike = matching > max(1, len(sides) / 2) or (sure and not head[indent])
    if alike and len(labels) > 1 and (not numeric or (not skip and len(body[0]) > len(head) > 2)):
        square = Square(first + 1, indent + 1, len(labels), labels, True)
        return square if not labelled or _looks_square(body, square) else None
    if labelled:
        return None
    width = max(map(len, rows[first:])) - indent
    if not any(map(looks_numeric, head)):
        named = bool(sides) and not any(map(looks_numeric, sides))
        square = Square(first + 1, indent + named, len(head) - indent - named, head[indent + named :], named)
    elif (
        not looks_numeric(head[indent])
        and len(set(sides)) == len(sides)
        and not any(map(looks_numeric, sides))
    ):
        square = Square(first, indent + 1, width - 1, None, True)
    elif len(rows) - first == width + 1 and _is_numbering(head[indent:]):
        square = Square(first + 1, indent, width, head[indent:])
    else:
        square = Square(first, indent, width)
    return square if sure or _looks_square(rows[square.first :], square) else None


def _first_row(rows: list[list[Any]]) -> int | None:
    """Where titles end and the matrix, or its header, starts."""
    if max(map(len, rows), default=0) < 2:
        return None
    filled_rows = [[cell for cell in cells[:30] if text_of(cell)] for cells in rows]
    width = sorted(map(len, filled_rows))[len(rows) // 2]
    for index, filled in enumerate(filled_rows):
        if (
            len(filled) == 1
            and index + 1 < len(rows)
            and text_of(filled[0]) == str(len(rows[index + 1])) != "2"
        ):
            continue  # the size, on a line of its own
        tip = len(filled) == 2 and text_of(filled[1]) == "0"  # of a lower triangle with labels
        if filled and (looks_numeric(filled[0]) or tip or len(filled) >= max(2, width - 1)):
            return index
    return None


def _looks_square(rows: list[list[Any]], square: Square) -> bool:
    """Whether rows are mostly numbers, round a diagonal that holds no costs."""
    if square.size < 3 or len(rows) < 3 or (square.size == 3 and len(rows) > 3):
        return False
    block = [
        [text_of(cell) for cell in cells[square.margin :][:20]] for cells in rows[: min(20, square.size)]
    ]
    diagonal = {"".join(cells[i : i + 1]) for i, cells in enumerate(block)}
    others = [text for i, cells in enumerate(block) for text in cells[:i] + cells[i + 1 :] if text]
    return all(map(_is_idle, diagonal)) and sum(map(looks_numeric, others)) > len(others) / 2


def _is_idle(text: str) -> bool:
    """Whether an entry of the diagonal is no number, zero, or a huge number that forbids the leg."""
    huge = re.fullmatch(r"(9{3,}|10{3,}|\d{7,})(\.0*)?|1(\.0*)?[eE]\+?\d+", text)
    return bool(huge) or not looks_numeric(text) or not re.search("[1-9]", text)


def _is_numbering(labels: Sequence[str]) -> bool:
    return any(list(labels) == [str(i + start) for i in range(len(labels))] for start in (0, 1))


def find_pairs(grid: Grid) -> tuple[int, list[int]] | None:
    """The header's row and the columns for from, to and value, if the table lists pairs."""
    for index, (_, cells) in enumerate(grid.top[: 1 if grid.keyed else 10]):
        words = [set(words_of(text_of(cell)[:60])) for cell in cells[:50]]
        found = [[i for i, own in enumerate(words) if own & wanted] for wanted in (_FROM, _TO, _VALUE)]
        if all(found) and len(found[0]) == len(found[1]) == 1 and len({columns[0] for columns in found}) == 3:
            return index, [found[0][0], found[1][0], *found[2]]
    return None


def read_matrix(grid: Grid, reading: Reading) -> Matrix:
    if pairs := find_pairs(grid):
        return _read_pairs(grid, *pairs, reading)
    square = find_square(grid, sure=True)
    if square is None:
        raise reading.error(
            "Found no matrix: give a row and a column for each place, or rows of from, to, distance."
        )
    check_size(square.size, reading)

    def rows() -> Iterator[Row]:
        return ((n, cells) for n, cells in islice(grid.rows(), square.first, None) if not _is_comment(cells))

    numerals = Numerals(lambda: (cells[square.margin :] for _, cells in rows()), grid.separator, reading)
    titles = [
        cell for _, cells in grid.top[: square.first] for cell in cells[: square.margin + (len(cells) == 1)]
    ]
    unit = next(filter(None, map(_unit_in, titles)), "")
    order = _places(square.labels or [], reading, grid.where(grid.top[max(square.first - 1, 0)][0]))
    labels = square.labels or [str(i + 1) for i in range(square.size)]
    found: dict[
        int, tuple[int, np.ndarray]
    ] = {}  # filled a row at a time: a wide header alone takes no memory
    for number, cells in rows():
        where, place = grid.where(number), len(found)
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
            raise reading.error(
                f"The matrix is not square: it has {square.size} columns, but more here.", where
            )
        if place < len(entries):
            if not _is_idle(text_of(entries[place])):
                reading.warn(
                    "The diagonal is not zero, but was left out: no route goes from a place to itself."
                )
            entries[place] = "0" if isinstance(entries[place - 1], str) else 0
        values = np.full(square.size, np.nan)
        if (quick := numerals.row(entries)) is not None:
            values[: len(quick)] = quick
        else:
            for column, cell in enumerate(entries):
                if text_of(cell):
                    values[column], unit = _entry(
                        cell, unit, numerals, labels[place], labels[column], reading, where
                    )
        found[place] = number, values
    if len(found) < square.size:
        absent = labels[next(place for place in range(square.size) if place not in found)]
        raise reading.error(
            f"The matrix has {square.size} columns but {len(found)} rows: {brief(absent)} has none."
        )
    wheres = [grid.where(found[place][0]) for place in range(square.size)]
    values = np.array([found.pop(place)[1] for place in range(square.size)])
    named = bool(square.labels or square.row_labels)
    return Matrix(checked(values, labels, wheres, reading), labels if named else None, unit)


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


def _read_pairs(grid: Grid, header: int, columns: list[int], reading: Reading) -> Matrix:
    titles = grid.top[header][1]
    if len(columns) > 3:
        reading.warn(f"Of {listed([titles[i] for i in columns[2:]])}, the first was used as the cost.")

    def rows() -> Iterator[Row]:
        for number, cells in islice(grid.rows(), header + 1, None):
            if len(trimmed(cells)) > len(titles):
                raise reading.error("The row has more cells than the header.", grid.where(number))
            yield number, [cells[i] if i < len(cells) else None for i in columns[:3]]

    numerals = Numerals(lambda: (cells[2:] for _, cells in rows()), grid.separator, reading)
    unit, places, labels = _unit_in(titles[columns[2]]), {}, []  # type: ignore[var-annotated]
    entries: dict[tuple[int, int], float] = {}
    for number, (*ends, cell) in rows():
        where, (a, b) = grid.where(number), map(text_of, ends)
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
                problem = (
                    f"is {value:g}, which is negative" if value < 0 else "is given twice, with two values"
                )
                raise _bad_entry(a, b, problem, reading, where)
    if not entries:
        raise reading.error("The table has a header but no pairs.")
    if len(labels) > 2 and not any((b, a) in entries for a, b in entries):
        reading.note("Each pair is given once, so it counts for both directions")
        entries |= {(b, a): value for (a, b), value in entries.items()}
    values = np.zeros((len(labels), len(labels)))
    for i, j in np.ndindex(values.shape):
        if i != j and (i, j) not in entries:
            raise _bad_entry(labels[i], labels[j], "is missing", reading, "")
        values[i, j] = entries.get((i, j), 0)
    return Matrix(checked(values, labels, None, reading), labels, unit)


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
            reading.note(
                "Half of the matrix is zeros, so one way is free. Leave that half empty to mirror the other"
            )
    bad = ~((values >= 0) & (values <= MAX_MAGNITUDE))
    if bad.any():
        a, b = divmod(int(bad.argmax()), len(values))
        value = values[a, b]
        problem = (
            "is missing"
            if np.isnan(value)
            else f"is {value:g}, which is {'negative' if value < 0 else 'too large'}"
        )
        raise _bad_entry(labels[a], labels[b], problem, reading, wheres[a] if wheres else "")
    return values


def arranged(matrix: Matrix, names: list[str], reading: Reading) -> Matrix:
    """The matrix in the order of a table's rows: by name where both have names, and else as it stands."""
    labels, size = matrix.labels, len(matrix.values)
    if labels and any(names):
        places = _places(labels, reading, "")
        absent = [name for name in names if key_of(name) not in places]
        if not absent:
            order = [places[key_of(name)] for name in names]
            return Matrix(matrix.values[np.ix_(order, order)], names, matrix.unit)
        if not _is_numbering(labels) or len(absent) < len(names):
            raise reading.error(f"The matrix has no row for {listed(absent)}. Its rows are {listed(labels)}.")
        reading.warn("The matrix is numbered and the places are named, so they were matched in order.")
    if size != len(names):
        raise reading.error(
            f"The matrix has {size:,} rows, but there are {len(names):,} places, robots included."
        )
    return matrix


def layout(values: np.ndarray) -> np.ndarray:
    """Positions whose distances come close to the matrix's, by landmark multidimensional scaling."""
    marks = np.unique(np.linspace(0, len(values) - 1, LANDMARKS).astype(int))
    reach = (values[:, marks] + values[marks].T) / 2
    if not reach.any():
        return np.zeros((len(values), 2))
    # A huge entry that forbids a leg would otherwise flatten the rest of the map.
    scale = min(reach.max(), 20 * float(np.median(reach[reach > 0])))
    squared = np.minimum(reach / scale, 1) ** 2
    centred = squared - squared[marks].mean(axis=0)
    inner = -(centred[marks] - centred[marks].mean(axis=1, keepdims=True)) / 2
    sizes, axes = (part[..., :-3:-1] for part in np.linalg.eigh(inner))
    weights = np.where(sizes > 1e-9 * sizes[0], np.maximum(sizes, 1e-300) ** -0.5, 0)
    positions = -centred @ (axes * weights) * scale / 2
    return (positions * np.where(positions[0] > 0, -1, 1)).clip(-MAX_MAGNITUDE, MAX_MAGNITUDE) + 0.0
