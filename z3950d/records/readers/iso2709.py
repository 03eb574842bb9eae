"""Reads files of ISO 2709 records."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from z3950d.records.charsets import MARC8, UTF8, Charset
from z3950d.records.iso2709 import ENTRY_SIZE, FIELD_END, LEADER_SIZE, RECORD_END
from z3950d.records.model import Family, Field, Record, detect_flavour
from z3950d.records.readers.incoming import (
    MAX_RECORD_SIZE,
    Incoming,
    Rejected,
    checked_tag,
    tidy_leader,
    with_subfields,
)

_BETWEEN_RECORDS = b"\r\n\t \x00\x1a\xef\xbb\xbf"
_DIRECTORY = re.compile(rb"(?:[ -~]{3}\d{9})+")
# In CP1251 or Latin-1 these bytes are letters. In MARC-8 they are marks, which need a letter to follow.
_STRANDED_MARKS = re.compile(rb"[\xe0-\xfe]{4}|[\xe0-\xfe](?:[\x1e\x1f,.]|$)")

RawFields = list[tuple[str, bytes]]


def _chunks(stream: BinaryIO) -> Iterator[tuple[int, bytes | None]]:
    """Each record's offset and bytes, found by terminators. One too large to hold is None."""
    offset = size = 0
    pieces: list[bytes] = []
    while block := stream.read(1 << 20):
        *ends, rest = block.split(RECORD_END)
        for end in ends:
            size += len(end) + 1
            yield offset, b"".join([*pieces, end, RECORD_END]) if size <= MAX_RECORD_SIZE else None
            offset, size, pieces = offset + size, 0, []
        size += len(rest)
        if size <= MAX_RECORD_SIZE:
            pieces.append(rest)
    yield offset, b"".join(pieces) if size <= MAX_RECORD_SIZE else None


def read(stream: BinaryIO, charset: Charset | None) -> Iterator[Incoming | Rejected]:
    count = 0
    for offset, chunk in _chunks(stream):
        data = chunk and chunk.lstrip(_BETWEEN_RECORDS)
        if data in (b"", RECORD_END):
            continue
        count += 1
        try:
            if data is None:
                raise ValueError(f"larger than {MAX_RECORD_SIZE >> 20} MiB")
            yield _record(data, charset)
        except ValueError as error:
            yield Rejected(f"record {count} at byte {offset}", str(error))


def _by_directory(data: bytes, base: int) -> RawFields | None:
    """The fields, if the directory accounts for each one exactly."""
    directory = data[LEADER_SIZE : base - 1].decode("ascii")
    fields = []
    total = 0
    for entry in range(0, len(directory), ENTRY_SIZE):
        length, offset = divmod(int(directory[entry + 3 : entry + 12]), 100_000)
        end = base + offset + length - 1
        if data.find(FIELD_END, base + offset) != end:
            return None
        fields.append((directory[entry : entry + 3], data[base + offset : end]))
        total += length
    return fields if total == len(data) - base - 1 else None


def _by_terminators(data: bytes, base: int) -> RawFields:
    directory = data[LEADER_SIZE : base - 1].decode("ascii")
    entries = [directory[at : at + ENTRY_SIZE] for at in range(0, len(directory), ENTRY_SIZE)]
    *bodies, rest = data[base:-1].split(FIELD_END)
    if rest.strip(_BETWEEN_RECORDS) or len(bodies) != len(entries):
        raise ValueError(f"the directory lists {len(entries)} fields, but {len(bodies)} are complete")
    offsets = [entry[7:] for entry in entries]
    if offsets != sorted(offsets) and len(data) <= 99_999:  # beyond that, offsets overflow
        entries.sort(key=lambda entry: entry[7:])
    return [(checked_tag(entry[:3]), body) for entry, body in zip(entries, bodies, strict=True)]


def raw_fields(data: bytes) -> tuple[RawFields, bool]:
    """A record's fields, undecoded, and whether its leader and directory had every length right."""
    base = data.find(FIELD_END, LEADER_SIZE) + 1
    if not base or not _DIRECTORY.fullmatch(data, LEADER_SIZE, base - 1):
        raise ValueError("no directory follows the leader")
    if raw := _by_directory(data, base):
        return raw, data[:5] == b"%05d" % len(data) and data[12:17] == b"%05d" % base
    return _by_terminators(data, base), False


def _charset_of(data: bytes, leader: str, raw: RawFields) -> Charset:
    if b"\x1b" not in data or leader[9] == "a" or not data.isascii():
        try:
            data.decode()
            return UTF8
        except UnicodeDecodeError:
            pass
    outline = Record(leader, tuple(Field(tag, body.decode("latin-1")) for tag, body in raw))
    if detect_flavour(outline).family is Family.MARC21 and leader[9] != "a" and not _STRANDED_MARKS.search(data):
        return MARC8
    raise ValueError("the text is neither UTF-8 nor MARC-8; name its character set with --encoding")


def _record(data: bytes, charset: Charset | None) -> Incoming:
    repairs = []
    if not data.endswith(RECORD_END):
        data = data.rstrip(b"\r\n\x1a") + RECORD_END
        repairs.append("record terminator added")
    raw, exact = raw_fields(data)
    if not exact:
        repairs.append("lengths corrected")
    written = data[:LEADER_SIZE].decode("latin-1")
    leader = written if written.isascii() and written.isprintable() else tidy_leader(written)
    if leader != written:
        repairs.append("leader corrected")
    charset = charset or _charset_of(data, leader, raw)
    try:
        found = [Field(tag, charset.decode(body)) for tag, body in raw]
    except UnicodeDecodeError as error:
        raise ValueError(
            f"the text is not {charset.name} ({error.reason}); name its character set with --encoding"
        ) from None
    fields = [field if field.data[2:3] == "\x1f" else with_subfields(field) for field in found]
    if fields != found:
        repairs.append("indicators or subfield codes supplied")
    record = Record(leader, tuple(fields))
    if charset is not UTF8:
        repairs.append(f"converted from {charset.name}")
    elif leader[9] != "a" and not data.isascii() and detect_flavour(record).family is Family.MARC21:
        repairs.append("leader corrected to say UTF-8")
    return Incoming.of(record, tuple(repairs), clean=None if repairs else data)
