"""The spool: our own copy of each dump, under its own name, in a folder of its own.

The folder's name gives the order of arrival and the SHA-256, so both outlive the ledger.
"""

import asyncio
import contextlib
import errno
import hashlib
import os
import re
import shutil
import time
import uuid
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass
from pathlib import Path

import aiofiles

from nrt.files import make_folder, signature, sync
from nrt.service.host.disks import HEADROOM
from nrt.service.ledger.inbox_files import InboxFile

_CHUNK = 2 << 20
_UNFINISHED = ".unfinished-"
_FOLDER = re.compile(r"(?P<order>\d{19})-(?P<sha256>[0-9a-f]{64})")


@dataclass(frozen=True, kw_only=True)
class Copy:
    folder: str
    name: str
    sha256: str


class UnreadableError(Exception):
    """The fault lies with the inbox's file, not with the spool."""


class ChangedError(Exception):
    """The file changed or went while it was copied."""


async def copy_in(spool: Path, source: InboxFile) -> Copy:
    """Copy a file durably, with its modification time. Its path is a whole one."""
    digest = hashlib.sha256()
    async with workbench(spool, source.size) as folder:
        target = folder / Path(os.fsdecode(source.path)).name
        async with (
            aiofiles.open(target, "wb") as copy,
            contextlib.aclosing(_read(source.path, source.signature)) as chunks,
        ):
            async for chunk in chunks:
                await asyncio.gather(copy.write(chunk), asyncio.to_thread(digest.update, chunk))
        os.utime(target, ns=(source.modified, source.modified))
        await asyncio.gather(asyncio.to_thread(sync, target), asyncio.to_thread(sync, folder))
        return await asyncio.to_thread(keep, spool, target, digest.hexdigest())


@contextlib.asynccontextmanager
async def workbench(spool: Path, size: int) -> AsyncGenerator[Path, None]:
    """A folder for copies that are not whole yet."""
    folder = spool / f"{_UNFINISHED}{uuid.uuid4().hex}"
    try:
        await asyncio.to_thread(_make_room, folder, size)
        yield folder
    finally:
        remove(spool, folder.name)


def keep(spool: Path, file: Path, sha256: str) -> Copy:
    """Give a synced file's folder its place in the spool."""
    folder = file.parent.rename(spool / f"{time.time_ns():019}-{sha256}")
    sync(spool)
    return Copy(folder=folder.name, name=file.name, sha256=sha256)


def remove(spool: Path, folder: str) -> None:
    shutil.rmtree(spool / folder, ignore_errors=True)


def clear_unfinished(spool: Path) -> None:
    for folder in spool.glob(f"{_UNFINISHED}*"):
        remove(spool, folder.name)


def contents(spool: Path) -> Iterator[Copy]:
    """The oldest first. A folder that release 0.1.0 named gives no checksum."""
    files = (file for file in spool.glob("[!.]*/*") if file.is_file())
    for file in sorted(files, key=_arrival):
        named = _FOLDER.fullmatch(file.parent.name)
        yield Copy(folder=file.parent.name, name=file.name, sha256=named["sha256"] if named else "")


def _arrival(file: Path) -> tuple[bool, int]:
    named = _FOLDER.fullmatch(file.parent.name)
    return bool(named), int(named["order"]) if named else file.stat().st_mtime_ns


def _make_room(folder: Path, size: int) -> None:
    make_folder(folder.parent)
    folder.mkdir()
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
