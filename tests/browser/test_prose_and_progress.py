"""Computed prose and progress in JupyterLab, whose Markdown and MathJax are not those of a report."""

import lab_harness
import pytest

pytestmark = pytest.mark.browser

NAMES = [
    "<img src=x onerror=document.title='ran'>",
    r"$1 and $2, \(x\) \begin{matrix}a\end{matrix}",
    "**a** _b_ `c` ~~d~~ [e](f) | &amp; @@0@@",
    "www.a.example https://a.example a@b.example",
]


def test_values_stay_text_beside_a_real_formula(show, lab):
    template = r"| $\frac{{1}}{{{n}}}$ |" + "\n|---|\n{rows}"
    rows = f"[views.prose('| {{name}} |', name=name) for name in {NAMES!r}]"
    output = lab.run(f"from scakit import views\nviews.say({template!r}, n=2, rows={rows})")
    lab_harness.expect(output.locator("th mjx-container")).to_have_count(1)
    assert output.locator("td").all_inner_texts() == NAMES
    assert output.locator("td :not(span)").count() == 0


def test_a_study_shows_a_real_bar_and_no_pink_box(show, lab):
    output = lab.run("from scakit import study\n_ = study.run(study.Study({}, 'pa', 3), jobs=1)")
    lab_harness.expect(output.locator("progress")).to_have_attribute("value", "1.000")
    lab_harness.expect(output).to_contain_text("3/3 runs")
    assert output.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
