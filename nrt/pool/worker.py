"""The worker process: answers calls until its socket closes or its parent dies."""

import ctypes
import logging
import os
import pickle
import signal
import socket
import sys
import traceback
from logging.handlers import BufferingHandler

from nrt.errors import NrtError
from nrt.pool.calls import HEADER, frame

_PR_SET_PDEATHSIG = 1
_MOST_WARNINGS = 1000


class TaskError(NrtError):
    """An unexpected exception in a worker, reduced to text because its class may not load in the parent."""

    def __init__(self, summary: str, trace: str) -> None:
        super().__init__(summary, trace)
        self.summary = summary
        self.trace = trace

    def __str__(self) -> str:
        return self.summary


def serve(descriptor: int, parent: int) -> None:
    die_with(parent)
    # Warnings travel with the answer, so that they reach the parent's log in its own form.
    logging.getLogger("nrt").addHandler(log := BufferingHandler(_MOST_WARNINGS))
    with socket.socket(fileno=descriptor) as channel, channel.makefile("rb") as incoming:
        while header := incoming.read(HEADER.size):
            answer = _answer(incoming.read(HEADER.unpack(header)[0]))
            channel.sendall(frame([record.getMessage() for record in log.buffer]) + answer)
            log.flush()


def _answer(request: bytes) -> bytes:
    try:
        return frame((pickle.loads(request)(), None))
    except (NrtError, OSError) as error:
        return frame((None, error))
    except Exception as error:
        return frame((None, TaskError(f"{type(error).__name__}: {error}", traceback.format_exc())))


def die_with(parent: int) -> None:
    """A killed parent must leave no child writing into the folders that its successor clears."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        sys.exit()
