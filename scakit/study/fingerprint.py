"""A hash of the code that decides a run's result, so that a store never hands back what older code found."""

import hashlib
from importlib.metadata import version
from pathlib import Path

# Figures, metrics, readers and notebooks are left out: changing them changes no run.
SOURCES = ("compiled.py", "problem/**/*.py", "auctions/**/*.py", "study/design.py", "study/measures.py")
LIBRARIES = ("networkx", "numba", "numpy", "scipy")


def fingerprint(package: Path) -> str:
    """The hash for the package in this folder, with the libraries that are installed."""
    digest = hashlib.sha256(" ".join(version(name) for name in LIBRARIES).encode())
    names = sorted(
        path.relative_to(package).as_posix() for pattern in SOURCES for path in package.glob(pattern)
    )
    for name in names:
        if "/." not in name:  # an editor's own copies, such as .ipynb_checkpoints
            digest.update(name.encode() + b"\0" + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken at import, because a process keeps running the code that it imported, whatever is edited later.
CODE = fingerprint(Path(__file__).parents[1])
