import lab_harness
import pytest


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


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item, nextitem):
    if nextitem is None or nextitem.path.parent != item.path.parent:
        lab_harness.shut_down()
