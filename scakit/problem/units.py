"""Units of length, time and speed, as people spell them, and how they convert."""

import re
import unicodedata

import numpy as np

METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "in": 0.0254, "ft": 0.3048, "yd": 0.9144}
METRES |= {"mi": 1609.344, "nmi": 1852.0}
SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "mm": "millimetre millimeter",
    "cm": "centimetre centimeter",
    "m": "metre meter",
    "km": "kilometre kilometer",
    "in": "inch inches",
    "ft": "foot feet",
    "yd": "yard",
    "mi": "mile",
    "nmi": "nauticalmile",
    "ms": "millisecond",
    "s": "sec second",
    "min": "min minute",
    "h": "hr hour",
    "deg": "° º degree decimaldegree",
    "rad": "radian",
    "m/s": "mps ms-1 ms^-1 ms−1",
    "km/h": "kmh kph kmph kmh-1",
    "mi/h": "mph",
    "ft/s": "fps",
    "nmi/h": "kn kt knot",
}
_UNITS = {word + s: unit for unit, words in _SPELLINGS.items() for word in words.split() for s in ("s", "")}
_UNITS |= {unit: unit for unit in _SPELLINGS}


def unit_of(text: str) -> str:
    """The short name of a unit, or "" if `text` is not one."""
    text = unicodedata.normalize("NFKC", text[:40]).strip(" .")
    if text == "NM":  # nm could be nanometres
        return "nmi"
    text = text.lower().removeprefix("in ")
    parts = [_UNITS.get(part.replace(" ", ""), "") for part in re.split("/| per ", text)]
    if len(parts) == 1 and re.fullmatch(r"\w+ \w+", text) and parts[0] in ("", "ms"):
        parts = [_UNITS.get(part, "") for part in text.split()]  # as in speed_m_s
    if len(parts) == 2 and parts[0] in METRES and parts[1] in SECONDS:
        return "/".join(parts)
    return parts[0] if len(parts) == 1 else ""


def factor(source: str, target: str) -> float | None:
    """What to multiply by to go from one unit to another, or None if they do not convert."""
    if source == target:
        return 1.0
    if "/" in source and "/" in target:
        length, time = (factor(a, b) for a, b in zip(source.split("/", 1), target.split("/", 1), strict=True))
        return length / time if length and time else None
    sizes = METRES if source in METRES else SECONDS
    return sizes[source] / sizes[target] if source in sizes and target in sizes else None


def speed_unit_for(length: str, speed: str) -> str:
    """The unit to hold speeds in, so that distance / speed is a time. For no `speed`, the usual one."""
    if length not in METRES or speed.startswith(f"{length}/") or (speed and factor(speed, "m/s") is None):
        return speed
    return f"{length}/{'h' if METRES[length] >= 1000 else 's'}"


def cost_unit(distance: str, speed: str, speeds: np.ndarray) -> str:
    """The unit of distance / speed, or "" where it is not known."""
    if speed:
        length, _, time = speed.partition("/")
        return time if length == distance else ""
    # Speeds without a unit are factors on a matrix of times. On lengths, all but 1 leave the unit open.
    return distance if distance in SECONDS or (speeds == 1).all() else ""
