from datetime import UTC, datetime

import numpy as np
import pytest

from nrt.ancillary.ecmwf.water import water_column
from tests.ancillary.ecmwf.support import message, water_at


def fill(folder, values_by_hour):
    for hour, value in values_by_hour.items():
        (folder / f"{hour}.grb").write_bytes(message(value, hour))
    return folder


def test_fields_up_to_twelve_hours_apart_are_interpolated(tmp_path):
    found = water_at(fill(tmp_path, {-24: 99, 0: 10, 12: 34}), [0, 1, 9, 12])
    assert found.values == pytest.approx([10, 12, 28, 34])
    assert (found.warnings, found.lacking) == ((), False)


def test_otherwise_the_nearest_within_six_hours_serves(tmp_path):
    found = water_at(fill(tmp_path, {0: 10, 13: 36}), [-6.01, -6, 5, 6.5, 7, 19, 19.01])
    assert found.values == pytest.approx([np.nan, 10, 10, np.nan, 36, 36, np.nan], nan_ok=True)
    assert found.lacking
    assert "no water vapour for 3 of 7 pixels" in found.warnings[-1]


def test_only_the_files_that_gave_a_value_are_listed(tmp_path):
    fill(tmp_path, {-6: 1, 0: 2, 3: 3, 6: 4, 18: 5, 31: 6})
    assert water_at(tmp_path, [1, 2]).files == ("0.grb", "3.grb")
    assert water_at(tmp_path, [19, 20]).files == ("18.grb",)


@pytest.mark.parametrize("edition", [1, 2])
def test_an_analysis_beats_a_forecast_and_a_short_forecast_a_long_one(tmp_path, edition):
    for name, lead in (("z", 24), ("m", 12), ("a", 0)):
        (tmp_path / name).write_bytes(message(10 + lead, lead=lead, edition=edition))
        assert water_at(tmp_path).values == 10 + lead


def test_a_forecast_serves_where_a_regional_analysis_does_not_reach(tmp_path):
    region = {"latitudes": np.array([10, -10]), "longitudes": np.array([0, 20])}
    (tmp_path / "analysis").write_bytes(message(20, grid=region))
    (tmp_path / "forecast").write_bytes(message(50, lead=12))
    assert water_at(tmp_path, 0, 0, [10, 100]).values.tolist() == [20, 50]


def test_scan_times_broadcast_and_absent_positions_are_not_a_lack(tmp_path):
    found = water_at(fill(tmp_path, {0: 10, 6: 16}), [[0], [3]], [[0, np.nan], [5, 5]], 7)
    np.testing.assert_array_equal(found.values, [[10, np.nan], [13, 13]])
    assert (found.warnings, found.lacking) == ((), False)


def test_no_folder_and_a_missing_folder_are_told_apart(tmp_path):
    assert "no ECMWF folder is set" in water_at(None).warnings[0]
    assert water_at(tmp_path / "gone").warnings[0].startswith("gone: the ECMWF folder cannot be read")


def test_the_real_era5_column(shared):
    found = water_column(shared / "observations", datetime(2022, 6, 17, 9, tzinfo=UTC).timestamp(), 0, [0, 360])
    assert found.values == pytest.approx(44.86, abs=0.005)
