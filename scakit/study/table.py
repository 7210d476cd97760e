"""From a store's runs to a tidy table."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scakit.files.writing import PathLike, write_csv
from scakit.study.design import Study, canonical
from scakit.study.fingerprint import CODE
from scakit.study.metrics import improvements
from scakit.study.store import Store

PART_ROWS = 5_000
TIMES = ("seconds", "worker_seconds")


def parts(studies: Sequence[Study], store: Store, timed: bool) -> Iterator[pd.DataFrame]:
    """The table in order of study, scenario, method and replicate, with one cell's runs in each part."""
    described = _described(studies)
    for row, runs in _runs(studies, store, timed):
        yield _joined(described, np.full(len(runs), row), runs)


def whole(studies: Sequence[Study], store: Store, timed: bool) -> pd.DataFrame:
    """All of `parts` as one table."""
    rows, runs = zip(*_runs(studies, store, timed), strict=True)
    measured = pd.concat(runs, ignore_index=True)
    return _joined(_described(studies), np.repeat(rows, [len(part) for part in runs]), measured)


def save_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table as CSV, without its CPU times, so that the same study always gives the same bytes."""
    write_csv(table.drop(columns=list(TIMES), errors="ignore"), path)


def series(runs: pd.DataFrame, column: str) -> np.ndarray:
    """A column that holds a list for each run, such as `efficiencies`, as an array [run, position]."""
    return np.array([json.loads(text) for text in runs[column]])


def _joined(described: pd.DataFrame, rows: np.ndarray, measured: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([described.take(rows).reset_index(drop=True), measured], axis=1)


def _described(studies: Sequence[Study]) -> pd.DataFrame:
    """A row for each cell. Text is categorical, which takes a byte a run and keeps the order given."""
    cells = [cell for study in studies for cell in study.cells]
    names = pd.DataFrame({"study": [study.name for study in studies for _ in study.cells]})
    cases, methods = (
        pd.DataFrame([c.case.columns for c in cells]),
        pd.DataFrame([c.method.columns for c in cells]),
    )
    described = pd.concat([*([names] if names["study"].any() else []), cases, methods], axis=1)
    for name, column in described.items():
        if pd.api.types.infer_dtype(column) == "boolean":
            described[name] = column.astype("boolean")
        elif not pd.api.types.is_numeric_dtype(column):
            described[name] = pd.Categorical(column, column.dropna().unique())
    return described


def _runs(studies: Sequence[Study], store: Store, timed: bool) -> Iterator[tuple[int, pd.DataFrame]]:
    cells = [(cell, study.num_scenarios) for study in studies for cell in study.cells]
    for row, (cell, count) in enumerate(cells):
        key = store.cell(cell.identity(CODE))
        for first in range(0, count, PART_ROWS):
            replicates = range(first, min(first + PART_ROWS, count))
            saved = store.read(key, replicates.start, replicates.stop)
            columns: dict[str, Any] = {
                "replicate": replicates,
                "scenario_seed": [cell.scenario_seed(replicate) for replicate in replicates],
                "seed": [cell.run_seed(replicate) for replicate in replicates],
            }
            for name in (name for name in saved[0] if timed or name not in TIMES):
                values = [measures[name] for measures in saved]
                columns[name] = list(map(canonical, values)) if isinstance(values[0], list) else values
                if name == "greedy_cost":
                    columns["improvement"] = improvements(columns["cost"], values)
                if name == "polished_cost":
                    columns["polished_improvement"] = improvements(values, columns["greedy_cost"])
            yield row, pd.DataFrame(columns)
