"""Values on rows of equal latitude, which is what regular, Gaussian and reduced grids all are."""

from dataclasses import dataclass
from typing import Any

import eccodes
import numpy as np
from numpy.typing import NDArray

from nrt.science.kernels import kernel

REGULAR_GRIDS = ("regular_ll", "regular_gg")
REDUCED_GRIDS = ("reduced_ll", "reduced_gg")
# GRIB 1 rounds positions to a thousandth of a degree.
_ROUNDING = 0.002
_HIGHEST_ORDER = 8000


@dataclass(frozen=True)
class GridValues:
    """Rows from south to north, each from west to east. Row j is `values[starts[j]:starts[j + 1]]`; NaN is missing."""

    latitudes: NDArray[np.float64]
    starts: NDArray[np.int64]
    wests: NDArray[np.float64]
    steps: NDArray[np.float64]
    values: NDArray[np.float32]

    def at(self, latitude: NDArray[np.float64], longitude: NDArray[np.float64]) -> NDArray[np.float32]:
        """Bilinear interpolation; NaN outside the grid, and where missing points hold over half of the weight."""
        found = np.full(latitude.size, np.nan, np.float32)
        _interpolate(self.latitudes, self.starts, self.wests, self.steps, self.values, latitude, longitude, found)
        return found

    def positions(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        counts = np.diff(self.starts)
        columns = np.arange(self.values.size) - np.repeat(self.starts[:-1], counts)
        longitude = np.repeat(self.wests, counts) + columns * np.repeat(self.steps, counts)
        return np.repeat(self.latitudes, counts), longitude

    def covers_band(self, limit: float) -> bool:
        """Whether there is a value everywhere within `limit` degrees of the equator."""
        south = np.searchsorted(self.latitudes, -limit + _ROUNDING) - 1
        north = np.searchsorted(self.latitudes, limit - _ROUNDING) + 1
        if south < 0 or north > self.latitudes.size:
            return False
        circles = (np.diff(self.starts) * self.steps)[south:north] > 360 - _ROUNDING
        return bool(circles.all() and np.isfinite(self.values[self.starts[south] : self.starts[north]]).all())


def read_grid(handle: Any) -> GridValues:
    kind = eccodes.codes_get(handle, "gridType")
    # Given these, eccodes would hang or end the process.
    if kind.endswith("_gg") and not 0 < eccodes.codes_get(handle, "N") <= _HIGHEST_ORDER:
        raise ValueError("its Gaussian grid has an impossible order")
    if not all(abs(end) <= 720 for end in _ends(handle, "longitude")):
        raise ValueError("its grid has impossible longitudes")
    eccodes.codes_set(handle, "missingValue", 1e30)
    values = eccodes.codes_get_values(handle).astype(np.float32)
    values[~(values < 1e29)] = np.nan
    return _regular_rows(handle, values) if kind in REGULAR_GRIDS else _reduced_rows(handle, values)


def _regular_rows(handle: Any, values: NDArray[np.float32]) -> GridValues:
    columns, rows = eccodes.codes_get(handle, "Ni"), eccodes.codes_get(handle, "Nj")
    by_column = eccodes.codes_get(handle, "jPointsAreConsecutive")
    table = values.reshape((columns, rows) if by_column else (rows, columns))
    if eccodes.codes_get(handle, "edition") == 2 and eccodes.codes_get(handle, "alternativeRowScanning"):
        table[1::2] = table[1::2, ::-1]
    table = table.T if by_column else table
    first, last = _ends(handle, "latitude")
    west, east = _ends(handle, "longitude")
    if first > last:
        table = table[::-1]
    if eccodes.codes_get(handle, "iScansNegatively"):
        table, west, east = table[:, ::-1], east, west
    latitudes = np.linspace(min(first, last), max(first, last), rows)
    if eccodes.codes_get(handle, "gridType") == "regular_gg":
        latitudes = _gaussian_latitudes(eccodes.codes_get(handle, "N"), latitudes[0], rows)
    starts = np.arange(rows + 1) * columns
    return _with_steps(latitudes, starts, np.full(rows, west), np.full(rows, east), table.ravel())


def _ends(handle: Any, axis: str) -> tuple[float, float]:
    first, last = (eccodes.codes_get_double(handle, f"{axis}Of{end}GridPointInDegrees") for end in ("First", "Last"))
    return first, last


def _gaussian_latitudes(order: int, south: float, rows: int) -> NDArray[np.float64]:
    globe = np.sort(list(eccodes.codes_get_gaussian_latitudes(order)))
    first = np.abs(globe - south).argmin()
    return globe[first : first + rows]


def _reduced_rows(handle: Any, values: NDArray[np.float32]) -> GridValues:
    latitude = eccodes.codes_get_double_array(handle, "latitudes")
    order = slice(None, None, -1 if latitude[0] > latitude[-1] else 1)
    firsts = np.flatnonzero(np.r_[True, latitude[1:] != latitude[:-1]])
    latitudes = latitude[firsts][order].copy()
    del latitude
    longitude = eccodes.codes_get_double_array(handle, "longitudes")
    wests, easts = longitude[firsts], longitude[np.r_[firsts[1:], values.size] - 1]
    rows = np.split(values, firsts[1:])[order]
    starts = np.cumsum([0, *map(len, rows)])
    return _with_steps(latitudes, starts, wests[order].copy(), easts[order], np.concatenate(rows))


def _with_steps(
    latitudes: NDArray[np.float64],
    starts: NDArray[np.int64],
    wests: NDArray[np.float64],
    easts: NDArray[np.float64],
    values: NDArray[np.float32],
) -> GridValues:
    counts = np.diff(starts)
    if latitudes.size != counts.size or latitudes.size < 2 or counts.min() < 1 or not (np.diff(latitudes) > 0).all():
        raise ValueError("its grid has fewer than two rows, or rows out of order")
    # A row that ends where it began repeats its first point.
    spans = np.where((counts > 1) & ((easts - wests) % 360 < _ROUNDING), 360, (easts - wests) % 360)
    steps = np.maximum(spans / np.maximum(counts - 1, 1), _ROUNDING)
    steps = np.where(np.abs(counts * steps - 360) < steps / 2, 360 / counts, steps)
    return GridValues(latitudes=latitudes, starts=starts, wests=wests, steps=steps, values=values)


@kernel
def _interpolate(
    latitudes: NDArray[np.float64],
    starts: NDArray[np.int64],
    wests: NDArray[np.float64],
    steps: NDArray[np.float64],
    values: NDArray[np.float32],
    latitude: NDArray[np.float64],
    longitude: NDArray[np.float64],
    found: NDArray[np.float32],
) -> None:
    last = latitudes.size - 1
    # A Gaussian grid stops short of the poles: its outermost rows stand for the caps.
    south = -90.0 if 2 * latitudes[0] - latitudes[1] < -90 else latitudes[0] - _ROUNDING
    north = 90.0 if 2 * latitudes[last] - latitudes[last - 1] > 90 else latitudes[last] + _ROUNDING
    below = 0
    for point in range(latitude.size):
        if not (south <= latitude[point] <= north and abs(longitude[point]) <= 720):
            continue
        # Neighbouring points lie in neighbouring rows, so walking beats a search.
        while below > 0 and latitude[point] < latitudes[below]:
            below -= 1
        while below < last - 1 and latitude[point] > latitudes[below + 1]:
            below += 1
        up = min(max((latitude[point] - latitudes[below]) / (latitudes[below + 1] - latitudes[below]), 0.0), 1.0)
        total = weight = 0.0
        for row, share in ((below, 1 - up), (below + 1, up)):
            count = starts[row + 1] - starts[row]
            east = longitude[point] - wests[row]
            east = max(east - 360 * np.floor((east + _ROUNDING) / 360), 0.0)
            if count * steps[row] < 360 - _ROUNDING and east > (count - 1) * steps[row] + _ROUNDING:
                continue
            place = east / steps[row]
            left = min(int(place), count - 1)
            for column, part in ((left, left + 1 - place), (left + 1 if left + 1 < count else 0, place - left)):
                value = values[starts[row] + column]
                if not np.isnan(value):
                    total += share * part * value
                    weight += share * part
        if weight >= 0.5:
            found[point] = total / weight
