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


class Store:
    """The runs of any number of studies, found by a cell's identity and a replicate's number."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def cell(self, identity: str) -> int:
        """The number under which the runs with this identity are kept."""
        self._db.execute("INSERT OR IGNORE INTO cells (identity) VALUES (?)", [identity])
        return self._db.execute("SELECT id FROM cells WHERE identity = ?", [identity]).fetchone()[0]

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

    def read(self, cell: int, first: int, last: int) -> list[dict[str, Any]]:
        """The measures of replicates `first` up to but not including `last`."""
        query = (
            "SELECT measures FROM runs WHERE cell = ? AND replicate >= ? AND replicate < ? ORDER BY replicate"
        )
        with suppress(ValueError, TypeError):
            return [{**json.loads(text)} for (text,) in self._db.execute(query, [cell, first, last])]
        raise sqlite3.DatabaseError("a run's measures are not a JSON object")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all the changes made inside, or none."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield


@contextmanager
def open_store(path: PathLike | None) -> Iterator[Store]:
    """Open or make the store at `path`. None gives one that lasts until it is closed."""
    name, place = ("a temporary file", None) if path is None else (str(path), as_path(path).absolute())
    advice = "The runs saved so far are safe: make room or give access, and start again to resume."
    try:
        if place:
            place.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder of {name}: {error.strerror}.") from error
    try:
        with closing(sqlite3.connect(place or "", timeout=60, isolation_level=None)) as connection:
            store = Store(connection)
            with store.transaction():
                _prepare(connection, name)
            yield store
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.OperationalError) and error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
            raise InputError(f"Cannot save runs in {name}: {error}. {advice}") from error
        raise InputError(f"{name} is damaged or is no store of runs ({error}). Move it away.") from error


def _prepare(db: sqlite3.Connection, name: str) -> None:
    (application,), (version,) = (
        db.execute(f"PRAGMA {p}").fetchone() for p in ("application_id", "user_version")
    )
    if not application and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        for statement in SCHEMA:
            db.execute(statement)
    elif application != APPLICATION_ID:
        raise InputError(f"{name} is another program's database, not a store of runs.")
    elif version != VERSION:
        raise InputError(f"{name} has format version {version}, and this scakit reads version {VERSION}.")
