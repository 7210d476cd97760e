"""`scakit report`: a notebook goes through papermill and comes out as one HTML file that works offline."""

from scakit.kernel import skip_slow_import

skip_slow_import()

from scakit.reports.batch import run_reports  # noqa: E402
from scakit.reports.notebooks import catalogue  # noqa: E402

__all__ = ["catalogue", "run_reports"]
