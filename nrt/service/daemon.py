"""Puts the daemon's parts together, and runs them until a signal.

A stop simply cancels them. The ledger makes that safe, and so a crash and a clean stop take the same path.
"""

import asyncio
import os
import signal
import threading
from collections.abc import Coroutine, Iterator
from sqlite3 import Connection
from typing import Any

import structlog

from nrt.chain.options import chain_options
from nrt.config import Settings, unknown_variables
from nrt.pool.calls import Call
from nrt.pool.pool import WorkerPool
from nrt.service.context import Context
from nrt.service.host.clock import Clock
from nrt.service.host.logs import configure_logging
from nrt.service.host.startup import claimed_ledger
from nrt.service.host.systemd import Notifier
from nrt.service.inbox.watcher import Watcher
from nrt.service.jobs.dispatcher import Dispatcher
from nrt.service.jobs.water_reissues import keep_watering
from nrt.service.ledger import report
from nrt.service.outlets.metrics.gauges import Gauges
from nrt.service.outlets.mqtt import relay
from nrt.service.outlets.readout import DaemonView
from nrt.service.outlets.web.server import serve
from nrt.service.publishing.pruning import keep_pruning
from nrt.service.publishing.publisher import Publisher
from nrt.service.window.deadlines import keep_deadlines
from nrt.version import __version__

log = structlog.get_logger()
# A thread that is stuck on a dead mount must not keep the process beyond this.
_STOP_LIMIT = 7.0


def run_daemon(settings: Settings, clock: Clock | None = None, tasks: str = "nrt.service.jobs.tasks") -> None:
    """`tasks` names the module whose functions the workers run."""
    configure_logging(settings.log_level)
    for name in unknown_variables():
        log.warning("this variable sets nothing", variable=name)
    if settings.mqtt.host:
        relay.check_installed()
    with claimed_ledger(settings) as db:
        try:
            asyncio.run(_Daemon(settings, db, clock or Clock(), tasks).run())
        except ExceptionGroup as group:
            raise _first_of(group) from None
    log.info("stopped")


class _Daemon:
    def __init__(self, settings: Settings, db: Connection, clock: Clock, tasks: str) -> None:
        self._settings = settings
        self._tasks = tasks
        self._context = context = Context(settings, db, clock)
        self._notifier = Notifier()
        self._pool = WorkerPool(settings.workers, Call(f"{tasks}:warm_up", chain_options(settings)), context.work.ring)
        self._watcher = Watcher(context)
        self._publisher = Publisher(context)
        self._dispatcher = Dispatcher(context, self._pool, self._publisher, tasks)
        self._is_ready = False
        registry = context.metrics.registry
        registry.register(Gauges(context, self._pool, self._dispatcher, self._faults))
        self._view = DaemonView(settings, db, context.time.now, self._faults, self._status, registry, context.announced)

    async def run(self) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with self._pool, serve(self._view) as url, asyncio.TaskGroup() as group:
            log.info("listening", url=url, version=__version__, inbox=str(self._settings.inbox))
            await self._context.storage.check()
            parts = [group.create_task(part) for part in self._parts(url)]
            await stop.wait()
            self._notifier.stopping()
            last_resort = threading.Timer(_STOP_LIMIT, os._exit, [0])
            last_resort.daemon = True
            last_resort.start()
            for part in parts:
                part.cancel()

    def _parts(self, url: str) -> Iterator[Coroutine[Any, Any, None]]:
        """If one of them fails the process ends, and systemd starts it again."""
        yield self._report_to_systemd(url)
        yield self._context.storage.watch()
        yield keep_deadlines(self._context, self._watcher.has_caught_up)
        yield self._watcher.run()
        yield self._dispatcher.run()
        yield keep_pruning(self._context, self._publisher)
        if self._settings.ecmwf:
            yield keep_watering(self._context, self._pool, self._tasks, self._settings.ecmwf)
        if self._settings.mqtt.host:
            yield relay.relay(self._view, url)

    async def _report_to_systemd(self, url: str) -> None:
        """Runs on the loop, so a loop that hangs starves the watchdog. A restart would not mend a full disk."""
        await self._pool.ready()
        self._is_ready = True
        log.info("ready", url=url)
        self._notifier.ready(self._status_line())
        while True:
            self._notifier.alive(self._status_line())
            await asyncio.sleep(self._notifier.interval)

    def _faults(self) -> list[str]:
        faults = self._context.storage.faults + self._watcher.faults
        if not self._is_ready:
            faults.append("starting: the workers are warming up")
        elif self._pool.fault and not self._pool.warm:
            faults.append(f"no worker can start: {self._pool.fault}")
        return faults

    def _status(self) -> dict[str, Any]:
        return report.status(self._context.db, self._context.time.now())

    def _status_line(self) -> str:
        counts = report.counts(self._context.db)
        line = (
            "{announced_products} products published, {waiting_orbits} orbits waiting, {queued_jobs} jobs queued,"
            " {parked_jobs} parked, {refused_files} files refused"
        ).format_map(counts)
        return "; ".join([*self._faults(), line])


def _first_of(error: Exception) -> Exception:
    return _first_of(error.exceptions[0]) if isinstance(error, ExceptionGroup) else error
