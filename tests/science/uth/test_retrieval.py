import eccodes
import numpy as np
import pytest

from nrt.science.uth.coefficients import ERROR_KNOTS, load_coefficients
from nrt.science.uth.retrieval import FILL, FLAG_FILL, FLAG_MISSING, MISSING, deep_convection, retrieve

CLEAR = (242.0, 253.0, 265.0, 280.0)


def one_pixel(kelvins=CLEAR, incidence=0.0):
    found = retrieve([np.array([value]) for value in kelvins], np.array([incidence]), load_coefficients(None))
    return type(found)(**{name: array[0] for name, array in found._asdict().items()})


def changed(**channels):
    return [channels.get(name, value) for name, value in zip(("s1", "s2", "s3", "s5"), CLEAR, strict=True)]


def plain_retrieval(channels, incidence, table):
    uth, sigma = [], []
    for layer in range(3):
        nadir = channels[layer] - table.limb[layer] * np.log(np.cos(np.radians(incidence)))
        value = 100 * np.exp(table.a[layer] + table.b[layer] * nadir)
        fit = np.interp(np.log(value), np.log(ERROR_KNOTS), table.fit_error[layer])
        uth.append(value)
        sigma.append(value * (np.exp(np.sqrt(fit**2 + (table.b[layer] * table.noise[layer]) ** 2)) - 1))
    uth, sigma = np.stack(uth, axis=-1), np.stack(sigma, axis=-1)
    storm = (channels[1] >= channels[2]) & (channels[2] >= channels[3])
    withheld = (uth > 100) | storm[..., None]
    quality = np.where(storm, FLAG_MISSING, (uth > 100).any(axis=-1))
    return np.where(withheld, MISSING, uth), np.where(withheld, MISSING, sigma), storm, quality


def test_the_compiled_retrieval_matches_the_plain_formulas():
    random = np.random.default_rng(1)
    channels = [random.normal(mean, 14, (40, 130)).astype(np.float32) for mean in CLEAR]
    incidence = random.uniform(-51, 51, (40, 130))
    table = load_coefficients(None)
    found = retrieve(channels, incidence, table)
    assert set(np.unique(found.quality)) == {0, 1, FLAG_MISSING}
    for fast, plain in zip(found, plain_retrieval(channels, incidence, table), strict=True):
        np.testing.assert_allclose(fast, plain, rtol=1e-3)


def test_a_slant_view_of_the_same_temperature_means_drier_air():
    assert (one_pixel(incidence=50).uth < 0.85 * one_pixel().uth).all()
    assert one_pixel(incidence=-50).uth.tolist() == one_pixel(incidence=50).uth.tolist()


@pytest.mark.parametrize(
    ("channel", "blank", "convection"), [("s1", 0, 0), ("s2", 1, FLAG_FILL), ("s3", 2, FLAG_FILL), ("s5", 3, FLAG_FILL)]
)
def test_an_absent_channel_blanks_only_its_own_layer(channel, blank, convection):
    found, whole = one_pixel(changed(**{channel: np.nan})), one_pixel()
    assert found.uth.tolist() == np.where(np.arange(3) == blank, FILL, whole.uth).tolist()
    assert found.sigma.tolist() == np.where(np.arange(3) == blank, FILL, whole.sigma).tolist()
    assert (found.convection, found.quality) == (convection, 0)


@pytest.mark.parametrize("incidence", [np.nan, 75.0, 300.0])
def test_a_pixel_without_a_possible_angle_is_fill(incidence):
    found = one_pixel(incidence=incidence)
    assert (found.uth.tolist(), found.quality) == ([FILL] * 3, FLAG_FILL)


@pytest.mark.parametrize("kelvins", [0.0, 200.0, 600.0])
def test_an_impossible_layer_is_missing_and_flagged_and_the_others_stay(kelvins):
    found, whole = one_pixel(changed(s1=kelvins)), one_pixel()
    assert found.uth.tolist() == [MISSING, *whole.uth[1:]]
    assert found.sigma.tolist() == [MISSING, *whole.sigma[1:]]
    assert (found.convection, found.quality) == (0, 1)


@pytest.mark.parametrize("kelvins", [(235, 230, 220, 200), (240, 255, 255, 255)])
def test_deep_convection_gets_no_humidity(kelvins):
    found = one_pixel(kelvins)
    assert found.uth.tolist() == found.sigma.tolist() == [MISSING] * 3
    assert (found.convection, found.quality) == (1, FLAG_MISSING)


def real_temperatures(path, channel_count):
    """(pixel, channel) from compressed BUFR messages."""
    blocks = []
    with path.open("rb") as file:
        while (handle := eccodes.codes_bufr_new_from_file(file)) is not None:
            eccodes.codes_set(handle, "unpack", 1)
            pixels = eccodes.codes_get(handle, "numberOfSubsets")
            keys = (f"#{channel + 1}#brightnessTemperature" for channel in range(channel_count))
            blocks.append(np.stack([np.resize(eccodes.codes_get_array(handle, key), pixels) for key in keys], axis=1))
            eccodes.codes_release(handle)
    return np.concatenate(blocks)


@pytest.mark.parametrize(
    ("name", "channels", "flagged", "pixels"),
    [("mhse_55.bufr", (3, 4, 5), 13, 1170), ("atms_201.bufr", (22, 20, 18), 9, 189)],
)
def test_convection_in_real_observations(shared, name, channels, flagged, pixels):
    temperatures = real_temperatures(shared / "observations" / name, max(channels))
    inner, middle, outer = (temperatures[:, channel - 1] for channel in channels)
    flag = deep_convection(inner, middle, outer)
    assert (np.count_nonzero(flag == 1), flag.size) == (flagged, pixels)
    assert set(flag[outer < 200]) == {1}
