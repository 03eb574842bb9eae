"""Reads files of records, telling compression, format, flavour and character set from the bytes."""

import io
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO, cast

from z3950d.records.charsets import Charset
from z3950d.records.readers import formats, streams
from z3950d.records.readers.decoding import decoded
from z3950d.records.readers.incoming import Incoming, Options, Rejected, Unreadable

_DETECT = Options()


class NoRecords(Unreadable):
    """The file is something else."""


def read_records(
    source: BinaryIO, options: Options = _DETECT, within_archive: bool = False
) -> Iterator[Incoming | Rejected]:
    """Every record of a file. Raises Unreadable if it has none, or after the last that can be had."""
    try:
        head, stream = streams.uncompressed(source)
        if head.startswith(b"PK\x03\x04") and not within_archive:
            yield from _read_archive(stream, options)
        else:
            yield from _read_plain(*streams.without_utf16(head, stream), options, None)
    except (EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
        raise Unreadable(f"the compressed data is damaged: {error}") from None
    except UnicodeError:
        raise Unreadable("it starts as UTF-16, and does not go on so") from None
    except OSError as error:
        raise Unreadable(error.strerror or f"the compressed data is damaged: {error}") from None


def _read_plain(
    head: bytes, stream: BinaryIO, options: Options, fallback: Charset | None
) -> Iterator[Incoming | Rejected]:
    reader = formats.READERS[options.format] if options.format else formats.reader_for(head)
    records = decoded(reader(stream, head), options, fallback) if reader else iter(())
    if (first := next(records, None)) is None:
        raise NoRecords(f"it holds no records: {formats.appearance(head)}")
    yield first
    yield from records


def _read_archive(stream: BinaryIO, options: Options) -> Iterator[Incoming | Rejected]:
    with tempfile.TemporaryFile() as copy:  # a zip's list of members is at its end
        shutil.copyfileobj(stream, copy)
        with zipfile.ZipFile(copy) as archive:
            if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
                raise NoRecords("it holds no records: it looks like a spreadsheet or an office document")
            members = [each for each in archive.infolist() if not each.is_dir() and not is_hidden(each.filename)]
            strays = []
            for member in members:
                try:
                    with archive.open(member) as file:
                        for item in read_records(cast(BinaryIO, file), options, within_archive=True):
                            yield item._replace(position=f"{member.filename}, {item.position}")
                except NoRecords as error:
                    strays.append(Rejected(member.filename, str(error)))
                except (RuntimeError, Unreadable) as error:  # zipfile's way to say "encrypted" or "unsupported"
                    raise Unreadable(f"{member.filename}: {error}") from None
            if len(strays) == len(members):
                raise NoRecords(
                    "it holds no records" + "".join(f"; {each.position}: {each.reason}" for each in strays[:3])
                )
            yield from strays


def is_hidden(path: str) -> bool:
    """Whether a file is one that an operating system leaves in folders and archives."""
    return any(part.startswith(".") or part in ("__MACOSX", "Thumbs.db") for part in path.split("/"))


def read_one(data: bytes, charset: Charset | None, fallback: Charset | None) -> Incoming:
    """The single record that a client sent. Nothing is decompressed."""
    first, *others = _read_plain(data[: 1 << 16], io.BytesIO(data), Options(charset), fallback)
    if isinstance(first, Rejected):
        raise Unreadable(first.reason.partition("; name its")[0])
    if others:
        raise Unreadable("it is several records")
    return first
