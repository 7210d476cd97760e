"""`scakit lab`: a working copy of the notebooks and data, opened in JupyterLab."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from scakit import bundled
from scakit.errors import InputError
from scakit.files import atomic, write_text
from scakit.kernel import skip_slow_import

FIRST_LESSON = "notebooks/00_quickstart.ipynb"
# The hash of each file as it was copied, which tells an edited file from one of an older release.
MANIFEST = ".scakit-lab.json"
MANIFEST_VERSION = 1


def open_lab(folder: str | Path = "scakit-lab", extra_args: Sequence[str] = ()) -> int:
    """Fill `folder`, serve it in JupyterLab until that stops, and return the exit status.

    `extra_args` go to JupyterLab and win over the kit's own settings.
    """
    skip_slow_import()
    from jupyterlab.labapp import LabApp

    folder = Path(folder).expanduser().resolve()
    for name in copy_bundled(folder):
        print(f"Kept your {name}. Move it away to get the kit's own version.", file=sys.stderr)
    print(f"Your notebooks are in {folder}", file=sys.stderr)
    os.chdir(folder)
    try:
        LabApp.launch_instance(argv=_arguments(folder, extra_args))
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def copy_bundled(folder: Path) -> list[str]:
    """Copy what `folder` lacks, and bring up to date what the user has not changed.

    Returns
    -------
    list of str
        The user's own files that stand in the way of a version they have never been given.
    """
    copied = _read_manifest(folder)
    before, kept = dict(copied), []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in _bundled_files():
            target, content = folder / name, source.read_bytes()
            if target.resolve() == source.resolve():
                continue  # the folder is the checkout itself
            ours = _hash(content)
            theirs = _hash(target.read_bytes()) if target.is_file() else None
            untouched = theirs is not None and theirs == copied.get(name) and not target.is_symlink()
            if theirs != ours and (untouched or not os.path.lexists(target)):
                with atomic(target) as draft:
                    draft.write_bytes(content)
                theirs = ours
            if theirs == ours:
                copied[name] = ours
            elif copied.get(name) != ours:
                kept.append(name)
    except OSError as error:
        raise InputError(f"Cannot use {folder} as the working folder: {error.strerror}.") from None
    if copied != before:
        manifest = {"version": MANIFEST_VERSION, "sha256": copied}
        write_text(folder / MANIFEST, json.dumps(manifest, indent=1))
    return kept


def _bundled_files() -> Iterator[tuple[str, Path]]:
    for top, root in (("notebooks", bundled.notebooks_folder()), ("data", bundled.data_folder())):
        for path in sorted(root.rglob("*")):
            inside = path.relative_to(root)
            if path.is_file() and not any(part.startswith(".") for part in inside.parts):
                yield f"{top}/{inside.as_posix()}", path


def _read_manifest(folder: Path) -> dict[str, str]:
    """Without a readable manifest every file that differs counts as the user's."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        return dict(manifest["sha256"]) if manifest["version"] == MANIFEST_VERSION else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _arguments(folder: Path, extra_args: Sequence[str]) -> list[str]:
    # Each setting, then the other spellings by which a user may give it. Jupyter refuses one given twice.
    settings: list[tuple[str, object, list[str]]] = [
        ("--ServerApp.root_dir", folder, ["--notebook-dir"]),
        ("--ServerApp.kernel_spec_manager_class", "scakit.kernel.Kernels", []),
        ("--LabApp.default_url", f"/lab/tree/{FIRST_LESSON}", []),
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        settings.append(("--ServerApp.allow_root", True, ["--allow-root"]))
    given = {argument.partition("=")[0] for argument in extra_args}
    ours = [f"{name}={value}" for name, value, others in settings if given.isdisjoint([name, *others])]
    return [*ours, *extra_args]
