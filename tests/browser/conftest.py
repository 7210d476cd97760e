import lab_harness
import pytest
from view_helpers import PRELUDE


@pytest.fixture
def chromium():
    return lab_harness.chromium()


@pytest.fixture
def lab():
    """JupyterLab. A test fails if the kit's own JavaScript throws while it runs."""
    lab = lab_harness.jupyterlab()
    lab.errors.clear()
    yield lab
    assert not [error for error in lab.errors if "blob:" in error]


@pytest.fixture
def show(lab):
    """Display a view, given as code. Tests that follow each other share a kernel, for speed."""
    if lab.source != [PRELUDE]:
        lab.open([PRELUDE])

    def show(code):
        lab.command("notebook:clear-all-cell-outputs")
        view = lab.run(f"view = {code}\nview")
        lab_harness.expect(view.locator(".sk-start").first).to_be_visible()
        view.evaluate("view => view.scrollIntoView()")
        return view

    return show


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item, nextitem):
    if nextitem is None or nextitem.path.parent != item.path.parent:
        lab_harness.shut_down()
