"""Writing that never leaves half a file, and tables in which text stays text."""

import codecs
import csv
import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from scakit.errors import InputError, brief

PathLike = str | os.PathLike[str]
ROWS_AT_ONCE = 2_000  # so that writing a long table takes no more memory than a short one
# Text that a spreadsheet would run. Earlier apostrophes count too, so that the guard can be taken off again.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def as_path(path: object) -> Path:
    """A user's path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        what = brief(path) if isinstance(path, str | None) else f"a value of type {type(path).__name__}"
        raise InputError(f"Give the path of a file, not {what}.")
    return Path(os.path.expanduser(path))


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that takes the place of `path` if the block succeeds.

    Missing folders are made. A failure to write is an `InputError`, and leaves any earlier file as it was.
    """
    given = as_path(path)
    target = Path(os.path.realpath(given))  # write through a link instead of replacing it
    draft = target.parent / f".{target.stem[:40]}.{os.urandom(6).hex()}{given.suffix}"
    try:
        if given.is_dir():
            raise InputError(f"Cannot write {given}: it is a folder.")
        if given.exists() and not given.is_file():
            yield given  # a pipe or a device cannot be replaced
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {given}: it is read-only.")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {given}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as draft:
        draft.write_bytes(text.encode("utf-8", "backslashreplace"))


def guard(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_rows(rows: Iterable[Sequence[Any]], path: PathLike) -> None:
    """Write rows as CSV, atomically, with no cell a formula."""
    rows, plain = iter(rows), True
    with atomic(path) as draft, tempfile.SpooledTemporaryFile(1 << 20) as body:
        while some := list(islice(rows, ROWS_AT_ONCE)):
            buffer = io.StringIO()
            csv.writer(buffer).writerows([guard(cell) for cell in row] for row in some)
            plain &= (text := buffer.getvalue()).isascii()
            body.write(text.encode("utf-8", "backslashreplace"))
        body.seek(0)
        with draft.open("wb") as file:
            # Excel needs the byte-order mark to see UTF-8. Plain ASCII goes without, for simpler readers.
            file.write(b"" if plain else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def write_csv(frame: Any, path: PathLike) -> None:
    """Write a pandas DataFrame, without its index, as `write_rows` does."""

    def rows() -> Iterator[Sequence[Any]]:
        yield list(frame.columns)
        for first in range(0, len(frame), ROWS_AT_ONCE):
            some = frame.iloc[first : first + ROWS_AT_ONCE]
            yield from some.astype(object).where(some.notna(), None).itertuples(index=False, name=None)

    write_rows(rows(), path)
