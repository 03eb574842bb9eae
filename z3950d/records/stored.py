"""The bytes in which a catalogue keeps a record.

They are ISO 2709 in UTF-8, ready to send. A record too long for that is a JSON array of the
leader and then a [tag, data] pair for each field.
"""

import json
import re
from collections.abc import Callable, Container, Iterable

from z3950d.records import iso2709
from z3950d.records.model import Field, Record


def pack(record: Record) -> bytes:
    try:
        return iso2709.serialize(record)
    except iso2709.TooLong:
        return json.dumps([record.leader, *record.fields], ensure_ascii=False).encode()


def is_iso2709(data: bytes) -> bool:
    return data[:1] != b"["


def unpack(data: bytes, tags: Container[str] | None = None) -> Record:
    """With `tags`, other fields may be left out."""
    if is_iso2709(data):
        return iso2709.parse(data, tags)
    leader, *fields = json.loads(data)
    return Record(leader, tuple(Field(*field) for field in fields))


def tag_test(tags: Iterable[str]) -> Callable[[bytes], object]:
    """A quick test that is false only of stored records that have none of these tags."""
    choices = "|".join(map(re.escape, sorted(tags)))
    return re.compile(rf"\[|.{{24}}(?:[^\x1e].{{11}})*?(?:{choices})".encode(), re.DOTALL).match
