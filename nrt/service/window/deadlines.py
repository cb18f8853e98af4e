"""What time alone sets off: deadlines, and following a jump of the calendar."""

import asyncio
from collections.abc import Callable

import structlog

from nrt.service.ledger import orbits
from nrt.service.ledger.live import Ledger
from nrt.service.window import waiting
from nrt.text import format_duration

log = structlog.get_logger()
_TICK = 0.1


async def keep_deadlines(ledger: Ledger, inbox_has_caught_up: Callable[[], bool]) -> None:
    db, time, commit = ledger.db, ledger.time, ledger.commit
    await commit(lambda: waiting.resume(db, time.now()))
    while True:
        if jump := time.jump():
            await commit(lambda: waiting.shift_times(db, jump))
            time.accept(jump)
            log.warning("the system clock jumped", seconds=round(jump))
        deadline = orbits.next_deadline(db)
        if deadline is not None and deadline <= time.now() and inbox_has_caught_up():
            for orbit in await commit(lambda: waiting.release_due(db, time.now())):
                missing = format_duration(sum(end - start for start, end in orbit.plan.gaps))
                log.warning("orbit timed out", subject=orbit.label, missing=missing)
        await asyncio.sleep(_TICK)
