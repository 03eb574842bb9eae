"""The SQLite file that holds the truth. Everything else in a data folder can be rebuilt from it."""

import shutil
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from z3950d.catalog.database import CatalogError
from z3950d.catalog.storage.rows import FORMAT_VERSION, SCHEMA, DatabaseRow, Rows

FILE_NAME = "catalog.sqlite"

_MAPPED_BYTES = 1 << 40


class Store(Rows):
    """Each thread has its own connection. Only the holder of the catalogue's lock may write."""

    def __init__(self, folder: Path, create: bool, maps: bool = False) -> None:
        """With `maps`, the main thread maps the file, which halves the time to fetch scattered records."""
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
                self.sql.executescript(SCHEMA)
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
            # Each connection would map the file anew, and each map counts in the size of the process.
            if self._maps and threading.current_thread() is threading.main_thread():
                connection.execute(f"PRAGMA mmap_size = {_MAPPED_BYTES}")
            self._local.connection = connection
        return connection

    def close(self) -> None:
        """Close every connection. Further use opens new ones."""
        self._local = threading.local()
        while self._connections:
            self._connections.pop().close()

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
        with new_copy(folder) as copy:
            self.sql.backup(copy.sql)  # in one step, and so of one moment


@contextmanager
def new_copy(folder: Path) -> Iterator[Store]:
    """A store to fill. The folder holds a catalogue only once that has ended well."""
    target, draft = folder / FILE_NAME, folder / f"{FILE_NAME}.part"
    if target.exists():
        raise CatalogError(f"{folder} holds a catalogue already")
    try:
        shutil.rmtree(draft, ignore_errors=True)
        with closing(Store(draft, create=True)) as store:
            yield store
        store.path.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise CatalogError(f"cannot write to {folder}: {getattr(error, 'strerror', error)}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
