"""The spool: our own copy of each dump, under its own name, in a folder of its own."""

import asyncio
import contextlib
import errno
import hashlib
import os
import shutil
import uuid
from collections.abc import AsyncGenerator, Container
from pathlib import Path

import aiofiles

from nrt.files import make_folder, signature, sync
from nrt.service.host.disks import HEADROOM

_CHUNK = 2 << 20


class UnreadableError(Exception):
    """The fault lies with the inbox's file, not with the spool."""


class ChangedError(Exception):
    """The file changed or went while it was copied."""


async def copy_in(spool: Path, source: bytes, expected_signature: str, size: int) -> tuple[str, str]:
    """Copy a file durably. Returns the copy's folder name and its SHA-256."""
    folder = spool / uuid.uuid4().hex
    digest = hashlib.sha256()
    try:
        await asyncio.to_thread(_make_room, folder, size)
        target = folder / Path(os.fsdecode(source)).name
        async with (
            aiofiles.open(target, "wb") as copy,
            contextlib.aclosing(_read(source, expected_signature)) as chunks,
        ):
            async for chunk in chunks:
                await asyncio.gather(copy.write(chunk), asyncio.to_thread(digest.update, chunk))
        await asyncio.gather(asyncio.to_thread(sync, target), asyncio.to_thread(sync, folder))
    except BaseException:
        remove(spool, folder.name)
        raise
    return folder.name, digest.hexdigest()


def remove(spool: Path, folder: str) -> None:
    shutil.rmtree(spool / folder, ignore_errors=True)


def clear_orphans(spool: Path, recorded: Container[str]) -> None:
    """Remove the copies that a crash kept out of the ledger. Their files are still unseen in the inbox."""
    for folder in spool.glob("*"):
        if folder.name not in recorded:
            remove(spool, folder.name)


def _make_room(folder: Path, size: int) -> None:
    make_folder(folder)
    total, _, free = shutil.disk_usage(folder)
    # Leaving room for the ledger lets jobs finish, and so lets pruning free the disk.
    if total and free < size + 2 * HEADROOM:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder.parent))


async def _read(source: bytes, expected_signature: str) -> AsyncGenerator[memoryview, None]:
    """Each chunk overwrites the last. Chunks made by the reading threads would stay in each thread's heap."""
    buffer = memoryview(bytearray(_CHUNK))
    try:
        async with aiofiles.open(source, "rb") as file:
            while True:
                chunk = buffer[: await file.readinto(buffer)]
                if signature(os.fstat(file.fileno())) != expected_signature:
                    raise ChangedError
                if not chunk:
                    return
                yield chunk
    except FileNotFoundError:
        raise ChangedError from None
    except OSError as error:
        raise UnreadableError(error.strerror) from None
