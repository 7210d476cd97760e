"""The sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import Any

from scakit.errors import InputError
from scakit.files.decoding import room_to_unpack, too_packed
from scakit.files.limits import MAX_CELLS, MAX_LINES, MAX_SHEETS
from scakit.files.records import Grid, Reading, Row, trimmed


@contextmanager
def _guarded(reading: Reading) -> Iterator[None]:
    """A damaged workbook fails in its zip, XML or styles, with errors of many types."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise reading.error(f"The workbook is damaged ({type(error).__name__}). Save it again.") from None


def read_sheets(data: bytes, reading: Reading) -> dict[str, Grid]:
    """The visible sheets, and a hidden one if it was asked for."""
    from openpyxl import load_workbook

    with _guarded(reading):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > room_to_unpack(len(data)):
            raise too_packed(reading)
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in archive.namelist()):
            raise reading.error(
                "This is an archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx."
            )
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts)
        book = partial(load_workbook, read_only=True, keep_links=False)
        sheets = book(io.BytesIO(data), data_only=True).worksheets
        if len(sheets) > MAX_SHEETS:
            raise reading.error(f"The workbook has more sheets than the limit of {MAX_SHEETS}.")
        formulas = book(io.BytesIO(data)).worksheets if has_formulas else [None] * len(sheets)
    return {
        sheet.title: Grid(partial(_rows, sheet, written, reading))
        for sheet, written in zip(sheets, formulas, strict=True)
        if sheet.sheet_state == "visible" or sheet.title == reading.sheet
    }


def _rows(sheet: Any, written: Any, reading: Reading) -> Iterator[Row]:
    """The rows that hold anything. A formula with no stored value shows as its text, not as a blank."""
    with _guarded(reading):
        for view in filter(None, (sheet, written)):
            view.reset_dimensions()  # the size that a sheet claims is often wrong
        formulas = written.iter_rows(values_only=True) if written else repeat(())
        size = 0
        for number, (row, texts) in enumerate(zip(sheet.iter_rows(), formulas, strict=False), 1):
            size += len(row)
            if number > MAX_LINES or size > MAX_CELLS // 5:
                raise reading.error(
                    f"A sheet is over the limit of {MAX_LINES:,} rows or {MAX_CELLS // 5:,} cells."
                )
            cells = [cell.value for cell in row]
            for column, text in enumerate(texts):
                if text is not None and cells[column] is None and row[column].data_type == "n":
                    cells[column] = text if isinstance(text, str) else "=..."
            if cells := trimmed(cells):
                yield number, cells
