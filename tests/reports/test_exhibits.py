"""Numbered figures and tables, and their files."""

import csv
import re
from pathlib import Path

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from report_tools import typeset

from scakit.views.exhibits import numbered as exhibits
from scakit.views.exhibits.latex import latex as to_latex

NAME = r"=<b>&_\input{x} 5% $a$"


@pytest.fixture
def shown(monkeypatch):
    shown = []
    monkeypatch.setattr(exhibits, "display", lambda thing, **_: shown.append(getattr(thing, "data", "")))
    return shown


def test_exhibits_are_numbered_by_kind_keep_their_numbers_and_replace_an_earlier_runs(shown):
    Path("out.files").mkdir()
    for name in ("table-7-old.csv", "notes.txt"):
        Path("out.files", name).touch()
    report, cells, figure = exhibits.Exhibits("out"), pd.DataFrame({"a": ["1"]}), Figure((1, 1))
    figure.text(0, 0, "text")
    for name in ("one", "two", "one"):
        report.table(name, cells, "Caption.")
    report.figure("one", figure, "Caption.")
    assert re.findall(r"<b>(.*?)</b>", "".join(shown)) == ["Table 1.", "Table 2.", "Table 1.", "Figure 1."]
    files = {path.stem for path in Path("out.files").iterdir()}
    assert files == {"notes", "table-1-one", "table-2-two", "figure-1-one"}
    pdf = Path("out.files/figure-1-one.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_table_gives_numbers_to_spreadsheets_and_text_stays_text_everywhere(shown):
    cells = {"Saved": ["−1.5% [−2.0%, +1.0%]", "3.0%"], "Bids": ["1,200", "–"], "Peer": [NAME, "7"]}
    exhibits.Exhibits("out").table("t", pd.DataFrame(cells, pd.Index(["SW²SCA", "[1]"], name="Method")), NAME)
    with open("out.files/table-1-t.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["Method", "Saved (%)", "Saved (%), low", "Saved (%), high", "Bids", "Peer"],
            ["SW²SCA", "-1.5", "-2.0", "1.0", "1200.0", "'" + NAME],
            ["[1]", "3.0", "", "", "", "7"],
        ]
    latex = Path("out.files/table-1-t.tex").read_text("ascii").replace(r"\allowbreak{}", "")
    assert latex.count(r"=$<$b$>$\&\_\textbackslash{}input\{x\} 5\% \$a\$") == 2
    assert r"{[}1{]} & 3.0\% & -- & 7 \\" in latex
    assert BeautifulSoup(shown[0], "html.parser").get_text().count(NAME) == 2


def test_a_name_with_a_dot_or_a_slash_keeps_its_files_apart_and_in_the_folder(shown):
    report, cells = exhibits.Exhibits("out"), pd.DataFrame({"a": ["1"]})
    report.table("beta-1.01", cells, "")
    report.table("m/s", cells, "")
    report.figure("beta-1.01", Figure((1, 1)), "")
    assert sorted(path.name for path in Path("out.files").iterdir()) == [
        *(
            "figure-1-beta-1.01.pdf",
            "figure-1-beta-1.01.png",
            "table-1-beta-1.01.csv",
            "table-1-beta-1.01.tex",
        ),
        *("table-2-m-s.csv", "table-2-m-s.tex"),
    ]
    exhibits.Exhibits("out")
    assert not list(Path("out.files").iterdir())


ESTIMATE = "−10.5%\u00a0[−12.0%,\u00a0−9.1%]"
LABELS = [
    "α=0.5",
    "Ωmega T₀ ≤ 5 µs",
    "Mühle Łódź Çà e\u0301",
    "東京 Москва 🤖",
    NAME,
    "[1]*",
    "a\x07\n\nb",
    "W" * 60,
]
TABLES = {
    "any labels": (
        ["Method", "Saved", "Polished", "β"],
        [[label, ESTIMATE, ESTIMATE, "1"] for label in LABELS],
    ),
    "many columns": ([f"Column {i}" for i in range(9)], [["SW²SCA", *["1,234,567"] * 8]]),
    "many rows": (["Method", "Saved"], [["SW²SCA edge_probability=my_own_rule", ESTIMATE]] * 120),
    "sentences": (["§", "Claim", "Why"], [["3.1", "Time grows with tasks. " * 9, "It does not. " * 20]] * 9),
    "no rows": (["Method", ""], []),
}


@pytest.mark.slow
def test_any_table_compiles_and_fits_an_article():
    assert typeset([to_latex(*table, " ".join(LABELS[:-1])) for table in TABLES.values()]) == []


@pytest.mark.slow
def test_the_check_of_tables_notices_an_error_and_an_overrun():
    assert "Unicode character" in typeset(["α"])[0]
    assert "Overfull" in typeset([r"\begin{tabular}{l}" + "word " * 30 + r"\end{tabular}"])[0]


def test_latex_spells_what_it_can_and_numbers_the_rest():
    text = to_latex(["α=0.5", "Mühle", "東"], [], "")
    assert r"$\alpha$=0.5 & M\"{u}hle & \unicodechar{6771}{東}" in text
    assert r"\providecommand{\unicodechar}" in text and r"\begin{tabular}{lrr}" in text
