"""Takes whole files from the inbox into the spool and the ledger, the freshest data first."""

import asyncio
import heapq
import os
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import structlog

from nrt.errors import InputError, NotProcessedError
from nrt.level1.limits import check_file_size
from nrt.level1.names import parse_dump_name, parse_name
from nrt.service.host.disks import Disks
from nrt.service.host.signals import Bell
from nrt.service.inbox import arrivals, spool
from nrt.service.inbox.folder import InboxFolder
from nrt.service.ledger import dumps, inbox_files
from nrt.service.ledger.dumps import Dump
from nrt.service.ledger.inbox_files import InboxFile
from nrt.service.ledger.live import Ledger
from nrt.service.outlets.metrics.counters import UNKNOWN_INSTRUMENT, Metrics

log = structlog.get_logger()
_LIKE_A_DUMP = (".h5", ".hdf5", ".he5", ".hdf", ".gz", ".bz2", ".xz", ".zip")
# A signature that no file has, so that each scan offers the file again.
_UNREADABLE = "unreadable"
# Files that need no copy share a transaction.
_BATCH = 200


@dataclass(frozen=True, order=True, slots=True)
class _Waiting:
    staleness: float
    noticed: float
    file: InboxFile = field(compare=False)


class Intake:
    def __init__(self, folder: InboxFolder, ledger: Ledger, disks: Disks, metrics: Metrics, wait_window: float) -> None:
        self._folder = folder
        self._ledger = ledger
        self._db = ledger.db
        self._disks = disks
        self._metrics = metrics
        self._wait_window = wait_window
        self._offered: set[InboxFile] = set()
        self._dumps: list[_Waiting] = []
        self._turned_away: deque[tuple[InboxFile, str, InputError]] = deque()
        self._is_copying = False
        self._bell = Bell()

    @property
    def has_dumps(self) -> bool:
        return self._is_copying or bool(self._dumps)

    def holds(self, file: InboxFile) -> bool:
        return file in self._offered

    def offer(self, file: InboxFile, noticed: float) -> None:
        if file in self._offered or inbox_files.signature_of(self._db, file.path) == file.signature:
            return
        path, instrument = Path(os.fsdecode(file.path)), UNKNOWN_INSTRUMENT
        try:
            instrument = _instrument_of(path)
            name = parse_dump_name(path)
            check_file_size(path, file.size)
        except InputError as error:
            # A new error, since this one's traceback would keep its frames in memory.
            self._turned_away.append((file, instrument, type(error)(error.file, error.cause)))
        else:
            heapq.heappush(self._dumps, _Waiting(-name.end, noticed, file))
        self._offered.add(file)
        self._bell.ring()

    async def run(self, on_change: Callable[[bytes], None]) -> None:
        """`on_change` hears of each file that changed while it was copied."""
        await asyncio.to_thread(
            spool.clear_orphans, self._disks.spool, {str(dump.spool) for dump in dumps.spooled(self._db)}
        )
        while True:
            if self._dumps:
                waiting, self._is_copying = heapq.heappop(self._dumps), True
                await self._take(waiting.file, waiting.noticed, on_change)
                self._offered.remove(waiting.file)
                self._is_copying = False
            if self._turned_away:
                batch = [self._turned_away.popleft() for _ in range(min(len(self._turned_away), _BATCH))]
                await self._turn_away(batch)
                self._offered -= {file for file, _, _ in batch}
                await asyncio.sleep(0)
            elif not self._dumps:
                await self._bell.wait()

    async def _take(self, file: InboxFile, noticed: float, on_change: Callable[[bytes], None]) -> None:
        path, began = Path(os.fsdecode(file.path)), time.monotonic()
        name, source = parse_dump_name(path), self._folder.absolute(file.path)
        try:
            folder, sha256 = await self._disks.persist(
                "copy to the spool", lambda: spool.copy_in(self._disks.spool, source, file.signature, file.size)
            )
        except spool.ChangedError:
            on_change(file.path)
        except spool.UnreadableError as error:
            if inbox_files.signature_of(self._db, file.path) != _UNREADABLE:
                failure = InputError(path, f"cannot be read, and is tried again at each scan: {error}")
                await self._turn_away([(InboxFile(file.path, _UNREADABLE), name.instrument, failure)])
        else:
            self._metrics.time_stages({"spool": time.monotonic() - began})
            arrived = self._ledger.time.now() - (time.monotonic() - noticed)
            await self._receive(file, Dump.arriving(path.name, sha256, folder, arrived), folder)

    async def _receive(self, file: InboxFile, copy: Dump, folder: str) -> None:
        uptime, window = self._ledger.time.uptime(), self._wait_window
        receive = partial(arrivals.receive, self._db, file, copy, self._disks.spool, uptime, window)
        receipt = await self._ledger.commit(receive)
        if receipt != "new":
            self._metrics.count_dump(copy.instrument, "duplicate")
            log.info("dump duplicate", file=copy.name)
        if receipt == "duplicate":
            await asyncio.to_thread(spool.remove, self._disks.spool, folder)

    async def _turn_away(self, batch: list[tuple[InboxFile, str, InputError]]) -> None:
        def record() -> None:
            for file, _, error in batch:
                outcome = inbox_files.outcome_of(error)
                inbox_files.record(self._db, file, outcome, self._ledger.time.now(), cause=error.cause)

        await self._ledger.commit(record)
        for file, instrument, error in batch:
            self._metrics.report_rejection(os.fsdecode(file.path), instrument, error)


def _instrument_of(path: Path) -> str:
    """A misnamed dump is data that we fail to use. A checksum or a log that comes with the dumps is no failure."""
    try:
        return parse_name(path).instrument
    except InputError:
        if path.suffix.lower() in _LIKE_A_DUMP:
            raise
        raise NotProcessedError(path, "not a Level-1 file") from None
