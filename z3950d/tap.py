"""`twistd z3950`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from twisted.application import service
from twisted.internet import defer, endpoints, task, threads
from twisted.internet.error import CannotListenError
from twisted.internet.interfaces import IListeningPort
from twisted.logger import Logger
from twisted.python import usage
from twisted.python.failure import Failure

from z3950d.catalog.database import CatalogError
from z3950d.catalog.embedded.catalog import EmbeddedCatalog
from z3950d.catalog.embedded.writer import Busy
from z3950d.config import Config
from z3950d.server.protocol import Z3950Factory
from z3950d.settings import Name, SettingsError

_log = Logger(namespace="z3950d")

_THREADS = 32
#: How often to look for records that a killed loader left out of the index, in seconds.
_RECOVERY_INTERVAL = 2
#: How long a thread that runs a slow query may keep the reactor waiting for the GIL. Python's default is 5 ms.
_SWITCH_INTERVAL = 0.0005


class Options(usage.Options):
    synopsis = "[options]"
    longdesc = "Serve the databases of a data folder over Z39.50. Flags override the configuration file."
    optParameters = [
        ["config", "c", None, "The configuration file."],
        ["data", "d", None, "The data folder that `z3950d load` filled."],
        ["profile", "p", None, "The profile, by name or as a YAML file. The default is bath."],
        ["listen", "l", None, "A Twisted endpoint. The default is tcp:2100:interface=127.0.0.1."],
    ]

    def postOptions(self) -> None:
        if not (self["config"] or self["data"]):
            raise usage.UsageError("give --data or --config")


@contextmanager
def _announce(database: str, total: int) -> Iterator[Callable[[int], object]]:
    _log.info("Indexing {total} records of {database}", total=total, database=database)
    yield lambda done: None


class Z3950Service(service.Service):
    """The listeners and their catalogue."""

    name = "z3950"

    def __init__(self, config: Config, reactor: Any) -> None:
        """Checks all that can be checked before the process forks and gives up its privileges."""
        self._config = config
        self._reactor = reactor
        with closing(EmbeddedCatalog(config.data_folder)) as catalog:
            rules = config.rules(catalog.saved_overrides())
        self._catalog = catalog  # closed, and so safe to fork; it reopens on use
        self._listeners = []
        for each in config.listeners:
            target = config.target(each, rules, catalog)
            factory = Z3950Factory(target, reactor, self._in_thread)
            self._listeners.append((each.listen, self._endpoint(each.listen), factory))
        self._ports: list[IListeningPort] = []
        self._recovery = task.LoopingCall(self._in_thread, self._recover)
        self._recovery.clock = reactor

    def _endpoint(self, description: Name) -> Any:
        try:
            return endpoints.serverFromString(self._reactor, str(description))
        except (ValueError, TypeError, IndexError, OSError) as error:
            raise description.error(
                f"{description} is not an endpoint such as tcp:2100:interface=127.0.0.1 ({error})"
            ) from None

    def _in_thread(self, job: Callable[[], Any]) -> defer.Deferred[Any]:
        return threads.deferToThreadPool(self._reactor, self._reactor.getThreadPool(), job)

    def privilegedStartService(self) -> None:
        for description, endpoint, factory in self._listeners:
            failures: list[Failure] = []
            endpoint.listen(factory).addCallbacks(self._ports.append, failures.append)
            for failure in failures:
                error = failure.value.socketError if isinstance(failure.value, CannotListenError) else failure.value
                raise SystemExit(f"z3950d: cannot listen on {description}: {error}")
            _log.info(
                "Listening on {listen} as {profile}", listen=str(description), profile=factory.target.dialect.name
            )

    def startService(self) -> None:
        super().startService()
        if not self._ports:
            self.privilegedStartService()
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self._reactor.suggestThreadPoolSize(_THREADS)
        self._defined = False
        self._recover()
        self._recovery.start(_RECOVERY_INTERVAL, now=False)

    def _recover(self) -> None:
        """Bring the index up to the records, unless a writer is at work and will do so itself."""
        try:
            if not self._defined or self._catalog.is_behind():
                with suppress(Busy), self._catalog.writing(wait=False) as writer:
                    if not self._defined:
                        writer.define(self._config.index_overrides)
                        self._defined = True
                    writer.catch_up(_announce)
        except (CatalogError, SettingsError) as error:
            _log.error("The index is not being kept up to date: {error}", error=str(error))
            self._reactor.callFromThread(self._stop_recovery)

    def _stop_recovery(self) -> None:
        if self._recovery.running:
            self._recovery.stop()

    def stopService(self) -> defer.Deferred[Any]:
        super().stopService()
        self._stop_recovery()
        ports, self._ports = self._ports, []
        return defer.gatherResults([defer.maybeDeferred(port.stopListening) for port in ports])


def makeService(options: Options) -> service.IService:
    from twisted.internet import reactor  # twistd chooses the reactor after it has read the options

    try:
        return Z3950Service(
            Config.load(options["config"], options["data"], options["profile"], options["listen"]), reactor
        )
    except (CatalogError, SettingsError) as error:
        raise SystemExit(f"z3950d: {error}") from None
