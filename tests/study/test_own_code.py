"""Users' own ideas in studies: on workers, and in a store that must notice every edit."""

import importlib
import re
import sys
import time
from types import SimpleNamespace

import pytest
from joblib.externals.loky import get_reusable_executor
from pandas.testing import assert_frame_equal
from report_tools import OWN_IDEAS

import scakit as sk
from scakit import InputError, study
from scakit.study import Study, fingerprint, grid
from scakit.study.fingerprint import Digest


def run(*studies, **options):
    return study.run(*studies, **{"jobs": 1, "progress": False, **options})


def notebook(source, names=None):
    """The names that a notebook has after a cell."""
    names = {"__name__": "__main__"} if names is None else names
    exec(source, names)
    return names


@pytest.mark.slow
def test_each_kind_of_idea_gives_what_solve_gives_also_on_two_workers():
    methods = notebook(OWN_IDEAS)["methods"]
    design = Study({"num_tasks": 12}, methods, 1)
    found = run(design)
    assert list(found["algorithm"]) == ["at_random", "reassign", "sw2", "sw2"]
    for row, method in zip(found.itertuples(), methods, strict=True):
        options = method if isinstance(method, dict) else {"algorithm": method}
        scenario = sk.Scenario.random(12, seed=row.scenario_seed)
        assert sk.solve(scenario, seed=row.seed, **options).cost == row.cost
    assert_frame_equal(run(design, jobs=2), found, check_exact=True)


# Each source gives f. Its "@" is edited from 1 to 2.
EDITS = {
    "body": "def f(): return @",
    "default": "def f(a=@, *, b=0): return a",
    "keyword default": "def f(*, b=@): return b",
    "global": "N = @\ndef f(): return [N for _ in range(2)]",
    "helper's helper": "def h(): return @\ndef g(): return h() or f()\ndef f(): return g()",
    "closure": "def make(n): return lambda: n\nf = make(@)",
    "partial": "import functools\nf = functools.partial(lambda n: n, n=@)",
    "array": "import numpy as np\nA = np.zeros(5000); A[2500] = @\nf = lambda: np.exp(A)",
    "table": "import pandas as pd\nT = pd.DataFrame({'a': [@], 'b': ['x']})\nf = lambda: T",
    "graph": "import networkx as nx\nG = nx.Graph([(0, 1, {'w': @})])\nf = lambda: G.adj",
    "set in a dict": "D = {'a': {'x', 'y', @}}\nf = lambda: D",
    "generator's seed": "import numpy as np\nR = np.random.default_rng(@)\nf = lambda: R",
    "method": "class A:\n  n = property(lambda s: @)\nclass B(A):\n  def __call__(s): s.n\nf = B()",
    "attribute": "import dataclasses as d\n@d.dataclass\nclass A:\n  n: int\n  def go(s): 0\nf = A(@).go",
    "enum": "import enum\nclass E(enum.Enum):\n  A = @\nf = lambda: E.A",
    "named tuple": "import typing\nclass T(typing.NamedTuple):\n  n: int = @\nf = lambda: T()",
    "cached helper": "import functools\ng = functools.cache(lambda: @)\nf = lambda: g()",
    "compiled helper": "import numba\ng = numba.njit(lambda: @)\nf = lambda: g",
    "move": "import scakit as sk\nA = sk.Annealer(lambda plan, rng: @)\nf = lambda: A",
    "scenario": "import scakit as sk\nS = sk.Scenario.random(5, seed=@)\nf = lambda: S.travel",
}


@pytest.mark.parametrize("kind", EDITS)
def test_an_edit_changes_the_hash_and_nothing_else_does(kind):
    def digest(value, before=""):
        source = re.sub("@(?!d)", value, EDITS[kind])
        function = notebook(before + source)["f"]
        first = Digest(function).hex
        function()
        assert Digest(function).hex == first
        return first

    assert digest("1") == digest("1", "# a comment\nunused = 7\n\n") != digest("2")


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda: globals()['n']",
        "g = (n for n in [1])\nf = lambda: g",
        "run = eval\nf = lambda: run('n')",
        "import builtins\nf = lambda: builtins.eval('n')",
        "import importlib\nf = lambda: importlib.import_module('helper')",
        "from importlib import import_module as load\nf = lambda: load('helper')",
        "def f():\n  from importlib.util import spec_from_file_location",
        "import sys\nf = lambda: sys.modules['helper']",
        "def f():\n  import runpy",
        "def f():\n  import sys\n  sys.path.append('elsewhere')\n  import not_on_the_path",
    ],
)
def test_code_that_cannot_be_read_is_never_taken_for_the_same(source):
    function = notebook(source)["f"]
    assert Digest(function).hex != Digest(function).hex


def test_a_store_reuses_a_run_until_a_later_cell_redefines_its_helper(tmp_path, capsys):
    names = notebook("import scakit as sk\nwho = lambda: 0\nf = lambda s, rng: sk.evaluate(s, [who()] * 5)")
    design = Study({"num_tasks": 5}, names["f"], 2)
    first, again = (run(design, store=tmp_path / "runs", progress=True) for _ in range(2))
    assert "2 already saved" in capsys.readouterr().err
    assert_frame_equal(again, first)
    notebook("who = lambda: 4", names)
    edited = run(design, store=tmp_path / "runs", progress=True)
    assert "holds 2 of these from other code" in capsys.readouterr().err
    assert edited["seed"].equals(first["seed"]) and not set(edited["cost"]) & set(first["cost"])


@pytest.mark.slow
@pytest.mark.parametrize("how", ["import helper\ndef f(s, rng):\n", "def f(s, rng):\n    import helper\n"])
def test_workers_run_a_file_and_its_helper_module_as_they_are_now(how, tmp_path, monkeypatch, request):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    request.addfinalizer(lambda: sys.modules.pop("helper"))
    (tmp_path / "helper.py").touch()
    source = f"import scakit as sk\n{how}    return sk.evaluate(s, [helper.who() + SHIFT])\nSHIFT = "
    (tmp_path / "mine.py").write_text(source + "0")
    design = Study(sk.Scenario([(0, 0)], [(1, 0), (2, 0), (3, 0)]), f"{tmp_path}/mine.py:f", 2)
    for who, shift in ((0, 0), (1, 0), (1, 1)):
        (tmp_path / "helper.py").write_text(f"def who(): return {who}")
        (tmp_path / "mine.py").write_text(source + str(shift))
        importlib.reload(importlib.import_module("helper"))
        assert list(run(design, store=tmp_path / "runs", jobs=2)["cost"]) == [1 + who + shift] * 2


@pytest.fixture
def new_python(monkeypatch):
    """Call it to forget the test's own modules and libraries, as starting Python again would."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def restart():
        for name in [name for name in sys.modules if name.startswith("example_")]:
            del sys.modules[name]
        importlib.invalidate_caches()
        fingerprint._release.cache_clear()
        fingerprint._distributions.cache_clear()
        now = time.time()
        process = SimpleNamespace(create_time=lambda: now)
        monkeypatch.setattr(fingerprint, "psutil", SimpleNamespace(Process=lambda: process))

    yield restart
    restart()


IMPORTS = {
    "from .helper import WHO": True,
    "from . import helper; WHO = helper.WHO": True,
    "from example_own import helper; WHO = helper.WHO": True,
    "import example_own.helper as helper; WHO = helper.WHO": True,
    "import importlib; WHO = importlib.import_module('example_own.helper').WHO": False,
}


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("statement", "reused"), IMPORTS.items())
def test_an_edit_behind_an_import_inside_a_function_is_noticed(
    statement, reused, jobs, tmp_path, monkeypatch, new_python, capsys
):
    monkeypatch.syspath_prepend(tmp_path)
    package = tmp_path / "example_own"
    package.mkdir()
    (package / "__init__.py").touch()
    lines = ["import scakit as sk", "def f(s, rng):", f"  {statement}", "  return sk.evaluate(s, [WHO])"]
    (package / "mine.py").write_text("\n".join(lines))
    scenario = sk.Scenario([(0, 0)], [(1, 0), (2, 0)])
    if jobs > 1 and not reused:  # only new workers have the folder on their path
        get_reusable_executor().shutdown()
    for who in (0, 1, 1):
        (package / "helper.py").write_text(f"WHO = {who}" + "\n" * who)
        new_python()
        design = Study(scenario, importlib.import_module("example_own.mine").f, 2)
        assert list(run(design, store=tmp_path / "runs", jobs=jobs, progress=True)["cost"]) == [1 + who] * 2
    assert capsys.readouterr().err.count("2 already saved") == reused


@pytest.mark.slow
def test_a_library_without_a_version_counts_by_its_code_and_by_what_it_needs(
    tmp_path, monkeypatch, new_python
):
    site = tmp_path / "site-packages"

    def install(name, version, needs="", **modules):
        for folder in (site / name, site / f"{name}.dist-info"):
            folder.mkdir(parents=True, exist_ok=True)
        (site / f"{name}.dist-info" / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n{needs}")
        (site / f"{name}.dist-info" / "top_level.txt").write_text(name)
        for module, source in modules.items():
            (site / name / f"{module}.py").write_text(source)

    def digest():
        return Digest(notebook("import example_lib\nf = lambda: example_lib.N")["f"])

    def digest_after_a_restart():
        new_python()
        return digest().hex

    install("example_base", 1)
    install("example_lib", 1, "Requires-Dist: example_base>=1", __init__="from .core import N", core="N = 1")
    monkeypatch.syspath_prepend(site)
    first = digest_after_a_restart()
    assert digest_after_a_restart() == first
    (site / "example_lib" / "core.py").write_text("N = 2")
    edited = digest_after_a_restart()
    install("example_base", 2)
    assert len({first, edited, digest_after_a_restart()}) == 3

    new_python()
    importlib.import_module("example_lib")
    time.sleep(0.05)  # files' times come from a coarse clock
    (site / "example_lib" / "core.py").write_text("N = 3")
    assert not digest().certain  # memory holds the old code, and the file the new


def test_functions_and_schedules_that_look_alike_are_different_methods(tmp_path):
    bids = [lambda _, route: 2.0 * len(route), lambda _, route: 3.0 * len(route)]
    found = run(
        Study({"num_tasks": 6}, grid(algorithm="sw2", max_steps=5, bid=bids), 1), store=tmp_path / "r"
    )
    assert list(found["cost"]) == list(found["greedy_cost"]) == [12, 18]
    schedules = [sk.Schedule.of([5, middle, 5]) for middle in (1, 1e9)]
    found = run(Study({"num_tasks": 6}, grid(algorithm="sw2", schedule=schedules), 1), store=tmp_path / "r")
    assert found["method"].nunique() == found["seed"].nunique() == 2


def test_failures_name_the_function():
    names = notebook("import threading\nlock = threading.Lock()\ndef mine(s, rng):\n    with lock: 1 / 0")
    with pytest.raises(InputError, match="mine raised ZeroDivisionError"):
        run(Study({}, names["mine"], 2))
    with pytest.raises(InputError, match=r"'mine' uses something that cannot be sent.*jobs=1"):
        run(Study({}, names["mine"], 2), jobs=2)
