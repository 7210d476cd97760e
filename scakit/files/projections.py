"""Coordinate systems: what an EPSG code or a UTM zone says of a map's x and y."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.sites import Sites
from scakit.files.source import Reading, listed
from scakit.problem import Scenario

PLANE = "scakit:plane"  # the crs of an exported map that is not on the globe
# EPSG codes. The datums in degrees differ from WGS 84 by metres at most, and alike for neighbouring points.
_DEGREES = {84, 83, 4326, 4979, 4269, 4258, 4283, 7844, 4167, 4171, 4612, 6668, 4490, 4674}
_WEB_MERCATOR = {3857, 900913, 102100, 102113}
# UTM zones, and the national grids of Britain, Ireland, France, Belgium, the Netherlands, Switzerland,
# Sweden, Finland, Poland and New Zealand, whose metres are true to a part in a thousand or so.
_METRES = {*range(32601, 32661), *range(32701, 32761), *range(25828, 25839), *range(26901, 26924)}
_METRES |= {*range(28348, 28359), *range(7846, 7860)}
_METRES |= {27700, 2157, 2154, 31370, 28992, 2056, 21781, 3006, 3067, 2180, 2193}
_MERCATOR_RADIUS = 6_378_137.0


def _code(name: str) -> int:
    return int(found[1]) if (found := re.search(r"(?<![0-9])([0-9]{1,7})$", name)) else 0


def is_degrees(name: str) -> bool:
    return _code(name) in _DEGREES


def apply_crs(sites: Sites, name: str, reading: Reading) -> None:
    """Give x and y the meaning that they have in this coordinate system."""
    assert sites.positions is not None
    if (code := _code(name)) in _WEB_MERCATOR:  # its metres are stretched, twofold at 60°
        x, y = sites.positions.T / _MERCATOR_RADIUS
        sites.positions = np.degrees(np.column_stack([x, 2 * np.arctan(np.tanh(y / 2))]))
    if code in _WEB_MERCATOR | _DEGREES:
        sites.metric, sites.unit = "great_circle", ""
    elif code in _METRES:
        if sites.unit in ("", "m"):
            sites.unit, sites.settings["crs"] = "m", f"EPSG:{code}"
    elif name != PLANE:
        raise reading.error(f"The coordinate system {brief(name)} is not known. Use WGS 84 (EPSG:4326).")


def apply_zones(sites: Sites, title: str, labels: Sequence[str], reading: Reading) -> None:
    """Take a column of UTM zones or EPSG codes. Zones of another kind, such as a warehouse's, say nothing."""
    assert sites.positions is not None
    labels, (x, y) = [label for label in dict.fromkeys(labels) if label], sites.positions.T
    zones = [re.fullmatch(r"(?:UTM)? ?(?:ZONE)? ?(\d\d?) ?([C-X]?)[A-Z ]*", text.upper()) for text in labels]
    says_utm = "utm" in title.lower() or (x.min() > 1e5 and x.max() < 1e6 and 0 <= y.min() < 1e7)
    if not re.search("zone|utm", title.lower()):
        systems = {_code(label) or label for label in labels}
    elif says_utm and all(zones):
        # S is a band of the north, from 32° to 40°, or else the southern hemisphere.
        found = [(int(zone[1]), zone[2]) for zone in zones if zone]
        bands = {band for _, band in found}
        in_band = bool(bands & {"R", "T"}) or ("N" not in bands and y.min() > 3.5e6 and y.max() < 4.5e6)
        south = {band for band in bands if "" < band < "N" or (band == "S" and not in_band)}
        systems = {number + (32700 if band in south else 32600) for number, band in found}
        if len(systems) == 1 and ("" in bands or (bands == {"S"} and in_band)):
            sites.unit = sites.unit or "m"
            return  # the hemisphere is in doubt, which matters only to an export
    else:
        return reading.unused([title] if says_utm and len(labels) > 1 else [], "it does not hold UTM zones")
    if len(systems) > 1:
        cause = f"The column {brief(title)} has {listed(labels)}, whose x and y are not on one plane."
        raise reading.error(f"{cause} Give latitude and longitude, or project every place into one zone.")
    for system in systems:
        apply_crs(sites, str(system), reading)


def to_degrees(scenario: Scenario, positions: np.ndarray) -> np.ndarray:
    """(longitude, latitude) from -180° to 180°, for a format that knows only the globe."""
    if not scenario.on_globe:
        if not scenario.crs:
            raise InputError("it needs latitude and longitude, but this map is on a plane. Try .geojson.")
        try:
            positions = np.column_stack(_converter(scenario.crs)(*positions.T, errcheck=True))
        except ImportError:
            raise InputError(f"converting {scenario.crs} needs pyproj: pip install pyproj.") from None
        except RuntimeError:
            raise InputError(f"the places do not convert from {brief(scenario.crs)} to degrees.") from None
    lon, lat = positions.T
    return np.column_stack([np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon), lat])


@cache
def _converter(crs: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
