"""The dumps in a tree, known by their names alone. No file is opened."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from nrt.errors import InputError, SettingsError
from nrt.files import is_passed_over, signature
from nrt.level1.delivery.recognising import UnrelatedError, level1_name
from nrt.level1.instruments import INSTRUMENTS
from nrt.level1.names import Family, parse_dump_name, parse_name

DAY = 86400
# Below the output folder: the manifest, and whatever is unfinished.
STATE_FOLDER = ".reprocess"


@dataclass(frozen=True)
class Selection:
    instruments: frozenset[str] = frozenset(INSTRUMENTS)
    # Orbits that start from `start` up to, but not at, `end`.
    start: float = -math.inf
    end: float = math.inf

    @classmethod
    def of(cls, instruments: Iterable[str], first_day: float | None, last_day: float | None) -> Self:
        names = {name.strip().upper() for given in instruments for name in given.split(",")}
        if unknown := names - INSTRUMENTS.keys():
            raise SettingsError(f"--instrument: {min(unknown)!r} is none of {', '.join(INSTRUMENTS)}")
        start, end = -math.inf if first_day is None else first_day, math.inf if last_day is None else last_day + DAY
        if start >= end:
            raise SettingsError("--from is after --to")
        return cls(frozenset(names or INSTRUMENTS), start, end)

    def overlaps(self, start: float, end: float) -> bool:
        return start < self.end and end >= self.start


@dataclass(frozen=True, slots=True, kw_only=True)
class File:
    folder: str
    name: str
    signature: str
    modified: int

    @property
    def path(self) -> Path:
        return Path(self.folder, self.name)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Dump:
    """The times are those in the name, which the data may belie."""

    # The dump itself, or an archive that holds it.
    file: File
    name: str
    # How many newer members of the archive have its name.
    copy: int = 0
    family: Family
    start: float
    end: float

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def label(self) -> str:
        member = "" if self.file.name == self.name or level1_name(self.file.name) else f": {self.name}"
        return f"{self.file.folder}/{self.file.name}{member}" + f" (older copy {self.copy})" * bool(self.copy)


@dataclass
class Catalogue:
    selection: Selection
    # Those outside the selected days too, since an orbit is planned with its neighbours.
    dumps: list[Dump] = field(default_factory=list)
    # Their members are dumps too, once a worker has listed them.
    archives: list[File] = field(default_factory=list)
    # Each file that is no dump to merge, by its path.
    rejected: dict[str, InputError] = field(default_factory=dict)
    _families: dict[Family, Family] = field(default_factory=dict)

    @property
    def instruments(self) -> frozenset[str]:
        """Those that may have a dump here."""
        return self.selection.instruments if self.archives else frozenset(dump.family.instrument for dump in self.dumps)

    def add(self, file: File, name: str, label: str, copy: int = 0) -> None:
        parsed = parse_name(name)
        if parsed.instrument not in self.selection.instruments:
            return
        start, end, family = parsed.start, parsed.end, self._families.setdefault(parsed.family, parsed.family)
        try:
            parse_dump_name(name)
        except InputError as error:
            if self.selection.overlaps(start, end):
                self.rejected[label] = error.with_traceback(None)
        else:
            name = file.name if name == file.name else name
            self.dumps.append(Dump(file=file, name=name, copy=copy, family=family, start=start, end=end))

    def add_members(self, archive: File, names: Sequence[str], errors: Iterable[InputError]) -> None:
        """`names` has the oldest first."""
        copies: Counter[str] = Counter()
        for name in reversed(names):
            self.add(archive, name, f"{archive.path}: {name}", copies[name])
            copies[name] += 1
        for index, error in enumerate(errors):
            self.rejected[f"{archive.path}" + f" ({index + 1})" * bool(index)] = error


def catalogue_tree(root: Path, out: Path, selection: Selection) -> Catalogue:
    catalogue = Catalogue(selection)
    for folder, entry in _files(root.resolve(), out.resolve(), catalogue.rejected):
        try:
            name, status = level1_name(entry.name), entry.stat()
        except UnrelatedError:
            continue
        except InputError as error:
            catalogue.rejected[entry.path] = error.with_traceback(None)
        except OSError as error:
            catalogue.rejected[entry.path] = InputError(entry.name, f"cannot be read: {error.strerror}")
        else:
            file = File(folder=folder, name=entry.name, signature=signature(status), modified=status.st_mtime_ns)
            if name:
                catalogue.add(file, name, entry.path)
            else:
                catalogue.archives.append(file)
    return catalogue


def _files(root: Path, out: Path, rejected: dict[str, InputError]) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Follows links, visits each folder once, and keeps out of hidden folders and of any run's output."""
    waiting, visited = [root], {out}
    while waiting:
        folder = waiting.pop()
        if folder in visited or (folder != root and os.path.isdir(folder / STATE_FOLDER)):  # noqa: PTH112
            continue
        visited.add(folder)
        text = str(folder)
        try:
            with os.scandir(folder) as entries:
                for entry in entries:
                    if is_passed_over(entry.name):
                        continue
                    if not os.path.isdir(entry):  # noqa: PTH112 (false for a broken link, where Path.is_dir can raise)
                        yield text, entry
                    else:
                        target = Path(entry).resolve()
                        waiting += [] if target.is_relative_to(out) and not root.is_relative_to(out) else [target]
        except OSError as error:
            rejected[text] = InputError(folder, f"the folder cannot be read: {error.strerror}")
