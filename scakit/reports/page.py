"""An executed notebook as one HTML file that reads like a short paper, and the index of a batch."""

import re
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from scakit.reports import prose
from scakit.reports.execute import plain_text
from scakit.reports.notebooks import Notebook

_PICTURES = ("image/svg+xml", "image/png", "image/jpeg", "image/gif")
_WIDGET = "application/vnd.jupyter.widget-view+json"


def report(executed: NotebookNode, notebook: Notebook, record: dict[str, Any]) -> str:
    """The page of one finished run."""
    folder = notebook.path.parent
    body = "\n".join(_blocks(executed.cells, folder))
    # The title and the paragraph under it move up into the page's head.
    opening = re.match(r"<h1>(.*?)</h1>\s*(?:<p>(.*?)</p>)?", body, re.DOTALL)
    title, abstract = (opening[1], opening[2] or "") if opening else (escape(notebook.title), "")
    body, contents = _anchored(body[opening.end() if opening else 0 :])
    parts = {"title": title, "abstract": abstract, "body": body}
    return _render(
        "report.html", record=record, contents=contents, **{k: Markup(v) for k, v in parts.items()}
    )


def index(done: Sequence[Any], waiting: Sequence[Any]) -> str:
    """The page that lists a batch: the outcomes so far, then the runs still to come."""
    return _render("index.html", title="Reports", done=done, waiting=waiting)


def duration(seconds: float) -> str:
    """'8 s', '2 min 5 s', '1 h 12 min'."""
    minutes, rest = divmod(max(1, round(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _render(template: str, **values: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scakit.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["duration"] = duration
    return templates.get_template(template).render(values)


def _blocks(cells: list[NotebookNode], folder: Path) -> Iterator[str]:
    """The page's body. Code cells with nothing to show between them share one fold."""
    code: list[str] = []
    for cell in cells:
        if "remove-cell" in cell.metadata.get("tags", []):
            continue
        if cell.cell_type == "markdown":
            shown = prose.to_html(cell.source, folder, cell.get("attachments"))
        elif cell.cell_type == "code":
            code.append(cell.source.strip())
            shown = "".join(_output(output, folder) for output in cell.outputs)
        else:
            continue
        if shown:
            yield _fold(code) + shown
            code = []
    yield _fold(code)


def _fold(code: list[str]) -> str:
    if not any(code):
        return ""
    coloured = highlight("\n\n".join(filter(None, code)), PythonLexer(), HtmlFormatter())
    return f'<details class="code"><summary>code</summary>{coloured}</details>\n'


def _output(output: NotebookNode, folder: Path) -> str:
    if output.output_type == "error":  # only in a cell tagged raises-exception
        return _printed(f"{output.ename}: {output.evalue}")
    if output.output_type == "stream":
        if output.name == "stdout":
            return _printed(output.text)
        # Progress and chatter stay out, but a reader must know if input was ignored or assumed.
        warnings = dict.fromkeys(re.findall(r"\bInputWarning: (.*)", plain_text(output.text)))
        return "".join(f'<p class="note">{escape(warning)}</p>\n' for warning in warnings)
    data = output.data
    pictures = [
        _picture(kind, data[kind], output.metadata.get(kind, {})) for kind in _PICTURES if kind in data
    ]
    if "text/html" in data:
        html = f'<div class="output">{data["text/html"]}</div>\n'
        # With a picture beside it, this is a replay and its still.
        return f'<div class="screen">{html}</div><div class="print">{pictures[0]}</div>' if pictures else html
    if "text/markdown" in data:
        return prose.to_html(data["text/markdown"], folder)
    if pictures:
        return pictures[0]
    if "text/latex" in data:
        return prose.to_html(data["text/latex"], folder)
    if _WIDGET in data:
        return '<p class="live">An interactive control stands here. Use it in <code>scakit lab</code>.</p>\n'
    return _printed(data.get("text/plain", ""))


def _printed(text: str) -> str:
    text = plain_text(text).strip("\n")
    return f'<pre class="printed">{escape(text)}</pre>\n' if text.strip() else ""


def _picture(kind: str, content: str, metadata: dict[str, Any]) -> str:
    data = f",{quote(content)}" if kind == "image/svg+xml" else f";base64,{''.join(content.split())}"
    width = f' width="{escape(str(metadata["width"]))}"' if "width" in metadata else ""
    alt = escape(metadata.get("alt", "Figure"))
    return f'<figure><img alt="{alt}"{width} src="data:{kind}{data}"></figure>\n'


def _anchored(body: str) -> tuple[str, list[tuple[str, Markup]]]:
    """Give each heading the anchor that it has in Jupyter, and list the sections."""
    contents: list[tuple[str, Markup]] = []
    taken = {"record"}

    def anchor(heading: re.Match[str]) -> str:
        level, text = heading[1], Markup(heading[2])
        name = text.striptags().replace(" ", "-")
        while name in taken:
            name += "-"
        taken.add(name)
        if level == "2":
            contents.append((name, text))
        return f'<h{level} id="{escape(name)}">{text}</h{level}>'

    return re.sub(r"(?m)^<h([2-4])>(.*)</h\1>$", anchor, body), contents
