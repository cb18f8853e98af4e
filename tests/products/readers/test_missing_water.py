import numpy as np

import nrt
from nrt.products.readers.level2 import read_level2
from nrt.products.readers.missing_water import would_gain_water
from tests.ancillary.ecmwf.support import HOUR, NOON, message
from tests.products.examples import START, examples


def test_only_a_field_that_reaches_more_pixels_and_loses_none_is_a_gain(tmp_path_factory, tmp_path):
    files, ecmwf = examples(tmp_path_factory.getbasetemp()), tmp_path / "ecmwf"
    ecmwf.mkdir()

    def deliver(name, south, north, hours_off=0):
        region = {"latitudes": np.array([north, south]), "longitudes": np.arange(0, 360, 10)}
        (ecmwf / name).write_bytes(message(30, round((START - NOON) / HOUR) + hours_off, edition=2, grid=region))

    middle = round(float(np.median(read_level2(files["L2-FLUX"]).latitude)))
    deliver("elsewhere", -60, -40)
    deliver("too early", -60, 60, hours_off=-8)
    assert not would_gain_water(files["L2-FLUX"], ecmwf)
    deliver("north", middle + 4, 60)
    assert would_gain_water(files["L2-FLUX"], ecmwf)

    again = nrt.process(files["L1A2-SCARAB"], tmp_path, ecmwf=ecmwf)[0]
    deliver("north, later", middle + 4, 60, hours_off=3)
    assert not would_gain_water(again, ecmwf)
    deliver("south", -60, middle)
    assert would_gain_water(again, ecmwf)
    for lost in ecmwf.glob("north*"):
        lost.unlink()
    assert not would_gain_water(again, ecmwf)
