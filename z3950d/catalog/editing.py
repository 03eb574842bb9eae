"""Inserting, replacing and deleting single records: what is asked, and what comes of it."""

from dataclasses import dataclass
from enum import StrEnum

from z3950d.records.model import Record
from z3950d.records.presentation import Hit


class Action(StrEnum):
    INSERT = "insert"
    REPLACE = "replace"
    DELETE = "delete"
    #: Replace the record if there is one, and otherwise insert it.
    UPDATE = "update"


@dataclass(frozen=True)
class Edit:
    action: Action
    user: str
    #: Only a deletion can do without.
    record: Record | None
    #: A system number or a 001. Without one, the record's own SYS or 001 says which is meant.
    record_id: str | None = None
    #: The last CAT of the record as the client knows it.
    version: str | None = None
    version_required: bool = False


@dataclass(frozen=True)
class Edited:
    #: Never UPDATE.
    action: Action
    system_number: int
    version: str
    #: As stored. None after a deletion, or if the record is suppressed.
    hit: Hit | None
    #: After an insertion, whether another record has its 001, its ISBN, or its title, author and year.
    suspected_duplicate: bool = False
