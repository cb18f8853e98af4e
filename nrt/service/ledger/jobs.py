"""The jobs that are still owed."""

import json
from collections.abc import Container, Sequence
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Literal

Kind = Literal["survey", "segment", "orbit"]

_LONGEST_BACK_OFF = 3600.0
# An orbit lets the surveys of dumps that end this long after its node go first: they may add to it.
_SURVEY_LEAD = 6 * 3600


@dataclass(frozen=True)
class Job:
    id: int
    kind: Kind
    subject: int
    label: str
    since: float
    attempts: int

    @property
    def key(self) -> tuple[Kind, int]:
        return self.kind, self.subject


def request(db: Connection, kind: Kind, subject: int, label: str, data_time: float, since: float) -> None:
    """Queue a job afresh, in place of any earlier request for the same work."""
    db.execute(
        "INSERT OR REPLACE INTO jobs (kind, subject, label, data_time, since) VALUES (?, ?, ?, ?, ?)",
        (kind, subject, label, data_time, since),
    )


def next_due(db: Connection, now: float, running: Container[tuple[Kind, int]], slow: Sequence[int] = ()) -> Job | None:
    """The job with the freshest data, so that a new dump goes ahead of a backlog. `slow` jobs hold up no orbit."""
    rows = db.execute(
        """SELECT id, kind, subject, label, since, attempts FROM jobs AS job
        WHERE NOT parked AND not_before <= :now AND NOT (kind = 'orbit' AND EXISTS (
            SELECT 1 FROM jobs INDEXED BY jobs_by_freshness
            WHERE data_time BETWEEN job.data_time AND job.data_time + :lead AND kind = 'survey' AND NOT attempts
            AND id NOT IN (SELECT value FROM json_each(:slow))))
        ORDER BY data_time DESC""",
        {"now": now, "lead": _SURVEY_LEAD, "slow": json.dumps(slow)},
    )
    job = next((job for job in (Job(**row) for row in rows) if job.key not in running), None)
    rows.close()
    return job


def is_wanted(db: Connection, job: Job) -> bool:
    """False once the job was cancelled, or asked for again because its input changed."""
    return db.execute("SELECT 1 FROM jobs WHERE id = ?", (job.id,)).fetchone() is not None


def is_owed(db: Connection, kind: Kind, subject: int) -> bool:
    return db.execute("SELECT 1 FROM jobs WHERE kind = ? AND subject = ?", (kind, subject)).fetchone() is not None


def finish(db: Connection, job_id: int) -> None:
    db.execute("DELETE FROM jobs WHERE id = ?", (job_id,))


def cancel(db: Connection, subject: int, *kinds: Kind) -> None:
    db.executemany("DELETE FROM jobs WHERE kind = ? AND subject = ?", [(kind, subject) for kind in kinds])


def fail(db: Connection, job: Job, cause: str, now: float, delay: float, max_attempts: int) -> bool:
    """Count a failed attempt and back off. True if that parks the job."""
    parked = job.attempts + 1 >= max_attempts
    db.execute(
        "UPDATE jobs SET attempts = attempts + 1, cause = ?, not_before = ?, parked = ? WHERE id = ?",
        (cause, now + min(delay * 2**job.attempts, _LONGEST_BACK_OFF), parked, job.id),
    )
    return parked


def unpark(db: Connection) -> int:
    return db.execute("UPDATE jobs SET parked = 0, attempts = 0, not_before = 0, cause = '' WHERE parked").rowcount


def count_by_state(db: Connection) -> dict[str, int]:
    """The ledger does not know which jobs are running: they count as queued or retrying."""
    rows = db.execute(
        "SELECT iif(parked, 'parked', iif(attempts, 'retrying', 'queued')), count(*) FROM jobs GROUP BY 1"
    )
    return {"queued": 0, "retrying": 0, "parked": 0} | dict(rows.fetchall())
