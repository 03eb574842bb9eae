"""What a reader yields: a record ready to store, or the reason why one cannot be."""

import hashlib
from dataclasses import dataclass

from z3950d.records import stored
from z3950d.records.charsets import UTF8, declaring
from z3950d.records.model import DELIMITER, Field, Flavour, Record, detect_flavour

#: A single record beyond this is refused, so that memory stays flat whatever a file holds.
MAX_RECORD_SIZE = 16 << 20
BLANK_LEADER = "00000nam a2200000   4500"


class Unreadable(Exception):
    """A file cannot be read any further. The message says why."""


@dataclass(frozen=True, slots=True)
class Rejected:
    position: str
    reason: str


@dataclass(frozen=True, slots=True)
class Incoming:
    data: bytes
    flavour: Flavour
    #: Field 001, or a hash of the content. With `agency` and the kind of record, the identity.
    number: str
    agency: str
    #: The number of the record that a holdings record belongs to.
    link: str | None
    #: What had to be mended or converted, in words that repeat from record to record.
    repairs: tuple[str, ...] = ()

    @classmethod
    def of(cls, record: Record, repairs: tuple[str, ...] = (), clean: bytes | None = None) -> "Incoming":
        """`clean` is the record's own bytes, where they are faultless ISO 2709 in UTF-8."""
        flavour = detect_flavour(record)
        data = clean or stored.pack(declaring(record, flavour, UTF8))
        number = record.control("001").strip() or "sha256:" + hashlib.sha256(data).hexdigest()
        link = record.control("004").strip() if flavour is Flavour.MARC21_HOLDINGS else ""
        return cls(data, flavour, number, record.control("003").strip(), link or None, repairs)


def tidy_leader(text: str) -> str:
    """A leader of 24 printable ASCII characters."""
    return "".join(c if " " <= c <= "~" else " " for c in text[:24]) + BLANK_LEADER[len(text) :]


def checked_tag(tag: str) -> str:
    if len(tag) != 3 or not (tag.isascii() and tag.isprintable()):
        raise ValueError(f"{tag!r} is not a field tag")
    return tag


def with_subfields(field: Field) -> Field:
    """The field with two indicators, and with any text that stands before its first subfield as $a."""
    head, delimiter, rest = field.data.partition(DELIMITER)
    if len(head) == 2 or not field.tag.isdigit() or field.tag < "010":
        return field
    loose = DELIMITER + "a" + head[2:] if head[2:] else ""
    return Field(field.tag, head[:2].ljust(2) + loose + delimiter + rest)
