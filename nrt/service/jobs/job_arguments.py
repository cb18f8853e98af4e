"""Turning a job's row into the paths and facts that a worker needs."""

from dataclasses import dataclass
from pathlib import Path

from nrt.chain.records import ChainResult
from nrt.errors import NrtError
from nrt.level1.orbits.plan import OrbitPlan
from nrt.service.context import Context
from nrt.service.ledger import current_editions, dumps, orbits
from nrt.service.ledger.dumps import Dump


class CopiesMissingError(NrtError):
    """The spool lacks dumps that a job cannot do without."""

    def __init__(self, lost: list[Dump]) -> None:
        names = ", ".join(dump.name for dump in lost)
        super().__init__(f"the spool no longer holds {names}; put the file in the inbox again")
        self.lost = lost


@dataclass(frozen=True)
class OrbitOrder:
    plan: OrbitPlan
    copies: list[Path]
    # The earlier issue, where it must stand in for pruned dumps.
    published: Path | None
    # The digest of data that need not be processed again.
    unless: str


def copy_of(context: Context, dump: Dump) -> Path:
    if not (copy := dump.copy_in(context.storage.spool)):
        raise CopiesMissingError([dump])
    return copy


def order_orbit(context: Context, orbit_id: int) -> OrbitOrder:
    plan = orbits.get(context.db, orbit_id).plan
    sources = [dump for name in plan.dumps if (dump := dumps.latest_named(context.db, name, "accepted"))]
    copies = {dump: dump.copy_in(context.storage.spool) for dump in sources}
    missing = [dump for dump, copy in copies.items() if not copy]
    held = current_editions.owned_by(context.db, current_editions.orbit_owner(orbit_id))
    level1 = next((holding for holding in held if holding.product.startswith("L1A2")), None)
    published = context.settings.products / level1.place if level1 and missing else None
    # A dump is pruned only after its orbit's job, so without an issue a pruned one had no valid scan to give.
    lost = [dump for dump in missing if held or dump.spool]
    if lost and not (published and published.exists()):
        raise CopiesMissingError(lost)
    may_gain_water = context.settings.ecmwf and any(holding.lacks_water for holding in held)
    unless = level1.digest if level1 and level1.orbit == plan.number and not may_gain_water else ""
    return OrbitOrder(plan, [copy for copy in copies.values() if copy], published, unless)


def require_free_names(context: Context, orbit_id: int, result: ChainResult) -> None:
    """Two stretches of time can be given one number. The second must not supersede the first."""
    for file in result.files:
        held = current_editions.named(context.db, file.path.name)
        rival = current_editions.owning_orbit(held.owner) if held else None
        if rival and rival != orbit_id:
            plan = orbits.get(context.db, rival).plan
            if plan.dumps and plan.number == file.orbit:
                raise NrtError(f"{file.path.name} already holds another time, from {plan.dumps[0]}: a number is wrong")
