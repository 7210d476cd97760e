"""How the kit starts Jupyter: quickly, and with this very interpreter as its `python3` kernel."""

import os
import sys
import sysconfig
from importlib import import_module

from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

KERNEL = "python3"


def skip_slow_import() -> None:
    """Call before importing nbformat or JupyterLab, to save seconds of every start.

    Both load jsonschema, which builds a parser for the "iri" format if it can. Neither uses that format.
    """
    parser = "rfc3987_syntax"
    if parser not in sys.modules:
        sys.modules[parser] = None  # type: ignore[assignment]
        try:
            import_module("jsonschema")
        finally:
            del sys.modules[parser]


def own_kernel() -> KernelSpec:
    """A kernel on `sys.executable`, in which `!scakit` works although no environment is activated."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    # Jupyter expands $NAME in these values.
    settings = {"display_name": "Python 3 (scakit)", "env": {"PATH": path.replace("$", "$$")}}
    return KernelSpec(resource_dir=RESOURCES, **get_kernel_dict() | settings)


class Kernels(KernelSpecManager):
    """The user's kernels, with ours in place of their `python3`."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return own_kernel() if kernel_name.lower() == KERNEL else super().get_kernel_spec(kernel_name)
