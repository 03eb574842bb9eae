"""Stores the records of a load, each in the place of any with its identity."""

import json
from collections.abc import Sequence

from z3950d.catalog.editing import Outcome
from z3950d.catalog.embedded.store import DatabaseRow, Store
from z3950d.records.readers.incoming import Incoming
from z3950d.records.system_fields import LOADER, new_version


def foresee(store: Store, database: DatabaseRow | None, records: Sequence[Incoming]) -> list[Outcome]:
    olds = (store.by_identity(database.id, record) if database else None for record in records)
    return [Outcome.of(record, old and (old.data, old.flavour)) for record, old in zip(records, olds, strict=True)]


def put(store: Store, database: DatabaseRow, records: Sequence[Incoming]) -> list[Outcome]:
    """Call this within a transaction."""
    first_version = new_version(LOADER, database.name, 1)
    if _are_new_and_alone(store, database.id, records):
        store.add(database.id, records, first_version)
        return [Outcome.ADDED] * len(records)
    outcomes = []
    for record in records:
        old = store.by_identity(database.id, record)
        outcomes.append(outcome := Outcome.of(record, old and (old.data, old.flavour)))
        if old and outcome is Outcome.DELETED:
            store.delete(database.id, old)
        elif outcome in (Outcome.ADDED, Outcome.REPLACED):
            versions = (
                [*old.versions, new_version(LOADER, database.name, len(old.versions) + 1)] if old else [first_version]
            )
            store.write(database.id, old, record, [] if record.has_versions else versions)
    return outcomes


def _are_new_and_alone(store: Store, database: int, records: Sequence[Incoming]) -> bool:
    """Whether they can be added with no look at one another, or at the records that are there."""
    numbers = {record.number for record in records}
    query = "SELECT 1 FROM record WHERE database = ? AND number IN (SELECT value FROM json_each(?))"
    return (
        len(numbers) == len(records)
        and not any(each.deletes or each.link or each.system_number or each.has_versions for each in records)
        and "\0" not in "".join(numbers)  # SQLite's JSON ends a string there
        and not store.has_links(database)
        and not store.sql.execute(query, (database, json.dumps(list(numbers)))).fetchone()
    )
