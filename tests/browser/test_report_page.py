"""A report in Chromium with the network off."""

import subprocess
import sys

import pytest
from nbformat.v4 import new_markdown_cell
from report_tools import write_notebook

pytestmark = pytest.mark.browser

PROSE = r"""## The rule

A move is taken with probability $e^{-\Delta C / T}$:

$$\frac{above}{below}$$

<details><summary>Solution</summary>

Forty-two.

</details>"""
CODE = """\
import ipywidgets
import pandas as pd
import scakit as sk
from IPython.display import HTML
from scakit import views
from scakit.views.exhibits import Exhibits

name = "<img src=x onerror=document.title='ran'> $1 and $2"
tasks = [[0, 1], [5, 2], [3, 3], [9, 4]]
scenario = sk.Scenario(tasks=tasks, robots=[[0, 0], [9, 9]], robot_names=[name, "b"])
display(sk.evaluate(scenario, [0, 1, 0, 1]), ipywidgets.Button())
display(HTML('<img id="online" src="http://127.0.0.1:9/picture.png">'))
exhibits = Exhibits("out")
exhibits.table("names", pd.DataFrame({"Cost": ["1.5 [1, 2]"]}, [name]), name)
exhibits.figure("map", views.plot_plans({"a": sk.evaluate(scenario, [0, 1, 0, 1])}), "A map.")
views.Stepper(scenario)"""


def test_a_report_reads_offline_and_prints(chromium, tmp_path):
    from playwright.sync_api import expect

    write_notebook(tmp_path / "trial.ipynb", "seed = 0  # for the draws", new_markdown_cell(PROSE), CODE)
    command = [sys.executable, "-m", "scakit", "report", "trial.ipynb", "-p", "seed", "7"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=600)
    alone = (tmp_path / "reports" / "trial.html").rename(tmp_path / "alone.html")

    with chromium.new_context(offline=True, viewport={"width": 1280, "height": 720}) as context:
        requests, errors = [], []
        context.route("http*://**/*", lambda route: (requests.append(route.request.url), route.abort()))
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error.message))
        page.goto(alone.as_uri())

        assert page.title() == "A trial"
        text = page.locator("main").inner_text()
        assert "<img src=x onerror=document.title='ran'> $1 and $2" in text
        assert "scakit report trial.ipynb -p seed 7" in text
        assert "An interactive control" in text
        assert not any(hidden in text for hidden in ("\\Delta", "import scakit", "Forty-two"))

        for label, start in (("PDF", b"%PDF"), ("CSV", b",Cost,"), ("LaTeX", b"% Needs")):
            with page.expect_download() as download:
                page.get_by_role("link", name=label).click()
            assert download.value.path().read_bytes().startswith(start)

        above, below = (part.bounding_box() for part in page.locator("mfrac > *").all())
        assert above["y"] + above["height"] <= below["y"]

        replay = page.frame_locator(".screen iframe")
        expect(replay.locator("[data-task]")).to_have_count(4)
        for width in (1280, 400):
            page.set_viewport_size({"width": width, "height": 720})
            assert page.evaluate("document.documentElement.scrollWidth") <= width

        page.emulate_media(media="print")
        expect(page.locator(".screen iframe")).to_be_hidden()
        expect(page.locator(".print img")).to_be_visible()
        assert page.locator(".print img").evaluate("picture => picture.naturalWidth") > 100
        expect(page.locator("details.code:visible")).to_have_count(0)

        page.emulate_media(media="screen")
        page.locator("details.code > summary").last.click()
        expect(page.locator("details.code pre").last).to_contain_text(
            "import scakit as sk", use_inner_text=True
        )
        assert (requests, errors) == ([], [])
