"""A Level-1 file as a table of scans: timed, in order, and each once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from nrt.level1.instruments import INSTRUMENTS, Instrument
from nrt.level1.layout import PIXEL_INVALID, SCAN_DATATION_ERROR, SCAN_INVALID, is_valid_scan
from nrt.level1.limits import LONGEST_PAUSE, MAX_SPAN_DAYS
from nrt.level1.mean_orbit import Span
from nrt.level1.names import Level1Name, parse_name, require_processed_level
from nrt.level1.reading.dataset import Dataset
from nrt.level1.reading.field_lookup import match_datasets
from nrt.level1.reading.hdf5 import FormatError, read_contents, refusing
from nrt.level1.reading.stamps import is_plainly_sound, wrong_stamps
from nrt.level1.reading.unfinished_copies import check_for_holes
from nrt.level1.spelling import Attributes
from nrt.level1.times import format_times, in_usual_form, parse_times

# Instrument, then the layout's field, to the dataset's name in a station's files.
DatasetNames = Mapping[str, Mapping[str, str]]
Rows = slice | NDArray[np.intp]

_ALL = slice(None)
# Seconds of wrongly stamped scans in a row that stay as invalid ones. More leave a gap, for another dump to fill.
_LONGEST_PATCH = 60


@dataclass(frozen=True, eq=False)
class Scans:
    name: Level1Name
    attributes: Attributes
    times: NDArray[np.float64]
    # By the layout's key; a dataset that the layout does not know has a key made from its name.
    datasets: Mapping[str, Dataset]
    # The datasets that have no scan axis.
    constants: Mapping[str, Dataset]
    warnings: tuple[str, ...] = ()
    # How many of the file's scans had a stamp that cannot be true, and the times after which some are missing.
    set_aside: int = 0
    losses: tuple[float, ...] = ()

    @property
    def instrument(self) -> Instrument:
        return INSTRUMENTS[self.name.instrument].at(self.name.level)

    @property
    def flags(self) -> NDArray[np.uint16]:
        return self.datasets["scan_flags"].values

    @cached_property
    def valid(self) -> NDArray[np.bool_]:
        return np.asarray(is_valid_scan(self.flags))

    def runs(self) -> list[Span]:
        """The first and the last scan of each stretch without a gap."""
        edges = [
            *self.times[:1].tolist(),
            *(edge for gap in self.silences() for edge in gap),
            *self.times[-1:].tolist(),
        ]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def silences(self) -> dict[Span, bool]:
        """The scans on either side of each gap, and whether it passes for a pause of the instrument."""
        before = np.flatnonzero(np.diff(self.times) > 1.5 * self.instrument.scan_period)
        gaps = zip(self.times[before].tolist(), self.times[before + 1].tolist(), strict=True)
        return {(start, end): end - start <= LONGEST_PAUSE and start not in self.losses for start, end in gaps}

    def field(self, key: str, rows: Rows = _ALL) -> NDArray[np.float32]:
        """Scaled, with NaN for fill values, invalid scans and the pixels that the field's own flags call invalid."""
        values = self.datasets[key].encoding.decode_single(self.datasets[key].values[rows])
        values[~self.valid[rows]] = np.nan
        field = self.instrument.layout.get(key)
        if field and field.flags in self.datasets:
            flags = self.datasets[field.flags].values[rows]
            if np.bitwise_or.reduce(flags, axis=None) & PIXEL_INVALID:
                values[flags & PIXEL_INVALID != 0] = np.nan
        return values

    def take(self, rows: Rows) -> Self:
        datasets = {key: dataset.with_values(dataset.values[rows]) for key, dataset in self.datasets.items()}
        return replace(self, times=self.times[rows], datasets=datasets)


def read_scans(path: Path, dataset_names: DatasetNames, span: Span | None = None) -> Scans:
    """Reads and checks the whole file, and sets aside the scans whose stamps cannot be true.

    Given a span of time, it trusts an earlier check, and the pixels of scans outside the span may be left at zero.
    Otherwise each orbit of a long dump would cost as much as the whole.
    """
    scans = read_as_stored(path, dataset_names, span)
    if not is_plainly_sound(scans):
        scans = read_as_stored(path, dataset_names) if span else scans
        scans = _timed(scans, wrong_stamps(scans))
    with refusing(path):
        return _in_order(scans)


def read_as_stored(path: Path, dataset_names: DatasetNames, span: Span | None = None) -> Scans:
    """Every row, in the file's order and with its own stamp."""
    name = parse_name(path)
    instrument = INSTRUMENTS[name.instrument].at(name.level)
    if name.level not in instrument.levels:
        require_processed_level(name, path)
    contents = read_contents(path, choose_rows=partial(_rows_within, *span) if span else None)
    with refusing(path):
        overrides = dataset_names.get(instrument.name, {})
        datasets, constants = match_datasets(contents.datasets, instrument, name.level, overrides)
        times = parse_times(datasets["time"].values)
        warnings: tuple[str, ...] = ()
        if "scan_flags" not in datasets:
            datasets["scan_flags"] = Dataset(instrument.layout["scan_flags"].name, np.zeros(times.size, np.uint16), {})
            warnings = ("no dataset holds the scans' flags, so every timed scan counts as valid",)
        if not span:
            check_for_holes(path, datasets, instrument.layout)
        datasets["time"] = datasets["time"].with_values(in_usual_form(datasets["time"].values))
        return Scans(
            name=name,
            attributes=contents.attributes,
            times=times,
            datasets=datasets,
            constants=constants,
            warnings=warnings,
        )


def best_copies(times: NDArray[np.float64], merit: NDArray[Any], within: float) -> NDArray[np.intp]:
    """The rows, in time order, that keep each scan once: the copy of greatest merit, then the first."""
    order = np.argsort(times, kind="stable")
    scan = np.cumsum(np.diff(times[order], prepend=-np.inf) > within)
    ranked = np.lexsort((-merit[order].astype(np.int64), scan))
    return order[ranked[np.diff(scan[ranked], prepend=0) > 0]]


def as_slice(rows: NDArray[np.intp]) -> Rows:
    """Rows that follow each other need no copy."""
    return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size and (np.diff(rows) == 1).all() else rows


def _rows_within(start: float, end: float, texts: list[Dataset]) -> dict[int, slice]:
    """One run of rows with every scan of the span."""
    wanted: dict[int, NDArray[np.bool_]] = {}
    for text in texts:
        times = parse_times(text.values.ravel())
        if np.isfinite(times).any():
            wanted[times.size] = wanted.get(times.size, False) | ((times >= start) & (times < end))
    found = {scans: np.flatnonzero(rows) for scans, rows in wanted.items()}
    return {
        scans: slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else slice(0, 1) for scans, rows in found.items()
    }


def _timed(scans: Scans, wrong: NDArray[np.bool_]) -> Scans:
    """A scan without a true time stays, flagged invalid, if its neighbours leave just its place. Others are dropped."""
    times, period = np.where(wrong, np.nan, scans.times), scans.instrument.scan_period
    timed, untimed = np.flatnonzero(np.isfinite(times)), np.flatnonzero(np.isnan(times))
    if not untimed.size:
        return scans
    # For each stretch between two timed rows.
    seconds, misstamped = np.diff(times[timed]), np.diff(np.cumsum(wrong)[timed])
    has_room = (np.abs(seconds / np.diff(timed) / period - 1) < 0.1) & (misstamped * period <= _LONGEST_PATCH)
    inner = untimed[(untimed > timed[0]) & (untimed < timed[-1])] if timed.size else untimed[:0]
    placed = inner[has_room[np.searchsorted(timed, inner) - 1]]
    lost = np.flatnonzero(~has_room & (misstamped > 0) & (seconds > 1.5 * period))
    texts, flags = scans.datasets["time"].values.copy(), scans.flags.copy()
    if placed.size:
        texts[placed] = format_times(np.interp(placed, timed, times[timed]))
        times[placed] = parse_times(texts[placed])
        flags[placed] |= SCAN_INVALID | SCAN_DATATION_ERROR
    changed = {key: scans.datasets[key].with_values(values) for key, values in (("time", texts), ("scan_flags", flags))}
    why = f" ({wrong.sum()} set aside for a stamp that disagrees with its neighbours or its position)" * bool(
        wrong.any()
    )
    warning = f"{untimed.size} scans have no usable time{why}: {placed.size} kept as invalid, the others dropped"
    return replace(
        scans,
        times=times,
        datasets={**scans.datasets, **changed},
        warnings=(*scans.warnings, warning),
        set_aside=int(wrong.sum()),
        losses=tuple(times[timed[lost]].tolist()),
    ).take(as_slice(np.flatnonzero(np.isfinite(times))))


def _in_order(scans: Scans) -> Scans:
    if scans.times.size and (days := np.ptp(scans.times) / 86400) > MAX_SPAN_DAYS:
        raise FormatError(f"the scans span {days:.1f} days; the limit is {MAX_SPAN_DAYS}")
    within = scans.instrument.same_scan_within
    if (np.diff(scans.times) > within).all():
        return scans
    return scans.take(best_copies(scans.times, scans.valid, within))
