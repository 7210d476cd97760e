"""xlsx workbooks: read by calamine, and written by openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from scakit.files.formats import workbook_limits
from scakit.files.formats.itinerary import Itinerary
from scakit.files.formats.markup import legal
from scakit.files.source import Reading, unpacked
from scakit.files.tables.table import Row, Table, trimmed
from scakit.files.writing import atomic
from scakit.problem import Plan, Scenario

# A cell that holds an error such as #N/A, up to the "e" of its type.
_ERROR = re.compile(rb"""(<(?:\w++:)?c(?>[^<>]*?\st=["']))e(?=["'])""")
# A cell whose formula has no stored value, not even empty text.
_UNCOMPUTED = re.compile(
    rb"""<((?:\w++:)?)c\b(?![^<>]*t=["']str)(\s++r=["']\w++["'])?[^<>]*+>\s*+"""
    rb"<\1f\b[^<>]*+>(?:[^<>]*+</\1f>)?\s*+(?:<\1v\s*+/>|<\1v></\1v>)?\s*+</\1c>"
)


def read(archive: zipfile.ZipFile, reading: Reading) -> dict[str, Table]:
    """The visible sheets, and a hidden one if it was asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with reading.unpacking():
        workbook_limits.check(archive, reading)
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
            for name in dict.fromkeys(archive.namelist()):
                mended.writestr(name, _with_faults_as_text(unpacked(archive, name, reading)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))
    open_sheet = lru_cache(maxsize=2)(book.get_sheet_by_name)
    return {
        sheet.name: Table(partial(_rows, partial(open_sheet, sheet.name), reading))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        if sheet.visible == SheetVisibleEnum.Visible or sheet.name in reading.sheets
    }


def _with_faults_as_text(xml: bytes) -> bytes:
    """calamine shows #N/A, and a formula with no stored value, as blanks. A row of them would vanish."""
    if re.search(rb"[<:]f[ >/]", xml):
        xml = _UNCOMPUTED.sub(rb'<\1c\2 t="str"><\1v>=...</\1v></\1c>', xml)
    return _ERROR.sub(rb"\1str", xml) if b'"e"' in xml or b"'e'" in xml else xml


def _rows(open_sheet: Any, reading: Reading) -> Iterator[Row]:
    with reading.unpacking():
        sheet = open_sheet()
        margin = [""] * sheet.start[1] if sheet.start else []
        for number, cells in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            if cells := trimmed(cells):
                yield number, margin + cells


def write(thing: Scenario | Plan, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any) -> Any:
        if not isinstance(value, str | float) or value == "":
            return None if value == "" else value
        # openpyxl would round a number to 16 digits, and store text that starts with = as a formula.
        is_text = isinstance(value, str)
        text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", legal(str(value))) if is_text else repr(value)
        written = WriteOnlyCell(sheet, text)
        written.data_type = "s" if is_text else "n"
        return written

    with atomic(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("scakit")
        for row in Itinerary(thing).rows():
            sheet.append([cell(value) for value in row])
        book.save(file)
