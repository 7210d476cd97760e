"""From cells and outputs to HTML."""

import base64
from pathlib import Path
from xml.etree import ElementTree

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from report_tools import page_of, write_notebook

from scakit.reports.page import duration
from scakit.reports.prose import mathml, to_html


def body(*cells):
    html = page_of(write_notebook("trial.ipynb", "seed = 0", *cells))
    return html[html.index("</header>") : html.index("<footer")]


def showing(*outputs):
    return new_code_cell("show()", outputs=list(outputs))


def test_formulas_become_mathml_but_not_in_code_or_prices():
    html = to_html(r"$x^2$ costs \$5 and `$y$`" + "\n\n$$\\frac{a}{b}$$", Path())
    assert html.count("<math") == 2
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in html
    assert 'display="block"' in html
    assert "costs $5 and <code>$y$</code>" in html


def test_aligned_equations_get_rows_and_no_made_up_numbers():
    formula = ElementTree.fromstring(mathml(r"\begin{aligned} a &= b \\ c &< d \end{aligned}", block=True))
    assert ["".join(row.itertext()) for row in formula.findall(".//{*}mtr")] == ["a=b", "c<d"]


def test_formulas_side_by_side_can_wrap_but_a_bracket_is_never_split():
    assert to_html(r"$$a = 1, \qquad b = 2$$", Path()).count("<math") == 2
    assert to_html(r"$$\left( a \qquad b \right)$$", Path()).count("<math") == 1


def test_a_product_has_its_limits_under_and_over():
    assert "<munderover><mo>∏</mo>" in mathml(r"\prod_{i=1}^n x_i", block=True)


def test_text_in_a_formula_stays_text_and_an_unknown_command_shows_as_source():
    assert "<b>" not in mathml(r"\text{<b>}", block=False)
    assert mathml(r"\nosuch{<b>}", block=False) == r'<code class="unread-formula">\nosuch{&lt;b&gt;}</code>'


def test_a_folded_solution_stays_inside_its_fold():
    html = to_html("<details><summary>Solution</summary>\n\nIt is *42*.\n\n</details>", Path())
    assert html.index("<em>42</em>") < html.index("</details>")


def test_pictures_are_embedded_and_links_to_other_files_are_not_left_dead():
    Path("dot.png").write_bytes(b"dot")
    attached = new_markdown_cell("![a](attachment:a.png)", attachments={"a.png": {"image/png": "QQ=="}})
    linked = new_markdown_cell(
        '![b](dot.png) <img src="dot.png"> [next](01_next.ipynb) [up](#Top) ![c](attachment:c)'
    )
    html = body(attached, linked)
    assert html.count(f"data:image/png;base64,{base64.b64encode(b'dot').decode()}") == 2
    assert "data:image/png;base64,QQ==" in html
    assert "<em>next</em>" in html
    assert '<a href="#Top">up</a>' in html


def test_standard_error_stays_out_but_for_warnings_about_the_input():
    noise = "\r 50%|#####\nrun.py:3: InputWarning: <Capacities> are ignored.\n  load(file)\n"
    html = body(
        showing(
            new_output("stream", name="stderr", text=noise),
            new_output("stream", name="stdout", text="\x1b[1m<b>$1 and $2\x1b[0m\n"),
        )
    )
    assert "50%" not in html
    assert '<p class="note">&lt;Capacities&gt; are ignored.</p>' in html
    assert ">&lt;b&gt;$1 and $2</pre>" in html


def test_code_with_nothing_to_show_shares_a_fold_and_sections_are_listed():
    sections = new_markdown_cell("## Same\n\n## Same")
    html = body("a = '<'", "b = 2", sections, showing(new_output("display_data", {"text/markdown": "$x$"})))
    assert html.count('<details class="code">') == 2
    assert "&lt;" in html
    assert "<mi>x</mi>" in html
    for anchor in ("Same", "Same-"):
        assert f'<a href="#{anchor}">Same</a>' in html
        assert f'<h2 id="{anchor}">Same</h2>' in html


def test_a_cell_can_be_left_out():
    assert "Press" not in body(new_markdown_cell("Press Run.", metadata={"tags": ["remove-cell"]}))


@pytest.mark.parametrize(("seconds", "text"), [(0.1, "1 s"), (59.6, "1 min 0 s"), (4330, "1 h 12 min")])
def test_durations(seconds, text):
    assert duration(seconds) == text
