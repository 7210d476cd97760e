"""A table as LaTeX that pdflatex compiles, whatever its cells hold, and that fits the page."""

import re
import unicodedata
from typing import NamedTuple

PAGE_WIDTH = 345.0  # points, of the text in a plain `article`: the narrowest of the usual classes
PADDING = 8.0  # points between two columns
FONTS = {
    r"\small": 9.25,
    r"\footnotesize": 8.5,
    r"\scriptsize": 8.0,
    r"\tiny": 6.8,
}  # with their em in points
LONG_CELL, LONG_TABLE = 40, 30  # characters and rows, past which a table may run over several pages
LONG_WORD = 16  # characters, past which a word may break anywhere

_SIGNS = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "<": "$<$", ">": "$>$", '"': r'\texttt{"}', "`": r"{}`"}
    | {"\u00a0": "~", "–": "--", "—": "---", "‘": "{}`", "’": "'", "“": "{}``", "”": "''", "…": r"\dots{}"}
    | {"−": "$-$", "×": r"$\times$", "±": r"$\pm$", "·": r"$\cdot$", "°": r"$^\circ$", "§": r"\S{}"}
    | {"≤": r"$\leq$", "≥": r"$\geq$", "≈": r"$\approx$", "≠": r"$\neq$", "→": r"$\to$", "∞": r"$\infty$"}
    | {"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ı": r"\i{}"}
    | {"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "µ": r"$\mu$"}
    | {raised: f"$^{digit}$" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {lowered: f"$_{digit}$" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")}
)
_GREEK = "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SIGNS |= {letter: f"$\\{name}$" for letter, name in zip(_GREEK, _GREEK_NAMES.split(), strict=True)}
_SIGNS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # TeX has no separate Greek for these
# Unicode's combining accents, with TeX's command for each.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_UNICODE_MACRO = (
    "% pdflatex has no font for some characters here, and prints their numbers. XeLaTeX and LuaLaTeX can.\n"
    r"\providecommand{\unicodechar}[2]{\ifdefined\Umathchar#2\else{[}U+#1{]}\fi}"
)


class Column(NamedTuple):
    """Widths in ems."""

    least: float  # of its widest word
    most: float  # of its widest cell on one line


def latex(header: list[str], rows: list[list[str]], caption: str) -> str:
    """The table for LaTeX with booktabs. If it is too wide its cells wrap, and then its font shrinks."""
    columns = [_measured(cells) for cells in zip(header, *rows, strict=True)]
    font, room = _font_for(columns)
    if sum(column.most for column in columns) <= room:
        formats = "l" + "r" * (len(columns) - 1)
    else:
        formats = _wrapping_formats(columns, room)
    head, *body = (" & ".join(map(_cell, row)) + r" \\" for row in [header, *rows])
    title = rf"\caption{{{_cell(caption)}}}"
    settings = rf"{font}\setlength{{\tabcolsep}}{{{PADDING / 2:g}pt}}"
    if len(rows) > LONG_TABLE or any(len(cell) > LONG_CELL for row in rows for cell in row):
        packages = "array,booktabs,longtable"
        start = ["{" + settings, rf"\begin{{longtable}}{{{formats}}}", title + r" \\"]
        start += [
            r"\toprule",
            head,
            r"\midrule",
            r"\endfirsthead",
            r"\toprule",
            head,
            r"\midrule",
            r"\endhead",
        ]
        end = [r"\bottomrule", r"\end{longtable}}"]
    else:
        packages = "array,booktabs"
        start = [r"\begin{table}", r"\centering", title, settings, rf"\begin{{tabular}}{{{formats}}}"]
        start += [r"\toprule", head, r"\midrule"]
        end = [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    table = "\n".join([*start, *body, *end, ""])
    if r"\unicodechar" in table:
        table = f"{_UNICODE_MACRO}\n{table}"
    return f"% Needs \\usepackage{{{packages}}}\n{table}"


def _font_for(columns: list[Column]) -> tuple[str, float]:
    """The largest font in which each column's widest word fits, and the room for all columns in its ems."""
    points, least = PAGE_WIDTH - PADDING * len(columns), sum(column.least for column in columns)
    font = next((font for font, em in FONTS.items() if least * em <= points), r"\tiny")
    return font, points / FONTS[font]


def _wrapping_formats(columns: list[Column], room: float) -> str:
    """Share the line out as a browser does: each column's least width, and the rest by how much it wants."""
    spare = max(0.0, room - sum(column.least for column in columns))
    # The root keeps one column of long sentences from taking all.
    wants = [(column.most - column.least) ** 0.5 for column in columns]
    widths = [
        column.least + spare * want / (sum(wants) or 1) for column, want in zip(columns, wants, strict=True)
    ]
    line = rf"\dimexpr\linewidth-{2 * len(columns)}\tabcolsep\relax"
    shares = [int(1000 * width / sum(widths)) / 1000 for width in widths]
    return "".join(f"%\n  >{{\\raggedright\\arraybackslash}}p{{{share}{line}}}" for share in shares)


def _measured(cells: tuple[str, ...]) -> Column:
    pieces = (piece for cell in cells for word in _words(cell) for piece in word)
    return Column(max(map(_width, pieces), default=0.5), max(map(_width, cells)))


def _width(text: str) -> float:
    """In ems of TeX's standard font, and a little too much rather than too little."""
    return sum(map(_sign_width, unicodedata.normalize("NFC", text)))


def _sign_width(sign: str) -> float:
    if _spelled(sign).startswith(r"\unicodechar"):
        return 5.0
    if sign in " \u00a0.,:;!'|()[]fijlrtI-":
        return 0.4
    if sign.isdigit() or (sign.isascii() and sign.islower() and sign not in "mw"):
        return 0.56 if sign.isalpha() else 0.51
    return 1.03 if sign in "MW—…→∞ÆŒ" else 0.84


def _words(text: str) -> list[list[str]]:
    """Each word as the pieces between which a line may break."""
    words = []
    # An estimate stays on one line in the page, but in print its interval may go below it.
    for word in re.split(r"[ \t\r\n]+|\u00a0(?=\[)", unicodedata.normalize("NFC", text)):
        parts = [word] if len(word) <= LONG_WORD else re.split(r"(?<=[_=/:\u00a0])", word)
        words.append([part[i : i + LONG_WORD] for part in parts for i in range(0, len(part), LONG_WORD)])
    return words


def _cell(text: str) -> str:
    words = (r"\allowbreak{}".join("".join(map(_spelled, piece)) for piece in word) for word in _words(text))
    return " ".join(words)


def _spelled(sign: str) -> str:
    """One character in LaTeX."""
    if sign in _SIGNS:
        return _SIGNS[sign]
    if sign.isascii() and sign.isprintable():
        return sign
    letter, *accents = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return rf"\unicodechar{{{ord(sign):04X}}}{{{sign if sign.isprintable() else ''}}}"
