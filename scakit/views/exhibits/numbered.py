"""A report's figures and tables: numbered, captioned, and offered as files for a paper of one's own."""

import base64
import re
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from IPython.display import HTML, display
from matplotlib.figure import Figure

from scakit.files.writing import PathLike, as_path, atomic, write_rows, write_text
from scakit.problem.display import html_table
from scakit.views.exhibits.latex import latex

PIXELS = 100  # to an inch on the page; the picture has twice as many
_NOT_IN_A_FILE_NAME = r'[\x00-\x1f/\\:*?"<>|]'
_OFFERS = {".pdf": ("PDF", "application/pdf"), ".csv": ("CSV", "text/csv"), ".tex": ("LaTeX", "text/x-tex")}
_NUMBER = r"([+−-]?\d[\d,]*(?:\.\d+)?(?:e[+−-]\d+)?)%?"
_ESTIMATE = re.compile(rf"{_NUMBER}(?:\s\[{_NUMBER},\s{_NUMBER}\])?|–")


class Exhibits:
    """The figures and tables of one report. Each is also written to the folder `output`.files.

    An exhibit keeps its number when its cell is run again. Captions and cells are plain text.
    """

    def __init__(self, output: PathLike) -> None:
        self.folder = as_path(f"{output}.files")
        self.pictures: dict[Path, str] = {}  # each figure's PNG file, and its caption
        self._names: dict[str, list[str]] = {"figure": [], "table": []}
        for old in self.folder.glob("*"):  # an earlier run's must not pass for this one's
            if re.fullmatch(r"(figure-\d+-.*\.(pdf|png))|(table-\d+-.*\.(csv|tex))", old.name):
                old.unlink()

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure over its caption, and write it as PDF and PNG."""
        title, (pdf, png) = self._number("figure", name, (".pdf", ".png"))
        # Publishers refuse matplotlib's default Type 3 fonts. With no date, a figure always gives one file.
        with atomic(pdf) as draft, matplotlib.rc_context({"pdf.fonttype": 42}):
            figure.savefig(draft, metadata={"CreationDate": None})
        with atomic(png) as draft:
            figure.savefig(draft, dpi=2 * PIXELS)
        self.pictures[png] = caption
        about = {"width": round(PIXELS * figure.get_figwidth()), "alt": f"{title} {caption}"}
        display({"image/png": _encoded(png)}, raw=True, metadata={"image/png": about})
        display(HTML(_caption(title, caption, pdf)))

    def table(self, name: str, cells: pd.DataFrame, caption: str, html: str = "") -> None:
        """Show a table of ready text under its caption, and write it as CSV and LaTeX.

        The index is its first column. `html` is a form of it to show in place of the plain one.
        """
        title, files = self._number("table", name, (".csv", ".tex"))
        rows = [[str(cell) for cell in row] for row in cells.itertuples(name=None)]
        header = [str(cells.index.name or ""), *map(str, cells.columns)]
        write_rows(with_numbers(header, rows), files[0])
        write_text(files[1], latex(header, rows, caption))
        display(HTML(_caption(title, caption, *files) + (html or html_table("", header, rows, len(rows)))))

    def _number(self, kind: str, name: str, suffixes: tuple[str, ...]) -> tuple[str, list[Path]]:
        """An exhibit's title, and its file for each suffix."""
        names = self._names[kind]
        if name not in names:
            names.append(name)
        number = names.index(name) + 1
        stem = f"{kind}-{number}-{re.sub(_NOT_IN_A_FILE_NAME, '-', str(name))}"
        return f"{kind.capitalize()} {number}.", [self.folder / (stem + suffix) for suffix in suffixes]


def with_numbers(header: list[str], rows: list[list[str]]) -> list[tuple[Any, ...]]:
    """The table with numbers as numbers, so that "1.5% [1.0%, 2.0%]" fills three columns."""
    columns: list[list[Any]] = []
    for place, (head, *cells) in enumerate(zip(header, *rows, strict=True)):
        found = [match.groups() for cell in cells if (match := _ESTIMATE.fullmatch(cell))]
        if not place or len(found) < len(cells):
            columns.append([head, *cells])
            continue
        if any("%" in cell for cell in cells):
            head += " (%)"
        for suffix, texts in zip(("", ", low", ", high"), zip(*found, strict=True), strict=False):
            if not suffix or any(texts):
                numbers = [text and float(text.replace(",", "").replace("−", "-")) for text in texts]
                columns.append([head + suffix, *numbers])
    return list(zip(*columns, strict=True))


def _caption(title: str, caption: str, *files: Path) -> str:
    """The files are inside the links, so that the page still offers them when it travels alone."""
    links = "".join(
        f' <a download="{escape(file.name)}" href="data:{kind};base64,{_encoded(file)}">{label}</a>'
        for file in files
        for label, kind in [_OFFERS[file.suffix]]
    )
    return f'<p class="caption tex2jax_ignore mathjax_ignore"><b>{title}</b> {escape(caption)}{links}</p>'


def _encoded(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()
