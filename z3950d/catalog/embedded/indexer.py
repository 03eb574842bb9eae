"""Brings the index of a database up to its records. Loading, recovery and rebuilding are all this."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from z3950d.catalog.embedded.generation import BETWEEN_FIELDS, ID, Generation, keys_field, order_field, words_field
from z3950d.catalog.embedded.offering import Offering
from z3950d.catalog.embedded.store import Row
from z3950d.catalog.entry import Entry, entry_for
from z3950d.records.model import Flavour

_HEAP_BYTES = 160 << 20
#: What is gathered in memory is written out after so many records.
_TERMS_EVERY = 10_000
_COMMIT_EVERY = 200_000


class Indexer:
    def __init__(self, generation: Generation, offering: Offering) -> None:
        self._generation = generation
        self._offering = offering
        self._words: defaultdict[str, set[str]] = defaultdict(set)
        self._keys: defaultdict[str, dict[str, str]] = defaultdict(dict)

    def run(self, rows: Iterable[Row], fresh: bool, advance: Callable[[], object]) -> set[Flavour]:
        """Index these rows and commit. Returns their flavours. A `fresh` index holds none of them."""
        flavours = set()
        writer = self._generation.index.writer(_HEAP_BYTES, 1)
        try:
            for count, row in enumerate(rows, 1):
                if not fresh:
                    writer.delete_documents_by_term(ID, row.id)
                if record := self._offering.searchable(row):
                    flavours.add(row.flavour)
                    writer.add_json(self._document(row.id, entry_for(record, row.flavour, self._generation.rules)))
                if count % _TERMS_EVERY == 0:
                    self._write_terms()
                if count % _COMMIT_EVERY == 0:
                    writer.commit()
                advance()
            self._write_terms()  # first, so that the lists never lack a term of the index
            writer.commit()
        finally:
            writer.wait_merging_threads()  # also gives up Tantivy's lock, and what is not committed
        return flavours

    def _document(self, id_: int, entry: Entry) -> str:
        rules = self._generation.rules
        document: dict[str, object] = {ID: id_}
        for name, texts in entry.texts.items():
            document[words_field(name)] = BETWEEN_FIELDS.join(texts)
            self._words[name].update(" ".join(texts).split())
        for name, keys in entry.keys.items():
            document[keys_field(name)] = keys
            if (kind := rules[name].key) and kind.order:
                document[order_field(name)] = list(map(kind.order, keys))
            self._keys[name].update(entry.listed[name])
        return json.dumps(document)

    def _key_rows(self, name: str) -> Iterator[tuple[str, str | None, str | None]]:
        kind = self._generation.rules[name].key
        for key, display in self._keys[name].items():
            shown = None if display == key else display
            yield (kind.order(key), key, shown) if kind and kind.order else (key, None, shown)

    def _write_terms(self) -> None:
        terms = self._generation.terms
        terms.add((words_field(name), ((word, None, None) for word in found)) for name, found in self._words.items())
        terms.add((keys_field(name), self._key_rows(name)) for name in self._keys)
        self._words.clear()
        self._keys.clear()
