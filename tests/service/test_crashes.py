"""A daemon that is killed or stopped carries on where it was."""

import signal
import subprocess
import sys

import psutil

from benchmarks import chaos
from tests.service.support import DAY, LAUNCHER, announced, leftovers, orbit_issues, scarab, spooled

# In the order of a dump's way, so that each start gets one step further.
KILL_POINTS = [
    "nrt.service.inbox.spool:copy_in 1",
    "nrt.service.inbox.admission:judge 1",
    "nrt.service.publishing.editions:draw_up 1",
    "nrt.service.publishing.publisher:move_into_place 2",
    "nrt.service.publishing.editions:record 1",
    "nrt.service.jobs.workshop:make_folder 1",
]


def test_a_kill_at_each_step_loses_and_doubles_nothing(rig, tmp_path):
    dump = scarab(tmp_path, 11900, 11901)
    rig.drop(dump)
    for point in KILL_POINTS:
        assert rig.launch(LAUNCHER, {"KILL_AFTER": point}).process.wait(120) == -signal.SIGKILL
    rig.start(LAUNCHER)
    rig.wait_until_idle()
    assert len(announced(rig)) == 3 + 4
    assert rig.mismatches() == []
    assert spooled(rig) == [dump.name]
    rig.wait_for("no temporary file", lambda: not leftovers(rig))


def test_files_that_vanish_between_intent_and_rename_are_made_again(rig, tmp_path):
    rig.drop(scarab(tmp_path, 11900.1, 11900.2))
    rig.launch(LAUNCHER, {"KILL_AFTER": "nrt.service.publishing.publisher:move_into_place 1"}).process.wait(120)
    for staged in rig.products.glob(".staging/*/*"):
        staged.unlink()
    rig.start(LAUNCHER)
    rig.wait_until_idle()
    assert len(announced(rig)) == 3
    assert rig.mismatches() == []


def test_random_kills_give_the_products_of_a_quiet_run(tmp_path):
    outcome = chaos.run(tmp_path, kills=6, hours=2.5, seed=1)
    assert outcome.kills == 6
    assert outcome.products > 20
    assert outcome.faults == []


def test_a_dump_that_came_during_a_stop_completes_its_overdue_orbit(rig, tmp_path):
    (rig.root / "HBK.fault").write_text("hang")
    rig.start(LAUNCHER)
    rig.drop(scarab(tmp_path, 11900, 11900.5, station="HBK"))
    rig.wait_for("a write in progress", lambda: list(rig.products.glob(".staging/*/half.hdf")))
    waiting, workers = rig.status()["waiting_orbits"], psutil.Process(rig.daemon.process.pid).children()
    assert rig.daemon.stop() == 0
    assert not any(worker.is_running() for worker in workers)
    assert rig.status()["waiting_orbits"] == waiting

    (rig.root / "HBK.fault").unlink()
    rig.drop(scarab(tmp_path, 11900.45, 11901))
    rig.steer_clock(passed=2 * DAY)
    rig.start(LAUNCHER)
    rig.wait_until_idle()
    assert [issue["complete"] for issue in orbit_issues(rig, 11900)] == [True]
    assert len(announced(rig, product="L2-FLUX", scope="segment")) == 2
    assert not list(rig.products.rglob("half.hdf"))


def test_a_second_daemon_on_the_same_folders_is_refused(rig, tmp_path):
    rig.start(LAUNCHER)
    for flags, folder in (([], "state"), (["--state", tmp_path / "other"], "products")):
        command = [sys.executable, "-m", "nrt", "run", "--config", rig.config, *flags]
        second = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert second.returncode == 2
        assert (
            second.stderr == f"nrt: {getattr(rig, folder)}: another daemon is already running on this {folder} folder\n"
        )
    assert rig.is_healthy()
