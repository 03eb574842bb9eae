"""A connection: frames requests, decides when each may start, and writes the responses."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from twisted.internet import defer
from twisted.internet.interfaces import IAddress, IPushProducer, IReactorTime
from twisted.internet.protocol import Protocol, ServerFactory, connectionDone
from twisted.logger import Logger
from twisted.python.failure import Failure
from zope.interface import implementer

from z3950d.server import dispatch
from z3950d.server.session import InThread, Session
from z3950d.server.target import Target
from z3950d.wire.ber import Framer, MalformedBER, padded
from z3950d.wire.codec import Choice, Sequence, pdu

_log = Logger()

#: A larger PDU is decoded on a thread.
_QUICK_PDU = 16 << 10
#: After so many requests in a row, other connections get a turn.
_BURST = 16
#: How long a peer has to read the last bytes before the connection is cut.
_LINGER = 10
#: What a client may send that calls for no response.
_UNCONFIRMED = (
    "triggerResourceControlRequest",
    "accessControlResponse",
    "resourceControlResponse",
    "resourceControlRequest",
)


class CloseReason(IntEnum):
    FINISHED = 0
    SHUTDOWN = 1
    SYSTEM_PROBLEM = 2
    PROTOCOL_ERROR = 6
    LACK_OF_ACTIVITY = 7


@dataclass(eq=False)
class _Request:
    name: str
    body: Sequence

    @property
    def writes(self) -> bytes | None:
        """The result set that it makes."""
        return self.body.get("resultSetName", self.body.get("sortedResultSetName"))

    def may_overtake(self, earlier: "_Request") -> bool:
        """Whether it can run beside an earlier request, and give the answer that it would give after it."""
        if self.body.get("referenceId") == earlier.body.get("referenceId"):
            return False  # the client could not tell the responses apart
        if {self.name, earlier.name} & {"initRequest", "close", "deleteResultSetRequest", "extendedServicesRequest"}:
            return False
        return not (self._touches(earlier.writes) or earlier._touches(self.writes))

    def _touches(self, result_set: bytes | None) -> bool:
        if result_set is None:
            return False
        waiting: list[Any] = [self.body]
        while waiting:
            value = waiting.pop()
            if isinstance(value, dict | list | tuple):
                waiting += value.values() if isinstance(value, dict) else value
            # Any equal string counts, or in a textual query any mention. A false alarm only costs a wait.
            elif value == result_set or (isinstance(value, bytes) and b"set" in value.lower() and result_set in value):
                return True
        return False


@implementer(IPushProducer)
class Z3950Protocol(Protocol):
    """Reads no further while a request waits to start, or while the peer does not read its responses."""

    transport: Any

    def __init__(self, target: Target, clock: IReactorTime, in_thread: InThread[Any], peer: str) -> None:
        self._session = Session(target, clock, in_thread, peer)
        self._clock = clock
        self._in_thread = in_thread
        self._limits = self._session.declared.limits
        self._framer = Framer(self._limits.request_size)
        self._next: deque[_Request | MalformedBER] = deque()
        self._running: list[_Request] = []
        self._decoding = self._pumping = self._yielding = self._blocked = self._paused = self._closed = False
        #: Close has been sent, and the profile waits a little before it hangs up.
        self._parting = False
        self._last_active = clock.seconds()

    def connectionMade(self) -> None:
        self.transport.registerProducer(self, True)
        if hasattr(self.transport, "setTcpNoDelay"):
            self.transport.setTcpNoDelay(True)
        self._timer: Any = self._clock.callLater(self._limits.idle_time, self._check_idle)

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        self._closed = True
        self._session.end()
        if self._timer.active():
            self._timer.cancel()

    def dataReceived(self, data: bytes) -> None:
        if self._parting:
            self._hang_up()
        elif not self._closed:
            self._framer.feed(data)
            self._pump()

    def pauseProducing(self) -> None:
        self._blocked = True

    def resumeProducing(self) -> None:
        self._blocked = False
        self._pump()

    def stopProducing(self) -> None:
        self._closed = True

    def close(self, reason: CloseReason, information: str = "", reference: Sequence | None = None) -> None:
        if self._closed:
            return
        body: Sequence = {"closeReason": int(reason)}
        if information:
            body["diagnosticInformation"] = information.encode()
        if reference and "referenceId" in reference:
            body["referenceId"] = reference["referenceId"]
        # Version 2 has no Close. Its clients are sent one only in answer to their own, or to a fault.
        settings = self._session.declared.close
        is_fault = reason in (CloseReason.PROTOCOL_ERROR, CloseReason.SYSTEM_PROBLEM)
        if (
            sent := self._session.version == 3
            or reason is CloseReason.FINISHED
            or (is_fault and settings.version_2_errors)
        ):
            self.transport.write(pdu.encode(("close", body)))
        if self._session.version or reason is CloseReason.PROTOCOL_ERROR:
            dispatch.log(
                self._session,
                "close",
                {"reason": reason.name.lower()} | ({"cause": information} if information else {}),
            )
        if sent and settings.wait:
            self._closed = self._parting = True
            self.transport.resumeProducing()
            self._set_timer(settings.wait, self._hang_up)
        else:
            self._hang_up()

    def _hang_up(self) -> None:
        self._closed, self._parting = True, False
        self._session.end()
        self.transport.unregisterProducer()
        self.transport.loseConnection()
        self._set_timer(_LINGER, self.transport.abortConnection)

    def _set_timer(self, seconds: float, action: Callable[[], object]) -> None:
        if self._timer.active():
            self._timer.cancel()
        self._timer = self._clock.callLater(seconds, action)

    def _check_idle(self) -> None:
        left = self._limits.idle_time - (0 if self._running else self._clock.seconds() - self._last_active)
        if left > 0:
            self._timer = self._clock.callLater(left, self._check_idle)
        else:
            self.close(CloseReason.LACK_OF_ACTIVITY)

    def _pump(self) -> None:
        """Start every request that may start."""
        if self._pumping:
            return
        self._pumping = True
        try:
            for _ in range(_BURST):
                if self._closed or self._blocked or self._yielding or not self._start_next():
                    break
            else:
                self._yielding = True
                self._clock.callLater(0, self._continue)
        finally:
            self._pumping = False
        waiting = bool(self._next or self._decoding or self._blocked or self._yielding)
        if waiting != self._paused and not self._closed:
            self._paused = waiting
            (self.transport.pauseProducing if waiting else self.transport.resumeProducing)()

    def _continue(self) -> None:
        self._yielding = False
        self._pump()

    def _start_next(self) -> bool:
        if not self._next and not self._decoding:
            self._read()
        if not self._next or not self._may_start(request := self._next[0]):
            return False
        self._next.clear()
        self._last_active = self._clock.seconds()
        if isinstance(request, MalformedBER):
            self.close(CloseReason.PROTOCOL_ERROR, str(request))
        else:
            self._start(request)
        return True

    def _read(self) -> None:
        try:
            data = next(iter(self._framer), None)
            if data and len(data) > _QUICK_PDU:
                self._decoding = True
                self._in_thread(lambda: _decoded(data)).addCallback(self._on_decoded).addErrback(self._on_failure)
            elif data:
                self._next.append(_decoded(data))
        except MalformedBER as error:
            self._next.append(error)

    def _on_decoded(self, request: _Request | MalformedBER) -> None:
        self._decoding = False
        self._next.append(request)
        self._pump()

    def _may_start(self, request: _Request | MalformedBER) -> bool:
        if not self._running:
            return True
        return (
            isinstance(request, _Request)
            and "concurrentOperations" in self._session.options
            and len(self._running) < self._limits.requests_in_flight
            and all(request.may_overtake(earlier) for earlier in self._running)
        )

    def _start(self, request: _Request) -> None:
        service = request.name.removesuffix("Request")
        if request.name == "close":
            self.close(CloseReason.FINISHED, reference=request.body)
        elif self._session.version is None and service != "init":
            self.close(CloseReason.PROTOCOL_ERROR, "Init must come first")
        elif service in dispatch.SERVICES:
            self._running.append(request)
            responding = defer.Deferred.fromCoroutine(dispatch.respond(self._session, service, request.body))
            responding.addCallback(self._on_response, request).addErrback(self._on_failure)
        elif request.name not in _UNCONFIRMED:
            self.close(CloseReason.PROTOCOL_ERROR, f"a client may not send {request.name}")

    def _on_response(self, response: Choice, request: _Request) -> None:
        self._running.remove(request)
        self._last_active = self._clock.seconds()
        if self._closed:
            self._session.end()
            return
        self.transport.write(padded(pdu.encode(response)))
        if self._session.version is None:  # Init was refused
            self._hang_up()
        self._pump()

    def _on_failure(self, failure: Failure) -> None:
        _log.failure("Internal error on the connection from {peer}", failure, peer=self._session.peer)
        self.close(CloseReason.SYSTEM_PROBLEM)


def _decoded(data: bytes) -> _Request | MalformedBER:
    try:
        return _Request(*pdu.decode(data))
    except MalformedBER as error:
        return error


class Z3950Factory(ServerFactory):
    noisy = False

    def __init__(self, target: Target, clock: IReactorTime, in_thread: InThread[Any]) -> None:
        self.target = target
        self._clock = clock
        self._in_thread = in_thread

    def buildProtocol(self, addr: IAddress | None) -> Z3950Protocol:
        peer = f"{addr.host}:{addr.port}" if hasattr(addr, "host") else "local"  # type: ignore[union-attr]
        return Z3950Protocol(self.target, self._clock, self._in_thread, peer)
