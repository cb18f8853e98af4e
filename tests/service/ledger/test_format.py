"""What a release stored opens whole in every later one."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

from nrt.files import move_into_place, sha256_of
from nrt.service.ledger.database import create_or_open, ledger_path
from nrt.service.ledger.formats import FORMAT_VERSION
from tests.service.support import FLUX, announced, command, orbit_issues, scarab
from tests.support import nrt


def restore(state, version):
    state.mkdir()
    with contextlib.closing(sqlite3.connect(ledger_path(state))) as db:
        db.executescript(Path(__file__).with_name(f"ledger_format_{version}.sql").read_text())
        return dict(db.execute("SELECT name, spool FROM dumps").fetchall())


def test_a_daemon_carries_on_from_format_1(station, tmp_path):
    spool = restore(station.state, 1)
    # The stored ledger comes without its files, so others stand in for them.
    with contextlib.closing(sqlite3.connect(ledger_path(station.state))) as db, db:
        for dump in (scarab(tmp_path, 11900, 11900.1), scarab(tmp_path, 11900.09, 11900.2, station="HBK")):
            db.execute("UPDATE dumps SET sha256 = ? WHERE name = ?", (sha256_of(dump), dump.name))
            move_into_place(dump, station.state / "spool" / spool[dump.name] / dump.name)
        for (place,) in db.execute("SELECT place FROM holdings").fetchall():
            (tmp_path / "product").write_text("stand-in")
            move_into_place(tmp_path / "product", station.products / place)
        for table in ("feed", "holdings"):
            db.execute(f"UPDATE {table} SET sha256 = ?", (sha256_of(station.products / place),))
        (deadline,) = db.execute("SELECT deadline FROM orbits").fetchone()
    status = station.status()
    assert [len(status[key]) for key in ("waiting_orbits", "parked_jobs", "refused_files")] == [1, 1, 1]

    station.steer_clock(jumped=deadline - 3600 - station.now())
    command(station, "retry")
    station.run()
    assert station.status()["waiting_orbits"] == status["waiting_orbits"]
    station.deliver(scarab(tmp_path, 11900.19, 11901))
    assert [(event["seq"], event["product"]) for event in announced(station)[:6]] == list(enumerate(2 * FLUX, 1))
    assert len(announced(station, scope="segment")) == 9
    assert [issue["complete"] for issue in orbit_issues(station, 11900)] == [True]
    assert station.mismatches() == []


def test_the_tables_change_only_with_the_format_version(tmp_path):
    def columns(db):
        query = "SELECT t.name, c.* FROM sqlite_master AS t, pragma_table_info(t.name) AS c ORDER BY 1, 2"
        return [tuple(row) for row in db.execute(query)]

    restore(tmp_path / "stored", 1)
    with (
        contextlib.closing(create_or_open(tmp_path / "stored")) as old,
        contextlib.closing(create_or_open(tmp_path)) as new,
    ):
        assert columns(new) == columns(old)


def make_newer(path):
    with contextlib.closing(create_or_open(path.parent)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")


def make_foreign(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE theirs (x)")


@pytest.mark.parametrize(
    ("make", "cause", "status"),
    [
        (make_newer, "newer nrt", 2),
        (make_foreign, "not a ledger", 2),
        (lambda path: path.write_text("garbage" * 999), "not a database", 1),
    ],
)
def test_a_ledger_that_we_cannot_read_is_refused_untouched(tmp_path, make, cause, status):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "state").mkdir()
    make(path := ledger_path(tmp_path / "state"))
    before = path.read_bytes()
    assert cause in nrt("run", "--listen", "127.0.0.1:0", status=status, cwd=tmp_path).stderr
    assert path.read_bytes() == before


def test_status_without_a_ledger_says_where_it_looked(tmp_path):
    assert f"{tmp_path}/ledger.sqlite: no ledger here" in nrt("status", "--state", tmp_path, status=2).stderr
