"""Every bundled notebook runs under plain papermill, and makes a clean page.

A notebook's metadata may hold `scakit.quick`, small parameters for this test, and `scakit.needs`, the modules
of an extra that it imports.
"""

import re

import nbformat
import papermill
import pytest
from report_tools import page_of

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
    assert all("image/png" in still.data for still in executed.cells[-1].outputs if "data" in still)
    streams = "".join(output.get("text", "") for cell in executed.cells for output in cell.get("outputs", []))
    assert not re.findall(r".*(?<!Input)Warning: .*", streams)

    html = page_of("executed.ipynb")
    assert "<figure>" in html
    assert not re.findall(r'class="unread-formula">.*?<', html)
    assert not re.findall(r'src="(?!data:).*?"', html)
