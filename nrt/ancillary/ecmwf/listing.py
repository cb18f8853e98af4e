"""Which files in the folder count, and when they have changed. The daemon's own process asks, so no numpy."""

import os
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nrt.errors import InputError
from nrt.files import is_passed_over

# File times tick coarsely, so a folder that changed this recently can change again without showing it.
_SETTLING_NS = 2_000_000_000


class File(NamedTuple):
    """One state of a file: whatever is cached under it goes out of use when the file changes."""

    path: str
    inode: int
    size: int
    modified: int
    changed: int

    @classmethod
    def at(cls, path: str) -> "File":
        status = os.stat(path)  # noqa: PTH116 (a Path for each of 30,000 files is slow)
        return cls(path, status.st_ino, status.st_size, modified=status.st_mtime_ns, changed=status.st_ctime_ns)

    def is_current(self) -> bool:
        try:
            return self.at(self.path) == self
        except OSError:
            return False


class _Subfolder(NamedTuple):
    itself: File
    settled: bool
    files: dict[str, File]
    subfolders: list[str]


class Listing:
    """The files below a folder. Listing it again looks only into the subfolders that have changed."""

    def __init__(self, root: Path) -> None:
        self.files: list[File] = []
        self.faults: list[InputError] = []
        self._root = str(root)
        self._subfolders: dict[str, _Subfolder] = {}

    def refresh(self, overwritten: Collection[File] = ()) -> None:
        """Writing over a file leaves no mark on its folder, so such files must be named."""
        stale = {str(Path(file.path).parent) for file in overwritten}
        found, self.faults, waiting, visited = {}, [], [self._root], set()
        while waiting:
            path = waiting.pop()
            try:
                folder, known = File.at(path), None if path in stale else self._subfolders.get(path)
                # A link can lead back to a folder above it.
                if (identity := folder._replace(path="")) in visited:
                    continue
                visited.add(identity)
                found[path] = known if known and known.itself == folder and known.settled else _list(folder, known)
                waiting += found[path].subfolders
            except OSError as error:
                self.faults.append(InputError(path, f"the ECMWF folder cannot be read ({error.strerror})"))
        if found != self._subfolders:
            self._subfolders = found
            self.files = [file for subfolder in found.values() for file in subfolder.files.values()]


def state_of(folder: Path) -> int:
    """Changes when a file that counts comes, goes or is altered."""
    listing = Listing(folder)
    listing.refresh()
    return hash(frozenset(listing.files))


def _list(folder: File, before: _Subfolder | None) -> _Subfolder:
    """A name that still has its inode is taken as unchanged, which saves most of the work."""
    known = before.files if before else {}
    settled = abs(time.time_ns() - folder.changed) > _SETTLING_NS
    files, subfolders = {}, []
    with os.scandir(folder.path) as children:
        for child in children:
            if (file := known.get(child.path)) and file.inode == child.inode():
                files[child.path] = file
            elif not is_passed_over(child.name):
                # A file can go between the listing and the look.
                with suppress(OSError):
                    if child.is_dir():
                        subfolders.append(child.path)
                    elif child.is_file():
                        files[child.path] = File.at(child.path)
    return _Subfolder(itself=folder, settled=settled, files=files, subfolders=sorted(subfolders))
