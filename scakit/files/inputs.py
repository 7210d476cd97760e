"""Which files a command has read, so that it can refuse to write over one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_noted: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def noting_inputs() -> Iterator[list[Path]]:
    """Yield a list that gains each file that is read inside the block, also one that another file names."""
    paths: list[Path] = []
    token = _noted.set(paths)
    try:
        yield paths
    finally:
        _noted.reset(token)


def note_input(path: Path) -> Path:
    """Every reader calls this with the path that it is about to open."""
    if (paths := _noted.get()) is not None:
        paths.append(path)
    return path


def is_among(path: Path, inputs: Iterable[Path | int]) -> bool:
    """Whether a path leads to one of these files or descriptors, by any link or spelling."""
    for source in inputs:
        with suppress(OSError):  # a file that does not exist is no other
            if os.path.samefile(path, source):
                return True
    return False
