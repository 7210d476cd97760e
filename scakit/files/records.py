"""What every reader shares: the file's name and options, its rows, and the places found in it."""

import dataclasses
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.limits import MAX_TITLE_ROWS

Row = tuple[int, list[Any]]  # its number in the file, and its cells


@dataclasses.dataclass(frozen=True)
class Reading:
    """One file being read. Remarks are held back, so that a refused file gives one message only."""

    name: str
    purpose: str = "tasks"  # or "robots", "matrix", or "names" for tasks whose distances come from a matrix
    columns: dict[str, str | int] = dataclasses.field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    unrounded: bool = False
    warnings: list[str] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)

    def but(self, **changes: Any) -> "Reading":
        """A copy that adds to the same remarks."""
        return dataclasses.replace(self, **changes)

    def error(self, cause: object, where: str = "") -> InputError:
        return InputError(self._placed(cause, where))

    def warn(self, remark: str, where: str = "") -> None:
        """Say how something doubtful in the file's spelling was taken."""
        if (text := self._placed(remark, where)) not in self.warnings and len(self.warnings) < 20:
            self.warnings.append(text)

    def note(self, remark: str) -> None:
        """Warn of an assumption that shapes the plan, and keep it with the scenario."""
        self.warnings.append(self._placed(f"{remark}.", ""))
        self.notes.append(remark)

    def _placed(self, text: object, where: str) -> str:
        return f"{self.name}, {where}: {text}" if where else f"{self.name}: {text}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name on errors from code that does not know it."""
        try:
            yield
        except InputError as error:
            raise self.error(error) from None


@dataclasses.dataclass(frozen=True)
class Grid:
    """Rows of cells. They are made anew on each pass, so that unused columns take no memory."""

    rows: Callable[[], Iterator[Row]]
    noun: str = "row"
    separator: str = ""  # of a text table; " " stands for any run of spaces
    keyed: bool = False  # the first row is the header for certain, and no row is a title or a comment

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


@dataclasses.dataclass
class Matrix:
    """Distances or times from row to column."""

    values: np.ndarray
    labels: list[str] | None = None
    unit: str = ""


@dataclasses.dataclass
class Sites:
    """The places in a file, in its order, before the options choose the robots."""

    kinds: list[str]  # "task", "robot" or "depot"
    names: list[str]  # "" where there is none
    positions: np.ndarray | None = None
    metric: str = "euclidean"
    unit: str = ""
    speeds: np.ndarray | None = None  # NaN where there is none
    speed_unit: str = ""
    matrix: Matrix | None = None
    starts: list[str] | None = None  # in a file of robots, the name of the place where each starts
    first_is_depot: bool = False  # unless the robots start elsewhere
    fleet: list[int] | None = None  # the depot of each robot, where the file says
    title: str = ""

    def of_kind(self, *kinds: str) -> list[int]:
        return [site for site, kind in enumerate(self.kinds) if kind in kinds]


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


def listed(names: Sequence[object], most: int = 8) -> str:
    """Quote the first few names for a message."""
    return ", ".join(brief(name, 30) for name in names[:most]) + (", ..." if len(names) > most else "")
