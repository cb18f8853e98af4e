import numpy as np
import pytest

from nrt.ancillary.landcover import load_land_cover
from nrt.science.geometry.geotype import UNKNOWN, land_cover, surface_under
from tests.science.geometry.polygons import footprints_of, overlaps, random_pixels


def exact_shares(pixel, classes):
    shares = np.zeros(21)
    for (row, column), share in overlaps(pixel, 0.05).items():
        shares[classes[row + len(classes) // 2, column]] += share
    return shares


@pytest.mark.parametrize(
    ("latitudes", "longitudes"),
    [((4.5, 6.5), (-1, 1)), ((-17.5, -16), (178.5, 180.5)), ((22, 28), (33, 37)), ((27.5, 29), (84, 88))],
    ids=["Ghana over longitude 0", "Fiji over longitude 180", "Red Sea", "Himalaya"],
)
def test_shares_are_within_two_percent_of_exact_overlap(latitudes, longitudes):
    cover, pixels = load_land_cover(), random_pixels(40, 1, latitudes, longitudes)
    exact = np.array([exact_shares(pixel, cover.classes) for pixel in pixels])

    surface = surface_under(footprints_of(pixels), cover)

    np.testing.assert_allclose(surface.water_share, exact[:, 17], atol=0.02)
    np.testing.assert_allclose(surface.desert_share, exact[:, 7] + exact[:, 16], atol=0.02)
    np.testing.assert_allclose(surface.snow_share, exact[:, 15], atol=0.02)
    assert (exact.max(axis=1) - exact[range(40), surface.geotype]).max() < 0.02


def test_one_small_island_is_not_skipped_as_open_ocean():
    classes = np.full((80, 7200), 17, np.uint8)
    classes[40, 7199] = 2
    pixels = [(0.02, 0.1, 60, 60, 0), (0.02, 359.8, 60, 60, 0), (0.02, 5, 60, 60, 0)]

    surface = surface_under(footprints_of(pixels), land_cover(classes))

    cell = (0.05 * 111.195) ** 2 / 1800
    assert surface.water_share == pytest.approx([1 - cell, 1 - cell, 1], abs=1e-3)
    assert surface.geotype.tolist() == [17, 17, 17]


def test_a_pixel_off_the_map_or_without_a_footprint_is_unknown():
    surface = surface_under(footprints_of([(50, 0, 60, 60, 0), (np.nan, 0, 60, 60, 0)]), load_land_cover())
    assert (surface.geotype == UNKNOWN).all()
    assert np.isnan(surface.water_share).all()
