"""Computed prose for notebooks, in which users' text stays text."""

import re
from collections.abc import Sequence
from numbers import Number
from string import Formatter
from typing import Any

from IPython.display import Markdown, display

# What could open HTML, emphasis, a link, a table cell or a formula, or at the start a list or a heading.
_ACTIVE = re.compile(
    r"""[\\$`*\[\]|~<>&#@!"{}]|(?<![^\W_])_|_(?![^\W_])|:(?=/)|(?<=www)\.|^[-+=:]|(?<=\d)[.)](?!\S)""", re.I
)
_INTERVAL = re.compile(r" \[([-−+\d]\S*), ([-−+\d]\S*)\]")


class Prose(str):
    """Markdown that is ready to show. As a value in `say` or `prose`, it is not escaped again."""


def say(*sentences: str, **values: Any) -> None:
    """Show Markdown with values filled in. Whatever a value holds, it shows as plain text.

    Parameters
    ----------
    *sentences
        Templates as for `str.format`, joined by spaces. Empty ones are left out. Never pass an f-string:
        what is in a template is trusted as Markdown.
    **values
        Numbers go in as they are, so they can stand in formulas. A list reads "a, b and c". The result of
        `prose` stays Markdown, and a list of them gives a line each, as the rows of a table need.

    Examples
    --------
    >>> say("It takes **{cost:,.0f} {unit}**.", cost=1234.5, unit="<s>")  # doctest: +SKIP
    """
    display(Markdown(prose(*sentences, **values)))


def prose(*sentences: str, **values: Any) -> Prose:
    """The Markdown that `say` would show, to be used as a value in a larger text.

    Examples
    --------
    >>> prose("**{name}** saves {share:.0%}.", name="<b>", share=0.25)
    '**&#60;b&#62;** saves 25%.'
    """
    filled = (_fill(sentence, values) for sentence in sentences if sentence)
    return Prose(_unbroken(" ".join(filled)))


def literal(text: object) -> Prose:
    """Any text, as Markdown that shows just that text on one line."""

    def escape(sign: re.Match[str]) -> str:
        entity = f"&#{ord(sign[0])};"
        # MathJax reads the finished page, but no formula can start in an element of its own.
        return f"<span>{entity}</span>" if sign[0] in "$\\" else entity

    return Prose(_ACTIVE.sub(escape, re.sub(r"[^\S\u00a0]+", " ", str(text)).strip(" ")))


def listed(items: Sequence[object], last: str = "and") -> Prose:
    """'a, b and c'."""
    words = [item if isinstance(item, Prose) else literal(item) for item in items]
    return Prose(f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words))


def _fill(template: str, values: dict[str, Any]) -> str:
    if isinstance(template, Prose) or not values:
        return template
    # Markdown shows entities raw between backticks, so code with a value in it is written as HTML.
    return "".join(
        f"<code>{literal(part[1:-1].format(**values))}</code>"
        if index % 2 and "{" in part
        else _Escaping().vformat(part, (), values)
        for index, part in enumerate(re.split(r"(`[^`\n]+`)", template))
    )


def _unbroken(text: str) -> str:
    """An interval stays on one line with its mean."""
    return _INTERVAL.sub("\u00a0[\\1,\u00a0\\2]", text)


class _Escaping(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Prose | Number):
            return format(value, format_spec)
        if not isinstance(value, list):
            return literal(_unbroken(format(value, format_spec)))
        if all(isinstance(item, Prose) for item in value):
            return "\n".join(value)
        return listed([Prose(self.format_field(item, format_spec)) for item in value])
