import numpy as np
import pytest

from nrt.science.geometry.footprint import bounds, new_window, spread
from nrt.science.kernels import kernel
from tests.science.geometry.polygons import footprints_of, overlaps, random_pixels

ON_CELL_SIDES = [(0, 0, 58.8, 58.8, turn) for turn in (0, 45, 90, 180, 360)] + [(10, 180, 111.195, 111.195, 0)]
LARGEST = [(59.9, 359.9, 999, 999, turn) for turn in (0, 30, 90)]


@kernel
def lay_out(footprints, step, window, extent) -> None:
    extent[0], extent[1], extent[2], extent[3] = bounds(footprints, 0, step)
    spread(footprints, 0, step, window)


def misplaced(pixel, step):
    footprints, window = footprints_of([pixel]), new_window(step)
    lay_out(footprints, step, window, extent := np.empty(4, int))
    row, column, rows, columns = extent.tolist()
    assert rows < window.shape[0] and columns <= window.shape[1]
    found = {(row + j, (column + i) % round(360 / step)): window[j, i] for j in range(rows) for i in range(columns)}
    exact = overlaps(pixel, step)
    return sum(abs(found.get(cell, 0) - exact.get(cell, 0)) for cell in found | exact)


@pytest.mark.parametrize("step", [0.5, 1.0])
def test_weights_are_the_exact_polygon_overlap(step):
    pixels = [*random_pixels(200), *random_pixels(30, longitudes=(-1, 1)), *ON_CELL_SIDES, *LARGEST]
    assert max(misplaced(pixel, step) for pixel in np.array(pixels, np.float32)) < 1e-5


def test_the_area_is_half_the_product_of_the_diagonals():
    assert footprints_of([(0, 0, 100, 190, 90)]).area[0] == 9500


@pytest.mark.parametrize("place", range(5))
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_pixel_without_a_position_size_or_orientation_has_no_footprint(place, value):
    pixel = [5, 10, 60, 60, 90]
    pixel[place] = value
    assert footprints_of([pixel]).area[0] == 0


@pytest.mark.parametrize("pixel", [(89.9, 0, 60, 60, 0), (0, 0, 0, 60, 0), (0, 0, 60, 6e4, 0), (0, 1e9, 60, 60, 0)])
def test_an_impossible_pixel_has_no_footprint(pixel):
    assert footprints_of([pixel]).area[0] == 0
