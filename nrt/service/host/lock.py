"""One daemon to a folder. The kernel drops the lock with the process, however that ends."""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from pathlib import Path

from nrt.errors import SettingsError

# A daemon that was just killed, or `nrt status`, may hold the lock for a moment.
_PATIENCE = 1.0


@contextlib.contextmanager
def sole_use(folder: Path, role: str) -> Iterator[None]:
    with _opened(folder) as descriptor:
        give_up = time.monotonic() + _PATIENCE
        while not _try_lock(descriptor, fcntl.LOCK_EX):
            if time.monotonic() > give_up:
                raise SettingsError(f"{folder}: another daemon is already running on this {role} folder")
            time.sleep(0.05)
        yield


def is_in_use(folder: Path) -> bool:
    with _opened(folder) as descriptor:
        return not _try_lock(descriptor, fcntl.LOCK_SH)


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int]:
    """The folder itself is locked: a lock file could be deleted, and needs a disk that can be written."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        # This file system has no locks, as with some network mounts.
        return True
    return True
