"""How the hot loops are compiled.

Compiled code here never allocates: callers hand it arrays to fill. That lets numba leave out reference
counting, which makes the loops faster and the first compilation shorter.
"""

import functools
import gc
import inspect
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload_method, register_jitable

from scakit.code_cache import Cache, cache_folder

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """Mark a function that Python calls and that runs as machine code."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if hasattr(dispatcher, "compile"):  # not under NUMBA_DISABLE_JIT
        dispatcher._cache = Cache(function)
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
    return register_jitable(**_OPTIONS)(function)


def inlined(function: F) -> F:
    """As `compilable`, for a function so small or so hot that a call would cost more than its body."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


_METHODS: dict[str, dict[type, Any]] = {}


def compilable_methods(cls: F) -> F:
    """Let compiled code call the methods of a NamedTuple. A loop is compiled anew for each such class."""
    for name, method in vars(cls).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            if name not in _METHODS:
                _declare_method(name, inspect.signature(method), _METHODS.setdefault(name, {}))
            _METHODS[name][cls] = method  # type: ignore[index]
    return cls


def _declare_method(name: str, signature: inspect.Signature, by_class: dict[type, Any]) -> None:
    def choose(*types: Any) -> Any:
        return by_class.get(types[0].instance_class)

    choose.__signature__ = signature  # type: ignore[attr-defined]
    overload_method(numba.types.BaseNamedTuple, name, strict=False, jit_options=_OPTIONS)(choose)


def uncompiled(function: F) -> F:
    """The plain Python behind a compiled function, which may then call a user's Python."""
    return getattr(function, "py_func", function)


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
        if not self.since and "SCAKIT_REPORT" not in os.environ:
            kept = "Later runs start at once." if cache_folder() else "No folder is writable to keep it in."
            # A notebook would show standard error as a pink box, which reads as a failure.
            stream = sys.stdout if type(sys.stderr).__module__.startswith("ipykernel") else sys.stderr
            print(f"scakit is compiling its inner loops, which takes some seconds. {kept}", file=stream)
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
