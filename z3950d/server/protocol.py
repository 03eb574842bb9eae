"""A connection: frames requests, decides when each may start, and writes the responses."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from twisted.internet import abstract, defer
from twisted.internet.interfaces import IAddress, IPushProducer, ISSLTransport
from twisted.internet.protocol import Protocol, ServerFactory, connectionDone
from twisted.logger import Logger
from twisted.python.failure import Failure
from zope.interface import implementer

from z3950d.server import dispatch
from z3950d.server.admission import TOO_MANY, TOO_MANY_FROM_ADDRESS, Gate, Network, Origin, Peer
from z3950d.server.request import Request, decoded
from z3950d.server.session import Note, Session
from z3950d.server.target import Target
from z3950d.server.trace import trace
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
    RESOURCES = 4
    SECURITY_VIOLATION = 5
    PROTOCOL_ERROR = 6
    LACK_OF_ACTIVITY = 7


@dataclass(frozen=True)
class Terms:
    """What a listener offers, and to whom. A connection keeps those that it began under."""

    target: Target
    allow: tuple[Network, ...] | None = None
    #: Whether a PROXY header names the peer, which is then not known until the first request.
    proxied: bool = False
    trace: bool = False
    #: The listener's endpoint.
    listen: str = ""
    #: Makes the protocol that takes over a connection which speaks HTTP. It has a `finish` as Z3950Protocol has.
    http: Callable[[Session], Any] | None = None
    only_http: bool = False


@implementer(IPushProducer)
class Z3950Protocol(Protocol):
    """Reads no further while a request waits to start, or while the peer does not read its responses."""

    transport: Any

    #: Made when the peer is admitted.
    _session: Session

    def __init__(self, terms: Terms, gate: Gate, refusal: str = "", ended: Callable[[], object] | None = None) -> None:
        self._refusal, self._ended = refusal, ended
        self._terms = terms
        self._http: Any = None
        self._has_spoken = False
        self._gate = gate
        self._origin: Origin | None = None
        self._clock = clock = gate.clock
        self._limits = terms.target.dialect.declared.limits
        self._framer = Framer(self._limits.request_size)
        self._next: deque[Request | MalformedBER] = deque()
        self._running: list[Request] = []
        self._decoding = self._pumping = self._yielding = self._blocked = self._paused = self._closed = False
        #: Close has been sent, and the profile waits a little before it hangs up.
        self._parting = False
        self._finishing = False
        self._last_active = self._connected = clock.seconds()
        #: Since when the rest of a PDU has been awaited.
        self._incomplete_since: float | None = None

    def connectionMade(self) -> None:
        self.transport.registerProducer(self, True)
        #: Whether the transport is a plain socket that is known to have nothing waiting to be written.
        self._writes_at_once = isinstance(self.transport, abstract.FileDescriptor)
        if hasattr(self.transport, "setTcpNoDelay"):
            self.transport.setTcpNoDelay(True)
        self._timer: Any = self._clock.callLater(self._deadline()[0] - self._connected, self._check_time)
        if self._refusal or len(self._gate.connections) >= self._gate.limits.connections:
            return self._refuse(
                Peer.of(self.transport.getPeer()).name, CloseReason.RESOURCES, self._refusal or TOO_MANY
            )
        self._gate.connections[self] = self.finish
        if not self._terms.proxied:
            self._admit()

    def _admit(self) -> None:
        try:
            peer = Peer.of(self.transport.getPeer())
        except ValueError:
            return self._refuse("A peer", CloseReason.SECURITY_VIOLATION, "the PROXY header has no address")
        if not peer.is_among(self._terms.allow):
            return self._refuse(peer.name, CloseReason.SECURITY_VIOLATION, "this address is not allowed")
        if (origin := self._gate.join(peer)) is None:
            return self._refuse(peer.name, CloseReason.RESOURCES, TOO_MANY_FROM_ADDRESS)
        self._origin = origin
        self._session = Session(
            self._terms.target,
            self._clock,
            origin,
            peer.name,
            self._terms.listen,
            ISSLTransport.providedBy(self.transport),
        )

    def _refuse(self, peer: str, reason: CloseReason, information: str) -> None:
        self._gate.leave(self, None)
        self._gate.log_refusal(peer, information)
        self.transport.write(
            pdu.encode(("close", {"closeReason": int(reason), "diagnosticInformation": information.encode()}))
        )
        self._hang_up()

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        self._closed = True
        if self._http:
            self._http.connectionLost(reason)
        if self._origin:
            self._session.end()
        if self._timer.active():
            self._timer.cancel()
        self._gate.leave(self, self._origin)
        if self._ended:
            self._ended()

    def dataReceived(self, data: bytes) -> None:
        if not self._has_spoken and data:
            self._first_bytes(data)
        if self._http:
            self._http.dataReceived(data)
        elif self._parting:
            self._hang_up()
        elif not self._closed:
            self._framer.feed(data)
            self._pump()

    def _first_bytes(self, data: bytes) -> None:
        """An HTTP method starts with a capital letter, and no PDU does."""
        self._has_spoken = True
        if not (self._origin or self._closed):
            self._admit()
        if self._terms.http and not self._closed and (self._terms.only_http or data[:1].isupper()):
            self._timer.cancel()
            self.transport.unregisterProducer()
            self._http = self._terms.http(self._session)
            self._http.makeConnection(self.transport)
            self._gate.connections[self] = self._http.finish

    def finish(self) -> None:
        """The server is stopping. Answer the requests that have started, and then close."""
        self._finishing = True
        if not self._running:
            self.close(CloseReason.SHUTDOWN)

    def pauseProducing(self) -> None:
        self._blocked = True

    def resumeProducing(self) -> None:
        self._blocked = False
        self._writes_at_once = isinstance(self.transport, abstract.FileDescriptor)
        self._pump()

    def stopProducing(self) -> None:
        self._closed = True

    def close(self, reason: CloseReason, information: str = "", reference: Sequence | None = None) -> None:
        if self._closed:
            return
        if not self._origin:
            return self._hang_up()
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
            self._send(("close", body))
        if self._session.version or reason is CloseReason.PROTOCOL_ERROR:
            self._session.log(
                "close", {"reason": reason.name.lower()} | ({"cause": information} if information else {})
            )
        if sent and settings.wait and not self._finishing:
            self._closed = self._parting = True
            self.transport.resumeProducing()
            self._set_timer(settings.wait, self._hang_up)
        else:
            self._hang_up()

    def _send(self, message: Choice) -> None:
        data = padded(pdu.encode(message))
        if self._terms.trace:
            trace(self._session.peer, "<", *pdu.decode(data))
        # `write` would wait for the reactor's next turn, at the cost of three more system calls.
        if self._writes_at_once and isinstance(sent := self.transport.writeSomeData(data), int):
            data = data[sent:]
        if data:
            self._writes_at_once = False
            self.transport.write(data)

    def _hang_up(self) -> None:
        self._closed, self._parting = True, False
        if self._origin:
            self._session.end()
        self.transport.unregisterProducer()
        self.transport.loseConnection()
        self._set_timer(_LINGER, self.transport.abortConnection)

    def _set_timer(self, seconds: float, action: Callable[[], object]) -> None:
        if self._timer.active():
            self._timer.cancel()
        self._timer = self._clock.callLater(seconds, action)

    def _deadline(self) -> tuple[float, str]:
        """When the peer will have kept the server waiting too long, and for what."""
        limits, now = self._limits, self._clock.seconds()
        deadlines = [((now if self._running else self._last_active) + limits.idle_time, "")]
        if not (self._origin and self._session.version):
            deadlines.append(((now if self._running else self._connected) + limits.init_time, "no Init came"))
        if self._incomplete_since is not None:
            deadlines.append((self._incomplete_since + limits.request_time, "a request was not finished in time"))
        return min(deadlines)

    def _check_time(self) -> None:
        deadline, cause = self._deadline()
        if deadline > self._clock.seconds():
            self._set_timer(deadline - self._clock.seconds(), self._check_time)
        else:
            self.close(CloseReason.LACK_OF_ACTIVITY, cause)

    def _pump(self) -> None:
        """Start every request that may start."""
        if self._pumping:
            return
        self._pumping = True
        try:
            for _ in range(_BURST):
                if self._closed or self._finishing or self._blocked or self._yielding or not self._start_next():
                    break
            else:
                self._yielding = True
                self._clock.callLater(0, self._continue)
        finally:
            self._pumping = False
        waiting = bool(self._next or self._decoding or self._blocked or self._yielding)
        if waiting or self._closed or self._framer.is_empty:  # the time that the server takes is not the peer's
            self._incomplete_since = None
        elif self._incomplete_since is None:
            self._incomplete_since = self._clock.seconds()
            self._check_time()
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
        self._incomplete_since = None
        self._last_active = self._clock.seconds()
        if isinstance(request, MalformedBER):
            self.close(CloseReason.PROTOCOL_ERROR, str(request))
        else:
            self._start(request)
        return True

    def _read(self) -> None:
        try:
            data = self._framer.take()
            if data and len(data) > _QUICK_PDU:
                self._decoding = True
                self._session.origin.in_thread(lambda: decoded(data)).addCallback(self._on_decoded).addErrback(
                    self._on_failure
                )
            elif data:
                self._next.append(decoded(data))
        except MalformedBER as error:
            self._next.append(error)

    def _on_decoded(self, request: Request | MalformedBER) -> None:
        self._decoding = False
        self._next.append(request)
        self._pump()

    def _may_start(self, request: Request | MalformedBER) -> bool:
        if not self._running:
            return True
        return (
            isinstance(request, Request)
            and "concurrentOperations" in self._session.options
            and len(self._running) < self._limits.requests_in_flight
            and all(request.may_overtake(earlier) for earlier in self._running)
        )

    def _start(self, request: Request) -> None:
        service = request.name.removesuffix("Request")
        if self._terms.trace:
            trace(self._session.peer, ">", request.name, request.body)
        if request.name == "close":
            self.close(CloseReason.FINISHED, reference=request.body)
        elif self._session.version is None and service != "init":
            self.close(CloseReason.PROTOCOL_ERROR, "Init must come first")
        elif service in dispatch.SERVICES:
            self._running.append(request)
            defer.Deferred.fromCoroutine(self._answer(service, request))
        elif request.name not in _UNCONFIRMED:
            self.close(CloseReason.PROTOCOL_ERROR, f"a client may not send {request.name}")

    async def _answer(self, service: str, request: Request) -> None:
        try:
            self._respond(service, request, *await dispatch.respond(self._session, service, request.body))
        except Exception:
            self._on_failure(Failure())

    def _respond(self, service: str, request: Request, response: Choice, note: Note) -> None:
        if not self._closed:
            self._send(response)
        self._session.log(service, note)
        self._running.remove(request)
        self._last_active = self._clock.seconds()
        if self._closed:
            return self._session.end()
        if self._session.version is None:  # Init was refused
            self._hang_up()
        if self._finishing:
            self.finish()
        self._pump()

    def _on_failure(self, failure: Failure) -> None:
        _log.failure("Internal error on the connection from {peer}", failure, peer=self._session.peer)
        self.close(CloseReason.SYSTEM_PROBLEM)


class Z3950Factory(ServerFactory):
    noisy = False

    def __init__(self, terms: Terms, gate: Gate) -> None:
        self.terms = terms
        self._gate = gate
        self._handover: tuple[str, Callable[[], object] | None] = "", None

    @contextmanager
    def handed_over(self, refusal: str, ended: Callable[[], object]) -> Iterator[None]:
        """The connection that is made meanwhile is refused, if a reason is given, and reports its end."""
        self._handover = refusal, ended
        try:
            yield
        finally:
            self._handover = "", None

    def buildProtocol(self, addr: IAddress | None) -> Z3950Protocol:
        return Z3950Protocol(self.terms, self._gate, *self._handover)
