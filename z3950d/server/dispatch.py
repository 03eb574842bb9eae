"""Hands each request to its service, turns refusals into responses, and logs one line."""

import json
import re
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import NamedTuple

from twisted.logger import Logger

from z3950d.refusal import Condition, Refusal
from z3950d.server import delete, init, present, resources, scan, search, sort, update
from z3950d.server.session import Note, Session
from z3950d.wire.codec import Choice, Sequence

_log = Logger(namespace="z3950d.request")
_BARE = re.compile(r"[\w.+:-]+", re.ASCII)
_MAX_LOGGED = 2_000


class Service(NamedTuple):
    answer: Callable[[Session, Sequence, Note], Awaitable[Sequence]]
    #: The response that reports a diagnostic. Init has none, and a failure there ends the association.
    refused: Callable[[Sequence], Sequence] | None


#: By the name of the request, less "Request".
SERVICES = {
    "init": Service(init.answer, None),
    "search": Service(search.answer, search.refused),
    "present": Service(present.answer, present.refused),
    "scan": Service(scan.answer, scan.refused),
    "sort": Service(sort.answer, sort.refused),
    "deleteResultSet": Service(delete.answer, delete.refused),
    "resourceReport": Service(resources.answer, resources.refused),
    "extendedServices": Service(update.answer, update.refused),
}


async def respond(session: Session, name: str, request: Sequence) -> Choice:
    service = SERVICES[name]
    started = time.perf_counter()
    note: Note = {}
    try:
        response = await service.answer(session, request, note)
    except Exception as error:
        if service.refused is None:
            raise
        if not isinstance(error, Refusal):
            _log.failure("Internal error in {service} from {peer}", service=name, peer=session.peer)
            error = Refusal(Condition.SYSTEM_ERROR)
        response = service.refused(session.diagnostic(error, note))
    if "referenceId" in request:
        response["referenceId"] = request["referenceId"]
    log(session, name, note | {"ms": round((time.perf_counter() - started) * 1000, 1)})
    return name + "Response", response


def _shown(value: object) -> str:
    """Quoted where it must be, so that no client can forge a field or a line."""
    text = str(value)
    return text if _BARE.fullmatch(text) else json.dumps(text, ensure_ascii=not text.isprintable())


def log(session: Session, service: str, note: Mapping[str, object]) -> None:
    noted = {"user": session.user, **note} if session.user else note
    fields = {
        key: value if isinstance(value, int | float) else str(value)[:_MAX_LOGGED] for key, value in noted.items()
    }
    details = " ".join(f"{key}={_shown(value)}" for key, value in fields.items())
    _log.info("{peer} {service} {details}", peer=session.peer, service=service, details=details, request=fields)
