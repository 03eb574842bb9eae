"""The ordered lists of terms that Scan walks.

A list may hold terms that no record has any longer. Counts come from the search index, and Scan
passes over a term that finds nothing, so the two cannot disagree.
"""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

#: A longer term would be of no use to a reader, and could not be searched for.
MAX_LISTED = 2_000
_PAGE = 64

#: The order key, the term if that differs, and its display form if that differs again.
TermRow = tuple[str, str | None, str | None]


class Listed(NamedTuple):
    order: str
    term: str
    display: str


class TermLists:
    def __init__(self, path: Path, create: bool) -> None:
        self._lock = threading.Lock()
        uri = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        self._sql = sqlite3.connect(uri, uri=True, timeout=30, check_same_thread=False)
        if create:
            self._sql.executescript(
                """PRAGMA journal_mode = WAL;
                PRAGMA journal_size_limit = 1000000;
                CREATE TABLE term (
                    list TEXT, ordering TEXT, term TEXT, display TEXT, PRIMARY KEY (list, ordering)
                ) WITHOUT ROWID"""
            )
        self._sql.execute("PRAGMA cache_size = -32000")
        self._sql.execute("SELECT 1 FROM term LIMIT 1").fetchall()

    def __del__(self) -> None:
        # Views share the lists, and result sets keep views, so the last to let go closes them.
        if hasattr(self, "_sql"):
            self._sql.close()

    def add(self, lists: Mapping[str, list[TermRow]]) -> None:
        with self._lock, self._sql:
            for name, rows in lists.items():
                self._sql.executemany(
                    "INSERT INTO term VALUES (?1, ?2, ?3, ?4)"
                    " ON CONFLICT DO UPDATE SET display = ?4 WHERE display IS NOT ?4",
                    ((name, *row) for row in sorted(rows, key=itemgetter(0)) if len(row[0]) <= MAX_LISTED),
                )

    def walk(self, name: str, start: str, forwards: bool) -> Iterator[Listed]:
        """The terms from `start` on, or those before it from the nearest back."""
        comparison, direction = (">=", "ASC") if forwards else ("<", "DESC")
        while True:
            with self._lock:
                rows = self._sql.execute(
                    "SELECT ordering, coalesce(term, ordering), coalesce(display, term, ordering) FROM term"
                    f" WHERE list = ? AND ordering {comparison} ? ORDER BY ordering {direction} LIMIT {_PAGE}",
                    (name, start),
                ).fetchall()
            yield from map(Listed._make, rows)
            if len(rows) < _PAGE:
                return
            start, comparison = rows[-1][0], comparison[0]
