"""The SQLite file that holds the truth. Everything else in a data folder can be rebuilt from it."""

import json
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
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
    folded TEXT UNIQUE,                -- NULL while it is being made to replace another, or once replaced
    expiry INTEGER NOT NULL DEFAULT 0, -- then, when it may be removed, in Unix time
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
    system   INTEGER NOT NULL,         -- the system number; never given out twice
    versions TEXT NOT NULL,            -- a line for each CAT since those in the data
    data     BLOB,                     -- NULL once deleted, when `kind` also frees the identity
    UNIQUE (database, number, agency, kind),
    UNIQUE (database, system)
);
CREATE INDEX IF NOT EXISTS record_change ON record (database, change);
CREATE INDEX IF NOT EXISTS record_link ON record (database, link) WHERE link IS NOT NULL;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

_MAPPED_BYTES = 1 << 40
_FLAVOURS = {flavour.value: flavour for flavour in Flavour}
_COLUMNS = "id, number, agency, flavour, link, system, versions, data"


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
    system_number: int
    versions: list[str]
    data: bytes | None


class Store:
    """Each thread has its own connection. Only the holder of the catalogue's lock may write."""

    def __init__(self, folder: Path, create: bool, maps: bool = False) -> None:
        """With `maps`, the file is mapped into memory, which halves the time to fetch scattered records."""
        self._maps = maps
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
            connection.execute(f"PRAGMA mmap_size = {_MAPPED_BYTES if self._maps else 0}")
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
        self._changes: dict[int, int] = {}
        with self.sql:
            yield

    def setting(self, name: str) -> str | None:
        row = self.sql.execute("SELECT value FROM setting WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def set_setting(self, name: str, value: str) -> None:
        self.sql.execute("REPLACE INTO setting VALUES (?, ?)", (name, value))

    def databases(self) -> dict[str, DatabaseRow]:
        rows = self.sql.execute(
            "SELECT folded, id, name, uid, change FROM database WHERE folded NOT NULL ORDER BY folded"
        )
        return {folded: DatabaseRow(*row) for folded, *row in rows}

    def ensure_database(self, name: str) -> DatabaseRow:
        if name.casefold() not in self.databases():
            self.sql.execute(
                "INSERT INTO database (name, folded, uid) VALUES (?, ?, ?)", (name, name.casefold(), uuid.uuid4().hex)
            )
        return self.databases()[name.casefold()]

    def draft_database(self, name: str) -> int:
        """A database that no client sees until `publish`."""
        return (
            self.sql.execute("INSERT INTO database (name, uid) VALUES (?, ?)", (name, uuid.uuid4().hex)).lastrowid or 0
        )

    def database(self, id_: int) -> DatabaseRow:
        return DatabaseRow(
            *self.sql.execute("SELECT id, name, uid, change FROM database WHERE id = ?", (id_,)).fetchone()
        )

    def retire(self, name: str, seconds: int) -> None:
        """Take away a database's name. Its records stay so long, for the result sets that are open."""
        self.sql.execute(
            "UPDATE database SET folded = NULL, expiry = ? WHERE folded = ?",
            (int(time.time()) + seconds, name.casefold()),
        )

    def publish(self, draft: DatabaseRow) -> None:
        self.sql.execute("UPDATE database SET folded = ? WHERE id = ?", (draft.name.casefold(), draft.id))

    def expired(self) -> list[int]:
        return [
            id_
            for (id_,) in self.sql.execute(
                "SELECT id FROM database WHERE folded IS NULL AND expiry <= ?", (time.time(),)
            )
        ]

    def remove(self, database: int) -> None:
        query = "DELETE FROM record WHERE id IN (SELECT id FROM record WHERE database = ? LIMIT 5000)"
        while self.sql.execute(query, (database,)).rowcount:  # in steps, so that the log stays small
            pass
        self.sql.execute("DELETE FROM database WHERE id = ?", (database,))

    def back_up(self, folder: Path) -> None:
        target, draft = folder / FILE_NAME, folder / f"{FILE_NAME}.part"
        if target.exists():
            raise CatalogError(f"{folder} holds a catalogue already")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as copy:
                self.sql.backup(copy)  # in one step, and so of one moment
            draft.replace(target)
        except (OSError, sqlite3.Error) as error:
            with suppress(OSError):
                draft.unlink()
            raise CatalogError(f"cannot write to {folder}: {getattr(error, 'strerror', error)}") from None

    def _changing(self, database: int) -> int:
        """The number of the change that this transaction makes."""
        if database not in self._changes:
            rows = self.sql.execute(
                "UPDATE database SET change = change + 1 WHERE id = ? RETURNING change", (database,)
            )
            self._changes[database] = rows.fetchall()[0][0]
        return self._changes[database]

    def next_system_number(self, database: int) -> int:
        return (
            int(self.sql.execute("SELECT max(system) FROM record WHERE database = ?", (database,)).fetchone()[0] or 0)
            + 1
        )

    def _touch_relatives(self, database: int, number: str, flavour: Flavour, link: str | None) -> None:
        """What is indexed for a record depends on its holdings records, and the other way round."""
        change = self._changing(database)
        if link:
            self.sql.execute("UPDATE record SET change = ? WHERE database = ? AND number = ?", (change, database, link))
        elif flavour.kind == "bibliographic":
            self.sql.execute("UPDATE record SET change = ? WHERE database = ? AND link = ?", (change, database, number))

    def write(self, database: int, old: Row | None, record: Incoming, versions: list[str]) -> Row:
        """Add a record, or put it in the place of `old`. Call this and `delete` within a transaction."""
        system = old.system_number if old else record.system_number
        if not system or (not old and self.by_system_number(database, system)):
            system = self.next_system_number(database)
        elif not old:  # a record that comes back with its number takes its old place
            old = next(self._rows("database = ? AND system = ?", (database, system)), None)
        values = (record.number, record.agency, record.flavour.kind, record.flavour.value, record.link)
        content = (self._changing(database), system, "\n".join(versions), record.data)
        added = self.sql.execute(
            "REPLACE INTO record VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (old and old.id, database, *values, *content),
        )
        self._touch_relatives(database, record.number, record.flavour, record.link)
        if old and (old.number, old.link) != (record.number, record.link):
            self._touch_relatives(database, old.number, old.flavour, old.link)
        return Row(
            added.lastrowid or 0,
            record.number,
            record.agency,
            record.flavour,
            record.link,
            system,
            versions,
            record.data,
        )

    def delete(self, database: int, row: Row) -> None:
        query = "UPDATE record SET data = NULL, link = NULL, versions = '', kind = id, change = ? WHERE id = ?"
        self.sql.execute(query, (self._changing(database), row.id))
        self._touch_relatives(database, row.number, row.flavour, row.link)

    def add(self, database: int, records: Sequence[Incoming], version: str) -> None:
        """As `write`, for records that are new, bring no system number, and have no part in a link."""
        change, first = self._changing(database), self.next_system_number(database)
        self.sql.executemany(
            "INSERT INTO record VALUES (NULL, ?, ?, ?, ?, ?, NULL, ?, ?, ?, ?)",
            [
                (
                    database,
                    each.number,
                    each.agency,
                    each.flavour.kind,
                    each.flavour.value,
                    change,
                    system,
                    version,
                    each.data,
                )
                for system, each in enumerate(records, first)
            ],
        )

    def by_identity(self, database: int, record: Incoming) -> Row | None:
        identity = (database, record.number, record.agency, record.flavour.kind)
        return next(self._rows("database = ? AND number = ? AND agency = ? AND kind = ?", identity), None)

    def by_number(self, database: int, number: str) -> list[Row]:
        return list(self._rows("database = ? AND number = ? AND data IS NOT NULL", (database, number)))

    def by_system_number(self, database: int, number: int) -> Row | None:
        return next(self._rows("database = ? AND system = ? AND data IS NOT NULL", (database, number)), None)

    def _rows(self, where: str, parameters: Sequence[object]) -> Iterator[Row]:
        for id_, number, agency, flavour, link, system, versions, data in self.sql.execute(
            f"SELECT {_COLUMNS} FROM record WHERE {where}", parameters
        ):
            yield Row(
                id_, number, agency, _FLAVOURS[flavour], link, system, versions.split("\n") if versions else [], data
            )

    def get(self, ids: Sequence[int]) -> dict[int, Row]:
        return {row.id: row for row in self._rows("id IN (SELECT value FROM json_each(?))", (json.dumps(list(ids)),))}

    def contents(self, ids: Sequence[int]) -> list[tuple[int, str, int, str, bytes]]:
        """Of up to some hundred records that are not deleted: the id, flavour, system number, versions and data."""
        marks = ",".join("?" * len(ids))
        query = f"SELECT id, flavour, system, versions, data FROM record WHERE id IN ({marks}) AND data NOT NULL"
        return self.sql.execute(query, tuple(ids)).fetchall()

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
        rows = sorted(self._rows("database = ? AND link = ?", (database, record.number)), key=lambda row: row.id)
        return [row for row in rows if (owner := self.owner(database, row)) and owner.id == record.id]
