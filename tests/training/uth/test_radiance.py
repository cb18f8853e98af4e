from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("pyrtlib", reason="the training extra is not installed")

from pyrtlib.tb_spectrum import TbCloudRTE

from training.uth.columns import layered, over_liquid_water, saturation_over_water
from training.uth.radiance import ABSORPTION_MODEL, LINE, Absorption, observe

PRESSURES = np.array([10.0, 100, 200, 500, 1000])
AIR = layered(
    PRESSURES, np.array([[228.0, 195, 220, 267, 299]]), np.array([[0.0004, 0.2, 0.5, 0.2, 0.8]]), np.array([1e3])
)


@pytest.fixture(scope="module", params=[0.2, 2.8])
def absorption(request):
    return Absorption(LINE + request.param)


@pytest.mark.filterwarnings("ignore:Number of levels too low")
def test_brightness_matches_pyrtlibs_own_transfer(absorption):
    thickness = AIR.thickness[0, ::-1]
    profiles = (profile[0, ::-1] for profile in (AIR.pressure, AIR.temperature, AIR.humidity))
    elevations = np.array([90.0, 40.0])
    model = TbCloudRTE(np.cumsum(thickness) - thickness / 2, *profiles, np.array([absorption.frequency]), elevations)
    model.init_absmdl(ABSORPTION_MODEL)
    ours = observe(AIR, [absorption], 90 - elevations).brightness[:, 0]
    assert ours == pytest.approx(model.execute().tbtotal.to_numpy(), abs=0.2)


def test_uth_weights_each_layer_by_what_moistening_it_does(absorption):
    layers = AIR.humidity.size
    copies = replace(AIR, **{name: np.repeat(array, layers, axis=0) for name, array in vars(AIR).items()})
    moistened = replace(copies, humidity=copies.humidity * (1 + 0.001 * np.eye(layers)))
    seen = observe(AIR, [absorption], np.zeros(1))
    change = observe(moistened, [absorption], np.zeros(1)).brightness[0] - seen.brightness[0]
    assert seen.uth == pytest.approx(100 * np.average(AIR.humidity[0], weights=change), abs=0.05)


def test_humidity_over_ice_is_converted_in_cold_air_only():
    assert saturation_over_water(np.array(273.16)) == pytest.approx(6.1166, abs=1e-3)
    assert over_liquid_water(np.ones(2), np.array([280.0, 233.15])) == pytest.approx([1, 0.679], abs=0.002)
