"""From the rows of a table to places."""

import difflib

from scakit.errors import brief
from scakit.files.projections import apply_zones
from scakit.files.sites import Sites
from scakit.files.source import Reading, listed
from scakit.files.tables import litchi
from scakit.files.tables.columns import Column, hemisphere_of, read_positions
from scakit.files.tables.grid import Grid, text_of
from scakit.files.tables.headers import AXES, words_of
from scakit.files.tables.heights import read_height_references
from scakit.files.tables.layout import Layout, collect, find_layout
from scakit.files.tables.numerals import Numerals, looks_numeric
from scakit.files.tables.rules import is_empty, read_rules
from scakit.files.tables.vocabulary import END_WORDS, RULE_TITLES, bears_on_plan
from scakit.files.writing import unguard

_KINDS = {
    "robot": "robot vehicle agent drone uav ugv usv auv rover roboter r",
    "depot": "depot base start",
    "task": "task target site customer client stop waypoint job goal point poi t",
}
KINDS = {word + s: kind for kind, words in _KINDS.items() for word in words.split() for s in ("", "s")}
_YES, _NO = {"1", "true", "yes", "y", "x", "t", "depot"}, {"", "0", "false", "no", "n", "f", "-"}
_EXPORTED = {"robot", "order", "starttime", "endtime"}  # the columns of a plan that `save` wrote


def read_table(grid: Grid, reading: Reading) -> Sites:
    """The places in a table. No row is left out but titles, comments and repeats of the header."""
    layout = find_layout(grid, reading)
    wanted = {role: i for role, i in layout.columns.items() if reading.columns.get(role) != ""}
    wanted |= _others(grid, layout, reading) | litchi.action_columns(layout.titles)
    guess_names = "name" not in layout.columns and 0 not in wanted.values()
    columns = collect(grid, layout, wanted | ({"name": 0} if guess_names else {}), reading)
    count = len(next(iter(columns.values())).cells)
    if not count:
        raise reading.error("The table has a header but no rows.")
    names = [text_of(cell) for cell in columns["name"].cells] if "name" in columns else [""] * count
    if guess_names and (len(set(names)) < count or any(map(looks_numeric, names))):
        names = [""] * count
    for column in columns.values():
        column.names = names
    kinds = _kinds(columns.get("kind"), count, reading)
    sites = Sites(kinds, list(map(unguard, names)) if grid.separator else names)
    if "depot" in columns:
        flags = [text_of(cell).lower() for cell in columns["depot"].cells]
        if set(flags) <= _YES | _NO and _NO & set(flags):
            for row in sites.of_kind("task"):
                sites.kinds[row] = "depot" if flags[row] in _YES else "task"
        else:
            columns["unused depot"] = columns["depot"]
    measured = [columns[role].cells for role in ("x", "y", "speed") if role in columns]
    numerals = Numerals(lambda: measured, grid.separator, reading)
    if columns.keys() & AXES:
        sites.positions, sites.metric, sites.unit = read_positions(columns, numerals, reading)
        columns.pop("start", None)
    if "zone" in columns and sites.positions is not None and sites.metric == "euclidean":
        parts = [columns[role].cells for role in ("zone", "band", "ns") if role in columns][:2]
        zones = [" ".join(map(text_of, cells)).strip() for cells in zip(*parts, strict=True)]
        apply_zones(sites, columns["zone"].title.text, zones, reading)
    if "kind" in columns and {"pickup", "delivery"} <= {text_of(c).lower() for c in columns["kind"].cells}:
        columns["unused kind"] = columns["kind"]
    if "actiontype1" in columns:
        litchi.decode(columns, numerals, reading)
    read_rules(columns, sites, numerals, reading)
    read_height_references(columns, sites, reading)
    unused = [column for role, column in columns.items() if role.startswith("unused")]
    reading.unused([column.title.text for column in unused if not all(map(is_empty, column.cells))])
    return sites


def _others(grid: Grid, layout: Layout, reading: Reading) -> dict[str, int]:
    """The columns without a role that matter all the same: hemispheres, and rules that the kit lacks."""
    found, keys = {}, {title.key for title in layout.titles}
    quiet = ("zone", "band", "count", "terrain")
    rule_keys = {key for role, own in RULE_TITLES.items() if role not in quiet for key in own.split()}
    for i, title in enumerate(layout.titles[:2000]):
        if i in layout.columns.values() or ("arrivaltime" in keys and title.key in _EXPORTED):
            continue
        second_place = title.role in AXES and END_WORDS & set(title.others)
        if bears_on_plan(title.text) or second_place or title.key in rule_keys:
            found[f"unused {i}"] = i
        letters = {hemisphere_of(cells[i]) for _, cells in grid.top[layout.first :] if i < len(cells)}
        for role, axis, own in (("ns", "lat", {"N", "S"}), ("ew", "lon", {"E", "W"})):
            if axis in layout.columns and role not in layout.columns and letters and letters <= own:
                if not title.key or title.key.startswith("hemi") or title.role == axis:
                    found.pop(f"unused {i}", None)
                    found[role] = i
                elif letters & {"S", "W"}:
                    reading.unused([title.text], f"if it holds hemispheres, give --column {role}={i + 1}")
    return found


def _kinds(column: Column | None, count: int, reading: Reading) -> list[str]:
    """Which rows are robots. A column of other kinds, such as school and shop, is just an extra column."""
    default = ["robot" if reading.purpose == "robots" else "task"] * count
    if column is None:
        return default
    texts = [text_of(cell) for cell in column.cells]
    words = {text: "".join(words_of(text[:50])) for text in dict.fromkeys(texts)}
    meaning = {text: KINDS.get(word) for text, word in words.items()}
    certain = column.title.key == "kind" or "kind" in reading.columns
    strange = [text for text in words if text and not meaning[text]]
    typos = [text for text in strange[:1000] if difflib.get_close_matches(words[text], ["robot"], 1, 0.75)]
    starts = [text for text in words if meaning[text] in ("robot", "depot")]
    if not certain:  # a column such as type may mean anything, so it takes a plain word
        starts = [text for text in starts if words[text] in ("robot", "depot") or not strange]
        if reading.purpose == "robots" and "task" not in meaning.values():
            return default
    if not starts and not (certain and typos) and "kind" not in reading.columns:
        return default if reading.purpose != "robots" or strange else ["task"] * count
    if strange and certain:
        text = (typos or strange)[0]
        raise column.fault(texts.index(text), f"is {brief(text)}, but must be robot, depot or task", reading)
    if "" in words and "task" in meaning.values():
        raise column.fault(texts.index(""), "is empty. Say robot or task", reading)
    if strange:
        reading.warn(f"Rows whose {column.title.text} is {listed(starts)} are starts, and all others tasks.")
    return [str(meaning[text]) if text in starts else "task" for text in texts]
