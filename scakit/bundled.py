"""Where the notebooks and data are: inside the package in a wheel, and beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _folder(name: str) -> Path:
    installed = _PACKAGE / "_bundled" / name
    return installed if installed.is_dir() else _PACKAGE.parent / name


def notebooks_folder() -> Path:
    """The folder of the lessons, reports and benchmarks."""
    return _folder("notebooks")


def data_folder() -> Path:
    """The folder of the named scenarios."""
    return _folder("data")
