"""Finds a table: the packaged one, or a station's own file of the same name.

A bad table is a SettingsError and not an InputError, lest the dump that met it be the one refused.
"""

import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from nrt.errors import SettingsError
from nrt.text import printable

PACKAGED = Path(__file__).parent
MAX_TABLE_BYTES = 32 << 20

Located = tuple[tuple[Path, tuple[int, ...]], ...]
_Parsed = TypeVar("_Parsed")


def locate(folder: Path | None, names: Iterable[str]) -> Located:
    """Each table's path, with a stamp that changes when the file does: together they key a cache."""
    try:
        own = {path.name for path in folder.iterdir()} if folder else set()
        paths = [folder / name if folder and name in own else PACKAGED / name for name in names]
        return tuple((path, _stamp(path)) for path in paths)
    except OSError as error:
        raise SettingsError(printable(f"{error.filename}: {error.strerror} (the setting `tables`)")) from error


def parse(path: Path, content: bytes, parser: Callable[[str], _Parsed]) -> _Parsed:
    """Decode a table and parse it, turning the parser's ValueError into an error that names the file."""
    utf_16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        # A comment in some other encoding does no harm; a damaged number is refused where it stands.
        return parser(content.decode("utf-16" if utf_16 else "utf-8-sig", errors="replace"))
    except ValueError as error:
        raise SettingsError(printable(f"{path}: {error}")) from error


def origin(path: Path, content: bytes) -> str:
    """A table's name, whose it is and its checksum, as products record them."""
    owner = "packaged, not official" if path.parent == PACKAGED else "station's own"
    return f"{path.name} ({owner}) sha256:{hashlib.sha256(content).hexdigest()[:16]}"


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    if not path.is_file() or status.st_size > MAX_TABLE_BYTES or not os.access(path, os.R_OK):
        raise SettingsError(printable(f"{path}: a table is a readable file of at most {MAX_TABLE_BYTES >> 20} MiB"))
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
