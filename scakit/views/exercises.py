"""The self-check under each exercise of a lesson. It never raises for an answer, so Run All goes on."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from html import escape
from numbers import Real
from typing import Any

import numpy as np

from scakit.errors import InputError, brief

Judge = Callable[[Any, Any], Any]  # what is wrong with an answer, given the right one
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


_OPEN = Mark("open", "Replace the three dots above with your answer, then run that cell and this one.")


def check(
    answer: Any,
    expected: Any = None,
    *,
    cases: Iterable[Sequence[Any]] | None = None,
    fault: Callable[[Any], Any] | None = None,
    tolerance: float = 1e-6,
    hint: str = "",
) -> Mark:
    """Mark a learner's answer. `...` and None, also from a function, count as not answered yet.

    Parameters
    ----------
    expected
        The right value. A list counts as a tuple or an array.
    cases
        Tuples of arguments. `answer` and `expected` are then functions, which must agree on each.
    fault
        In place of `expected`, where many answers are right: says what is wrong with one, or returns None.
        It returns `...` if it finds the answer still blank.
    tolerance
        The share by which a number may differ from the right one.
    hint
        Shown after a wrong answer.
    """
    if (expected is None) == (fault is None):
        raise InputError("check needs either the expected answer or a function that finds its fault.")

    def judge(given: Any, right: Any) -> Any:
        if fault:
            return fault(given)
        return None if _same(given, right, tolerance) else f"You gave {_shown(given)}."

    if cases is None:
        mark = _mark(lambda: answer, expected, judge)
    else:
        mark = _mark_function(answer, expected, list(cases), judge)
    return Mark("wrong", f"{mark.remark} {hint}".strip()) if mark.status == "wrong" else mark


def _mark_function(answer: Any, expected: Any, cases: list[Sequence[Any]], judge: Judge) -> Mark:
    if not cases or not callable(expected):
        raise InputError("To check a function, give at least one case, and a function as `expected`.")

    def attempt(case: Sequence[Any]) -> Mark:
        # On copies, so that an answer that changes its arguments cannot spoil the lesson.
        return _mark(lambda: answer(*copy.deepcopy(case)), expected(*case), judge)

    marks = [attempt(case) for case in cases]
    if _blank(answer) or all(mark.status == "open" for mark in marks):
        return _OPEN
    for case, mark in zip(cases, marks, strict=True):
        if mark.status != "right":
            given = ", ".join(_shown(argument) for argument in case)
            found = mark.remark if mark.status == "wrong" else "Your function returned nothing."
            return Mark("wrong", f"Given ({given}), the answer should be {_shown(expected(*case))}. {found}")
    return Mark("right", f"All {len(cases)} cases agree.")


def _mark(work_out: Callable[[], Any], expected: Any, judge: Judge) -> Mark:
    try:
        value = work_out()
        remark = ... if _blank(value) else judge(value, expected)
    except Exception as error:
        remark = f"Your answer led to {type(error).__name__}: {str(error).rstrip('.')}."
    if remark is ...:
        return _OPEN
    return Mark("wrong", remark) if remark else Mark("right")


def _blank(value: Any) -> bool:
    return value is None or value is ...


def _same(value: Any, expected: Any, tolerance: float) -> bool:
    value, expected = _plain(value), _plain(expected)
    if isinstance(expected, bool) or isinstance(value, bool):
        return value is expected
    if isinstance(expected, Real):
        return isinstance(value, Real) and bool(np.isclose(float(value), float(expected), tolerance, 1e-12))
    if isinstance(expected, list):
        as_long = isinstance(value, list) and len(value) == len(expected)
        return as_long and all(_same(a, b, tolerance) for a, b in zip(value, expected, strict=True))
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
