"""Put labels on a matplotlib map where they hide least."""

from collections.abc import Sequence
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

_WAYS = np.array([(0.8, 0.8), (0, 1), (1, 0), (0, -1), (-1, 0), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)])
LABEL_WEIGHT = 10.0  # how bad it is to cover a label, where covering a task is 1
MAX_BOXES = 4_000  # past this, further obstacles are not noted, so that the search stays quick


class Labels:
    """Keeps a list of boxes to avoid. Sizes are in points, judged before the figure's final layout."""

    def __init__(self, ax: Axes) -> None:
        self.ax, self.limits = ax, np.array([ax.get_xlim(), ax.get_ylim()]).T
        inches = np.array(ax.get_position(original=True).size) * ax.figure.bbox.size / ax.figure.dpi
        self.scale = (72 * inches / np.ptp(self.limits, axis=0)).min() * np.sign(
            self.limits[1] - self.limits[0]
        )
        self.boxes = np.empty((0, 5))  # x, y, half width, half height, how much it matters

    def avoid(self, points: ArrayLike, half: float | np.ndarray, weight: float = 1.0) -> None:
        centres = self.scale * np.reshape(points, (-1, 2))[: MAX_BOXES - len(self.boxes)]
        boxes = np.column_stack(
            [centres, np.broadcast_to(half, centres.shape), np.full(len(centres), weight)]
        )
        self.boxes = np.vstack([self.boxes, boxes])

    def avoid_lines(self, starts: np.ndarray, ends: np.ndarray) -> None:
        for share in np.linspace(0.06, 0.94, 10):
            self.avoid(starts + share * (ends - starts), 1.0, 0.1)

    def write(
        self, text: str, at: np.ndarray, gaps: Sequence[float], most: float = np.inf, **look: Any
    ) -> None:
        """Write `text` at one of these `gaps` from a point, unless that would hide `most` or more."""
        width = sum(1 + 0.7 * (east_asian_width(letter) in "WF") for letter in text)
        half = np.array([0.33 * width, 0.5]) * look["fontsize"] + 3 * ("bbox" in look)
        offsets = np.concatenate([_WAYS * (half + gap) for gap in gaps])
        spots = self.scale * at + offsets
        overlaps = (np.abs(spots[:, None] - self.boxes[:, :2]) < half + self.boxes[:, 2:4]).all(axis=2)
        low, high = self.scale * self.limits
        hidden = overlaps @ self.boxes[:, 4] + 3 * ((spots - half < low) | (spots + half > high)).any(axis=1)
        if hidden.min() < most:
            self.avoid(spots[hidden.argmin()] / self.scale, half, LABEL_WEIGHT)
            place: dict[str, Any] = {
                "textcoords": "offset points",
                "ha": "center",
                "va": "center",
                "zorder": 8,
            }
            self.ax.annotate(text, tuple(at), tuple(offsets[hidden.argmin()]), **place, **look).set_in_layout(
                False
            )
