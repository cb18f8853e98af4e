"""Hands the ledger's jobs to the workers, and enters what comes of each."""

import asyncio
import contextlib
import shutil
import time
import uuid
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import structlog

from nrt.chain.options import chain_options
from nrt.errors import InputError, NrtError
from nrt.files import make_folder
from nrt.pool.calls import Call
from nrt.pool.pool import WorkerPool
from nrt.pool.worker import TaskError
from nrt.service.context import Context
from nrt.service.inbox import arrivals
from nrt.service.jobs import job_arguments
from nrt.service.ledger import current_editions, dumps, inbox_files, jobs, orbits
from nrt.service.ledger.dumps import Dump
from nrt.service.ledger.jobs import Job, Kind
from nrt.service.publishing.editions import Claim, Staged
from nrt.service.publishing.publisher import Publisher
from nrt.text import iso_time, printable

log = structlog.get_logger()
# Back-offs, a disk's recovery and `nrt retry` ring no bell.
_POLL_INTERVAL = 0.25
# Orbits wait no longer than this for a running survey, which may have hung.
_SLOW_SURVEY = 10.0


class _DiskFaultError(Exception):
    """The job is sound: it runs again, uncounted, when the disk is."""


class Dispatcher:
    def __init__(self, context: Context, pool: WorkerPool, publisher: Publisher, tasks: str) -> None:
        self._context = context
        self._db = context.db
        self._settings = context.settings
        self._commit = context.storage.commit
        self._pool = pool
        self._publisher = publisher
        self._tasks = tasks
        self._options = chain_options(context.settings)
        self._running: dict[tuple[Kind, int], Job] = {}
        self._began: dict[int, float] = {}

    async def run(self) -> None:
        await self._publisher.recover()
        async with asyncio.TaskGroup() as runs:
            while True:
                while job := self._next_job():
                    self._running[job.key], self._began[job.id] = job, time.monotonic()
                    runs.create_task(self._attend(job))
                await self._context.work.wait(_POLL_INTERVAL)

    def count_by_state(self) -> dict[str, int]:
        counts = jobs.count_by_state(self._db) | {"running": len(self._running)}
        for job in self._running.values():
            state = "retrying" if job.attempts else "queued"
            counts[state] -= jobs.is_wanted(self._db, job) and counts[state] > 0
        return counts

    def _next_job(self) -> Job | None:
        # A job is chosen only when a worker is free, so that nothing stands in line before a fresh dump.
        if self._context.storage.paused or len(self._running) >= self._pool.warm:
            return None
        slow = [job_id for job_id, began in self._began.items() if time.monotonic() - began > _SLOW_SURVEY]
        return jobs.next_due(self._db, self._context.time.now(), self._running, slow)

    async def _attend(self, job: Job) -> None:
        try:
            if jobs.is_wanted(self._db, job):
                await {"survey": self._survey, "segment": self._segment, "orbit": self._orbit}[job.kind](job)
        except _DiskFaultError:
            pass
        except Exception as error:
            await self._fail(job, error)
        finally:
            del self._running[job.key], self._began[job.id]
            self._context.work.ring()

    async def _survey(self, job: Job) -> None:
        dump = dumps.get(self._db, job.subject)
        began = time.monotonic()
        survey = await self._ask("survey", job_arguments.copy_of(self._context, dump))
        self._context.metrics.time_stages({"survey": time.monotonic() - began})
        outcome = "duplicate" if dumps.accepted_with(self._db, dump.sha256) else "accepted"

        def accept() -> list[orbits.Orbit]:
            if not jobs.is_wanted(self._db, job):
                return []
            return arrivals.accept(self._db, dumps.get(self._db, dump.id), survey, self._settings.wait_window)

        begun = await self._commit(accept)
        self._context.metrics.count_dump(dump.instrument, outcome)
        log.info(f"dump {outcome}", file=dump.name, scans=survey.scans, valid_scans=survey.valid_scans)
        for orbit in begun:
            log.info("orbit waits", subject=orbit.label, deadline=iso_time(orbit.deadline))

    async def _segment(self, job: Job) -> None:
        dump = dumps.get(self._db, job.subject)

        def reopen_claims() -> None:
            if current_editions.owned_by(self._db, dump.name):
                arrivals.reopen_claims(self._db, dump, self._context.time.now())

        async with self._staged("segment", job_arguments.copy_of(self._context, dump)) as (staged, folder):
            claim = Claim(dump.name, dump.sha256, dump.instrument, complete=True)
            await self._publisher.publish(job, claim, staged, folder, reopen_claims)

    async def _orbit(self, job: Job) -> None:
        order = job_arguments.order_orbit(self._context, job.subject)
        async with self._staged("orbit", order.plan, order.copies, order.published, order.unless) as (staged, folder):
            job_arguments.require_free_names(self._context, job.subject, staged.result)
            owner = current_editions.orbit_owner(job.subject)
            claim = Claim(owner, staged.result.digest, order.plan.instrument, order.plan.complete)
            await self._publisher.publish(job, claim, staged, folder, lambda: None)

    async def _ask(self, task: str, *arguments: object) -> Any:
        call = Call(f"{self._tasks}:{task}", *arguments, self._options)
        return await self._pool.run(call, self._settings.job_timeout)

    @contextlib.asynccontextmanager
    async def _staged(self, task: str, *arguments: object) -> AsyncIterator[tuple[Staged, Path]]:
        """Have a worker write aside. At a stop the folder stays: the ledger may hold an intent to publish it."""
        storage = self._context.storage
        folder = storage.staging / uuid.uuid4().hex
        try:
            await asyncio.to_thread(make_folder, folder)
            staged = await self._ask(task, *arguments, folder)
        except Exception as error:
            disk_at_fault = await storage.explains_failure(error, await asyncio.to_thread(_size_of, folder))
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)
            raise _DiskFaultError if disk_at_fault else error from None
        began = time.monotonic()
        try:
            yield staged, folder
        except NrtError:
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)
            raise
        self._context.metrics.time_stages({**staged.result.stage_seconds, "publish": time.monotonic() - began})
        await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)

    async def _fail(self, job: Job, error: Exception) -> None:
        if not jobs.is_wanted(self._db, job):
            return
        if isinstance(error, InputError) and (dump := self._input_named(job, error.file)):
            await self._reject(dump, error)
            return
        cause = printable(str(error) if isinstance(error, NrtError | OSError) else repr(error))
        retry = self._settings.retry_delay, self._settings.job_attempts

        def enter() -> bool:
            for dump in error.lost if isinstance(error, job_arguments.CopiesMissingError) else ():
                inbox_files.look_again(self._db, dump.id)
            return jobs.fail(self._db, job, cause, self._context.time.now(), *retry)

        parked = await self._commit(enter)
        details: dict[str, Any] = {"kind": job.kind, "subject": job.label, "attempt": job.attempts + 1, "cause": cause}
        if isinstance(error, TaskError):
            details["exception"] = error.trace
        elif not isinstance(error, NrtError | OSError):
            details["exc_info"] = error
        if parked:
            log.error("job parked", **details)
        else:
            log.warning("job failed, will try again", **details)

    def _input_named(self, job: Job, name: str) -> Dump | None:
        if job.kind != "orbit":
            dump = dumps.get(self._db, job.subject)
            return dump if dump.name == name else None
        is_source = name in orbits.get(self._db, job.subject).plan.dumps
        return dumps.latest_named(self._db, name, "accepted") if is_source else None

    async def _reject(self, dump: Dump, error: InputError) -> None:
        now, window = self._context.time.now(), self._settings.wait_window
        await self._commit(lambda: arrivals.reject(self._db, dumps.get(self._db, dump.id), error, now, window))
        self._context.report_rejection(dump.name, dump.instrument, error)


def _size_of(folder: Path) -> int:
    with contextlib.suppress(OSError):
        return sum(file.stat().st_size for file in folder.iterdir())
    return 0
