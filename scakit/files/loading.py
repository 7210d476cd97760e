"""From a file to a scenario."""

import json
from typing import Any

from scakit import bundled
from scakit.errors import one_of
from scakit.files import saved
from scakit.files.writing import PathLike, as_path
from scakit.problem import Plan, Scenario


def example(name: str) -> Scenario:
    """One of the bundled scenarios."""
    paths = {path.stem: path for path in sorted(bundled.data_folder().glob("*.json"))}
    return load(paths[one_of("example", name, paths)])


def load(source: Any, **options: Any) -> Scenario:
    """Read a scenario."""
    path = as_path(source)
    if not path.exists() and not path.suffix:
        path = bundled.data_folder() / f"{source}.json"
    return load_bytes(path.read_bytes(), path.name, **options)


def load_bytes(data: bytes, name: str, **options: Any) -> Scenario:
    """Read a scenario from a file's contents."""
    changes = {key: options[key] for key in ("speeds", "objective", "closed") if options.get(key) is not None}
    return saved.read_scenario(json.loads(data)).replace(**changes)


def load_result(path: PathLike) -> Plan:
    """Read a saved result or plan."""
    return saved.read_result(json.loads(as_path(path).read_bytes()))
