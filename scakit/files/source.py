"""A file being read: its name, options and remarks, and how its bytes are fetched within the limits."""

import dataclasses
import difflib
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scakit import bundled
from scakit.errors import InputError, brief
from scakit.files.inputs import note_input
from scakit.files.limits import MAX_ARCHIVE_FILES, MAX_BYTES, MAX_FEATURES, MAX_RATIO
from scakit.files.writing import as_path

_TOO_LARGE = f"The file is larger than the limit of {MAX_BYTES // 10**6} MB."
_TOO_PACKED = f"The file unpacks to over the limit of {MAX_BYTES // 10**6} MB or {MAX_RATIO} times its size."


@dataclasses.dataclass
class Log:
    """What one call of `load` has found out, over all of its files.

    Remarks are held back until the end, so that a refused file gives one message only.
    """

    warnings: list[str] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)  # the warnings that the scenario keeps
    roles_found: set[str] = dataclasses.field(default_factory=set)  # of the columns that the user named
    sheets_found: set[str] = dataclasses.field(default_factory=set)  # of those that the user named
    saw_header: bool = False
    saw_sheets: bool = False


@dataclasses.dataclass
class Reading:
    """One file being read: its name, the user's options, and the log that it shares with the other files."""

    name: str
    purpose: str = "tasks"  # or "robots", "matrix", or "names" for tasks whose distances come from a matrix
    columns: dict[str, str | int] = dataclasses.field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    unrounded: bool = False
    log: Log = dataclasses.field(default_factory=Log)

    def but(self, **changes: Any) -> "Reading":
        """The reading of another file or sheet, which writes to the same log."""
        return dataclasses.replace(self, **changes)

    @property
    def sheets_missing(self) -> list[str]:
        return [name for name in self.sheets if name not in self.log.sheets_found]

    def error(self, cause: object, where: str = "") -> InputError:
        return InputError(self._placed(cause, where))

    def warn(self, remark: str, where: str = "") -> None:
        """Say how something doubtful in the file's spelling was taken."""
        if (text := self._placed(remark, where)) not in self.log.warnings and len(self.log.warnings) < 20:
            self.log.warnings.append(text)

    def note(self, remark: str) -> None:
        """Warn of an assumption that shapes the plan, and keep it with the scenario."""
        if remark not in self.log.notes:
            self.log.warnings.append(self._placed(f"{remark}.", ""))
            self.log.notes.append(remark)

    def unused(self, titles: Sequence[object], why: str = "the kit has no such rule") -> None:
        """Name the columns or keys that could change the plan, but are not used."""
        if titles:
            self.note(f"The plan ignores {listed(titles, 30)}: {why}")

    def _placed(self, text: object, where: str) -> str:
        return f"{self.name}, {where}: {text}" if where else f"{self.name}: {text}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name on errors from code that does not know it."""
        try:
            yield
        except InputError as error:
            raise self.error(error) from None

    @contextmanager
    def unpacking(self) -> Iterator[None]:
        """A damaged archive fails in its zip, XML or styles, with errors of many types."""
        try:
            yield
        except (InputError, MemoryError, KeyboardInterrupt, GeneratorExit):
            raise
        except BaseException as error:  # a panic in Rust is not an Exception
            raise self.error(f"The file is damaged ({type(error).__name__}). Save it again.") from None


def listed(names: Sequence[object], most: int = 8) -> str:
    """Quote the first few names for a message."""
    return ", ".join(brief(name, 30) for name in names[:most]) + (", ..." if len(names) > most else "")


@dataclasses.dataclass
class NamedBytes:
    """The contents of a file that is not on disk, such as an upload."""

    data: bytes | bytearray | memoryview
    name: str


def name_of(source: Any, default: str = "") -> str:
    """What to call a source in messages."""
    if isinstance(source, str | os.PathLike):
        return str(as_path(source)) if len(str(source)) < 500 else brief(source)
    is_file = hasattr(source, "read") or isinstance(source, NamedBytes)
    if is_file and isinstance(getattr(source, "name", None), str):
        return source.name
    return default or type(source).__name__


def contents(source: Any, reading: Reading) -> bytes:
    """The bytes of a path, an open file or an upload. A gzip file, as TSPLIB is published, is unpacked."""
    try:
        if isinstance(source, NamedBytes):
            data = _drained(io.BytesIO(source.data), reading)
        elif hasattr(source, "read"):
            data = _drained(source, reading)
        elif (path := _find(source, reading)).stat().st_size > MAX_BYTES:
            raise reading.error(_TOO_LARGE)
        else:
            with note_input(path).open("rb") as file:
                data = _drained(file, reading)
        if data.startswith(b"\x1f\x8b"):
            return _drained(gzip.GzipFile(fileobj=io.BytesIO(data)), reading, _room(data), _TOO_PACKED)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise reading.error("The gzip file is damaged or cut short.") from None
    except OSError as error:
        raise reading.error(f"The file cannot be read: {error.strerror or error}.") from None
    except UnicodeError:
        raise reading.error("The file cannot be read as text. Open it in binary mode.") from None
    return data


def open_archive(data: bytes, reading: Reading) -> zipfile.ZipFile:
    """A zip archive whose files fit the limits. Read them with `unpacked`."""
    if data.count(b"PK\x01\x02") > MAX_ARCHIVE_FILES:  # each entry of its directory opens so
        raise reading.error(f"The archive has more files than the limit of {MAX_ARCHIVE_FILES:,}.")
    with reading.unpacking():
        archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _room(data):
        raise reading.error(_TOO_PACKED)
    # zipfile unpacks the other methods all at once, however little is asked for.
    if {member.compress_type for member in archive.infolist()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise reading.error("The archive is packed with bzip2, LZMA or the like. Pack it as an ordinary zip.")
    return archive


def unpacked(archive: zipfile.ZipFile, name: str, reading: Reading) -> bytes:
    """A file of an archive. No more is unpacked than the size that it states, which may be a lie."""
    with reading.unpacking(), archive.open(name) as file:
        return file.read(archive.getinfo(name).file_size + 1)


def _room(packed: bytes) -> int:
    return min(MAX_BYTES, max(10_000_000, MAX_RATIO * len(packed)))


def _drained(file: Any, reading: Reading, room: int = MAX_BYTES, refusal: str = _TOO_LARGE) -> bytes:
    """Read in pieces, to stop at a limit: a pipe does not say its length, nor GeoJSON its features."""
    data, features = io.BytesIO(), 0
    while piece := file.read(1 << 20):
        if isinstance(piece, str):
            piece = piece.encode("utf-8" if data.tell() else "utf-8-sig")
        data.write(piece)
        features += piece.replace(b"\0", b"").lower().count(b'"geometry"')
        if features > MAX_FEATURES:
            raise reading.error(f"There are more features than the limit of {MAX_FEATURES:,}.")
        if data.tell() > room:
            raise reading.error(refusal)
    return data.getvalue()


def _find(source: Any, reading: Reading) -> Path:
    path = as_path(source)
    examples = {file.stem: file for file in bundled.data_folder().glob("*.*") if file.suffix != ".md"}
    examples |= {file.stem: file for file in bundled.data_folder().glob("*.json")}
    if isinstance(source, str) and source in examples and not path.is_file():
        return examples[source]
    if path.exists():
        return path
    if re.match(r"https?://", str(source)):
        raise InputError(f"{source}: The kit does not download. Save the file, and give its path.")
    beside = os.listdir(path.parent)[:5000] if path.parent.is_dir() else []
    close = difflib.get_close_matches(path.name, [*beside, *examples], n=1, cutoff=0.75)
    raise reading.error("There is no such file." + (f" Did you mean {close[0]!r}?" if close else ""))
