"""The dumps that were copied to the spool. A name has one accepted dump at most."""

from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Connection
from typing import Literal, Self

from nrt.level1.names import parse_dump_name
from nrt.level1.orbits.plan import OrbitPlan, Survey

State = Literal["new", "accepted", "replaced", "rejected"]


@dataclass(frozen=True)
class Dump:
    id: int
    name: str
    sha256: str
    state: State
    spool: str | None
    arrived: float
    instrument: str
    version: str
    start: float
    end: float

    @classmethod
    def arriving(cls, file: str, sha256: str, spool: str, arrived: float) -> Self:
        name = parse_dump_name(file)
        return cls(
            id=0,
            name=file,
            sha256=sha256,
            state="new",
            spool=spool,
            arrived=arrived,
            instrument=name.instrument,
            version=name.version,
            start=name.start,
            end=name.end,
        )

    def copy_in(self, spool: Path) -> Path | None:
        """None if the copy was pruned, or someone removed it."""
        return copy if self.spool and (copy := spool / self.spool / self.name).exists() else None


def add(db: Connection, dump: Dump, uptime: float) -> int:
    return db.execute(
        "INSERT INTO dumps VALUES (NULL, :name, :sha256, :state, :spool, :arrived, :uptime, :instrument, :version,"
        " :start, :end, NULL) RETURNING id",
        vars(dump) | {"uptime": uptime},
    ).fetchone()[0]


def set_state(db: Connection, dump: Dump, state: State) -> None:
    db.execute("UPDATE dumps SET state = ? WHERE id = ?", (state, dump.id))


def set_survey(db: Connection, dump: Dump, survey: Survey) -> None:
    db.execute(
        "UPDATE dumps SET survey = ?, start = ?, end = ? WHERE id = ?",
        (survey.to_json(), survey.start, survey.end, dump.id),
    )
    db.execute(
        "INSERT INTO stations VALUES (?, ?) ON CONFLICT DO UPDATE SET last_dump = max(last_dump, excluded.last_dump)",
        (survey.station, dump.arrived),
    )


def set_copy(db: Connection, dump: Dump, spool: str, uptime: float) -> None:
    db.execute("UPDATE dumps SET spool = ?, uptime = ? WHERE id = ?", (spool, uptime, dump.id))


def drop_copy(db: Connection, dump: Dump) -> None:
    db.execute("UPDATE dumps SET spool = NULL WHERE id = ?", (dump.id,))


def get(db: Connection, dump_id: int) -> Dump:
    return _select(db, "id = ?", dump_id)[0]


def latest_named(db: Connection, name: str, *states: State) -> Dump | None:
    return next((dump for dump in _select(db, "name = ? ORDER BY id DESC", name) if dump.state in states), None)


def unread_before(db: Connection, dump: Dump) -> list[Dump]:
    """Earlier deliveries under this name that have not passed their survey."""
    return _select(db, "name = ? AND id < ? AND state = 'new'", dump.name, dump.id)


def accepted_with(db: Connection, sha256: str) -> list[Dump]:
    """The same bytes can come under several names."""
    return _select(db, "sha256 = ? AND state = 'accepted'", sha256)


def first_unread_arrival(db: Connection, plan: OrbitPlan) -> float | None:
    """Of the dumps that await their survey and, by their names, touch this orbit."""
    return db.execute(
        "SELECT min(arrived) FROM dumps WHERE instrument = ? AND version = ? AND end BETWEEN ? AND ? AND start < ?"
        " AND state = 'new'",
        (plan.instrument, plan.version, plan.node, plan.next_node + 86400, plan.next_node),
    ).fetchone()[0]


def starting_with(db: Connection, dump: Dump, within: float) -> list[Dump]:
    """The other accepted dumps that start about when this one does."""
    return _select(
        db,
        "instrument = ? AND version = ? AND end BETWEEN ? AND ? AND abs(start - ?) <= ? AND state = 'accepted'"
        " AND name != ?",
        *(dump.instrument, dump.version, dump.start - within, dump.start + 86400, dump.start, within, dump.name),
    )


def surveys(db: Connection, instrument: str, version: str, earliest: float, latest: float) -> list[Survey]:
    """Of the accepted dumps that end between the two times."""
    rows = db.execute(
        "SELECT survey FROM dumps WHERE instrument = ? AND version = ? AND end BETWEEN ? AND ? AND state = 'accepted'",
        (instrument, version, earliest, latest),
    )
    return [Survey.from_json(row[0]) for row in rows]


def idle_copies(db: Connection, before_uptime: float) -> list[Dump]:
    """Spooled dumps that are old enough to prune and have no job of their own."""
    return _select(
        db,
        "spool IS NOT NULL AND uptime <= ? AND NOT EXISTS"
        " (SELECT 1 FROM jobs WHERE kind IN ('survey', 'segment') AND subject = dumps.id) ORDER BY uptime",
        before_uptime,
    )


def spool_folders(db: Connection) -> set[str]:
    return {row[0] for row in db.execute("SELECT spool FROM dumps WHERE spool IS NOT NULL")}


def _select(db: Connection, condition: str, *values: object) -> list[Dump]:
    columns = "id, name, sha256, state, spool, arrived, instrument, version, start, end"
    return [Dump(**row) for row in db.execute(f"SELECT {columns} FROM dumps WHERE {condition}", values)]
