"""Numbers and small tables as text and as HTML, for the objects that show themselves in a notebook."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape


def number(value: float, unit: str = "") -> str:
    """About five significant digits, with no exponent at everyday sizes."""
    if value and 1e-4 <= abs(value) < 1e12:
        text = f"{value:,.{max(0, 4 - math.floor(math.log10(abs(value))))}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
    else:
        text = f"{value:.5g}"
    return f"{text} {unit}".strip()


def with_minus(text: str) -> str:
    """Numbers for print, where a hyphen is too short to be seen as a minus sign."""
    return text.replace("-", "−")


def counted(count: int, noun: str) -> str:
    """'1 task', '2 tasks'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def numbered(labels: Iterable[str], first_too: bool = False) -> list[str]:
    """Labels made distinct: "a", "a (2)", "a (3)". With `first_too`, the first of those is "a (1)"."""
    labels = list(labels)
    uses, seen, taken, names = Counter(labels), Counter[str](), set(labels), []
    for label in labels:
        seen[label] += 1
        if uses[label] == 1 or (seen[label] == 1 and not first_too):
            names.append(label)
            continue
        while f"{label} ({seen[label]})" in taken:
            seen[label] += 1
        names.append(f"{label} ({seen[label]})")
        taken.add(names[-1])
    return names


def html_table(caption: str, header: Sequence[str], rows: Sequence[Sequence[object]], most: int = 25) -> str:
    """A captioned table in which every value stays text."""

    def line(tag: str, cells: Sequence[object]) -> str:
        inner = "".join(f'<{tag} style="{_cell_style(cell)}">{_text(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    body = "".join(line("td", row) for row in rows[:most])
    if len(rows) > most:
        body += line("td", [f"and {len(rows) - most:,} more"])
    head = f"<thead>{line('th', header)}</thead>" if header else ""
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{_text(caption)}</strong></p>'
        f'<table style="margin-left:0;table-layout:auto">{head}<tbody>{body}</tbody></table></div>'
    )


def _cell_style(value: object) -> str:
    """A short cell stays on one line, or a long one beside it would part a number from its unit."""
    return "text-align:left;white-space:nowrap" if len(str(value)) <= 12 else "text-align:left"


def _text(value: object) -> str:
    # A dollar sign in an element of its own cannot open a formula.
    return escape(str(value)).replace("$", "<span>$</span>")
