"""What a release stored opens whole in every later one."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

from nrt.service.ledger.database import create_or_open, ledger_path
from nrt.service.ledger.formats import FORMAT_VERSION
from tests.service.support import FLUX, LAUNCHER, announced, orbit_issues, scarab
from tests.support import nrt


def restore(state, version):
    state.mkdir()
    with contextlib.closing(sqlite3.connect(ledger_path(state))) as db:
        db.executescript(Path(__file__).with_name(f"ledger_format_{version}.sql").read_text())
        return dict(db.execute("SELECT name, spool FROM dumps").fetchall())


def test_a_daemon_carries_on_from_format_1(rig, tmp_path):
    spool = restore(rig.state, 1)
    for dump in (scarab(tmp_path, 11900, 11900.1), scarab(tmp_path, 11900.09, 11900.2, station="HBK")):
        (rig.state / "spool" / spool[dump.name]).mkdir(parents=True)
        dump.rename(rig.state / "spool" / spool[dump.name] / dump.name)
    status = rig.status()
    assert [len(status[key]) for key in ("waiting_orbits", "parked_jobs", "refused_files")] == [1, 1, 1]

    nrt("retry", "--state", rig.state)
    rig.drop(scarab(tmp_path, 11900.19, 11901))
    rig.start(LAUNCHER)
    rig.wait_until_idle()
    assert [(event["seq"], event["product"]) for event in announced(rig)[:3]] == list(enumerate(FLUX, 1))
    assert len(announced(rig, scope="segment")) == 9
    assert [issue["complete"] for issue in orbit_issues(rig, 11900)] == [True]


def test_the_tables_change_only_with_the_format_version(tmp_path):
    def columns(db):
        query = "SELECT t.name, c.* FROM sqlite_schema AS t, pragma_table_info(t.name) AS c ORDER BY 1, 2"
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
