"""A dump's own jobs: its survey, and its segment-wise products."""

import contextlib
import time
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path

import structlog

from nrt.errors import InputError, NrtError
from nrt.service.host.disks import Disks
from nrt.service.inbox import arrivals
from nrt.service.jobs.workshop import Workshop
from nrt.service.ledger import current_editions, dumps, inbox_files, jobs, orbits
from nrt.service.ledger.dumps import Dump
from nrt.service.ledger.jobs import Job
from nrt.service.ledger.live import Ledger
from nrt.service.outlets.metrics.counters import Metrics
from nrt.service.publishing.editions import Origin
from nrt.service.publishing.publisher import Publisher
from nrt.text import iso_time

log = structlog.get_logger()


async def ask_for_copies(ledger: Ledger, lost: list[Dump]) -> NrtError:
    for dump in lost:
        await ledger.commit(partial(inbox_files.look_again, ledger.db, dump.id))
    names = ", ".join(dump.name for dump in lost)
    return NrtError(f"the spool no longer holds {names}; put the file in the inbox again")


class DumpJobs:
    def __init__(
        self, ledger: Ledger, workshop: Workshop, publisher: Publisher, disks: Disks, metrics: Metrics, window: float
    ) -> None:
        self._ledger = ledger
        self._db = ledger.db
        self._workshop = workshop
        self._publisher = publisher
        self._spool = disks.spool
        self._metrics = metrics
        self._wait_window = window

    async def survey(self, job: Job) -> None:
        async with self._reading(job) as (dump, copy):
            began = time.monotonic()
            survey = await self._workshop.ask("survey", copy)
            self._metrics.time_stages({"survey": time.monotonic() - began})
            outcome = "duplicate" if dumps.accepted_with(self._db, dump.sha256) else "accepted"

            def accept() -> list[orbits.Orbit]:
                if not jobs.is_wanted(self._db, job):
                    return []
                return arrivals.accept(self._db, dumps.get(self._db, dump.id), survey, self._wait_window)

            begun = await self._ledger.commit(accept)
            self._metrics.count_dump(dump.instrument, outcome)
            log.info(f"dump {outcome}", file=dump.name, scans=survey.scans, valid_scans=survey.valid_scans)
            for orbit in begun:
                log.info("orbit waits", subject=orbit.label, deadline=iso_time(orbit.deadline))

    async def segment(self, job: Job) -> None:
        current = current_editions.owned_by(self._db, dumps.get(self._db, job.subject).name)
        gains_water = await self._workshop.gains_water(current)
        async with self._reading(job) as (dump, copy), self._workshop.staged("segment", copy) as (staged, folder):

            def reopen_names() -> None:
                if current_editions.owned_by(self._db, dump.name):
                    arrivals.reopen_names(self._db, dump, self._ledger.time.now())

            origin = Origin(
                owner=dump.name, digest=dump.sha256, instrument=dump.instrument, complete=True, gains_water=gains_water
            )
            await self._publisher.publish(job, origin, staged, folder, reopen_names)

    async def reject(self, dump: Dump, error: InputError) -> None:
        now, window = self._ledger.time.now(), self._wait_window
        await self._ledger.commit(lambda: arrivals.reject(self._db, dumps.get(self._db, dump.id), error, now, window))
        self._metrics.report_rejection(dump.name, dump.instrument, error)

    @contextlib.asynccontextmanager
    async def _reading(self, job: Job) -> AsyncIterator[tuple[Dump, Path]]:
        dump = dumps.get(self._db, job.subject)
        if not (copy := dump.copy_in(self._spool)):
            raise await ask_for_copies(self._ledger, [dump])
        try:
            yield dump, copy
        except InputError as error:
            if error.file != dump.name or not jobs.is_wanted(self._db, job):
                raise
            await self.reject(dump, error)
