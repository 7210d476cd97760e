"""Numbers and angles as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

from scakit.errors import brief
from scakit.files.source import Reading
from scakit.problem.units import unit_of

_QUANTITY = re.compile(r"([+-]?) ?([.,]?\d[\d.,' ]*+)(e[+-]?\d+)? ?(\D.*)?", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})")
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # 1,234: one and a bit, or over a thousand
_DECIMAL_COMMA = re.compile(r"-?[0-9]{1,30}(,[0-9]+)?")
_PART = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?) ?{_PART}(?:(?: ?(?:[°:]|DEG) ?| ){_PART}(?:(?: ?[':] ?| ){_PART})?)?"
    r" ?(?:°|DEG|'|''|\")? ?([NSEW]?)"
)
_SIGNS = str.maketrans(
    {**dict.fromkeys("−–‐‑", "-"), **dict.fromkeys("’‘′´", "'"), **dict.fromkeys("”“″", '"')}
)
_SIGNS |= str.maketrans({"º": "°", "˚": "°", "\u200b": "", "\u200e": "", "\u200f": ""})


class BadNumber(Exception):
    """Ends a sentence that starts with the cell's name, such as "x"."""


def _clean(cell: str) -> str:
    text = cell.strip()
    if len(text) > 100:
        raise BadNumber(f"is {brief(cell)}, which is not a number")
    if not text.isascii():
        text = text.translate(_SIGNS)
        if not re.search(r"\d[²³¹¼-¾]", text):  # these would turn into further digits
            text = unicodedata.normalize("NFKC", text)
    if text.startswith('="') and text.endswith('"'):  # two ways to keep a spreadsheet from reformatting
        text = text[2:-1]
    return text.removeprefix("'")


def _typed(cell: Any) -> float:
    """A cell that is not text."""
    if cell is None:
        raise BadNumber("is empty")
    if hasattr(cell, "isoformat"):
        raise BadNumber(f"is the date or time {cell}; a spreadsheet may have converted the number")
    try:
        if isinstance(cell, Number) and not isinstance(cell, bool | complex):
            return _finite(float(cell), cell)  # type: ignore[arg-type]
    except OverflowError:
        raise BadNumber("is too large") from None
    raise BadNumber(f"is {brief(cell)}, which is not a number")


def _finite(value: float, cell: Any) -> float:
    if not math.isfinite(value):
        raise BadNumber("is missing (NaN)" if math.isnan(value) else f"is {brief(cell)}, which is not finite")
    return value


class Pieces(NamedTuple):
    """A number as it is written."""

    sign: str
    digits: str  # with any marks between them
    exponent: str
    unit: str


def _pieces(cell: str) -> Pieces:
    text = _clean(cell)
    if not text:
        raise BadNumber("is empty")
    match = _QUANTITY.fullmatch(text)
    if not match or (match[4] and not unit_of(match[4])):
        if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
            _finite(float(text.lstrip("+-")), cell)
        hint = "; open the workbook and save it, to store the formula's value" if text[0] == "=" else ""
        raise BadNumber(f"is {brief(cell)}, which is not a number{hint}")
    return Pieces(match[1], match[2].rstrip(), match[3] or "", unit_of(match[4]) if match[4] else "")


def _plain(digits: str, mark: str) -> str | None:
    """The digits as Python spells them, if they make a number with this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    if fraction and not fraction.isdecimal():
        return None
    if whole and not whole.isdecimal():
        if not _GROUPED.fullmatch(whole):
            return None
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}"


def looks_numeric(cell: Any) -> bool:
    """Whether a cell is a number or an angle, under any convention."""
    try:
        if not isinstance(cell, str):
            _typed(cell)
            return True
        if _ANGLE.fullmatch(text := _clean(cell).upper()) and ("°" in text or "DEG" in text):
            return True
        digits = _pieces(cell).digits
    except BadNumber:
        return False
    return bool(_plain(digits, ".") or _plain(digits, ","))


class Numerals:
    """Reads a file's numbers. Where one such as 1,234 could be read both ways, the others decide."""

    def __init__(self, rows: Callable[[], Iterable[Sequence[Any]]], separator: str, reading: Reading) -> None:
        self._rows, self._reading = rows, reading
        self._semicolons = separator == ";"

    def also(self, cells: Sequence[Any]) -> "Numerals":
        """A reader for a further column, whose numbers count as evidence too."""
        return Numerals(lambda: [*self._rows(), cells], ";" if self._semicolons else "", self._reading)

    def row(self, cells: Sequence[Any]) -> list[float] | None:
        """The quick way, for cells that are all finite and plainly spelled."""
        kinds = set(map(type, cells))
        if kinds == {str} and "," in "".join(cells):
            return self._row_with_commas(cells)
        if kinds == {str}:
            if "_" in (text := "".join(cells)) or ("." in text and not self._points_are_safe):
                return None
        elif not kinds <= {int, float}:
            return None
        try:
            values = list(map(float, cells))
        except (ValueError, OverflowError):
            return None
        return values if math.isfinite(sum(values)) else None

    def _row_with_commas(self, cells: Sequence[str]) -> list[float] | None:
        if self._reading.decimal == "." or not all(map(_DECIMAL_COMMA.fullmatch, cells)):
            return None
        if not self._reading.decimal and any(map(_EITHER.fullmatch, (cell.lstrip("-") for cell in cells))):
            return None
        return [float(cell.replace(",", ".")) for cell in cells]

    def read(self, cell: Any) -> tuple[float, str]:
        """A cell's value, and the unit written after it."""
        if not isinstance(cell, str):
            return _typed(cell), ""
        sign, digits, exponent, unit = _pieces(cell)
        marks = self._reading.decimal or ".,"
        if len(marks) == 2 and (either := _EITHER.fullmatch(digits)):
            marks = either[1] if exponent else self._decide(either[1], cell)
        for mark in marks:
            if plain := _plain(digits, mark):
                return _finite(float(sign + plain + exponent), cell), unit
        under = f" with {self._reading.decimal!r} as the decimal mark" if self._reading.decimal else ""
        raise BadNumber(f"is {brief(cell)}, which is not a number{under}")

    def _decide(self, mark: str, cell: str) -> str:
        """The decimal mark to read an ambiguous cell with, whose one mark is `mark`."""
        other = "," if mark == "." else "."
        if mark == "." and self._points_are_safe:
            return mark
        seen = self._evidence
        if f"thousands{mark}" in seen and f"decimal{mark}" not in seen:
            return other
        if f"decimal{mark}" in seen and f"thousands{mark}" not in seen and f"decimal{other}" not in seen:
            return mark
        if f"thousands{other}" in seen and f"thousands{mark}" not in seen:
            return mark
        if self._semicolons and seen <= {f"either{mark}"}:
            if mark == ".":
                self._reading.warn(
                    "Points were read as decimal marks. If they separate thousands, give --decimal ','."
                )
            return mark
        large = int(_pieces(cell).digits.replace(mark, ""))
        raise BadNumber(
            f"is {brief(cell)}, which could mean {large / 1000:g} or {large}. "
            "Give the decimal mark: --decimal ',' or '.' (decimal= in Python)"
        )

    @cached_property
    def _points_are_safe(self) -> bool:
        """Whether nothing suggests that a point could group thousands."""
        if self._reading.decimal:
            return self._reading.decimal == "."
        grouping = re.compile(r",|\.\d{3}\.")
        if any(grouping.search(" ".join(c for c in row if isinstance(c, str))) for row in self._rows()):
            return False
        if not self._semicolons:
            return True
        texts = (cell for row in self._rows() for cell in row if isinstance(cell, str))
        return any("." in text and not _EITHER.fullmatch(text.strip(" +-")) for text in texts)

    @cached_property
    def _evidence(self) -> set[str]:
        """Which uses of the marks the file shows beyond doubt."""
        seen = set()
        for cell in (cell for row in self._rows() for cell in row if isinstance(cell, str)):
            try:
                digits = _pieces(cell).digits
            except BadNumber:
                continue
            if either := _EITHER.fullmatch(digits):
                seen.add(f"either{either[1]}")
            elif digits.isdecimal():
                if 0 < int(digits) < 1000:  # as it would look beside grouped thousands
                    seen.add("whole")
            else:
                for mark, other in (".,", ",."):
                    if _plain(digits, mark):
                        seen |= {f"decimal{mark}"} if mark in digits else set()
                        seen |= {f"thousands{other}"} if other in digits else set()
        return seen


def degrees(cell: Any, hemispheres: str) -> float:
    """An angle in decimal degrees, or in degrees, minutes and seconds. `hemispheres` is "NS" or "EW"."""
    if not isinstance(cell, str):
        return _typed(cell)
    try:
        if "_" not in cell:
            return _finite(float(cell), cell)
    except ValueError:
        pass
    match = _ANGLE.fullmatch(_clean(cell).upper())
    if not match:
        sign, digits, exponent, unit = _pieces(cell)
        if unit or not re.fullmatch(r"\d*[.,]?\d*", digits):
            raise BadNumber(f"is {brief(cell)}, which is not an angle")
        return _finite(float(sign + digits.replace(",", ".") + exponent), cell)
    before, sign, *texts, after = match.groups()
    letter, parts = before + after, [float(text.replace(",", ".")) for text in texts if text]
    if len(letter) > 1 or (letter and sign == "-"):
        raise BadNumber(f"is {brief(cell)}, which gives its sign twice")
    if letter not in hemispheres:
        raise BadNumber(f"is {brief(cell)}, which is the wrong hemisphere: the two columns look swapped")
    if any(part > 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise BadNumber(f"is {brief(cell)}, which is not degrees, minutes and seconds")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or letter in ("S", "W") else size
