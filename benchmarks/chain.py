"""The chain's speed and memory for one orbit, beside the floor and pyresample: python -m benchmarks.chain

Everything runs warm, on one core and in turns, so that a busy moment falls on all alike. Times are medians.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import nrt
from benchmarks.checkout import Chain, warm_chain
from benchmarks.gridding import gridding_tasks
from benchmarks.memory import peak_mb
from nrt.files import sync
from nrt.pool.spawning import ONE_THREAD
from nrt.simulate.dumps import write_dump
from nrt.simulate.ecmwf import analysis_times, write_water_field
from nrt.simulate.orbit import node_time

ORBIT = 11899
ORBIT_SECONDS = 1020 * 6

# Writes into the folder that it is given, and may return the seconds of its stages.
Task = Callable[[Path], Mapping[str, float] | None]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--folder", type=Path, default=Path(), help="a folder on the disk to measure")
    parser.add_argument("--beside", type=Path, help="another checkout to time in turn; the aims are for release 0.1.0")
    arguments = parser.parse_args()
    checkouts = {"": Path(nrt.__file__).parents[1], **({"other ": arguments.beside} if arguments.beside else {})}
    # Child processes take these limits with them.
    os.environ.update(ONE_THREAD)
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory(prefix=".benchmark-", dir=arguments.folder) as scratch, ExitStack() as running:
        dumps, ecmwf = orbit_inputs(folder := Path(scratch).absolute())
        chains = {whose: running.enter_context(warm_chain(path.resolve(), ecmwf)) for whose, path in checkouts.items()}
        seconds = _times(dumps, chains, folder / "out", arguments.rounds)
        megabytes = {whose: peak_mb(chain.pid) for whose, chain in chains.items()}
    return _report(seconds, megabytes)


def orbit_inputs(folder: Path) -> tuple[dict[str, Path], Path]:
    """One orbit's dump of each instrument, and the folder of its water vapour."""
    start = node_time(ORBIT)
    (ecmwf := folder / "ecmwf").mkdir()
    for moment in analysis_times(start, start + ORBIT_SECONDS):
        write_water_field(ecmwf, moment)
    return {
        name: write_dump(folder, name.upper(), start, start + ORBIT_SECONDS) for name in ("ScaRaB", "SAPHIR")
    }, ecmwf


def _times(dumps: Mapping[str, Path], chains: Mapping[str, Chain], out: Path, rounds: int) -> dict[str, float]:
    tasks: dict[str, Task] = {}
    for name, dump in dumps.items():
        tasks |= {f"{whose}{name} chain": partial(chain.run, dump) for whose, chain in chains.items()}
        chains[""].run(dump, _emptied(out))
        products = [np.ones(file.stat().st_size, np.uint8) for file in out.iterdir()]
        tasks[f"{name} floor"] = partial(_floor, dump, products)
    tasks |= gridding_tasks(dumps["ScaRaB"])
    seconds = defaultdict(list)
    for _ in range(rounds + 1):
        for name, task in tasks.items():
            _emptied(out)
            began = time.perf_counter()
            stages = task(out)
            seconds[name].append(time.perf_counter() - began)
            for stage, spent in (stages or {}).items():
                seconds[f"{name}: {stage}"].append(spent)
    return {name: statistics.median(spent[1:]) for name, spent in seconds.items()}


def _floor(dump: Path, products: list[np.typing.NDArray[np.uint8]], out: Path) -> None:
    """Read the dump, then write and sync as many bytes as its products hold, with no computing."""
    with h5py.File(dump) as file:
        for dataset in file["ScienceData"].values():
            dataset[()]
    for number, content in enumerate(products):
        (out / str(number)).write_bytes(content.data)
        sync(out / str(number))


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    sync(folder.parent)
    return folder


def _report(seconds: Mapping[str, float], megabytes: Mapping[str, float]) -> int:
    for name, spent in seconds.items():
        stage = name.partition(": ")[2]
        print(f"{'  ' + stage if stage else name:44}{1000 * spent:8.1f} ms")
    ratios = [
        ("ScaRaB chain", "ScaRaB floor", 4.0),
        ("ScaRaB chain", "pyresample Gauss", 1 / 3),
        ("our gridding", "pyresample EWA", 1.0),
        ("SAPHIR chain", "SAPHIR floor", 3.0),
    ]
    print()
    if "other " in megabytes:
        ratios += [("ScaRaB chain", "other ScaRaB chain", 0.75), ("SAPHIR chain", "other SAPHIR chain", 1.0)]
        print(f"{'peak memory of the other, MB':44}{megabytes['other ']:8.2f}")
    targets = [(f"{ours} / {other}", seconds[ours] / seconds[other], limit) for ours, other, limit in ratios]
    targets += [
        ("ScaRaB chain, s", seconds["ScaRaB chain"], 1.0),
        ("SAPHIR chain, s", seconds["SAPHIR chain"], 0.5),
        ("worker's peak memory, MB", megabytes[""], 250.0),
    ]
    for name, value, limit in targets:
        print(f"{name:44}{value:8.2f}  at most {limit:.3g}: {'met' if value <= limit else 'MISSED'}")
    return int(any(value > limit for _, value, limit in targets))


if __name__ == "__main__":
    sys.exit(main())
