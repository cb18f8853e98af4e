"""What the daemon's parts share."""

from sqlite3 import Connection

import structlog

from nrt.config import Settings
from nrt.errors import InputError
from nrt.service.host.clock import Clock, Timekeeper
from nrt.service.host.disks import Storage
from nrt.service.host.signals import Bell
from nrt.service.inbox.arrivals import outcome_of
from nrt.service.ledger.database import recall
from nrt.service.outlets.metrics.counters import Metrics

log = structlog.get_logger()
UPTIME = "uptime"


class Context:
    def __init__(self, settings: Settings, db: Connection, clock: Clock) -> None:
        self.settings = settings
        self.db = db
        self.time = Timekeeper(clock, recall(db, UPTIME, 0.0))
        self.storage = Storage(settings, db)
        self.metrics = Metrics()
        # Rings when a job may have become due, or a worker free.
        self.work = Bell()
        self.announced = Bell()

    def report_rejection(self, file: str, instrument: str, error: InputError) -> None:
        outcome = outcome_of(error)
        self.metrics.count_dump(instrument, outcome)
        if outcome == "refused":
            log.warning("file refused", file=file, cause=error.cause)
        else:
            log.info("file set aside", file=file, cause=error.cause)
