"""The inbox, its events, the disks and the clock can each fail. Nothing is lost, and work resumes by itself."""

import contextlib
import shutil
import subprocess
from datetime import datetime

import pytest

from tests.service.support import DAY, FLUX, LAUNCHER, announced, leftovers, orbit_issues, scarab, spooled


def test_watching_resumes_when_the_inbox_comes_back(rig, tmp_path):
    # With no scan and no settling to fall back on, only a rename's event can bring the dumps in.
    rig.start(LAUNCHER, scan_interval="1h", settle_time="1h")
    rig.wait_for("the first scan", rig.is_healthy)
    rig.drop(scarab(tmp_path, 11900.1, 11900.2))
    rig.wait_until_idle()
    rig.inbox.rename(tmp_path / "away")
    rig.wait_for("the fault", lambda: not rig.is_healthy())
    assert b"inbox" in rig.daemon.get("/healthz")[1]
    rig.inbox.mkdir()
    rig.wait_for("the recovery", rig.is_healthy)
    rig.drop(*(tmp_path / "away").iterdir(), scarab(tmp_path, 11901.1, 11901.2))
    rig.wait_until_idle()
    assert [event["orbit"] for event in announced(rig, product="L2-FLUX")] == [11900, 11901]


def test_scans_find_a_dump_when_no_event_comes_also_after_the_ledger_was_away(rig, tmp_path):
    rig.start(LAUNCHER, {"NO_EVENTS": "1"})
    (rig.state / "ledger.sqlite").rename(tmp_path / "away")
    rig.wait_for("the fault", lambda: b"ledger" in rig.daemon.get("/healthz")[1])
    (tmp_path / "away").rename(rig.state / "ledger.sqlite")
    rig.wait_for("the recovery", rig.is_healthy)
    rig.drop(scarab(tmp_path, 11900.1, 11900.2))
    rig.wait_until_idle()
    assert [event["product"] for event in announced(rig)] == FLUX


def test_a_read_only_products_folder_pauses_publishing(rig, tmp_path):
    rig.start(LAUNCHER, job_attempts=1)
    rig.products.chmod(0o555)
    rig.wait_for("the fault", lambda: not rig.is_healthy())
    assert b"read-only" in rig.daemon.get("/healthz")[1]
    rig.drop(scarab(tmp_path, 11900.1, 11900.2))
    rig.wait_for("the dump to be spooled all the same", lambda: rig.metric("nrt_jobs", state="queued"))
    assert not announced(rig)
    rig.products.chmod(0o755)
    rig.wait_until_idle()
    assert len(announced(rig)) == 3
    assert rig.is_healthy()

    (rig.products / FLUX[2] / "2014").rename(tmp_path / "aside")
    (rig.products / FLUX[2]).chmod(0o555)
    rig.drop(scarab(tmp_path, 11901.1, 11901.2))
    rig.wait_for("the fault halfway through an issue", lambda: not rig.is_healthy())
    assert len(announced(rig)) == 3
    (rig.products / FLUX[2]).chmod(0o755)
    rig.wait_until_idle()
    assert len(announced(rig)) == 6


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk, leave):
    with contextlib.suppress(OSError), (disk / "filler").open("wb") as filler:
        filler.write(bytes(shutil.disk_usage(disk).free - leave if leave else shutil.disk_usage(disk).total))


@pytest.mark.parametrize(("folder", "leave"), [("products", 9 << 20), ("state", 0)])
def test_a_full_disk_pauses_work_and_costs_no_attempt(small_disk, rig, tmp_path, folder, leave):
    """With 9 MiB left the disk looks sound, and fills under a worker."""
    setattr(rig, folder, small_disk / folder)
    rig.start(LAUNCHER, job_attempts=1)
    fill(small_disk, leave)
    rig.drop(scarab(tmp_path, 11900, 11903))
    rig.wait_for("the fault", lambda: b"full disk" in rig.daemon.get("/healthz")[1])
    assert rig.metric("nrt_healthy") == 0
    assert not rig.product_files()
    (small_disk / "filler").unlink()
    rig.wait_until_idle()
    rig.wait_for("the recovery", lambda: rig.is_healthy() and not leftovers(rig))
    assert len(announced(rig)) == 3 + 3 * 4
    assert rig.mismatches() == []


def seconds_left(rig):
    (orbit,) = rig.status()["waiting_orbits"]
    return datetime.fromisoformat(orbit["deadline"]).timestamp() - rig.now()


def test_a_jump_of_the_clock_neither_ends_a_wait_nor_prunes(rig, tmp_path):
    rig.start(LAUNCHER, product_retention="30d")
    rig.drop(scarab(tmp_path, 11900.1, 11900.2), scarab(tmp_path, 11901, 11902))
    rig.wait_until_idle()
    for count, jump in enumerate([400 * DAY, -800 * DAY], 1):
        rig.steer_clock(jumped=jump)
        rig.wait_for("the jump", lambda n=count: len(rig.daemon.logged("the system clock jumped")) == n)
        assert seconds_left(rig) == pytest.approx(DAY, abs=300)

    rig.daemon.stop()
    rig.steer_clock(jumped=-400 * DAY)
    rig.start(LAUNCHER)
    assert seconds_left(rig) == pytest.approx(DAY, abs=300)
    assert not orbit_issues(rig, 11900)
    rig.steer_clock(passed=DAY)
    rig.wait_for("the deadline", lambda: orbit_issues(rig, 11900))
    assert len(spooled(rig)) == 2
    assert rig.mismatches() == []
