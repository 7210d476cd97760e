"""The kit's own error and warning, and the checks on single values that raise them."""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """The input was used, but not all of it, or with an assumption."""


def brief(value: object, width: int = 60) -> str:
    """Quote a user's value, short enough for a message."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown(what: str, value: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    names = list(known)
    close = difflib.get_close_matches(str(value)[:100].lower(), names, n=1, cutoff=0.55)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {what} {brief(value)}.{hint} Choose from: {', '.join(names) or 'none'}.")


def one_of(what: str, value: object, known: Iterable[str]) -> str:
    """Return `value` if it is one of the names in `known`."""
    names = list(known)
    if not isinstance(value, str) or value not in names:
        raise unknown(what, value, names)
    return str(value)


def whole_number(what: str, value: object, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int in range. 1e4 counts as whole; True and 2.5 do not."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{what} must be a whole number, not {brief(value)}.")
    number = int(value)
    if number < least:
        raise InputError(f"{what} must be at least {least:,}, not {number:,}.")
    if most is not None and number > most:
        raise InputError(f"{what} must be at most {most:,}, not {number:,}.")
    return number


def real_number(what: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a finite float from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(value) < 1e308:  # type: ignore[operator]
        raise InputError(f"{what} must be a finite number, not {brief(value)}.")
    number = float(value)
    if number < least:
        raise InputError(f"{what} must be at least {least:g}, not {number:g}.")
    if number > most:
        raise InputError(f"{what} must be at most {most:g}, not {number:g}.")
    return number


def positive(what: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    number = real_number(what, value)
    if number <= 0:
        raise InputError(f"{what} must be above zero, not {number:g}.")
    return number


def flag(what: str, value: object) -> bool:
    """Return `value` if it is True or False. The text "false" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {brief(value)}.")
    return bool(value)
