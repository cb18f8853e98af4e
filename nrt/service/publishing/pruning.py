"""Pruning the spool and the products.

Age is counted in uptime, so neither a wrong calendar nor a long stop can age anything. Files go before the ledger
says so, which lets pruning free a disk that is too full for the ledger.
"""

import asyncio
import contextlib
from dataclasses import replace
from pathlib import Path

import structlog

from nrt.service.context import UPTIME, Context
from nrt.service.inbox import spool
from nrt.service.ledger import current_editions, dumps, orbits
from nrt.service.ledger.database import remember
from nrt.service.publishing.publisher import Publisher

log = structlog.get_logger()
# A batch is chosen, deleted and recorded with no await between, so no job can come to need it meanwhile.
_BATCH = 50
_LONGEST_PAUSE = 60.0
_PRUNE_AGAIN = 3600.0


async def keep_pruning(context: Context, publisher: Publisher) -> None:
    settings = context.settings
    retentions = [time for time in (settings.spool_retention, settings.product_retention) if time is not None]
    pause = max(min([_LONGEST_PAUSE, settings.scan_interval, *retentions]), 0.25)

    def prune() -> int:
        pruned = _prune_spool(context) + _prune_products(context, publisher.names_in_progress())
        remember(context.db, UPTIME, context.time.uptime())
        return pruned

    while True:
        pruned = await context.storage.commit(prune)
        await asyncio.sleep(pause if pruned < _BATCH else 0)


def _prune_spool(context: Context) -> int:
    if (retention := context.settings.spool_retention) is None:
        return 0
    old = dumps.idle_copies(context.db, context.time.uptime() - retention)
    needed = {name for orbit in orbits.unfinished(context.db) for name in orbit.plan.dumps} if old else set()
    batch = [dump for dump in old if dump.state != "accepted" or dump.name not in needed][:_BATCH]
    for dump in batch:
        spool.remove(context.storage.spool, str(dump.spool))
        log.debug("pruned from the spool", file=dump.name)
    for dump in batch:
        dumps.drop_copy(context.db, dump)
    return len(batch)


def _prune_products(context: Context, in_progress: set[str]) -> int:
    if (retention := context.settings.product_retention) is None:
        return 0
    old = current_editions.prunable(context.db, context.time.uptime() - retention, _BATCH)
    removed = []
    for holding in (holding for holding in old if holding.name not in in_progress):
        try:
            _remove_product(context.settings.products / holding.place, tidy=not in_progress)
        except OSError as error:
            log.warning("cannot prune a product, and will try again later", file=holding.name, cause=error.strerror)
            current_editions.save(context.db, replace(holding, uptime=context.time.uptime() - retention + _PRUNE_AGAIN))
        else:
            removed.append(holding)
    for holding in removed:
        current_editions.mark_pruned(context.db, holding)
    return len(removed)


def _remove_product(path: Path, *, tidy: bool) -> None:
    path.unlink(missing_ok=True)
    if tidy:
        with contextlib.suppress(OSError):
            path.parent.rmdir()
            path.parent.parent.rmdir()
