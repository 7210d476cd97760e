"""Axes and figures in the kit's style. Nothing here changes matplotlib's settings or picks a backend."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from scakit.problem.display import with_minus
from scakit.views.plots.fonts import use_fallback_fonts
from scakit.views.style import GRID, INK, MUTED, PAPER, plain


class Still(Figure):
    """A figure that shows itself in a notebook without pyplot, which is not safe in a widget's callback."""

    def __init__(self, width: float = 10.0, height: float = 5.0, **options: Any) -> None:
        super().__init__(figsize=(width, height), **{"layout": "constrained", "facecolor": PAPER, **options})
        use_fallback_fonts(self)

    def png(self, dpi: float = 130) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=dpi)
        return buffer.getvalue()

    def pixels(self, dpi: float) -> np.ndarray:
        self.set_dpi(dpi)
        canvas = FigureCanvasAgg(self)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())

    def _repr_png_(self) -> bytes:
        return self.png()


def axes(ax: Axes | None = None, width: float = 7.0, height: float = 3.6) -> Axes:
    """The axes given, or those of a new pyplot figure, with light frames and a grid."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=(width, height), layout="constrained", facecolor=PAPER).add_subplot()
    use_fallback_fonts(ax.figure.figure)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_color(MUTED)
    ax.tick_params(which="both", color=MUTED, labelcolor=MUTED, labelsize=9)
    ax.grid(True, color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def title(ax: Axes, text: str) -> None:
    """A heading that may hold a user's text."""
    ax.set_title(plain(text), loc="left", fontsize=11, color=INK)


def legend(ax: Axes, **options: Any) -> None:
    """A legend with no frame. The options are those of matplotlib's."""
    ax.legend(**{"frameon": False, "fontsize": 9, **options})


def legend_above(ax: Axes, columns: int = 4, side: str = "left", **options: Any) -> None:
    """A legend over the axes, where it hides nothing, at their "left" or "right" end."""
    place = {"loc": f"lower {side}", "bbox_to_anchor": (0 if side == "left" else 1, 1)}
    legend(ax, ncols=columns, borderaxespad=0.2, borderpad=0, columnspacing=1.2, **place, **options)


def thousands() -> FuncFormatter:
    """Tick labels such as 12,500, with no offset or exponent to add in one's head."""
    return FuncFormatter(lambda value, _: with_minus(f"{value:,.10g}"))
