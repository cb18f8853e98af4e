"""Re-issues the products that lacked water vapour, once an ECMWF field for their time has come."""

import asyncio
import contextlib
from functools import partial
from pathlib import Path
from sqlite3 import Connection

import structlog

from nrt.errors import NrtError
from nrt.files import signature
from nrt.service.inbox import arrivals
from nrt.service.jobs.workshop import Workshop
from nrt.service.ledger import current_editions, dumps, inbox_files, orbits
from nrt.service.ledger.live import Ledger
from nrt.service.window import waiting

log = structlog.get_logger()
_LONGEST_PAUSE = 60.0


async def reissue_when_water_comes(folder: Path, ledger: Ledger, workshop: Workshop, interval: float) -> None:
    """Each product is tested once for each state of the folder, so one that no field can help costs nothing more."""
    state, tested_up_to = 0, 0
    while True:
        await asyncio.sleep(min(interval, _LONGEST_PAUSE))
        # The folder can hold years of files, and is walked only while some product needs it.
        if not current_editions.any_lack_water(ledger.db):
            continue
        before, state = state, await asyncio.to_thread(_state_of, folder)
        tested_up_to = tested_up_to if state == before else 0
        if not (lacking := current_editions.lacking_water(ledger.db, tested_up_to)):
            continue
        spans = [(start, end) for _, start, end, _ in lacking]
        try:
            answers = await workshop.ask("water_for", spans)
        except (NrtError, OSError) as error:
            log.warning("cannot look through the ECMWF folder", cause=str(error))
            continue
        tested_up_to = max(seq for *_, seq in lacking)
        if owners := [owner for (owner, *_), has_water in zip(lacking, answers, strict=True) if has_water]:
            log.info("ECMWF fields came for products that lacked them", count=len(owners))
            await ledger.commit(partial(_request_again, ledger.db, owners, ledger.time.now()))


def _request_again(db: Connection, owners: list[str], now: float) -> None:
    for owner in owners:
        if orbit_id := current_editions.owning_orbit(owner):
            orbit = orbits.get(db, orbit_id)
            if orbit.plan.dumps:
                waiting.release(db, orbit, now)
        elif dump := dumps.latest_named(db, owner, "accepted"):
            if dump.spool:
                arrivals.request_job(db, "segment", dump, now)
            else:
                inbox_files.look_again(db, dump.id)


def _state_of(folder: Path) -> int:
    state = 0
    with contextlib.suppress(OSError):
        for path in folder.rglob("*"):
            with contextlib.suppress(OSError):
                state ^= hash((str(path), signature(path.stat())))
    return state
