"""A step's sentence and numbers in matplotlib, as formula.js sets them in the browser."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from scakit.views import style
from scakit.views.plots.render import CUTS, STAMPS, cut_sign
from scakit.views.scene.explanation import Entry

# Where the parts stand, in lines of text from the top.
INPUTS, SYMBOLS, WORDS, NUMBERS, GAUGE, BOTTOM = 4.5, 9.7, 11, 12.3, 14.3, 16


def draw_formula(ax: Axes, sentence: str, formula: dict[str, Any], phase: int) -> None:
    """Fill the axes with what `Explainer.formula` gives, as far as it is known in this phase."""
    ax.set(xlim=(0, 1), ylim=(BOTTOM, 0))
    ax.set_axis_off()
    lines = textwrap.wrap(sentence, 66, max_lines=4)
    _write(ax, 0, 0, "\n".join(map(style.plain, lines)), va="top", linespacing=1.3)
    _inputs(ax, formula["rows"], phase)
    if formula["idle"] and formula["chance"]["phase"] <= phase:
        _write(ax, 0.05, WORDS, formula["idle"])
    elif formula["rule"]:
        _write(ax, 0.05, WORDS, formula["rule"])
    else:
        _equation(ax, formula["factors"], phase)
    _gauge(ax, formula["chance"], formula["roll"], phase)


def _write(ax: Axes, x: float, y: float, text: str, **look: Any) -> None:
    ax.text(x, y, text, **{"va": "center", "size": 9.5, "color": style.INK, **look})


def _told(entry: Entry, key: str, phase: int) -> Any:
    return entry[key] if entry["phase"] <= phase else "?"


def _inputs(ax: Axes, rows: list[Entry], phase: int) -> None:
    for line, row in enumerate(rows):
        y = INPUTS + line * min(1, 4.3 / len(rows))
        colour = CUTS.get(row["sign"], style.INK)
        if row["sign"]:
            cut_sign(ax, row["sign"], 0.02, y)
        _write(ax, 0.05, y, row["label"], color=colour)
        if row["phase"] <= phase:
            _write(ax, 0.3, y, row["working"], color=style.MUTED, size=8)
        _write(ax, 1, y, style.plain(_told(row, "value", phase)), color=colour, ha="right", weight="bold")


def _equation(ax: Axes, factors: list[Entry], phase: int) -> None:
    """Each factor gets room for its longer line, and the type shrinks until all of them fit."""
    letters = np.array([3 + max(_length(factor["symbol"]), _length(factor["numbers"])) for factor in factors])
    size, widths = min(9, 480 / letters.sum()), 0.79 * letters / letters.sum()
    _write(ax, 0.2, SYMBOLS, "chance = min(1,", ha="right", size=size)
    _write(ax, 0.2, NUMBERS, "= min(1,", ha="right", size=size)
    for factor, width, right in zip(factors, widths, 0.21 + widths.cumsum(), strict=True):
        for y, term in ((SYMBOLS, factor["symbol"]), (NUMBERS, _told(factor, "numbers", phase))):
            _term(ax, right - width / 2, y, term, width, size)
            _write(ax, right, y, ")" if factor is factors[-1] else "×", ha="center", size=size)


def _gauge(ax: Axes, chance: Entry, roll: Entry | None, phase: int) -> None:
    """A bar from 0 to 1, filled up to the chance, with a mark at the roll."""
    _write(ax, 0, GAUGE, f"chance = {_told(chance, 'text', phase)}", weight="bold")
    left, length = 0.38, 0.62
    ax.barh(GAUGE, length, 0.6, left, color=style.GRID)
    if chance["phase"] <= phase:
        ax.barh(GAUGE, length * chance["value"], 0.6, left, color=STAMPS["accepted"])
    if roll and roll["phase"] <= phase:
        x = left + length * roll["value"]
        ax.plot([x, x], [GAUGE - 0.5, GAUGE + 0.5], color=style.INK, linewidth=2)
        _write(ax, min(x, 0.93), GAUGE + 1, f"roll {roll['text']}", ha="center", size=8.5)


def _term(ax: Axes, x: float, y: float, term: Any, room: float, size: float) -> None:
    """Set a term of `Explainer.formula`. matplotlib's own formulas would take most of a GIF's time."""
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": size}
    if not isinstance(term, dict) or "over" not in term:
        ax.text(x, y, _words(term), color=style.INK, **look)
        return
    ax.plot([x - 0.42 * room, x + 0.42 * room], [y, y], color=style.INK, linewidth=0.7)
    for half, side, shift in (("over", "joins", -0.5), ("under", "leaves", 0.6)):
        ax.text(x, y + shift, _words(term[half]), color=CUTS[side] if "cuts" in term else style.INK, **look)


def _length(term: Any) -> int:
    fraction = isinstance(term, dict) and "over" in term
    return max(_length(term["over"]), _length(term["under"])) if fraction else len(_words(term))


def _words(term: Any) -> str:
    if isinstance(term, dict):
        return f"exp({term['exp'].replace(' ', '')})" if "exp" in term else term["sub"]
    return term if isinstance(term, str) else "".join(map(_words, term))
