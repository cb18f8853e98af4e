"""Atomic publishing: note the intent in the ledger, rename the files, then record and announce them.

A crash after the intent is rolled forward at the next start; a crash before it just runs the job again.
"""

import asyncio
import shutil
from collections.abc import Callable
from pathlib import Path

import structlog

from nrt.files import move_into_place, sha256_of, sync
from nrt.service.context import Context
from nrt.service.ledger import jobs
from nrt.service.ledger.database import forget, recall, remember
from nrt.service.ledger.feed import Announcement
from nrt.service.ledger.jobs import Job
from nrt.service.publishing import editions as issues
from nrt.service.publishing.editions import Claim, Issue, Staged

log = structlog.get_logger()
INTENT = "publishing"


class Publisher:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._db = context.db
        self._storage = context.storage
        self._products = context.settings.products
        # One issue at a time, so that each is drawn up against all that went before it.
        self._turn = asyncio.Lock()

    def names_in_progress(self) -> set[str]:
        issue = self._intent()
        return {file.name for file in issue.files} if issue else set()

    async def recover(self) -> None:
        """Finish what the last run began, and clear what it left unfinished. Run this before any job."""
        if issue := self._intent():
            await self._carry_out(issue)
        await asyncio.to_thread(_empty, self._storage.staging)

    async def publish(self, job: Job, claim: Claim, staged: Staged, folder: Path, also: Callable[[], None]) -> None:
        """`also` is a further change of the ledger that goes with a decision to publish."""

        def decide() -> Issue | None:
            issue = issues.draw_up(self._db, job, claim, staged, folder.name) if jobs.is_wanted(self._db, job) else None
            if issue:
                remember(self._db, INTENT, issue.to_json())
                also()
            else:
                jobs.finish(self._db, job.id)
            return issue

        async with self._turn:
            issue = await self._storage.commit(decide)
            for warning in staged.result.warnings if issue or not staged.result.files else ():
                log.warning("product warning", subject=job.label, cause=warning)
            if issue:
                await self._carry_out(issue)
            else:
                log.debug("nothing new to publish", subject=job.label)

    def _intent(self) -> Issue | None:
        text = recall(self._db, INTENT)
        return Issue.from_json(text) if text else None

    async def _carry_out(self, issue: Issue) -> None:
        time = self._context.time

        def record() -> list[Announcement]:
            forget(self._db, INTENT)
            return issues.record(self._db, issue, time.now(), time.uptime()) if in_place else []

        in_place = await self._storage.persist("publish", lambda: asyncio.to_thread(self._put_in_place, issue))
        news = await self._storage.commit(record)
        self._context.announced.ring()
        self._context.metrics.count_published(issue, news, time.now())
        for file in news:
            replaced = {"supersedes": file.supersedes} if file.supersedes else {}
            log.info("published", file=file.name, orbit=file.orbit, complete=file.complete, **replaced)

    def _put_in_place(self, issue: Issue) -> bool:
        """Safe to repeat. False if someone removed the staged files: the job is still owed, and makes them again."""
        staging = self._storage.staging / issue.staging
        to_move = [file for file in issue.files if (staging / file.name).exists()]
        if not all(file in to_move or self._is_in_place(file) for file in issue.files):
            return False
        for file in to_move:
            move_into_place(staging / file.name, self._products / file.place)
        for place in issue.obsolete.values():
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
