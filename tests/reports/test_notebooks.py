"""Every bundled notebook runs under plain papermill, and makes a clean page.

A notebook's metadata may hold `scakit.quick`, small parameters for this test, and `scakit.needs`, the modules
of an extra that it imports.
"""

import ast
import re

import nbformat
import papermill
import pytest
from report_tools import page_of, typeset

from scakit import views
from scakit.reports.notebooks import bundled_notebooks, find, read

# In a report the widgets show as stills. Asking for those at the end spares a second run.
STILLS = """
import os, scakit.views.widgets.base
os.environ["SCAKIT_REPORT"] = "1"
for shown in list(Out.values()):
    if isinstance(shown, scakit.views.widgets.base.View):
        display(shown)
"""


@pytest.mark.parametrize("name", bundled_notebooks())
def test_conventions(name):
    about = find(name)
    notebook = read(about.path)
    assert about.summary
    assert about.parameters
    assert set(notebook.metadata.get("scakit", {}).get("quick", {})) <= set(about.parameters)
    for parameter, declared in about.parameters.items():
        assert declared.help, f"{parameter} has no comment"
        assert not declared.expression, f"{parameter} would not follow the parameters it is derived from"
    assert not any(cell.get("outputs") for cell in notebook.cells)


def unsafe_prose(source):
    """The places in some code where a value could reach Markdown as markup."""

    def is_built(node):
        if isinstance(node, ast.IfExp):
            return is_built(node.body) or is_built(node.orelse)
        if isinstance(node, ast.BinOp):  # a sentence times a truth value is the sentence or nothing
            return not isinstance(node.op, ast.Mult) or is_built(node.left)
        called = getattr(getattr(node, "func", None), "attr", "")
        return isinstance(node, ast.JoinedStr) or called in ("format", "join")

    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name = getattr(call.func, "id", getattr(call.func, "attr", ""))
        if name in ("Markdown", "display_markdown", "Prose") or (
            name in ("say", "prose", "HTML", "Latex") and any(map(is_built, call.args))
        ):
            yield ast.unparse(call)


def test_unsafe_prose_is_noticed():
    bad = ["Markdown('a')", "views.say(f'{a}')", "say('a', 'b' + c if d else '')", "prose(' '.join(a))"]
    assert list(unsafe_prose("\n".join([*bad, "say('{a}', 'b' * c, a=f'{d}')"]))) == bad


@pytest.mark.parametrize("name", bundled_notebooks())
def test_computed_prose_goes_through_say(name):
    code = [cell.source for cell in read(find(name).path).cells if cell.cell_type == "code"]
    assert code and [place for source in code for place in unsafe_prose(source)] == []


def num_views(cells):
    """How many of the cells end in one of the kit's widgets."""
    results = [
        out for cell in cells for out in cell.get("outputs", []) if out.output_type == "execute_result"
    ]
    return sum("run this cell in JupyterLab" in result.data["text/plain"] for result in results)


def makes_a_view(cells):
    classes = "|".join(name for name in views.__all__ if name[0].isupper())
    return any(re.search(rf"\b({classes})\(", cell.source) for cell in cells if cell.cell_type == "code")


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_notebooks())
def test_runs(name, tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))  # away from the user's own kernels
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = read(find(name).path)
    settings = notebook.metadata.get("scakit", {})
    quick = dict(settings.get("quick", {}))
    for module in settings.get("needs", []):
        pytest.importorskip(module)

    notebook.cells.append(nbformat.v4.new_code_cell(STILLS))
    nbformat.write(notebook, "source.ipynb")
    executed = papermill.execute_notebook(
        "source.ipynb", "executed.ipynb", quick, progress_bar=False, request_save_on_cell_execute=False
    )
    stills = [output.data for output in executed.cells[-1].outputs if "data" in output]
    assert len(stills) == num_views(executed.cells[:-1])
    assert bool(stills) == makes_a_view(executed.cells)
    assert all("image/png" in still for still in stills)
    streams = "".join(output.get("text", "") for cell in executed.cells for output in cell.get("outputs", []))
    assert not re.findall(r".*(?<!Input)Warning: .*", streams)

    html = page_of("executed.ipynb")
    assert "<figure>" in html
    assert not re.findall(r'class="unread-formula">.*?<', html)
    assert not re.findall(r'src="(?!data:).*?"', html)

    tables = [path.read_text("utf-8") for path in sorted(tmp_path.glob("**/*.files/*.tex"))]
    if name in ("compare", "schedule", "paper"):
        assert "Caution." in html  # so few scenarios cannot rank skewed costs
        assert len(tables) > 1 and typeset(tables) == []  # last, since it skips without TeX
