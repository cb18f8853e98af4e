"""Which files bear on a span of time: one rule for the chain, the daemon and `reprocess`."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from nrt.ancillary.ecmwf.listing import File, Listing
from nrt.ancillary.ecmwf.reading.any_file import list_contents
from nrt.ancillary.ecmwf.reading.peek import peek_times
from nrt.errors import InputError

# Seconds between two fields that are interpolated, and so the furthest that one bears.
LONGEST_INTERVAL = 12 * 3600
# Each look checks this many of the newest files for having been overwritten, and as many others in turn.
_CHECKED = 128
# The newest files are opened whatever their times, so that a useless delivery is reported at once.
_OPENED, _OPENED_BYTES = 32, 32_000_000
# Of a file that cannot be read, which is therefore always reported; and of one that is sound but of no use.
_ALL_TIMES, _NO_TIME = (-math.inf, math.inf), (math.inf, -math.inf)


class WaterFiles:
    """A folder's files at one moment, each with its first and last time."""

    def __init__(self, spans: Mapping[File, tuple[float, float]]) -> None:
        self.spans = spans
        self.newest_first = sorted(spans, key=lambda file: file.changed, reverse=True)
        self._first, self._last = np.reshape([spans[file] for file in self.newest_first], (-1, 2)).T.copy()

    def bearing_on(self, start: float, end: float) -> list[File]:
        near = (self._first <= end + LONGEST_INTERVAL) & (self._last >= start - LONGEST_INTERVAL)
        return [self.newest_first[index] for index in np.flatnonzero(near)]

    def marks(self, start: float, end: float) -> frozenset[str]:
        """Better water vapour can have come only with a new mark. Manifests hold them, so their form is fixed."""
        timed = (file for file in self.bearing_on(start, end) if self.spans[file] != _ALL_TIMES)
        return frozenset(f"{Path(file.path).name} {file.size} {file.modified}" for file in timed)


def water_files(folder: Path | None) -> WaterFiles:
    """After a look at every file."""
    return _index_of(folder.absolute()).check_all() if folder else WaterFiles({})


def files_to_open(folder: Path, start: float, end: float) -> tuple[list[File], list[InputError]]:
    """Those that bear on the span, and the newest few; and the folders that cannot be read. Quick for any folder."""
    return _index_of(folder.absolute()).files_to_open(start, end)


class _Index:
    def __init__(self, root: Path) -> None:
        self._listing = Listing(root)
        self._files = WaterFiles({})
        self._turn = 0

    def check_all(self) -> WaterFiles:
        self._refresh(self._listing.files)
        return self._files

    def files_to_open(self, start: float, end: float) -> tuple[list[File], list[InputError]]:
        self._refresh([])
        newest = self._files.newest_first
        self._turn = self._turn + _CHECKED if self._turn + _CHECKED < len(newest) else 0
        watched = {*self._select(start, end), *newest[:_CHECKED], *newest[self._turn : self._turn + _CHECKED]}
        if overwritten := [file for file in watched if not file.is_current()]:
            self._refresh(overwritten)
        return self._select(start, end), list(self._listing.faults)

    def _select(self, start: float, end: float) -> list[File]:
        newest = self._files.newest_first
        small = sum(size <= _OPENED_BYTES for size in accumulate(file.size for file in newest[:_OPENED]))
        return sorted({*newest[:small], *self._files.bearing_on(start, end)})

    def _refresh(self, overwritten: list[File]) -> None:
        before, known = self._listing.files, self._files.spans
        self._listing.refresh(overwritten)
        if self._listing.files is not before and self._listing.files != before:
            self._files = WaterFiles({file: known.get(file) or _span_of(file) for file in self._listing.files})


_index_of = lru_cache(maxsize=4)(_Index)


def _span_of(file: File) -> tuple[float, float]:
    with suppress(OSError):
        if times := peek_times(file.path) or [message.time for message in list_contents(file).messages]:
            return min(times), max(times)
        if not list_contents(file).fault:
            return _NO_TIME
    return _ALL_TIMES
