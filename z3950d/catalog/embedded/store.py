"""The SQLite file that holds the truth. Everything else in a data folder can be rebuilt from it."""

import json
import sqlite3
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from z3950d.catalog.database import CatalogError
from z3950d.records.model import Flavour
from z3950d.records.readers.incoming import Incoming

FILE_NAME = "catalog.sqlite"
FORMAT_VERSION = 1

_SCHEMA = f"""
PRAGMA page_size = 16384;  -- wastes little on records of a few kilobytes
PRAGMA journal_mode = WAL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS setting (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS user (
    name     TEXT PRIMARY KEY,
    password TEXT NOT NULL,  -- scrypt$N$r$p$salt$digest
    grants   TEXT NOT NULL   -- JSON: the rights on each database
);
CREATE TABLE IF NOT EXISTS database (
    id     INTEGER PRIMARY KEY AUTOINCREMENT,
    name   TEXT NOT NULL,
    folded TEXT UNIQUE,
    uid    TEXT NOT NULL,              -- ties an index to this database and no other
    change INTEGER NOT NULL DEFAULT 0  -- counts the changes to its records
);
CREATE TABLE IF NOT EXISTS record (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,  -- load order; kept when the record is replaced
    database INTEGER NOT NULL REFERENCES database,
    number   TEXT NOT NULL,
    agency   TEXT NOT NULL,
    kind     TEXT NOT NULL,
    flavour  TEXT NOT NULL,
    link     TEXT,                     -- in a holdings record, the number of its record
    change   INTEGER NOT NULL,         -- the last change that the index must take up
    data     BLOB,                     -- NULL once deleted
    UNIQUE (database, number, agency, kind)
);
CREATE INDEX IF NOT EXISTS record_change ON record (database, change);
CREATE INDEX IF NOT EXISTS record_link ON record (database, link) WHERE link IS NOT NULL;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

_FLAVOURS = {flavour.value: flavour for flavour in Flavour}
_COLUMNS = "id, number, agency, flavour, link, change, data"


class Outcome(Enum):
    ADDED = auto()
    REPLACED = auto()
    UNCHANGED = auto()


class DatabaseRow(NamedTuple):
    id: int
    name: str
    uid: str
    change: int


class Row(NamedTuple):
    id: int
    number: str
    agency: str
    flavour: Flavour
    link: str | None
    change: int
    data: bytes | None


class Store:
    """Each thread has its own connection. Only the holder of the catalogue's lock may write."""

    def __init__(self, folder: Path, create: bool) -> None:
        self.path = folder / FILE_NAME
        self._local = threading.local()
        self._connections: list[sqlite3.Connection] = []
        try:
            if create:
                folder.mkdir(parents=True, exist_ok=True)
            elif not self.path.exists():
                problem = "holds no catalogue" if folder.is_dir() else "does not exist"
                raise CatalogError(f"{folder} {problem}; `z3950d load` makes one")
            (version,) = self.sql.execute("PRAGMA user_version").fetchone()
            if version == 0:
                self.sql.executescript(_SCHEMA)
        except (OSError, sqlite3.Error) as error:
            self.close()
            raise CatalogError(f"cannot open {self.path}: {getattr(error, 'strerror', error)}") from None
        if version > FORMAT_VERSION:
            self.close()
            raise CatalogError(
                f"{self.path} has format {version}, and this z3950d reads up to {FORMAT_VERSION}; upgrade z3950d"
            )

    @property
    def sql(self) -> sqlite3.Connection:
        connection: sqlite3.Connection | None = getattr(self._local, "connection", None)
        if connection is None:
            connection = sqlite3.connect(self.path, timeout=30, isolation_level=None, check_same_thread=False)
            self._connections.append(connection)
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")
            self._local.connection = connection
        return connection

    def close(self) -> None:
        """Close every connection. Further use opens new ones."""
        self._local = threading.local()
        while self._connections:
            self._connections.pop().close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.sql.execute("BEGIN IMMEDIATE")
        with self.sql:
            yield

    def setting(self, name: str) -> str | None:
        row = self.sql.execute("SELECT value FROM setting WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def set_setting(self, name: str, value: str) -> None:
        self.sql.execute("REPLACE INTO setting VALUES (?, ?)", (name, value))

    def databases(self) -> dict[str, DatabaseRow]:
        rows = self.sql.execute("SELECT folded, id, name, uid, change FROM database ORDER BY folded")
        return {folded: DatabaseRow(*row) for folded, *row in rows}

    def ensure_database(self, name: str) -> DatabaseRow:
        if name.casefold() not in self.databases():
            self.sql.execute(
                "INSERT INTO database (name, folded, uid) VALUES (?, ?, ?)", (name, name.casefold(), uuid.uuid4().hex)
            )
        return self.databases()[name.casefold()]

    def _next_change(self, database: int) -> int:
        rows = self.sql.execute("UPDATE database SET change = change + 1 WHERE id = ? RETURNING change", (database,))
        return int(rows.fetchall()[0][0])

    def put(self, database: int, records: Sequence[Incoming]) -> list[Outcome]:
        """Add or replace records, all as one change. Call it within a transaction."""
        sql = self.sql
        outcomes = []
        change = 0
        for record in records:
            identity = (database, record.number, record.agency, record.flavour.kind)
            old = sql.execute(
                "SELECT id, link, data FROM record WHERE database = ? AND number = ? AND agency = ? AND kind = ?",
                identity,
            ).fetchone()
            if old and old[2] == record.data:
                outcomes.append(Outcome.UNCHANGED)
                continue
            change = change or self._next_change(database)
            content = (record.flavour.value, record.link, change, record.data)
            if old:
                sql.execute(
                    "UPDATE record SET flavour = ?, link = ?, change = ?, data = ? WHERE id = ?", (*content, old[0])
                )
            else:
                sql.execute("INSERT INTO record VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", (*identity, *content))
            outcomes.append(Outcome.REPLACED if old and old[2] else Outcome.ADDED)
            # What is indexed for a record depends on its holdings records, and the other way round.
            for link in {record.link, old and old[1]} - {None}:
                sql.execute("UPDATE record SET change = ? WHERE database = ? AND number = ?", (change, database, link))
            if record.flavour.kind == "bibliographic":
                sql.execute(
                    "UPDATE record SET change = ? WHERE database = ? AND link = ?", (change, database, record.number)
                )
        return outcomes

    def _rows(self, where: str, parameters: Sequence[object]) -> Iterator[Row]:
        for id_, number, agency, flavour, *rest in self.sql.execute(
            f"SELECT {_COLUMNS} FROM record WHERE {where}", parameters
        ):
            yield Row(id_, number, agency, _FLAVOURS[flavour], *rest)

    def get(self, ids: Sequence[int]) -> dict[int, Row]:
        return {row.id: row for row in self._rows("id IN (SELECT value FROM json_each(?))", (json.dumps(list(ids)),))}

    def in_load_order(self, database: int) -> Iterator[Row]:
        # The + keeps SQLite from using an index and then sorting every record.
        return self._rows("+database = ? AND data IS NOT NULL ORDER BY id", (database,))

    def changed_since(self, database: int, change: int, at_a_time: int) -> Iterator[list[int]]:
        query = "SELECT id FROM record WHERE database = ? AND change > ? ORDER BY change, id"
        rows = self.sql.execute(query, (database, change))
        while found := rows.fetchmany(at_a_time):
            yield [id_ for (id_,) in found]

    def count_changed_since(self, database: int, change: int) -> int:
        return int(
            self.sql.execute(
                "SELECT count(*) FROM record WHERE database = ? AND change > ?", (database, change)
            ).fetchone()[0]
        )

    def has_links(self, database: int) -> bool:
        return bool(
            self.sql.execute("SELECT 1 FROM record WHERE database = ? AND link IS NOT NULL", (database,)).fetchone()
        )

    def owner(self, database: int, holdings: Row) -> Row | None:
        """The record that a holdings record belongs to. Of two with its number, that of its own agency."""
        where = "database = ? AND number = ? AND kind = 'bibliographic' AND data IS NOT NULL"
        candidates = list(self._rows(where, (database, holdings.link)))
        return min(candidates, key=lambda row: (row.agency != holdings.agency, row.id), default=None)

    def linked(self, database: int, record: Row) -> list[Row]:
        if record.flavour.kind != "bibliographic":
            return []
        rows = sorted(self._rows("database = ? AND link = ? AND data IS NOT NULL", (database, record.number)))
        return [row for row in rows if (owner := self.owner(database, row)) and owner.id == record.id]
