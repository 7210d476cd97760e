"""The colours, shapes and dashes that every figure and widget shares. Colour is never the only cue."""

import re
from collections.abc import Iterable
from typing import Any

from scakit.auctions.algorithms import TABLE, AlgorithmLike, find_algorithm

# The first six are from Okabe and Ito's palette for readers without full colour vision.
COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9",
    "#7e57c2", "#8f9a27", "#c2185b", "#9c6b3f", "#13a3b5", "#6b7785",
)  # fmt: skip
MARKERS = ("o", "s", "^", "D", "v", "P")  # filled for the first six robots, hollow for the next six
DASHES: tuple[tuple[float, ...], ...] = (
    (), (4, 1.5), (1, 1.3), (5, 1.5, 1, 1.5), (9, 2), (2.5, 2.5),
    (4, 1.2, 1, 1.2, 1, 1.2), (1, 3), (8, 1.5, 3, 1.5),
)  # fmt: skip
INK, MUTED, GRID, PAPER = "#1f2328", "#656d76", "#e3e6ea", "#ffffff"
LEAVES, JOINS = "#c62828", "#862e9c"  # the two cuts; one is a cross, the other a ringed cross


def colour(index: int) -> str:
    """The colour of a robot or a curve. Each further dozen shifts, so that colour and shape pair anew."""
    return COLOURS[(index + 7 * (index // len(COLOURS))) % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def hollow(index: int) -> bool:
    return index // len(MARKERS) % 2 == 1


def dash(index: int) -> tuple[float, ...]:
    """Lengths of ink and gap, in line widths."""
    return DASHES[index % len(DASHES)]


def look_of(algorithm: AlgorithmLike) -> int:
    """The index that an algorithm's curves pass to `colour`, `marker`, `dash` or `line_style`.

    It is its place in the table, by name or by label. A user's own comes after them all.
    """
    name = algorithm if isinstance(algorithm, str) else find_algorithm(algorithm).name
    places = (place for place, entry in enumerate(TABLE.values()) if name in (entry.name, entry.label))
    return next(places, len(TABLE))


def looks_of(labels: Iterable[Any], algorithms: Iterable[str] | None = None) -> dict[Any, int]:
    """A look for each label of one figure: its algorithm's own, or else the first whose colour is free.

    Without `algorithms`, a label that is an algorithm's name stands for it.
    """
    labels, looks = list(labels), dict[Any, int]()
    own = dict(zip(labels, map(look_of, algorithms or map(str, labels)), strict=True))
    for key in sorted(own, key=own.__getitem__):
        used = {colour(look) for look in looks.values()}
        choices = list(range(len(COLOURS)))
        if own[key] < len(TABLE):
            choices.insert(0, own[key])
        looks[key] = next((look for look in choices if colour(look) not in used), len(TABLE) + len(looks))
    return {key: looks[key] for key in labels}


def label(name: str) -> str:
    """How to print the algorithm that a result names, which may be the user's own."""
    return TABLE[name].label if name in TABLE else name


def line_style(index: int) -> dict[str, Any]:
    """Keywords for matplotlib's `plot`."""
    return {"color": colour(index), "linestyle": (0, dash(index)) if dash(index) else "-", "linewidth": 1.8}


def shorten(text: str, width: int = 28) -> str:
    """A user's name on one line, cut to fit a label."""
    text = re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip()
    return text if len(text) <= width else text[: width - 1] + "…"


def plain(text: str, width: int = 200) -> str:
    """A user's text for matplotlib, where dollars open a formula and an underscore hides a legend entry."""
    text = shorten(text, width).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def with_unit(label: str, unit: str) -> str:
    """'Cost (m)', or 'Cost' where the unit is not known."""
    return f"{label} ({unit})" if unit else label
