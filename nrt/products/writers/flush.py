"""Lets the disk work while the chain computes."""

import os
from pathlib import Path


def start_flush(path: Path) -> None:
    """Start writing a finished file to the disk, so that its sync has little left to wait for."""
    # On Linux this advice starts the write-back without waiting for it. macOS has no such call.
    if hasattr(os, "posix_fadvise"):
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
