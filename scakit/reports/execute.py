"""Running one notebook through papermill, on a kernel of our own."""

import logging
import os
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from papermill.execute import remove_error_markers
from traitlets.config import Config

from scakit.kernel import KERNEL, own_kernel
from scakit.reports.notebooks import headings, read

MAX_SOCKET_PATH = 90  # the system's limit is about 104 bytes, and Jupyter adds a suffix


@dataclass(frozen=True)
class Failure:
    """Why a notebook did not run to its end."""

    message: str
    bad_input: bool = False


class _ReportKernel(AsyncKernelManager):
    @property
    def kernel_spec(self) -> KernelSpec:
        spec = own_kernel()
        spec.env["SCAKIT_REPORT"] = "1"  # widgets show as stills
        spec.env["MPLBACKEND"] = (
            "module://matplotlib_inline.backend_inline"  # a user's own would hide figures
        )
        spec.argv += ["--InlineBackend.figure_formats=retina", "--IPKernelApp.log_level=CRITICAL"]
        return spec


def execute(path: Path, parameters: dict[str, Any]) -> tuple[nbformat.NotebookNode, Failure | None]:
    """Run a notebook in the current folder. Its headings and standard error show in the terminal.

    Returns
    -------
    tuple
        The notebook as far as it ran, and the failure that stopped it, if any.
    """
    for library in ("papermill", "asyncio"):  # they log a failure or an interrupt as a long traceback
        logging.getLogger(library).setLevel(logging.CRITICAL)
    started: list[nbformat.NotebookNode] = []

    def on_cell_start(cell: nbformat.NotebookNode, cell_index: int) -> None:
        started.append(cell)
        for level, heading in headings(cell):
            if level == 2:
                print(f"  {plain_text(heading)}", file=sys.stderr)

    notebook = read(path)
    # Values left by an earlier run would quietly win over the defaults.
    notebook.cells = _own(notebook.cells)
    notebook.metadata.pop("papermill", None)
    with tempfile.TemporaryDirectory(prefix="scakit-") as folder:
        copy = Path(folder) / "notebook.ipynb"
        nbformat.write(notebook, copy)
        failure = blamed = None
        try:
            papermill.execute_notebook(
                _literal(copy),
                _literal(copy),
                parameters,
                kernel_name=KERNEL,
                language="python",
                kernel_manager_class=_ReportKernel,
                config=_connection(Path(folder)),
                start_timeout=300,  # a busy machine is no reason to fail
                progress_bar=False,
                stderr_file=sys.stderr,
                on_cell_start=on_cell_start,
                coalesce_streams=True,
                store_widget_state=False,  # saved state would hide the stills
            )
        except papermill.PapermillExecutionError as error:
            blamed = error.cell_index
        except RuntimeError as error:  # the kernel died, or never started
            failure = Failure(f"{_place(started)}\n{str(error).rstrip('.')}. It may have run out of memory.")
        notebook = nbformat.read(copy, as_version=4)
    # papermill blames a cell that is tagged to raise, and takes `sys.exit(0)` for success. So look again.
    culprit = next((index for index, cell in enumerate(started) if _failed(cell)), None)
    if failure is None and culprit is not None:
        failure = _failure(started[: culprit + 1])
    if blamed != culprit:
        remove_error_markers(notebook)
    notebook.metadata.papermill |= {"input_path": str(path), "output_path": None}
    return notebook, failure


def plain_text(text: str) -> str:
    """Text without terminal colours and other control sequences."""
    return re.sub(r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b", "", text)


def _own(cells: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """The cells that papermill did not add."""
    return [cell for cell in cells if "injected-parameters" not in cell.metadata.get("tags", [])]


def _errors(cell: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [output for output in cell.get("outputs", []) if output.output_type == "error"]


def _failed(cell: nbformat.NotebookNode) -> bool:
    raised = bool(_errors(cell) or cell.metadata.get("papermill", {}).get("exception"))
    return raised and "raises-exception" not in cell.metadata.get("tags", [])


def _failure(cells: list[nbformat.NotebookNode]) -> Failure:
    """Why the last of these cells failed."""
    name, text = next(((e.ename, e.evalue) for e in _errors(cells[-1])), ("The cell failed.", ""))
    if name == "SystemExit" and text in ("", "0"):
        name, text = "The notebook called exit() before its end.", ""
    if name == "InputError":
        return Failure(f"{_place(cells)}\n{text}", bad_input=True)
    cause = f"{name}: {text}" if text else name
    return Failure(f"{_place(cells)}\n{cause}", bad_input=False)


def _literal(path: Path) -> str:
    """papermill reads a path as a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _connection(folder: Path) -> Config:
    """Sockets in a private folder where the system has them: ports can clash between parallel runs."""
    socket = folder / "kernel"
    if os.name != "posix" or len(os.fsencode(socket)) > MAX_SOCKET_PATH:
        return Config()
    return Config({"KernelManager": {"transport": "ipc", "ip": str(socket)}})


def _place(started: list[nbformat.NotebookNode]) -> str:
    """The last cell that started, counted as in the user's notebook, with its section and first line."""
    cells = _own(started)
    if not cells:
        return "before its first cell:"
    titles = [heading for cell in cells for _, heading in headings(cell)]
    section = f", under “{titles[-1]}”" if titles else ""
    first, *rest = cells[-1].source.strip().split("\n")
    return f"in cell {len(cells)}{section}:\n    {first}{' ...' if rest else ''}"
