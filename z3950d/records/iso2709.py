"""Records to and from the layout of ISO 2709."""

from collections.abc import Callable, Container

from z3950d.records.model import Field, Record

LEADER_SIZE = 24
ENTRY_SIZE = 12
FIELD_END = b"\x1e"
RECORD_END = b"\x1d"
_MAX_FIELD = 9_999
_MAX_RECORD = 99_999


class TooLong(ValueError):
    """A field or a record overflows the digits that ISO 2709 has for its length."""


def parse(data: bytes, tags: Container[str] | None = None) -> Record:
    """Read a record that is known to be well formed and in UTF-8: all of it, or the fields with these tags."""
    base = int(data[12:17])
    head = data[: base - 1].decode("ascii")
    fields = []
    entries = range(LEADER_SIZE, base - 1, ENTRY_SIZE)
    for entry in entries if tags is None else [at for at in entries if head[at : at + 3] in tags]:
        length, offset = divmod(int(head[entry + 3 : entry + 12]), 100_000)
        start = base + offset
        fields.append(Field(head[entry : entry + 3], data[start : start + length - 1].decode()))
    return Record(head[:LEADER_SIZE], tuple(fields))


def serialize(record: Record, encode: Callable[[str], bytes] = str.encode) -> bytes:
    """Write a record, with the leader's lengths and the directory computed from the bytes."""
    entries, bodies = [], []
    offset = 0
    for tag, text in record.fields:
        body = encode(text) + FIELD_END
        if len(body) > _MAX_FIELD:
            raise TooLong(f"field {tag} has {len(body)} bytes, and ISO 2709 allows {_MAX_FIELD}")
        entries.append(f"{tag}{len(body):04}{offset:05}")
        bodies.append(body)
        offset += len(body)
    base = LEADER_SIZE + ENTRY_SIZE * len(entries) + 1
    size = base + offset + 1
    if size > _MAX_RECORD:
        raise TooLong(f"the record has {size} bytes, and ISO 2709 allows {_MAX_RECORD}")
    old = record.leader
    leader = f"{size:05}{old[5:10]}22{base:05}{old[17:20]}450{old[23]}"
    return "".join([leader, *entries]).encode("ascii") + FIELD_END + b"".join(bodies) + RECORD_END
