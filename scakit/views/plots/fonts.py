"""Names in scripts that matplotlib's own font lacks, such as Chinese and Japanese."""

import contextlib
import warnings
from functools import cache, partial
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from scakit.errors import InputWarning
from scakit.views.style import shorten

_reported: set[str] = set()


def use_fallback_fonts(figure: Figure) -> None:
    """From now on, just before the figure is drawn, give each of its texts the fonts that it needs."""
    if "draw" not in vars(figure):
        vars(figure)["draw"] = partial(_draw, figure)


def _draw(figure: Figure, renderer: Any) -> Any:
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    if lacking := sorted(set().union(*map(_add_fonts, texts))):
        codes = "|".join(str(ord(letter)) for letter in lacking)
        warnings.filterwarnings("ignore", f"Glyph ({codes}) ")  # matplotlib would warn of each, at each use
        if not _reported.issuperset(lacking):
            _reported.update(lacking)
            letters = shorten(" ".join(lacking), 11)
            warnings.warn(
                f"No installed font has {letters}, so figures show boxes in their place. "
                "Install one that does, such as Noto Sans CJK, and restart Python.",
                InputWarning,
                stacklevel=2,
            )
    return type(figure).draw(figure, renderer)


def _add_fonts(text: Text) -> set[str]:
    """Returns the letters that no font has."""
    own, families = font_manager.findfont(text.get_fontproperties()), list(text.get_fontfamily())
    lacking = {
        letter for letter in text.get_text() if letter.isprintable() and ord(letter) not in _letters(own)
    }
    while lacking and (font := _font_for(frozenset(lacking))):
        lacking = {letter for letter in lacking if ord(letter) not in _letters(font.fname)}
        if font.name not in families:
            families.append(font.name)
        text.set(fontfamily=families, fontweight=font.weight)  # it may have no other weight
    return lacking


@cache
def _font_for(letters: frozenset[str]) -> font_manager.FontEntry | None:
    """The first installed font that has the most of these letters, if it has any."""

    def count(font: font_manager.FontEntry) -> int:
        return sum(ord(letter) in _letters(font.fname) for letter in letters)

    best = max(_installed(), key=count)
    return best if count(best) else None


@cache
def _installed() -> list[font_manager.FontEntry]:
    """One upright font of each family, sans-serif first, also those newer than matplotlib's own list."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(Exception):  # not every font file suits matplotlib
            manager.addfont(path)
    upright = (font for font in manager.ttflist if font.style == "normal" and "Last Resort" not in font.name)
    families: dict[str, font_manager.FontEntry] = {}
    for font in sorted(upright, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name)):
        families.setdefault(font.name, font)
    return list(families.values())


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return frozenset()
