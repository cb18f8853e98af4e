"""How quickly the daemon answers: a dump to its products, the commands, and a restart beside a crowded inbox."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import psutil

from benchmarks.memory import peak_mb
from benchmarks.rig import Rig
from nrt.chain.records import ChainOptions
from nrt.chain.run import process_file, warm_up
from nrt.files import signature
from nrt.level1.instruments import INSTRUMENTS
from nrt.level1.names import SegmentName
from nrt.service.ledger import dumps, inbox_files
from nrt.service.ledger.database import open_existing, transaction
from nrt.simulate.dumps import write_dump
from nrt.simulate.ecmwf import analysis_times, write_water_field
from nrt.simulate.orbit import node_time

_ROUNDS = 40
_SEEN_FILES = 100_000
_START = node_time(11900) + 3000
_DUMP_SECONDS = 1020 * 6


def latency(rig: Rig) -> None:
    """Consecutive dumps of 1,020 scans, so each also completes an orbit, whose job runs beside the segment's."""
    starts = [_START + index * (_DUMP_SECONDS - 300) for index in range(_ROUNDS)]
    files = [write_dump(rig.root / "station", "SCARAB", start, start + _DUMP_SECONDS) for start in starts]
    for analysis in analysis_times(starts[0], starts[-1] + _DUMP_SECONDS):
        write_water_field(rig.ecmwf, analysis)
    warm_up(options := ChainOptions(ecmwf=rig.ecmwf))
    chain, waits = [_chain_seconds(file, options) for file in files], []
    daemon = rig.start(workers=2, ecmwf=rig.ecmwf, scan_interval=10, settle_time=3)
    rig.wait_for("both workers", lambda: rig.metric("nrt_workers_ready") == 2)
    with contextlib.closing(open_existing(rig.state)) as db:
        for count, file in enumerate(files, 1):
            began = time.perf_counter()
            file.rename(rig.inbox / file.name)
            # The feed's table is read directly: polling the port would take the daemon's time.
            query = "SELECT count(*) FROM feed WHERE scope = 'segment'"
            while db.execute(query).fetchone()[0] < count * len(INSTRUMENTS["SCARAB"].products):
                time.sleep(0.002)
            waits.append(time.perf_counter() - began)
            rig.wait_until_idle()
            time.sleep(0.1)
    print(f"The chain alone:         {_spread(chain)}")
    print(f"Rename to feed:          {_spread(waits)}")
    workers = max(peak_mb(worker.pid) for worker in psutil.Process(daemon.process.pid).children())
    print(f"Peak memory:             daemon {peak_mb(daemon.process.pid):.0f} MB, workers {workers:.0f} MB")


def commands(rig: Rig) -> None:
    for words in (["--help"], ["status", "--state", str(rig.state)], ["status", "--config", str(rig.config)]):
        seconds = []
        for _ in range(10):
            began = time.perf_counter()
            subprocess.run([sys.executable, "-m", "nrt", *words], check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
        print(f"nrt {' '.join(words[:2]):21}{_spread(seconds)}")


def restart(rig: Rig) -> None:
    """The files are stubs, entered in the ledger as dumps that were taken and pruned."""
    rig.daemon.stop()
    with contextlib.closing(open_existing(rig.state, write=True)) as db, transaction(db):
        for orbit in range(_SEEN_FILES):
            span = node_time(20000 + orbit), node_time(20001 + orbit)
            name = str(SegmentName.of("SCARAB", "L1A2", "1.06", span, (20000 + orbit, 20001 + orbit), "BL1"))
            (rig.inbox / name).write_bytes(b"stub")
            dump = replace(dumps.Dump.arriving(name, f"{orbit:064}", "", 0), state="accepted", spool=None)
            seen = inbox_files.InboxFile(name.encode(), signature((rig.inbox / name).stat()))
            inbox_files.record(db, seen, "taken", 0, dump=dumps.add(db, dump, 0))
    write_dump(rig.inbox, "SCARAB", node_time(12500), node_time(12500) + 600)
    began = time.perf_counter()
    daemon = rig.start()
    ready = time.perf_counter() - began
    rig.wait_for("the one new dump", lambda: daemon.logged("published"))
    found = time.perf_counter() - began
    hashed = rig.metric("nrt_stage_duration_seconds_count", stage="spool")
    print(
        f"Restart, {_SEEN_FILES:,} seen files and 1 new: ready in {ready:.1f} s, published after {found:.1f} s, "
        f"{hashed:.0f} hashed, daemon {peak_mb(daemon.process.pid):.0f} MB"
    )


def _chain_seconds(file: Path, options: ChainOptions) -> float:
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        began = time.perf_counter()
        process_file(file, Path(folder), options)
        return time.perf_counter() - began


def _spread(seconds: list[float]) -> str:
    worst = statistics.quantiles(seconds, n=20, method="inclusive")[-1]
    return f"median {statistics.median(seconds) * 1e3:.0f} ms, 95th percentile {worst * 1e3:.0f} ms"


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="nrt-daemon-") as root, Rig(Path(root)) as rig:
        latency(rig)
        commands(rig)
        restart(rig)


if __name__ == "__main__":
    main()
