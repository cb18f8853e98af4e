"""Spreads pixels over a latitude-longitude grid by their footprints, all fields in one pass."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.science.geometry.angles import Floats
from nrt.science.geometry.footprint import KM_A_DEGREE, Footprints, bounds, new_window, spread
from nrt.science.kernels import inlined, kernel

LATITUDE_LIMIT = 30
# A grid is instantaneous: a cell keeps the pixels within this many seconds of its first.
FIRST_PASS = 20 * 60.0
# The columns of a cell's sums. Each field's sum follows, then each field's weight.
_WEIGHT, _AREA, _DELAY, _FIELDS = range(4)
# Padded to whole vectors, the sums add up faster.
_VECTOR = 8

Indices = NDArray[np.int32]


class Samples(NamedTuple):
    """What each pixel brings, in the order of time."""

    times: NDArray[np.float64]
    # (field, pixel) float32, to average. NaN is left out.
    values: Floats
    # (legend, pixel), to tally. A code beyond its legend is left out.
    classes: NDArray[np.uint8]
    # Bits to join.
    flags: Indices


class _Totals(NamedTuple):
    """A line for each cell that was seen, in the order in which they were first seen, then unset ones."""

    cells: Indices
    first_time: NDArray[np.float64]
    flags: Indices
    sums: Floats
    # A bit for each class of every legend, 63 at most, and (class, line) weights. Only those with a bit are set.
    present: NDArray[np.int64]
    tallies: Floats


class Ranked(NamedTuple):
    """The classes of one rank, in the cells that have so many: places in `Grid.cells`, codes, and percent."""

    lines: Indices
    codes: NDArray[np.uint8]
    percent: Floats


@dataclass(frozen=True)
class Grid:
    """The cells that the footprints touch. Every array has one entry for each of `cells`."""

    step: float
    field_count: int
    legend_sizes: tuple[int, ...]
    totals: _Totals
    seen: int

    @property
    def shape(self) -> tuple[int, int]:
        return _shape(self.step)

    @property
    def cells(self) -> Indices:
        """Flat indices, with rows from the south and columns from longitude 0."""
        return self.totals.cells[: self.seen]

    @property
    def flags(self) -> Indices:
        return self.totals.flags[: self.seen]

    def times(self) -> NDArray[np.float64]:
        sums = self.totals.sums[: self.seen]
        return self.totals.first_time[: self.seen] + sums[:, _DELAY] / sums[:, _WEIGHT]

    def coverage(self) -> Floats:
        """Footprint area over cell area, in percent."""
        rows, columns = self.shape
        edges = np.sin(np.radians(np.linspace(-LATITUDE_LIMIT, LATITUDE_LIMIT, rows + 1)))
        areas = np.degrees(np.diff(edges)) * self.step * KM_A_DEGREE**2
        return self.totals.sums[: self.seen, _AREA] * (100 / areas).astype(np.float32)[self.cells // columns]

    def means(self) -> Floats:
        """(field, cell), NaN where no pixel had a value."""
        means = np.empty((self.field_count, self.seen), np.float32)
        _divide(self.totals.sums[: self.seen], means)
        return means

    def leading_classes(self, legend: int, ranks: int) -> list[Ranked]:
        """Each cell's classes by falling weight, the lower code first among equals."""
        size, counts = self.legend_sizes[legend], np.zeros(ranks, np.int64)
        shape = ranks, self.seen
        found = Ranked(
            lines=np.empty(shape, np.int32), codes=np.empty(shape, np.uint8), percent=np.empty(shape, np.float32)
        )
        first = sum(self.legend_sizes[:legend])
        _rank(self.totals, first, np.empty(size, np.int64), np.empty(size, np.float32), found, counts)
        return [
            Ranked(
                lines=found.lines[rank, :count], codes=found.codes[rank, :count], percent=found.percent[rank, :count]
            )
            for rank, count in enumerate(counts)
        ]

    def coarsened(self) -> "Grid":
        """The grid of twice the step, from these sums: passes are 100 minutes apart, so none is cut in two."""
        totals, lines = _room(2 * self.step, self.totals.sums.shape[1], sum(self.legend_sizes))
        seen = _join_fours(self.totals, self.seen, self.shape[1], totals, lines)
        return replace(self, step=2 * self.step, totals=totals, seen=seen)


def grid_footprints(footprints: Footprints, samples: Samples, legend_sizes: tuple[int, ...], step: float) -> Grid:
    """Weight each pixel in each cell by its footprint's share there."""
    starts = np.cumsum((0, *legend_sizes))
    pixel_sums = np.zeros(math.ceil((_FIELDS + 2 * len(samples.values)) / _VECTOR) * _VECTOR, np.float32)
    totals, lines = _room(step, pixel_sums.size, starts[-1])
    seen = _accumulate(footprints, samples, starts, step, new_window(step), pixel_sums, totals, lines)
    return Grid(step=step, field_count=len(samples.values), legend_sizes=legend_sizes, totals=totals, seen=seen)


def _shape(step: float) -> tuple[int, int]:
    return round(2 * LATITUDE_LIMIT / step), round(360 / step)


def _room(step: float, width: int, classes: int) -> tuple[_Totals, Indices]:
    """Unset totals, and the map from a cell to its line of them. What stays unset is never touched."""
    lines = np.full(_shape(step), -1, np.int32)
    totals = _Totals(
        cells=np.empty(lines.size, np.int32),
        first_time=np.empty(lines.size),
        flags=np.empty(lines.size, np.int32),
        sums=np.empty((lines.size, width), np.float32),
        present=np.empty(lines.size, np.int64),
        tallies=np.empty((classes, lines.size), np.float32),
    )
    return totals, lines


@inlined
def _open_line(totals: _Totals, line: int, cell: int, time: float) -> None:
    totals.cells[line], totals.first_time[line], totals.flags[line], totals.present[line] = cell, time, 0, 0
    for k in range(totals.sums.shape[1]):
        totals.sums[line, k] = 0


@inlined
def _add_class(totals: _Totals, line: int | np.uint32, kind: int, weight: np.float32) -> None:
    before = totals.tallies[kind, line] if totals.present[line] >> kind & 1 else np.float32(0)
    totals.tallies[kind, line] = before + weight
    totals.present[line] |= 1 << kind


@kernel
def _accumulate(
    footprints: Footprints,
    samples: Samples,
    starts: NDArray[np.int64],
    step: float,
    window: NDArray[np.float64],
    pixel_sums: Floats,
    totals: _Totals,
    lines: Indices,
) -> int:
    height, width = lines.shape
    fields, sums, seen = len(samples.values), totals.sums, 0
    for pixel in range(samples.times.size):
        if not footprints.area[pixel]:
            continue
        time = samples.times[pixel]
        pixel_sums[_WEIGHT], pixel_sums[_AREA] = 1, footprints.area[pixel]
        for k in range(fields):
            value = samples.values[k, pixel]
            pixel_sums[_FIELDS + k], pixel_sums[_FIELDS + fields + k] = value if value == value else 0, value == value
        row, column, rows, columns = bounds(footprints, pixel, step)
        row, column = row + height // 2, column % width
        spread(footprints, pixel, step, window)
        for j in range(max(0, -row), min(rows, height - row)):
            for i in range(columns):
                share = np.float32(window[j, i])
                if not share:
                    continue
                east = column + i - width * (column + i >= width)
                if lines[row + j, east] < 0:
                    _open_line(totals, seen, (row + j) * width + east, time)
                    lines[row + j, east] = seen
                    seen += 1
                line = np.uint32(lines[row + j, east])
                delay = time - totals.first_time[line]
                if delay > FIRST_PASS:
                    continue
                for k in range(pixel_sums.size):
                    sums[line, k] += share * pixel_sums[k]
                sums[line, _DELAY] += share * delay
                totals.flags[line] |= samples.flags[pixel]
                for legend in range(len(samples.classes)):
                    k = starts[legend] + samples.classes[legend, pixel]
                    if k < starts[legend + 1]:
                        _add_class(totals, line, k, share)
    return seen


@kernel
def _join_fours(fine: _Totals, count: int, width: int, totals: _Totals, lines: Indices) -> int:
    seen = 0
    for source in range(count):
        row, column = fine.cells[source] // width // 2, fine.cells[source] % width // 2
        if lines[row, column] < 0:
            _open_line(totals, seen, row * lines.shape[1] + column, fine.first_time[source])
            lines[row, column] = seen
            seen += 1
        line = lines[row, column]
        delay = fine.first_time[source] - totals.first_time[line]
        if delay <= FIRST_PASS:
            for k in range(fine.sums.shape[1]):
                totals.sums[line, k] += fine.sums[source, k]
            totals.sums[line, _DELAY] += delay * fine.sums[source, _WEIGHT]
            totals.flags[line] |= fine.flags[source]
            for kind in range(len(fine.tallies)):
                if fine.present[source] >> kind & 1:
                    _add_class(totals, line, kind, fine.tallies[kind, source])
    return seen


@kernel
def _divide(sums: Floats, means: Floats) -> None:
    for line in range(len(sums)):
        for k in range(len(means)):
            means[k, line] = sums[line, _FIELDS + k] / sums[line, _FIELDS + len(means) + k]


@kernel
def _rank(
    totals: _Totals, first: int, codes: NDArray[np.int64], weights: Floats, found: Ranked, counts: NDArray[np.int64]
) -> None:
    """An insertion sort of the classes that are present, which in most cells is one."""
    for line in range(found.lines.shape[1]):
        bits, present, total = totals.present[line] >> first, 0, np.float32(0)
        for code in range(codes.size):
            if bits >> code & 1:
                weight, rank = totals.tallies[first + code, line], present
                while rank and weights[rank - 1] < weight:
                    codes[rank], weights[rank] = codes[rank - 1], weights[rank - 1]
                    rank -= 1
                codes[rank], weights[rank] = code, weight
                present, total = present + 1, total + weight
        for rank in range(min(present, counts.size)):
            at = counts[rank]
            found.lines[rank, at], found.codes[rank, at] = line, codes[rank]
            found.percent[rank, at] = 100 * (weights[rank] / total)
            counts[rank] += 1
