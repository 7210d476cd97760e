"""What the first promise covers, as data. Run this with a release first on the path to record that release:

PYTHONPATH=RELEASE python tests/released/record.py RELEASE
"""

import contextlib
import dataclasses
import inspect
import json
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import click
import numpy as np

import scakit as sk

HERE = Path(__file__).parent
RELEASES = ("7879236", "a3df61d")  # each has a folder here
FREE_TO_IMPROVE = ("swr", "ga", "reauction")  # their result for a seed is not promised
# They point into the source, which makes no name public.
ABOUT_THE_SOURCE = ("contributing.md", "paper-map.md")
PREFIXES = {
    "sk": "scakit",
    "law": "scakit.auctions.law",
    "mission": "scakit.study.mission",
    **{name: f"scakit.{name}" for name in ("auctions", "files", "problem", "study", "views")},
    **{name: f"scakit.{name}" for name in ("lattice", "mixing")},
    "scakit": "scakit",
}


def scenarios():
    mixed = sk.Scenario.random(11, seed=2, fleet=(1, 1, 1), objective="minmax", closed=True)
    one_way = np.random.default_rng(0).integers(1, 99, (12, 12))
    return {
        "open min-sum": sk.Scenario.random(12, 3, seed=1),
        "closed min-max": mixed,
        "one-way": sk.Scenario.random(10, 2, seed=3).replace(matrix=one_way),
        "large": sk.Scenario.random(700, seed=4, fleet=(2, 2, 1), objective="minmax"),
    }


def seeded_runs(algorithm):
    """{what was run: what came out}, for the algorithms that keep their result for a seed."""
    found, anneals = {}, algorithm in ("gibbs", "sw1", "sw2")
    for name, scenario in scenarios().items():
        if name == "large" and algorithm in ("exact", "ocsm", "occsa"):
            continue
        for options in [{"polish": True}, *[{"greedy": True}, {"max_steps": 300}] * anneals]:
            if name == "large":
                options = {"max_steps": 300}
            result = sk.solve(scenario, algorithm, seed=7, progress=False, **options)
            counts = [result.steps, result.cycles, result.bids, result.messages, result.num_accepted]
            order = sum((i + 1) * task for route in result.routes for i, task in enumerate(route))
            polished = (result.polished or result).cost
            found[f"{name} {options}"] = [*result.robot_costs, polished, order, *counts]
    return found


def parameters(function):
    """[name, kind, default] of each parameter. A default that is no plain value is recorded as "..."."""
    listed = []
    for name, p in inspect.signature(function).parameters.items():
        plain = isinstance(p.default, bool | int | float | str | tuple | None)
        listed.append(
            [name, p.kind.name, None if p.default is p.empty else repr(p.default) if plain else "..."]
        )
    return listed


def describe(thing):
    """The signatures under a name: its own as "", and those of its public members."""
    if inspect.isfunction(getattr(thing, "py_func", thing)):
        return {"": parameters(getattr(thing, "py_func", thing))}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return {}
    found = {"": parameters(thing)}
    for base in thing.__mro__:
        if base.__module__.startswith("scakit"):
            for name in [*vars(base), *(base.__dataclass_fields__ if dataclasses.is_dataclass(base) else ())]:
                if not name.startswith("_"):
                    member = getattr(thing, name, None)
                    found[name] = (
                        parameters(member) if inspect.isroutine(member) and callable(member) else None
                    )
    return found


def flags():
    from scakit.cli import main

    return {
        name: sorted(
            o for p in command.params if isinstance(p, click.Option) for o in p.opts + p.secondary_opts
        )
        for name, command in main.commands.items()
    }


def notebook_parameters(root):
    """The parameters of each notebook, by its name without number."""
    found = {}
    for path in sorted((root / "notebooks").glob("**/[!.]*.ipynb")):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        (cell,) = (c for c in cells if "parameters" in c["metadata"].get("tags", []))
        found[path.stem.lstrip("0123456789_")] = re.findall(r"^(\w+)\b.*=", "".join(cell["source"]), re.M)
    return found


def names_in(text):
    """The dotted names of ours that a notebook or a page imports or uses."""
    prefixes, names = dict(PREFIXES), set()
    for module, imported in re.findall(r"from (scakit[\w.]*) import (\([^)]*\)|[\w, ]*)", text):
        for name, alias in re.findall(r"(\w+)(?: as (\w+))?", imported):
            prefixes[alias or name] = f"{module}.{name}"
            names.add(f"{module}.{name}")
    uses = re.findall(r"(?<![\w.])(\w+)((?:\.\w+)+)", text)
    return names | {prefixes[first] + rest for first, rest in uses if first in prefixes}


def exports():
    """The `__all__` of each module that has one, by its path after "scakit"."""
    paths = ["scakit", *(m.name for m in pkgutil.walk_packages(sk.__path__, "scakit.") if "__" not in m.name)]
    own = {path.removeprefix("scakit"): vars(import_module(path)) for path in paths}
    return {path: names["__all__"] for path, names in own.items() if "__all__" in names}


def public(root):
    """{dotted name: object} for each `__all__`, and for all that the manual and the notebooks use."""
    pages = [root / "README.md", *root.glob("docs/*.md")]
    texts = [page.read_text("utf-8") for page in pages if page.name not in ABOUT_THE_SOURCE]
    for path in root.glob("notebooks/**/*.ipynb"):
        texts.append("\n".join("".join(c["source"]) for c in json.loads(path.read_text("utf-8"))["cells"]))
    found = {}
    for name in set().union(*map(names_in, texts)):
        # Some are no names of ours, such as views.md, or an attribute of a variable called `study`.
        with contextlib.suppress(AttributeError, ImportError):
            found[name] = pkgutil.resolve_name(name)
    for package, names in exports().items():
        found |= {
            f"scakit{package}.{name}": getattr(import_module(f"scakit{package}"), name) for name in names
        }
    return dict(sorted(found.items()))


def modules_of(names):
    """The modules on the way to these dotted names."""
    paths = {name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)}
    return sorted(path for path in paths if inspect.ismodule(pkgutil.resolve_name(path)))


def record(root):
    api = {name: describe(thing) for name, thing in public(root).items()}
    seeded = {name: seeded_runs(name) for name in sk.ALGORITHMS if name not in FREE_TO_IMPROVE}
    other = {
        "flags": flags(),
        "notebooks": notebook_parameters(root),
        "exports": exports(),
        "modules": modules_of(api),
    }
    commit = subprocess.check_output(["git", "-C", root, "rev-parse", "HEAD"], text=True)
    folder = HERE / commit[:7]
    folder.mkdir(exist_ok=True)
    for file, values in (("api", api), ("seeded", seeded), ("surface", other)):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in values.items())
        (folder / f"{file}.json").write_text(f"{{\n{lines}\n}}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
