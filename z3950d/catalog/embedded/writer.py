"""The one writer of a data folder."""

import fcntl
import shutil
import sqlite3
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from yaml import Node

from z3950d import settings
from z3950d.catalog.database import CatalogError
from z3950d.catalog.embedded.generation import DamagedIndex, Generation
from z3950d.catalog.embedded.indexer import Progress, index, silently
from z3950d.catalog.embedded.state import IndexState, StateFile
from z3950d.catalog.embedded.store import Outcome, Store
from z3950d.catalog.rules import SECTIONS, rules_text
from z3950d.catalog.text import ANALYSIS_VERSION
from z3950d.records.readers.incoming import Incoming

INDEX_FOLDER = "index"


class Busy(Exception):
    """Another writer holds the catalogue."""


@contextmanager
def writing(store: Store, wait: bool) -> Iterator["Writer"]:
    """Hold the catalogue's lock, which the system gives up if the process dies."""
    folder = store.path.parent
    try:
        with (folder / "writer.lock").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                raise Busy from None
            yield Writer(store)
    except (OSError, sqlite3.Error) as error:
        raise CatalogError(f"cannot write to {folder}: {getattr(error, 'strerror', None) or error}") from error


def saved_overrides(store: Store) -> Node:
    sections = ", ".join(f"{name}: {store.setting(name) or '{}'}" for name in SECTIONS)
    return settings.parse(f"{{{sections}}}", str(store.path))


class Writer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._folder = store.path.parent / INDEX_FOLDER
        self._state_file = StateFile(self._folder)

    def define(self, overrides: Node) -> None:
        """Keep the sections of the configuration that shape the index, so that SQLite alone can rebuild it."""
        for name, (_, node) in settings.entries(overrides).items():
            if self._store.setting(name) != (text := settings.dump(node)):
                self._store.set_setting(name, text)

    def put(self, database: str, records: Sequence[Incoming]) -> list[Outcome]:
        """Store records durably. They are found once `catch_up` has run."""
        self._distrust_index_from_the_future()
        with self._store.transaction():
            return self._store.put(self._store.ensure_database(database).id, records)

    def _distrust_index_from_the_future(self) -> None:
        """After the records are restored from a backup, new changes would reuse numbers that the index has seen."""
        states = self._state_file.read()
        sound = {
            row.uid: states[row.uid]
            for row in self._store.databases().values()
            if row.uid in states and states[row.uid].change <= row.change
        }
        if sound != states:
            self._state_file.write(sound)

    def catch_up(self, progress: Progress = silently, rebuild: Callable[[str], bool] = lambda name: False) -> None:
        """Index what has changed. An index that is damaged, or built by other rules, is built anew beside it."""
        self._folder.mkdir(exist_ok=True)
        self._distrust_index_from_the_future()
        rules = rules_text(saved_overrides(self._store))
        states = self._state_file.read()
        for row in self._store.databases().values():
            old = states.get(row.uid)
            generation = None if old is None or rebuild(row.name) else self._reusable(old, rules)
            if not (generation and old and old.change == row.change):
                generation = generation or Generation(self._folder / uuid.uuid4().hex, rules)
                resumed = old if old and old.generation == generation.name else None
                try:
                    states[row.uid] = index(self._store, row, generation, resumed, progress)
                except ValueError as error:  # how Tantivy reports everything, a full disk included
                    raise CatalogError(f"cannot write the index of {row.name}: {error}") from error
                self._state_file.write(states)
        in_use = {state.generation for state in states.values()}
        for entry in self._folder.iterdir():
            if entry.is_dir() and entry.name not in in_use:
                shutil.rmtree(entry)

    def _reusable(self, state: IndexState, rules: str) -> Generation | None:
        try:
            generation = Generation(self._folder / state.generation)
        except DamagedIndex:
            return None
        return generation if state.analysis_version == ANALYSIS_VERSION and generation.rules_text == rules else None
