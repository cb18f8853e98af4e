"""Opening the ledger, and transactions."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nrt.errors import InputError, SettingsError
from nrt.service.ledger import formats

# Keys in `meta`: when the ledger was last rebuilt, and that this file is a backup.
REBUILT, IS_BACKUP = "rebuilt", "is_backup"
_BUSY_TIMEOUT = 5.0


class DamagedLedgerError(InputError):
    """The file's bytes are at fault, not the disk or a lock."""


def ledger_path(state: Path) -> Path:
    return state / "ledger.sqlite"


def create_or_open(state: Path) -> sqlite3.Connection:
    """The daemon's own connection."""
    return _open(ledger_path(state), "rwc")


def open_existing(state: Path, *, write: bool = False) -> sqlite3.Connection:
    """A further connection, for a command or a thread. It works while the daemon runs."""
    path = ledger_path(state)
    if not path.exists() or not path.stat().st_size:
        advice = (
            "`nrt verify --repair` rebuilds it"
            if (state / "spool").is_dir()
            else "give the daemon's --state or --config"
        )
        raise SettingsError(f"{path}: no ledger here; {advice}")
    return _open(path, "rw" if write else "ro")


@contextlib.contextmanager
def visit(state: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction on a connection of its own, for a command: any failure names the ledger."""
    try:
        with contextlib.closing(open_existing(state, write=write)) as db:
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield db
            db.commit()
    except sqlite3.Error as error:
        raise fault_of(ledger_path(state), error) from None


@contextlib.contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """All or nothing, and on the disk at the end. Never await inside: the event loop shares one connection."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        db.rollback()


def check_soundness(db: sqlite3.Connection, path: Path) -> None:
    """Reads the whole file."""
    try:
        (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.DatabaseError as error:
        raise fault_of(path, error) from None
    if verdict != "ok":
        raise fault_of(path, sqlite3.DatabaseError("it is damaged"))


def fault_of(path: Path, error: sqlite3.Error) -> InputError:
    cause = f"cannot use the ledger in {path.parent}: {error}"
    if type(error) is sqlite3.DatabaseError:
        return DamagedLedgerError(path, f"{cause}; restore a backup, or have `nrt verify --repair` rebuild it")
    return InputError(path, cause)


def recall(db: sqlite3.Connection, key: str, default: Any = None) -> Any:
    row = db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return row[0] if row else default


def remember(db: sqlite3.Connection, key: str, value: str | float) -> None:
    db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))


def forget(db: sqlite3.Connection, key: str) -> None:
    db.execute("DELETE FROM meta WHERE key = ?", (key,))


def _open(path: Path, mode: str) -> sqlite3.Connection:
    try:
        with contextlib.ExitStack() as on_failure:
            uri = f"{path.absolute().as_uri()}?mode={mode}"
            db = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=_BUSY_TIMEOUT)
            on_failure.callback(db.close)
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA synchronous = FULL")
            if mode == "rwc" and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                formats.create(db)
            # Only the daemon migrates the file: while it is old, an old daemon may be running on it.
            if formats.is_outdated(db, path) and mode != "rw":
                db = db if mode == "rwc" else _in_memory(db)
                formats.migrate(db)
            on_failure.pop_all()
            return db
    except sqlite3.DatabaseError as error:
        raise fault_of(path, error) from None


def _in_memory(db: sqlite3.Connection) -> sqlite3.Connection:
    copy = sqlite3.connect(":memory:", isolation_level=None)
    copy.row_factory = sqlite3.Row
    with contextlib.closing(db):
        db.backup(copy)
    return copy
