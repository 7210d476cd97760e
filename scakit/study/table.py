"""From a store's runs to a tidy table."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scakit.errors import InputError, flag
from scakit.files.writing import PathLike, write_csv
from scakit.problem.display import numbered
from scakit.study.design import Cell, Study, canonical, derived_seed, run_seed, stored_columns
from scakit.study.metrics import improvements
from scakit.study.store import Store, open_store

PART_ROWS = 5_000
TIMES = ("seconds", "worker_seconds", "best_seconds")


class Entry(NamedTuple):
    """A study's cell, and its number in the store."""

    study: Study
    cell: Cell
    key: int


def parts(entries: Sequence[Entry], store: Store, timed: bool) -> Iterator[pd.DataFrame]:
    """The table in order of study, scenario, method and replicate, with one cell's runs in each part."""
    described = _described(_labels(entries))
    for row, runs in _runs(entries, store, timed):
        yield _joined(described, [(row, runs)])


def whole(entries: Sequence[Entry], store: Store, timed: bool) -> pd.DataFrame:
    """All of `parts` as one table."""
    return _joined(_described(_labels(entries)), list(_runs(entries, store, timed)))


def load(path: PathLike, *, timed: bool = False) -> pd.DataFrame:
    """Every run in a store as a table, whichever release or code made it. Nothing is run or written.

    The columns are those of `run`, without `study`. `study_seed` is the study's seed, `code` the fingerprint
    of scakit and its libraries, and `own_code` that of your own functions, if a run used any.

    Examples
    --------
    >>> from scakit import study
    >>> _ = study.run(Study({"num_tasks": 9}, "ssi", 3), store="runs.sqlite", jobs=1, progress=False)
    >>> list(load("runs.sqlite")["replicate"])
    [0, 1, 2]
    """
    labels, found = [], list[tuple[int, pd.DataFrame]]()
    with open_store(path, to_read=True) as store:
        kept = store.labels()
        for key, identity in store.identities().items():
            if saved := store.read(key):
                try:
                    source = {"study_seed": identity["seed"], "code": identity["code"]}
                    source |= {"own_code": identity["own_code"]} if "own_code" in identity else {}
                    labels.append((identity, (kept.get(key) or stored_columns(identity)) | source))
                    found.append((len(found), _measured(identity, saved, flag("timed", timed))))
                except (KeyError, TypeError, AttributeError):
                    raise InputError(f"{path} is damaged: its cell {key} is incomplete.") from None
    if not found:
        return pd.DataFrame(columns=["scenario", "method", "replicate", "cost", "code"])
    # Studies that shared the store may have given one label to different things.
    for column in ("scenario", "method"):
        things = [
            (row[column], canonical(identity[column]), row.get("own_code") if column == "method" else None)
            for identity, row in labels
        ]
        distinct = dict.fromkeys(things)
        names = dict(zip(distinct, numbered(thing[0] for thing in distinct), strict=True))
        for thing, (_, row) in zip(things, labels, strict=True):
            row[column] = names[thing]
    return _joined(_described(pd.DataFrame([row for _, row in labels])), found)


def save_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table as CSV, without its CPU times, so that the same study always gives the same bytes."""
    write_csv(table.drop(columns=list(TIMES), errors="ignore"), path)


def series(runs: pd.DataFrame, column: str) -> np.ndarray:
    """A column that holds a list for each run, such as `efficiencies`, as an array [run, position]."""
    return np.array([json.loads(text) for text in runs[column]])


def _joined(described: pd.DataFrame, found: list[tuple[int, pd.DataFrame]]) -> pd.DataFrame:
    """Each cell's row of `described` beside each of its runs."""
    rows, runs = zip(*found, strict=True)
    repeated = described.take(np.repeat(rows, [len(part) for part in runs])).reset_index(drop=True)
    return pd.concat([repeated, pd.concat(runs, ignore_index=True)], axis=1)


def _labels(entries: Sequence[Entry]) -> pd.DataFrame:
    """A row for each cell."""
    names = pd.DataFrame({"study": [entry.study.name for entry in entries]})
    cases = pd.DataFrame([entry.cell.case.columns for entry in entries])
    methods = pd.DataFrame([entry.cell.method.columns for entry in entries])
    return pd.concat([*([names] if names["study"].any() else []), cases, methods], axis=1)


def _described(described: pd.DataFrame) -> pd.DataFrame:
    """Text becomes categorical, which takes a byte a run and keeps the order given."""
    for name, column in described.items():
        if pd.api.types.infer_dtype(column) == "boolean":
            described[name] = column.astype("boolean")
        elif not pd.api.types.is_numeric_dtype(column):
            described[name] = pd.Categorical(column, column.dropna().unique())
    return described


def _runs(entries: Sequence[Entry], store: Store, timed: bool) -> Iterator[tuple[int, pd.DataFrame]]:
    for row, (study, cell, key) in enumerate(entries):
        for first in range(0, study.num_scenarios, PART_ROWS):
            saved = store.read(key, first, min(first + PART_ROWS, study.num_scenarios))
            yield row, _measured(cell.settings, saved, timed)


def _measured(settings: dict[str, Any], saved: dict[int, dict[str, Any]], timed: bool) -> pd.DataFrame:
    """A row for each of one cell's saved replicates."""
    columns: dict[str, Any] = {
        "replicate": list(saved),
        "scenario_seed": [derived_seed(settings["seed"], replicate) for replicate in saved],
        "seed": [run_seed(settings, replicate) for replicate in saved],
    }
    for name in (name for name in next(iter(saved.values())) if timed or name not in TIMES):
        values = [measures[name] for measures in saved.values()]
        columns[name] = list(map(canonical, values)) if isinstance(values[0], list) else values
        if name == "greedy_cost":
            columns["improvement"] = improvements(columns["cost"], values)
        if name == "polished_cost":
            columns["polished_improvement"] = improvements(values, columns["greedy_cost"])
    return pd.DataFrame(columns)
