"""Markdown to HTML, with formulas as MathML: a browser sets that itself, with no script or download."""

import html
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from nbconvert.filters.markdown_mistune import InvalidNotebook, IPythonRenderer, MarkdownWithMath

_FUNCTIONS = {"exp", "log", "ln", "sin", "cos", "tan", "arg", "deg", "dim"}
_LARGE = set("∑∏⋃⋂")
_LIMITS = {"msub": "munder", "msubsup": "munderover"}


def to_html(markdown: str, folder: Path, attachments: dict[str, Any] | None = None) -> str:
    """Render Markdown as Jupyter does. Pictures in `folder` and attachments go into the page."""
    renderer = _Renderer(
        escape=False, embed_images=True, exclude_anchor_links=True, path=str(folder), attachments=attachments
    )
    page = MarkdownWithMath(renderer=renderer).render(markdown)
    # Like a computed table, a written one may be wider than the text, and scrolls on a narrow screen.
    return re.sub(r"(?ms)^<table>$.*?^</table>", r'<div class="output"><div>\g<0></div></div>', page)


def mathml(latex: str, block: bool) -> str:
    """A formula as MathML, or as marked source if it cannot be read."""
    # latex2mathml knows these environments by other names only.
    source = re.sub(r"\\(begin|end)\{(?:aligned|align)\}", r"\\\1{align*}", latex)
    source = re.sub(r"\\(?:begin|end)\{equation\*?\}", "", source)
    source = re.sub(r"\\tag\{", r"\\qquad\\tag{", source)
    try:
        root = convert_to_element(source, display="block" if block else "inline")
    except Exception:  # its errors share no narrower base
        root = None
    if root is None or any(re.fullmatch(r"\\[a-zA-Z]+", text) for text in root.itertext()):
        return f'<code class="unread-formula">{html.escape(latex)}</code>'
    for element in root.iter():
        _adapt(element)
    root.set("alttext", latex.strip())
    return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)


def _adapt(element: ElementTree.Element) -> None:
    """Bring one element closer to what TeX would set, within the MathML that all browsers have."""
    # latex2mathml leaves entities and raw < in its text. Writing the tree escapes them properly.
    text = element.text = html.unescape(element.text or "")
    if element.tag in _LIMITS and len(element) and html.unescape(element[0].text or "") in _LARGE:
        element.tag = _LIMITS[element.tag]  # in a line of text the browser moves them back to the side
    elif element.tag == "mi" and len(text) == 1 and "Α" <= text <= "Ω":
        element.set("mathvariant", "normal")
    elif element.tag == "mi" and text in _FUNCTIONS:
        element.tag = "mo"
    if element.tag == "mo" and len(text) > 1 and text.isalpha():
        element.attrib |= {"lspace": "0.1em", "rspace": "0.12em"}
    elif element.tag == "mo" and text in ("/", "|", "‖") and element.get("fence") != "true":
        element.attrib |= {"lspace": "0", "rspace": "0", "stretchy": "false"}
    elif element.tag == "mrow" and len(element) == 1 and element[0].tag == "mo":  # the comma of 1{,}000
        element[0].attrib |= {"lspace": "0", "rspace": "0"}


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return mathml(body, block=False)

    def block_math(self, body: str) -> str:
        # MathML never wraps, so formulas that stand side by side become pieces that can.
        pieces = re.split(r"\\qquad\b", body)
        pairs = [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")]
        if not all(part.strip() and part.count(a) == part.count(b) for part in pieces for a, b in pairs):
            pieces = [body]
        return f'<span class="formula">{"".join(mathml(piece, block=True) for piece in pieces)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")

    def block_html(self, html: str) -> str:
        return self.inline_html(html) + "\n"

    def inline_html(self, html: str) -> str:
        # nbconvert embeds pictures with a parser that would also close a <details> before its content.
        embedded = super().inline_html
        return re.sub(r"<img\b[^>]*>", lambda tag: embedded(tag[0]), html)

    def image(self, text: str, url: str, title: str | None = None) -> str:
        with suppress(InvalidNotebook, OSError):
            if 'src="data:' in (picture := super().image(text, url, title)):
                return picture
        return self.link(text or "picture", url, title)  # it is missing, or on the web

    def link(self, text: str, url: str, title: str | None = None) -> str:
        # The page travels alone, so a link to a neighbouring notebook would lead nowhere.
        if re.match(r"#|https?:|mailto:", url):
            return super().link(text, url, title)
        return f"<em>{text}</em>"
