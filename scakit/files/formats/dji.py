"""What DJI's missions add to KML (their name for it is WPML): each waypoint's height and time of hovering."""

from typing import Any

from scakit.errors import brief
from scakit.files.formats import markup
from scakit.files.source import Reading
from scakit.files.tables.heights import HEIGHT_TITLES

WAYLINES = "waylines.wpml"  # in a KMZ, the route that the drone flies. Its template.kml is only for editing
# "WGS84" is missing: it is above the ellipsoid, which lies up to 100 m from the sea's level.
_REFERENCES = {
    "relativeToStartPoint": "start",
    "EGM96": "sea",
    "aboveGroundLevel": "ground",
    "realTimeFollowSurface": "ground",
}
_MODES = ("executeHeightMode", "heightMode")


def is_wpml(text: str) -> bool:
    return "dji.com/wpmz" in text[:2000]


def waypoint_fields(text: str, reading: Reading) -> dict[int, dict[str, Any]]:
    """By the number of each placemark with a point: its height and stay, as the columns of a table."""
    found: dict[int, dict[str, Any]] = {}
    actions: set[str] = set()
    number, mode, shared_height = 0, "", None
    for element in markup.elements(text, reading, "Placemark", "globalHeight", *_MODES):
        if element.tag in _MODES:  # these two come before the placemarks that they hold for
            mode = (element.text or "").strip()
            continue
        if element.tag == "globalHeight":
            shared_height = element.text
            continue
        number += 1
        if element.find("Point") is None:
            continue
        height = element.findtext("executeHeight") or element.findtext("height")
        if (element.findtext("useGlobalHeight") or "").strip() == "1":
            height = shared_height or height
        if height and mode not in _REFERENCES:
            reading.note(
                f"DJI's heights were left out, since a mission has no frame for the mode {brief(mode)}"
            )
            height = None
        stay = sum(_seconds(time.text, number, reading) for time in element.iter("hoverTime"))
        found[number] = {"hold time (s)": stay} if stay else {}
        if height:
            found[number] |= {HEIGHT_TITLES[""]: height, "height_reference": _REFERENCES[mode]}
        actions |= {(action.text or "").strip() for action in element.iter("actionActuatorFunc")}
    reading.unused(sorted(actions - {"hover"}), "of DJI's actions, only hovering is read")
    return found


def _seconds(text: str | None, number: int, reading: Reading) -> float:
    try:
        return float(text or 0)
    except ValueError:
        raise reading.error(f"hoverTime is {brief(text)}, not a number.", f"placemark {number}") from None
