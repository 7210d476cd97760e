"""The project's shape: which way imports point, and what is kept in step with what."""

import ast
import json
import tomllib
from pathlib import Path

import networkx as nx
import pytest
import yaml

import scakit

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"__main__", "cli", "homework", "lab", "reports", "kernel"},
    {"views"},
    {"study"},
    {"files"},
    {"lattice", "mixing"},
    {"auctions"},
    {"problem"},
    {"plain"},
    {"bundled", "progress", "compiled", "code_cache", "errors", "moved", "usercode"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
DEPTH |= {name: DEPTH[home.split(".")[0]] for home, names in scakit._HOMES.items() for name in names}
SOURCES = [path for path in (ROOT / "scakit").rglob("*.py") if path != ROOT / "scakit" / "__init__.py"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return path.relative_to(ROOT / "scakit").parts[0].removesuffix(".py")


def test_imports_point_down():
    upward = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for path in SOURCES
        for name in imports(path)
        if name[0] == "scakit"
        and name[1:] not in ([], ["__version__"])
        and DEPTH[name[1]] < DEPTH[part_of(path)]
    ]
    assert not upward


def test_no_files_import_each_other():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in SOURCES
    }
    graph = nx.DiGraph()
    for module, path in paths.items():
        for name in imports(path):
            whole, parent = ".".join(name), ".".join(name[:-1])
            graph.add_edge(module, whole if whole in paths else parent)
    assert graph.has_edge("scakit.problem.scenario", "scakit.problem.data")
    assert not [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_the_core_neither_draws_nor_reads_files():
    used = {name[0] for path in SOURCES if part_of(path) in ("auctions", "problem") for name in imports(path)}
    assert "numpy" in used
    assert not used & {"matplotlib", "ipywidgets", "anywidget", "IPython", "pandas", "pathlib", "os", "json"}


@pytest.mark.parametrize("name", scakit.__all__)
def test_public_names_load(name):
    assert getattr(scakit, name) is not None


def test_the_conda_environment_installs_this_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    *packages, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert packages == ["python" + project["requires-python"], "pip"]
    assert from_pip == {"pip": ["-e .[test]"]}
    assert "test" in project["optional-dependencies"]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("**/[!.]*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_have_one_parameters_cell_and_no_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert sum("parameters" in cell["metadata"].get("tags", []) for cell in cells) == 1
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
