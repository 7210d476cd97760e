"""Numbered figures and tables, and their files."""

import csv
import re
from pathlib import Path

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure

from scakit.views.exhibits import numbered as exhibits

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
    latex = Path("out.files/table-1-t.tex").read_text("ascii")
    assert latex.count(r"=$<$b$>$\&\_\textbackslash{}input\{x\} 5\% \$a\$") == 2
    assert r"{[}1{]} & 3.0\% & -- & 7 \\" in latex and r"\begin{tabular}{lrrr}" in latex
    assert BeautifulSoup(shown[0], "html.parser").get_text().count(NAME) == 2
