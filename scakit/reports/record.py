"""The record of a run: what it takes to repeat it, and to tell whether a repeat is the same."""

import hashlib
import os
import platform
import re
import shlex
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib import metadata
from itertools import islice
from pathlib import Path
from typing import Any

from scakit import bundled, usercode
from scakit.errors import InputError
from scakit.reports.notebooks import Notebook
from scakit.reports.parameters import spelled

RECORD_VERSION = 1
MAX_FOLDER_ENTRIES = 2_000
MAX_FOLDER_BYTES = 1_000_000_000
# These say where and how a notebook runs, and leave its results alone.
PLUMBING = ("output", "jobs", "scheduler")


def make_record(
    notebook: Notebook, given: dict[str, Any], out: Path, solutions: bool = True
) -> dict[str, Any]:
    """Describe a run that is about to start. `given` holds the parameters that replace defaults."""
    declared = notebook.parameters
    values = {name: given.get(name, parameter.default) for name, parameter in declared.items()}
    settings = {name: value for name, value in values.items() if name not in PLUMBING}
    command = ["scakit", "report", notebook.asked]
    if not solutions:
        command.append("--no-solutions")
    for name in settings:
        if name in given:
            command += ["-p", name, spelled(given[name], declared[name].default)]
    return {
        "version": RECORD_VERSION,
        "command": _command_line([*command, "--out", str(out)]),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "parameters": [
            {
                "name": name,
                "value": repr(value) if name in given else declared[name].expression or repr(value),
                "given": name in given,
                "help": declared[name].help,
            }
            for name, value in values.items()
            if name in settings or (name in given and name != "output")
        ],
        "seeds": {name: repr(value) for name, value in settings.items() if "seed" in name.lower()},
        "sha256": {
            "notebook": _file_hash(notebook.path),
            "scakit": _kit_hash(),
            "inputs": {text: digest for text in _texts(settings) if (digest := _input_hash(text))},
        },
        "platform": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "versions": {"Python": platform.python_version(), **_versions()},
    }


def _command_line(words: list[str]) -> str:
    """Quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    # A quote is doubled, which keeps cmd.exe inside the quotation. So are backslashes before a quote.
    return " ".join(
        word if re.fullmatch(r"[\w./\\:+-]+", word) else '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'
        for word in words
    )


def _texts(value: Any) -> Iterator[str]:
    """Each text in a value that could name a file. "mine.py:name" names mine.py."""
    if isinstance(value, str):
        yield value.rpartition(":")[0] if usercode.split(value) else value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _input_hash(text: str) -> str | None:
    """The hash of the file or folder that `text` names, if it names one."""
    path = os.path.expanduser(text)
    try:
        if os.path.isfile(path):
            return _file_hash(Path(path))
        if os.path.isdir(path):
            entries = list(islice(Path(path).rglob("*"), MAX_FOLDER_ENTRIES + 1))
            files = [entry for entry in entries if entry.is_file()]
            if len(entries) > MAX_FOLDER_ENTRIES or sum(f.stat().st_size for f in files) > MAX_FOLDER_BYTES:
                return "folder too large to hash"
            return _joint_hash({file.relative_to(path).as_posix(): file for file in files})
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or text}: {error.strerror}.") from None
    return None


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _joint_hash(files: dict[str, Path]) -> str:
    """The hash of what `sha256sum` prints for these files, in order of name."""
    listing = "".join(f"{_file_hash(files[name])}  {name}\n" for name in sorted(files))
    return hashlib.sha256(os.fsencode(listing)).hexdigest()


def _kit_hash() -> str:
    """Covers the code and the named scenarios, since a checkout changes more often than its version."""
    package = Path(bundled.__file__).parent
    code = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    return _joint_hash(code | {path.name: path for path in bundled.data_folder().glob("*.json")})


def _versions() -> dict[str, str]:
    """scakit, and every library that it asks for and that is installed, the tools of its tests aside."""
    wanted = [need for need in metadata.requires("scakit") or [] if not re.search(r"== .(test|dev).", need)]
    versions = {}
    for name in ["scakit", *(re.split(r"[^\w.-]", need)[0] for need in wanted)]:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
