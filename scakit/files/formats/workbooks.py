"""xlsx workbooks: read by calamine, and written by openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

from scakit.files.formats.itinerary import Itinerary
from scakit.files.formats.markup import legal
from scakit.files.limits import MAX_SHEET_CELLS, MAX_SHEETS
from scakit.files.source import Reading
from scakit.files.tables.table import Row, Table, trimmed
from scakit.files.writing import atomic
from scakit.problem import Plan, Scenario

_ADDRESS = re.compile(rb"""c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]+)([0-9]+)[^<>]*+(?<!/)>""")
_ROW_NUMBER = re.compile(rb"""row\s(?:[^<>]*?\s)?r\s*=\s*["']([0-9]+)""")
_ERROR = re.compile(rb"""t=["']e["'](?=[^<>]*>)""")
# A cell whose formula has no stored value, not even empty text.
_UNCOMPUTED = re.compile(
    rb"""<((?:\w+:)?)c\b(?![^<>]*t=["']str)(\s+r=["']\w+["'])?[^<>]*+>\s*"""
    rb"<\1f\b[^<>]*+>(?:[^<>]*+</\1f>)?\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)


def read(archive: zipfile.ZipFile, reading: Reading) -> dict[str, Table]:
    """The visible sheets, and a hidden one if it was asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with reading.unpacking():
        for member in archive.infolist():
            with archive.open(member) as part:
                _check_size(part, reading)
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
            for name in dict.fromkeys(archive.namelist()):
                mended.writestr(name, _with_faults_as_text(archive.read(name)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))
    if len(book.sheet_names) > MAX_SHEETS:
        raise reading.error(f"The workbook has more sheets than the limit of {MAX_SHEETS}.")
    open_sheet = lru_cache(maxsize=2)(book.get_sheet_by_name)
    return {
        sheet.name: Table(partial(_rows, partial(open_sheet, sheet.name), reading))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
        if sheet.visible == SheetVisibleEnum.Visible or sheet.name in reading.sheets
    }


def _check_size(part: IO[bytes], reading: Reading) -> None:
    """Measure a sheet a piece at a time. calamine takes memory for the whole rectangle, empty cells too."""
    cells = addressed = rows = width = height = last_row = in_row = 0
    rest = b""
    while piece := rest + part.read(1 << 20):
        cut = piece.rfind(b"<") if len(piece) > len(rest) else 0  # keep each tag in one piece
        piece, rest = (piece[:cut], piece[cut:]) if cut > 0 else (piece, b"")
        counts = [row.count(b"/c>") + row.count(b":c>") for row in piece.split(b"row>")]
        cells, rows = cells + sum(counts), rows + len(counts) - 1
        counts[0] += in_row
        in_row, found = counts[-1], _ADDRESS.findall(piece)
        addressed += len(found)
        columns = [_column_number(letters[:9].upper()) for letters in {letters for letters, _ in found}]
        width, height = max(width, *counts, *columns), max([height, *(int(row[:19]) for _, row in found)])
        last_row = max([last_row, *(int(row[:19]) for row in _ROW_NUMBER.findall(piece))])
        tall = height if addressed >= cells else max(height, last_row + rows)  # cells may have no address
        if max(cells, width * tall) > MAX_SHEET_CELLS:
            raise reading.error(f"A sheet spans more cells than the limit of {MAX_SHEET_CELLS:,}.")
        if width > 16_384:
            raise reading.error("A row has more cells than a workbook's limit of 16,384.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _with_faults_as_text(xml: bytes) -> bytes:
    """calamine shows #N/A, and a formula with no stored value, as blanks. A row of them would vanish."""
    if re.search(rb"[<:]f[ >/]", xml):
        xml = _UNCOMPUTED.sub(rb'<\1c\2 t="str"><\1v>=...</\1v></\1c>', xml)
    return _ERROR.sub(b't="str"', xml)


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
