"""Draw the picture that opens the quickstart, and attach it: python tests/lessons/quickstart_picture.py"""

import base64
import io

import nbformat
from PIL import Image

from scakit import auctions, views
from scakit.bundled import notebooks_folder
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.map_axes import grid_of_maps

PATH = notebooks_folder() / "00_quickstart.ipynb"


def first_run(notebook):
    """The trace in the stepper that the first code cell shows."""
    names = {}
    exec(next(cell.source for cell in notebook.cells if cell.cell_type == "code"), names)
    return names["stepper"].trace


def picture(run):
    start, step = auctions.best_greedy(run.scenario), run[run.find("improved")]
    figure = Still(9.6, 3.6)
    left, middle, right = map(figure.add_subplot, grid_of_maps(figure, 1, 3))
    views.plot_plan(start, left, legend=False)
    views.plot_step(step, middle, "cut", zoom=False)
    views.plot_plan(run.result, right, legend=False)
    titles = {
        left: f"A quick first plan: {start.cost / 1000:.0f} km",
        middle: f"One trade: cut out {len(step.moved)} tasks",
        right: f"After {len(run):,} tries: {run.result.cost / 1000:.0f} km",
    }
    for ax, text in titles.items():
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        title(ax, text)
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=130, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(dither=Image.Dither.NONE).save(small, "png", optimize=True)
    return small.getvalue()


if __name__ == "__main__":
    notebook = nbformat.read(PATH, 4)
    png = base64.b64encode(picture(first_run(notebook))).decode()
    notebook.cells[0].attachments = {"auction.png": {"image/png": png}}
    nbformat.write(notebook, PATH)
