"""What earlier runs learned and finished, in SQLite below the output folder. Whoever has it open owns that folder."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from nrt.archive.catalogue import STATE_FOLDER, Dump
from nrt.errors import NrtError, SettingsError
from nrt.files import make_folder
from nrt.level1.orbits.plan import ORBIT_PERIOD, OrbitPlan, Survey

FORMAT_VERSION = 1

_SCHEMA = f"""
-- `reader` stands for whatever, besides the file, shapes a survey.
CREATE TABLE surveys (path BLOB PRIMARY KEY, size INTEGER, modified INTEGER, reader TEXT,
                      start REAL, end REAL, survey TEXT, sha256 TEXT);
-- An orbit is known by its time, since a new neighbour can change its number. `recipe` is empty until it is finished.
CREATE TABLE orbits (id INTEGER PRIMARY KEY, instrument TEXT, version TEXT, node REAL,
                     recipe TEXT DEFAULT '', water TEXT DEFAULT 'null', lacks_water INTEGER DEFAULT 0);
CREATE INDEX orbits_by_time ON orbits (instrument, version, node);
CREATE TABLE files (place TEXT PRIMARY KEY, orbit INTEGER REFERENCES orbits, size INTEGER);
CREATE INDEX files_by_orbit ON files (orbit);
PRAGMA user_version = {FORMAT_VERSION};
"""


class Surveyed(NamedTuple):
    survey: Survey
    sha256: str


@dataclass(frozen=True)
class OrbitRecord:
    id: int
    # A digest of the dumps, tables and settings that made it.
    recipe: str
    # The ECMWF files that were at hand, or None if its products use none.
    water: frozenset[str] | None
    lacks_water: bool
    # Each file's size, by its place below the output folder.
    files: Mapping[str, int]


class Manifest:
    def __init__(self, database: sqlite3.Connection, reader: str) -> None:
        self._database, self._reader = database, reader

    def surveyed(self, dump: Dump) -> Surveyed | None:
        row = self._survey_row("survey, sha256", dump).fetchone()
        return row and Surveyed(Survey.from_json(row[0]), row[1])

    def span(self, dump: Dump) -> tuple[float, float] | None:
        return self._survey_row("start, end", dump).fetchone()

    def keep_survey(self, dump: Dump, surveyed: Surveyed) -> None:
        survey, sha256 = surveyed
        row = (*self._identity(dump), survey.start, survey.end, survey.to_json(), sha256)
        with self._database:
            self._database.execute("REPLACE INTO surveys VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)

    def orbit(self, plan: OrbitPlan) -> OrbitRecord | None:
        query = "SELECT id, recipe, water, lacks_water FROM orbits"
        query += " WHERE instrument = ? AND version = ? AND node BETWEEN ? AND ?"
        near = (plan.node - ORBIT_PERIOD / 2, plan.node + ORBIT_PERIOD / 2)
        row = self._database.execute(query, (plan.instrument, plan.version, *near)).fetchone()
        if row is None:
            return None
        water = json.loads(row[2])
        return OrbitRecord(row[0], row[1], None if water is None else frozenset(water), row[3], self._files(row[0]))

    def begin_publishing(self, plan: OrbitPlan, files: Mapping[str, int]) -> tuple[int, list[str]]:
        """Claims the files before they appear, so that no interruption leaves one unknown.

        Returns the orbit's id and the places that it supersedes.
        """
        known = self.orbit(plan)
        with self._database:
            query = "REPLACE INTO orbits (id, instrument, version, node) VALUES (?, ?, ?, ?) RETURNING id"
            row = (known and known.id, plan.instrument, plan.version, plan.node)
            (orbit,) = self._database.execute(query, row).fetchone()
            rows = [(place, orbit, size) for place, size in files.items()]
            self._database.executemany("REPLACE INTO files VALUES (?, ?, ?)", rows)
        return orbit, sorted(self._files(orbit).keys() - files.keys())

    def finish(
        self, orbit: int, removed: Iterable[str], recipe: str, water: frozenset[str] | None, lacks_water: bool
    ) -> None:
        row = (recipe, json.dumps(None if water is None else sorted(water)), lacks_water, orbit)
        with self._database:
            rows = [(place, orbit) for place in removed]
            self._database.executemany("DELETE FROM files WHERE place = ? AND orbit = ?", rows)
            self._database.execute("UPDATE orbits SET recipe = ?, water = ?, lacks_water = ? WHERE id = ?", row)

    def _files(self, orbit: int) -> dict[str, int]:
        return dict(self._database.execute("SELECT place, size FROM files WHERE orbit = ?", (orbit,)))

    def _survey_row(self, columns: str, dump: Dump) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM surveys WHERE path = ? AND size = ? AND modified = ? AND reader = ?"
        return self._database.execute(query, self._identity(dump))

    def _identity(self, dump: Dump) -> tuple[bytes, int, int, str]:
        return os.fsencode(f"{dump.folder}/{dump.name}"), dump.size, dump.modified, self._reader


@contextmanager
def open_manifest(out: Path, reader: str) -> Iterator[Manifest]:
    path = out / STATE_FOLDER / "manifest.sqlite"
    make_folder(path.parent)
    try:
        with closing(sqlite3.connect(path, timeout=0.5)) as database:
            _prepare(database, path)
            yield Manifest(database, reader)
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_BUSY"):
            raise SettingsError(f"another `nrt reprocess` is writing to {out}") from None
        advice = "; delete it to redo every orbit" * name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT"))
        raise NrtError(f"{path}: {error}{advice}") from None


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    # Held until the process ends, however it ends. It also lets the write-ahead log work on a network file system.
    database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version not in (0, FORMAT_VERSION):
        raise SettingsError(f"{path} has format {version}, and this version of nrt reads format {FORMAT_VERSION}")
    # A power cut can lose the last records, and then only those orbits are made again.
    database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
    if version == 0:
        database.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
