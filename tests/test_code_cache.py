"""Machine code is kept between runs, and no fault of the cache stops one."""

import ast
import os
from pathlib import Path

import pytest

from scakit import code_cache
from scakit.compiled import compiled


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "cache_folder", lambda: tmp_path)
    return tmp_path


def was_loaded():
    """Run `double` as a new process would."""
    function = compiled(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[: len(old) // 2], lambda old: old[:-99] + bytes(99)],
    ids=["empty", "cut off", "overwritten"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage):
    assert [was_loaded(), was_loaded()] == [False, True]
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


def test_a_run_goes_on_where_nothing_can_be_written(folder, monkeypatch):
    folder.rmdir()
    assert [was_loaded(), was_loaded()] == [False, False]
    monkeypatch.setattr(code_cache, "cache_folder", lambda: None)
    assert not was_loaded()


def test_an_edit_to_a_function_that_is_called_counts_as_an_edit():
    step = code_cache._sources("scakit.auctions.sca.step")
    for module in ("auctions.sca.cuts", "auctions.sca.printed", "problem.prim", "problem.distances"):
        assert code_cache._source(f"scakit.{module}") in step
    assert code_cache._source("scakit.auctions.reauction.loop") not in step


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX file modes")
@pytest.mark.parametrize("fault", [None, "a file", "open to all", "open to the group", "open above"])
def test_only_a_private_folder_is_used(fault, tmp_path, monkeypatch):
    wanted, spare = tmp_path / "cache" / "scakit", tmp_path / "temporary"
    wanted.parent.mkdir(mode=0o700)
    monkeypatch.setattr(code_cache.numba.config, "CACHE_DIR", str(wanted.parent))
    monkeypatch.setattr(code_cache.tempfile, "tempdir", str(spare))
    if fault == "a file":
        wanted.touch()
    elif fault:
        wanted.mkdir()
        wanted.chmod({"open to all": 0o777, "open to the group": 0o770}.get(fault, 0o700))
        wanted.parent.chmod(0o777 if fault == "open above" else 0o700)
    assert code_cache.cache_folder.__wrapped__().parent == (spare if fault else wanted.parent)


def test_compiled_code_uses_nothing_that_its_cache_would_not_notice():
    unnoticed, seen = [], 0
    for path in Path(code_cache.__file__).parent.rglob("*.py"):
        module = ".".join(path.relative_to(code_cache._ROOT).with_suffix("").parts)
        tree, watched = ast.parse(path.read_text("utf-8")), code_cache._compiled_imports(module)
        outside = {
            alias.asname or alias.name
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("scakit")
            for alias in node.names
            if node.module not in watched and f"{node.module}.{alias.name}" not in watched
        }
        for node in tree.body:
            marks = [ast.unparse(mark) for mark in getattr(node, "decorator_list", [])]
            if any(mark.startswith(("compil", "inlined")) for mark in marks):
                seen += 1
                bodies = (f.body for f in ast.walk(node) if isinstance(f, ast.FunctionDef))
                lines = (line for body in bodies for line in body)
                used = {n.id for line in lines for n in ast.walk(line) if isinstance(n, ast.Name)}
                unnoticed += [f"{module}.{node.name} uses {name}" for name in used & outside]
    assert (unnoticed, seen > 50) == ([], True)
