"""Where machine code is kept between runs.

numba's own cache does not notice an edit to a function that a cached one calls, and fails for good on a
damaged file. Here each file is named after all the source that went into it, and carries a checksum.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"\nfrom (scakit[\w.]*) import (\([^)]*\)|.*)")


class Cache(caching.NullCache):
    """The machine code of one function. Whatever goes wrong here, the function is just compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        # Read now, since a process keeps running the code that it imported, whatever is edited later.
        self.sources = _sources(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load all of its implementations, which takes long and serves only to compile.
        with contextlib.suppress(Exception):
            content = self._path(signature, context).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        with contextlib.suppress(OSError):
            path, content = self._path(signature, result.target_context), serialize.dumps(result._reduce())
            with tempfile.TemporaryDirectory(dir=path.parent) as private:
                Path(private, "draft").write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(Path(private, "draft"), path)

    def _path(self, signature: Any, context: Any) -> Path:
        folder, function = cache_folder(), self.function
        if folder is None:
            raise FileNotFoundError
        tools = sys.version, numba.__version__, np.__version__, context.codegen().magic_tuple()
        digest = hashlib.sha256(repr((tools, function.__module__, signature, self.sources)).encode())
        return folder / f"{function.__qualname__}-{digest.hexdigest()[:24]}.bin"


@functools.cache
def _source(module: str) -> str:
    base = _ROOT / module.replace(".", "/")
    files = (base.with_suffix(".py"), base / "__init__.py")
    return next((file.read_text(encoding="utf-8") for file in files if file.is_file()), "")


@functools.cache
def _sources(module: str) -> list[str]:
    """A module's source, and that of each module with compiled code that it reaches through such modules.

    So compiled code must take its functions and constants from modules that have compiled code themselves.
    """
    found = [module]
    for importer in found:
        found += [name for name in _compiled_imports(importer) if name not in found]
    return [_source(name) for name in found]


@functools.cache
def _compiled_imports(module: str) -> list[str]:
    names = (
        name
        for home, listed in _IMPORT.findall(_source(module))
        for name in (home, *(f"{home}.{name}" for name in re.findall(r"\w+", listed)))
    )
    marks = ("@compil", "@inlined", "\ndef compiled")
    return [name for name in dict.fromkeys(names) if any(mark in _source(name) for mark in marks)]


@functools.cache
def cache_folder() -> Path | None:
    """A folder that this user can write to and nobody else can, or None. What it holds is run as code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    candidates: list[Callable[[], Path]] = [
        lambda: Path(numba.config.CACHE_DIR or home or Path.home() / ".cache") / "scakit",
        lambda: Path(tempfile.gettempdir()) / f"scakit-{user}",
    ]
    for candidate in candidates:
        with contextlib.suppress(OSError, RuntimeError):
            folder = candidate().resolve()
            for step in (*reversed(folder.parents), folder):
                step.mkdir(mode=0o700, exist_ok=True)
            if user is None or _is_private(folder, user):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _is_private(folder: Path, user: int) -> bool:
    """Whether nobody else can write in the folder, or put another in its place."""
    own, above = folder.stat(), [parent.stat() for parent in folder.parents]
    # A sticky folder, such as /tmp, lets others add their own entries but not replace ours.
    open_above = any(s.st_mode & 0o002 and not s.st_mode & 0o1000 for s in above)
    return own.st_uid == user and not own.st_mode & 0o022 and not open_above
