"""/health, for balancers and monitors."""

import json
from collections.abc import Mapping, Sequence

from z3950d.catalog.database import Database
from z3950d.refusal import Refusal
from z3950d.server.session import Session
from z3950d.web.channel import Reply

PATH = "/health"


async def faults_of(session: Session) -> list[str]:
    try:
        return await session.work(session.target.catalog.faults)
    except Refusal as refusal:
        return [refusal.addinfo]


async def databases_of(session: Session) -> Mapping[str, Database]:
    """None at all while the catalogue fails, which its faults or a search will tell."""
    try:
        return await session.work(session.target.catalog.databases)
    except Refusal:
        return {}


def reply(faults: Sequence[str], tells: bool) -> Reply:
    """The faults name databases and paths, and so are told only on the admin listener."""
    body = {"status": "failing" if faults else "ok"} | ({"faults": list(faults)} if tells and faults else {})
    return Reply(
        503 if faults else 200, json.dumps(body).encode() + b"\n", "application/json", {"Cache-Control": "no-store"}
    )
