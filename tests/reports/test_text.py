"""Users' text stays text in computed prose."""

import random
import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from scakit.reports.prose import to_html
from scakit.study import Estimate
from scakit.views.text import prose

PIECES = [
    *"<>&*_`~|[]()!#$\\{}-+=:@\"' \n",
    *("<script>a()</script>", "<img src=x>", "&amp;", "$x^2$", r"\(x\)", r"\begin{a}", "**", "1. ", "\n\n"),
    *(
        "[a](b)",
        "https://a.example",
        "www.a.example",
        "a@b.example",
        "{x}",
        "---",
        "m",
        "東京",
        "a_b",
        "@@0@@",
    ),
]
TEMPLATES = ["{x}", "a {x} b {x}", "**a {x} b**", "| h |\n|---|\n| a {x} |", "- {x}", "`{x}`", "$y$ and {x}"]


def rendered(template, text):
    page = BeautifulSoup(to_html(prose(template, x=text), Path()), "html.parser")
    return [tag.name for tag in page.find_all() if tag.name != "span"], page


@pytest.mark.parametrize("template", TEMPLATES)
def test_any_text_shows_as_itself(template):
    rng, (tags, plain) = random.Random(0), rendered(template, "WORD")
    for text in [*PIECES, *("".join(rng.choices(PIECES, k=4)) for _ in range(60))]:
        if text.strip():
            found, page = rendered(template, text)
            assert found == tags, text
            assert page.get_text().split() == plain.get_text().replace("WORD", text.strip()).split(), text
            # MathJax looks for its delimiters within one piece of text.
            assert not [piece for piece in page.strings if len(piece) > 1 and re.search(r"[$\\]", piece)]


def test_numbers_lists_and_nested_prose():
    assert prose(r"$\frac{{{a:,.1f}}}{{2}}$", a=-1234.5) == r"$\frac{-1,234.5}{2}$"
    assert prose("{a:.0%}", "", "{b}", a=[0.1, 0.2, 0.3], b=["*"]) == "10%, 20% and 30% &#42;"
    rows = [prose("| **{name}** |", name=name) for name in ("{a}", "b")]
    assert prose("{rows}", rows=rows) == "| **&#123;a&#125;** |\n| **b** |"
    assert rendered("{x:.0f}", Estimate(2, 1, 3))[1].get_text().strip() == "2\u00a0[1,\u00a03]"
