"""The memory of a running program."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def _family(pid: int) -> Iterator[int]:
    yield pid
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            yield from _family(int(child))


def resident(pid: int) -> tuple[int, int]:
    """The bytes that a process and its children have in memory, and how many of those are not mapped files."""
    whole = own = 0
    with suppress(OSError):  # one has just ended
        for each in _family(pid):
            _, resident, shared, *_ = map(int, Path(f"/proc/{each}/statm").read_text().split())
            whole, own = whole + resident, own + resident - shared
    return whole * os.sysconf("SC_PAGESIZE"), own * os.sysconf("SC_PAGESIZE")
