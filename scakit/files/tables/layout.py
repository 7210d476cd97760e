"""Where a table's data start, what its columns are, and whether each row lines up with them."""

import dataclasses
import math
import re
from itertools import islice
from typing import Any

from scakit.files.limits import MAX_ROWS
from scakit.files.source import Reading, listed
from scakit.files.tables import headers
from scakit.files.tables.columns import Column
from scakit.files.tables.grid import Grid, Row, text_of, trimmed
from scakit.files.tables.headers import AXES, HOW_TO_NAME, Title, title_of
from scakit.files.tables.numerals import BadNumber, Numerals, looks_numeric
from scakit.files.tables.units import unit_of
from scakit.problem.display import counted

_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|average|mean)[:.]?")


@dataclasses.dataclass
class Layout:
    """Where a table's data start, and what its columns are."""

    first: int  # how many rows come before the data
    titles: list[Title]
    columns: dict[str, int]
    header: list[str] | None = None


def find_layout(grid: Grid, reading: Reading) -> Layout:
    if not grid.top:
        raise reading.error("The table is empty.")
    index = headers.find_header(grid.head, reading)
    if index is None and not grid.keyed and (layout := _headerless(grid, reading)):
        return layout
    if index is None:  # take the first of the widest rows, for a table without positions or for the message
        widths = [len(trimmed(cells)) for _, cells in grid.top[: 1 if grid.keyed else 10]]
        index = next(i for i, width in enumerate(widths) if width >= min(2, max(widths)))
    number, cells = grid.top[index]
    where = "" if grid.keyed else grid.where(number)
    header = [text_of(cell) for cell in cells]
    if grid.separator == " " and header[0] in ("#", "%", "//"):  # as NumPy and Octave write it
        following = grid.top[index + 1 : index + 2]
        header = header[bool(following) and len(following[0][1]) < len(header) :]
    layout = Layout(index + 1, [title_of(text) for text in header], {}, header)
    layout.columns = headers.assign(layout.titles, reading, where)
    axes = [column for role, column in layout.columns.items() if role in AXES]
    if not axes and (reading.purpose == "tasks" or not layout.columns):
        cause = f"Found no columns for x and y, or latitude and longitude, among {listed(trimmed(header))}."
        raise reading.error(f"{cause} {HOW_TO_NAME}", where)
    for number, above in grid.top[:index]:
        if axes and all(column < len(above) and looks_numeric(above[column]) for column in axes):
            reading.warn("This looks like a place, but is above the header: left out.", grid.where(number))
    for _, below in grid.top[index + 1 : index + 2]:  # a row of units
        units = [text_of(cell).strip("()[]") for cell in below] + [""] * len(header)
        if axes and all(unit_of(units[column]) for column in axes):
            layout.first += 1
            pairs = zip(header, units, strict=False)
            layout.titles = [title_of(f"{a} ({b})" if unit_of(b) else a) for a, b in pairs]
    return layout


def _is_heading(cells: list[Any]) -> bool:
    """Whether a row above data that have no header is a title or a comment."""
    first = text_of(cells[0]) if cells else ""
    return first == "#" or first.startswith("# ") or (len(cells) == 1 and not looks_numeric(first))


def _headerless(grid: Grid, reading: Reading) -> Layout | None:
    """The layout of a table that starts with data, where its shape or the options leave no doubt."""
    rows = [trimmed(cells) for _, cells in grid.top]
    first = next((i for i, cells in enumerate(rows) if not _is_heading(cells)), 0)
    shapes = ["".join("n" if looks_numeric(cell) else "t" for cell in cells[:200]) for cells in rows[first:]]
    shape = shapes[0]
    if "n" in shape:  # the commonest shape, so that a bad first row is named like any other
        shape = max(shapes, key=shapes.count)
    width = max(map(len, rows[first:])) if reading.columns else len(shape)
    titles = [Title(f"column {i + 1}", "") for i in range(width)]
    if reading.columns.keys() & AXES:
        if not all(str(reading.columns[role]).isdecimal() for role in reading.columns.keys() & AXES):
            return None
        columns = headers.assign(titles, reading, "")
        has_data = any(shape[column : column + 1] == "n" for role, column in columns.items() if role in AXES)
        return Layout(first, titles, columns) if has_data else None
    numbering = [text_of(cells[0]) for cells in rows[first:] if cells]
    if shape == "nnn" and len(numbering) > 1:
        counts = ([str(i + start) for i in range(len(numbering))] for start in (0, 1))
        shape = "tnn" if numbering in counts else shape
    if shape not in ("nn", "tnn", "nnt"):
        if shape.count("n") < 2 or shape.count("t") > shape.count("n"):
            return None
        cause = "There is no header, so it is not clear which columns are the position."
        x = shape.find("nn", shape.startswith("nnn")) + 1  # the first of three numbers is mostly an id
        advice = "Its rows differ in shape, so it may be in a format that the kit does not read."
        if len(set(shapes)) == 1:
            advice = (
                f"Add one, or give their numbers: --column x={x} --column y={x + 1}." if x else "Add one."
            )
        raise reading.error(f"{cause} {advice}", grid.where(grid.top[first][0]))
    x = shape.index("n")
    if first and "t" in shape:
        reading.warn("This was taken for a title.", grid.where(grid.top[first - 1][0]))
    reading.warn(
        f"There is no header, so columns {x + 1} and {x + 2} were read as x and y on a plane. "
        f"For degrees, give --column lat={x + 1} --column lon={x + 2}."
    )
    return Layout(first, titles, {"x": x, "y": x + 1} | ({"name": shape.index("t")} if "t" in shape else {}))


def collect(grid: Grid, layout: Layout, wanted: dict[str, int], reading: Reading) -> dict[str, Column]:
    """The cells of the wanted columns, after checking that each row lines up with the header."""
    width, picked = len(layout.titles), []
    numbers: list[int] = []
    places = list(wanted.values())
    axes = [column for role, column in wanted.items() if role in AXES]
    widths: dict[int, list[Row]] = {}  # a sample of the rows of each width
    for number, cells in islice(grid.rows(), layout.first, None):
        first = text_of(cells[0]) if cells and not grid.keyed else None
        if layout.header and first == layout.header[0] and _is_repeat(cells, layout.header):
            continue
        marked = first and first.startswith(("#", "//"))
        if marked and _is_comment(cells, width, axes, reading, grid.where(number)):
            continue
        size = len(cells)
        if size != width:
            extra = size > width and len(trimmed(cells)) > width and (grid.separator or not layout.header)
            if extra or (size < width and grid.separator == " "):
                raise _misaligned(grid, number, cells, width, reading)
            cells = cells + [None] * (width - size)
        if len(alike := widths.setdefault(size, [])) < 100:
            alike.append((number, cells))
        if len(numbers) == MAX_ROWS:
            raise reading.error(f"The table has more rows than the limit of {MAX_ROWS:,}.")
        numbers.append(number)
        picked.append([cells[place] for place in places])
    if len(picked) > 2 and any(_TOTAL.fullmatch(text_of(cell)) for cell in cells[:200]):
        _refuse_totals([[row[places.index(axis)] for row in picked] for axis in axes], grid, number, reading)
    if grid.separator and width in widths:
        _check_shifts(widths, width, places, grid, reading)
    return {
        role: Column(layout.titles[place], [row[i] for row in picked], numbers, grid.noun)
        for i, (role, place) in enumerate(wanted.items())
    }


def _check_shifts(
    widths: dict[int, list[Row]], width: int, used: list[int], grid: Grid, reading: Reading
) -> None:
    """Rows may leave off or add empty cells at the end, but not have a number where full rows have none."""
    full = [cells for _, cells in widths[width]]
    for size, rows in widths.items():
        # A lost cell pulls a number into a column of text. A stray comma pushes one into the last column.
        suspects = range(min(size, max(used), 50)) if size < width else [width - 1] * (size > width)
        for column in suspects:
            if (size > width and column in used) or any(looks_numeric(cells[column]) for cells in full):
                continue
            for number, cells in rows:
                if looks_numeric(cells[column]):
                    raise _misaligned(grid, number, cells[:size], width, reading)


def _misaligned(grid: Grid, number: int, cells: list[Any], width: int, reading: Reading) -> Exception:
    hint = {",": " Put quotes round any cell with a comma.", " ": " Put quotes round names with spaces."}
    cause = f"The row {listed(cells)} has {counted(len(cells), 'cell')}, but the table has {width}."
    return reading.error(cause + hint.get(grid.separator, ""), grid.where(number))


def _refuse_totals(axes: list[list[Any]], grid: Grid, number: int, reading: Reading) -> None:
    """A last row of sums or means would pass for a place. One that is merely called Total is a place."""
    numerals = Numerals(lambda: axes, grid.separator, reading)
    for cells in axes:
        try:
            *values, last = (numerals.read(cell)[0] for cell in cells)
        except BadNumber:
            return
        if not any(math.isclose(last, sum(values) / n, rel_tol=1e-3, abs_tol=1e-9) for n in (1, len(values))):
            return
    if axes:
        raise reading.error("This row sums up the others, and is not a place. Remove it.", grid.where(number))


def _is_repeat(cells: list[Any], header: list[str]) -> bool:
    """Whether a row is the header again, as where two files were joined."""
    return trimmed(list(map(text_of, cells))) == trimmed(header)


def _is_comment(cells: list[Any], width: int, axes: list[int], reading: Reading, where: str) -> bool:
    """Whether a row that starts with # is a comment, and not a name such as #12 or an error such as #N/A."""
    first = text_of(cells[0])
    if re.match(r"#\s*\d+$|#[A-Z/0]+[!?]$|#N/A", first):
        return False
    if not any(column < len(cells) and looks_numeric(cells[column]) for column in axes):
        return len(cells) < width or bool(re.match(r"#+(\s|$)", first))
    if first == "#" and len(cells) != width:
        return True
    reading.warn("The row starts like a comment, but has a position, so it was kept.", where)
    return False
