"""Immutable records that hold arrays."""

import dataclasses
from typing import Any

import numpy as np


def read_only(values: Any, dtype: Any = None) -> np.ndarray:
    """A copy that cannot be written to."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


class Frozen:
    """Base of frozen dataclasses: equal if their fields are, arrays too, and still frozen once unpickled."""

    __dataclass_fields__: Any

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, read_only(value) if isinstance(value, np.ndarray) else value)

    def __post_init__(self) -> None:
        for name, value in self.__getstate__().items():
            if isinstance(value, np.ndarray):
                self._set(name, value)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [field.name for field in dataclasses.fields(self) if field.compare]  # type: ignore[arg-type]
        pairs = ((getattr(self, name), getattr(other, name)) for name in names)
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)

    def __hash__(self) -> int:
        plain = (getattr(self, f.name) for f in dataclasses.fields(self) if f.compare)  # type: ignore[arg-type]
        return hash(tuple((v + 0.0).tobytes() if isinstance(v, np.ndarray) else v for v in plain))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            self._set(name, value)
