"""From a table to places: where its data start, whether each row lines up, and which rows are robots."""

import dataclasses
import difflib
import math
import re
from itertools import islice
from typing import Any

from scakit.errors import brief
from scakit.files.limits import MAX_ROWS
from scakit.files.projections import apply_zones
from scakit.files.sites import Sites
from scakit.files.source import Reading, listed
from scakit.files.tables import headers, litchi
from scakit.files.tables.columns import Column, hemisphere_of, read_positions
from scakit.files.tables.headers import AXES, HOW_TO_NAME, Title, title_of, words_of
from scakit.files.tables.heights import read_height_references
from scakit.files.tables.numerals import BadNumber, Numerals, looks_numeric
from scakit.files.tables.rules import is_empty, read_rules
from scakit.files.tables.table import Row, Table, text_of, trimmed
from scakit.files.tables.vocabulary import END_WORDS, RULE_TITLES, bears_on_plan
from scakit.files.writing import unguard
from scakit.problem.display import counted
from scakit.problem.units import unit_of

_KINDS = {
    "robot": "robot vehicle agent drone uav ugv usv auv rover roboter r",
    "depot": "depot base start",
    "task": "task target site customer client stop waypoint job goal point poi t",
}
KINDS = {word + s: kind for kind, words in _KINDS.items() for word in words.split() for s in ("", "s")}
_YES, _NO = {"1", "true", "yes", "y", "x", "t", "depot"}, {"", "0", "false", "no", "n", "f", "-"}
_EXPORTED = {"robot", "order", "starttime", "endtime"}  # the columns of a plan that `save` wrote
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|average|mean)[:.]?")


@dataclasses.dataclass
class Layout:
    """Where a table's data start, and what its columns are."""

    first: int  # how many rows come before the data
    titles: list[Title]
    columns: dict[str, int]
    header: list[str] | None = None


def read_table(table: Table, reading: Reading) -> Sites:
    """The places in a table. No row is left out but titles, comments and repeats of the header."""
    layout = find_layout(table, reading)
    wanted = {role: i for role, i in layout.columns.items() if reading.columns.get(role) != ""}
    wanted |= _others(table, layout, reading) | litchi.action_columns(layout.titles)
    guess_names = "name" not in layout.columns and 0 not in wanted.values()
    columns = collect(table, layout, wanted | ({"name": 0} if guess_names else {}), reading)
    count = len(next(iter(columns.values())).cells)
    if not count:
        raise reading.error("The table has a header but no rows.")
    names = [text_of(cell) for cell in columns["name"].cells] if "name" in columns else [""] * count
    if guess_names and (len(set(names)) < count or any(map(looks_numeric, names))):
        names = [""] * count
    for column in columns.values():
        column.names = names
    kinds = _kinds(columns.get("kind"), count, reading)
    sites = Sites(kinds, list(map(unguard, names)) if table.separator else names)
    if "depot" in columns:
        flags = [text_of(cell).lower() for cell in columns["depot"].cells]
        if set(flags) <= _YES | _NO and _NO & set(flags):
            for row in sites.of_kind("task"):
                sites.kinds[row] = "depot" if flags[row] in _YES else "task"
        else:
            columns["unused depot"] = columns["depot"]
    measured = [columns[role].cells for role in ("x", "y", "speed") if role in columns]
    numerals = Numerals(lambda: measured, table.separator, reading)
    if columns.keys() & AXES:
        sites.positions, sites.metric, sites.unit = read_positions(columns, numerals, reading)
        columns.pop("start", None)
    if "zone" in columns and sites.positions is not None and sites.metric == "euclidean":
        parts = [columns[role].cells for role in ("zone", "band", "ns") if role in columns][:2]
        zones = [" ".join(map(text_of, cells)).strip() for cells in zip(*parts, strict=True)]
        apply_zones(sites, columns["zone"].title.text, zones, reading)
    if "kind" in columns and {"pickup", "delivery"} <= {text_of(c).lower() for c in columns["kind"].cells}:
        columns["unused kind"] = columns["kind"]
    if "actiontype1" in columns:
        litchi.decode(columns, numerals, reading)
    read_rules(columns, sites, numerals, reading)
    read_height_references(columns, sites, reading)
    unused = [column for role, column in columns.items() if role.startswith("unused")]
    reading.unused([column.title.text for column in unused if not all(map(is_empty, column.cells))])
    return sites


def _others(table: Table, layout: Layout, reading: Reading) -> dict[str, int]:
    """The columns without a role that matter all the same: hemispheres, and rules that the kit lacks."""
    found, keys = {}, {title.key for title in layout.titles}
    quiet = ("zone", "band", "count", "terrain", "height_reference")
    rule_keys = {key for role, own in RULE_TITLES.items() if role not in quiet for key in own.split()}
    for i, title in enumerate(layout.titles[:2000]):
        if i in layout.columns.values() or ("arrivaltime" in keys and title.key in _EXPORTED):
            continue
        second_place = title.role in AXES and END_WORDS & set(title.others)
        if bears_on_plan(title.text) or second_place or title.key in rule_keys:
            found[f"unused {i}"] = i
        letters = {hemisphere_of(cells[i]) for _, cells in table.top[layout.first :] if i < len(cells)}
        for role, axis, own in (("ns", "lat", {"N", "S"}), ("ew", "lon", {"E", "W"})):
            if axis in layout.columns and role not in layout.columns and letters and letters <= own:
                if not title.key or title.key.startswith("hemi") or title.role == axis:
                    found.pop(f"unused {i}", None)
                    found[role] = i
                elif letters & {"S", "W"}:
                    reading.unused([title.text], f"if it holds hemispheres, give --column {role}={i + 1}")
    return found


def _kinds(column: Column | None, count: int, reading: Reading) -> list[str]:
    """Which rows are robots. A column of other kinds, such as school and shop, is just an extra column."""
    default = ["robot" if reading.purpose == "robots" else "task"] * count
    if column is None:
        return default
    texts = [text_of(cell) for cell in column.cells]
    words = {text: "".join(words_of(text[:50])) for text in dict.fromkeys(texts)}
    meaning = {text: KINDS.get(word) for text, word in words.items()}
    certain = column.title.key == "kind" or "kind" in reading.columns
    strange = [text for text in words if text and not meaning[text]]
    typos = [text for text in strange[:1000] if difflib.get_close_matches(words[text], ["robot"], 1, 0.75)]
    starts = [text for text in words if meaning[text] in ("robot", "depot")]
    if not certain:  # a column such as type may mean anything, so it takes a plain word
        starts = [text for text in starts if words[text] in ("robot", "depot") or not strange]
        if reading.purpose == "robots" and "task" not in meaning.values():
            return default
    if not starts and not (certain and typos) and "kind" not in reading.columns:
        return default if reading.purpose != "robots" or strange else ["task"] * count
    if strange and certain:
        text = (typos or strange)[0]
        raise column.fault(texts.index(text), f"is {brief(text)}, but must be robot, depot or task", reading)
    if "" in words and "task" in meaning.values():
        raise column.fault(texts.index(""), "is empty. Say robot or task", reading)
    if strange:
        reading.warn(f"Rows whose {column.title.text} is {listed(starts)} are starts, and all others tasks.")
    return [str(meaning[text]) if text in starts else "task" for text in texts]


def find_layout(table: Table, reading: Reading) -> Layout:
    if not table.top:
        raise reading.error("The table is empty.")
    index = headers.find_header(table.head, reading)
    if index is None and not table.keyed and (layout := _headerless(table, reading)):
        return layout
    if index is None:  # take the first of the widest rows, for a table without positions or for the message
        widths = [len(trimmed(cells)) for _, cells in table.top[: 1 if table.keyed else 10]]
        index = next(i for i, width in enumerate(widths) if width >= min(2, max(widths)))
    number, cells = table.top[index]
    where = "" if table.keyed else table.where(number)
    header = [text_of(cell) for cell in cells]
    if table.separator == " " and header[0] in ("#", "%", "//"):  # as NumPy and Octave write it
        following = table.top[index + 1 : index + 2]
        if following and len(following[0][1]) < len(header):
            header = header[1:]
    layout = Layout(index + 1, [title_of(text) for text in header], {}, header)
    layout.columns = headers.assign(layout.titles, reading, where)
    axes = [column for role, column in layout.columns.items() if role in AXES]
    if not axes and (reading.purpose == "tasks" or not layout.columns):
        cause = f"Found no columns for x and y, or latitude and longitude, among {listed(trimmed(header))}."
        raise reading.error(f"{cause} {HOW_TO_NAME}", where)
    for number, above in table.top[:index]:
        if axes and all(column < len(above) and looks_numeric(above[column]) for column in axes):
            reading.warn("This looks like a place, but is above the header: left out.", table.where(number))
    if index + 1 < len(table.top):  # the next row may hold units
        _, below = table.top[index + 1]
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


def _headerless(table: Table, reading: Reading) -> Layout | None:
    """The layout of a table that starts with data, where its shape or the options leave no doubt."""
    rows = [trimmed(cells) for _, cells in table.top]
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
        raise reading.error(f"{cause} {advice}", table.where(table.top[first][0]))
    x = shape.index("n")
    if first and "t" in shape:
        reading.warn("This was taken for a title.", table.where(table.top[first - 1][0]))
    reading.warn(
        f"There is no header, so columns {x + 1} and {x + 2} were read as x and y on a plane. "
        f"For degrees, give --column lat={x + 1} --column lon={x + 2}."
    )
    return Layout(first, titles, {"x": x, "y": x + 1} | ({"name": shape.index("t")} if "t" in shape else {}))


def collect(table: Table, layout: Layout, wanted: dict[str, int], reading: Reading) -> dict[str, Column]:
    """The cells of the wanted columns, after checking that each row lines up with the header."""
    width, picked = len(layout.titles), []
    numbers: list[int] = []
    places = list(wanted.values())
    axes = [column for role, column in wanted.items() if role in AXES]
    widths: dict[int, list[Row]] = {}  # a sample of the rows of each width
    for number, cells in islice(table.rows(), layout.first, None):
        first = text_of(cells[0]) if cells and not table.keyed else None
        if layout.header and first == layout.header[0] and _is_repeat(cells, layout.header):
            continue
        marked = first and first.startswith(("#", "//"))
        if marked and _is_comment(cells, width, axes, reading, table.where(number)):
            continue
        size = len(cells)
        if size != width:
            extra = size > width and len(trimmed(cells)) > width and (table.separator or not layout.header)
            if extra or (size < width and table.separator == " "):
                raise _misaligned(table, number, cells, width, reading)
            cells = cells + [None] * (width - size)
        if len(alike := widths.setdefault(size, [])) < 100:
            alike.append((number, cells))
        if len(numbers) == MAX_ROWS:
            raise reading.error(f"The table has more rows than the limit of {MAX_ROWS:,}.")
        numbers.append(number)
        picked.append([cells[place] for place in places])
    if len(picked) > 2 and any(_TOTAL.fullmatch(text_of(cell)) for cell in cells[:200]):
        _refuse_totals([[row[places.index(axis)] for row in picked] for axis in axes], table, number, reading)
    if table.separator and width in widths:
        _check_shifts(widths, width, places, table, reading)
    return {
        role: Column(layout.titles[place], [row[i] for row in picked], numbers, table.noun)
        for i, (role, place) in enumerate(wanted.items())
    }


def _check_shifts(
    widths: dict[int, list[Row]], width: int, used: list[int], table: Table, reading: Reading
) -> None:
    """Rows may leave off or add empty cells at the end, but not have a number where full rows have none."""
    full = [cells for _, cells in widths[width]]
    for size, rows in widths.items():
        suspects = []
        if size < width:  # a lost cell pulls a number into a column of text
            suspects = list(range(min(size, max(used), 50)))
        elif size > width and width - 1 not in used:  # a stray comma pushes one into the last column
            suspects = [width - 1]
        for column in suspects:
            if any(looks_numeric(cells[column]) for cells in full):
                continue
            for number, cells in rows:
                if looks_numeric(cells[column]):
                    raise _misaligned(table, number, cells[:size], width, reading)


def _misaligned(table: Table, number: int, cells: list[Any], width: int, reading: Reading) -> Exception:
    hint = {",": " Put quotes round any cell with a comma.", " ": " Put quotes round names with spaces."}
    cause = f"The row {listed(cells)} has {counted(len(cells), 'cell')}, but the table has {width}."
    return reading.error(cause + hint.get(table.separator, ""), table.where(number))


def _refuse_totals(axes: list[list[Any]], table: Table, number: int, reading: Reading) -> None:
    """A last row of sums or means would pass for a place. One that is merely called Total is a place."""
    numerals = Numerals(lambda: axes, table.separator, reading)
    for cells in axes:
        try:
            *values, last = (numerals.read(cell)[0] for cell in cells)
        except BadNumber:
            return
        if not any(math.isclose(last, sum(values) / n, rel_tol=1e-3, abs_tol=1e-9) for n in (1, len(values))):
            return
    if axes:
        raise reading.error(
            "This row sums up the others, and is not a place. Remove it.", table.where(number)
        )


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
