from collections import defaultdict

import numpy as np
import pytest

from nrt.science.geometry.gridding import Samples, grid_footprints
from tests.science.geometry.polygons import KM, footprints_of, overlaps, random_pixels

START = 1.4e9


def grid(pixels, times, values, classes=None, flags=None, step=0.5, useful=None):
    count = len(pixels)
    samples = Samples(
        times=START + np.array(times, float),
        values=np.array(values, np.float32).reshape(-1, count),
        classes=np.array([[0] * count if classes is None else classes], np.uint8),
        flags=np.array([0] * count if flags is None else flags, np.int32),
        useful=np.array([True] * count if useful is None else useful),
    )
    fine = grid_footprints(footprints_of(pixels), samples, (8,), 0.5)
    return fine if step == 0.5 else fine.coarsened()


def plain_members(pixels, times, step):
    """Each cell's pixels and their shares, straight from polygons at this step, in the pass of the most area."""
    passes, areas = defaultdict(lambda: defaultdict(dict)), pixels[:, 2] * pixels[:, 3]
    for index, pixel in enumerate(pixels):
        for (row, column), share in overlaps(pixel, step).items():
            if -30 <= row * step < 30:
                passes[round((row + 30 / step) * 360 / step) + column][times[index] // 6500][index] = share
    return {
        cell: max(found.values(), key=lambda shares: areas[list(shares)] @ list(shares.values()))
        for cell, found in passes.items()
    }


@pytest.mark.parametrize("step", [0.5, 1.0])
@pytest.mark.parametrize("latitudes", [(-2, 2), (27, 31), (-31, -27)])
def test_every_field_matches_the_plain_version(step, latitudes):
    random = np.random.default_rng(2)
    pixels = random_pixels(120, 3, latitudes, (-4, 4))
    times = np.r_[np.arange(40.0), 6500 + np.arange(50.0), 13000 + np.arange(30.0)]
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
def test_a_pass_lasts_twenty_minutes_and_the_first_of_equals_is_kept(later, mean):
    assert grid([(0.25, 0.25, 20, 20, 0)] * 2, [0, later], [100, 300]).means()[0] == pytest.approx([mean])


def test_a_one_degree_cell_chooses_for_itself_among_all_the_passes():
    sliver, quarters = (0.25, 0.25, 30, 30, 0), [(0.25, 0.25, 25, 25, 0), (0.75, 0.75, 25, 25, 0)]
    passes = [sliver, *quarters], [0, 6500, 6501], [100, 200, 300]
    assert grid(*passes).means()[0] == pytest.approx([100, 300])
    assert grid(*passes, step=1.0).means()[0] == pytest.approx([250])


@pytest.mark.parametrize(("useful", "mean"), [([True, True], 300), ([True, False], 100), ([False, False], 300)])
def test_a_fuller_pass_wins_unless_it_alone_has_nothing_useful(useful, mean):
    found = grid([(0.25, 0.25, 5, 5, 0), (0.25, 0.25, 40, 40, 0)], [0, 6500], [100, 300], useful=useful)
    assert found.means()[0] == pytest.approx([mean])


def test_there_is_room_for_more_passes_than_cells():
    sizes = np.r_[np.full(999, 900), 990]
    found = grid([(0, 0, size, size, 0) for size in sizes], 6500 * np.arange(1000), sizes)
    alone = grid([(0, 0, 990, 990, 0)], [0], [990])
    assert found.cells.size * 1000 > 120 * 720
    assert found.coverage().sum() == pytest.approx(alone.coverage().sum())


def test_no_footprint_gives_an_empty_grid():
    found = grid([(np.nan, 0, 60, 60, 0)], [0], [250], step=1.0)
    assert found.means().shape == (1, 0)
    assert found.coverage().size == 0
