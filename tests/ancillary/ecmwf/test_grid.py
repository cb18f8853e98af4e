import numpy as np
import pytest

from tests.ancillary.ecmwf.support import GLOBE, gaussian_message, message, water_at

POINTS = np.random.default_rng(0).uniform((-90, -360), (90, 360), (2000, 2)).T


def weather(latitude, longitude):
    return 40 + latitude / 10 + 20 * np.cos(np.radians(latitude)) * np.sin(np.radians(longitude + 40))


def plain_bilinear(latitude, longitude):
    (south, up), (west, right) = np.divmod(latitude / 10, 1), np.divmod(longitude / 10, 1)
    rows, columns = ((south, 1 - up), (south + 1, up)), ((west, 1 - right), (west + 1, right))
    return sum(weather(10 * row, 10 * column) * share * part for row, share in rows for column, part in columns)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("by_column", [False, True])
@pytest.mark.parametrize("northwards", [False, True])
@pytest.mark.parametrize(
    "longitudes",
    [range(0, 360, 10), range(-180, 180, 10), range(350, -1, -10), range(0, 361, 10), range(-180, 181, 10)],
)
def test_every_layout_of_a_field_gives_plain_bilinear_values(tmp_path, edition, by_column, northwards, longitudes):
    grid = {"latitudes": GLOBE["latitudes"][:: -1 if northwards else 1], "longitudes": np.array(longitudes)}
    (tmp_path / "field").write_bytes(message(weather, edition=edition, grid=grid, by_column=by_column))
    assert water_at(tmp_path, 0, *POINTS).values == pytest.approx(plain_bilinear(*POINTS), abs=1e-3)


@pytest.mark.parametrize(
    "sample", ["regular_gg_sfc_grib1", "regular_gg_sfc_grib2", "reduced_gg_pl_48_grib1", "reduced_gg_pl_48_grib2"]
)
def test_gaussian_grids_cover_the_globe(tmp_path, sample):
    (tmp_path / "field").write_bytes(gaussian_message(weather, sample, typeOfLevel="surface"))
    error = np.abs(water_at(tmp_path, 0, *POINTS).values - weather(*POINTS))
    assert error[np.abs(POINTS[0]) < 80].max() < 0.03
    assert error.max() < 1


@pytest.mark.parametrize("edition", [1, 2])
def test_a_region_across_longitude_zero_answers_inside_and_on_its_edges_only(tmp_path, edition):
    region = {"latitudes": np.arange(40, -41, -10), "longitudes": np.arange(-30, 31, 10)}
    (tmp_path / "field").write_bytes(message(lambda _, longitude: 40 + longitude, edition=edition, grid=region))
    found = water_at(tmp_path, 0, [0, 0, 40, -40, 0, 0, 0, 41], [355, 5, 330, 30, 31, 329, 180, 0])
    assert found.values == pytest.approx([35, 45, 10, 70, *[np.nan] * 4], abs=1e-3, nan_ok=True)
    assert found.lacking


@pytest.mark.parametrize("hole", [np.nan, 9999.0])
def test_a_missing_or_impossible_point_is_never_averaged_in(tmp_path, hole):
    (tmp_path / "field").write_bytes(message(lambda north, east: np.where((north == 0) & (east == 0), hole, 30)))
    assert water_at(tmp_path, 0, 0, [0, 4, 6, 20]).values == pytest.approx([np.nan, np.nan, 30, 30], nan_ok=True)


@pytest.mark.parametrize("offset", [92, 123], ids=["basic angle", "order"])
def test_a_damaged_grid_that_eccodes_would_not_survive_is_refused(tmp_path, offset):
    damaged = bytearray(gaussian_message(weather, "reduced_gg_pl_32_grib2", typeOfLevel="surface"))
    damaged[offset] = 255
    (tmp_path / "field").write_bytes(damaged)
    assert "impossible" in water_at(tmp_path).warnings[0]
