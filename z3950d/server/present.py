"""The Present service, which also delivers the records that ride on a Search response."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from twisted.logger import Logger

from z3950d.budget import Budget
from z3950d.catalog.database import EXPLAIN_DATABASE
from z3950d.refusal import Condition, Refusal
from z3950d.server import explain
from z3950d.server.composition import Composition
from z3950d.server.result_sets import Found
from z3950d.server.session import Note, Session
from z3950d.wire.codec import Choice, Sequence

_log = Logger()

_SUCCESS, _MESSAGE_FULL, _FAILURE = 0, 2, 5
#: About what the tags, the database name and the OID add to a record.
_OVERHEAD = 48
_BATCH = 100

#: A database name, if it is known, and a function that renders the record or refuses it.
Slot = tuple[str | None, Callable[[], Sequence]]


def refused(diagnostic: Sequence) -> Sequence:
    return {
        "numberOfRecordsReturned": 0,
        "nextResultSetPosition": 0,
        "presentStatus": _FAILURE,
        "records": ("nonSurrogateDiagnostic", diagnostic),
    }


async def answer(session: Session, request: Sequence, note: Note) -> Sequence:
    session.target.dialect.require("present")
    start, count = request["resultSetStartPoint"], request["numberOfRecordsRequested"]
    name = session.name(request["resultSetId"])
    note.update(set=name, range=f"{start}+{count}")
    found = session.result_sets.get(name)
    if request.get("additionalRanges"):
        raise Refusal(Condition.ADDITIONAL_RANGES)
    if not 1 <= start <= found.count or count < 0:
        raise Refusal(Condition.OUT_OF_RANGE, start)
    if start + count - 1 > found.count and session.declared.records.past_the_end == "refuse":
        raise Refusal(Condition.OUT_OF_RANGE, found.count + 1)
    # Clients that fetch by the page ask past the end of the last one.
    available = min(count, found.count - start + 1)
    composition, syntax = request.get("recordComposition"), request.get("preferredRecordSyntax")
    return await deliver(session, found, start, available, composition, syntax, available == 1, note)


def _deleted() -> Sequence:
    raise Refusal(Condition.RECORD_DELETED)


def _slots(found: Found, start: int, count: int, composition: Composition, budget: Budget) -> Iterator[Slot]:
    if count > _BATCH:
        budget.slow()
    for offset in range(start, start + count, _BATCH):
        if offset > start:
            budget.slow()
        for hit in found.hits.hits(offset, min(_BATCH, start + count - offset), budget):
            yield (
                (found.selection.bases[hit.database].name, partial(composition.render, hit))
                if hit
                else (None, _deleted)
            )


async def deliver(
    session: Session,
    found: Found | explain.ExplainSet,
    start: int,
    count: int,
    composition: Choice | None,
    syntax: str | None,
    alone: bool,
    note: Note,
) -> Sequence:
    """Records from position `start`, counted from 1. One that is asked for `alone` may be exceptionally large."""

    def job(budget: Budget) -> list[Sequence]:
        slots: Iterator[Slot]
        if isinstance(found, explain.ExplainSet):
            wanted = found.records[start - 1 : start - 1 + count]
            slots = ((EXPLAIN_DATABASE, partial(explain.render, record, syntax)) for record in wanted)
        else:
            slots = _slots(
                found, start - 1, count, Composition(session, found.selection, composition, syntax, budget), budget
            )
        log_file = found.selection.dialect.declared.records.log_file if isinstance(found, Found) else None
        if log_file:
            budget.slow()
        records = _fill(session, slots, alone, note)
        if log_file:
            _append(log_file, records)
        return records

    records = await session.work(job)
    note["records"] = len(records)
    session.records_sent += sum(each["record"][0] == "retrievalRecord" for each in records)
    following = start + len(records)
    response: Sequence = {
        "numberOfRecordsReturned": len(records),
        "nextResultSetPosition": following if following <= found.count else 0,
        "presentStatus": _SUCCESS if len(records) == count else _MESSAGE_FULL,
    }
    return response | {"records": ("responseRecords", records)} if records else response


def _append(path: Path, records: list[Sequence]) -> None:
    sent = [
        content["encoding"][1] for form, content in (each["record"] for each in records) if form == "retrievalRecord"
    ]
    try:
        with path.open("ab", buffering=0) as file:
            file.write(b"".join(sent))
    except OSError as error:  # a debugging aid must not cost the client its records
        _log.warn("Cannot append to {path}: {reason}", path=str(path), reason=error.strerror)


def _fill(session: Session, slots: Iterator[Slot], alone: bool, note: Note) -> list[Sequence]:
    """As many records as the message holds, each that cannot be sent replaced by a diagnostic."""
    records: list[Sequence] = []
    room = min(session.preferred_message_size, session.declared.limits.response_size)
    for database, render in slots:
        try:
            record = render()
            size = len(record["encoding"][1])
            if size > session.exceptional_record_size:
                raise Refusal(Condition.EXCEEDS_EXCEPTIONAL_SIZE, size)
            if size > session.preferred_message_size and not alone:
                raise Refusal(Condition.EXCEEDS_PREFERRED_SIZE, size)
            content: Choice = "retrievalRecord", record
        except Refusal as refusal:
            if refusal.condition is Condition.TIME_LIMIT:
                raise
            size = len(refusal.addinfo)
            content = "surrogateDiagnostic", ("defaultFormat", session.diagnostic(refusal, note))
        room -= size + _OVERHEAD
        if room < 0 and records:
            break
        records.append({"name": session.octets(database), "record": content} if database else {"record": content})
    return records
