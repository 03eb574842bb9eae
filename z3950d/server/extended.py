"""Extended Services. None is offered, and a request for one is told so."""

from z3950d.refusal import Condition, Refusal
from z3950d.server.session import Note, Session
from z3950d.wire.codec import Sequence

_FAILURE = 3


def refused(diagnostic: Sequence) -> Sequence:
    return {"operationStatus": _FAILURE, "diagnostics": [("defaultFormat", diagnostic)]}


async def answer(session: Session, request: Sequence, note: Note) -> Sequence:
    raise Refusal(Condition.EXTENDED_SERVICE, request["packageType"])
