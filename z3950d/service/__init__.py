"""The running server: its listeners, its index, and its answers to signals."""

import signal
from collections.abc import Callable
from typing import Any

from twisted.application import service
from twisted.internet import defer, threads
from twisted.logger import Logger

from z3950d.catalog.database import CatalogError
from z3950d.catalog.embedded.catalog import EmbeddedCatalog
from z3950d.config import Config
from z3950d.server.admission import Gate
from z3950d.service import process
from z3950d.service.indexing import IndexKeeper
from z3950d.service.listeners import Listeners, Plan, plans_for
from z3950d.settings import SettingsError

_log = Logger(namespace="z3950d")

_THREADS = 32


class Z3950Service(service.Service):
    name = "z3950"

    def __init__(self, read_config: Callable[[], Config], reactor: Any) -> None:
        """Checks all that can be checked before the process forks and gives up its privileges."""
        self._read_config = read_config
        self._reactor = reactor
        self._config = config = read_config()
        self._catalog = EmbeddedCatalog(config.data_folder)
        try:
            self._first_plans: list[Plan] | None = plans_for(config, self._catalog, reactor)
        finally:
            self._catalog.close()  # and so safe to fork; it reopens on use
        self._gate = Gate(config.limits, reactor, self._in_thread)
        self._listeners = Listeners(self._gate)
        self._keeper = IndexKeeper(self._catalog, reactor, self._in_thread)
        self._changing = defer.DeferredLock()

    def _in_thread(self, job: Callable[[], Any]) -> defer.Deferred[Any]:
        return threads.deferToThreadPool(self._reactor, self._reactor.getThreadPool(), job)

    def privilegedStartService(self) -> None:
        plans, self._first_plans = self._first_plans, None
        if plans is not None:
            process.allow_connections(self._config.limits.connections)
            try:
                self._listeners.open(plans)
            except SettingsError as error:
                raise SystemExit(f"z3950d: {error}") from None

    def startService(self) -> None:
        super().startService()
        signal.signal(signal.SIGHUP, lambda *_: self._reactor.callFromThread(self.reload))
        self.privilegedStartService()
        process.tune()
        self._reactor.suggestThreadPoolSize(_THREADS)
        self._keeper.start(self._config.index_overrides)

    def reload(self) -> defer.Deferred[None]:
        """Read the configuration again. If any of it is unusable, nothing changes."""
        return self._changing.run(lambda: defer.Deferred.fromCoroutine(self._reload()))

    def _prepare(self) -> tuple[Config, list[Plan]]:
        config = self._read_config()
        if config.data_folder != self._config.data_folder:
            raise SettingsError("another data folder needs a restart")
        return config, plans_for(config, self._catalog, self._reactor)

    async def _reload(self) -> None:
        if not self.running:
            return
        try:
            config, plans = await self._in_thread(self._prepare)
            await self._listeners.change_to(plans)
        except (CatalogError, SettingsError) as error:
            _log.error("The configuration is not reloaded, and the old one stays: {error}", error=str(error))
        except Exception:
            _log.failure("The configuration is not reloaded, and the old one stays")
        else:
            self._config, self._gate.limits = config, config.limits
            process.allow_connections(config.limits.connections)
            self._keeper.redefine(config.index_overrides)
            _log.info("The configuration is reloaded")

    def stopService(self) -> defer.Deferred[None]:
        super().stopService()
        self._keeper.stop()
        return self._changing.run(self._listeners.close).addCallback(lambda _: self._gate.drain())
