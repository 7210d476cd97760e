"""The self-check under each exercise of a lesson. It never raises for an answer, so Run All goes on."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from html import escape
from numbers import Real
from typing import Any

import numpy as np

from scakit.errors import InputError, brief

TOLERANCE = 1e-6
_LOOKS = {
    "open": ("○ Not answered yet.", "#868e96"),
    "right": ("✓ Right.", "#0ca678"),
    "wrong": ("✗ Not yet.", "#e8590c"),
}


@dataclasses.dataclass(frozen=True, repr=False)
class Mark:
    """What `check` found: a `status` of "open", "right" or "wrong", and a remark."""

    status: str
    remark: str = ""

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.remark}".strip()

    def _repr_html_(self) -> str:
        heading, colour = _LOOKS[self.status]
        return (
            f'<div class="scakit-mark tex2jax_ignore mathjax_ignore" data-status="{self.status}" '
            f'style="padding:5px 10px;border-left:4px solid {colour};background:{colour}1a">'
            f"<strong>{heading}</strong> {escape(self.remark)}</div>"
        )


def check(
    answer: Any,
    expected: Any = None,
    *,
    cases: Iterable[Sequence[Any]] | None = None,
    fault: Callable[[Any], str | None] | None = None,
    hint: str = "",
) -> Mark:
    """Mark a learner's answer. `...` and None, also from a function, count as not answered yet.

    Parameters
    ----------
    expected
        The right value. Numbers may differ from it by a millionth, and a list counts as a tuple or an array.
    cases
        Tuples of arguments. `answer` and `expected` are then functions, which must agree on each.
    fault
        In place of `expected`, where many answers are right: says what is wrong with one, or returns None.
    hint
        Shown after a wrong answer.
    """
    if (expected is None) == (fault is None):
        raise InputError("check needs either the expected answer or a function that finds its fault.")
    if cases is None:
        mark = _mark(lambda: answer, expected, fault)
    else:
        mark = _mark_function(answer, expected, list(cases))
    return Mark("wrong", f"{mark.remark} {hint}".strip()) if mark.status == "wrong" else mark


def _mark_function(answer: Any, expected: Callable[..., Any], cases: list[Sequence[Any]]) -> Mark:
    if not cases:
        raise InputError("check needs at least one case.")
    # An answer gets copies, so one that changes its arguments cannot spoil the next case or the lesson.
    marks = [_mark(lambda c=case: answer(*copy.deepcopy(c)), expected(*case)) for case in cases]  # type: ignore[misc]
    if _blank(answer) or all(mark.status == "open" for mark in marks):
        return _mark(lambda: None, None)
    for case, mark in zip(cases, marks, strict=True):
        if mark.status != "right":
            given = ", ".join(_shown(argument) for argument in case)
            found = mark.remark if mark.status == "wrong" else "Your function returned nothing."
            return Mark("wrong", f"Given ({given}), the answer should be {_shown(expected(*case))}. {found}")
    return Mark("right", f"All {len(cases)} cases agree.")


def _mark(
    work_out: Callable[[], Any], expected: Any, fault: Callable[[Any], str | None] | None = None
) -> Mark:
    try:
        value = work_out()
        if _blank(value):
            return Mark("open", "Replace the three dots above with your answer, then run both cells again.")
        remark = fault(value) if fault else _difference(value, expected)
    except Exception as error:
        remark = f"Your answer led to {type(error).__name__}: {str(error).rstrip('.')}."
    return Mark("wrong", remark) if remark else Mark("right")


def _blank(value: Any) -> bool:
    return value is None or value is ...


def _difference(value: Any, expected: Any) -> str | None:
    return None if _same(value, expected) else f"You gave {_shown(value)}."


def _same(value: Any, expected: Any) -> bool:
    value, expected = _plain(value), _plain(expected)
    if isinstance(expected, bool) or isinstance(value, bool):
        return value is expected
    if isinstance(expected, Real):
        return isinstance(value, Real) and bool(np.isclose(float(value), float(expected), TOLERANCE, 1e-12))
    if isinstance(expected, list):
        return isinstance(value, list) and len(value) == len(expected) and all(map(_same, value, expected))
    return type(value) is type(expected) and value == expected


def _plain(value: Any) -> Any:
    """NumPy's values as Python's, and every kind of sequence as a list."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return set(value) if isinstance(value, frozenset) else value


def _shown(value: Any) -> str:
    value = _plain(value)
    return f"{value:.7g}" if isinstance(value, float) else brief(value)
