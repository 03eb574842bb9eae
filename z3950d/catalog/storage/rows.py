"""The table of records, and what is done with it."""

import json
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from z3950d.records.model import Flavour
from z3950d.records.readers.incoming import Incoming

FORMAT_VERSION = 1

SCHEMA = f"""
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

_FLAVOURS = {flavour.value: flavour for flavour in Flavour}


#: All that is kept of a record, wherever it is kept.
WHOLE = ("id", "number", "agency", "kind", "flavour", "link", "system", "versions", "data")
Whole = tuple[Any, ...]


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

    @classmethod
    def of_whole(cls, whole: Whole) -> "Row":
        id_, number, agency, _, flavour, link, system, versions, data = whole
        return cls(
            id_, number, agency, _FLAVOURS[flavour], link, system, versions.split("\n") if versions else [], data
        )


class Rows(ABC):
    @property
    @abstractmethod
    def sql(self) -> sqlite3.Connection: ...

    def expect(self, numbers: Iterable[str | None]) -> None:  # noqa: B027
        """The records with these numbers, and their holdings records, are about to be asked for."""

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.sql.execute("BEGIN IMMEDIATE")
        self._changes: dict[int, int] = {}
        with self.sql:
            yield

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

    def add_whole(self, database: int, wholes: Iterable[Whole]) -> None:
        """Records of another catalogue, under new ids."""
        change = self._changing(database)
        query = f"INSERT INTO record (database, change, {', '.join(WHOLE[1:])}) VALUES (?, ?{', ?' * len(WHOLE[1:])})"
        self.sql.executemany(query, ((database, change, *whole[1:]) for whole in wholes))

    def delete(self, database: int, row: Row) -> None:
        query = (
            "UPDATE record SET data = NULL, link = NULL, versions = '', kind = 'deleted ' || system, change = ?"
            " WHERE id = ?"
        )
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
        return map(Row.of_whole, self.sql.execute(f"SELECT {', '.join(WHOLE)} FROM record WHERE {where}", parameters))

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

    def whole(self, database: int, since: int = -1) -> Iterator[Whole]:
        """Those changed since then, and deleted ones too, in load order."""
        query = f"SELECT {', '.join(WHOLE)} FROM record WHERE +database = ? AND +change > ? ORDER BY id"
        return iter(self.sql.execute(query, (database, since)))
