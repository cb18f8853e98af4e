"""The ground that a ScaRaB pixel sees, and its weight in each cell of a map.

The point spread function is taken as even over a diamond. Only this module knows that: the geotype and the gridding
ask for weights by `spread` and `slices`, which a measured function could answer as well.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrt.science.geometry.angles import Floats
from nrt.science.kernels import inlined

KM_A_DEGREE = 6371.0 * math.pi / 180
# Five times a real footprint, and twice the swath's latitudes: beyond these a pixel is taken as absent.
_LONGEST_DIAGONAL = 1000.0
_HIGHEST_LATITUDE = 60.0
# A share or a slope that is smaller is lost in rounding.
_SLIVER = 1e-6


class Footprints(NamedTuple):
    """Flat float32 arrays. An absent footprint has no area."""

    latitude: Floats
    longitude: Floats
    # km².
    area: Floats
    # (4, pixel): degrees east and north from the centre to one corner, then to the next.
    corners: Floats


@np.errstate(invalid="ignore")
def diamonds(latitude: Floats, longitude: Floats, along: Floats, across: Floats, orientation: Floats) -> Footprints:
    """Diagonals are in km. The orientation is that of the along-track one, in degrees from north through east."""
    latitude, longitude, along, across, orientation = (
        np.asarray(array, np.float32).ravel() for array in (latitude, longitude, along, across, orientation)
    )
    if len({array.size for array in (latitude, longitude, along, across, orientation)}) > 1:
        raise ValueError("the footprints' arrays differ in length")
    known = (abs(latitude) < _HIGHEST_LATITUDE) & (abs(longitude) <= 720) & np.isfinite(orientation)
    known &= (np.minimum(along, across) > 0) & (np.maximum(along, across) < _LONGEST_DIAGONAL)
    turn = orientation * (math.pi / 180)
    sine, cosine = np.sin(turn) / (2 * KM_A_DEGREE), np.cos(turn) / (2 * KM_A_DEGREE)
    stretch = 1 / np.cos(latitude * (math.pi / 180))
    corners = np.stack([along * sine * stretch, along * cosine, across * cosine * stretch, -across * sine])
    return Footprints(
        latitude=latitude, longitude=longitude, area=np.where(known, along * across / 2, 0), corners=corners
    )


def new_window(step: float) -> NDArray[np.float64]:
    """Room for `spread` or `slices` to lay out any footprint on a map of this step."""
    rows = _LONGEST_DIAGONAL / KM_A_DEGREE / step
    return np.empty((int(rows) + 4, int(rows / math.cos(math.radians(_HIGHEST_LATITUDE))) + 4))


@inlined
def bounds(footprints: Footprints, pixel: int, step: float) -> tuple[int, int, int, int]:
    """The first row and column that a footprint can touch, counted from 0 N 0 E, and how many of each."""
    corners, cells = footprints.corners, 1 / step
    x, y = footprints.longitude[pixel] * cells, footprints.latitude[pixel] * cells
    half_width = max(abs(corners[0, pixel]), abs(corners[2, pixel])) * cells
    half_height = max(abs(corners[1, pixel]), abs(corners[3, pixel])) * cells
    row, column = math.floor(y - half_height), math.floor(x - half_width)
    return row, column, math.floor(y + half_height) - row + 1, math.floor(x + half_width) - column + 1


@inlined
def spread(footprints: Footprints, pixel: int, step: float, window: NDArray[np.float64]) -> None:
    """Put the footprint's exact share of each cell within its `bounds` at the start of `window`.

    By Green's theorem, the area south and west of a cell's corner is a sum over the four edges. The cell's own area
    is the difference between its corners.
    """
    x, y, ax, ay, bx, by, rows, columns = _in_cells(footprints, pixel, step)
    # Opposite edges are parallel, so there are two slopes.
    lean_1, lean_2 = _lean(bx - ax, by - ay), _lean(bx + ax, by + ay)
    per_area = 1 / (4 * (ax * by - ay * bx))
    gain_1, gain_2 = per_area / lean_1, per_area / lean_2
    for j in range(rows):
        top = j + 1 - y
        first, third = _below(top, ax, ay, by, lean_1), _below(top, -ax, -ay, -by, lean_1)
        second, fourth = _below(top, bx, by, -ay, lean_2), _below(top, -bx, -by, ay, lean_2)
        west = 0.0
        for i in range(columns):
            side = i + 1 - x
            corner = gain_1 * (_swept(side, first) + _swept(side, third))
            corner += gain_2 * (_swept(side, second) + _swept(side, fourth))
            # The line after the footprint's last keeps each column's share so far.
            share = corner - west - (window[rows, i] if j else 0)
            window[j, i], window[rows, i], west = share if share > _SLIVER else 0, corner - west, corner


@inlined
def slices(footprints: Footprints, pixel: int, step: float, window: NDArray[np.float64]) -> int:
    """A quicker `spread` for a map much finer than the footprint: lay out level strips, and return their number.

    A line of `window` holds a strip's row, its west and east ends in columns, and its weight in a whole cell.
    Rows and columns count from the footprint's `bounds`.
    """
    x, y, ax, ay, bx, by, rows, columns = _in_cells(footprints, pixel, step)
    # The diamond is where two slanting bands cross.
    lean_1, lean_2 = _lean(bx - ax, by - ay), _lean(bx + ax, by + ay)
    reach_1, reach_2, half_height = abs(ax - lean_1 * ay), abs(ax - lean_2 * ay), max(abs(ay), abs(by))
    for j in range(rows):
        south, north = max(j - y, -half_height), min(j + 1 - y, half_height)
        middle = (south + north) / 2
        west = min(max(x + max(lean_1 * middle - reach_1, lean_2 * middle - reach_2), 0), columns - _SLIVER)
        east = min(max(x + min(lean_1 * middle + reach_1, lean_2 * middle + reach_2), west), columns - _SLIVER)
        window[j, 0], window[j, 1], window[j, 2], window[j, 3] = j, west, east, north - south
    return rows


@inlined
def _in_cells(
    footprints: Footprints, pixel: int, step: float
) -> tuple[float, float, float, float, float, float, int, int]:
    """The centre from the start of the `bounds`, two corners from the centre, and the rows and columns."""
    row, column, rows, columns = bounds(footprints, pixel, step)
    corners, cells = footprints.corners, 1 / step
    x, y = footprints.longitude[pixel] * cells - column, footprints.latitude[pixel] * cells - row
    ax, ay = corners[0, pixel] * cells, corners[1, pixel] * cells
    return x, y, ax, ay, corners[2, pixel] * cells, corners[3, pixel] * cells, rows, columns


@inlined
def _lean(east: float, north: float) -> float:
    """Columns a row, kept from zero and infinity."""
    lean = east / (north or 1e-12)
    return lean if abs(lean) > _SLIVER else _SLIVER


@inlined
def _below(top: float, x: float, y: float, to_y: float, lean: float) -> tuple[float, float]:
    """How far east the part of an edge below `top` starts and ends."""
    return x + (min(y, top) - y) * lean, x + (min(to_y, top) - y) * lean


@inlined
def _swept(side: float, ends: tuple[float, float]) -> float:
    """The area between an edge and a meridian east of it, times twice the edge's lean."""
    start, end = min(ends[0] - side, 0), min(ends[1] - side, 0)
    return (end - start) * (end + start)
