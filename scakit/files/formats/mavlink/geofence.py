"""The fence and rally points of a .plan, in and out, and which legs of a route break the fence."""

from typing import Any

import numpy as np

from scakit.files.source import Reading
from scakit.problem.distances import EARTH_RADIUS
from scakit.problem.fence import Circle, Fence, Polygon, Position, SafePoint, as_fence, as_rally_points


def read(document: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """`fence` and `rally_points`, as `Scenario` takes them."""
    try:
        fence = _fence_fields(document.get("geoFence") or {}, reading)
        rally_points = [_swapped(point) for point in (document.get("rallyPoints") or {}).get("points", [])]
    except (AttributeError, LookupError, TypeError, ValueError):
        raise reading.error("The plan's geoFence or rallyPoints is damaged. Save the plan again.") from None
    with reading.blamed():
        return {"fence": as_fence(fence), "rally_points": as_rally_points(rally_points)}


def _fence_fields(fence: dict[str, Any], reading: Reading) -> dict[str, Any]:
    polygons, circles = [], []
    for zone in fence.get("polygons", []):
        polygons.append({"inclusion": zone["inclusion"], "corners": list(map(_swapped, zone["polygon"]))})
    if fence.get("polygon"):  # version 1 has a single polygon, to stay inside
        polygons.append({"inclusion": True, "corners": list(map(_swapped, fence["polygon"]))})
    for zone in fence.get("circles", []):
        centre, radius = _swapped(zone["circle"]["center"]), zone["circle"]["radius"]
        circles.append({"inclusion": zone["inclusion"], "centre": centre, "radius": radius})
    breach_return = _swapped(fence["breachReturn"]) if fence.get("breachReturn") else None
    if breach_return and len(breach_return) < 3:
        reading.unused(["breachReturn"], "it has no altitude")
        breach_return = None
    return {"polygons": polygons, "circles": circles, "breach_return": breach_return}


def sections(fence: Fence | None, rally_points: tuple[SafePoint, ...]) -> dict[str, Any]:
    """The two keys of a .plan. QGroundControl needs both, even if they are empty."""
    fence = fence or Fence()
    polygons = [
        {"version": 1, "inclusion": inclusion, "polygon": list(map(_swapped, corners))}
        for inclusion, corners in fence.polygons
    ]
    circles = [
        {"version": 1, "inclusion": inclusion, "circle": {"center": _swapped(centre), "radius": radius}}
        for inclusion, centre, radius in fence.circles
    ]
    geofence = {"version": 2, "circles": circles, "polygons": polygons}
    if fence.breach_return:
        geofence["breachReturn"] = _swapped(fence.breach_return)
    return {"geoFence": geofence, "rallyPoints": {"version": 2, "points": list(map(_swapped, rally_points))}}


def _swapped(point: Any) -> list[Any]:
    """A .plan has the latitude first, and a scenario the longitude."""
    first, second, *altitude = point
    return [second, first, *altitude]


def breaches(fence: Fence, path: np.ndarray) -> np.ndarray:
    """For each straight piece of a path: does it leave a zone of inclusion, or enter one of exclusion?"""
    broken = np.zeros(len(path) - 1, bool)
    for polygon in fence.polygons:
        broken |= _breaks_polygon(polygon, path)
    for circle in fence.circles:
        broken |= _breaks_circle(circle, path)
    return broken


def _breaks_polygon(polygon: Polygon, path: np.ndarray) -> np.ndarray:
    origin = polygon.corners[0]
    points, corners = _metres_from(origin, path), _metres_from(origin, np.array(polygon.corners))
    starts, ends = points[:-1], points[1:]
    inside, crosses = np.zeros(len(points), bool), np.zeros(len(starts), bool)
    for a, b in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        left_of_edge = _is_left(a, b, points)
        # A point is inside if a ray from it to the east crosses an odd number of edges.
        level_with_edge = (a[1] > points[:, 1]) != (b[1] > points[:, 1])
        inside ^= level_with_edge & (left_of_edge == (b[1] > a[1]))
        # Two segments cross if each has its ends on both sides of the other.
        edge_straddles = _is_left(starts, ends, a) != _is_left(starts, ends, b)
        crosses |= edge_straddles & (left_of_edge[:-1] != left_of_edge[1:])
    misplaced = inside != polygon.inclusion
    return crosses | misplaced[:-1] | misplaced[1:]


def _breaks_circle(circle: Circle, path: np.ndarray) -> np.ndarray:
    points = _metres_from(circle.centre, path)
    if circle.inclusion:
        outside = np.linalg.norm(points, axis=1) > circle.radius
        return outside[:-1] | outside[1:]
    starts, steps = points[:-1], np.diff(points, axis=0)
    shares = -(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12)
    nearest = starts + shares.clip(0, 1)[:, None] * steps
    return np.linalg.norm(nearest, axis=1) < circle.radius


def _is_left(a: np.ndarray, b: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Whether a point lies to the left of the line from a to b. Any of the three may be many."""
    along, across = b - a, point - a
    return along[..., 0] * across[..., 1] > along[..., 1] * across[..., 0]


def _metres_from(origin: Position, positions: np.ndarray) -> np.ndarray:
    """Metres east and north, on a flat map around the origin."""
    east = ((positions[:, 0] - origin[0] + 180) % 360 - 180) * np.cos(np.radians(origin[1]))
    return EARTH_RADIUS * np.radians(np.column_stack([east, positions[:, 1] - origin[1]]))
