"""Line charts as plain data, for the live chart and the stills."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.views import style

MAX_POINTS = 600  # of one curve: about one for each pixel


def series(
    label: str,
    x: ArrayLike,
    y: ArrayLike,
    look: int | None = 0,
    *,
    width: float = 2.0,
    dash: Sequence[float] | None = None,
    stairs: bool = False,
) -> dict[str, Any]:
    """One curve. `look` picks its colour and dash from the palette; None is the colour of text.

    A long curve is thinned to the highest and lowest point of each stretch, so that no peak is lost.
    """
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = np.isfinite(xs) & np.isfinite(ys)
    xs, ys = xs[known], ys[known]
    if len(ys) > MAX_POINTS:
        size = -(-2 * len(ys) // MAX_POINTS)
        stretches = np.pad(ys, (0, -len(ys) % size), "edge").reshape(-1, size)
        firsts = size * np.arange(len(stretches))
        kept = np.unique([0, len(ys) - 1, *firsts + stretches.argmin(1), *firsts + stretches.argmax(1)])
        xs, ys = xs[kept], ys[kept]
    return {
        "label": label,
        "x": xs.tolist(),
        "y": [float(f"{value:.7g}") for value in ys.tolist()],  # half as long to send
        "colour": None if look is None else style.colour(look),
        "dash": style.dash(look or 0) if dash is None else dash,
        "width": width,
        "stairs": stairs,
    }


def with_band(curve: dict[str, Any], x: ArrayLike, y: ArrayLike, errors: ArrayLike) -> dict[str, Any]:
    """The curve, in a pale band that reaches two standard errors to either side."""
    rows = np.column_stack([x, np.subtract(y, np.multiply(2, errors)), np.add(y, np.multiply(2, errors))])
    return curve | {"band": rows[np.isfinite(rows).all(axis=1)].tolist()}  # [x, low, high]


def panel(
    label: str, curves: Sequence[dict[str, Any]], *, share: float = 1.0, log: bool = False, zero: bool = False
) -> dict[str, Any]:
    """Curves on one y axis. `share` is its height against other panels; `zero` starts the axis at 0."""
    return {"label": label, "series": list(curves), "share": share, "log": log, "zero": zero}


def chart(label: str, *panels: dict[str, Any], log: bool = False, whole: bool = True) -> dict[str, Any]:
    """Panels, one above the other, on an x axis called `label`. `whole` keeps its ticks to whole numbers."""
    return {"label": label, "panels": list(panels), "log": log, "whole": whole}
