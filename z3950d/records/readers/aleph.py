"""Reads ALEPH sequential files: `000000002 24510 L $$aTitle`, one field to a line."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import BinaryIO

from z3950d.records.charsets import UTF8, Charset
from z3950d.records.model import DELIMITER, Field, Record
from z3950d.records.readers.incoming import Incoming, Rejected, checked_tag, tidy_leader, with_subfields

LINE = re.compile(rb"(?:\xef\xbb\xbf)?(\d{9}) ([ -~]{3})([ -~]{2}) [A-Z ](?: (.*))?", re.DOTALL)


def _lines(stream: BinaryIO) -> Iterator[tuple[bytes, int, bytes]]:
    """Each line with its system number, which a line that has none takes from the one above."""
    system_number = b""
    for number, line in enumerate(stream, 1):
        if line := line.rstrip(b"\r\n"):
            match = LINE.fullmatch(line)
            system_number = match[1] if match else system_number
            yield system_number, number, line


def _record(system_number: str, lines: list[bytes], charset: Charset) -> Record:
    leader = ""
    fields: list[Field] = []
    for line in lines:
        if re.search(rb"[\x1d-\x1f]", line):
            raise ValueError("it holds the separators of ISO 2709")
        if not (match := LINE.fullmatch(line)):
            if not fields or line[:9].isdigit():
                raise ValueError(f"this is not a field: {line[:40].decode('latin-1')!r}")
            fields[-1] = Field(fields[-1].tag, fields[-1].data + " " + charset.decode(line).replace("$$", DELIMITER))
            continue
        tag, text = checked_tag(match[2].decode()), charset.decode(match[4] or b"")
        if tag == "LDR":
            leader = text.replace("^", " ")
        elif "$$" not in text and (tag < "010" or not tag.isdigit()):
            fields.append(Field(tag, text.replace("^", " ")))
        else:
            fields.append(with_subfields(Field(tag, match[3].decode() + text.replace("$$", DELIMITER))))
    if not any(field.tag == "001" for field in fields):
        fields.insert(0, Field("001", system_number))
    return Record(tidy_leader(leader), tuple(fields))


def read(stream: BinaryIO, charset: Charset | None) -> Iterator[Incoming | Rejected]:
    for count, (system_number, group) in enumerate(groupby(_lines(stream), key=lambda line: line[0]), 1):
        lines = list(group)
        position = f"record {count} at line {lines[0][1]}"
        try:
            yield Incoming.of(_record(system_number.decode(), [line for _, _, line in lines], charset or UTF8))
        except UnicodeDecodeError:
            yield Rejected(
                position, f"the text is not {(charset or UTF8).name}; name its character set with --encoding"
            )
        except ValueError as error:
            yield Rejected(position, str(error))
