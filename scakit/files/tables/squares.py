"""Telling a square matrix from a table of places, and finding its labels and its first number."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

from scakit.files.sites import key_of
from scakit.files.tables.numerals import looks_numeric
from scakit.files.tables.table import Table, text_of, trimmed


@dataclasses.dataclass
class Square:
    """Where the numbers of a square matrix start."""

    first: int  # rows before them
    margin: int  # columns before them
    size: int
    labels: list[str] | None = None  # of the columns
    row_labels: bool = False


def find_square(table: Table, sure: bool = False, labelled: bool = False) -> Square | None:
    """The layout, if the table is a matrix. Unless `sure`, it must look like nothing else.

    `labelled` asks for the same labels on both sides, where the header could also be a table's.
    """
    rows = [trimmed(cells) for _, cells in table.top]
    first = _first_row(rows)
    if first is None:
        return None
    head, body = [text_of(cell) for cell in rows[first]], rows[first + 1 :]
    indent = min(next((i for i, cell in enumerate(cells) if text_of(cell)), 0) for cells in rows[first:])
    sides = [key_of(text_of(cells[indent])) if len(cells) > indent else "" for cells in body]
    numeric = all(_is_entry(text) for text in head[indent : indent + 50])
    # The header may lack a corner cell, and then starts with a label that it does not repeat.
    keys = list(map(key_of, head[indent:]))
    starts_with_label = keys[0] and keys[0] in sides and keys[0] not in keys[1:]
    skip = 0 if starts_with_label else 1
    labels = head[indent + skip :]
    matching = len(set(sides) & set(keys[skip:]))
    alike = matching > max(1, len(sides) / 2) or (sure and not head[indent])
    if alike and len(labels) > 1 and (not numeric or (not skip and len(body[0]) > len(head) > 2)):
        square = Square(first + 1, indent + 1, len(labels), labels, True)
        return square if not labelled or _looks_square(body, square) else None
    if labelled:
        return None
    width = max(map(len, rows[first:])) - indent
    if not any(map(_is_entry, head)):
        named = bool(sides) and not any(map(_is_entry, sides))
        margin = indent + 1 if named else indent
        square = Square(first + 1, margin, len(head) - margin, head[margin:], named)
    elif not _is_entry(head[indent]) and len(set(sides)) == len(sides) and not any(map(_is_entry, sides)):
        square = Square(first, indent + 1, width - 1, None, True)
    elif len(rows) - first == width + 1 and is_numbering(head[indent:]):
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
        if filled and (_is_entry(filled[0]) or tip or len(filled) >= max(2, width - 1)):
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
    return all(map(is_idle, diagonal)) and sum(map(_is_entry, others)) > len(others) / 2


def _is_entry(cell: Any) -> bool:
    return looks_numeric(cell) or text_of(cell).lower() == "none"


def is_idle(text: str) -> bool:
    """Whether an entry of the diagonal is no number, zero, or a huge number that forbids the leg."""
    huge = re.fullmatch(r"(9{3,}|10{3,}|\d{7,})(\.0*)?|1(\.0*)?[eE]\+?\d+", text)
    return bool(huge) or not looks_numeric(text) or not re.search("[1-9]", text)


def is_numbering(labels: Sequence[str]) -> bool:
    return any(list(labels) == [str(i + start) for i in range(len(labels))] for start in (0, 1))
