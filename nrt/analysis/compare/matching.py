"""Finds the cells that two instruments saw at the same time, and the mean flux that each gave there.

A footprint counts when the other side has one in its cell within the window. Those that count are averaged
by cell and overpass. Cell and second are packed into one sortable key, so that all of this is a walk along a line.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nrt.analysis.footprints.records import Column, Footprints

Keys = NDArray[np.int64]

# Times fill less than half of these bits, so that the keys of two cells are further apart than any window.
_TIME_BITS = 33
# With a very short window, the scans of one overpass still belong together.
_SHORTEST_BREAK = 300


@dataclass(frozen=True)
class Tally:
    """Footprints summed by cell and second, in the keys' order. A month of them fits in memory this way."""

    keys: Keys
    counts: Column
    sums: Column

    @classmethod
    def of(cls, footprints: Footprints, band: str, step: float) -> Self:
        usable = footprints.usable(band)
        rows, columns = math.ceil(180 / step), math.ceil(360 / step)
        row = np.minimum((footprints.latitude[usable] + 90) // step, rows - 1)
        column = np.minimum(footprints.longitude[usable] % 360 // step, columns - 1)
        cells = (row * columns + column).astype(np.int64)
        keys = (cells << _TIME_BITS) + np.rint(footprints.time[usable]).astype(np.int64)
        return cls._summed(keys, np.ones(keys.size), footprints.flux[band][usable])

    @classmethod
    def joined(cls, parts: Iterable["Tally"]) -> Self:
        parts = [Tally(keys=np.empty(0, np.int64), counts=np.empty(0), sums=np.empty(0)), *parts]
        return cls._summed(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in vars(parts[0])})

    @classmethod
    def _summed(cls, keys: Keys, counts: Column, sums: Column) -> Self:
        unique, index = np.unique(keys, return_inverse=True)
        return cls(keys=unique, counts=_totals(index, counts, unique.size), sums=_totals(index, sums, unique.size))

    @property
    def seconds(self) -> Keys:
        return self.keys & ((1 << _TIME_BITS) - 1)

    def shares_a_cell_with(self, other: "Tally") -> bool:
        return bool(np.isin(self.keys >> _TIME_BITS, other.keys >> _TIME_BITS).any())

    def near(self, other: "Tally", window: float) -> "Tally":
        reach = int(window)
        kept = np.searchsorted(other.keys, self.keys - reach) < np.searchsorted(other.keys, self.keys + reach, "right")
        return Tally(keys=self.keys[kept], counts=self.counts[kept], sums=self.sums[kept])


@dataclass(frozen=True)
class Matches:
    """One entry for each overpass of a cell that both sides saw."""

    mean_a: Column
    mean_b: Column
    count_a: Column
    count_b: Column

    def with_at_least(self, fewest_a: int, fewest_b: int) -> "Matches":
        kept = (self.count_a >= fewest_a) & (self.count_b >= fewest_b)
        return Matches(**{name: values[kept] for name, values in vars(self).items()})


def match(a: Tally, b: Tally, window: float) -> Matches:
    a, b = a.near(b, window), b.near(a, window)
    keys = np.union1d(a.keys, b.keys)
    starts = np.concatenate([keys[:1], keys[1:][np.diff(keys) > max(window, _SHORTEST_BREAK)]])

    def by_overpass(side: Tally) -> tuple[Column, Column]:
        overpass = np.searchsorted(starts, side.keys, "right") - 1
        counts = _totals(overpass, side.counts, starts.size)
        return _totals(overpass, side.sums, starts.size) / counts, counts

    (mean_a, count_a), (mean_b, count_b) = by_overpass(a), by_overpass(b)
    return Matches(mean_a=mean_a, mean_b=mean_b, count_a=count_a, count_b=count_b)


def _totals(index: NDArray[np.intp], weights: Column, size: int) -> Column:
    return np.bincount(index, weights, size).astype(np.float64, copy=False)
