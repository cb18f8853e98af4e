import eccodes
import numpy as np
import pytest

from nrt.ancillary.ecmwf.summary import summarise_water
from nrt.errors import InputError
from tests.ancillary.ecmwf.support import message, pressure_levels


def summary(path):
    return "\n".join(summarise_water(path))


def test_the_summary_gives_times_source_range_and_the_origin(tmp_path):
    column = message(lambda latitude, _: 30 + latitude / 9)
    (tmp_path / "field").write_bytes(column + pressure_levels(lambda _: 0.002, hour=6, lead=18))
    text = summary(tmp_path / "field")
    assert "2014-01-31T12:00:00Z  analysis\n  source    total column water vapour" in text
    assert "; covers 30°S to 30°N" in text
    assert "20.00 to 40.00 kg m-2\n  0°N 0°E   30.00 kg m-2" in text
    assert (
        "2014-01-31T18:00:00Z  forecast from 2014-01-31T00:00:00Z\n  source    specific humidity on 6 pressure" in text
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("era5_tcwv_global_202206.grib1", "0°N 0°E   44.86 kg m-2"),
        ("ncep_gfs_2p5deg_201110.grib2", "0°N 0°E   40.10 kg m-2"),
    ],
)
def test_real_files_give_their_column(shared, name, expected):
    assert expected in summary(shared / "observations" / name)


def test_real_pressure_levels_match_a_plain_integral(shared):
    path, humidity = shared / "observations/metview_data_fc.grib1", {}
    with eccodes.FileReader(str(path)) as messages:
        for field in messages:
            if (field["shortName"], field["step"]) == ("q", 0):
                humidity[100 * field["level"]] = np.array(field["values"])
    levels = sorted(humidity)
    water = np.trapezoid([humidity[level] for level in levels], levels, axis=0) / 9.80665
    assert f"{water.min():.2f} to {water.max():.2f} kg m-2" in summary(path)


def test_a_real_file_of_relative_humidity_is_refused_with_what_it_holds(shared):
    with pytest.raises(InputError, match=r"earthkit_pl_regular_ll.grib1: no water column: .* holds t; r; u; v; z"):
        summarise_water(shared / "observations/earthkit_pl_regular_ll.grib1")


def test_real_model_levels_match_a_plain_sum(shared):
    path, humidity = shared / "observations/metview_forecast_ml.grib2", {}
    with eccodes.FileReader(str(path)) as messages:
        for field in messages:
            if field["shortName"] == "q":
                humidity[field["level"]] = np.array(field["values"])
            elif field["shortName"] == "lnsp":
                a, b = np.reshape(field["pv"], (2, -1, 1))
                thickness = np.diff(a + b * np.exp(field["values"]), axis=0)
    water = sum(values * thickness[level - 1] for level, values in humidity.items()) / 9.80665
    text = summary(path)
    assert "137 model levels" in text
    assert f"{water.min():.2f} to {water.max():.2f} kg m-2" in text
