"""How the hot loops are compiled, and where the machine code is kept.

Compiled code here never allocates: callers hand it arrays to fill. That lets numba leave out reference
counting, which makes the loops faster and the first compilation shorter.
"""

import functools
import gc
import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from scakit.linking import inner_options

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = _OPTIONS | inner_options()


def compiled(function: F) -> F:
    """Mark a function that Python calls and that runs as machine code."""
    folder = cache_folder()
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = theirs
    if hasattr(dispatcher, "compile"):  # not under NUMBA_DISABLE_JIT
        dispatcher.compile = functools.partial(_compile_aside, dispatcher.compile)
    return dispatcher


def _compile_aside(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    """Compile on another thread. On the main one, LLVM would hold Ctrl-C back for seconds, or swallow it."""
    if threading.current_thread() is not threading.main_thread() or global_compiler_lock.is_locked():
        return compile_for(signature)
    outcome: Future[Any] = Future()

    def work() -> None:
        collecting = gc.isenabled()
        gc.disable()  # numba makes many objects and little garbage; searching them adds a tenth to the wait
        try:
            outcome.set_result(compile_for(signature))
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            if collecting:
                gc.enable()

    threading.Thread(target=work, daemon=True).start()
    while not wait([outcome], timeout=0.2).done:  # on Windows only a wait that ends can be interrupted
        pass
    return outcome.result()


def compilable(function: F) -> F:
    """Mark a function that is machine code inside a compiled loop, and plain Python anywhere else."""
    return register_jitable(**_INNER)(function)


def inlined(function: F) -> F:
    """As `compilable`, for a function so small or so hot that a call would cost more than its body."""
    return register_jitable(forceinline=True, **_INNER)(function)


def uncompiled(function: F) -> F:
    """The plain Python behind a compiled function, which may then call a user's Python."""
    return getattr(function, "py_func", function)


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder named after the compiled sources, or None if there is none.

    numba notices an edit to a function but not to the functions it calls, so each edit gets a new folder.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@compil" in source or b"@inlined" in source:
            digest.update(source)
    user = os.getuid() if hasattr(os, "getuid") else None
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    roots: list[Callable[[], Path]] = [
        lambda: Path(numba.config.CACHE_DIR or home or Path.home() / ".cache") / "scakit",
        lambda: Path(tempfile.gettempdir()) / f"scakit-{user}",
    ]
    for find_root in roots:
        try:
            root = find_root()
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if user is not None and root.stat().st_uid != user:
                continue  # the cache is code: never load another user's
            folder = root / digest.hexdigest()[:16]
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
        except (OSError, RuntimeError):
            continue
    return None


class _Wait(event.Listener):
    """Says why the first run waits, and adds the wait up so that time limits can leave it out."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.since = 0.0
        self.depth = 0

    def _is_ours(self, compilation: Any) -> bool:
        return str(compilation.data["dispatcher"].py_func.__module__).startswith("scakit.")

    def on_start(self, compilation: Any) -> None:
        if not self._is_ours(compilation):
            return
        if not self.since:
            kept = "Later runs start at once." if cache_folder() else "No folder is writable to keep it in."
            print(f"scakit is compiling its inner loops, which takes some seconds. {kept}", file=sys.stderr)
        if not self.depth:
            self.since = time.perf_counter()
        self.depth += 1

    def on_end(self, compilation: Any) -> None:
        if self._is_ours(compilation):
            self.depth -= 1
            if not self.depth:
                self.seconds += time.perf_counter() - self.since


_wait = _Wait()
event.register("numba:compile", _wait)


def clock() -> float:
    """Seconds on a clock that stands still during compilation."""
    return time.perf_counter() - _wait.seconds
