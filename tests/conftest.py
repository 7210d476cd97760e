from pathlib import Path

import pytest

from scakit.kernel import skip_slow_import

skip_slow_import()


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("browser") or item.get_closest_marker("install"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def outside_data():
    """Benchmark files that may not be redistributed. docs/benchmarks.md says where they come from."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside benchmark files are not in ../shared/data")
    return folder
