"""Re-issues the products that lacked water vapour, once an ECMWF field reaches more of their pixels."""

import asyncio
from functools import partial
from pathlib import Path
from sqlite3 import Connection

import structlog

from nrt.ancillary.ecmwf.listing import state_of
from nrt.errors import NrtError
from nrt.service.jobs.workshop import WATER_TASKS, Workshop
from nrt.service.ledger import current_editions
from nrt.service.ledger.live import Ledger
from nrt.service.publishing import editions

log = structlog.get_logger()
_LONGEST_PAUSE = 60.0


async def reissue_when_water_comes(folder: Path, ledger: Ledger, workshop: Workshop, interval: float) -> None:
    """A product is read once for each set of files that bear on it, so one that no field can help costs little."""
    state, tested_up_to = 0, 0
    tried: dict[int, int] = {}
    while True:
        await asyncio.sleep(min(interval, _LONGEST_PAUSE))
        # The folder can hold years of files, and is walked only while some product needs it.
        if not current_editions.any_lack_water(ledger.db):
            continue
        before, state = state, await asyncio.to_thread(state_of, folder)
        tested_up_to = tested_up_to if state == before else 0
        if not (lacking := current_editions.lacking_water(ledger.db, tested_up_to)):
            continue
        try:
            marks = await workshop.ask(f"{WATER_TASKS}:water_marks", [(start, end) for _, start, end, _ in lacking])
            for (owner, _, _, seq), mark in zip(lacking, marks, strict=True):
                is_new = mark != tried.get(seq, 0)
                if is_new and await workshop.gains_water(current_editions.owned_by(ledger.db, owner)):
                    log.info("an ECMWF field came for products that lacked one", subject=owner)
                    await ledger.commit(partial(_request_again, ledger.db, owner, ledger.time.now()))
                tried[seq] = mark
        except (NrtError, OSError) as error:
            log.warning("cannot look through the ECMWF folder", cause=str(error))
            continue
        tested_up_to = max(seq for *_, seq in lacking)


def _request_again(db: Connection, owner: str, now: float) -> None:
    for file in current_editions.owned_by(db, owner)[:1]:
        editions.request_again(db, file, now)
