"""Which column is which."""

import dataclasses
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from scakit.errors import InputError, brief
from scakit.files.source import Reading, listed
from scakit.files.tables.numerals import looks_numeric
from scakit.files.tables.table import Row, text_of
from scakit.files.tables.vocabulary import END_WORDS, HEIGHT, HEMISPHERE_WORDS, RULE_TITLES, split_words
from scakit.problem.units import SECONDS, unit_of

PAIRS = {"latlon": ("lat", "lon"), "lonlat": ("lon", "lat"), "xy": ("x", "y")}  # two numbers in one cell
_PAIR_SPELLINGS = {"latlng": "latlon", "latlong": "latlon", "lnglat": "lonlat"}
AXES = ("x", "y", "lat", "lon", *PAIRS)
PAIR_ROLES = ("from", "to", "cost")  # of a table with a row for each pair of places
ROLES = (*AXES, "name", "id", "kind", "speed", "start", "height", "end_x", "end_y", *RULE_TITLES, *PAIR_ROLES)
_WORDS = {
    "x": "x easting eastings east rechtswert xcoord xcoordinate coordx xpos posx",
    "y": "y northing northings north hochwert ycoord ycoordinate coordy ypos posy",
    "lat": "lat latitude latitud latitudine breitengrad decimallatitude широта 纬度 緯度",
    "lon": "lon lng long longitude longitud longitudine langengrad decimallongitude долгота 经度 経度",
    "speed": "speed velocity vel geschwindigkeit vitesse velocidad",
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
# Words that may stand beside a role's own without changing its meaning.
_FILLER_WORDS = """coord coords coordinate coordinates koordinate pos position point location loc geo gps utm
    wgs 84 decimal dd dms in of the site task stop robot vehicle start home base node"""
_FILLERS = set(_FILLER_WORDS.split())
# Whole titles, the likeliest first.
_TITLES = {
    "name": """name taskname sitename stopname robotname label title nom nombre nome naam bezeichnung *name
        site place task robot vehicle stop station location customer city text id code node *id""",
    "kind": "kind role type category",
    "start": "start startplace startdepot startlocation depot base home place location",
    "id": "id taskid jobid stopid siteid no number",
}
_ANGLE_PARTS = {"m", "min", "minutes", "sec", "seconds"}
_HEMISPHERES = {"n": 1, "north": 1, "e": 1, "east": 1, "s": -1, "south": -1, "w": -1, "west": -1}


@dataclasses.dataclass(frozen=True)
class Title:
    """What a column's title says."""

    text: str
    key: str  # without case, spacing or unit
    role: str = ""
    others: tuple[str, ...] = ()  # words that may change the meaning, as in pickup_lat
    unit: str = ""  # a short name if known, and else as written
    sign: int = 1  # -1 for degrees south or west


_BLANK, _NUMBER = Title("", ""), re.compile(r"[-+\d.,eE ]*")


def words_of(text: str) -> list[str]:
    return split_words(text, frozenset(_ROLE_OF))


@lru_cache(maxsize=20_000)
def _title(text: str) -> Title:
    bracket = re.search(r"[(\[{]([^()\[\]{}]*)[)\]}]", unicodedata.normalize("NFKC", text))
    aside = bracket[1].strip() if bracket else ""
    words = words_of(bracket.string.replace(bracket[0], " ") if bracket else text)
    asides, unit, key, sign = words_of(aside), unit_of(aside), "".join(words), 1
    if any(_ROLE_OF.get(word) in ("lat", "lon") for word in words + asides):
        unit = unit or next((name for name in map(unit_of, words + asides) if name in ("deg", "rad")), "")
        words, asides = (
            [word for word in part if word not in ("x", "y") and unit_of(word) not in ("deg", "rad")]
            for part in (words, asides)
        )
        # "Longitude (°W)" turns the sign; "(E/W)" and "(west negative)" do not.
        rest = [w for w in words + asides if _ROLE_OF.get(w) not in ("lat", "lon") and w not in _FILLERS]
        sign = _HEMISPHERES.get(rest[0], 1) if len(rest) == 1 and "-" not in aside else 1
        words = [word for word in words + [w for w in asides if w in _ROLE_OF] if word not in _HEMISPHERES]
    elif not unit:
        words, unit = _without_unit(words)
        key = "".join(words)
        if not all(word in _ROLE_OF or word in _FILLERS for word in asides):
            unit = unit or aside
    if (pair := _PAIR_SPELLINGS.get(key, key)) in PAIRS:
        return Title(text, key, pair, (), unit)
    roles = tuple(dict.fromkeys(_ROLE_OF[word] for word in words if word in _ROLE_OF))
    role = next((pair for pair, both in PAIRS.items() if both == roles), roles[0] if len(roles) == 1 else "")
    others = tuple(word for word in words if word not in _ROLE_OF and word not in _FILLERS)
    return Title(text, key, role, others, unit, sign)


def _without_unit(words: list[str]) -> tuple[list[str], str]:
    """Take a unit off the end, as in x_km. In x_min, speed_min and N/S the last word is not one."""
    for first in range(1, min(len(words), 6)) if words[-2:] not in (["n", "s"], ["or", "s"]) else ():
        unit = unit_of(" ".join(words[first:]))
        if unit and not (unit in SECONDS and unit != "ms" and _ROLE_OF.keys() & words):
            return words[:first], unit
    return words, ""


def title_of(cell: Any) -> Title:
    return _title(text_of(cell)[:200])


def column_named(wanted: str | int, titles: Sequence[Title]) -> list[int]:
    """The columns with this title or, failing that, this number."""
    if isinstance(wanted, str):
        key = title_of(wanted).key
        for found in (
            [i for i, title in enumerate(titles) if title.text == wanted.strip()],
            [i for i, title in enumerate(titles) if key and title.key == key],
        ):
            if found:
                return found
        if not re.fullmatch("[0-9]{1,6}", wanted):
            return []
    return [int(wanted) - 1] if 1 <= int(wanted) <= len(titles) else []


def has_positions(cells: Sequence[Any], reading: Reading) -> bool:
    """Whether a row could be the header of a table of positions."""
    titles = [
        title_of(c) if isinstance(c, str) and not _NUMBER.fullmatch(c) else _BLANK for c in cells[:2000]
    ]
    roles = {title.role for title in titles if len(title.others) <= (2 if len(titles) > 1 else 0)}
    for role, wanted in reading.columns.items():
        if isinstance(wanted, str) and not wanted.isdecimal() and column_named(wanted, titles):
            roles.add(role)
    return any(pair in roles or set(both) <= roles for pair, both in PAIRS.items())


def find_header(rows: Sequence[Row], reading: Reading) -> int | None:
    """Which row names the position columns. Of several, it is the one that data follow."""
    found = None
    for index, (_, cells) in enumerate(rows):
        if found is not None and sum(map(looks_numeric, cells[:200])) >= 2:
            break
        wide = found is None or len(cells) >= len(rows[found][1]) or len(cells) > 2
        if wide and has_positions(cells, reading):
            found = index
    return found


def assign(titles: Sequence[Title], reading: Reading, where: str) -> dict[str, int]:
    """The column for each role that has one. Rival columns for a position or speed are refused.

    Each step chooses among the columns that the steps before it left free.
    """
    reading.log.saw_header = True
    roles = _Assignment(titles, reading, where)
    roles.take_named_by_user()
    roles.take_hemispheres_and_ends()
    roles.take_positions()
    roles.take_speed_and_height()
    roles.take_by_whole_title()
    return roles.found


class _Assignment:
    def __init__(self, titles: Sequence[Title], reading: Reading, where: str) -> None:
        self.titles, self.reading, self.where = titles, reading, where
        self.found: dict[str, int] = {}
        self.of_robots = reading.purpose == "robots"

    def free(self) -> dict[int, Title]:
        return {i: title for i, title in enumerate(self.titles) if i not in self.found.values()}

    def offer(self, role: str, matches: list[int]) -> None:
        """Give a role the first of these columns, unless it has one."""
        if matches:
            self.found.setdefault(role, matches[0])

    def refuse_rivals(self, role: str, matches: list[int]) -> None:
        if len(matches) > 1 and role not in self.found:
            raise _rivals(role, matches, self.titles, self.reading, self.where)

    def take_named_by_user(self) -> None:
        for role, wanted in self.reading.columns.items():
            if role in PAIR_ROLES:
                continue
            matches = column_named(wanted, self.titles)
            self.refuse_rivals(role, matches)
            if matches:
                self.found[role] = matches[0]
                self.reading.log.roles_found.add(role)
            elif wanted and not self.of_robots and role in (*AXES, "name", "kind"):
                names = listed([title.text for title in self.titles])  # other roles may be in a second file
                cause = f"There is no column {brief(wanted)} for {role}, only {names}."
                raise self.reading.error(cause, self.where)

    def take_hemispheres_and_ends(self) -> None:
        """Columns such as lat_dir and end_x, which would otherwise be taken for positions."""
        axes = {i: title for i, title in self.free().items() if title.role in AXES}
        for role, axis in (("ns", "lat"), ("ew", "lon")):
            self.offer(role, [i for i, t in axes.items() if t.key in RULE_TITLES[role].split()])
            self.offer(
                role, [i for i, t in axes.items() if t.role == axis and HEMISPHERE_WORDS & set(t.others)]
            )
        has_own_position = self.found.keys() & AXES or any(not title.others for title in axes.values())
        if self.of_robots or has_own_position:
            ends = {i: t for i, t in axes.items() if len(t.others) == 1 and t.others[0] in END_WORDS}
            self.offer("end_x", [i for i, title in ends.items() if title.role in ("x", "lon")])
            self.offer("end_y", [i for i, title in ends.items() if title.role in ("y", "lat")])

    def take_positions(self) -> None:
        self.found |= _positions(self.found, self.free(), self.titles, self.reading, self.where)
        for first, second in (("x", "y"), ("lat", "lon")):
            if first in self.found and self.found[first] == self.found[second]:
                raise self.reading.error("Both coordinates were given the same column.", self.where)

    def take_speed_and_height(self) -> None:
        speeds = _best([i for i, title in self.free().items() if title.role == "speed"], self.titles)
        if self.of_robots or any(title.key == "kind" for title in self.titles):  # else no speed is used
            self.refuse_rivals("speed", speeds)
        self.offer("speed", speeds)
        heights = [i for i, title in self.free().items() if HEIGHT.fullmatch(" ".join(words_of(title.text)))]
        self.offer("height", heights)

    def take_by_whole_title(self) -> None:
        """The remaining roles, each by its list of titles. There, *name stands for any that ends in name."""
        self.refuse_rivals("kind", [i for i, title in self.free().items() if title.key == "kind"])
        endings = ["*" + "".join(words_of(title.text)[-1:]) for title in self.titles]
        first = ("kind", "start") if self.of_robots else ("kind",)
        for role in (*first, *RULE_TITLES, "name", "id"):
            free = self.free()
            for word in (_TITLES | RULE_TITLES)[role].split():
                self.offer(role, [i for i, title in free.items() if word in (title.key, endings[i])])


def _best(columns: list[int], titles: Sequence[Title]) -> list[int]:
    """The columns whose titles have no further words, or else all."""
    return [i for i in columns if not titles[i].others] or columns


def _positions(
    given: dict[str, int], free: dict[int, Title], titles: Sequence[Title], reading: Reading, where: str
) -> dict[str, int]:
    systems = [("lat", "lon"), ("x", "y"), *((pair,) for pair in PAIRS)]
    chosen = [system for system in systems if given.keys() & set(system)]
    if len(chosen) > 1:
        raise InputError("Name the columns of one kind of position only: x and y, or lat and lon.")
    offers = []
    for system in chosen or systems:
        offer = {role: _best([i for i in free if free[i].role == role], titles) for role in system}
        offer |= {role: [given[role]] for role in system if role in given}
        if all(offer.values()):
            offers.append(offer)
    if not offers:
        if chosen:
            raise reading.error(f"Name the columns for both {' and '.join(chosen[0])}.", where)
        return {}
    offer, *rest = sorted(offers, key=lambda offer: any(titles[i[0]].others for i in offer.values()))
    for role, matches in offer.items():
        if len(matches) > 1:
            raise _rivals(role, matches, titles, reading, where)
    found = {role: matches[0] for role, matches in offer.items()}
    if chosen:
        return found
    names = listed([titles[i].text for i in found.values()])
    others = {titles[i].others for i in found.values()}
    if any(t.role in found.keys() & {"lat", "lon"} and _ANGLE_PARTS & set(t.others) for t in titles):
        raise reading.error("Each angle is spread over several columns. Join them, as in 33°52'12\"S.", where)
    if len(others) > 1:
        raise reading.error(f"The columns {names} do not look like a pair. {HOW_TO_NAME}", where)
    if rest or ("x" in found and others != {()}):
        reading.warn(f"Positions were read from {names}. {HOW_TO_NAME}", where)
    return found


HOW_TO_NAME = "To choose, give --column x=NAME --column y=NAME, or lat= and lon= (columns= in Python)."


def _rivals(
    role: str, columns: list[int], titles: Sequence[Title], reading: Reading, where: str
) -> Exception:
    names = listed([titles[i].text for i in columns])
    advice = f"Choose by name or number, as in --column {role}={columns[0] + 1} (columns= in Python)."
    return reading.error(f"More than one column could be {role}: {names}. {advice}", where)
