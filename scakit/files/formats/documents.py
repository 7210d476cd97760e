"""JSON documents and pandas DataFrames, as tables."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.limits import (
    MAX_CELLS,
    MAX_FEATURES,
    MAX_JSON_VALUES,
    MAX_NESTING,
    MAX_PLAN_LISTS,
    MAX_ROWS,
    MAX_SHEETS,
)
from scakit.files.sites import Sites
from scakit.files.source import Reading
from scakit.files.tables.headers import AXES, has_positions, title_of
from scakit.files.tables.matrices import FLAT_LIST, is_matrix_title
from scakit.files.tables.places import read_table
from scakit.files.tables.table import Row, Table
from scakit.files.tables.vocabulary import bears_on_plan
from scakit.problem.units import unit_of

_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.S)
_MOST_COLUMNS = 1000  # an object with more keys is not taken for a table of columns
_SPACE = re.compile(r"[\s\x1e]*")
_ABOUT = ("metadata.", "info.")  # where routers describe their answer
_SETTINGS = ("robots", "numrobots", "numvehicles", "vehicles", "speed", "speeds", "objective")


def parse(text: str, reading: Reading) -> Any:
    """One document, or a list of those that follow one another, as in JSON Lines."""
    _check_size(text, reading)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            for key, value in pairs:
                if record[key] is not value and record[key] != value:
                    raise reading.error(f"The key {brief(key)} comes twice in one object, with two values.")
        return record

    decoder = json.JSONDecoder(object_pairs_hook=unique, parse_int=_integer, strict=False)
    documents, end = [], 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
            raise reading.error(f"This is not valid JSON: {cause}.", f"line {error.lineno}") from None
        documents.append(document)
        if len(documents) > MAX_ROWS:
            raise reading.error(f"There are more records than the limit of {MAX_ROWS:,}.")
    return documents[0] if len(documents) == 1 else documents


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 300 else float(digits)  # Python refuses very long integers


def check_count(text: str, pattern: str, things: str, reading: Reading) -> None:
    """Refuse JSON in which a key that each place has comes too often."""
    if next(islice(re.finditer(pattern, text), MAX_FEATURES, None), None):
        raise reading.error(f"There are more {things} than the limit of {MAX_FEATURES:,}.")


def _check_size(text: str, reading: Reading) -> None:
    """Count the values and the nesting before any is built."""
    if '"vehicles"' in text:
        check_count(text, r'"(?:location|start)"\s*:', "jobs and vehicles", reading)
        check_count(text, r'"(?:location|start)_index"\s*:', "jobs and vehicles", reading)
    if '"fileType"' in text and '"mission"' in text:
        check_count(text, r'"command"\s*:', "commands", reading)
        if text.count("[") > MAX_PLAN_LISTS:
            raise reading.error(f"The plan has more positions than the limit of {MAX_PLAN_LISTS:,}.")
    bare = _STRING.sub("", text).encode("ascii", "ignore") if text.count('"') <= 6 * MAX_JSON_VALUES else None
    if bare is None or sum(map(bare.count, (b",", b"[", b"{"))) > MAX_JSON_VALUES:
        raise reading.error(f"The JSON has more values than the limit of {MAX_JSON_VALUES:,}.")
    steps = bare.translate(bytes.maketrans(b"[{]}", b"\1\1\xff\xff"), bytes(set(range(256)) - set(b"[{]}")))
    depths = np.frombuffer(steps[: 2 * MAX_JSON_VALUES], np.int8).cumsum(dtype=np.int32)
    if depths.max(initial=0) > MAX_NESTING:
        raise reading.error(f"The JSON is nested deeper than the limit of {MAX_NESTING} levels.")


def read(document: Any, reading: Reading) -> dict[str, Table]:
    """The tables in a document, after naming what else in it could change the plan."""
    sheets = _tables(document, reading)
    if "" in sheets:
        return sheets
    others = {k: v for k, v in _flat(document).items() if k not in sheets and not k.startswith(_ABOUT)}
    lists = {key for key, value in others.items() if isinstance(value, list) and value}
    unused = [key for key in others if key in lists or title_of(key).key in _SETTINGS or bears_on_plan(key)]
    reading.unused(unused, "only tables of places, robots and distances are read")
    if document.get("sources", 0) != document.get("destinations", document.get("sources", 0)):
        raise reading.error("The sources and destinations differ. Ask for a matrix between all places.")
    for key, unit in _router_units(document).items():
        if key in sheets:  # null stands for no way
            rows = [(n, ["none" if cell is None else cell for cell in row]) for n, row in sheets[key].rows()]
            sheets[key] = Table(rows.__iter__, title=f"({unit}) {key}")
    return sheets


def _router_units(document: dict[str, Any]) -> dict[str, str]:
    """The unit of each matrix in an answer of OSRM, openrouteservice or GraphHopper."""
    about = _flat(document)
    signed = (
        about.get("code") == "Ok" or about.get("metadata.service") == "matrix" or "info.copyrights" in about
    )
    if signed or _are_snapped(about.get("sources")):
        length = unit_of(str(about.get("metadata.query.units", "m")))
        return {"durations": "s", "times": "s", "distances": length or "m"}
    return {}


def _are_snapped(places: Any) -> bool:
    return isinstance(places, list) and any(isinstance(p, dict) and "snapped_distance" in p for p in places)


def is_valhalla(document: Any) -> bool:
    return isinstance(document, dict) and "sources_to_targets" in document


def read_records(records: list[Any], reading: Reading, noun: str, numbers: Any = (), **fixed: str) -> Sites:
    """The places of a format that is not a table, as records. `fixed` names the keys that the format sets."""
    if reading.columns.keys() & AXES and reading.purpose != "robots":
        raise reading.error("This format has its own positions, so no column can be chosen for them.")
    columns = fixed | {role: column for role, column in reading.columns.items() if role not in AXES}
    return read_table(_records_table(records, reading, noun, numbers), reading.but(columns=columns))


def _tables(document: Any, reading: Reading) -> dict[str, Table]:
    """The tables in a document, by their keys. A document that is one table has it under ""."""
    if isinstance(document, list) and document:
        return {"": _list_table(document, reading)}
    if not isinstance(document, dict) or not document:
        raise reading.error(f"The JSON holds no places, only {brief(document)}.")
    if table := _table_by_column(document, reading):
        return {"": table}
    for key, value in _flat(document).items():
        if isinstance(value, list) and len(value) > 3 and is_matrix_title(key) and _is_flat(value):
            raise reading.error(FLAT_LIST, brief(key))
    if table := _table_by_name(document, reading):
        return {"": table}
    return _inner_tables(document, reading)


def _table_by_column(document: dict[str, Any], reading: Reading) -> Table | None:
    """The table, if the document's keys are the titles of columns, or if it lists those titles."""
    # {"columns": ["x", "y"], "data": [[1, 2], [3, 4]]}, which is pandas' "split"
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _list_table([document["columns"], *document["data"]], reading)
    if len(document) >= _MOST_COLUMNS or not has_positions(list(document), reading):
        return None
    # {"x": {"0": 1, "1": 3}, "y": {"0": 2, "1": 4}}, which is pandas' default
    if all(isinstance(column, dict) for column in document.values()):
        rows = dict.fromkeys(row for column in document.values() for row in column)
        _check_cells(len(rows), len(document), reading)
        return _records_table([{key: document[key].get(row) for key in document} for row in rows], reading)
    columns = {key: value for key, value in document.items() if isinstance(value, list)}
    # {"x": 1, "y": 2}
    if not columns:
        return _records_table([document], reading)
    # {"x": [1, 3], "y": [2, 4]}
    if all(map(_is_flat, columns.values())):
        if len(set(map(len, columns.values()))) > 1:
            raise reading.error("The columns are lists of different lengths.")
        return _keyed(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], "record")
    return None


def _table_by_name(document: dict[str, Any], reading: Reading) -> Table | None:
    """The table, if the document's keys are the names of places."""
    values = list(document.values())
    # {"A": [1, 2], "B": [3, 4]}
    if all(isinstance(value, list) and _is_flat(value) for value in values):
        return _list_table([[name, *value] for name, value in document.items()], reading)
    if not all(isinstance(value, dict) for value in values):
        return None
    # {"A": {"x": 1, "y": 2}, "B": {"x": 3, "y": 4}}
    if has_positions(list(_flat(values[0])), reading):
        return _records_table([{"name": name} | value for name, value in document.items()], reading)
    # {"A": {"B": 5}, "B": {"A": 6}}, which are costs
    if len(values) > 1 and values[0] and values[0].keys() <= document.keys():
        pairs = [[a, b, cost] for a, row in document.items() for b, cost in row.items()]
        return _keyed(["from", "to", "cost"], pairs, "pair")
    return None


def _inner_tables(document: dict[str, Any], reading: Reading) -> dict[str, Table]:
    """Each list of records or rows, as in {"tasks": [...], "robots": [...]}."""
    sheets: dict[str, Table] = {}
    for key, value in _flat(document).items():
        if isinstance(value, list) and not _is_flat(value):
            if len(sheets) == MAX_SHEETS:
                raise reading.error(f"The JSON has more lists than the limit of {MAX_SHEETS}.")
            sheets[key] = _list_table(value, reading)
    if not sheets:
        raise reading.error('The JSON holds no list of places, such as [{"name": "A", "x": 3, "y": 4}].')
    return sheets


def _is_flat(items: list[Any]) -> bool:
    return not items or not isinstance(items[0], list | dict)


def _list_table(items: list[Any], reading: Reading) -> Table:
    if len(items) > 3 and isinstance(items[0], int | float):
        raise reading.error(FLAT_LIST)
    if isinstance(items[0], dict):
        return _records_table(items, reading)

    def rows() -> Iterator[Row]:
        for number, item in enumerate(items, 1):
            if not isinstance(item, list | tuple) or not item:
                raise reading.error(f"Expected a list of values, not {brief(item)}.", f"row {number}")
            yield number, list(item)

    return Table(rows)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"position": {"x": 1}} as {"position.x": 1}."""
    found: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            found |= _flat(value, f"{prefix[-100:]}{key}.")
        else:
            found[f"{prefix}{key}"] = value
    return found


def _check_cells(rows: int, columns: int, reading: Reading) -> None:
    if rows * columns > MAX_CELLS:
        raise reading.error(f"{rows:,} records of {columns:,} keys pass the limit of {MAX_CELLS:,} cells.")


def _records_table(records: list[Any], reading: Reading, noun: str = "record", numbers: Any = ()) -> Table:
    """A column for each key. Keys that differ in case or padding only are one column."""

    def flat_records() -> Iterator[tuple[int, dict[str, Any]]]:
        for number, record in zip(numbers or range(1, len(records) + 1), records, strict=True):
            if not isinstance(record, dict):
                raise reading.error(f"Expected an object, not {brief(record)}.", f"{noun} {number}")
            yield number, _flat(record)

    @cache
    def columns() -> tuple[list[str], dict[str, int]]:
        header: list[str] = []
        places: dict[str, int] = {}
        alike: dict[str, int] = {}
        for _, record in flat_records():
            for key in record:
                if key not in places:
                    twin = alike.setdefault(key.strip().casefold(), len(header))
                    if twin == len(header) or header[twin] in record:  # it is new, or stands beside its twin
                        places[key] = len(header)
                        header.append(key)
                    else:
                        places[key] = twin
        _check_cells(len(records), len(header), reading)
        return header, places

    def rows() -> Iterator[Row]:
        header, places = columns()
        yield 0, header
        for number, record in flat_records():
            cells = [None] * len(header)
            for key, value in record.items():
                if cells[places[key]] is not None:
                    raise reading.error(f"The key {brief(key)} comes twice.", f"{noun} {number}")
                cells[places[key]] = value
            yield number, cells

    return Table(rows, noun, keyed=True)


def _keyed(header: list[Any], rows: list[list[Any]], noun: str) -> Table:
    return Table(lambda: enumerate([header, *rows]), noun, keyed=True)


def frame_table(frame: Any) -> Table:
    """A DataFrame's rows, numbered from 0 as `iloc` does. An index of labels is its first column."""
    titles = [" ".join(map(str, title)) if isinstance(title, tuple) else title for title in frame.columns]
    named_rows = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    if not named_rows and titles == list(range(len(titles))):  # made from an array, so it has no header
        return Table(lambda: enumerate(frame.to_numpy(object).tolist()))
    indexed = named_rows or (len(frame) == len(titles) and set(frame.index) == set(frame.columns))

    def rows() -> Iterator[Row]:
        yield -1, [*(frame.index.names if indexed else ()), *titles]
        cells = frame.astype(object).where(frame.notna(), float("nan"))
        for number, (label, *row) in enumerate(cells.itertuples(name=None)):
            yield number, [*(label if frame.index.nlevels > 1 else [label]), *row] if indexed else row

    return Table(rows, keyed=True)
