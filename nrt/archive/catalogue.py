"""The dumps in a tree, known by their names alone. No file is opened."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from nrt.errors import InputError, NotProcessedError, SettingsError
from nrt.level1.instruments import INSTRUMENTS
from nrt.level1.names import SegmentName, parse_dump_name, parse_name
from nrt.level1.orbits.plan import MERGED_LEVEL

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


@dataclass(frozen=True, slots=True, eq=False)
class Dump:
    """The times are those in the name, which the data may belie."""

    folder: str
    name: str
    size: int
    modified: int
    # Instrument and Level-1 version, which never mix.
    family: tuple[str, str]
    start: float
    end: float

    @property
    def path(self) -> Path:
        return Path(self.folder, self.name)


@dataclass
class Catalogue:
    # Those outside the selected days too, since an orbit is planned with its neighbours.
    dumps: list[Dump] = field(default_factory=list)
    # Each file that is no dump to merge, by its path.
    rejected: dict[str, InputError] = field(default_factory=dict)


def catalogue_tree(root: Path, out: Path, selection: Selection) -> Catalogue:
    catalogue = Catalogue()
    families: dict[tuple[str, str], tuple[str, str]] = {}
    for folder, entry in _level1_files(root.resolve(), out.resolve(), catalogue.rejected):
        try:
            name, status = _merged_name(entry.name), entry.stat()
        except InputError as error:
            if _may_be_selected(entry.name, selection):
                catalogue.rejected[entry.path] = error.with_traceback(None)
        except OSError as error:
            catalogue.rejected[entry.path] = InputError(entry.name, f"cannot be read: {error.strerror}")
        else:
            if name.instrument in selection.instruments:
                family = families.setdefault((name.instrument, name.version), (name.instrument, name.version))
                found = Dump(folder, entry.name, status.st_size, status.st_mtime_ns, family, name.start, name.end)
                catalogue.dumps.append(found)
    return catalogue


def _merged_name(file: str) -> SegmentName:
    name = parse_dump_name(file)
    if name.level != MERGED_LEVEL:
        raise NotProcessedError(file, f"level {name.level} makes no orbits; `nrt process` makes its products")
    return name


def _may_be_selected(file: str, selection: Selection) -> bool:
    try:
        name = parse_name(file)
    except InputError:
        return True
    return name.instrument in selection.instruments and selection.overlaps(name.start, name.end)


def _level1_files(root: Path, out: Path, rejected: dict[str, InputError]) -> Iterator[tuple[str, os.DirEntry[str]]]:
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
                    if entry.name.startswith("."):
                        continue
                    if entry.name.lower().endswith((".h5", ".h5.gz", ".hdf5")):
                        yield text, entry
                    elif os.path.isdir(entry):  # noqa: PTH112 (false for a broken link, where Path.is_dir can raise)
                        target = Path(entry).resolve()
                        waiting += [] if target.is_relative_to(out) and not root.is_relative_to(out) else [target]
        except OSError as error:
            rejected[text] = InputError(folder, f"the folder cannot be read: {error.strerror}")
