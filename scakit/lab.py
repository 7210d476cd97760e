"""`scakit lab`: a working copy of the notebooks and data, opened in JupyterLab."""

import contextlib
import hashlib
import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from scakit import bundled
from scakit.errors import InputError
from scakit.files import atomic, write_text
from scakit.files.limits import MAX_BYTES

FIRST_LESSON = "notebooks/00_quickstart.ipynb"
# The hash of each file as it was copied, which tells an edited file from one of an older release.
MANIFEST = ".scakit-lab.json"
MANIFEST_VERSION = 1
# Lessons that have moved in the course since a release.
RENAMED = {
    "05_fleets": "06_fleets",
    "06_race": "08_race",
    "07_distributed": "11_distributed",
    "08_mission": "12_mission",
}
# One released lesson had its keys unsorted. This is its hash, and its hash once Jupyter has sorted them.
_SORTED = {
    "25cbb9ec5d1a4eb76b9997fbe3a99dc495dee71a8b0044ef160e548af429c8cb": (
        "9869b2ea41fb55907d5836e5cb61929f77a8e7f6a754420d7db31b73dec79d1c"
    )
}
# Defaults for JupyterLab, which a user's own settings override: no news, and Markdown opens rendered.
JUPYTER_CONFIG = Path(__file__).with_name("jupyter")
# An upload is one websocket message, and the server drops a longer one without a word.
MAX_MESSAGE_BYTES = MAX_BYTES + 2**20


def open_lab(folder: str | Path = "scakit-lab", extra_args: Sequence[str] = ()) -> int:
    """Fill `folder`, serve it in JupyterLab until that stops, and return the exit status.

    `extra_args` go to JupyterLab and win over the kit's own settings.
    """
    folder = Path(folder).expanduser().resolve()
    for name in copy_bundled(folder):
        print(f"Kept your {name}. Move it away to get the kit's own version.", file=sys.stderr)
    print(f"Your notebooks are in {folder}", file=sys.stderr)
    with _compiling():
        from scakit.kernel import skip_slow_import

        skip_slow_import()
        from jupyterlab.labapp import LabApp

        LabApp.serverapp_class = _server_for_uploads()
        paths = [os.environ.get("JUPYTER_CONFIG_PATH"), str(JUPYTER_CONFIG)]
        os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, paths))
        os.chdir(folder)
        try:
            LabApp.launch_instance(argv=_arguments(folder, extra_args))
        except SystemExit as stop:
            return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def _server_for_uploads() -> type[Any]:
    """Jupyter's server, taking long messages. Set by an argument, it would wipe a user's settings."""
    from jupyter_server import serverapp

    class ServerApp(serverapp.ServerApp):
        def init_webapp(self) -> None:
            self.tornado_settings.setdefault("websocket_max_message_size", MAX_MESSAGE_BYTES)
            super().init_webapp()

    return ServerApp


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """Run `precompile` in a process of its own. If that fails, a notebook compiles what it needs."""
    command = [sys.executable, "-P", "-c", "import scakit.lab; scakit.lab.precompile()"]
    silent = subprocess.DEVNULL
    # In its own session it does not hear the first Ctrl-C, after which JupyterLab may well go on.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, start_new_session=True
    ) as process:
        try:
            yield
        finally:
            process.kill()


def precompile() -> None:
    """Fill the cache of machine code, in the order in which the course needs it.

    Ends the process once standard input closes, as it does however the lab ends.
    """

    def follow_the_lab() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=follow_the_lab, daemon=True).start()
    import scakit as sk

    scenario, tiny = sk.Scenario.random(6, 2), sk.example("tiny")
    for name in ("sw2", "ssi"):
        sk.solve(scenario, name, max_steps=10)
    from scakit import lattice, views
    from scakit.auctions import law

    views.plot_plan  # noqa: B018  (importing matplotlib builds its list of fonts)
    if hasattr(os, "nice"):
        os.nice(10)  # the quickstart's live run is ready, and from here on the reader's own work comes first
    for name in dict.fromkeys(["reauction", "exact", *sk.ALGORITHMS]):
        sk.solve(scenario, name, max_steps=10, polish=True)
    for as_printed in (False, True):
        sk.solve(scenario, "sw2", max_steps=10, as_printed=as_printed)
        law.transition_matrix(tiny, "sw2", 1000, as_printed=as_printed)
    lattice.sample(2, sweeps=1)
    sk.solve(sk.example("warehouse"), max_steps=10)  # rules and terrain have loops of their own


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
        kept += _follow_renames(folder, copied)
        for name, source in _bundled_files():
            target, content = folder / name, source.read_bytes()
            if target.resolve() == source.resolve():
                continue  # the folder is the checkout itself
            ours = _hash(content)
            theirs = _hash(target.read_bytes()) if target.is_file() else None
            outdated = copied.get(name) != ours and _is_unedited(target, copied.get(name))
            if theirs != ours and (outdated or not os.path.lexists(target)):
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


def _follow_renames(folder: Path, copied: dict[str, str]) -> list[str]:
    """Give lessons their present names, in the folder and in `copied`. Returns those that had to stay."""
    stuck = []
    for before, after in RENAMED.items():
        old, new = f"notebooks/{before}.ipynb", f"notebooks/{after}.ipynb"
        if old not in copied and new in copied:
            continue  # done already, so a file of the old name is one that the user made
        if not (folder / old).is_file():
            copied.pop(old, None)
        elif _is_unedited(folder / old, copied.get(old)):
            (folder / old).unlink()
            del copied[old]
        elif os.path.lexists(folder / new) and not _is_unedited(folder / new, copied.get(new)):
            stuck.append(old)
        else:
            (folder / old).replace(folder / new)
            copied[new] = copied.pop(old, "")
            saved = folder / "notebooks" / ".ipynb_checkpoints" / f"{before}-checkpoint.ipynb"
            if saved.is_file():
                saved.replace(saved.with_name(f"{after}-checkpoint.ipynb"))
            print(f"Your {old} is now {new}.", file=sys.stderr)
    return stuck


def _is_unedited(path: Path, given: str | None) -> bool:
    """Whether a file is the one with the hash `given`. To run a lesson and save it is no edit."""
    if not path.is_file() or path.is_symlink():
        return False
    content = path.read_bytes()
    is_lesson = re.fullmatch(r"\d\d_\w+\.ipynb", path.name)
    only_run = is_lesson and _hash(_as_shipped(content)) == _SORTED.get(given or "", given)
    return given == _hash(content) or bool(only_run)


def _as_shipped(content: bytes) -> bytes:
    """A notebook without what JupyterLab adds by running it, written as the kit's own are."""
    try:
        notebook = json.loads(content)
        about = notebook["metadata"]
        about.pop("widgets", None)
        about["kernelspec"]["display_name"], about["language_info"] = "Python 3", {"name": "python"}
        for cell in notebook["cells"]:
            for key in ("trusted", "scrolled", "execution"):
                cell["metadata"].pop(key, None)
            if cell["cell_type"] == "code":
                cell["outputs"], cell["execution_count"] = [], None
        return (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()
    except (ValueError, KeyError, TypeError, AttributeError):
        return content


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
