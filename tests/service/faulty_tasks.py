"""The real tasks, with faults on request: by a dump's content, or by a file `STATION.fault` in the rig's folder."""

import os
import signal
import time

from nrt.chain import tasks
from nrt.chain.tasks import orbit

__all__ = ["orbit", "segment", "survey", "warm_up"]


def warm_up(options):
    """Most tests need one instrument only, so each loads on first use."""
    if "WARM_UP" in os.environ:
        tasks.warm_up(options)


def survey(dump, options):
    if dump.read_bytes() == b"crash":
        os.kill(os.getpid(), signal.SIGKILL)
    return tasks.survey(dump, options)


def segment(dump, first_orbit, products, folder, options):
    marker = dump.parents[3] / f"{dump.name.split('_')[-2]}.fault"
    fault = marker.read_text() if marker.exists() else ""
    if fault:
        (folder / "half.hdf").write_bytes(b"half")
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "hang":
        time.sleep(3600)
    if fault == "throw":
        raise ArithmeticError("a bug")
    return tasks.segment(dump, first_orbit, products, folder, options)
