"""What a load tells of the records that it mended, and keeps of those that it left out."""

import re
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from tqdm import tqdm

from z3950d.cli.common import counted

_SHOWN = 3


def warn(message: str) -> None:
    tqdm.write(_printable(message), file=sys.stderr)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class Report(ExitStack):
    """The rejects file is a table. The records themselves go beside it, where they can be mended and loaded."""

    def __init__(self, path: Path | None) -> None:
        super().__init__()
        self._path = path
        self._files: tuple[BinaryIO, BinaryIO] | None = None
        self._remarks: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()

    def remark(self, remarks: tuple[str, ...]) -> None:
        self._remarks.update(remarks)

    def leave_out(self, file: str, position: str, reason: str, original: bytes) -> None:
        kind = re.sub(r"(['\"]).*\1|(?<![\w-])[0-9]+", "…", reason.partition(" (")[0])
        self._left_out[kind] += 1
        if self._left_out[kind] <= _SHOWN and len(self._left_out) <= 10 * _SHOWN:
            warn(f"{file}: {position}: {reason}")
        if self._path is None:
            return
        if self._files is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._files = self.enter_context(self._path.open("wb")), self.enter_context(self._records_path.open("wb"))
            self._files[0].write(b"file\tposition\treason\n")
        self._files[0].write("\t".join(map(_printable, (file, position, reason))).encode() + b"\n")
        self._files[1].write(original)

    @property
    def _records_path(self) -> Path:
        return Path(f"{self._path}.records")

    def end_of_file(self, file: str) -> None:
        for remark, count in self._remarks.items():
            warn(f"{file}: {remark} ({counted(count, 'record')})")
        for kind, count in self._left_out.most_common(10 * _SHOWN):
            if count > _SHOWN:
                warn(f"{file}: {count - _SHOWN} more: {kind}")
        self._remarks.clear()
        self._left_out.clear()

    def finish(self) -> None:
        if self._files:
            warn(f"Records that were left out are listed in {self._path}, and kept in {self._records_path}")
