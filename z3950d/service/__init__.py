"""The running server: its listeners, its index, and its answers to signals."""

import signal
from typing import Any, NamedTuple

from twisted.application import service
from twisted.internet import defer
from twisted.logger import Logger

from z3950d import snapshot
from z3950d.catalog.database import CatalogError
from z3950d.catalog.embedded.catalog import EmbeddedCatalog
from z3950d.config import Config
from z3950d.server.admission import Gate
from z3950d.server.protocol import Terms, Z3950Factory
from z3950d.service import process
from z3950d.service.indexing import IndexKeeper
from z3950d.service.listeners import Listeners, Plan, plans_for
from z3950d.service.supervisor import HandoverFactory, Supervisor, Unwrapping
from z3950d.settings import SettingsError

_log = Logger(namespace="z3950d")


class _Loaded(NamedTuple):
    config: Config
    plans: list[Plan]
    files: snapshot.Snapshot


class Z3950Service(service.Service):
    name = "z3950"

    def __init__(self, flags: list[Any], reactor: Any) -> None:
        """`flags` are for `Config.load`. All is checked that can be, before the process forks and drops privileges."""
        self._flags = flags
        self._reactor = reactor
        self._in_thread = process.threads_of(reactor)
        with snapshot.reading_through(files := snapshot.Snapshot()):
            config = Config.load(*flags)
            self._catalog = EmbeddedCatalog(config.data_folder, serves=True)
            try:
                self._loaded = _Loaded(config, self._plans_for(config), files)
            finally:
                self._catalog.close()  # and so safe to fork; it reopens on use
        self._gate = Gate(config.limits, reactor, self._in_thread)
        self._supervisor = Supervisor(config.workers, self._gate, reactor) if config.workers > 1 else None
        self._listeners = Listeners(self._factory_for)
        self._is_listening = False
        self._keeper = IndexKeeper(self._catalog, reactor, self._in_thread)
        self._changing = defer.DeferredLock()

    def _plans_for(self, config: Config) -> list[Plan]:
        return plans_for(config, self._catalog, Unwrapping(self._reactor) if config.workers > 1 else self._reactor)

    def _factory_for(self, terms: Terms) -> Z3950Factory | HandoverFactory:
        return HandoverFactory(terms, self._supervisor) if self._supervisor else Z3950Factory(terms, self._gate)

    def privilegedStartService(self) -> None:
        if not self._is_listening:
            self._is_listening = True
            process.allow_connections(self._loaded.config.limits.connections)
            try:
                self._listeners.open(self._loaded.plans)
            except SettingsError as error:
                raise SystemExit(f"z3950d: {error}") from None

    def startService(self) -> None:
        super().startService()
        signal.signal(signal.SIGHUP, lambda *_: self._reactor.callFromThread(self.reload))
        self.privilegedStartService()
        process.tune(self._reactor)
        self._keeper.start(self._loaded.config.index_overrides)
        if self._supervisor:
            self._tell_workers()
            self._reactor.callWhenRunning(self._supervisor.start)

    def _tell_workers(self) -> defer.Deferred[Any]:
        if not self._supervisor:
            return defer.succeed(None)
        return self._supervisor.configure(self._flags, self._loaded.files, [plan.terms for plan in self._loaded.plans])

    def reload(self) -> defer.Deferred[None]:
        """Read the configuration again. If any of it is unusable, nothing changes."""
        return self._changing.run(lambda: defer.Deferred.fromCoroutine(self._reload()))

    def _prepare(self) -> _Loaded:
        with snapshot.reading_through(files := snapshot.Snapshot()):
            config, old = Config.load(*self._flags), self._loaded.config
            if config.data_folder != old.data_folder:
                raise SettingsError("another data folder needs a restart")
            if config.workers != old.workers:
                raise SettingsError("another number of workers needs a restart")
            return _Loaded(config, self._plans_for(config), files)

    async def _reload(self) -> None:
        if not self.running:
            return
        try:
            loaded = await self._in_thread(self._prepare)
            await self._listeners.change_to(loaded.plans)
        except (CatalogError, SettingsError) as error:
            _log.error("The configuration is not reloaded, and the old one stays: {error}", error=str(error))
        except Exception:
            _log.failure("The configuration is not reloaded, and the old one stays")
        else:
            self._loaded, self._gate.limits = loaded, loaded.config.limits
            process.allow_connections(loaded.config.limits.connections)
            self._keeper.redefine(loaded.config.index_overrides)
            await self._tell_workers()
            _log.info("The configuration is reloaded")

    def stopService(self) -> defer.Deferred[None]:
        super().stopService()
        self._keeper.stop()
        return defer.Deferred.fromCoroutine(self._stop())

    async def _stop(self) -> None:
        await self._changing.run(self._listeners.close)
        await (self._supervisor.stop() if self._supervisor else self._gate.drain())
        self._gate.journal.flush()
