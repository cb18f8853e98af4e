"""The land, coasts and graticule of a quicklook, from the land-cover map."""

from functools import cache
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from nrt.ancillary.landcover import load_land_cover
from nrt.products.maps import raster

INK, NO_VALUE = "#22262b", "#c9cbd0"
_SEA, _LAND = "#fbfcfd", "#ebe9e4"
_WATER_CLASS = 17
_LUMINANCE = (0.299, 0.587, 0.114)
# Over darker colours a coast is drawn in white.
_DARK = 0.42


def background(blank: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The raster's colours before any value is painted. `blank` marks what was seen but has no value."""
    palette = np.rint(255 * np.array([to_rgb(colour) for colour in (_SEA, _LAND, NO_VALUE)])).astype(np.uint8)
    return palette[np.where(blank, 2, _land_share() > 0.5)]


def show_map(axes: Axes, colours: NDArray[np.uint8]) -> None:
    extent = (-180, 180, -raster.LATITUDE_LIMIT, raster.LATITUDE_LIMIT)
    axes.imshow(colours, extent=extent, origin="lower", interpolation="nearest")
    segments = _coasts()
    columns, rows = ((segments.mean(axis=1) - extent[::2]) // raster.STEP).astype(int).T
    on_dark = colours[rows, columns] @ _LUMINANCE < 255 * _DARK
    for chosen, colour in ((~on_dark, INK), (on_dark, "white")):
        axes.add_collection(LineCollection(list(segments[chosen]), colors=colour, linewidths=0.6, capstyle="round"))
    east, north = range(-180, 181, 30), range(-30, 31, 15)
    axes.set_xticks(east, [f"{abs(x)}°{'' if x % 180 == 0 else 'WE'[x > 0]}" for x in east])
    axes.set_yticks(north, [f"{abs(y)}°{'' if y == 0 else 'SN'[y > 0]}" for y in north])
    axes.tick_params(labelsize=11, length=2, colors=INK)
    axes.grid(color=INK, alpha=0.15, linewidth=0.5)
    axes.set(xlim=extent[:2], ylim=extent[2:])


@cache
def _land_share() -> NDArray[np.float32]:
    classes = load_land_cover().classes
    fine = classes.shape[1] // raster.COLUMNS
    land = (classes != _WATER_CLASS).reshape(raster.ROWS, fine, raster.COLUMNS, fine).mean((1, 3), np.float32)
    return np.roll(land, raster.COLUMNS // 2, axis=1)


@cache
def _coasts() -> NDArray[np.float64]:
    """As (segment, end, longitude and latitude)."""
    lines: Any = contour_generator(raster.LONGITUDES, raster.LATITUDES, _land_share()).lines(0.5)
    return np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
