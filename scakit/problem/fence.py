"""A vehicle's geofence and rally points. They change no cost: they are kept for the missions written."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from scakit.errors import InputError, brief, flag, positive, real_number, whole_number
from scakit.problem import checks

MAX_FENCE_POINTS = 10_000

Position = tuple[float, float]  # longitude, latitude
SafePoint = tuple[float, float, float]  # longitude, latitude, and metres above the start


class Polygon(NamedTuple):
    inclusion: bool  # whether the vehicle must stay inside it, or else outside
    corners: tuple[Position, ...]


class Circle(NamedTuple):
    inclusion: bool
    centre: Position
    radius: float  # metres


@dataclasses.dataclass(frozen=True)
class Fence:
    polygons: tuple[Polygon, ...] = ()
    circles: tuple[Circle, ...] = ()
    breach_return: SafePoint | None = None  # where the vehicle goes if it breaks the fence

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, which `Scenario(fence=...)` takes too."""
        return {
            "polygons": [polygon._asdict() for polygon in self.polygons],
            "circles": [circle._asdict() for circle in self.circles],
            "breach_return": self.breach_return,
        }


def as_fence(value: Any) -> Fence | None:
    """A checked fence from what `Fence.to_dict` gives, or None if there is nothing in it."""
    if value is None or isinstance(value, Fence):
        return value
    if not isinstance(value, Mapping) or value.keys() - {"polygons", "circles", "breach_return"}:
        raise InputError(f"A fence has the keys polygons, circles and breach_return, not {brief(value)}.")
    try:
        polygons = tuple(_polygon(**fields) for fields in value.get("polygons", ()))
        circles = tuple(_circle(**fields) for fields in value.get("circles", ()))
    except TypeError:
        raise InputError(
            "A fence's polygon has the keys inclusion and corners; its circle inclusion, centre and radius."
        ) from None
    size = sum(len(polygon.corners) for polygon in polygons) + len(circles)
    whole_number("The number of a fence's corners and circles", size, 0, MAX_FENCE_POINTS)
    breach_return = value.get("breach_return")
    if breach_return is not None:
        breach_return = _safe_point("return point", breach_return)
    return Fence(polygons, circles, breach_return) if size or breach_return else None


def as_rally_points(values: Any) -> tuple[SafePoint, ...]:
    if values is None:
        return ()
    if not hasattr(values, "__len__") or len(values) > MAX_FENCE_POINTS:
        raise InputError(f"rally_points must list at most {MAX_FENCE_POINTS:,} points, not {brief(values)}.")
    return tuple(_safe_point("rally point", point) for point in values)


def _polygon(inclusion: Any, corners: Any) -> Polygon:
    positions = checks.positions("fence corner", corners, MAX_FENCE_POINTS, True)
    whole_number("The number of corners of a fence's polygon", len(positions), 3)
    return Polygon(flag("inclusion", inclusion), tuple((lon, lat) for lon, lat in positions.tolist()))


def _circle(inclusion: Any, centre: Any, radius: Any) -> Circle:
    lon, lat = checks.positions("fence circle", [centre], 1, True)[0].tolist()
    return Circle(
        flag("inclusion", inclusion), (lon, lat), positive("The radius of a fence's circle", radius)
    )


def _safe_point(noun: str, value: Any) -> SafePoint:
    numbers = checks.numbers(f"The coordinates of a {noun}", value)
    if numbers.shape != (3,):
        raise InputError(f"A {noun} is (longitude, latitude, altitude), not {brief(value)}.")
    lon, lat = checks.positions(noun, [numbers[:2]], 1, True)[0].tolist()
    return lon, lat, real_number(f"The altitude of a {noun}", numbers[2])
