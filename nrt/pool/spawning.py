"""Starts a worker's process. It imports little, so that a command can do that before its own slow imports."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

# The workers are the parallelism: a thread pool inside each would only fight over the same cores.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Spawned(NamedTuple):
    process: subprocess.Popen[bytes]
    channel: socket.socket


_ahead: list[Spawned] = []


def spawn() -> Spawned:
    return _ahead.pop() if _ahead else _start("nrt.pool.worker")


@contextmanager
def head_start(module: str) -> Iterator[None]:
    """The block's first worker starts now, and imports `module` while this process gets ready."""
    _ahead.append(_start(module))
    try:
        yield
    finally:
        while _ahead:
            unused = _ahead.pop()
            with unused.channel, unused.process:
                unused.process.kill()


def _start(module: str) -> Spawned:
    """A fresh interpreter: a fork could inherit a lock that one of our threads holds."""
    ours, theirs = socket.socketpair()
    program = f"import sys; sys.path[:] = {sys.path!r}; import {module}; from nrt.pool.worker import serve; "
    program += f"serve({theirs.fileno()}, {os.getpid()})"
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-c", program],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env=os.environ | ONE_THREAD,
            # Ctrl-C is for the parent, which then ends its workers.
            process_group=0,
        )
    return Spawned(process=process, channel=ours)
