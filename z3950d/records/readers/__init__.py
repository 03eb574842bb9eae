"""Reads files of records, telling compression and format from the bytes."""

import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO, cast

from z3950d.records.charsets import Charset
from z3950d.records.readers import aleph, iso2709, marcxml
from z3950d.records.readers.incoming import Incoming, Rejected, Unreadable

_HEAD = 1 << 16
_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*<|(?:\xff\xfe)?<\x00|(?:\xfe\xff)?\x00<")
_ISO2709 = re.compile(rb"(?:\xef\xbb\xbf)?\s*\d{5}.{19}[ -~]{3}\d{9}|.*\x1e\x1d", re.DOTALL)


class _Rejoined(io.RawIOBase):
    """A stream with its head, already read, put back. Pipes cannot seek."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview | bytearray") -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def read_records(source: BinaryIO, charset: Charset | None = None) -> Iterator[Incoming | Rejected]:
    """Every record of a file. `charset` overrides what the bytes of ISO 2709 or ALEPH text suggest."""
    try:
        head = source.read(_HEAD)
        stream = cast(BinaryIO, io.BufferedReader(_Rejoined(head, source), _HEAD))
        if head.startswith(b"\x1f\x8b"):
            yield from read_records(cast(BinaryIO, gzip.GzipFile(fileobj=stream)), charset)
        elif head.startswith(b"\xfd7zXZ\x00"):
            yield from read_records(cast(BinaryIO, lzma.LZMAFile(stream)), charset)  # noqa: SIM115
        elif _XML.match(head):
            yield from marcxml.read(stream)
        elif aleph.LINE.match(head.lstrip()):
            yield from aleph.read(stream, charset)
        elif _ISO2709.match(head):
            yield from iso2709.read(stream, charset)
        elif head.strip():
            raise Unreadable(
                f"not ISO 2709, MARCXML or ALEPH sequential; it starts with {head[:30].decode('latin-1')!a}"
            )
    except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile) as error:
        raise Unreadable(f"the compressed data is damaged: {error}") from None
