"""GeoJSON points (RFC 7946), and the older coordinate systems that map tools still write."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.limits import MAX_ROWS
from scakit.files.records import Reading, Sites, text_of
from scakit.files.tables.documents import records_grid
from scakit.files.tables.places import read_table

PLANE = "scakit:plane"  # the crs of an exported map that is not on the globe
_SHAPES = "point multipoint geometrycollection linestring multilinestring polygon multipolygon"
# EPSG codes. The datums in degrees differ from WGS 84 by metres at most, and alike for neighbouring points.
_DEGREES = {84, 83, 4326, 4979, 4269, 4258, 4283, 7844, 4167, 4171, 4612, 6668, 4490, 4674}
_WEB_MERCATOR = {3857, 900913, 102100, 102113}
# UTM zones, and the national grids of Britain, Ireland, France, Belgium, the Netherlands, Switzerland,
# Sweden, Finland, Poland and New Zealand, whose metres are true to a part in a thousand or so.
_METRES = {*range(32601, 32661), *range(32701, 32761), *range(25828, 25839), *range(26901, 26924)}
_METRES |= {*range(28348, 28359), *range(7846, 7860)}
_METRES |= {27700, 2157, 2154, 31370, 28992, 2056, 21781, 3006, 3067, 2180, 2193}
_MERCATOR_RADIUS = 6_378_137.0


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


def read_geojson(document: Any, reading: Reading) -> Sites:
    """The points, with name, kind and speed from their properties."""
    features = document if isinstance(document, list) else _get(document, "features")
    if features is None:
        features = [document]
    if not isinstance(features, list) or not features:
        raise reading.error("The GeoJSON has no features.")
    system = _system(document, reading)
    axes = ("longitude", "latitude") if system == "degrees" else ("x", "y")
    records, numbers = [], []
    for number, feature in enumerate(features, 1):
        where = f"feature {number}"
        properties = _get(feature, "properties") or _get(feature, "attributes") or {}
        if not isinstance(properties, dict):
            raise reading.error(f"The properties are {brief(properties)}, not an object.", where)
        if properties.get("kind") == "route" and "linestring" in _type(
            _get(feature, "geometry")
        ):  # from `save`
            continue
        properties = {key: value for key, value in properties.items() if str(key).strip().lower() not in axes}
        if _get(feature, "id") is not None:
            properties.setdefault("id", _get(feature, "id"))
        is_geometry = _type(feature) in _SHAPES.split()
        for point in _points(feature if is_geometry else _get(feature, "geometry"), reading, where):
            records.append(dict(zip(axes, point, strict=False)) | properties)
            numbers.append(number)
            if len(records) > MAX_ROWS:
                raise reading.error(f"There are more points than the limit of {MAX_ROWS:,}.")
    if not records:
        raise reading.error("The GeoJSON has no points.")
    if reading.columns.keys() - {"name", "kind", "speed"}:
        raise reading.error(
            "GeoJSON takes its positions from the geometry: only name, kind and speed can be chosen."
        )
    roles: dict[str, str | int] = (
        {"lon": axes[0], "lat": axes[1]} if system == "degrees" else {"x": "x", "y": "y"}
    )
    sites = read_table(
        records_grid(records, reading, "feature", numbers), reading.but(columns=reading.columns | roles)
    )
    if system == "mercator" and sites.positions is not None:  # its metres are stretched, twofold at 60°
        x, y = sites.positions.T / _MERCATOR_RADIUS
        sites.positions = np.degrees(np.column_stack([x, 2 * np.arctan(np.tanh(y / 2))]))
        sites.metric = "great_circle"
    sites.unit = {"metres": "m", "plane": text_of(_get(document, "unit"))}.get(system, "")
    sites.title = text_of(_get(document, "name"))
    return sites


def _points(geometry: Any, reading: Reading, where: str) -> Iterator[list[Any]]:
    shape, points = _type(geometry), _get(geometry, "coordinates")
    if not shape and _get(geometry, "x") is not None:  # Esri's spelling
        shape, points = "point", [_get(geometry, "x"), _get(geometry, "y")]
    parts = _get(geometry, "geometries")
    if shape == "geometrycollection" and isinstance(parts, list) and parts:
        for part in parts:
            yield from _points(part, reading, where)
        return
    if shape not in ("point", "multipoint"):
        what = f"is a {brief(_get(geometry, 'type'))}, not a point" if shape else "has no geometry"
        raise reading.error(f"The feature {what}. Remove it, or put a point in its place.", where)
    for point in (
        points if shape == "multipoint" and isinstance(points, list | tuple) and points else [points]
    ):
        if not isinstance(point, list | tuple) or not 2 <= len(point) <= 4:
            raise reading.error(f"The coordinates are {brief(point)}, not [longitude, latitude].", where)
        yield list(point)


def _system(document: Any, reading: Reading) -> str:
    """What the coordinates are: "degrees", "mercator", "metres" or "plane"."""
    crs = (
        _get(document, "crs") or _get(_get(document, "geometry"), "crs") or _get(document, "spatialreference")
    )
    if crs is None:
        return "degrees"
    inner = _get(crs, "properties")
    name = text_of(_get(inner, "name") or _get(inner, "code") or _get(crs, "wkid") or crs)
    if name == PLANE:
        return "plane"
    code = int(found[1]) if (found := re.search(r"(?<![0-9])([0-9]{1,7})$", name)) else 0
    for system, codes in (("degrees", _DEGREES), ("mercator", _WEB_MERCATOR), ("metres", _METRES)):
        if code in codes:
            return system
    raise reading.error(
        f"The coordinate system {brief(name)} is not known. Export the layer in WGS 84 (EPSG:4326)."
    )
