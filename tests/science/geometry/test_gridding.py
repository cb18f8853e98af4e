from collections import defaultdict

import numpy as np
import pytest

from nrt.science.geometry.gridding import Samples, grid_footprints
from tests.science.geometry.polygons import KM, footprints_of, overlaps, random_pixels

START = 1.4e9


def grid(pixels, times, values, classes=None, flags=None, step=0.5):
    count = len(pixels)
    samples = Samples(
        START + np.array(times, float),
        np.array(values, np.float32).reshape(-1, count),
        np.array([[0] * count if classes is None else classes], np.uint8),
        np.array([0] * count if flags is None else flags, np.int32),
    )
    fine = grid_footprints(footprints_of(pixels), samples, (8,), 0.5)
    return fine if step == 0.5 else fine.coarsened()


def plain_members(pixels, times, step):
    """Each cell's pixels and their shares, straight from polygons at this step."""
    members = defaultdict(dict)
    for index, pixel in enumerate(pixels):
        for (row, column), share in overlaps(pixel, step).items():
            if -30 <= row * step < 30:
                cell = members[round((row + 30 / step) * 360 / step) + column]
                if times[index] - times[next(iter(cell), index)] <= 1200:
                    cell[index] = share
    return members


@pytest.mark.parametrize("step", [0.5, 1.0])
@pytest.mark.parametrize("latitudes", [(-2, 2), (27, 31), (-31, -27)])
def test_every_field_matches_the_plain_version(step, latitudes):
    random = np.random.default_rng(2)
    pixels = random_pixels(120, 3, latitudes, (-4, 4))
    times = np.r_[np.arange(40.0), 6500 + np.arange(80.0)]
    values = np.where(random.random((2, 120)) < 0.3, np.nan, random.uniform(100, 300, (2, 120)))
    classes, flags = random.choice([*range(8), 255], 120), 1 << random.integers(0, 9, 120)
    members = plain_members(pixels, times, step)

    found = grid(pixels, times, values, classes, flags, step)

    assert sorted(found.cells) == sorted(members)
    means, ranks = found.means(), found.leading_classes(0, 6)
    for line, cell in enumerate(found.cells):
        chosen, shares = list(members[cell]), np.array(list(members[cell].values()))
        plain = np.ma.average(np.ma.masked_invalid(values[:, chosen]), 1, shares).filled(np.nan)
        np.testing.assert_allclose(means[:, line], plain, atol=0.02)
        assert found.times()[line] - START == pytest.approx(np.average(times[chosen], weights=shares), abs=0.01)
        assert found.flags[line] == np.bitwise_or.reduce(flags[chosen])
        area = (step * KM) ** 2 * np.cos(np.radians((cell // found.shape[1] + 0.5) * step - 30))
        covered = shares @ (pixels[chosen, 2] * pixels[chosen, 3] / 2)
        assert found.coverage()[line] == pytest.approx(100 * covered / area, abs=0.01)
        tally = np.bincount(classes[chosen], shares, 256)[:8]
        tally *= 100 / (tally.sum() or 1)
        codes = np.concatenate([rank.codes[rank.lines == line] for rank in ranks])
        percent = np.concatenate([rank.percent[rank.lines == line] for rank in ranks])
        np.testing.assert_allclose(percent, np.sort(tally[tally > 0])[::-1][:6], atol=0.01)
        np.testing.assert_allclose(percent, tally[codes], atol=0.01)


def test_a_footprint_on_a_corner_gives_a_quarter_to_each_cell_across_longitude_zero():
    found = grid([(0, 0, 60, 60, 0)], [0], [250])
    assert sorted(divmod(cell, 720) for cell in found.cells) == [(59, 0), (59, 719), (60, 0), (60, 719)]
    assert found.coverage() == pytest.approx([100 * 450 / (KM / 2) ** 2] * 4, rel=1e-4)


@pytest.mark.parametrize(("later", "mean"), [(1200, 200), (1201, 100)])
def test_a_cell_keeps_twenty_minutes_from_its_first_pixel(later, mean):
    assert grid([(0.25, 0.25, 20, 20, 0)] * 2, [0, later], [100, 300]).means()[0] == pytest.approx([mean])


def test_a_second_pass_over_another_quarter_of_a_one_degree_cell_is_left_out():
    pixels = [(0.25, 0.25, 20, 20, 0), (0.75, 0.75, 20, 20, 0)]
    assert grid(pixels, [0, 6500], [100, 300]).means()[0] == pytest.approx([100, 300])
    assert grid(pixels, [0, 6500], [100, 300], step=1.0).means()[0] == pytest.approx([100])


def test_no_footprint_gives_an_empty_grid():
    found = grid([(np.nan, 0, 60, 60, 0)], [0], [250], step=1.0)
    assert found.means().shape == (1, 0)
    assert found.coverage().size == 0
