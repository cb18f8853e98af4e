"""Paints a swath or a grid onto the quicklook's raster, which wraps in longitude and so has no seam."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrt.products.readers.contents import Contents, Values

STEP = 0.2
LATITUDE_LIMIT = 36
ROWS, COLUMNS = round(2 * LATITUDE_LIMIT / STEP), round(360 / STEP)
LATITUDES = (np.arange(ROWS) + 0.5) * STEP - LATITUDE_LIMIT
LONGITUDES = (np.arange(COLUMNS) + 0.5) * STEP - 180

# Degrees. Neighbours further apart lie across a gap, which stays empty.
_WIDEST_PIXEL = 3.0
# Samples lie this share of a cell apart at most, so that they miss no cell at any angle.
_SAMPLING = 0.7
_SCANS_AT_ONCE = 256


def paint(contents: Contents, values: Values) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """Each cell's value, NaN where there is none, and the cells that a swath passed over. Later scans lie on top."""
    if contents.is_grid:
        image = _paint_grid(contents, values)
        return image, np.isfinite(image)
    image, seen = np.full(ROWS * COLUMNS, np.nan, np.float32), np.zeros(ROWS * COLUMNS, bool)
    # A position is one complex number: longitude, and latitude times i.
    centres = (contents.longitude + 1j * contents.latitude).astype(np.complex64)
    along, across = _spacing(centres), _spacing(centres.T).T
    for first in range(0, len(centres), _SCANS_AT_ONCE):
        block = slice(first, first + _SCANS_AT_ONCE)
        placed = np.isfinite(centres[block])
        points = centres[block][placed][:, None, None] + _spread(along[block][placed])[:, :, None]
        points = points + _spread(across[block][placed])[:, None, :]
        rows = np.floor((points.imag + LATITUDE_LIMIT) / STEP).astype(np.intp)
        cells = rows * COLUMNS + np.floor((points.real + 180) / STEP).astype(np.intp) % COLUMNS
        samples = np.broadcast_to(values[block][placed][:, None, None], cells.shape)
        inside = (rows >= 0) & (rows < ROWS)
        seen[cells[inside]] = True
        inside &= np.isfinite(samples)
        image[cells[inside]] = samples[inside]
    return image.reshape(ROWS, COLUMNS), seen.reshape(ROWS, COLUMNS)


def _spacing(centres: NDArray[Any]) -> NDArray[Any]:
    """The step to the nearer neighbour along the first axis, or zero where there is none."""
    steps = np.diff(centres, axis=0)
    steps.real = (steps.real + 180) % 360 - 180
    steps[~(abs(steps) < _WIDEST_PIXEL)] = np.inf
    padded = np.pad(steps, ((1, 1), (0, 0)), constant_values=np.inf)
    before, after = padded[:-1], padded[1:]
    # Pixels widen towards the swath's edge. The wider step closes the cracks, unless it is a gap.
    wider = np.where(abs(before) > abs(after), before, after)
    nearer = np.where(abs(before) > abs(after), after, before)
    return np.nan_to_num(np.where(abs(wider) < 1.5 * abs(nearer), wider, nearer), posinf=0)


def _spread(steps: NDArray[Any]) -> NDArray[Any]:
    count = max(math.ceil(abs(steps).max(initial=0) / (_SAMPLING * STEP)), 1)
    return steps[:, None] * ((np.arange(count, dtype=np.float32) + 0.5) / count - 0.5)


def _paint_grid(contents: Contents, values: Values) -> NDArray[np.float32]:
    north = abs(LATITUDES[:, None] - contents.latitude)
    east = abs((LONGITUDES[:, None] - contents.longitude + 180) % 360 - 180)
    image = values[np.ix_(north.argmin(axis=1), east.argmin(axis=1))].astype(np.float32)
    half_cell = abs(np.diff(contents.latitude)).max(initial=0) / 2 + 1e-6
    image[north.min(axis=1) > half_cell] = np.nan
    image[:, east.min(axis=1) > half_cell] = np.nan
    return image
