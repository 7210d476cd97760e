from pathlib import Path

import pytest

from scakit.kernel import skip_slow_import

skip_slow_import()


@pytest.fixture(scope="session")
def outside_data():
    """Benchmark files that may not be redistributed. docs/benchmarks.md says where they come from."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside benchmark files are not in ../shared/data")
    return folder
