"""Hashes of the code that decides a run's result, so that a store never hands back what other code found."""

import builtins
import dataclasses
import dis
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import networkx as nx
import numpy as np
import psutil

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
# With these a function finds code by a name or in a file, and which code is known only when it runs.
_FINDING_FUNCTIONS = ("eval", "exec", "globals", "__import__", "get_ipython")
_FINDING_MODULES = ("importlib", "pkgutil", "runpy", "zipimport", "subprocess", "ctypes", "cffi")


def fingerprint(package: Path) -> str:
    """The hash for the package in this folder, with the libraries that are installed."""
    digest = hashlib.sha256(" ".join(metadata.version(name) for name in LIBRARIES).encode())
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
    certain : bool
        Whether all could be read.
    """

    def __init__(self, value: object) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.imports: set[str] = set()
        self._seen: dict[int, tuple[str, object]] = {}  # the object stays alive, so its id stays its own
        self.certain = True
        try:
            self.hex = self._of(value)[:16]
        except Exception:  # a user's object may raise anything
            self.certain = False
        if not self.certain:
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
            return self._module(value)
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return value.__qualname__, self._library(value.__module__)
            return value.__bases__, {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}
        return self._instance(value, kind)

    def _module(self, module: ModuleType) -> Iterable[Any]:
        if module is builtins:  # through which eval and the like are in reach
            self.certain = False
        is_registered = sys.modules.get(module.__name__) is module
        if is_registered and not self._is_own(module.__name__):
            return [self._library(module.__name__)]
        names = vars(module).items()
        return "module", {k: v for k, v in names if not k.startswith("__") or k == "__getattr__"}

    def _function(self, function: Any) -> Iterable[Any]:
        scope = function.__globals__
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        if not self._is_own(scope.get("__name__")):  # its closure may hold a user's function
            return function.__qualname__, closure, self._library(scope["__name__"])
        used: dict[str, Any] = {}
        for code in _with_inner_code(function.__code__):
            for name in _globals_of(code):
                if name in scope:
                    used[name] = scope[name]
                elif name in _FINDING_FUNCTIONS:
                    self.certain = False
            for name, members in _imports_of(code):
                used |= self._imported(name, members, scope.get("__package__"))
            if "modules" in code.co_names and any(value is sys for value in used.values()):
                self.certain = False
        settings = function.__defaults__, function.__kwdefaults__, vars(function)
        return function.__code__, closure, *settings, sorted(used.items())

    def _imported(self, name: str, members: tuple[str, ...], package: str | None) -> dict[str, ModuleType]:
        """The modules that `import name`, or `from name import members`, brings into a function."""
        try:
            name = importlib.util.resolve_name(name, package)
            __import__(name, fromlist=members)  # also imports the members that are modules
        except ImportError:  # it may succeed when the function runs, after a change to sys.path
            self.certain = False
            return {}
        parts = name.split(".")
        names = [".".join(parts[: i + 1]) for i in range(len(parts))]
        names += [f"{name}.{member}" for member in members if f"{name}.{member}" in sys.modules]
        self.imports.update(names)
        return {f"import {each}": sys.modules[each] for each in names}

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
        recipe = value.__name__ if kind is np.ufunc else value.__reduce_ex__(4)  # as pickle takes it apart
        if not isinstance(recipe, str):
            return kind, *(list(part) if isinstance(part, Iterator) else part for part in recipe)
        # Pickle knows it by its name alone, as it does a function written in C.
        if any(value is getattr(builtins, name, None) for name in _FINDING_FUNCTIONS):
            self.certain = False
        module = getattr(value, "__module__", None) or kind.__module__
        return kind, recipe, self._library(module)

    def _library(self, module: str) -> str:
        package = module.partition(".")[0]
        release = _release(package)
        if release is None or package in _FINDING_MODULES:
            self.certain = False
        return f"{module} {release}"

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


def forget_own_modules() -> None:
    """Make this process import the user's modules anew, from their files as they are now."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and name not in ("__main__", "__mp_main__") and not _is_installed(name, file):
            del sys.modules[name]


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions, classes and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _globals_of(code: CodeType) -> list[str]:
    return [step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]


def _imports_of(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """For each import statement: the module as written, with any leading dots, and the names after `from`."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            num_dots, members = steps[place - 2].argval, steps[place - 1].argval
            yield "." * num_dots + step.argval, members or ()


@cache
def _is_installed(module: str, file: str) -> bool:
    path = Path(file).resolve()
    among_libraries = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    in_python = path.is_relative_to(Path(os.__file__).resolve().parent)
    return (
        module.partition(".")[0] == "scakit" or among_libraries or in_python or path.suffix in (".so", ".pyd")
    )


@cache
def _release(package: str) -> str | None:
    """What stands for a library's code. None if the code in memory may not be that of its files."""
    if package in sys.stdlib_module_names:
        return "Python {}.{}.{}".format(*sys.version_info)
    if package in LIBRARIES:
        return "in CODE"
    if package.startswith("_cython_"):  # the types that Cython's functions share, which have no file
        return package
    files = _code_files(sys.modules.get(package))
    started = psutil.Process().create_time()
    if not files or any(max(file.stat().st_mtime, file.stat().st_ctime) > started for file in files):
        return None
    # Not its version alone: some libraries give none, and an install from a branch keeps the old one.
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    needs = {} if package == "scakit" else _versions_needed_by(package)
    return f"{digest.hexdigest()} {sorted(needs.items())}"


def _code_files(package: ModuleType | None) -> list[Path]:
    if not hasattr(package, "__path__"):
        file = getattr(package, "__file__", None)
        return [Path(file)] if file else []
    files = (file for folder in package.__path__ for file in Path(folder).rglob("*"))  # type: ignore[union-attr]
    return sorted(file for file in files if file.suffix in (".py", ".so", ".pyd"))


def _versions_needed_by(package: str) -> dict[str, str]:
    """The version of the package's distribution, of each that this requires, and so on."""
    versions: dict[str, str] = {}
    waiting = list(_distributions().get(package, ()))
    while waiting:
        name = waiting.pop()
        if name not in versions:
            with suppress(metadata.PackageNotFoundError):  # such as one that only other systems need
                versions[name] = metadata.version(name)
                needs = [
                    need for need in metadata.requires(name) or () if "extra" not in need.partition(";")[2]
                ]
                waiting += [re.split(r"[^\w.-]", need)[0] for need in needs]
    return versions


_distributions = cache(metadata.packages_distributions)
