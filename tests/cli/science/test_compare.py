import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from nrt.errors import SettingsError
from tests.analysis.support import (
    NOON,
    PIXELS,
    run,
    swath,
    write_archive_product,
    write_columns,
    write_csv,
    write_netcdf,
)

ORBIT = "MT1_L2-FLUX-SCAOL1A2-1.06_2014-01-31T12-00-00_V2-01.hdf"


@pytest.fixture
def product(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ours").mkdir()
    return write_archive_product(tmp_path / "ours" / ORBIT, swath(), method_offsets=(7, 0, -3))


def compare(*arguments):
    return run("compare", *arguments)


def figures(*arguments):
    return json.loads(compare(*arguments, "--json", "--no-plot").stdout)


def test_recovers_a_known_bias_and_noise(product, tmp_path):
    later, random = swath(NOON + 600), np.random.default_rng(0)
    known = {"SW": (16.0, 50.0), "LW": (-2.5, 10.0)}
    noisy = {band: later.flux[band] - bias + random.normal(0, 1, later.time.size) * noise / 2.5
             for band, (bias, noise) in known.items()}  # fmt: skip
    found = figures(product, write_csv(tmp_path / "ceres.csv", replace(later, flux=noisy)))
    for band, (bias, noise) in known.items():
        # 20 by 5 whole cells of 100 footprints each, whose mean has a tenth of their noise.
        spread, result = noise / 2.5 / 10, found[band.lower()]
        assert result["count"] == 100
        assert result["bias"] == pytest.approx(bias, abs=3 * spread / 10)
        assert result["bias_corrected_rms"] == pytest.approx(spread, rel=0.2)
        assert result["rms"] == pytest.approx(np.hypot(result["bias"], result["bias_corrected_rms"]))


def test_each_side_has_its_own_method_and_the_plots_are_drawn(product, tmp_path):
    result = compare(product, product, "--method", "sel", "--method-b", "SANN2")
    assert result.exit_code == 0
    rows = [line.split() for line in result.stdout.splitlines() if line.startswith(("SW", "LW"))]
    assert [row[4:] for row in rows] == [["+10.00", "10.00", "0.00"]] * 2
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_fill_missing_and_failed_fluxes_are_left_out(product, tmp_path):
    holed = swath()
    holed.flux["LW"][:3] = 99999, 999999, 32767
    found = figures(write_archive_product(tmp_path / "holed.hdf", holed), product)
    assert found["a"]["footprints"] == {"sw": holed.time.size, "lw": holed.time.size - 3}
    assert found["lw"]["rms"] == pytest.approx(0, abs=1e-4)


def test_a_scan_in_both_a_segment_and_its_orbit_counts_once(product):
    write_archive_product(product.with_name(ORBIT.replace("SCAO", "SCAS")), swath(), method_offsets=(50, 50, 50))
    found = figures(product.parent, product)
    assert found["a"]["footprints"] == found["b"]["footprints"]
    assert found["sw"]["bias"] == 0


def test_a_bad_file_is_named_and_the_rest_compared(product):
    cut = product.with_name(ORBIT.replace("T12", "T14"))
    cut.write_bytes(product.read_bytes()[:5000])
    result = compare(product.parent, product, "--json", "--no-plot")
    assert result.exit_code == 1
    assert f"{cut.name}: cannot be read as HDF4" in result.stderr
    assert json.loads(result.stdout)["lw"]["count"] == 100


@pytest.mark.parametrize(
    ("other", "flags", "cause"),
    [
        (swath(NOON + 86400), [], "within 15 min: A spans 2014-01-31T12:00:00Z to 2014-01-31T12:19:54Z, and B 2014-02"),
        (replace(swath(), latitude=swath().latitude + 40), [], "no 2° cell holds footprints of both"),
        (swath(), ["--min-b", 101], "the most are 100 and 100"),
    ],
)
def test_no_overlap_says_why(product, tmp_path, other, flags, cause):
    result = compare(product, write_csv(tmp_path / "other.csv", other), *flags)
    assert result.exit_code == 1
    assert "no overlap in SW or LW" in result.stderr
    assert cause in result.stderr
    assert not (tmp_path / "compare.png").exists()


def test_the_window_and_the_grid_are_options(product, tmp_path):
    later = write_archive_product(tmp_path / "later.hdf", swath(NOON + 1800))
    assert figures(product, later)["lw"]["count"] == 0
    assert figures(product, later, "--window", "30 min", "--grid", 10)["lw"]["count"] == 8


@pytest.mark.parametrize("flags", [["--window", "15"], ["--window", "soon"], ["--grid", "nan"], ["--plot", "a.hdf"]])
def test_a_wrong_option_is_wrong_usage(product, flags):
    with pytest.raises(SettingsError, match=flags[0]):
        compare(product, product, *flags)


def columns_of(footprints, **changes):
    return {
        "time": footprints.time,
        "lat": footprints.latitude,
        "lon": footprints.longitude,
        **footprints.flux,
    } | changes


@pytest.mark.parametrize("time_format", ["%d/%m/%Y %H:%M:%S", "days since 2014-01-01"])
def test_a_time_format_goes_to_the_table_that_needs_it(tmp_path, time_format):
    whole = swath()
    few = {name: getattr(whole, name)[::PIXELS] for name in ("time", "latitude", "longitude")}
    seen = replace(whole, **few, flux={band: flux[::PIXELS] for band, flux in whole.flux.items()})
    counted = {name: (values, {}) for name, values in columns_of(seen).items()}
    counted["time"] = seen.time / 86400, {"units": "days since 1970-01-01"}
    stamps = [datetime.fromtimestamp(time, UTC).strftime(time_format) for time in seen.time]
    needy = columns_of(seen, time=stamps if "%" in time_format else (seen.time - NOON) / 86400 + 30.5)
    for other in (write_csv(tmp_path / "iso.csv", seen), write_netcdf(tmp_path / "counted.nc", counted)):
        table = write_columns(tmp_path / "needy.csv", needy)
        found = figures(other, table, "--time-format", time_format, "--min-a", 10, "--min-b", 10)
        assert found["lw"]["count"] == 20


def test_a_time_format_overrules_a_tables_wrong_units(product, tmp_path):
    columns = {name: (values, {}) for name, values in columns_of(swath()).items()}
    columns["time"] = swath().time - NOON, {"units": "seconds since 2000-01-01"}
    table = write_netcdf(tmp_path / "wrong.nc", columns)
    assert figures(product, table, "--time-format", "seconds since 2014-01-31 12:00")["lw"]["count"] == 100


def test_a_product_that_was_saved_as_netcdf_is_compared_as_the_product(product, tmp_path):
    seen = swath()
    fields = {"latitude": seen.latitude, "longitude": seen.longitude}
    for name, offset in (("SEL_TOA_{}_Flux", 7), ("SANN_TOA_{}_Flux_1", 0), ("SANN_TOA_{}_Flux_2", -3)):
        fields |= {name.format(band): (flux + offset).astype("f4") for band, flux in seen.flux.items()}
    columns = {name: (values.reshape(-1, PIXELS), {}) for name, values in fields.items()}
    (tmp_path / "saved").mkdir()
    for name in ("orbit.nc", "segment.nc"):
        write_netcdf(tmp_path / "saved" / name, {"time": (seen.time[::PIXELS], {}), **columns})
    found, expected = (figures(product, b, "--method-b", "sann2") for b in (tmp_path / "saved", product))
    assert found["sw"] == expected["sw"] and found["sw"]["bias"] == pytest.approx(3)
    assert all(found["b"][key] == expected["b"][key] for key in ("method", "min_count", "footprints"))
