"""`z3950d load`."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO, cast

from tqdm import tqdm
from tqdm.utils import CallbackIOWrapper

from z3950d.catalog.database import check_name
from z3950d.catalog.embedded.store import Outcome
from z3950d.catalog.embedded.writer import Writer
from z3950d.cli.common import (
    FAILED,
    SOME_REJECTED,
    CommandError,
    Commands,
    add_command,
    checked,
    config_of,
    counted,
    indexing_progress,
    open_catalog,
    progress_bar,
    writer_for,
)
from z3950d.records.charsets import Charset
from z3950d.records.readers import read_records
from z3950d.records.readers.incoming import Incoming, Rejected, Unreadable

#: Records are stored in transactions of about this many bytes.
_BATCH_BYTES = 8 << 20
_STANDARD_INPUT = "-"


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "load", run)
    parser.add_argument("--database", metavar="NAME", required=True, type=checked(check_name), help="made if it is new")
    parser.add_argument(
        "--encoding", metavar="NAME", type=checked(Charset.parse), help="for text that is neither UTF-8 nor MARC-8"
    )
    parser.add_argument("files", metavar="FILE", nargs="+", help="- is standard input")


def _warn(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


class _Load:
    def __init__(self, writer: Writer, options: argparse.Namespace) -> None:
        self._writer = writer
        self._options = options
        self.outcomes: Counter[Outcome] = Counter()
        self.rejected = 0
        self.unreadable = 0

    def _records(self, name: str) -> Iterator[Incoming]:
        path = None if name == _STANDARD_INPUT else Path(name)
        repairs: Counter[str] = Counter()
        seen = 0
        try:
            with (
                path.open("rb") if path else nullcontext(sys.stdin.buffer) as file,
                progress_bar(f"Reading {name}", (path and path.stat().st_size) or None, "B") as bar,
            ):
                for item in read_records(cast(BinaryIO, CallbackIOWrapper(bar.update, file)), self._options.encoding):
                    seen += 1
                    if isinstance(item, Rejected):
                        self.rejected += 1
                        _warn(f"{name}: {item.position} rejected: {item.reason}")
                    else:
                        repairs.update(item.repairs)
                        yield item
            if not seen:
                raise Unreadable("it holds no records")
        except (Unreadable, OSError) as error:
            self.unreadable += 1
            _warn(
                f"{name}: {getattr(error, 'strerror', None) or error}"
                + (f" (after {counted(seen, 'record')})" if seen else "")
            )
        for repair, count in repairs.items():
            _warn(f"{name}: {repair} ({counted(count, 'record')})")

    def file(self, name: str) -> None:
        batch, size = [], 0
        for record in self._records(name):
            batch.append(record)
            size += len(record.data)
            if size >= _BATCH_BYTES:
                self._store(batch)
                batch, size = [], 0
        self._store(batch)

    def _store(self, batch: list[Incoming]) -> None:
        if batch:
            self.outcomes.update(self._writer.put(self._options.database, batch))

    def summary(self) -> str:
        added, replaced, unchanged = (
            self.outcomes[each] for each in (Outcome.ADDED, Outcome.REPLACED, Outcome.UNCHANGED)
        )
        same = f" ({unchanged} identical)" if unchanged else ""
        return (
            f"{self._options.database}: {added} added, {replaced + unchanged} replaced{same}, {self.rejected} rejected"
        )


def run(options: argparse.Namespace) -> int:
    """Load records into a database.

    A record replaces the one that has the same 001 and 003. A running server sees the records
    once the load ends.
    """
    config = config_of(options)
    for name in options.files:
        if name != _STANDARD_INPUT and not Path(name).exists():
            raise CommandError(f"{name}: no such file")
    with open_catalog(config, create=True) as catalog, writer_for(catalog, config) as writer:
        load = _Load(writer, options)
        for name in options.files:
            load.file(name)
        writer.catch_up(indexing_progress)
    print(load.summary())
    return FAILED if load.unreadable else SOME_REJECTED if load.rejected else 0
