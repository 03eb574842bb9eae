"""The embedded catalogue as its users see it."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple, cast

from yaml import Node
from zope.interface import implementer

from z3950d.budget import UNLIMITED, Budget
from z3950d.catalog.database import CatalogError, Database
from z3950d.catalog.duplicates import lookalikes
from z3950d.catalog.editing import Edit, Edited, Outcome
from z3950d.catalog.embedded import loading
from z3950d.catalog.embedded.accounts import Accounts
from z3950d.catalog.embedded.editor import Editor, history
from z3950d.catalog.embedded.generation import DamagedIndex, Generation
from z3950d.catalog.embedded.results import Part, ResultSet, merged_and_sorted
from z3950d.catalog.embedded.scanning import Scan
from z3950d.catalog.embedded.state import IndexState, StateFile
from z3950d.catalog.embedded.store import DatabaseRow, Row, Store
from z3950d.catalog.embedded.view import View
from z3950d.catalog.embedded.writer import INDEX_FOLDER, Busy, Writer, saved_overrides, writing
from z3950d.catalog.planner import Planner
from z3950d.catalog.text import ANALYSIS_VERSION
from z3950d.catalog.users import User
from z3950d.interfaces import ICatalog, IResultSet
from z3950d.query.tree import Browse, InSet, Query, ScanEntry, SortKey, leaves
from z3950d.records.model import Record
from z3950d.records.readers.incoming import Incoming
from z3950d.refusal import Condition, Refusal
from z3950d.settings import suggestion

#: Seconds that an edit waits for another process's writer.
_LOCK_PATIENCE = 10


class _Snapshot(NamedTuple):
    stamp: object
    databases: dict[str, Database]
    views: dict[str, View]


@implementer(ICatalog)
class EmbeddedCatalog:
    def __init__(self, folder: Path, create: bool = False, serves: bool = False) -> None:
        self._store = Store(folder, create, maps=serves)
        self.accounts = Accounts(self._store)
        self._index_folder = folder / INDEX_FOLDER
        self._state_file = StateFile(self._index_folder)
        self._snapshot = _Snapshot(object(), {}, {})
        self._refreshing = threading.Lock()
        self._edit_queue = threading.Lock()

    def close(self) -> None:
        self._snapshot = _Snapshot(object(), {}, {})
        self._store.close()

    def writing(self, wait: bool = True) -> AbstractContextManager[Writer]:
        """Become the one writer. Raises `Busy` if there is another and `wait` is false."""
        return writing(self._store, wait)

    def saved_overrides(self) -> Node:
        return saved_overrides(self._store)

    def user(self, name: str, budget: Budget) -> User | None:
        return self.accounts.get(name)

    def has_users(self, budget: Budget) -> bool:
        return self.accounts.exist()

    def faults(self, budget: Budget) -> list[str]:
        budget.slow()
        try:
            # A new connection, since an open one would not notice that the file is deleted or spoilt.
            with closing(Store(self._store.path.parent, create=False)) as store:
                for row in store.databases().values():
                    store.by_system_number(row.id, store.next_system_number(row.id) - 1)
            snapshot = self._current(budget)
        except (CatalogError, sqlite3.Error) as error:
            return [f"the catalogue cannot be read: {error}"]
        usable = {key for key, view in snapshot.views.items() if (self._index_folder / view.state.generation).is_dir()}
        return [f"{each.name} has no usable index" for key, each in snapshot.databases.items() if key not in usable]

    def is_behind(self) -> bool:
        """Whether a writer's `catch_up` has anything to do."""
        indexed = {uid: state.change for uid, state in self._state_file.read().items()}
        return indexed != {row.uid: row.change for row in self._store.databases().values()} or bool(
            self._store.expired()
        )

    def foresee(self, database: str, records: Sequence[Incoming]) -> list[Outcome]:
        """What loading these would do."""
        return loading.foresee(self._store, self._store.databases().get(database.casefold()), records)

    def back_up(self, folder: Path) -> None:
        self._store.back_up(folder)

    def stored_name(self, database: str) -> str:
        return self._row(database).name

    def export(self, database: str) -> Iterator[Row]:
        """Every stored record in load order, holdings and suppressed ones too."""
        return self._store.in_load_order(self._row(database).id)

    def _row(self, database: str) -> DatabaseRow:
        rows = self._store.databases()
        if database.casefold() not in rows:
            raise CatalogError(
                f"no database is called {database!r}{suggestion(database, (row.name for row in rows.values()))}"
            )
        return rows[database.casefold()]

    def _current(self, budget: Budget) -> _Snapshot:
        if self._state_file.stamp() != self._snapshot.stamp:
            budget.slow()
            with self._refreshing:
                # Reading again covers a rebuild that removes a generation while it is being opened.
                while (stamp := self._state_file.stamp()) != self._snapshot.stamp:
                    states, rows = self._state_file.read(), self._store.databases()
                    views = {
                        key: view for key, row in rows.items() if (view := self._view(key, row, states.get(row.uid)))
                    }
                    databases = {
                        key: views[key].database if key in views else Database(row.name, False)
                        for key, row in rows.items()
                    }
                    self._snapshot = _Snapshot(stamp, databases, views)
        return self._snapshot

    def _view(self, key: str, row: DatabaseRow, state: IndexState | None) -> View | None:
        if state is None or state.analysis_version != ANALYSIS_VERSION:
            return None
        old = self._snapshot.views.get(key)
        if old and old.state == state:
            return old
        try:
            same = old and old.state.generation == state.generation
            return View(
                self._store,
                row,
                state,
                old.generation if old and same else Generation(self._index_folder / state.generation),
            )
        except (DamagedIndex, ValueError):
            return None

    def databases(self, budget: Budget) -> Mapping[str, Database]:
        return self._current(budget).databases

    def _views(self, names: Iterable[str], budget: Budget) -> list[View]:
        snapshot = self._current(budget)
        views = {}
        for name in names:
            key = name.casefold()
            if key not in snapshot.views:
                raise Refusal(
                    Condition.DATABASE_UNAVAILABLE if key in snapshot.databases else Condition.NO_SUCH_DATABASE, name
                )
            views[key] = snapshot.views[key]
        return list(views.values())

    def search(self, databases: Sequence[str], query: Query, budget: Budget) -> IResultSet:
        views = self._views(databases, budget)
        ranked, brought = False, list[str]()
        for leaf in leaves(query):
            if isinstance(leaf, InSet):
                brought += leaf.result_set.databases
                continue
            ranked |= leaf.ranked
            if leaf.must_reach:
                _check_reach(views, leaf.access_points, Condition.USE, leaf.label)
        parts = [Part(view, view.compile(view.planner.plan(query), budget), ranked, budget) for view in views]
        # A result set brings its own databases, in which the terms beside it find nothing.
        for view in self._views(brought, budget) if brought else ():
            if view.uid not in [named.uid for named in views]:
                parts.append(Part(view, view.compile(Planner(view.rules, {}).plan(query), budget), ranked, budget))
        return ResultSet(parts, ranked)

    def edit(self, database: str, edit: Edit, budget: Budget) -> Edited:
        with self._editing(budget) as writer:
            (view,) = self._views([database], UNLIMITED)
            row = self._row(database)

            def is_duplicate(record: Record) -> bool:
                try:
                    return self.search([database], lookalikes(record, view.rules), UNLIMITED).count > 0
                except Refusal:  # its numbers or its year are not fit to search for
                    return False

            with self._store.transaction():
                action, stored, suspect = Editor(self._store, row, is_duplicate).apply(edit)
            writer.catch_up(only=row.name)
            (hit,) = view.offering.hits([stored.id])
        return Edited(action, stored.system_number, history(stored)[-1], hit, suspect)

    @contextmanager
    def _editing(self, budget: Budget) -> Iterator[Writer]:
        """Become the writer. This process's own edits queue; a load is waited for only so long."""
        give_up = time.monotonic() + _LOCK_PATIENCE
        with self._edit_queue, ExitStack() as stack:
            while True:
                budget.slow()
                try:
                    writer = stack.enter_context(self.writing(wait=False))
                    break
                except Busy:
                    if time.monotonic() > give_up:
                        raise Refusal(Condition.DATABASE_LOCKED, "records are being loaded; try again") from None
                    time.sleep(0.02)
            yield writer

    def scan(self, databases: Sequence[str], browse: Browse, budget: Budget) -> tuple[list[ScanEntry], list[ScanEntry]]:
        views = self._views(databases, budget)
        _check_reach(views, browse.access_points, Condition.USE, browse.label)
        return Scan(views, browse, budget).entries()

    def sort(self, result_sets: Sequence[IResultSet], keys: Sequence[SortKey], budget: Budget) -> IResultSet:
        budget.slow()
        sets = cast(Sequence[ResultSet], result_sets)
        views = list({part.view.uid: part.view for each in sets for part in each.parts}.values())
        for key in keys:
            _check_reach(
                views, [name for names in key.access_points.values() for name in names], Condition.SORT_KEY, key.label
            )
        return merged_and_sorted(sets, views, keys, budget)


def _check_reach(views: Sequence[View], access_points: Sequence[str], condition: Condition, label: str) -> None:
    """Refuse what none of the databases could answer, for a zero would tell the client something false."""
    for view in views:
        if not view.database.access_points.isdisjoint(access_points):
            return
    raise Refusal(condition, label)
