"""An orbit's job: merge its dumps, and publish the orbit with its products."""

from collections.abc import Awaitable, Callable

from nrt.chain.records import ChainResult
from nrt.errors import InputError, NrtError
from nrt.service.host.disks import Disks
from nrt.service.jobs.dump_jobs import ask_for_copies
from nrt.service.jobs.workshop import Workshop
from nrt.service.ledger import current_editions, dumps, jobs, orbits
from nrt.service.ledger.dumps import Dump
from nrt.service.ledger.jobs import Job
from nrt.service.ledger.live import Ledger
from nrt.service.publishing.editions import Origin
from nrt.service.publishing.publisher import Publisher


class OrbitJobs:
    def __init__(
        self,
        ledger: Ledger,
        workshop: Workshop,
        publisher: Publisher,
        disks: Disks,
        reject: Callable[[Dump, InputError], Awaitable[None]],
    ) -> None:
        self._ledger = ledger
        self._db = ledger.db
        self._workshop = workshop
        self._publisher = publisher
        self._disks = disks
        self._reject = reject

    async def assemble(self, job: Job) -> None:
        plan, owner = orbits.get(self._db, job.subject).plan, current_editions.orbit_owner(job.subject)
        sources = {name: dump for name in plan.dumps if (dump := dumps.latest_named(self._db, name, "accepted"))}
        copies = {dump: dump.copy_in(self._disks.spool) for dump in sources.values()}
        missing = [dump for dump, copy in copies.items() if not copy]
        current = current_editions.owned_by(self._db, owner)
        level1 = next((file for file in current if file.product == plan.product), None)
        # The earlier edition stands in for pruned dumps.
        published = self._disks.products / level1.place if level1 and missing else None
        # A dump is pruned only after its orbit's job, so without an edition a pruned one had no valid scan to give.
        lost = [dump for dump in missing if current or dump.spool]
        if lost and not (published and published.exists()):
            raise await ask_for_copies(self._ledger, lost)
        gains_water = await self._workshop.gains_water(current)
        unless = level1.digest if level1 and level1.orbit == plan.number and not gains_water else ""
        at_hand = [copy for copy in copies.values() if copy]
        try:
            async with self._workshop.staged("orbit", plan, at_hand, published, unless) as (staged, folder):
                self._require_free_names(job.subject, staged.result)
                digest = staged.result.digest
                origin = Origin(
                    owner=owner,
                    digest=digest,
                    instrument=plan.instrument,
                    complete=plan.complete,
                    gains_water=gains_water,
                )
                await self._publisher.publish(job, origin, staged, folder)
        except InputError as error:
            if error.file not in sources or not jobs.is_wanted(self._db, job):
                raise
            await self._reject(sources[error.file], error)

    def _require_free_names(self, orbit_id: int, result: ChainResult) -> None:
        """Two stretches of time can be given one number. The second must not supersede the first."""
        for file in result.files:
            current = current_editions.named(self._db, file.path.name)
            rival = current_editions.owning_orbit(current.owner) if current else None
            if rival and rival != orbit_id:
                plan = orbits.get(self._db, rival).plan
                if plan.dumps and plan.number == file.orbit:
                    cause = f"already holds another time, from {plan.dumps[0]}: a number is wrong"
                    raise NrtError(f"{file.path.name} {cause}")
