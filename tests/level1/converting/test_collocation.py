from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from nrt.errors import InputError, NotProcessedError
from nrt.level1.converting.blending import channels_of
from nrt.level1.converting.collocation import collocate
from nrt.level1.names import OrbitName
from tests.level1.converting.support import (
    differing,
    edited,
    flagged,
    holding,
    positions,
    rms,
    scene,
    simulated,
    time_over,
)

INVALID, POOR_INTERPOLATION = 1 << 15, 1 << 3
# The scene's mean and swing, and the greatest rms error.
SCENES = {"SAPHIR": (260, 20, 0.12), "SCARAB": (150, 60, 0.5)}


def pair(instrument="SAPHIR", longitude=90, flip=False, level="L1A2"):
    """The instrument's scans reach well beyond what MADRAS sees."""
    middle = time_over(longitude)
    options = {"flip_at": middle if flip else np.inf}
    source = simulated(instrument, middle - 220, middle + 220, level=level, **options)
    madras = simulated("MADRAS", middle - 60, middle + 60, **options)
    return holding(source, scene(source, *SCENES[instrument][:2])), madras


def first_channel(scans):
    return scans.field(next(iter(channels_of(scans))))


def nearest(source, madras):
    """The scan and the pixel that are nearest to each of MADRAS's."""
    north, east = np.radians(np.hstack([positions(scans).reshape(2, -1) for scans in (source, madras)]))
    points = np.transpose([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    shape = positions(source).shape[1:]
    _, found = KDTree(points[: np.prod(shape)]).query(points[np.prod(shape) :])
    return np.unravel_index(found.reshape(-1, 214), shape)


@pytest.mark.parametrize("instrument", SCENES)
@pytest.mark.parametrize(("longitude", "flip"), [(90, False), (0, False), (180, False), (90, True)])
def test_a_smooth_scene_is_met_on_every_pixel_within_the_swath(instrument, longitude, flip):
    source, madras = pair(instrument, longitude, flip)
    found, (mean, swing, limit) = collocate(source, madras), SCENES[instrument]
    assert len(channels_of(found)) == {"SAPHIR": 6, "SCARAB": 5}[instrument]
    _, pixel = nearest(source, madras)
    for key, field in channels_of(found).items():
        errors = found.field(key) - scene(madras, mean, swing)
        assert rms(errors) < limit
        assert np.nanmax(np.abs(errors)) < 4 * limit
        assert not np.isnan(errors[(pixel > 0) & (pixel < positions(source).shape[2] - 1)]).any()
        np.testing.assert_array_equal(found.datasets[field.flags].values >= INVALID, np.isnan(errors))


def test_the_file_has_madrass_positions_and_times_and_the_instruments_own_angle_and_time():
    source, madras = pair()
    found, (scan, pixel) = collocate(source, madras), nearest(source, madras)
    for key in ("time", "latitude", "longitude"):
        np.testing.assert_array_equal(found.datasets[key].values, madras.datasets[key].values)
    assert np.nanmax(np.abs(found.field("incidence") - np.abs(source.field("incidence"))[scan, pixel])) < 0.6
    assert np.nanmax(np.abs(madras.times[:, None] + found.field("delay") - source.times[scan])) < 2
    assert (found.attributes["Payload_Name"], found.attributes["Number_of_Scans"]) == ("SAPHIR", str(madras.times.size))


def test_level_1a_is_resampled_first():
    source, madras = pair(level="L1A")
    assert rms(first_channel(collocate(source, madras)) - scene(madras)) < 0.12


def test_beyond_the_swath_is_fill():
    source, madras = pair()
    _, pixel = nearest(source, madras)
    narrow = flagged(flagged(source, np.s_[:, :30]), np.s_[:, 100:])
    absent = np.isnan(first_channel(collocate(narrow, madras)))
    assert absent[(pixel < 29) | (pixel > 100)].all()
    assert not absent[(pixel > 30) & (pixel < 99)].any()
    shifted = edited(madras, ..., latitude=madras.datasets["latitude"].values + 400)
    found = first_channel(collocate(source, shifted))
    assert 0.15 < np.isnan(found).mean() < 0.5
    assert np.nanmax(np.abs(found - scene(shifted))) < 0.45


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda scans, rows: scans.take(np.delete(np.arange(scans.times.size), rows)), id="absent"),
        pytest.param(lambda scans, rows: edited(scans, rows, scan_flags=1 << 12, tb_s1=777), id="invalid"),
        pytest.param(lambda scans, rows: edited(scans, rows, latitude=0, longitude=0), id="nowhere"),
        pytest.param(lambda scans, rows: edited(scans, (rows, 50), longitude=777), id="misplaced pixel"),
        pytest.param(flagged, id="flagged"),
    ],
)
def test_no_gap_is_bridged(spoil):
    source, madras = pair()
    scan, _ = nearest(source, madras)
    whole, found = (first_channel(collocate(scans, madras)) for scans in (source, spoil(source, np.s_[200:203])))
    lost = (scan >= 200) & (scan < 203)
    assert lost.any()
    assert np.isnan(found[lost]).all()
    np.testing.assert_array_equal(found[np.abs(scan - 201) > 2], whole[np.abs(scan - 201) > 2])


@pytest.mark.parametrize("spoil", [flagged, lambda scans, where: edited(scans, where, latitude=65535, tb_s1=777)])
def test_a_bad_pixel_enters_no_value(spoil):
    source, madras = pair()
    where = np.random.default_rng(0).random(positions(source).shape[1:]) < 0.05
    found = collocate(spoil(source, where), madras)
    errors, flags = first_channel(found) - scene(madras), found.datasets["tb_s1_flags"].values
    assert np.nanmax(np.abs(errors)) < 1.5
    assert rms(errors[flags & POOR_INTERPOLATION == 0]) < 0.12
    assert 0.05 < np.mean(flags & POOR_INTERPOLATION > 0) < 0.25
    assert np.isnan(errors).mean() < 0.1


def test_a_channels_flag_is_its_own():
    source, madras = pair()
    found = collocate(edited(source, ..., tb_s2_flags=INVALID), madras)
    assert differing(found, collocate(source, madras)).keys() == {"tb_s2", "tb_s2_flags"}
    assert np.isnan(found.field("tb_s2")).all()


def test_madrass_position_must_be_sound_but_not_its_temperature():
    source, madras = pair()
    spoiled = edited(edited(madras, 4, scan_flags=INVALID), (7, 100), **{"tb_89.0_v_flags": 1 << 8})
    spoiled = edited(edited(spoiled, (8, 100), latitude=65535), 9, **{"tb_89.0_v_flags": INVALID})
    found = collocate(source, spoiled)
    assert [place for place in differing(found, collocate(source, madras))["tb_s1"] if place[0] != 4] == [
        [7, 100],
        [8, 100],
    ]
    assert np.flatnonzero(~found.valid).tolist() == [4]


def test_a_leap_second_is_no_gap():
    source, madras = pair()
    leapt = replace(source, times=source.times - (np.arange(source.times.size) > 200))
    np.testing.assert_array_equal(first_channel(collocate(leapt, madras)), first_channel(collocate(source, madras)))


def test_a_dump_that_crosses_its_own_track_gives_the_same_pass_only():
    start = time_over(90)
    source = simulated("SCARAB", start - 200, start + 6900)
    source = holding(source, np.where(source.times < start + 3000, 100.0, 200)[:, None] * np.ones(51))
    for delay, value in ((0, 100), (6590, 200)):
        madras = simulated("MADRAS", start + delay, start + delay + 30)
        found = first_channel(collocate(source, madras))
        assert set(found[~np.isnan(found)]) == {value}
        assert len(set(source.times[nearest(source, madras)[0].ravel()] < start + 3000)) == 2
    later_alone = edited(source, source.times < start + 3000, scan_flags=INVALID)
    with pytest.raises(NotProcessedError, match="none of its valid pixels"):
        collocate(later_alone, simulated("MADRAS", start, start + 30))


def test_the_name_tells_each_pair_from_the_others():
    source, madras = pair()
    part = collocate(source.take(slice(180)), madras)
    assert 0 < part.valid.sum() < part.times.size == madras.times.size
    assert (part.name.start, part.name.end) == tuple(np.floor(madras.times[part.valid][[0, -1]]))
    assert str(part.name).startswith("MT1SAPSL1A3_1.06_")

    def as_orbit(scans, number):
        family = {key: getattr(scans.name, key) for key in ("instrument", "level", "version")}
        return replace(scans, name=OrbitName(**family, day="2014_01_31", orbit=number))

    same, next_one = (collocate(as_orbit(source, 11899), as_orbit(madras, number)).name for number in (11899, 11900))
    assert (str(same), next_one.scope) == ("MT1SAPOL1A3_1.06_9_16_I_2014_01_31_123_66_11899.h5", "segment")


def test_files_that_do_not_belong_together_are_refused_with_the_reason():
    source, madras = pair()
    for one, other, cause in [
        (source, source, "this is SAPHIR's"),
        (madras, madras, "MADRAS has no Level 1A3"),
        (collocate(source, madras), madras, "already"),
        (source, replace(madras, times=madras.times + 86400), "different days"),
        (source, replace(madras, times=madras.times + 900), "different times"),
        (source.take(slice(0)), madras, "no valid scan"),
        (source.take(slice(1)), madras, "none of its valid pixels"),
    ]:
        with pytest.raises(InputError, match=cause):
            collocate(one, other)
