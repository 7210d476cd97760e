"""`scakit homework`: real nbgrader marks what it writes, and students get no answer."""

import ast
import builtins
import csv
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import nbformat
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from scakit import InputError, homework
from scakit.bundled import notebooks_folder
from scakit.cli import main
from scakit.reports.notebooks import tags

LESSONS = sorted(notebooks_folder().glob("[0-9][0-9]_*.ipynb"))[1:]


def exercise(blank="x = ...", check="check(x, 42)", solution="x = 6 * 7", points=()):
    folded = f"<details>\n<summary>Solution</summary>\n\n```python\n{solution}\n```\n\n</details>"
    return [
        new_code_cell(blank, metadata={"tags": ["exercise"]}),
        new_code_cell(check, metadata={"tags": ["check", *points]}),
        new_markdown_cell(folded, metadata={"tags": ["solution"]}),
    ]


def lesson_of(folder, cells, name="mine"):
    opening = [new_markdown_cell("# Mine"), new_code_cell("from scakit.views import check")]
    nbformat.write(new_notebook(cells=[*opening, *cells]), folder / f"{name}.ipynb")
    return str(folder / f"{name}.ipynb")


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in tags(cell)]


def solutions_of(lesson):
    return [re.search(r"```python\n(.*?)\n```", cell.source, re.S)[1] for cell in tagged(lesson, "solution")]


@pytest.mark.slow
def test_the_whole_round_with_nbgrader(tmp_path, monkeypatch):
    # It is not imported here, since its setuptools can clash with what other tests have imported.
    if not find_spec("nbgrader"):
        pytest.skip("needs the extra homework")
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    course = tmp_path / "course"

    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        done = subprocess.run(command, cwd=course, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    # A teacher's copy of lesson 1, with one more exercise. It builds on the first, and its solution warns.
    lesson = nbformat.read(notebooks_folder() / "01_allocation.ipynb", 4)
    tagged(lesson, "parameters")[0].source += "\nnum_scenarios = 2"
    lesson.cells += exercise(
        "def round_trip(stop):\n    return ...",
        "check(round_trip, lambda stop: 10, cases=[[(3, 4)]])",
        "def round_trip(stop):\n    np.log(0)\n    return route_length((0, 0), [stop, (0, 0)])",
        ["points-3"],
    )
    nbformat.write(lesson, tmp_path / "week1.ipynb")
    assert (
        CliRunner().invoke(main, ["homework", str(tmp_path / "week1.ipynb"), "--out", course]).exit_code == 0
    )
    nbgrader("generate_assignment", "week1")

    released = (course / "release/week1/week1.ipynb").read_text("utf-8")
    assert not re.findall(r"SOLUTION|HIDDEN|check\(|np\.log", released)
    right = solutions_of(lesson)
    answers = {"blank": [], "right": right, "wrong": ["def route_length(start, stops): return 5", *right[1:]]}
    for student, given in answers.items():
        folder = shutil.copytree(course / "release/week1", course / "submitted" / student / "week1")
        handed_in = nbformat.reads(released, 4)
        for cell, answer in zip(tagged(handed_in, "exercise"), given, strict=False):
            cell.source = answer
        # Students are invited to change the lesson's cells, and that must not cost them marks.
        parameters = tagged(handed_in, "parameters")[0]
        assert parameters.metadata.get("editable", True)
        parameters.source = "num_tasks = 'many'"
        nbformat.write(handed_in, folder / "week1.ipynb")
    nbgrader("autograde", "week1")
    nbgrader("export")

    with (course / "grades.csv").open() as file:
        marks = {row["student_id"]: (row["score"], row["max_score"]) for row in csv.DictReader(file)}
    assert marks == {"blank": ("0.0", "6.0"), "right": ("6.0", "6.0"), "wrong": ("5.0", "6.0")}


def names_in(cells, how):
    """The names that some code reads, or that it gives a value."""
    nodes = [node for cell in cells if cell.cell_type == "code" for node in ast.walk(ast.parse(cell.source))]
    names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, how)}
    if how is ast.Store:
        names |= {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        names |= {node.name for node in nodes if isinstance(node, ast.ExceptHandler)}
        names |= {node.asname or node.name.split(".")[0] for node in nodes if isinstance(node, ast.alias)}
        names |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return names


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_every_lesson_makes_a_copy_that_has_its_questions_and_no_answers(path, tmp_path):
    lesson = nbformat.read(path, 4)
    homework.write_course([str(path)], tmp_path)
    copy = nbformat.read(tmp_path / "students" / path.name, 4)
    text = "\n".join(cell.source for cell in copy.cells)
    assert len(re.findall(r"(?m)^### Exercise", text)) == len(solutions_of(lesson)) > 0
    assert [code for code in solutions_of(lesson) if code in text] == []
    assert not re.findall(r"\bcheck\(|Solution</b>", text)
    assert names_in(copy.cells, ast.Load) <= names_in(copy.cells, ast.Store) | {*dir(builtins), "display"}
    links = re.findall(r"\]\(([\w/]+\.(?:md|ipynb))", text)
    assert all((tmp_path / "students" / link).exists() for link in links)


def test_what_a_run_left_in_a_teachers_copy_stays_behind(tmp_path):
    cells = exercise()
    cells[0].outputs = [new_output("stream", text="It is forty-two")]
    path = lesson_of(tmp_path, cells)
    lesson = nbformat.read(path, 4)
    lesson.metadata.widgets = {"state": "forty-two"}
    nbformat.write(lesson, path)
    written = homework.write_course([path], tmp_path / "course")
    assert len(written) == 3
    assert not any("forty-two" in file.read_text() for file in written)


def test_a_hidden_test_keeps_a_string_of_several_lines(tmp_path):
    poem = '"""é\nb"""'
    path = lesson_of(tmp_path, exercise(check=f"é = 1; check(x, {poem})", solution=f"x = {poem}"))
    homework.write_course([path], tmp_path)
    source = nbformat.read(tmp_path / "source/mine/mine.ipynb", 4)
    *setup, test = (cell.source for cell in source.cells if cell.cell_type == "code")
    names = {}
    exec("\n".join([*setup, test]), names)
    assert names["x"] == "é\nb"
    with pytest.raises(AssertionError, match="Not yet"):
        exec(test, names | {"x": "é\n    b"})


def test_no_file_is_overwritten(tmp_path):
    def run():
        return CliRunner().invoke(main, ["homework", "cuts", "--out", tmp_path])

    assert run().exit_code == 0
    assert run().stderr == ""
    edited = [tmp_path / "source/cuts/cuts.ipynb", tmp_path / "nbgrader_config.py"]
    for path in edited:
        path.write_text("mine")
    (tmp_path / "students/cuts.ipynb").unlink()
    again = run()
    assert [path.read_text() for path in edited] == ["mine", "mine"]
    assert all(f"Kept your {path}" in again.stderr for path in edited)
    assert (tmp_path / "students/cuts.ipynb").exists()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([], "has no exercise"),
        (exercise()[:2], "no cell tagged solution"),
        (exercise()[::2], "Cell 4 of .* next needs a code cell tagged check"),
        (exercise(check="answer = 42"), "must end with a call of check"),
        (exercise(check="%time check(x, 1)"), "check of exercise 1 .* is not plain Python"),
        (exercise(solution="# think"), "has no code"),
        (exercise(solution="x = 1\n```\n\n## Next\n\n```"), "holds a heading"),
        (exercise(points=["points-two"]), "such as points-3"),
    ],
)
def test_a_faulty_lesson_is_named_and_nothing_is_written(cells, message, tmp_path):
    with pytest.raises(InputError, match=message):
        homework.write_course(["cuts", lesson_of(tmp_path, cells)], tmp_path / "course")
    assert not (tmp_path / "course").exists()


def test_two_lessons_cannot_share_a_name(tmp_path):
    with pytest.raises(InputError, match="both become the assignment Cuts"):
        homework.write_course(["cuts", lesson_of(tmp_path, exercise(), "Cuts")], tmp_path)


@pytest.mark.slow
def test_a_handout_can_leave_the_solutions_out(tmp_path):
    path = lesson_of(tmp_path, exercise(solution="x = 'forty-two'", check="check(x, 'forty-two')"))
    done = CliRunner().invoke(main, ["report", path, "--no-solutions", "--out", tmp_path / "out"])
    assert done.exit_code == 0, done.output
    for suffix in ("html", "ipynb"):
        text = (tmp_path / f"out/mine.{suffix}").read_text("utf-8")
        assert "forty-two" not in text
        assert "--no-solutions" in text
    assert tagged(nbformat.read(tmp_path / "out/mine.ipynb", 4), "exercise")
