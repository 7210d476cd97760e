"""Put labels on a matplotlib map where they hide least."""

from collections.abc import Sequence
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

_WAYS = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0.6, 0.6), (-0.6, 0.6), (0.6, -0.6), (-0.6, -0.6)])
LABEL_WEIGHT = 10.0  # how bad it is to cover a label, where covering a task is 1
MISLEADING_WEIGHT = 5.0  # how bad it is to lie as near to another task as to one's own
OUTSIDE_WEIGHT = 6.0  # how bad it is to stick out of the map
BOX_PADDING = 3.0  # points
MAX_BOXES = 4_000  # past this, further obstacles are not noted, so that the search stays quick


class Labels:
    """Keeps a list of boxes to avoid. Sizes are in points, judged before the figure's final layout."""

    def __init__(self, ax: Axes) -> None:
        self.ax, self.limits = ax, np.array([ax.get_xlim(), ax.get_ylim()]).T
        inches = np.array(ax.get_position(original=True).size) * ax.figure.bbox.size / ax.figure.dpi
        extent = self.limits[1] - self.limits[0]  # negative where an axis is inverted
        self.scale = (72 * inches / np.abs(extent)).min() * np.sign(extent)  # points to a unit of the map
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
        self,
        text: str,
        at: np.ndarray,
        gaps: Sequence[float],
        most: float = np.inf,
        others: ArrayLike = (),
        **look: Any,
    ) -> None:
        """Write `text` at one of these `gaps` from a point, unless that would hide `most` or more.

        `others` are the points whose label it must not seem to be.
        """
        half = _half_size(text, look["fontsize"])
        if "bbox" in look:
            half += BOX_PADDING
        offsets = np.concatenate([_offsets(half, gap) for gap in gaps])
        spots = self.scale * at + offsets
        points = self.scale * np.vstack([at, np.reshape(others, (-1, 2))])
        hidden = self._hidden(spots, half) + np.where(_misleading(spots, half, points), MISLEADING_WEIGHT, 0)
        best = hidden.argmin()
        if hidden[best] < most:
            self.avoid(spots[best] / self.scale, half, LABEL_WEIGHT)
            look |= {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 8}
            label = self.ax.annotate(text, tuple(at), tuple(offsets[best]), **look)
            label.set_in_layout(False)

    def _hidden(self, spots: np.ndarray, half: np.ndarray) -> np.ndarray:
        """For each spot, the weight of all that a label there would cover."""
        centres, halves, weights = self.boxes[:, :2], self.boxes[:, 2:4], self.boxes[:, 4]
        overlaps = (np.abs(spots[:, None] - centres) < half + halves).all(axis=2)
        low, high = self.scale * self.limits
        outside = ((spots - half < low) | (spots + half > high)).any(axis=1)
        return overlaps @ weights + np.where(outside, OUTSIDE_WEIGHT, 0)


def _half_size(text: str, font_size: float) -> np.ndarray:
    """About half the width and height of a text, in points. Chinese letters and the like are wide."""
    letters = sum(1.7 if east_asian_width(letter) in "WF" else 1 for letter in text)
    return np.array([0.33 * letters, 0.55]) * font_size


def _offsets(half: np.ndarray, gap: float) -> np.ndarray:
    """Where the centre of a box may go so that its side or corner lies `gap` from a point."""
    return np.sign(_WAYS) * half + _WAYS * gap


def _misleading(centres: np.ndarray, half: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Which boxes have their rim or their centre about as near to another point as to the first."""
    apart = np.abs(centres[:, None] - points)
    to_centre = np.linalg.norm(apart, axis=2)
    to_rim = np.linalg.norm(np.maximum(apart - half, 0), axis=2)
    nearer = (to_rim[:, 1:] < 1.3 * to_rim[:, :1]) | (to_centre[:, 1:] < to_centre[:, :1])
    return nearer.any(axis=1)
