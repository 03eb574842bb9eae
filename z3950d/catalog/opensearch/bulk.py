"""Writes many documents, as fast as the cluster will take them."""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import orjson

from z3950d.catalog.database import Unreachable
from z3950d.catalog.opensearch.client import CONFLICT, TOO_BUSY, Client, Json

_CHUNK_BYTES = 2 << 20
_IN_FLIGHT = 4
#: In seconds: how long a chunk is offered again to a cluster that is busy or short of a shard, and the longest pause.
_PATIENCE, _LONGEST_PAUSE = 120, 5


class Write(NamedTuple):
    id: str
    document: Json
    #: None writes it whatever is there. An empty one writes it only if nothing is.
    condition: Json | None = None


class Failure(NamedTuple):
    status: int
    reason: str


_Lines = list[tuple[str, bytes]]


def _chunks(writes: Iterable[Write]) -> Iterator[_Lines]:
    chunk, size = [], 0
    for id_, document, condition in writes:
        action = {"create" if condition == {} else "index": {"_id": id_, **(condition or {})}}
        chunk.append((id_, lines := b"%s\n%s\n" % (orjson.dumps(action), orjson.dumps(document))))
        if (size := size + len(lines)) >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _send(client: Client, index: str, chunk: _Lines) -> dict[str, Failure]:
    failures, pause, give_up = {}, 0.1, time.monotonic() + _PATIENCE
    # The cluster is to give up on a missing shard before this process gives up on the cluster.
    parameters = {"filter_path": "items.*.status,items.*.error", "timeout": f"{client.settings.timeout}s"}
    while True:
        body = b"".join(lines for _, lines in chunk)
        try:
            items = client.call("POST", f"/{index}/_bulk", body, parameters, writes=True)["items"]
        except Unreachable as error:
            if not error.is_overload:
                raise
            items = [{"index": {"status": TOO_BUSY, "error": {"reason": str(error)}}}] * len(chunk)
        again, reason = [], ""
        for sent, item in zip(chunk, items, strict=True):
            (outcome,) = item.values()
            if error_ := outcome.get("error"):
                why = str(error_.get("reason"))[:300]
                if outcome["status"] == TOO_BUSY or outcome["status"] >= 500:
                    again.append(sent)
                    reason = why
                elif outcome["status"] in (400, CONFLICT):
                    failures[sent[0]] = Failure(outcome["status"], why)
                else:  # the index is closed to writing, as when a disk is nearly full
                    raise Unreachable(f"OpenSearch does not take writes: {why}")
        if not again:
            return failures
        if time.monotonic() > give_up:
            raise Unreachable(f"OpenSearch has not taken a write for {_PATIENCE} seconds: {reason}")
        time.sleep(pause)
        chunk, pause = again, min(2 * pause, _LONGEST_PAUSE)


def send(client: Client, index: str, writes: Iterable[Write]) -> dict[str, Failure]:
    """The documents that were refused, by id. A conflict may be with an earlier attempt of the same write."""
    with ThreadPoolExecutor(_IN_FLIGHT) as pool:
        outcomes = pool.map(lambda chunk: _send(client, index, chunk), _chunks(writes))
        return {id_: failure for failures in outcomes for id_, failure in failures.items()}
