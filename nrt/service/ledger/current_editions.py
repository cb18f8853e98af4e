"""The latest edition of each product file, and the dump or orbit that owns it."""

from dataclasses import dataclass, fields
from sqlite3 import Connection

from nrt.service.ledger import feed

_ORBIT = "orbit "


@dataclass(frozen=True)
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
    pruned: bool = False


def orbit_owner(orbit_id: int) -> str:
    """A segment's owner is its dump's name, which holds no blank."""
    return f"{_ORBIT}{orbit_id}"


def owning_orbit(owner: str) -> int | None:
    return int(owner.removeprefix(_ORBIT)) if owner.startswith(_ORBIT) else None


def save(db: Connection, file: CurrentEdition) -> None:
    slots = ", ".join(f":{field.name}" for field in fields(CurrentEdition))
    db.execute(f"INSERT OR REPLACE INTO holdings VALUES ({slots})", vars(file))


def withdraw(db: Connection, name: str) -> None:
    for (seq,) in db.execute("DELETE FROM holdings WHERE name = ? RETURNING seq", (name,)).fetchall():
        feed.retire(db, seq)


def hand_over(db: Connection, owner: str, heir: str) -> None:
    db.execute("UPDATE holdings SET owner = ? WHERE owner = ?", (heir, owner))


def mark_pruned(db: Connection, file: CurrentEdition) -> None:
    """The row stays, so that the same data is not announced again and a later edition can name what it supersedes."""
    db.execute("UPDATE holdings SET pruned = 1 WHERE name = ?", (file.name,))
    feed.retire(db, file.seq)


def named(db: Connection, name: str) -> CurrentEdition | None:
    return next(iter(_select(db, "name = ?", name)), None)


def owned_by(db: Connection, owner: str) -> list[CurrentEdition]:
    return _select(db, "owner = ? ORDER BY seq", owner)


def prunable(db: Connection, before_uptime: float, limit: int) -> list[CurrentEdition]:
    """Old files, less those of an orbit with a job: it may have to merge with them."""
    return _select(
        db,
        "NOT pruned AND uptime <= ? AND owner NOT IN (SELECT ? || subject FROM jobs WHERE kind = 'orbit')"
        " ORDER BY uptime LIMIT ?",
        *(before_uptime, _ORBIT, limit),
    )


def any_lack_water(db: Connection) -> bool:
    query = "SELECT 1 FROM holdings INDEXED BY holdings_lacking_water WHERE lacks_water AND NOT pruned LIMIT 1"
    return db.execute(query).fetchone() is not None


def lacking_water(db: Connection, after_seq: int) -> list[tuple[str, float, float, int]]:
    """Owner, start, end and last sequence number of the products that an ECMWF field would improve."""
    rows = db.execute(
        "SELECT owner, min(start), max(end), max(seq) FROM holdings INDEXED BY holdings_lacking_water"
        " WHERE lacks_water AND NOT pruned GROUP BY owner HAVING max(seq) > ?",
        (after_seq,),
    )
    return [tuple(row) for row in rows]


def _select(db: Connection, condition: str, *values: object) -> list[CurrentEdition]:
    return [CurrentEdition(**row) for row in db.execute(f"SELECT * FROM holdings WHERE {condition}", values)]
