"""The ledger's format: making the tables, and bringing older ones up to date. It needs SQLite 3.26."""

from pathlib import Path
from sqlite3 import Connection

from nrt.errors import SettingsError

# A change of the tables raises this and adds a tested migration: a released ledger must always open.
FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"nrtL")
_TABLES = ("work.sql", "feed.sql")
_STAMP = f"""
    INSERT INTO meta VALUES ('feed_identity', lower(hex(randomblob(8))));
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
"""


def create(db: Connection) -> None:
    db.executescript(f"PRAGMA journal_mode = WAL; BEGIN; {_script(*_TABLES)} {_STAMP} COMMIT;")


def is_outdated(db: Connection, path: Path) -> bool:
    """Raises for a file that we cannot use."""
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise SettingsError(f"{path}: this is not a ledger of nrt")
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise SettingsError(f"{path}: format {version} comes from a newer nrt; this one reads up to {FORMAT_VERSION}")
    return version < FORMAT_VERSION


def migrate(db: Connection) -> None:
    """In one transaction: the tables that change are set aside, made anew and filled."""
    changed = ("inbox_files", "dumps", "orbits", "jobs", "holdings")
    indexes = db.execute(f"SELECT name FROM sqlite_master WHERE type = 'index' AND sql != '' AND tbl_name IN {changed}")
    before = [f"DROP INDEX {name};" for (name,) in indexes]
    before += [f"ALTER TABLE {table} RENAME TO old_{table};" for table in changed]
    tables = _script(*_TABLES).replace(" TABLE ", " TABLE IF NOT EXISTS ").replace(" INDEX ", " INDEX IF NOT EXISTS ")
    after = [f"DROP TABLE old_{table};" for table in changed]
    db.executescript("\n".join(["BEGIN IMMEDIATE;", *before, tables, _script("from_1.sql"), *after, _STAMP, "COMMIT;"]))


def _script(*names: str) -> str:
    return "".join(Path(__file__).with_name(name).read_text("utf-8") for name in names)
