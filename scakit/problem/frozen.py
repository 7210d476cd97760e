"""Immutable records that hold arrays."""

import dataclasses
import hashlib
from typing import Any

import numpy as np


def read_only(values: Any, dtype: Any = None) -> np.ndarray:
    """A copy that cannot be written to."""
    return sealed(np.array(values, dtype=dtype, order="C"))


def sealed(array: np.ndarray) -> np.ndarray:
    """The array itself, made read-only: for one that nobody else holds."""
    array.flags.writeable = False
    return array


def digest(value: Any) -> bytes:
    """A hash that equal values share in every process. A record's comes from the fields it compares."""
    if isinstance(value, Frozen):
        value = tuple(value.compared().items())
    if isinstance(value, np.ndarray):
        content = repr(value.shape).encode() + (value + 0.0).astype("<f8", copy=False).tobytes()
    elif isinstance(value, tuple):
        content = b"(" + b"".join(map(digest, value))
    else:
        content = ascii(value + 0.0 if isinstance(value, float) else value).encode()
    return hashlib.sha256(content).digest()


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a is b or np.array_equal(a, b, equal_nan=True)
    return np.ndarray not in (type(a), type(b)) and a == b


class Frozen:
    """Base of frozen dataclasses: equal if their fields are, arrays too, and still frozen once unpickled."""

    __dataclass_fields__: Any

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, read_only(value) if isinstance(value, np.ndarray) else value)

    def __post_init__(self) -> None:
        for name, value in self.__getstate__().items():
            if isinstance(value, np.ndarray):
                self._set(name, value)

    def compared(self) -> dict[str, Any]:
        """The fields that equality and fingerprints go by."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.compare}  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frozen) or type(other) is not type(self):
            return NotImplemented
        ours, theirs = self.compared(), other.compared()
        return ours.keys() == theirs.keys() and all(_same(ours[name], theirs[name]) for name in ours)

    def __hash__(self) -> int:
        values = self.compared().values()
        return hash(tuple((v + 0.0).tobytes() if isinstance(v, np.ndarray) else v for v in values))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            self._set(name, value)
