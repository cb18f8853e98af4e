"""The daemon's stages, in the order of a dump's way."""

from collections.abc import Iterator
from sqlite3 import Connection

import structlog

from nrt.chain.options import chain_options
from nrt.config import Settings
from nrt.service.host.clock import Clock
from nrt.service.host.disks import Disks
from nrt.service.host.lifetime import Stage, run_to_the_end, run_until_signal, stop_signal
from nrt.service.host.logs import configure_logging
from nrt.service.host.startup import claimed_ledger
from nrt.service.host.systemd import Notifier
from nrt.service.inbox.folder import InboxFolder
from nrt.service.inbox.intake import Intake
from nrt.service.inbox.watcher import Watcher
from nrt.service.jobs.dispatcher import Dispatcher
from nrt.service.jobs.dump_jobs import DumpJobs
from nrt.service.jobs.orbit_jobs import OrbitJobs
from nrt.service.jobs.water_reissues import reissue_when_water_comes
from nrt.service.jobs.workshop import Workshop
from nrt.service.ledger import report
from nrt.service.ledger.live import Ledger
from nrt.service.outlets.metrics.counters import Metrics
from nrt.service.outlets.metrics.gauges import Gauges
from nrt.service.outlets.mqtt import relay
from nrt.service.outlets.readout import Readout
from nrt.service.outlets.web.server import serve
from nrt.service.publishing.pruning import keep_pruning
from nrt.service.publishing.publisher import Publisher
from nrt.service.window.deadlines import keep_deadlines
from nrt.version import __version__

log = structlog.get_logger()


def run_daemon(settings: Settings, clock: Clock | None = None, tasks: str = "nrt.chain.tasks") -> None:
    """`tasks` names the module whose functions the workers run."""
    configure_logging(settings.log_level)
    if settings.mqtt.host:
        relay.check_installed()
    with claimed_ledger(settings) as db:
        run_to_the_end(_run(settings, db, clock or Clock(), tasks))
    log.info("stopped")


async def _run(settings: Settings, db: Connection, clock: Clock, tasks: str) -> None:
    stop, notifier, metrics, disks = stop_signal(), Notifier(), Metrics(), Disks(settings)
    ledger = Ledger(db, clock, disks)

    inbox = InboxFolder(settings)
    watcher = Watcher(settings, ledger, inbox, Intake(inbox, ledger, disks, metrics, settings.wait_window))
    workshop = Workshop(settings, chain_options(settings), tasks, disks, metrics, ledger.changed.ring)
    publisher = Publisher(ledger, disks, metrics)
    dumps = DumpJobs(ledger, workshop, publisher, disks, metrics, settings.wait_window)
    orbits = OrbitJobs(ledger, workshop, publisher, disks, dumps.reject)
    handlers = {"survey": dumps.survey, "segment": dumps.segment, "orbit": orbits.assemble}
    dispatcher = Dispatcher(settings, ledger, handlers, workshop.capacity)

    def faults() -> list[str]:
        return disks.faults + watcher.faults + workshop.faults

    readout = Readout(
        settings=settings,
        db=db,
        now=ledger.time.now,
        faults=faults,
        status=lambda: report.status(db, ledger.time.now()),
        registry=metrics.registry,
        announced=publisher.announced,
    )
    metrics.registry.register(Gauges(db, disks, workshop.pool, dispatcher.count_by_state, faults))

    def stages(url: str) -> Iterator[Stage]:
        yield disks.watch()
        yield keep_deadlines(ledger, watcher.has_caught_up)
        yield watcher.run()
        yield dispatcher.run(after=publisher.recover)
        if settings.ecmwf:
            yield reissue_when_water_comes(settings.ecmwf, ledger, workshop, settings.scan_interval)
        yield keep_pruning(settings, ledger, disks, publisher.names_in_progress)
        if settings.mqtt.host:
            yield relay.relay(readout, url)
        yield notifier.keep_reporting(url, workshop.warm_up, lambda: "; ".join([*faults(), report.summary(db)]))

    async with workshop.pool, serve(readout) as url:
        log.info("listening", url=url, version=__version__, inbox=str(settings.inbox))
        await disks.check()
        await run_until_signal(stages(url), stop, notifier.stopping)
