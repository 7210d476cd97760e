"""Text tables, whatever separates their cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scakit.errors import InputError
from scakit.files.formats.itinerary import Itinerary
from scakit.files.limits import MAX_LINE_LENGTH, MAX_LINES
from scakit.files.source import Log, Reading
from scakit.files.tables.headers import find_header
from scakit.files.tables.numerals import looks_numeric
from scakit.files.tables.table import Row, Table, trimmed
from scakit.files.writing import write_rows
from scakit.problem import Plan, Scenario

WIDE_GAP = "  "
SEPARATORS = ("\t", ";", ",", "|", " ", WIDE_GAP)
_RULE = re.compile(r"[ \t|+:]*[-=]{3}[-=|+: \t]*")  # under the header of a Markdown or printed table
# A word, with any unit in brackets that follows it, or a quoted phrase.
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+(?: [(\[][^()\[\]]{0,20}[)\]](?!\S))?)')


class Score(NamedTuple):
    """How much sense a separator makes of a table. An earlier field outweighs all later ones."""

    rows_under_header: int  # that have numbers, and are no wider than it
    first_row_lines_up: bool
    rows_with_numbers: int
    splits_any: bool
    has_header: bool
    rows_split: int


def read(text: str, reading: Reading) -> Table:
    """The rows of a text table, under the separator that makes the most sense of its first rows."""
    if text.count("\n") > MAX_LINES:
        raise reading.error(f"The table has more lines than the limit of {MAX_LINES:,}.")
    declared = re.match(r'"?sep=([^\w\n"])"?[^\w\n]*\n', text, re.I)  # Excel's way to name the separator
    if declared:
        text = text[declared.end() - 1 :]
    present = [s for s in SEPARATORS if s in text or s == "," or (s.isspace() and "\t\t" in text)]
    scores: dict[str, Score] = {}
    fault = None
    for separator in [declared[1]] if declared else present:
        seen: list[Row] = []
        try:
            for row in _rows(text, separator, reading.but(log=Log())):
                seen.append(row)
                if len(seen) > 110 or (len(seen) > 5 and len(row[1]) > 200):
                    break
        except InputError as error:  # it is raised again if this separator wins
            fault = error
        if seen:
            scores[separator] = _sense(seen, reading)
    if not scores:
        raise fault or reading.error("The file is empty.")
    best = max(scores, key=scores.__getitem__)
    return Table(partial(_rows, text, best, reading), "line", best.replace(WIDE_GAP, " "))


def _sense(rows: list[Row], reading: Reading) -> Score:
    """Higher where numbers line up under a known header and, failing that, where there are numbers at all."""
    header = find_header(rows, reading)
    body = [trimmed(cells) for _, cells in rows[0 if header is None else header + 1 :]]
    numeric = [cells for cells in body if sum(map(looks_numeric, cells[:50])) >= 2]
    fitting = 0 if header is None else sum(len(cells) <= len(rows[header][1]) for cells in numeric)
    # A cell that still holds a separator shows that a decimal comma was taken for one.
    mangled = any(re.search(r"\d[\t;|]|\d +-?\d+$", cell) for cells in numeric for cell in cells[:50])
    lined_up = header is not None and bool(body) and len(body[0]) == len(rows[header][1]) > 1
    split = sum(len(cells) > 1 for _, cells in rows)
    return Score(
        rows_under_header=fitting,
        first_row_lines_up=lined_up,
        rows_with_numbers=0 if mangled else len(numeric),
        splits_any=split > 0,
        has_header=header is not None,
        rows_split=split,
    )


def _lines(text: str, reading: Reading) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match.end() - match.start() > MAX_LINE_LENGTH:
            raise reading.error(f"The limit is {MAX_LINE_LENGTH:,} characters a line.", f"line {number}")
        yield match[0]


def _rows(text: str, separator: str, reading: Reading) -> Iterator[Row]:
    """The rows that hold anything, each with the number of its first line."""
    lines = enumerate(_lines(text, reading), 1)
    for number, line in lines:
        if line.isspace() or _RULE.fullmatch(line, 0, len(line.rstrip())):
            continue
        if separator == " ":
            cells = [word or quoted.replace('""', '"') for quoted, word in _WORD.findall(line)]
        elif separator == WIDE_GAP:
            cells = re.split(r"\s{2,}|\t", line.strip())
        elif '"' not in line:
            cells = line.rstrip("\n").split(separator)
        else:
            cells = _quoted_row(line, lines, separator, reading, f"line {number}")
        if any(map(str.strip, cells)):
            yield number, cells


def _quoted_row(
    first: str, lines: Iterator[tuple[int, str]], separator: str, reading: Reading, where: str
) -> list[str]:
    """A row with quotes in it, which may take further lines."""
    taken = [first]

    def feed() -> Iterator[str]:
        yield first
        for _, line in lines:
            taken.append(line)
            yield line
        taken.append("")

    usual = csv.field_size_limit(MAX_LINE_LENGTH)
    try:
        cells = next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
        if len(taken) == 1:
            return cells
        # A stray quote would swallow the rows after it, so a cell of several lines must be flawless.
        next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
        pieces = [line.rstrip().split(separator) for line in taken]
        if sum(len(row) >= len(cells) and sum(map(looks_numeric, row[:50])) >= 2 for row in pieces) < 2:
            return cells
        if '"' not in pieces[0] or '"' not in pieces[-1]:  # two lone quotes are ditto marks
            reading.warn("A quoted cell has lines that look like rows. They were read as its text.", where)
            return cells
    except csv.Error as error:
        if "limit" in str(error):
            raise reading.error(f"The limit is {MAX_LINE_LENGTH:,} characters in quotes.", where) from None
    finally:
        csv.field_size_limit(usual)  # the whole process shares it
    raise reading.error("A quotation mark opens a cell that does not end where it should.", where)


def write(thing: Scenario | Plan, path: Path) -> None:
    write_rows(Itinerary(thing).rows(), path)
