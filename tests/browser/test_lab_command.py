"""`scakit lab` as a reader meets it."""

import pytest
from lab_command import PANEL, command, scakit_lab
from lab_harness import expect

pytestmark = pytest.mark.browser

LONG_MESSAGE = f"""async () => {{
    const request = {{code: `text = '${{"x".repeat(11 * 2 ** 20)}}'`, silent: true}};
    return (await {PANEL}.sessionContext.session.kernel.requestExecute(request).done).content.status;
}}"""


def test_it_opens_without_a_pop_up_takes_long_messages_and_leaves_nothing_running(chromium, tmp_path):
    with scakit_lab(chromium, tmp_path) as (page, compiler):
        assert page.evaluate(LONG_MESSAGE) == "ok"
        command(page, "docmanager:open", path="notebooks/glossary.md")
        expect(page.locator(".jp-MarkdownViewer table").first).to_contain_text("Allocation")
        assert "Jupyter news" not in page.locator("body").inner_text()
    assert not compiler.is_running()
    assert "was found in both" not in (tmp_path / "log").read_text()  # a warning about our own settings
