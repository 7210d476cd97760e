"""The manual names things that exist, and all of its code runs."""

import doctest
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sysconfig
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import scakit
from scakit.auctions.algorithms import ALL_RULES, TABLE
from scakit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "scakit").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\S*)[^\n]*\n(.*?)^```$", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    shutil.copy(ROOT / "tests/files/samples/sites.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    yield
    plt.close("all")


def test_the_paper_map_names_real_functions():
    names = re.findall(
        r"`((?:problem|auctions|study)\.[\w.]+)`", (ROOT / "docs/paper-map.md").read_text("utf-8")
    )
    assert len(names) > 30
    for name in names:
        assert callable(pkgutil.resolve_name(f"scakit.{name}"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scakit.InputWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_every_block_runs(page, empty_folder):
    """A `console` block starts a server, installs or runs long, so only its flags are checked."""
    namespace = {"__name__": "__main__"}
    for language, text in blocks(page):
        assert language in ("python", "sh", "console", "text", "yaml", "json") or language.startswith("{")
        if language == "python" and (file := re.match(r"# (\w+\.py)\n", text)):
            Path(file[1]).write_text(text, "utf-8")
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True)
            assert done.returncode == 0, text + done.stderr
        elif language == "console":
            for name, rest in re.findall(r"\bscakit (solve|report|homework) (.*)", text.replace("\\\n", "")):
                main.commands[name].make_context(name, shlex.split(rest, comments=True))


@pytest.mark.slow
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_are_true(module, empty_folder):
    failed, tried = doctest.testmod(import_module(module), extraglobs={"sk": scakit})
    assert (failed, tried > 0) == (0, True)


def test_the_table_of_algorithms_is_that_of_the_code():
    rows = re.findall(
        r"^\| (`.*?) \| .*? \| ([\d,]+).*? \| (.*) \|$",
        PAGES[0].with_name("docs").joinpath("python.md").read_text("utf-8"),
        re.M,
    )
    stated = {
        name: (int(most.replace(",", "")), set(re.findall(r"`(\w+)`", refused)))
        for names, most, refused in rows
        for name in re.findall(r"`(\w+)`", names)
    }
    assert stated == {name: (entry.max_tasks, ALL_RULES - entry.rules) for name, entry in TABLE.items()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_index_lists_every_page():
    listed = (ROOT / "docs/index.md").read_text("utf-8").splitlines()
    assert [page.stem for page in PAGES[1:] if page.stem not in listed] == ["index"]
