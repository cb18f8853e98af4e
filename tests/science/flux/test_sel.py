import numpy as np
import pytest

from nrt.science.flux import sel
from nrt.science.flux.records import MISSING
from nrt.science.flux.retrieval import load_tables, retrieve
from tests.science.flux.support import A_PRIME, one_by_one, pixels, plain_sel, varied_pixels


def fluxes_of(many):
    return retrieve(many, load_tables(None), A_PRIME)


def test_the_kernel_agrees_with_the_plain_version():
    many = varied_pixels(250)
    found = fluxes_of(many)
    scenes, sw, lw = zip(*map(plain_sel, one_by_one(many)), strict=True)
    assert found.sel_scene.tolist() == list(scenes)
    assert set(scenes) == set(range(1, 13))
    possible = [flux is None or flux <= 1000 for flux in sw]
    expected = np.array([MISSING if flux is None else flux for flux in sw])
    np.testing.assert_allclose(found.sel.sw[possible], expected[possible], rtol=2e-5)
    np.testing.assert_allclose(found.sel.lw, lw, rtol=2e-5)


def test_at_bin_centres_the_flux_is_pi_radiance_over_the_published_anisotropy():
    clear = {"solar_zenith": 12.92, "view_zenith": 21, "colatitude": 81, "solar": 35, "lw": 95}
    found = fluxes_of(pixels(relative_azimuth=[75, 285], **clear))
    assert found.sel_scene.tolist() == [1, 1]
    np.testing.assert_allclose(found.sel.sw, np.pi * 35 / 0.996, rtol=1e-5)
    np.testing.assert_allclose(found.sel.lw, np.pi * 95 / 1.042, rtol=1e-5)


def test_a_brighter_and_colder_ocean_is_cloudier():
    assert fluxes_of(pixels(solar=[24, 55, 115, 250], lw=[94, 87, 75, 45])).sel_scene.tolist() == [1, 6, 9, 12]


def test_a_radiance_that_is_cloud_elsewhere_is_clear_sea_in_the_glint():
    assert fluxes_of(pixels(solar=60, lw=93, relative_azimuth=[3, 120])).sel_scene.tolist() == [1, 6]


def test_at_night_the_longwave_alone_decides():
    found = fluxes_of(pixels(solar=[0, 200, 0], lw=[97, 97, 40], solar_zenith=130))
    assert found.sel_scene[0] == found.sel_scene[1] != found.sel_scene[2] == 12


@pytest.mark.parametrize(
    ("shares", "surface"),
    [
        ((0.67, 0.3, 0), "ocean"),
        ((0.66, 0.3, 0), "coast"),
        ((0.34, 0, 0), "coast"),
        ((0.33, 0.3, 0), "land"),
        ((0.3, 0.4, 0), "desert"),
        ((0, 0.3, 0.4), "snow"),
    ],
)
def test_the_surface_follows_the_footprints_shares(shares, surface):
    assert sel.SURFACES[sel.surfaces(*np.array(shares, np.float32)[:, None])[0]] == surface


def test_every_packaged_shortwave_model_integrates_to_one():
    rings = np.diff(np.sin(np.radians(sel.VIEW_EDGES)) ** 2)
    integrals = np.einsum("svakc,v,a->skc", load_tables(None).sel.sw, rings, np.diff(sel.AZIMUTH_EDGES) / 180)
    np.testing.assert_allclose(integrals, 1, atol=1e-3)
