import numpy as np
import pytest

from nrt.analysis.average.directional import FILE, SOLAR_ZENITHS, TABLE, Surface, load_models, surfaces
from nrt.errors import SettingsError

MODELS = load_models(None)


def test_every_curve_passes_through_its_observation_and_stays_an_albedo():
    random = np.random.default_rng(0)
    surface, node = random.integers(len(Surface), size=500), random.integers(len(SOLAR_ZENITHS), size=500)
    albedo = np.append(random.uniform(size=498), [0, 1])
    curves = MODELS.curves(surface, np.cos(np.radians(SOLAR_ZENITHS))[node], albedo)
    assert curves[np.arange(500), node] == pytest.approx(albedo, abs=1e-6)
    assert ((curves >= 0) & (curves <= 1)).all()


@pytest.mark.parametrize(
    ("classes", "shares", "surface"),
    [
        ([17, 2, np.nan], [70, 30, np.nan], Surface.OCEAN),
        ([17, 2, 16], [45, 30, 25], Surface.COAST),
        ([16, 2, 10], [40, 30, 30], Surface.LAND),
        ([7, 16, 17], [50, 30, 20], Surface.DARK_DESERT),
        ([16, 17, np.nan], [np.nan] * 3, Surface.BRIGHT_DESERT),
        ([np.nan] * 3, [np.nan] * 3, Surface.OCEAN),
    ],
)
def test_the_surface_follows_the_classes_shares(classes, shares, surface):
    assert surfaces(np.array([classes]), np.array([shares])) == [surface]


def test_a_stations_table_replaces_the_packaged_one_and_a_folder_without_it_still_loads(tmp_path):
    assert load_models(tmp_path).provenance == MODELS.provenance
    (tmp_path / FILE).write_text(TABLE.format(MODELS.albedos[..., :1] * np.ones(len(SOLAR_ZENITHS)), "flat"))
    own = load_models(tmp_path)
    assert "station's own" in own.provenance
    assert own.curves(np.array([0]), np.array([0.4]), np.array([0.3])) == pytest.approx(0.3)


def test_rungs_out_of_order_are_refused(tmp_path):
    (tmp_path / FILE).write_text(TABLE.format(MODELS.albedos[:, ::-1], "upside down"))
    with pytest.raises(SettingsError, match="surface ocean, albedo_0: rung 2 is darker than rung 1"):
        load_models(tmp_path)
