"""Turns stored records into Tantivy documents and term list rows, on every core when there are many."""

import gc
import json
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from z3950d.catalog.embedded.generation import BETWEEN_FIELDS, ID, keys_field, order_field, words_field
from z3950d.catalog.embedded.offering import Offering
from z3950d.catalog.embedded.store import DatabaseRow, Store
from z3950d.catalog.embedded.terms import TermRow
from z3950d.catalog.entry import Analyser, Entry
from z3950d.catalog.rules import rules_from
from z3950d.records.model import Flavour

#: More workers than this would outrun the one process that writes, and only use memory.
_MAX_WORKERS = 4


class Batch(NamedTuple):
    ids: list[int]
    #: JSON, for those of the records that searches may find.
    documents: list[str]
    flavours: set[Flavour]
    terms: dict[str, list[TermRow]]


class DocumentMaker:
    def __init__(self, store: Store, database: DatabaseRow, rules_text: str) -> None:
        self._rules = rules_from(rules_text)
        self._offering = Offering(store, database.id, database.name, self._rules)
        self._analyser = Analyser(self._rules)
        self._orders = {
            name: point.key.order for name, point in self._rules.access_points.items() if point.key and point.key.order
        }

    def batch(self, ids: list[int]) -> Batch:
        documents, flavours = [], set()
        for row in self._offering.store.get(ids).values():
            if record := self._offering.searchable(row):
                flavours.add(row.flavour)
                documents.append(self._document(row.id, self._analyser.entry(record, row.flavour)))
        return Batch(ids, documents, flavours, self._term_rows())

    def _document(self, id_: int, entry: Entry) -> str:
        document: dict[str, object] = {
            words_field(name): BETWEEN_FIELDS.join(texts) for name, texts in entry.texts.items()
        }
        document |= {keys_field(name): keys for name, keys in entry.keys.items()}
        document |= {
            order_field(name): list(map(order, entry.keys[name]))
            for name, order in self._orders.items()
            if name in entry.keys
        }
        document[ID] = id_
        return json.dumps(document)

    def _term_rows(self) -> dict[str, list[TermRow]]:
        terms = self._analyser.take_terms()
        rows: dict[str, list[TermRow]] = {
            words_field(name): [(word, None, None) for word in found] for name, found in terms.words.items()
        }
        for name, displays in terms.keys.items():
            order = self._orders.get(name)  # type: ignore[call-overload]
            rows[keys_field(name)] = [
                (order(key) if order else key, key if order else None, None if display == key else display)
                for key, display in displays.items()
            ]
        return rows


_maker: DocumentMaker


def _start_worker(folder: Path, database: DatabaseRow, rules_text: str) -> None:
    global _maker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it, and stops its workers
    gc.disable()  # analysis makes no cycles, and collecting costs a sixth of its time
    threading.Thread(target=_die_with_parent, daemon=True).start()
    _maker = DocumentMaker(Store(folder, create=False), database, rules_text)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(ids: list[int]) -> Batch:
    return _maker.batch(ids)


def batches(
    store: Store, database: DatabaseRow, rules_text: str, ids: Iterable[list[int]], parallel: bool
) -> Iterator[Batch]:
    workers = min(os.cpu_count() or 1, _MAX_WORKERS)
    if not parallel or workers == 1:
        yield from map(DocumentMaker(store, database, rules_text).batch, ids)
        return
    # Forking is unsafe beside the threads of Tantivy and of a server.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (store.path.parent, database, rules_text))
    try:
        pending: deque[Future[Batch]] = deque()
        for chunk in ids:
            pending.append(pool.submit(_work, chunk))
            if len(pending) > workers + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
