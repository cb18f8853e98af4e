"""Cases worked on paper. Most use a lattice of 0.1°, where each pixel stands for 1 % of a cell."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from nrt.science.uth.gridding import PIXEL_PERIOD, grid_humidity, pixel_areas
from nrt.science.uth.retrieval import FILL, MISSING

PERIOD = 1.638
CELL = 30 * 360 + 10  # 0 to 1°N, 10 to 11°E


class Pass:
    """Scans step eastwards, and each runs northwards."""

    def __init__(self, uth=40.0, start=0.0, south=0.0, west=10.0, scans=10, pixels=10, across=0.1):
        self.times = start + PERIOD * np.arange(scans)
        north, east = south + across * (np.arange(pixels) + 0.5), (west + 0.1 * (np.arange(scans) + 0.5)) % 360
        self.latitude, self.longitude = (axis.astype(np.float32) for axis in np.meshgrid(north, east))
        self.uth = np.full((scans, pixels, 3), uth, np.float32)
        self.sigma = np.full((scans, pixels, 3), 2, np.float32)
        self.multichannel = self.uth + 1

    def without_scans(self, scans):
        vars(self).update({name: np.delete(array, scans, axis=0) for name, array in vars(self).items()})
        return self


def gridded(*passes):
    times, latitude, longitude, uth, sigma, multichannel = (
        np.concatenate([vars(p)[name] for p in passes]) for name in vars(passes[0])
    )
    humidity = SimpleNamespace(uth=uth, sigma=sigma, multichannel=multichannel)
    return grid_humidity(times, PERIOD, latitude, longitude, humidity)


def test_pixels_go_by_their_centres_and_give_the_mean_time():
    grid = gridded(Pass(start=1000))
    assert grid.cells.tolist() == [CELL]
    assert grid.times == pytest.approx(1000 + 4.5 * PERIOD + 4.5 * PIXEL_PERIOD, abs=1e-6)
    assert (grid.uth, grid.spread, grid.percent_valid) == (
        pytest.approx(40),
        pytest.approx(0, abs=1e-5),
        pytest.approx(100),
    )


def test_weights_are_the_inverse_variance_and_the_error_is_the_weighted_spread():
    swath = Pass(uth=20)
    swath.uth[5:], swath.sigma[5:] = 70, 4
    grid = gridded(swath)
    # Weights of 4 to 1: the mean is (4 × 20 + 70) / 5, and the variance (4 × 10² + 40²) / 5.
    assert grid.uth == pytest.approx(30)
    assert grid.spread == pytest.approx(20)
    assert grid.mean == pytest.approx(45)


def test_the_multichannel_mean_is_plain_and_has_its_own_coverage():
    swath = Pass(uth=20)
    swath.multichannel[5:], swath.sigma[5:] = 71, 4
    swath.uth[:3, :, 1] = swath.multichannel[:3, :, 2] = MISSING
    grid = gridded(swath)
    assert grid.multichannel[:, 0] == pytest.approx([46, 46, np.nan], nan_ok=True)
    assert grid.mean[:, 0] == pytest.approx([20, np.nan, 20], nan_ok=True)


@pytest.mark.parametrize("special", [FILL, MISSING])
def test_each_layer_needs_three_quarters_of_the_cell(special):
    swath = Pass()
    swath.uth.reshape(100, 3)[:25, 1] = special
    swath.uth.reshape(100, 3)[:26, 2] = special
    grid = gridded(swath)
    assert grid.uth[:, 0] == pytest.approx([40, 40, np.nan], nan_ok=True)
    assert np.isnan(grid.spread[:, 0]).tolist() == [False, False, True]
    assert grid.percent_valid[:, 0].tolist() == [100, 75, 74]


@pytest.mark.parametrize(
    ("pixels", "across", "covered"), [(8, 0.1, True), (7, 0.1, False), (4, 0.2, True), (14, 0.05, False)]
)
def test_coverage_is_by_ground_and_not_by_count(pixels, across, covered):
    grid = gridded(Pass(pixels=pixels, across=across))
    assert np.isfinite(grid.uth).all() == covered
    assert grid.percent_valid == pytest.approx(100)


@pytest.mark.parametrize(("absent", "covered"), [([4, 5], True), ([4, 5, 6], False), ([2, 4, 7], False)])
def test_absent_scans_leave_their_ground_uncovered(absent, covered):
    assert np.isfinite(gridded(Pass().without_scans(absent)).uth).all() == covered


def test_a_layer_with_no_input_is_told_from_one_with_no_result():
    swath = Pass()
    swath.uth[..., 0], swath.uth[..., 1] = FILL, MISSING
    assert gridded(swath).measured[:, 0].tolist() == [False, True, True]


def test_a_dump_that_crosses_its_own_track_keeps_the_first_pass_in_each_cell():
    grid = gridded(Pass(uth=20), Pass(uth=80, start=6500, scans=20))
    assert grid.cells.tolist() == [CELL, CELL + 1]
    assert grid.uth[0] == pytest.approx([20, 80])
    assert grid.times == pytest.approx([4.5 * PERIOD, 6500 + 14.5 * PERIOD], abs=0.03)


@pytest.mark.parametrize(("start", "expected"), [(1190, 50), (1201, np.nan)])
def test_a_pixel_over_twenty_minutes_later_does_not_complete_a_cell(start, expected):
    grid = gridded(Pass(uth=20, scans=5), Pass(uth=80, start=start, west=10.5, scans=5))
    assert grid.uth == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("west", [359, 179])
def test_there_is_no_seam(west):
    swath = Pass(west=west, scans=20)
    assert pixel_areas(swath.times, PERIOD, swath.latitude, swath.longitude) == pytest.approx(0.01, rel=1e-3)
    assert sorted(gridded(swath).cells % 360) == sorted([west, (west + 1) % 360])


def test_pixels_beyond_thirty_degrees_are_left_out():
    assert gridded(Pass(south=29, pixels=20)).cells.tolist() == [59 * 360 + 10]
    assert gridded(Pass(south=-31, pixels=20)).cells.tolist() == [10]


def test_a_slanted_track_a_yaw_flip_and_a_lost_position_keep_each_pixels_area():
    swath = Pass(scans=12)
    swath.latitude += 0.03 * np.arange(12, dtype=np.float32)[:, None]
    swath.latitude[6:] = swath.latitude[6:, ::-1].copy()
    swath.latitude[2, 4] = np.nan
    areas = pixel_areas(swath.times, PERIOD, swath.latitude, swath.longitude)
    assert areas == pytest.approx(np.where(np.isnan(swath.latitude), 0, 0.01), rel=1e-3)


def test_a_leap_second_costs_no_coverage():
    swath = Pass()
    swath.times[5:] -= 1
    assert pixel_areas(swath.times, PERIOD, swath.latitude, swath.longitude) == pytest.approx(0.01, rel=1e-3)


def test_a_single_scan_covers_nothing():
    assert np.isnan(gridded(Pass(scans=1)).uth).all()


def test_the_compiled_gridding_matches_a_plain_one():
    random = np.random.default_rng(2)
    swath = Pass(south=-2.33, west=357.21, scans=60, pixels=50)
    swath.longitude = (swath.longitude + 0.2 * swath.latitude) % 360
    swath.uth[:], swath.sigma[:] = random.uniform(1, 99, swath.uth.shape), random.uniform(1, 9, swath.uth.shape)
    swath.uth[random.random(swath.uth.shape) < 0.205] = MISSING
    members = defaultdict(list)
    for place in np.ndindex(swath.latitude.shape):
        members[int(np.floor(swath.latitude[place]) + 30) * 360 + int(swath.longitude[place])].append(place)
    grid = gridded(swath)
    assert grid.cells.tolist() == sorted(members)
    assert 0.2 < np.isnan(grid.uth).mean() < 0.8
    for (layer, line), found in np.ndenumerate(grid.uth):
        pixels = members[grid.cells[line]]
        valid = [(*place, layer) for place in pixels if swath.uth[*place, layer] != MISSING]
        assert grid.percent_valid[layer, line] == pytest.approx(100 * len(valid) / len(pixels))
        assert np.isnan(found) == (len(valid) < 75)
        if len(valid) >= 75:
            values, weights = np.array([(swath.uth[at], swath.sigma[at] ** -2) for at in valid]).T
            assert found == pytest.approx(np.average(values, weights=weights), rel=1e-5)
            assert grid.spread[layer, line] ** 2 == pytest.approx(np.cov(values, aweights=weights, ddof=0), rel=1e-4)
