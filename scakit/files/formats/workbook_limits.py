"""Measures a workbook's XML before calamine, which cannot be stopped, takes the memory for it."""

import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache

from scakit.files.limits import MAX_BYTES, MAX_CELLS, MAX_SHEET_CELLS, MAX_SHEETS
from scakit.files.source import Reading

MAX_COLUMNS = 16_384  # of any workbook
# Each pattern starts at a "<" and never steps back, so that its time grows only with the length of the XML.
_CELL_OR_ROW = re.compile(
    rb"""<(?:\w++:)?(c|row)(?=[\s/>])
        (?>[^<>]*?\sr\s*+=\s*+["']([A-Za-z]{0,9})(\d{1,19}))?+  # its address, such as r="B7", if it has one
        [^<>]*+(?:(?<=/)(>)|>)  # whether it is empty""",
    re.VERBOSE,
)
_SHEET = re.compile(rb"<(?:\w++:)?sheet\s")
_SHARED_TEXT = re.compile(rb"<(?:\w++:)?si[\s/>]")
_SHARED_CELL = re.compile(rb"""<(?:\w++:)?c(?>[^<>]*?\st=["']s["'])[^<>]*+>\s*+<(?:\w++:)?v>(\d{1,9})""")


def check(archive: zipfile.ZipFile, reading: Reading) -> None:
    spanned = 0
    for member in archive.infolist():
        if "workbook" in member.filename.lower() and _num_sheets(_pieces(archive, member)) > MAX_SHEETS:
            raise reading.error(f"The workbook has more sheets than the limit of {MAX_SHEETS}.")
        spanned += _cells_spanned(_pieces(archive, member), reading)
        if spanned > MAX_CELLS:
            raise reading.error(f"The sheets together span more cells than the limit of {MAX_CELLS:,}.")
    if _shares_too_much_text(archive, spanned):
        raise reading.error(f"The cells hold more text than the limit of {MAX_BYTES // 10**6} MB.")


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A file, a megabyte at a time. Each piece ends before a tag, so that none is cut in two."""
    with archive.open(member) as file:
        rest = b""
        while more := file.read(1 << 20):
            piece = rest + more
            cut = piece.rfind(b"<")
            piece, rest = (piece[:cut], piece[cut:]) if cut > 0 else (piece, b"")
            yield piece
        yield rest


def _num_sheets(pieces: Iterator[bytes]) -> int:
    return sum(len(_SHEET.findall(piece)) for piece in pieces)


def _cells_spanned(pieces: Iterator[bytes], reading: Reading) -> int:
    """From A1 to a sheet's last row and column in use. calamine takes memory for the empty cells too."""
    row = column = width = height = tags = 0
    for piece in pieces:
        for found in _CELL_OR_ROW.finditer(piece):
            tag, letters, digits, is_empty = found.groups()
            tags += 1
            # Without an address, a row or a cell follows the one before it.
            if tag == b"row":
                row, column = int(digits) if digits else row + 1, 0
                continue
            column = _column_number(letters) if letters else column + 1
            if not is_empty:
                width, height = max(width, column), max(height, int(digits) if digits else row)
        if width * height > MAX_SHEET_CELLS or tags > 2 * MAX_SHEET_CELLS:  # a row and a cell for each
            raise reading.error(f"A sheet spans more cells than the limit of {MAX_SHEET_CELLS:,}.")
        if max(width, column) > MAX_COLUMNS:
            raise reading.error(f"A row has more cells than a workbook's limit of {MAX_COLUMNS:,}.")
    return max(width * height, tags)


@lru_cache(maxsize=MAX_COLUMNS)
def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _shares_too_much_text(archive: zipfile.ZipFile, cells: int) -> bool:
    """A workbook stores a repeated text once, but calamine makes a copy for each cell."""
    sizes: list[int] = []
    for member in archive.infolist():
        if "sharedstrings" in member.filename.lower():
            for piece in _pieces(archive, member):
                unfinished, *texts = _SHARED_TEXT.split(piece)
                if sizes:
                    sizes[-1] += len(unfinished)
                sizes += map(len, texts)
    if max(sizes, default=0) * cells <= MAX_BYTES:
        return False
    total = 0
    for member in archive.infolist():
        for piece in _pieces(archive, member):
            total += sum(sizes[text] for text in map(int, _SHARED_CELL.findall(piece)) if text < len(sizes))
    return total > MAX_BYTES
