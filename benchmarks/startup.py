"""`nrt process` on one ScaRaB orbit, with an empty cache and a full one: python -m benchmarks.startup

Each is a whole process. The yardstick is a Python that only imports the file formats' libraries.
All run in turns, and times are medians.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from benchmarks.chain import orbit_inputs

_YARDSTICK = (sys.executable, "-c", "import numpy, h5py, netCDF4, pyhdf.SD")
_AIMS = {"empty cache": 25, "full cache": 4}
_WARM_RUNS = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds, spent = parser.parse_args().rounds, defaultdict(list)
    with tempfile.TemporaryDirectory(prefix="nrt-startup-") as scratch:
        dumps, ecmwf = orbit_inputs(Path(scratch))
        for _ in range(rounds):
            cache = tempfile.mkdtemp(dir=scratch)
            for name in ("empty cache", *["full cache"] * _WARM_RUNS):
                command = (sys.executable, "-m", "nrt", "process", dumps["ScaRaB"], "--ecmwf", ecmwf)
                spent["yardstick"].append(_seconds(_YARDSTICK, cache))
                spent[name].append(_seconds((*command, "--out", tempfile.mkdtemp(dir=scratch)), cache))
    wall, cpu = (
        {name: statistics.median(run[kind] for run in runs) for name, runs in spent.items()} for kind in (0, 1)
    )
    ratios = {name: wall[name] / wall["yardstick"] for name in _AIMS}
    for name in spent:
        line = f"{name:12}{wall[name]:7.2f} s ({cpu[name]:.2f} s of CPU)"
        if aim := _AIMS.get(name):
            line += f"{ratios[name]:7.1f} times, at most {aim}: {'met' if ratios[name] <= aim else 'MISSED'}"
        print(line)
    return int(any(ratios[name] > aim for name, aim in _AIMS.items()))


def _seconds(command: Sequence[str | Path], cache: str) -> tuple[float, float]:
    """By the clock, and of the CPU."""
    began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


if __name__ == "__main__":
    sys.exit(main())
