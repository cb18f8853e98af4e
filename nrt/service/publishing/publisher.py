"""Atomic publishing: note the intent in the ledger, rename the files, then record and announce them.

A crash after the intent is rolled forward at the next start; a crash before it just runs the job again.
"""

import asyncio
import shutil
from collections.abc import Callable
from pathlib import Path

import structlog

from nrt.chain.staged import Staged
from nrt.files import move_into_place, sha256_of, sync
from nrt.service.host.disks import Disks
from nrt.service.host.signals import Bell
from nrt.service.ledger import jobs
from nrt.service.ledger.database import forget, recall, remember
from nrt.service.ledger.feed import Announcement
from nrt.service.ledger.jobs import Job
from nrt.service.ledger.live import Ledger
from nrt.service.outlets.metrics.counters import Metrics
from nrt.service.publishing import editions
from nrt.service.publishing.editions import Edition, Origin

log = structlog.get_logger()
INTENT = "publishing"


class Publisher:
    def __init__(self, ledger: Ledger, disks: Disks, metrics: Metrics) -> None:
        # Rings when the feed has grown.
        self.announced = Bell()
        self._ledger = ledger
        self._db = ledger.db
        self._disks = disks
        self._metrics = metrics
        self._products = disks.products
        # One edition at a time, so that each is drawn up against all that went before it.
        self._turn = asyncio.Lock()

    def names_in_progress(self) -> set[str]:
        edition = self._intent()
        return {file.name for file in edition.files} if edition else set()

    async def recover(self) -> None:
        """Finish what the last run began, and clear what it left unfinished. Run this before any job."""
        if edition := self._intent():
            await self._carry_out(edition)
        await asyncio.to_thread(_empty, self._disks.staging)

    async def publish(
        self, job: Job, origin: Origin, staged: Staged, folder: Path, also: Callable[[], None] = lambda: None
    ) -> None:
        """`also` is a further change of the ledger that goes with a decision to publish."""

        def decide() -> Edition | None:
            edition = (
                editions.draw_up(self._db, job, origin, staged, folder.name) if jobs.is_wanted(self._db, job) else None
            )
            if edition:
                remember(self._db, INTENT, edition.to_json())
                also()
            else:
                jobs.finish(self._db, job.id)
            return edition

        async with self._turn:
            edition = await self._ledger.commit(decide)
            for warning in staged.result.warnings if edition or not staged.result.files else ():
                log.warning("product warning", subject=job.label, cause=warning)
            if edition:
                await self._carry_out(edition)
            else:
                log.debug("nothing new to publish", subject=job.label)

    def _intent(self) -> Edition | None:
        text = recall(self._db, INTENT)
        return Edition.from_json(text) if text else None

    async def _carry_out(self, edition: Edition) -> None:
        time = self._ledger.time

        def record() -> list[Announcement]:
            forget(self._db, INTENT)
            return editions.record(self._db, edition, time.now(), time.uptime()) if in_place else []

        in_place = await self._disks.persist("publish", lambda: asyncio.to_thread(self._put_in_place, edition))
        news = await self._ledger.commit(record)
        self.announced.ring()
        self._metrics.count_published(edition, news, time.now())
        for file in news:
            replaced = {"supersedes": file.supersedes} if file.supersedes else {}
            log.info("published", file=file.name, orbit=file.orbit, complete=file.complete, **replaced)

    def _put_in_place(self, edition: Edition) -> bool:
        """Safe to repeat. False if someone removed the staged files: the job is still owed, and makes them again."""
        staging = self._disks.staging / edition.staging
        to_move = [file for file in edition.files if (staging / file.name).exists()]
        if not all(file in to_move or self._is_in_place(file) for file in edition.files):
            return False
        for file in to_move:
            move_into_place(staging / file.name, self._products / file.place)
        for place in edition.obsolete.values():
            old = self._products / place
            if old.exists():
                old.unlink()
                sync(old.parent)
        return True

    def _is_in_place(self, file: Announcement) -> bool:
        path = self._products / file.place
        return path.exists() and sha256_of(path) == file.sha256


def _empty(folder: Path) -> None:
    for leftover in folder.glob("*"):
        shutil.rmtree(leftover, ignore_errors=True)
