"""Stored rows as clients may see them: with their holdings, and without what is suppressed."""

from collections.abc import Container

from z3950d.catalog.embedded.store import Row, Store
from z3950d.catalog.rules import Rules
from z3950d.records import stored
from z3950d.records.holdings.reading import with_holdings
from z3950d.records.model import Record
from z3950d.records.presentation import Hit
from z3950d.records.system_fields import with_system_fields


class Offering:
    def __init__(self, store: Store, database: int, name: str, rules: Rules) -> None:
        self.store = store
        self._database = database
        self._name = name
        self._rules = rules
        self._has_links = store.has_links(database)

    def _record(self, row: Row, tags: Container[str] | None = None) -> Record | None:
        if not row.data:
            return None
        mapping = self._rules.mapping(row.flavour)
        if mapping.may_suppress(row.data):
            return mapping.offered(stored.unpack(row.data))
        return stored.unpack(row.data, tags)

    def _linked(self, row: Row) -> list[Record]:
        return list(filter(None, map(self._record, self.store.linked(self._database, row))))

    def searchable(self, row: Row, tags: Container[str] | None = None) -> Record | None:
        """The fields that searches find the row by. None if it is not found in its own right.

        With `tags`, other fields may be left out.
        """
        if row.link and self.store.owner(self._database, row):
            return None
        record = self._record(row, tags)
        if record is None:
            return None
        record = with_system_fields(record, row.flavour, row.system_number, [])
        return with_holdings(record, self._linked(row)) if self._has_links else record

    def hit(self, row: Row | None) -> Hit | None:
        if row is None or row.data is None:
            return None
        mapping, data = self._rules.mapping(row.flavour), row.data
        if mapping.may_suppress(data):
            whole = stored.unpack(data)
            if (offered := mapping.offered(whole)) is None:
                return None
            data = data if offered is whole else stored.pack(offered)
        return Hit(self._name, row.flavour, data, mapping, lambda: self._linked(row), row.system_number, row.versions)
