"""Finding a notebook, and what can be known of it without running it."""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from scakit import bundled
from scakit.errors import InputError, unknown


@dataclass(frozen=True)
class Parameter:
    """A name in the parameters cell."""

    default: Any  # None also where the cell computes it
    help: str = ""
    expression: str = ""  # the code of a computed default


@dataclass(frozen=True)
class Notebook:
    """A notebook as the user named it."""

    asked: str
    name: str
    path: Path
    title: str
    summary: str
    parameters: dict[str, Parameter]


def bundled_notebooks() -> dict[str, Path]:
    """The kit's notebooks by name without number or suffix: lessons in order, then the rest."""
    root = bundled.notebooks_folder()
    paths = [
        path for pattern in ("", "reports/", "benchmarks/") for path in sorted(root.glob(f"{pattern}*.ipynb"))
    ]
    return {_unnumbered(path.stem): path for path in paths}


def _unnumbered(name: str) -> str:
    return re.sub(r"^\d+_", "", name)


def catalogue() -> list[tuple[str, str]]:
    """The name and one-sentence summary of each bundled notebook."""
    return [(name, find(name).summary) for name in bundled_notebooks()]


def find(asked: str) -> Notebook:
    """Open a bundled notebook by its name, or any notebook by its path."""
    known = bundled_notebooks()
    path = Path(asked).expanduser()
    if path.suffix.lower() == ".ipynb":
        name = path.stem
    elif found := known.get(_unnumbered(asked)):  # any number will do, since lessons have been renumbered
        name, path = asked, found
    else:
        raise InputError(f"{unknown('notebook', asked, known)} Or give the path of an .ipynb file.")
    cells = read(path).cells
    title, summary = _opening(cells)
    return Notebook(asked, name, path, title or name, summary, _declared(cells, path))


def read(path: Path) -> nbformat.NotebookNode:
    """The notebook in `path`, or an InputError that says why there is none."""
    try:
        problems: dict[str, Any] = {}
        notebook = nbformat.reads(path.read_text("utf-8"), as_version=4, capture_validation_error=problems)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, AttributeError, TypeError, RecursionError, nbformat.ValidationError):
        raise InputError(f"{path} is not a Jupyter notebook.") from None
    if problems:
        raise InputError(f"{path} is not a valid notebook: {problems['ValidationError'].message[:200]}.")
    return notebook


def tags(cell: nbformat.NotebookNode) -> list[str]:
    """The tags that the notebook's author gave a cell."""
    return cell.metadata.get("tags", [])


def without_answers(cells: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """A lesson's cells, less the checks, the solutions and the `self-study` cells that speak of them."""
    return [cell for cell in cells if not {"check", "solution", "self-study"} & set(tags(cell))]


def headings(cell: nbformat.NotebookNode) -> list[tuple[int, str]]:
    """The level and text of each heading in a cell of prose."""
    if cell.cell_type != "markdown":
        return []
    prose = re.sub(r"(?ms)^ {0,3}(```|~~~).*?^ {0,3}\1", "", cell.source)
    return [(len(marks), text.strip()) for marks, text in re.findall(r"(?m)^(#{1,6}) +(.+)$", prose)]


def _opening(cells: list[nbformat.NotebookNode]) -> tuple[str, str]:
    """The title in the first cell and the paragraph under it."""
    if not cells or cells[0].cell_type != "markdown" or not cells[0].source.startswith("# "):
        return "", ""
    title, _, rest = cells[0].source.partition("\n")
    paragraph = " ".join(rest.strip().split("\n\n")[0].split())
    return title[2:].strip(), "" if paragraph.startswith("#") else paragraph


def _declared(cells: list[nbformat.NotebookNode], path: Path) -> dict[str, Parameter]:
    tagged = [
        cell for cell in cells if cell.cell_type == "code" and "parameters" in cell.metadata.get("tags", [])
    ]
    if not tagged:
        return {}
    source = re.sub(r"(?m)^[%!].*$", "", tagged[0].source)  # IPython's magics are not Python
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno} of the parameters cell: {error.msg}.") from None
    lines = source.encode().splitlines()  # ast counts columns in bytes
    declared = {}
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                beside = lines[(statement.end_lineno or 1) - 1][statement.end_col_offset :].partition(b"#")[2]
                above = lines[statement.lineno - 2] if statement.lineno > 1 else b""
                comment = (beside or (above[1:] if above.startswith(b"#") else b"")).decode().strip()
                try:
                    declared[name] = Parameter(ast.literal_eval(value), comment)
                except (ValueError, TypeError):
                    declared[name] = Parameter(None, comment, ast.unparse(value))
    return declared
