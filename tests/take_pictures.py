"""Make docs/images from the gallery's code, in JupyterLab: python tests/take_pictures.py [NAME ...]"""

import io
import re
import sys
from pathlib import Path

import lab_harness
from PIL import Image

DOCS = Path(__file__).parents[1] / "docs"
# A block of code, and the picture right below it if there is one.
BLOCK = re.compile(
    r"^```python\n(.*?)\n```\n(?:\n!\[[^\n]*\]\(images/(\w+)\.png\))?", re.DOTALL | re.MULTILINE
)

if __name__ == "__main__":
    lab = lab_harness.Lab(lab_harness.chromium(), scale=1.25)
    try:
        lab.page.set_viewport_size({"width": 1180, "height": 900})
        lab.open(["%config InlineBackend.figure_format = 'retina'"])
        lab.page.add_style_tag(content=".scakit-view { --stage: 470px; padding: 6px }")
        for code, name in BLOCK.findall((DOCS / "gallery.md").read_text("utf-8")):
            if not name:
                lab.run(code)
            elif name in (sys.argv[1:] or [name]):
                lab.command("notebook:clear-all-cell-outputs")
                shown = lab.run(code).locator(".scakit-view, .jp-RenderedImage img")
                shown.evaluate("node => node.scrollIntoView({block: 'center'})")
                lab.page.wait_for_timeout(2500)
                picture = Image.open(io.BytesIO(shown.screenshot())).convert("RGB")
                small = picture.quantize(
                    method=Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE
                )
                small.save(DOCS / "images" / f"{name}.png", optimize=True)
    finally:
        lab.stop()
