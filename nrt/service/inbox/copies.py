"""Puts sound copies in the spool: of a new file, and again of a dump whose copy is damaged or gone."""

import asyncio
import contextlib
import os
from collections import Counter
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import structlog

from nrt.errors import InputError, NrtError
from nrt.files import signature
from nrt.level1.delivery.unpacking import is_plain
from nrt.service.inbox import spool
from nrt.service.inbox.folder import InboxFolder
from nrt.service.inbox.spool import Copy
from nrt.service.ledger import dumps, inbox_files
from nrt.service.ledger.dumps import Dump
from nrt.service.ledger.inbox_files import InboxFile
from nrt.service.ledger.live import Ledger
from nrt.service.outlets.metrics.counters import Metrics

log = structlog.get_logger()
# A disk that spoils every copy must not be fed for ever.
_MOST_FETCHES = 3


class Copies:
    def __init__(
        self, folder: Path, inbox: InboxFolder, ledger: Ledger, ask: Callable[..., Awaitable[Any]], metrics: Metrics
    ) -> None:
        self.folder = folder
        self._inbox = inbox
        self._ledger = ledger
        self._db = ledger.db
        self._ask_worker = ask
        self._metrics = metrics
        self._spoiled: Counter[int] = Counter()

    async def take(
        self, source: Path, expected_signature: str, *, known_plain: bool = False
    ) -> tuple[list[Copy], list[InputError]]:
        """The dumps in a file, and what is wrong with its other members. The ledger does not know them yet."""
        whole = InboxFile(path=os.fsencode(source), signature=expected_signature)
        if known_plain or await asyncio.to_thread(is_plain, source):
            return [await spool.copy_in(self.folder, whole)], []
        async with spool.workbench(self.folder, whole.size) as bench:
            try:
                files, errors = await self._ask_worker("nrt.service.inbox.unpacking_task:unpack", source, bench)
            except InputError as error:
                files, errors = {}, [error]
            if await asyncio.to_thread(_signature_of, source) != expected_signature:
                raise spool.ChangedError
            return [await asyncio.to_thread(spool.keep, self.folder, *file) for file in files.items()], errors

    async def of(self, dump: Dump, *, even_if_pruned: bool = True) -> Path | None:
        """A dump's copy, fetched again if need be. Whoever reads it must still compare its checksum."""
        if copy := dump.copy_in(self.folder):
            return copy
        if dump.spool:
            await self.discard(dump)
        if (dump.spool or dump.lost or even_if_pruned) and self._spoiled[dump.id] <= _MOST_FETCHES:
            await self._fetch(dump)
        return dumps.get(self._db, dump.id).copy_in(self.folder)

    async def discard(self, dump: Dump) -> None:
        """The copy is at fault, never the dump."""

        def enter() -> bool:
            if is_current := dumps.get(self._db, dump.id).spool == dump.spool:
                dumps.drop_copy(self._db, dump, lost=True)
            return is_current

        if await self._ledger.commit(enter):
            await asyncio.to_thread(spool.remove, self.folder, str(dump.spool))
            self._spoiled[dump.id] += 1
            self._metrics.count_damage("spool")
            log.error("spool copy damaged or gone", file=dump.name)

    async def _fetch(self, dump: Dump) -> None:
        twins = dumps.with_bytes(self._db, dump.sha256)
        sources = [copy for twin in twins if (copy := twin.copy_in(self.folder))]
        sources += [self._inbox.locate(path) for twin in twins for path in inbox_files.paths_of(self._db, twin.id)]
        for source in sources:
            if found := await self._take_if_it_holds(source, dump):
                await self._enter(dump, found)
                log.info("spool copy fetched again", file=dump.name, source=str(source))
                return

    async def _take_if_it_holds(self, source: Path, dump: Dump) -> Copy | None:
        copies: list[Copy] = []
        with contextlib.suppress(spool.ChangedError, spool.UnreadableError, NrtError):
            if present := await asyncio.to_thread(_signature_of, source):
                copies, _ = await self.take(source, present)
        found = next((copy for copy in copies if copy.sha256 == dump.sha256), None)
        for copy in copies:
            if copy is not found:
                await asyncio.to_thread(spool.remove, self.folder, copy.folder)
        return found

    async def _enter(self, dump: Dump, copy: Copy) -> None:
        def enter() -> bool:
            # Another job may have been quicker.
            if is_needed := not dumps.get(self._db, dump.id).spool:
                dumps.set_copy(self._db, dump, copy.folder, self._ledger.time.uptime())
            return is_needed

        (self.folder / copy.folder / copy.name).rename(self.folder / copy.folder / dump.name)
        if not await self._ledger.commit(enter):
            await asyncio.to_thread(spool.remove, self.folder, copy.folder)


def _signature_of(path: Path) -> str | None:
    try:
        return signature(path.stat()) if path.is_file() else None
    except OSError:
        return None
