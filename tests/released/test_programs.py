"""A program written against a release keeps working, and keeps its result for a seed."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
from released import record

from scakit import moved

HERE = Path(__file__).parent
each_release = pytest.mark.parametrize("release", record.RELEASES)


def recorded(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text("utf-8"))


def breaks(old, new):
    """The ways in which a call that fitted the old parameters could fail or change with the new ones."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    kinds = {kind for _, kind, _ in new}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in kinds:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"the default of {name} is {now[name][2]}, not {default}"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in [p[0] for p in old]:
            yield f"{name} is new and required"


def test_a_changed_signature_is_noticed():
    old = record.parameters(lambda a, b=1, *, c=2: None)
    assert not list(breaks(old, record.parameters(lambda a, b=1, d=0, *, e=0, c=2: None)))
    for new in (
        lambda a, b=2, *, c=2: 0,
        lambda a, *, b=1, c=2: 0,
        lambda a, b=1: 0,
        lambda a, b=1, *, c=2, d: 0,
    ):
        assert list(breaks(old, record.parameters(new)))


@each_release
def test_every_released_name_takes_the_released_arguments(release):
    api = recorded(release, "api")
    assert len(api) > 150
    faults = []
    for name, members in api.items():
        now = record.describe(pkgutil.resolve_name(name))
        for member, old in members.items():
            if member not in now:
                faults.append(f"{name}.{member} is gone")
            elif old is not None:
                faults += [f"{name}.{member}: {fault}" for fault in breaks(old, now[member] or [])]
    assert not faults


@each_release
def test_every_released_module_imports(release):
    """The records up to a3df61d list the internal modules too, and those paths keep working."""
    assert len([import_module(name) for name in recorded(release, "surface")["modules"]]) > 10


@pytest.mark.slow
def test_only_public_names_would_be_recorded():
    names = record.public(HERE.parents[1])  # which also loads every name of every `__all__`
    exported, in_the_manual, in_a_lesson = (
        "scakit.files.load",
        "scakit.auctions.sca.desk.Desk",
        "scakit.views.check",
    )
    assert {exported, in_the_manual, in_a_lesson} <= set(names)
    modules = record.modules_of(names)
    assert {"scakit.files", "scakit.auctions.sca.desk"} <= set(modules)
    assert not {"scakit.moved", "scakit.views.assets", "scakit.auctions.sca.cuts"} & set(modules)


def test_every_row_of_the_table_leads_somewhere():
    for homes in moved.MOVED.values():
        for home in homes.split():
            assert pkgutil.resolve_name(f"scakit.{home}") is not None


@each_release
def test_a_star_import_gives_all_that_it_gave(release):
    for package, names in recorded(release, "surface")["exports"].items():
        assert set(names) <= set(import_module(f"scakit{package}").__all__)


@each_release
def test_flags_and_notebook_parameters_remain(release):
    surface = recorded(release, "surface")
    for kind, now in (("flags", record.flags()), ("notebooks", record.notebook_parameters(HERE.parents[1]))):
        assert {name: set(old) - set(now[name]) for name, old in surface[kind].items()} == {
            name: set() for name in surface[kind]
        }


@pytest.mark.parametrize("algorithm", recorded(record.RELEASES[-1], "seeded"))
def test_a_seed_gives_the_released_result(algorithm):
    now = record.seeded_runs(algorithm)
    for release in record.RELEASES:
        runs = recorded(release, "seeded").get(algorithm)
        if runs is not None:
            assert now == {run: pytest.approx(numbers, rel=1e-12) for run, numbers in runs.items()}
