"""TSPLIB and VRPLIB files (G. Reinelt, TSPLIB 95)."""

import dataclasses
import difflib
import re
from collections.abc import Iterator

import numpy as np

from scakit.errors import brief
from scakit.files.limits import MAX_ROWS
from scakit.files.sites import Matrix, Rule, Sites
from scakit.files.source import Reading
from scakit.files.tables import matrices
from scakit.problem.distances import TSPLIB_RADIUS
from scakit.problem.limits import MAX_MAGNITUDE, MAX_ROBOTS

# The scenario's metric for each type, rounded and unrounded.
_METRICS = {
    "EUC_2D": ("euc_2d", "euclidean"),
    "CEIL_2D": ("ceil_2d", "euclidean"),
    "ATT": ("att", "att_unrounded"),
    "GEO": ("geo", "geo_unrounded"),
}
_NORMS = {"EUC_3D": 2, "MAN_2D": 1, "MAN_3D": 1, "MAX_2D": np.inf, "MAX_3D": np.inf, "FLOOR_2D": 2, "GEOM": 2}
# A triangle by columns lists the same pairs as the opposite triangle by rows.
_TRIANGLES = {
    f"{side}{diagonal}_{order}": ((side == "LOWER") == (order == "ROW"), bool(diagonal))
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for order in ("ROW", "COL")
}
_READ = """NAME TYPE COMMENT DIMENSION EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT NODE_COORD_TYPE DISPLAY_DATA_TYPE
    VEHICLES SALESMEN NODE_COORD_SECTION EDGE_WEIGHT_SECTION DISPLAY_DATA_SECTION DEPOT_SECTION
    VEHICLES_DEPOT_SECTION BEST_KNOWN SERVICE_TIME SERVICE_TIME_SECTION DISTANCE VEHICLES_MAX_DISTANCE
    VEHICLES_MAX_DURATION VEHICLES_ALLOWED_CLIENTS_SECTION"""
_LEFT_OUT = {
    "CAPACITY": "capacities",
    "DEMAND_SECTION": "demands",
    "FIXED_EDGES_SECTION": "fixed edges",
    "TIME_WINDOW_SECTION": "time windows",
}
_OTHER_PROBLEMS = {"TOUR": "a tour, not a problem", "HCP": "a graph"}
_FOR_ALL = {"SERVICE_TIME": "service", "DISTANCE": "max_cost", "VEHICLES_MAX_DURATION": "max_cost"}
_FOR_ALL |= {"VEHICLES_MAX_DISTANCE": "range"}
_KEYWORD = re.compile(r"^[^\S\n]*+(?!nan\b|inf\b|infinity\b)(?:([A-Z]\w*+)[^\S\n]*+[:=]?|#)(.*)", re.M | re.I)
_SECTION = re.compile(r"(?im)^[^\S\n]*+(NODE_COORD_SECTION|EDGE_WEIGHT_(SECTION|TYPE)|TOUR_SECTION)\b")


@dataclasses.dataclass
class _Entry:
    """A keyword, the rest of its line, and the lines of numbers under it."""

    line: int
    value: str
    body: str = ""

    @property
    def where(self) -> str:
        return f"line {self.line}"

    def rows(self) -> Iterator[tuple[str, list[str]]]:
        for number, line in enumerate(re.finditer(r"(?m)^.*", self.body), self.line):
            if words := line[0].split(maxsplit=100_000):
                yield f"line {number}", words


def read(text: str, reading: Reading) -> Sites:
    """The nodes, in the order of their numbers."""
    entries = _entries(text, reading)
    problem = _word(entries, "TYPE")
    if problem in _OTHER_PROBLEMS:
        raise reading.error(f"This is {_OTHER_PROBLEMS[problem]} ({problem}).", entries["TYPE"].where)
    size = _count(entries, "DIMENSION", MAX_ROWS, reading)
    kind = _word(entries, "EDGE_WEIGHT_TYPE") or ("EXPLICIT" if "EDGE_WEIGHT_SECTION" in entries else "")
    if not kind:
        raise reading.error("EDGE_WEIGHT_TYPE is missing. For straight lines on a plane it is EUC_2D.")
    if kind not in (known := [*_METRICS, *_NORMS, "EXPLICIT"]):
        raise reading.error(_unknown("EDGE_WEIGHT_TYPE", kind, known), entries["EDGE_WEIGHT_TYPE"].where)
    if kind not in _METRICS:
        matrices.check_size(size, reading, entries["DIMENSION"].where)
    section = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    if section not in entries:
        raise reading.error(f"{section} is missing, which {kind} needs.")
    if kind != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in entries:
        raise reading.error(f"A matrix is given, but the type is {kind}.", entries["EDGE_WEIGHT_TYPE"].where)

    numbers, points = list(range(1, size + 1)), None
    if nodes := entries.get("NODE_COORD_SECTION") or entries.get("DISPLAY_DATA_SECTION"):
        deep = kind.endswith("3D") or _word(entries, "NODE_COORD_TYPE") == "THREED_COORDS"
        numbers, points = _nodes(nodes, size, 3 if deep else 2, reading)
    sites = Sites(["task"] * size, list(map(str, numbers)), None if points is None else points[:, :2])
    if problem == "SOP" and kind == "EXPLICIT":
        _read_order(sites, entries[section], reading)
    elif points is None or kind == "EXPLICIT":
        sites.matrix = Matrix(_explicit(entries, sites.names, reading))
    elif kind in _METRICS:
        sites.metric = _METRICS[kind][reading.unrounded]
        if kind == "GEO":  # DDD.MM, latitude first
            whole = np.trunc(points[:, 1::-1])
            sites.positions, sites.unit = whole + 5 * (points[:, 1::-1] - whole) / 3, "km"
    else:
        sites.matrix = Matrix(_tabulated(kind, points, reading.unrounded))
        if kind == "GEOM":
            sites.positions, sites.metric, sites.matrix.unit = points[:, 1::-1], "great_circle", "m"
    sites.settings["name"] = entries["NAME"].value if "NAME" in entries else ""
    _read_fleet(sites, entries, {number: site for site, number in enumerate(numbers)}, reading)
    if ignored := dict.fromkeys(_LEFT_OUT.get(key, key) for key in entries if key not in _READ.split()):
        reading.note(f"The kit does not model {', '.join(list(ignored)[:10])}: plans ignore them")
    return sites


def _entries(text: str, reading: Reading) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    line, end, section = 1, 0, None
    for count, match in enumerate(_KEYWORD.finditer(text + "\nEOF")):
        between = text[end : match.start()]
        if section is not None:
            section.body += between
        elif between.strip():
            stray = line + between[: len(between) - len(between.lstrip())].count("\n")
            raise reading.error(f"{brief(between.split()[0])} is not under any section.", f"line {stray}")
        line, end = line + between.count("\n"), match.end()
        key, value = (match[1] or "").upper(), match[2].strip()
        if count > 1000:
            raise reading.error("There are more keywords and comments than the limit of 1,000.")
        if key == "EOF":
            if _SECTION.search(text, end) or re.match(r"\s*\d", text[end : end + 1000]):
                raise reading.error("There are more data after EOF.", f"line {line}")
            break
        if not key:
            continue
        if key in entries and key != "COMMENT" and (section or entries[key].value != value):
            raise reading.error(f"{key} comes twice.", f"line {line}")
        known = key.endswith("_SECTION") or key in _READ.split() or key in _LEFT_OUT
        if section is not None and not known and not re.search("[:=]", match[0]):
            raise reading.error(
                f"Expected numbers or a keyword, not {brief(match[0].strip())}.", f"line {line}"
            )
        entries[key] = _Entry(line, value.strip('"'), value)
        section = entries[key] if key.endswith("_SECTION") else None
    return entries


def _unknown(key: str, word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word[:50], known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"{key} is {brief(word) if word else 'missing'}.{hint} The kit reads {', '.join(known)}."


def _word(entries: dict[str, _Entry], key: str) -> str:
    return (entries[key].value.upper().split() or [""])[0] if key in entries else ""


def _count(entries: dict[str, _Entry], key: str, most: int, reading: Reading) -> int:
    if key not in entries:
        raise reading.error(f"{key} is missing.")
    word = _word(entries, key)
    if not re.fullmatch(r"[0-9]{1,30}", word) or not 1 <= int(word) <= most:
        cause = f"{key} is {brief(word)}, but must be a whole number from 1 to the limit of {most:,}."
        raise reading.error(cause, entries[key].where)
    return int(word)


def _number(word: str, reading: Reading, where: str) -> float:
    try:
        return float(word.replace("_", "?"))
    except ValueError:
        raise reading.error(f"{brief(word)} is not a number.", where) from None


def _nodes(section: _Entry, size: int, axes: int, reading: Reading) -> tuple[list[int], np.ndarray]:
    nodes: dict[int, list[float]] = {}
    for where, words in section.rows():
        if words == ["-1"]:
            continue
        if len(words) != axes + 1:
            raise reading.error(
                f"Expected a node's number and {axes} coordinates, not {brief(' '.join(words))}.", where
            )
        number, *point = (_number(word, reading, where) for word in words)
        if not number.is_integer() or number in nodes:
            raise reading.error(f"The node number {words[0]} is used twice, or is not whole.", where)
        if not all(abs(value) <= MAX_MAGNITUDE for value in point):
            raise reading.error(f"Node {words[0]} has no finite position.", where)
        if len(nodes) == size:
            raise reading.error(f"DIMENSION is {size:,}, but there are more nodes.", where)
        nodes[int(number)] = point
    if len(nodes) < size:
        raise reading.error(f"DIMENSION is {size:,}, but there are {len(nodes):,} nodes.", section.where)
    numbers = sorted(nodes)
    return numbers, np.array([nodes[number] for number in numbers])


def _explicit(entries: dict[str, _Entry], names: list[str], reading: Reading) -> np.ndarray:
    section, size, form = entries["EDGE_WEIGHT_SECTION"], len(names), _word(entries, "EDGE_WEIGHT_FORMAT")
    if form not in (known := ["FULL_MATRIX", *_TRIANGLES]):
        raise reading.error(
            _unknown("EDGE_WEIGHT_FORMAT", form, known), entries.get("EDGE_WEIGHT_FORMAT", section).where
        )
    lower, diagonal = _TRIANGLES.get(form, (False, True))
    needed = size * size if form == "FULL_MATRIX" else size * (size + (1 if diagonal else -1)) // 2
    flat = _entries_of(section, [needed], f"A {form} of DIMENSION {size:,}", reading)
    values = flat.reshape(size, size) if form == "FULL_MATRIX" else _mirrored(flat, size, lower, diagonal)
    values = matrices.checked(values, names, [f"EDGE_WEIGHT_SECTION at {section.where}"] * size, reading)
    # Some published files are labelled with the wrong triangle, which scrambles every distance.
    suspect = form in _TRIANGLES and size >= 10 and _detours(values) > 0.05
    if suspect and _detours(_mirrored(flat, size, not lower, diagonal)) < 0.005:
        other = form.replace("LOWER", "UPPER") if "LOWER" in form else form.replace("UPPER", "LOWER")
        reading.note(
            f"The matrix was read as {form}, as the file says, but only as {other} do its distances "
            "obey the triangle inequality. EDGE_WEIGHT_FORMAT may be wrong"
        )
    return values


def _entries_of(section: _Entry, counts: list[int], what: str, reading: Reading) -> np.ndarray:
    """The numbers of a matrix, of which there must be one of `counts`."""
    pieces = [np.empty(0)]
    for piece in re.finditer(r"(?s).{1,100000}\S*", section.body):  # whole words, a little at a time
        try:
            pieces.append(np.array(piece[0].replace("_", "?").split(), dtype=float))
        except ValueError:
            for where, words in section.rows():
                for word in words:
                    _number(word, reading, where)
        if sum(map(len, pieces)) > counts[-1]:
            break
    if len(flat := np.concatenate(pieces)) not in counts:
        found = "more" if len(flat) > counts[-1] else f"{len(flat):,}"
        raise reading.error(f"{what} has {counts[0]:,} numbers, but there are {found}.", section.where)
    return flat


def _read_order(sites: Sites, section: _Entry, reading: Reading) -> None:
    """A sequential ordering problem: from the first node to the last. -1 at (i, j) puts j before i."""
    size = len(sites.names)
    flat = _entries_of(section, [size**2, size**2 + 1], f"An SOP of DIMENSION {size:,}", reading)
    values = flat[-(size**2) :].reshape(size, size)  # most files repeat the dimension first
    earlier = (values == -1) & ~np.eye(size, dtype=bool)
    if size < 3 or earlier[0].any() or earlier[:, -1].any() or not (values[values != -1] >= 0).all():
        raise reading.error("An SOP needs a first and a last node, and costs that are -1, or 0 or more.")
    # Pairs that others imply are dropped, and legs that the order forbids take the cost of the way back.
    inner = earlier[1:-1, 1:-1].astype(np.float32)
    direct = (inner > 0) & ((inner @ inner == 0) | (inner.T > 0))
    after = {i + 1: [sites.names[j + 1] for j in np.flatnonzero(row)] for i, row in enumerate(direct)}
    sites.rules["after"] = Rule("-1", after)
    sites.matrix = Matrix(np.where(earlier, values.T, values).clip(0))
    sites.kinds[-1], sites.fleet, sites.rules["end"] = "end", [0], Rule("the last node", {}, default=size - 1)


def _mirrored(flat: np.ndarray, size: int, lower: bool, diagonal: bool) -> np.ndarray:
    half = np.tri(size, k=0 if diagonal else -1, dtype=bool)
    values = np.zeros((size, size))
    values[half if lower else half.T] = values.T[half if lower else half.T] = flat
    return values


def _detours(values: np.ndarray) -> float:
    """The share of triples, among the first nodes, in which a detour is much shorter than the direct leg."""
    some = values[:40, :40]
    return float((some[:, :, None] + some[None] < 0.9 * some[:, None, :]).mean())


def _tabulated(kind: str, points: np.ndarray, unrounded: bool) -> np.ndarray:
    """The matrix for a type that the scenario has no metric for."""
    if kind == "GEOM":  # decimal degrees, latitude first, and metres
        lat, lon = np.radians(points[:, :2]).T
        points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    elif kind.endswith("2D"):
        points = points[:, :2]
    values = np.array([np.linalg.norm(points - point, _NORMS[kind], axis=1) for point in points])
    if kind == "GEOM":
        values = 2000 * TSPLIB_RADIUS * np.arcsin(np.minimum(values / 2, 1))
    if not unrounded:
        values = np.floor(values + {"FLOOR_2D": 0, "GEOM": 1}.get(kind, 0.5))
    np.fill_diagonal(values, 0)
    return values


def _read_fleet(sites: Sites, entries: dict[str, _Entry], places: dict[int, int], reading: Reading) -> None:
    def site_of(word: str, where: str, noun: str = "depot") -> int:
        number = _number(word, reading, where)
        if number not in places:
            raise reading.error(f"The {noun} {brief(word)} is not the number of a node.", where)
        return places[int(number)]

    def rows(key: str) -> Iterator[tuple[str, list[str]]]:
        return entries[key].rows() if key in entries else iter(())

    for key in (key for key in _FOR_ALL if key in entries):
        if value := _number(entries[key].value, reading, entries[key].where):
            sites.rules[_FOR_ALL[key]] = Rule(key, {}, default=value)
    for where, words in rows("SERVICE_TIME_SECTION"):
        times = sites.rules.setdefault("service", Rule("SERVICE_TIME_SECTION", {})).values
        times[site_of(words[0], where, "client")] = _number(words[-1], reading, where)
    for robot, (where, words) in enumerate(rows("VEHICLES_ALLOWED_CLIENTS_SECTION")):
        allowed = sites.rules.setdefault("allowed", Rule("VEHICLES_ALLOWED_CLIENTS_SECTION", {})).values
        for word in words[1:]:
            allowed.setdefault(site_of(word, where, "client"), []).append(f"robot {robot}")
    for where, words in rows("DEPOT_SECTION"):
        for word in words:
            if word != "-1":
                sites.kinds[site_of(word, where)] = "depot"
    depots = sites.of_kind("depot")
    sites.first_is_depot = not depots
    if "VEHICLES_DEPOT_SECTION" in entries:
        sites.fleet = [site_of(words[-1], where) for where, words in rows("VEHICLES_DEPOT_SECTION")]
    elif key := next((key for key in ("VEHICLES", "SALESMEN") if key in entries), ""):
        count = _count(entries, key, MAX_ROBOTS, reading)
        sites.fleet = [(depots or [0])[robot % (len(depots) or 1)] for robot in range(count)]
