"""The manual names things that exist, and its Python runs."""

import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_paper_map_names_real_functions():
    names = re.findall(
        r"`((?:problem|auctions|study)\.[\w.]+)`", (ROOT / "docs/paper-map.md").read_text("utf-8")
    )
    assert len(names) > 30
    for name in names:
        assert callable(pkgutil.resolve_name(f"scakit.{name}"))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    namespace = {}
    exec("\n".join(blocks), namespace)
    assert namespace["result"].cost < namespace["result"].initial_cost


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
