"""Cuts a stream into records or lines, holding no more than one of the largest size."""

import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

from z3950d.records.readers import incoming
from z3950d.records.readers.incoming import Rejected

_BLOCK = 1 << 20
_LINE_END = re.compile(rb"\r\n?|\n")


def terminated(stream: BinaryIO, terminator: bytes) -> Iterator[tuple[int, bytes | None]]:
    """Each piece's offset, and its bytes with the terminator if it has one. One too large is None."""
    offset = size = 0
    pieces: list[bytes] = []
    while block := stream.read(_BLOCK):
        *ends, rest = block.split(terminator)
        for end in ends:
            size += len(end) + 1
            yield offset, b"".join([*pieces, end, terminator]) if size <= incoming.MAX_RECORD_SIZE else None
            offset, size, pieces = offset + size, 0, []
        size += len(rest)
        if size <= incoming.MAX_RECORD_SIZE:
            pieces.append(rest)
    yield offset, b"".join(pieces) if size <= incoming.MAX_RECORD_SIZE else None


def line_groups(
    stream: BinaryIO, starts_record: Callable[[bytes], bool], old_mac: bool
) -> Iterator[tuple[str, list[bytes]] | Rejected]:
    """The position and the lines of each record, without the blank ones."""
    count = first = size = 0
    group: list[bytes] = []

    def finished() -> tuple[str, list[bytes]] | Rejected:
        position = f"record {count} at line {first}"
        return (position, group) if size <= incoming.MAX_RECORD_SIZE else Rejected(position, incoming.TOO_LARGE)

    for number, (_, piece) in enumerate(terminated(stream, b"\r" if old_mac else b"\n"), 1):
        line = b"?" if piece is None else piece.strip(b"\r\n\x1a").removeprefix(b"\xef\xbb\xbf")
        if not line.strip():
            continue
        if starts_record(line) or not count:
            if count:
                yield finished()
            count, first, size, group = count + 1, number, 0, []
        size += incoming.MAX_RECORD_SIZE + 1 if piece is None else len(line) + 32  # and what a list entry costs
        if size <= incoming.MAX_RECORD_SIZE:
            group.append(line)
    if count:
        yield finished()


def ends_lines_with_cr(head: bytes) -> bool:
    match = _LINE_END.search(head.lstrip())
    return bool(match and match[0] == b"\r")
