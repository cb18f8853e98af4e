"""Which files in the inbox are input. Paths are bytes, relative to the inbox."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path

from nrt.config import Settings
from nrt.files import is_passed_over, signature
from nrt.service.ledger.inbox_files import InboxFile


class InboxFolder:
    def __init__(self, settings: Settings) -> None:
        self.path = settings.inbox
        inbox = settings.inbox.resolve()
        ours = [path.resolve() for path in (settings.products, settings.state, settings.ecmwf, settings.tables) if path]
        self._root = os.fsencode(settings.inbox).rstrip(b"/") + b"/"
        self._ours = tuple(os.fsencode(path.relative_to(inbox)) + b"/" for path in ours if inbox in path.parents)

    def absolute(self, path: bytes) -> bytes:
        return self._root + path

    def locate(self, path: bytes) -> Path:
        return self.path / os.fsdecode(path)

    def relative(self, absolute: bytes) -> bytes | None:
        """None for a path that is not input."""
        path = absolute.removeprefix(self._root)
        ignored = any(map(is_passed_over, os.fsdecode(path).split("/"))) or (path + b"/").startswith(self._ours)
        return None if ignored or path == absolute else path

    def look(self, path: bytes) -> InboxFile | None:
        try:
            status = os.stat(self._root + path)  # noqa: PTH116 - pathlib takes no bytes
        except OSError:
            return None
        return InboxFile(path=path, signature=signature(status)) if stat.S_ISREG(status.st_mode) else None

    def walk(self, unreadable: list[OSError]) -> Iterator[InboxFile]:
        """Every input file. A folder that cannot be listed is added to `unreadable`."""
        folders = [self._root]
        while folders:
            try:
                with os.scandir(folders.pop()) as entries:
                    for entry in entries:
                        path = self.relative(entry.path)
                        if path and entry.is_dir(follow_symlinks=False):
                            folders.append(entry.path)
                        elif path and (file := self.look(path)):
                            yield file
            except OSError as error:
                unreadable.append(error)
