"""The current edition of each product file, and the dump or orbit that owns it."""

from dataclasses import dataclass
from sqlite3 import Connection
from typing import Literal, cast

from nrt.service.ledger import dumps, feed
from nrt.service.ledger.jobs import Kind

# A damaged file is gone or changed, and waits to be made again.
State = Literal["published", "damaged", "withdrawn", "pruned"]
_LACKING_WATER = "editions INDEXED BY editions_lacking_water WHERE lacks_water AND state = 'published'"


@dataclass(frozen=True, kw_only=True)
class CurrentEdition:
    name: str
    seq: int
    place: str
    product: str
    sha256: str
    owner: str
    digest: str
    orbit: int
    valid_scans: int
    start: float
    end: float
    lacks_water: bool
    uptime: float
    state: State = "published"
    dumps: str | None = None
    signature: str = ""
    hashed: float = 0.0
    suspect: bool = False

    @property
    def is_missed(self) -> bool:
        return self.state in ("damaged", "withdrawn")


def orbit_owner(orbit_id: int) -> str:
    """An owner is its job's kind and subject. A segment's is its dump's name, which holds no blank."""
    return f"orbit {orbit_id}"


def job_of(db: Connection, owner: str) -> tuple[Kind, int] | None:
    """The job that makes an owner's files; None for those of a dump that is not in use."""
    kind, _, subject = owner.partition(" ")
    if subject:
        return cast(Kind, kind), int(subject)
    dump = dumps.latest_named(db, owner, "accepted")
    return ("segment", dump.id) if dump else None


def save(db: Connection, file: CurrentEdition) -> None:
    row = vars(file)
    db.execute(f"INSERT OR REPLACE INTO editions ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)


def supersede(db: Connection, name: str) -> None:
    if file := named(db, name):
        db.execute("DELETE FROM editions WHERE name = ?", (name,))
        feed.retire(db, file.seq)


def hand_over(db: Connection, owner: str, heir: str) -> None:
    db.execute("UPDATE editions SET owner = ? WHERE owner = ?", (heir, owner))


def set_state(db: Connection, file: CurrentEdition, state: State) -> None:
    """The row stays, so that the same data is not announced again and a later edition can name what it supersedes."""
    db.execute("UPDATE editions SET state = ?, suspect = 0 WHERE name = ?", (state, file.name))
    if state == "pruned":
        feed.retire(db, file.seq)


def suspect(db: Connection, owner: str) -> None:
    """Have an owner's files checked ahead of their turn."""
    db.execute("UPDATE editions SET suspect = 1 WHERE owner = ? AND state = 'published'", (owner,))


def note_check(db: Connection, file: CurrentEdition, signature: str, uptime: float) -> None:
    query = "UPDATE editions SET signature = ?, hashed = ?, suspect = 0 WHERE name = ? AND seq = ?"
    db.execute(query, (signature, uptime, file.name, file.seq))


def named(db: Connection, name: str) -> CurrentEdition | None:
    return next(iter(_select(db, "name = ?", name)), None)


def owned_by(db: Connection, owner: str) -> list[CurrentEdition]:
    return _select(db, "owner = ? ORDER BY seq", owner)


def published_after(db: Connection, name: str, limit: int) -> list[CurrentEdition]:
    return _select(db, "name > ? AND +state = 'published' ORDER BY name LIMIT ?", name, limit)


def count_published(db: Connection) -> int:
    return db.execute("SELECT count(*) FROM editions WHERE state = 'published'").fetchone()[0]


def suspects(db: Connection, limit: int) -> list[CurrentEdition]:
    return _select(db, "suspect LIMIT ?", limit)


def damaged(db: Connection) -> list[CurrentEdition]:
    return _select(db, "state = 'damaged'")


def prunable(db: Connection, before_uptime: float, limit: int) -> list[CurrentEdition]:
    """Old files, less those of an orbit with a job: it may have to merge with them."""
    busy = "SELECT 'orbit ' || subject FROM jobs WHERE kind = 'orbit'"
    condition = f"state = 'published' AND uptime <= ? AND owner NOT IN ({busy}) ORDER BY uptime LIMIT ?"
    return _select(db, condition, before_uptime, limit)


def any_lack_water(db: Connection) -> bool:
    return db.execute(f"SELECT 1 FROM {_LACKING_WATER} LIMIT 1").fetchone() is not None


def lacking_water(db: Connection, after_seq: int) -> list[tuple[str, float, float, int]]:
    """Owner, start, end and last sequence number of the products that an ECMWF field would improve."""
    query = f"SELECT owner, min(start), max(end), max(seq) FROM {_LACKING_WATER} GROUP BY owner HAVING max(seq) > ?"
    return [tuple(row) for row in db.execute(query, (after_seq,))]


def _select(db: Connection, condition: str, *values: object) -> list[CurrentEdition]:
    return [CurrentEdition(**row) for row in db.execute(f"SELECT * FROM editions WHERE {condition}", values)]
