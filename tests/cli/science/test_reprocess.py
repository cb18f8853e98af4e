"""Real processes: the local pool, and a Dask scheduler with two workers on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

from tests.archive.dumps import FIRST, data_in, dump, orbits_in, products_in

ORBITS = 12


@contextmanager
def started(*arguments, **streams):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def reprocess(archive, out, *flags):
    return started("nrt", "reprocess", archive, "--out", out, *flags, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def finished(archive, out, *flags):
    with reprocess(archive, out, *flags) as run:
        return *run.communicate(), run.returncode


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.01)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Orbit FIRST is whole, from two dumps; the others are short. One dump is cut short."""
    folder = tmp_path_factory.mktemp("archive")
    dump(folder / "day", -0.02, 0.6)
    dump(folder / "day", 0.55, 1.05, station="HBK")
    for orbit in range(2, ORBITS - 1):
        dump(folder, orbit + 0.3, orbit + 0.4)
    cut = dump(folder, 3.6, 3.7)
    cut.write_bytes(cut.read_bytes()[:20_000])
    return folder


@pytest.fixture(scope="module")
def local(archive, tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    return out, *finished(archive, out, "--workers", 1)


def test_makes_every_orbit_and_reports_the_incomplete_and_the_refused(local):
    out, report, progress, status = local
    assert status == 1
    assert orbits_in(out) == list(range(FIRST - 1, FIRST + ORBITS - 1))
    assert len(products_in(out)) == 4 * ORBITS
    assert (out / "L2B-FLUX-0.5deg/2014/2014_01_31").is_dir()
    assert f"Incomplete orbits ({ORBITS - 1})" in report
    assert f"orbit {FIRST}:" not in report
    assert "_00.h5: the file is cut short" in report
    assert " left" in progress
    assert [path.name for path in (out / ".reprocess").iterdir()] == ["manifest.sqlite"]


def test_a_run_keeps_others_out_and_resumes_after_it_is_killed(archive, local, tmp_path):
    with reprocess(archive, tmp_path, "--workers", 1) as run:
        wait_for(lambda: len(orbits_in(tmp_path)) > 3, run)
        run.send_signal(signal.SIGSTOP)
        first = {path: path.stat().st_mtime_ns for path in tmp_path.glob(f"L1A2*/*/*/*{FIRST - 1}.h5")}
        _, complaint, status = finished(archive, tmp_path)
        assert (status, complaint) == (2, f"nrt: another `nrt reprocess` is writing to {tmp_path}\n")
    finished(archive, tmp_path, "--workers", 1)
    assert data_in(tmp_path) == data_in(local[0])
    assert first == {path: path.stat().st_mtime_ns for path in first}


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_data(archive, local, tmp_path):
    pytest.importorskip("distributed")
    out, contact = tmp_path / "out", tmp_path / "scheduler.json"
    common = (
        "--host",
        "127.0.0.1",
        "--scheduler-file",
        contact,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    )
    with ExitStack() as running:
        scheduler = running.enter_context(started("dask", "scheduler", "--port", 0, *common))
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
        flags = ("--no-nanny", "--nthreads", 1, "--local-directory", tmp_path, *common)
        workers = [running.enter_context(started("dask", "worker", *flags)) for _ in range(2)]
        run = running.enter_context(reprocess(archive, out, "--scheduler", json.loads(contact.read_text())["address"]))
        wait_for(lambda: orbits_in(out), run)
        # Held still, so that the run cannot end first on a busy machine.
        run.send_signal(signal.SIGSTOP)
        workers[0].kill()
        workers[0].wait()
        assert len(orbits_in(out)) < ORBITS
        run.send_signal(signal.SIGCONT)
        report, complaints = run.communicate()
    assert f"{ORBITS} orbits: {ORBITS} made" in report, complaints
    assert data_in(out) == data_in(local[0])


def test_a_dry_run_counts_and_writes_nothing(archive, tmp_path):
    report, _, status = finished(archive, tmp_path / "out", "--dry-run", "--instrument", "scarab", "--to", "2014-02-01")
    assert (status, report) == (0, f"L1A2-SCARAB 1.06: 12 dumps, about {ORBITS} orbits\n")
    assert not (tmp_path / "out").exists()
