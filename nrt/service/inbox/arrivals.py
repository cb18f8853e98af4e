"""A dump's way through the ledger: received, then accepted or rejected. Callers hold the transaction."""

from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection
from typing import Literal

from nrt.errors import InputError
from nrt.level1.orbits.plan import Survey
from nrt.service.ledger import current_editions, dumps, inbox_files, jobs, orbits
from nrt.service.ledger.dumps import Dump
from nrt.service.ledger.inbox_files import InboxFile
from nrt.service.ledger.orbits import Orbit
from nrt.service.window import waiting

# Dumps whose starts are this close may claim one product name, which holds the first valid scan's time.
_RIVALS_WITHIN = 3600


def receive(
    db: Connection, file: InboxFile, copy: Dump, spool: Path, uptime: float, wait_window: float
) -> Literal["new", "restored", "duplicate"]:
    """Record a spooled copy. A duplicate's copy is not recorded, and is the caller's to remove."""
    if outdated := inbox_files.replaced_dump_at(db, file.path, copy.sha256):
        inbox_files.record(db, file, "taken", copy.arrived, dump=outdated)
        return "duplicate"
    known = dumps.latest_named(db, copy.name, "new", "accepted")
    if not known or known.sha256 != copy.sha256:
        dump = replace(copy, id=dumps.add(db, copy, uptime))
        inbox_files.record(db, file, "taken", copy.arrived, dump=dump.id)
        request_job(db, "survey", dump, copy.arrived)
        return "new"
    inbox_files.record(db, file, "taken", copy.arrived, dump=known.id)
    if known.copy_in(spool):
        return "duplicate"
    dumps.set_copy(db, known, str(copy.spool), uptime)
    _resume_work_on(db, known, copy.arrived, wait_window)
    return "restored"


def accept(db: Connection, dump: Dump, survey: Survey, wait_window: float) -> list[Orbit]:
    """Take a surveyed dump in, in place of any older one of its name. Returns the orbits that begin to wait."""
    jobs.cancel(db, dump.id, "survey")
    dumps.set_survey(db, dump, survey)
    holder = dumps.latest_named(db, dump.name, "accepted")
    for unread in (old for old in dumps.named(db, dump.name, "new") if old.id < dump.id):
        _withdraw(db, unread, "rejected")
    corrected = _with_twins(db, holder, dump) if holder else []
    for old in corrected:
        _withdraw(db, old, "replaced")
        current_editions.hand_over(db, old.name, dump.name)
    dumps.set_state(db, dump, "accepted")
    begun = _request_products(db, dumps.get(db, dump.id), dump.arrived, wait_window)
    for old in corrected:
        waiting.replan(db, old, dump.arrived, wait_window)
    return begun


def reject(db: Connection, dump: Dump, error: InputError, now: float, wait_window: float) -> None:
    """Refuse a dump or set it aside. If it had replaced another, that one counts again."""
    inbox_files.reject(db, dump.id, error)
    _withdraw(db, dump, "rejected")
    if dump.state != "accepted":
        return
    if earlier := dumps.latest_named(db, dump.name, "replaced"):
        dumps.set_state(db, earlier, "accepted")
        _request_products(db, earlier, now, wait_window)
    waiting.replan(db, dump, now, wait_window)


def reopen_names(db: Connection, dump: Dump, now: float) -> None:
    """After a dump's products changed, the dumps that lost their product names to it may claim them again."""
    for rival in dumps.between(db, dump.family, dump.start - _RIVALS_WITHIN, dump.start + _RIVALS_WITHIN, "accepted"):
        if rival.spool and not current_editions.owned_by(db, rival.name) and not jobs.is_owed(db, "segment", rival.id):
            request_job(db, "segment", rival, now)


def request_job(db: Connection, kind: jobs.Kind, dump: Dump, since: float) -> None:
    jobs.request(db, kind, dump.id, dump.name, dump.end, since)


def _request_products(db: Connection, dump: Dump, since: float, wait_window: float) -> list[Orbit]:
    if dump.spool:
        request_job(db, "segment", dump, since)
    return waiting.replan(db, dump, since, wait_window)


def _resume_work_on(db: Connection, restored: Dump, since: float, wait_window: float) -> None:
    """Only work that waited for this copy. Any other would ask for the neighbouring copies, and those for theirs."""
    if restored.state == "new":
        request_job(db, "survey", restored, since)
    elif jobs.is_owed(db, "segment", restored.id):
        _request_products(db, restored, since, wait_window)
    else:
        if any(file.lacks_water for file in current_editions.owned_by(db, restored.name)):
            request_job(db, "segment", restored, since)
        for orbit in orbits.unfinished(db):
            if not orbit.waiting and restored.name in orbit.plan.dumps:
                waiting.release(db, orbit, since)


def _with_twins(db: Connection, holder: Dump, correction: Dump) -> list[Dump]:
    """The same bytes under several names are one dump, so a correction under any of them replaces them all."""
    if holder.sha256 == correction.sha256:
        return [holder]
    return [twin for twin in dumps.accepted_with(db, holder.sha256) if twin.version == holder.version]


def _withdraw(db: Connection, dump: Dump, state: dumps.State) -> None:
    dumps.set_state(db, dump, state)
    jobs.cancel(db, dump.id, "survey", "segment")
