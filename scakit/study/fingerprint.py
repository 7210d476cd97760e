"""Hashes of the code that decides a run's result, so that a store never hands back what other code found."""

import dataclasses
import dis
import hashlib
import importlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import networkx as nx
import numpy as np

from scakit.problem import Scenario

# Figures, metrics, readers and notebooks are left out: changing them changes no run.
SOURCES = ("compiled.py", "problem/**/*.py", "auctions/**/*.py", "study/design.py", "study/measures.py")
LIBRARIES = ("networkx", "numba", "numpy", "scipy")
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_CODE_FIELDS = ("code", "consts", "names", "varnames", "freevars", "argcount", "flags", "exceptiontable")
_BOOKKEEPING = (  # Python's own notes on a class
    *("__dict__", "__weakref__", "__module__", "__doc__", "__annotations__", "__firstlineno__"),
    *("__slotnames__", "__dataclass_fields__", "_abc_impl"),
)


def fingerprint(package: Path) -> str:
    """The hash for the package in this folder, with the libraries that are installed."""
    digest = hashlib.sha256(" ".join(version(name) for name in LIBRARIES).encode())
    names = sorted(
        path.relative_to(package).as_posix() for pattern in SOURCES for path in package.glob(pattern)
    )
    for name in names:
        if "/." not in name:  # an editor's own copies, such as .ipynb_checkpoints
            digest.update(name.encode() + b"\0" + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken at import, because a process keeps running the code that it imported, whatever is edited later.
CODE = fingerprint(Path(__file__).parents[1])


class Digest:
    """A hash of a value and of all that it uses: a function's helpers, closures, defaults and globals.

    It reads the objects in memory, not their files, since those are what will run. Comments, line numbers
    and the cell that defined a function do not count. What cannot be read makes the hash random, so that a
    run is repeated rather than wrongly reused.

    Attributes
    ----------
    hex : str
    modules : dict
        The user's own modules that it met, by name.
    imports : set
        The names of the modules that functions import when they run.
    """

    def __init__(self, value: object) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.imports: set[str] = set()
        self._seen: dict[int, tuple[str, object]] = {}  # the object stays alive, so its id stays its own
        try:
            self.hex = self._of(value)[:16]
        except Exception:  # a user's object may raise anything
            self.hex = os.urandom(8).hex()

    def _of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = f"cycle {len(self._seen)}", value
            text = repr([self._of(part) for part in self._parts(value)])
            self._seen[id(value)] = hashlib.sha256(text.encode()).hexdigest(), value
        return self._seen[id(value)][0]

    def _parts(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return kind.__name__, *value
        if kind in (dict, MappingProxyType):
            return "dict", *value.items()
        if kind in (set, frozenset):
            return "set", *sorted(map(self._of, value))
        if kind is np.ndarray:
            content = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return str(value.dtype), value.shape, content
        if kind is CodeType:
            return [getattr(value, f"co_{name}") for name in _CODE_FIELDS]
        if kind is FunctionType:
            return self._function(value)
        if isinstance(value, ModuleType):
            own = {k: v for k, v in vars(value).items() if not k.startswith("__")}
            return ["module", own] if self._is_own(value.__name__) else _release(value.__name__)
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return value.__qualname__, *_release(value.__module__)
            return value.__bases__, {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}
        return self._instance(value, kind)

    def _function(self, function: Any) -> Iterable[Any]:
        scope = function.__globals__
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        if not self._is_own(scope.get("__name__")):  # its closure may hold a user's function
            return function.__qualname__, closure, *_release(scope["__name__"])
        used: dict[str, Any] = {}
        for operation, name in _names_used(function.__code__):
            if operation == "IMPORT_NAME":
                # Inside a function, "import a.b" binds a, and "from a import b" may need either.
                for module in {name, name.partition(".")[0]}:
                    with suppress(ImportError, ValueError):
                        used[f"import {module}"] = importlib.import_module(module)
                        self.imports.add(module)
            elif name in scope:
                used[name] = scope[name]
            elif name in ("eval", "exec", "globals", "__import__"):
                raise LookupError("the names that it uses are known only when it runs")
        settings = function.__defaults__, function.__kwdefaults__, vars(function)
        return function.__code__, closure, *settings, sorted(used.items())

    def _instance(self, value: Any, kind: type) -> Iterable[Any]:
        if not self._is_own(kind.__module__):
            # These also hold caches, locks or addresses, which change while the value stays the same.
            if isinstance(value, nx.Graph):
                return value.is_directed(), value.graph, [*value.nodes.items()], [*value.edges.items()]
            if isinstance(value, Scenario):
                return [value.to_dict()]
            if dataclasses.is_dataclass(value):
                return [(f.name, getattr(value, f.name)) for f in dataclasses.fields(value) if f.compare]
            if isinstance(value, property | cached_property):
                return [getattr(value, name, None) for name in ("fget", "fset", "func")]
            if callable(getattr(value, "__wrapped__", None)):  # such as numba's njit, or functools.cache
                return kind, value.__wrapped__
        recipe = (
            value.__reduce_ex__(4) if kind is not np.ufunc else value.__name__
        )  # as pickle takes it apart
        parts = [recipe] if isinstance(recipe, str) else recipe
        return kind, *(list(part) if isinstance(part, Iterator) else part for part in parts)

    def _is_own(self, name: str | None) -> bool:
        """Whether a module is a notebook, a script or a file of the user's, and not an installed library."""
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
        if file is None or _is_installed(module.__name__, file):
            return False
        self.modules[module.__name__] = module
        return True


def _names_used(code: CodeType) -> Iterator[tuple[str, str]]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "IMPORT_NAME"):
            yield step.opname, step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_used(constant)


@cache
def _is_installed(module: str, file: str) -> bool:
    path = Path(file).resolve()
    among_libraries = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    in_python = path.is_relative_to(Path(os.__file__).resolve().parent)
    return (
        module.partition(".")[0] == "scakit" or among_libraries or in_python or path.suffix in (".so", ".pyd")
    )


@cache
def _release(module: str) -> tuple[str, ...]:
    """What stands for a library's code: its version, and the one file, in case that was edited in place."""
    package = module.partition(".")[0]
    if package == "scakit":  # `CODE` covers it
        return (module,)
    file = Path(getattr(sys.modules[module], "__file__", None) or "")
    source = file.read_bytes() if file.suffix == ".py" else b""
    return (
        module,
        str(getattr(sys.modules.get(package), "__version__", "")),
        hashlib.sha256(source).hexdigest(),
    )
