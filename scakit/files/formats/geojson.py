"""GeoJSON points (RFC 7946), and the older coordinate systems that map tools still write."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from scakit.errors import brief
from scakit.files.formats.documents import read_records
from scakit.files.formats.itinerary import Itinerary
from scakit.files.formats.native import dumps
from scakit.files.limits import MAX_ROWS
from scakit.files.projections import PLANE, apply_crs, is_degrees
from scakit.files.sites import Sites
from scakit.files.source import Reading
from scakit.files.tables.heights import HEIGHT_TITLES
from scakit.files.tables.table import text_of
from scakit.files.writing import write_text
from scakit.problem import Plan, Scenario

_SHAPES = "point multipoint geometrycollection linestring multilinestring polygon multipolygon"


def _get(record: Any, key: str) -> Any:
    """A member, whatever the case of its key."""
    if not isinstance(record, dict):
        return None
    if key in record:
        return record[key]
    return next((value for name, value in record.items() if str(name).strip().lower() == key), None)


def _type(record: Any) -> str:
    return text_of(_get(record, "type")).lower()


def is_geojson(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    parts = ("features", "geometry", "geometries", "coordinates")
    is_esri = _get(first, "spatialreference") is not None
    return (is_esri or _type(first) in ("featurecollection", "feature", *_SHAPES.split())) and any(
        _get(first, part) is not None for part in parts
    )


def read(document: Any, reading: Reading) -> Sites:
    """The points, with their properties as columns."""
    features = document if isinstance(document, list) else _get(document, "features")
    if features is None:
        features = [document]
    if not isinstance(features, list) or not features:
        raise reading.error("The GeoJSON has no features.")
    crs = _crs(document)
    fixed = {"lon": "longitude", "lat": "latitude"} if is_degrees(crs) else {"x": "x", "y": "y"}
    axes = list(fixed.values())
    records: list[dict[str, Any]] = []
    numbers, elevations = [], {}
    for number, feature in enumerate(features, 1):
        where = f"feature {number}"
        properties = _get(feature, "properties") or _get(feature, "attributes") or {}
        if not isinstance(properties, dict):
            raise reading.error(f"The properties are {brief(properties)}, not an object.", where)
        if properties.get("kind") == "route" and "linestring" in _type(_get(feature, "geometry")):
            continue  # from `save`
        properties = {key: value for key, value in properties.items() if str(key).strip().lower() not in axes}
        if _get(feature, "id") is not None:
            properties.setdefault("id", _get(feature, "id"))
        is_geometry = _type(feature) in _SHAPES.split()
        for point in _points(feature if is_geometry else _get(feature, "geometry"), reading, where):
            record = dict(zip(axes, point, strict=False)) | properties
            if len(point) > 2 and not properties.keys() & HEIGHT_TITLES.values():
                elevations[len(records)] = point[2]
            records.append(record)
            numbers.append(number)
            if len(records) > MAX_ROWS:
                raise reading.error(f"There are more points than the limit of {MAX_ROWS:,}.")
    if not records:
        raise reading.error("The GeoJSON has no points.")
    if any(elevation != 0 for elevation in elevations.values()):  # 0 throughout stands for none
        for row, elevation in elevations.items():
            records[row][HEIGHT_TITLES["sea"]] = elevation
    for title in HEIGHT_TITLES.values():  # and not a property such as a building's height
        if any(title in record for record in records):
            fixed["height"] = title
    sites = read_records(records, reading, "feature", numbers, **fixed)
    if not is_degrees(crs):
        sites.unit = text_of(_get(document, "unit")) if crs == PLANE else ""
        apply_crs(sites, crs, reading)
    sites.settings["name"] = text_of(_get(document, "name"))
    return sites


def _points(geometry: Any, reading: Reading, where: str) -> Iterator[list[Any]]:
    shape, points = _type(geometry), _get(geometry, "coordinates")
    if not shape and _get(geometry, "x") is not None:  # Esri's spelling
        shape, points = "point", [_get(geometry, axis) for axis in ("xyz" if "z" in geometry else "xy")]
    parts = _get(geometry, "geometries")
    if shape == "geometrycollection" and isinstance(parts, list) and parts:
        for part in parts:
            yield from _points(part, reading, where)
        return
    if shape not in ("point", "multipoint"):
        what = f"is a {brief(_get(geometry, 'type'))}, not a point" if shape else "has no geometry"
        raise reading.error(f"The feature {what}. Remove it, or put a point in its place.", where)
    several = shape == "multipoint" and isinstance(points, list | tuple) and points
    for point in points if several else [points]:
        if not isinstance(point, list | tuple) or not 2 <= len(point) <= 4:
            raise reading.error(f"The coordinates are {brief(point)}, not [longitude, latitude].", where)
        yield list(point)


def _crs(document: Any) -> str:
    crs = _get(document, "crs") or _get(_get(document, "geometry"), "crs")
    crs = crs or _get(document, "spatialreference")
    inner = _get(crs, "properties")
    return text_of(_get(inner, "name") or _get(inner, "code") or _get(crs, "wkid") or crs or 4326)


def write(thing: Scenario | Plan, path: Path) -> None:
    """A point for each start and task, and a line for each route as driven."""
    scenario = thing if isinstance(thing, Scenario) else thing.scenario
    itinerary = Itinerary(thing, in_degrees=scenario.on_globe)
    features = []
    for place, values, details in itinerary.points():
        height = [] if place.above_sea is None else [place.above_sea]
        features.append(_feature("Point", place.position + height, values | details))
    for robot in itinerary.busy:
        assert isinstance(thing, Plan)
        lines = _cut_at_antimeridian(itinerary.path(robot)) if scenario.on_globe else [itinerary.path(robot)]
        values = {"kind": "route", "robot": itinerary.details[thing.routes[robot][0]]["robot"]}
        values |= {"cost": thing.robot_costs[robot], "unit": thing.cost_unit}
        shape = "LineString" if len(lines) == 1 else "MultiLineString"
        features.append(_feature(shape, lines[0] if len(lines) == 1 else lines, values))
    head: dict[str, Any] = {"type": "FeatureCollection", "name": scenario.name}
    if not scenario.on_globe:
        name = scenario.crs.replace("EPSG:", "urn:ogc:def:crs:EPSG::") or PLANE
        head |= {"crs": {"type": "name", "properties": {"name": name}}, "unit": scenario.unit}
    write_text(path, dumps(head)[:-1] + ', "features": [\n' + ",\n".join(map(dumps, features)) + "\n]}\n")


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _cut_at_antimeridian(stops: list[list[float]]) -> list[list[list[float]]]:
    """Split a line where it crosses 180°, as RFC 7946 asks, so that maps do not draw it round the world."""
    lines = [[stops[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(stops):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            share = (edge - lon) / (next_lon + 2 * edge - lon or 1)
            crossing = lat + share * (next_lat - lat)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return lines
