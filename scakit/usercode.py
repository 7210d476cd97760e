"""Calling a user's own functions, and loading them from `mine.py:name`."""

import functools
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scakit.errors import InputError, unknown


def name_of(function: object) -> str:
    """What messages and results call a function."""
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """function(*arguments). Whatever it raises becomes an InputError that says where and why."""
    try:
        return function(*arguments)
    except Exception as error:
        raise _failure(name_of(function), error) from error


def _failure(name: str, error: BaseException) -> InputError:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" at its line {own[-1].lineno}" if own else ""
    return InputError(f"{name} raised {type(error).__name__}{where}: {error}")


def split(text: str) -> tuple[Path, str] | None:
    """The file and the name in "mine.py:name", or None for any other text."""
    file, _, name = text.rpartition(":")
    return (Path(file).expanduser(), name) if file.endswith(".py") else None


def load(path: Path, name: str) -> Any:
    """What a Python file defines under a name. The file is run again only if it has been edited."""
    try:
        names = _run(str(path.resolve()), path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if name not in names:
        raise unknown(f"name in {path}:", name, [key for key in names if not key.startswith("_")])
    return names[name]


@functools.lru_cache(32)
def _run(path: str, source: bytes) -> dict[str, Any]:
    # The module does not stay in sys.modules, so its functions travel to workers whole, not by name.
    names: dict[str, Any] = {"__name__": "scakit_user_file", "__file__": path}
    folder = str(Path(path).parent)
    module = sys.modules[names["__name__"]] = type(sys)(names["__name__"])  # dataclasses look it up
    sys.path.insert(0, folder)  # as for a script, so that it can import its neighbours
    try:
        exec(compile(source, path, "exec"), names)
    except (Exception, SystemExit) as error:
        raise _failure(Path(path).name, error) from error
    finally:
        sys.path.remove(folder)
        sys.modules.pop(module.__name__, None)
    return names
