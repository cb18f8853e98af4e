from dataclasses import replace

import numpy as np
import pytest

from nrt.errors import NotProcessedError
from nrt.level1.converting.resampling import resample
from nrt.level1.reading.dataset import Dataset
from nrt.simulate.orbit import look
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


def samples(longitude=90, instrument="SAPHIR", **options):
    start = time_over(longitude) - 40
    return simulated(instrument, start, start + 80, level="L1A", **options)


@pytest.mark.parametrize(("longitude", "flip"), [(90, False), (0, False), (180, False), (90, True)])
def test_a_smooth_scene_is_kept_in_value_and_position(longitude, flip):
    scans = samples(longitude, flip_at=time_over(longitude) if flip else np.inf)
    pixels = resample(holding(scans, scene(scans)))
    errors = pixels.field("tb_s3") - scene(pixels)
    assert errors.shape == (scans.times.size, 130)
    assert rms(errors) < 0.08
    assert np.abs(errors).max() < 0.45


@pytest.mark.parametrize("longitude", [0, 180])
def test_the_pixels_lie_at_the_middles_of_130_equal_angles(longitude):
    scans = samples(longitude)
    pixels, edge = resample(holding(scans, scene(scans))), 42.96 * 182 / 181 * 129 / 130
    true = look(pixels.times, 0.828, np.radians(np.linspace(edge, -edge, 130)), np.full(130, np.pi / 2))
    north, east = (positions(pixels) - [true.latitude, true.longitude] + 180) % 360 - 180
    assert 111.2 * np.hypot(north, east).max() < 6
    assert np.abs(pixels.field("incidence")) == pytest.approx(true.incidence, abs=0.3)
    errors = pixels.field("tb_s1") - scene(
        edited(pixels, ..., latitude=(true.latitude + 40) * 100 + 0.5, longitude=true.longitude * 100 + 0.5)
    )
    assert (rms(errors) < 0.08, np.abs(errors).max() < 0.45) == (True, True)


def test_the_noise_falls_and_the_mean_stays():
    noisy = holding(samples(), np.random.default_rng(0).normal(260, 2, samples().field("tb_s1").shape))
    before, after = noisy.field("tb_s1"), resample(noisy).field("tb_s1")
    assert 0.6 < after.std() / before.std() < 0.85
    assert after.mean(axis=1) == pytest.approx(before.mean(axis=1), abs=0.002)


def test_a_sample_counts_by_its_overlap():
    values = np.full(samples().field("tb_s1").shape, 200.0)
    values[:, 2] = 214
    assert resample(holding(samples(), values)).field("tb_s1")[0, :4] == pytest.approx([200, 208, 202, 200])


@pytest.mark.parametrize("change", [{"tb_s2_flags": INVALID}, {"tb_s2": 65535}])
def test_a_bad_sample_changes_only_its_own_channel_and_scan(change):
    clean = holding(samples(), np.full(samples().field("tb_s1").shape, 250.0))
    pixels = resample(edited(edited(clean, np.s_[5, 7:10], tb_s2=100), np.s_[5, 7:10], **change))
    assert differing(pixels, resample(clean)) == {"tb_s2": [[5, 5], [5, 6]], "tb_s2_flags": [[5, 5], [5, 6], [5, 7]]}
    assert np.isnan(pixels.field("tb_s2")[5, 5:7]).all()
    assert (pixels.datasets["tb_s2_flags"].values[5, 5:8] & 0x8008).tolist() == [INVALID, INVALID, POOR_INTERPOLATION]


@pytest.mark.parametrize(
    "spoil",
    [
        flagged,
        lambda scans, where: flagged(scans, where, 1 << 8),
        lambda scans, where: edited(scans, where, longitude=777, tb_s4_flags=1 << 8),
        lambda scans, where: edited(scans, where, latitude=65535, longitude=777),
    ],
)
def test_a_flagged_or_absent_position_enters_no_pixel(spoil):
    pixels = resample(spoil(samples(), np.s_[5, 1]))
    assert positions(pixels)[:, 5, :2] == pytest.approx(positions(samples())[:, 5, [0, 2]], abs=1e-4)


def test_one_channels_poor_geolocation_leaves_the_others_their_positions():
    pixels = resample(edited(samples(), ..., tb_s4_flags=1 << 8))
    assert differing(pixels, resample(samples())).keys() == {"tb_s4", "tb_s4_flags"}


def test_an_invalid_scan_stays_invalid_and_holds_no_value():
    pixels = resample(edited(samples(), 3, scan_flags=2 << 3))
    assert np.flatnonzero(~pixels.valid).tolist() == [3]
    assert np.flatnonzero((pixels.datasets["tb_s1"].values == 65535).any(axis=1)).tolist() == [3]


def test_a_pixel_has_the_codes_of_its_heaviest_sample_and_the_warnings_of_all():
    land, glint, degraded, partial = 1 << 12, 1 << 14, 1 << 6, 2 << 6
    scans = edited(samples(), np.s_[0, :3], tb_s1_flags=[degraded, land | glint | partial, 0])
    assert resample(scans).datasets["tb_s1_flags"].values[0, :2].tolist() == [degraded | glint, glint]


def test_what_describes_the_samples_is_left_out_and_the_rest_is_carried():
    scans, count = samples(), samples().times.size
    unknown = {"?a": Dataset("Azimuth", np.zeros((count, 182)), {}), "?b": Dataset("Heater", np.zeros(count), {})}
    attributes = {**scans.attributes, "Number_of_Samples": "182", "Sample_Size_AlongTrack": "14.5 14.4"}
    pixels = resample(replace(scans, datasets={**scans.datasets, **unknown}, attributes=attributes))
    assert pixels.datasets.keys() == {*scans.datasets, "?b"}
    assert pixels.warnings == ("Azimuth is not known, and is left out",)
    assert {key: value for key, value in pixels.attributes.items() if "Sample" in key or "Pixel" in key} == {
        "Number_of_Pixels": "130"
    }


def test_scarabs_samples_are_its_pixels():
    scans = samples(instrument="SCARAB")
    pixels = resample(scans)
    assert (pixels.name.level, differing(pixels, scans)) == ("L1A2", {})
    assert pixels.datasets["solar_flags"].name == "QF_Pixels_Solar"
    assert "registration" in pixels.warnings[0]


def test_what_the_handbook_does_not_define_is_refused():
    with pytest.raises(NotProcessedError, match="handbook does not say"):
        resample(samples(instrument="MADRAS"))
    with pytest.raises(NotProcessedError, match="this is L1A2"):
        resample(resample(samples()))
    with pytest.raises(NotProcessedError, match="no scan"):
        resample(samples().take(slice(0)))
