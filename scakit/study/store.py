"""Finished runs in an SQLite file. Each save is one transaction, so a crash leaves whole runs or none."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import numpy as np

from scakit.errors import InputError
from scakit.files.writing import PathLike, as_path

VERSION = 1
APPLICATION_ID = int.from_bytes(b"scak")
SCHEMA = (
    "CREATE TABLE cells (id INTEGER PRIMARY KEY, identity TEXT NOT NULL UNIQUE)",
    "CREATE TABLE runs (cell INTEGER NOT NULL REFERENCES cells, replicate INTEGER NOT NULL, "
    "measures TEXT NOT NULL, PRIMARY KEY (cell, replicate)) WITHOUT ROWID",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
# Only `load` reads it, and a store is whole without it.
LABELS = "CREATE TABLE IF NOT EXISTS labels (cell INTEGER PRIMARY KEY REFERENCES cells, labels TEXT NOT NULL)"


class Store:
    """The runs of any number of studies, found by a cell's identity and a replicate's number."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def cell(self, identity: str, labels: dict[str, Any]) -> int:
        """The number under which the runs with this identity are kept. `labels` are their first columns."""
        self._db.execute("INSERT OR IGNORE INTO cells (identity) VALUES (?)", [identity])
        (cell,) = self._db.execute("SELECT id FROM cells WHERE identity = ?", [identity]).fetchone()
        self._db.execute(LABELS)
        self._db.execute("INSERT OR IGNORE INTO labels VALUES (?, ?)", [cell, json.dumps(labels)])
        return cell

    def identities(self) -> dict[int, dict[str, Any]]:
        """Each cell's identity, by its number."""
        return self._objects("SELECT id, identity FROM cells ORDER BY id")

    def labels(self) -> dict[int, dict[str, Any]]:
        """The labels of the cells that have some."""
        present = self._db.execute("SELECT 1 FROM sqlite_master WHERE name = 'labels'").fetchone()
        return self._objects("SELECT cell, labels FROM labels") if present else {}

    def missing(self, cell: int, count: int) -> np.ndarray:
        """For each of the first `count` replicates, whether it has yet to run."""
        missing = np.ones(count, dtype=bool)
        rows = self._db.execute("SELECT replicate FROM runs WHERE cell = ? AND replicate < ?", [cell, count])
        missing[np.fromiter((replicate for (replicate,) in rows), dtype=np.int64)] = False
        return missing

    def save(self, runs: Iterable[tuple[int, int, dict[str, Any]]]) -> None:
        """Keep (cell, replicate, measures) for each run."""
        rows = [
            (cell, replicate, json.dumps(measures, separators=(",", ":")))
            for cell, replicate, measures in runs
        ]
        with self.transaction():
            self._db.executemany("INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", rows)

    def read(self, cell: int, first: int = 0, last: int = 2**62) -> dict[int, dict[str, Any]]:
        """The measures of each saved replicate from `first` up to but not including `last`."""
        query = "SELECT replicate, measures FROM runs WHERE cell = ? AND replicate >= ? AND replicate < ?"
        return self._objects(f"{query} ORDER BY replicate", cell, first, last)

    def _objects(self, query: str, *values: int) -> dict[int, dict[str, Any]]:
        with suppress(ValueError, TypeError):
            return {number: {**json.loads(text)} for number, text in self._db.execute(query, values)}
        raise sqlite3.DatabaseError("an entry is not a JSON object")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all the changes made inside, or none."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield


@contextmanager
def open_store(path: PathLike | None, to_read: bool = False) -> Iterator[Store]:
    """Open or make the store at `path`, or open it only `to_read`. None gives one that lasts until closed."""
    name, place = ("a temporary file", None) if path is None else (str(path), as_path(path).absolute())
    if to_read and not (place and place.is_file()):
        raise InputError(f"Cannot read {path}: there is no such file.")
    try:
        if place:
            place.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder of {name}: {error.strerror}.") from error
    try:
        with closing(sqlite3.connect(place or "", timeout=60, isolation_level=None)) as connection:
            store = Store(connection)
            if to_read:
                _check(connection, name)
            else:
                with store.transaction():
                    _prepare(connection, name)
            yield store
    except sqlite3.DatabaseError as error:
        if not isinstance(error, sqlite3.OperationalError) or error.sqlite_errorcode == sqlite3.SQLITE_ERROR:
            raise InputError(f"{name} is damaged or is no store of runs ({error}). Move it away.") from error
        if to_read:
            raise InputError(f"Cannot read {name}: {error}.") from error
        advice = "The runs saved so far are safe: make room or give access, and start again to resume."
        raise InputError(f"Cannot save runs in {name}: {error}. {advice}") from error


def _prepare(db: sqlite3.Connection, name: str) -> None:
    if not _pragma(db, "application_id") and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        for statement in SCHEMA:
            db.execute(statement)
    _check(db, name)


def _check(db: sqlite3.Connection, name: str) -> None:
    if _pragma(db, "application_id") != APPLICATION_ID:
        raise InputError(f"{name} is another program's database or an empty file, not a store of runs.")
    if (version := _pragma(db, "user_version")) != VERSION:
        raise InputError(f"{name} has format version {version}, and this scakit reads version {VERSION}.")


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return db.execute(f"PRAGMA {name}").fetchone()[0]
