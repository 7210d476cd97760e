"""`scakit homework`: lessons as a course folder for nbgrader, and as copies that hold no answer.

An exercise is three cells of a lesson, tagged `exercise`, `check` and `solution`. For nbgrader, the
solution's code becomes a solution region of the first, and the check becomes a hidden test.
"""

import ast
import copy
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scakit import bundled
from scakit.errors import InputError
from scakit.files import write_text
from scakit.problem.display import counted
from scakit.reports import notebooks

# isort: split
# Only now, because importing `reports` first spares nbformat a slow import.
import nbformat
from nbformat import NotebookNode

PARTS = ["exercise", "check", "solution"]
CONFIG = """\
import os
import sysconfig

c = get_config()  # noqa: F821

# nbgrader looks for alembic on the path, where it is missing unless the environment is activated.
os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])

# An exercise comes with its own blank, so students' copies need no line that raises an error.
c.ClearSolutions.code_stub = {"python": "# Write your answer in this cell."}
# Students may change the lesson's cells, as its text asks them to. Marking puts them back.
c.LockCells.lock_readonly_cells = False
# Seconds for one cell. The first run of an algorithm has to compile it.
c.Execute.timeout = 300
"""
TEST = """\
# Exercise {number} is marked here, for {points}.
### BEGIN HIDDEN TESTS
import warnings

warnings.simplefilter("ignore")  # nbgrader gives nothing for a cell that prints a warning
try:
{check}
    assert mark.status == "right", mark
finally:
    # Later answers may build on this one. With the solution in its place, a mistake counts only once.
{solution}
### END HIDDEN TESTS"""
NOTICE = (
    "**Homework.** This copy has no checks and no solutions. Its {exercises} worth {points}. Replace each "
    "`...` with your answer, and keep all that an answer needs, such as an import, in the answer's own cell."
)


@dataclass(frozen=True)
class Exercise:
    """What marking needs to know of one exercise."""

    number: int
    check: str  # code that ends in an expression, whose value is a `Mark`
    solution: str
    points: int


def write_course(names: Sequence[str], out: str | Path) -> dict[Path, bool]:
    """Make homework of lessons, which are bundled notebooks' names or paths.

    Returns each file of the course, and whether it is as we would write it. A file that exists is never
    replaced. Nothing is written unless every lesson can be used.
    """
    out = Path(out).expanduser()
    files = {out / "nbgrader_config.py": CONFIG}
    taken = set()
    for asked in names:
        found = notebooks.find(asked)
        name = re.sub(r"[^\w-]", "_", found.name)  # nbgrader reads an assignment's name as a pattern
        if name.casefold() in taken:
            raise InputError(f"Two lessons would both become the assignment {name}.")
        taken.add(name.casefold())
        lesson = _cleared(notebooks.read(found.path))
        exercises = read_exercises(lesson, asked)
        copies = {
            out / "source" / name: for_nbgrader(lesson, exercises),
            out / "students": for_students(lesson, exercises),
        }
        for folder, notebook in copies.items():
            files[folder / f"{name}.ipynb"] = text = nbformat.writes(notebook) + "\n"
            if "](glossary.md" in text:
                files[folder / "glossary.md"] = (bundled.notebooks_folder() / "glossary.md").read_text(
                    "utf-8"
                )
    return {path: _write_unless_present(path, text) for path, text in files.items()}


def _write_unless_present(path: Path, text: str) -> bool:
    if not os.path.lexists(path):
        write_text(path, text)
        return True
    try:
        return path.read_bytes() == text.encode()
    except OSError:
        return False


def _cleared(lesson: NotebookNode) -> NotebookNode:
    """The lesson without what a run leaves in it, which may show answers, and without links to others."""
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cleared = nbformat.v4.new_notebook(metadata={"kernelspec": kernel, "language_info": {"name": "python"}})
    for place, cell in enumerate(lesson.cells):
        cell.id = f"cell-{place}"
        cell.metadata = NotebookNode({k: cell.metadata[k] for k in ("tags", "jupyter") if k in cell.metadata})
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        else:
            cell.source = re.sub(r"\[([^\[\]]*)\]\([\w/]+\.ipynb(#[^)]*)?\)", r"\1", cell.source)
        cleared.cells.append(cell)
    return cleared


def read_exercises(lesson: NotebookNode, name: str) -> list[Exercise]:
    """The lesson's exercises in order, or an InputError that says which cell is amiss."""
    cells: list[NotebookNode] = []
    for place, cell in enumerate(lesson.cells, 1):
        parts = [part for part in PARTS if part in notebooks.tags(cell)]
        if not parts:
            continue
        due = PARTS[len(cells) % 3]
        kind = "markdown" if due == "solution" else "code"
        if parts != [due] or cell.cell_type != kind:
            raise InputError(
                f"Cell {place} of {name} is a {cell.cell_type} cell tagged {' and '.join(parts)}, but "
                f"exercise {len(cells) // 3 + 1} next needs a {kind} cell tagged {due}."
            )
        cells.append(cell)
    if not cells:
        raise InputError(f"{name} has no exercise: no cell is tagged exercise.")
    if len(cells) % 3:
        raise InputError(f"The last exercise of {name} has no cell tagged {PARTS[len(cells) % 3]}.")
    pairs = zip(cells[1::3], cells[2::3], strict=True)
    return [_exercise(number, check, solution, name) for number, (check, solution) in enumerate(pairs, 1)]


def _exercise(number: int, check: NotebookNode, solution: NotebookNode, name: str) -> Exercise:
    where = f"exercise {number} of {name}"
    if notebooks.headings(solution):
        raise InputError(
            f"The solution to {where} holds a heading, which students would lose. Split the cell."
        )
    block = re.search(r"(?ms)^```python\n(.*?)^```", solution.source)
    if not block or not _statements(block[1], f"The solution to {where}"):
        raise InputError(f"The solution to {where} has no code between ```python and ```.")
    statements = _statements(check.source, f"The check of {where}")
    if not statements or not isinstance(statements[-1], ast.Expr):
        raise InputError(f"The check of {where} must end with a call of check(...).")
    points = [tag.removeprefix("points-") for tag in notebooks.tags(check) if tag.startswith("points")]
    if len(points) > 1 or (points and not re.fullmatch(r"[0-9]{1,4}", points[0])):
        raise InputError(f"The check of {where} may have one tag for its points, such as points-3.")
    return Exercise(number, check.source, block[1].rstrip(), int(points[0]) if points else 1)


def _statements(code: str, what: str) -> list[ast.stmt]:
    try:
        return ast.parse(code).body
    except SyntaxError as error:
        raise InputError(f"{what} is not plain Python: {error.msg}, in line {error.lineno}.") from None


def for_students(lesson: NotebookNode, exercises: list[Exercise]) -> NotebookNode:
    """The lesson with its exercises blank, and with no check and no solution."""
    homework = copy.deepcopy(lesson)
    homework.cells = notebooks.without_answers(homework.cells)
    count = "1 exercise is" if len(exercises) == 1 else f"{len(exercises)} exercises are"
    points = counted(sum(exercise.points for exercise in exercises), "point")
    notice = nbformat.v4.new_markdown_cell(NOTICE.format(exercises=count, points=points), id="homework")
    homework.cells.insert(1 if homework.cells[0].cell_type == "markdown" else 0, notice)
    return homework


def for_nbgrader(lesson: NotebookNode, exercises: list[Exercise]) -> NotebookNode:
    """The students' copy, with a solution region in each exercise and a hidden test after it."""
    homework = for_students(lesson, exercises)
    cells, remaining = [], iter(exercises)
    for cell in homework.cells:
        cells.append(cell)
        if "exercise" in notebooks.tags(cell):
            exercise = next(remaining)
            cell.source = f"{cell.source}\n\n\n### BEGIN SOLUTION\n{exercise.solution}\n### END SOLUTION"
            cell.metadata.nbgrader = _role(f"answer-{exercise.number}", solution=True, locked=False)
            name = f"exercise-{exercise.number}"
            role = _role(name, grade=True, points=exercise.points)
            cells.append(
                nbformat.v4.new_code_cell(_hidden_test(exercise), id=name, metadata={"nbgrader": role})
            )
        elif cell.cell_type == "code":
            cell.metadata.nbgrader = _role(cell.id)
    homework.cells = cells
    return homework


def _role(name: str, **fields: Any) -> dict[str, Any]:
    """A cell's metadata for nbgrader. By default it is read-only: marking undoes a student's changes."""
    read_only = {"grade": False, "solution": False, "locked": True, "task": False}
    return {"schema_version": 3, "grade_id": name, **read_only, **fields}


def _hidden_test(exercise: Exercise) -> str:
    """Code that fails unless the check finds the answer right."""
    last = ast.parse(exercise.check).body[-1]
    lines = exercise.check.encode().splitlines(keepends=True)  # ast counts columns in bytes
    line = lines[last.lineno - 1]
    lines[last.lineno - 1] = line[: last.col_offset] + b"mark = " + line[last.col_offset :]
    return TEST.format(
        number=exercise.number,
        points=counted(exercise.points, "point"),
        check=_indented(b"".join(lines).decode().removeprefix("# Run this cell to check your answer\n")),
        solution=_indented(exercise.solution),
    )


def _indented(code: str) -> str:
    """The code one level further in. Lines that continue a string stay, or the string would change."""
    in_strings: set[int] = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Constant | ast.JoinedStr):
            in_strings.update(range(node.lineno + 1, (node.end_lineno or 0) + 1))
    lines = enumerate(code.rstrip().split("\n"), 1)
    return "\n".join(line if number in in_strings or not line else f"    {line}" for number, line in lines)
