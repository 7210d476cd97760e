"""Shortens the first compilation, by making machine code only for the functions that Python calls.

numba optimises and assembles every function on its own, and then again inside each caller. Our inner
functions only ever run inside a caller, so their own copies are wasted. Leaving those out reaches into
numba's internals, so it is done only within a tested range of versions. Others compile in the usual way.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

TESTED = ((0, 61), (0, 68))  # the first and the last


def inner_options() -> dict[str, Any]:
    """Options of `numba.njit` for a function that only compiled code calls."""
    if not TESTED[0] <= numba.version_info.short <= TESTED[1]:
        return {}

    class LinkOnly(codegen.JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0  # as numba answers for any function without a Python wrapper

        @property
        def codegen(self) -> Any:
            return _WithoutEnvironments(self._codegen)

    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = LinkOnly(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": Pipeline}


class _WithoutEnvironments:
    """A code generator that does not look for a function's environment in code that was never made."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return (lambda *_: None) if name == "set_env" else getattr(self._generator, name)
