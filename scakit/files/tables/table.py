"""Rows of cells: what text tables, workbooks, JSON and DataFrames all become."""

import dataclasses
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from scakit.files.limits import MAX_TITLE_ROWS

Row = tuple[int, list[Any]]  # its number in the file, and its cells


@dataclasses.dataclass(frozen=True)
class Table:
    """Rows of cells. They are made anew on each pass, so that unused columns take no memory."""

    rows: Callable[[], Iterator[Row]]
    noun: str = "row"
    separator: str = ""  # of a text table; " " stands for any run of spaces
    keyed: bool = False  # the first row is the header for certain, and no row is a title or a comment
    title: str = ""  # the name of its sheet, or its key in JSON

    @cached_property
    def top(self) -> list[Row]:
        """Enough rows to find the header in."""
        return list(islice(self.rows(), MAX_TITLE_ROWS + 5))

    @property
    def head(self) -> list[Row]:
        """The rows that could be the header."""
        return self.top[: 1 if self.keyed else MAX_TITLE_ROWS + 1]

    def where(self, number: int) -> str:
        return f"{self.noun} {number}"


def text_of(cell: Any) -> str:
    """A cell as the user would see it."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else unicodedata.normalize("NFC", cell)).strip()
    if cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell)


def trimmed(cells: Sequence[Any]) -> list[Any]:
    """A row without its empty cells at the end."""
    end = len(cells)
    while end and not text_of(cells[end - 1]):
        end -= 1
    return list(cells[:end])
