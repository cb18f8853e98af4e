"""From Level-2B files to a Level-3 file."""

import gzip
import shutil
import subprocess
import sys
from datetime import date

import netCDF4
import numpy as np
import pytest
import xarray

from benchmarks.averaging import sunlight, write_orbit
from nrt.analysis.average.catalogue import catalogue_tree
from nrt.analysis.average.directional import FILE, TABLE, load_models
from nrt.analysis.average.means import make_means
from nrt.analysis.average.periods import Period
from nrt.chain.records import ChainOptions
from nrt.errors import SettingsError
from nrt.science.flux.records import Quality

THE_DAY, THE_MONTH = Period.day(date(2014, 1, 31)), Period("month", date(2014, 1, 1))
# At 0.5° N, 0.5° E and 29.5° N, 330.5° E.
CELLS = np.array([30 * 360, 59 * 360 + 330])


def orbit(folder, hour, lw=250.0, cells=CELLS, uth=None, **name):
    start = THE_DAY.start + 3600 * hour
    times = start + 3000.0 * (cells == CELLS[1])
    values = {"TOA_LW_Flux": lw, "TOA_SW_Flux": 0.3 * sunlight(cells, times)[1], "Geotype": 17}
    return write_orbit(folder, start, cells, times, uth or values, **name)


def make(folder, quantity="FLUX", period=THE_DAY, **options):
    paths = [file.path for file in catalogue_tree(folder).files[quantity]]
    return make_means(quantity, period, paths, folder, ChainOptions(**options))


def at_cells(means, name):
    with netCDF4.Dataset(means.path) as file:
        maps = file[name][0].astype(float).filled(np.nan)
    return maps.reshape(*maps.shape[:-2], -1)[..., CELLS]


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    folder = tmp_path_factory.mktemp("month")
    orbit(folder, 12, lw=np.array([300, 200]))
    return make(folder, period=THE_MONTH)


def test_xarray_reads_the_file_as_cf_says_and_saves_it_again(month, tmp_path):
    assert month.path.name == "MT1_L3-FLUX-MONTH_2014-01_1.0deg_V0-01.nc"
    with xarray.open_dataset(month.path) as found:
        assert found.TOA_LW_Flux.dims == ("time", "latitude", "longitude")
        assert found.TOA_LW_Flux.sel(latitude=29.5, longitude=330.5).item() == 200
        assert found.TOA_LW_Flux_By_Hour.count() == 2 * 24
        assert "time: mean" in found.TOA_LW_Flux.cell_methods
        assert found.time_bounds.values.astype("M8[D]").tolist() == [[date(2014, 1, 1), date(2014, 2, 1)]]
        assert "Not an official" in found.comment
        assert found.Input_Files.split() == list(month.inputs) != []
        found[["TOA_LW_Flux"]].to_netcdf(tmp_path / "again.nc")


def test_the_tropical_mean_is_by_area_and_closes(month):
    weights = np.cos(np.radians([0.5, 29.5]))
    incoming, sw, lw, net = (month.summary[f"TOA_{name}_Flux"] for name in ("Incoming_Solar", "SW", "LW", "Net"))
    assert lw == pytest.approx(np.average([300, 200], weights=weights))
    assert net == pytest.approx(incoming - sw - lw)
    assert month.summary["Albedo"] == pytest.approx(sw / incoming)


def test_cdo_nco_and_gdal_find_the_values_in_their_places(month, program, tmp_path):
    def run(*words):
        return subprocess.run(words, check=True, capture_output=True, text=True, cwd=tmp_path).stdout

    mean = run(program("cdo"), "-s", "output", "-fldmean", "-selname,TOA_LW_Flux", month.path)
    assert float(mean) == pytest.approx(month.summary["TOA_LW_Flux"], abs=0.01)
    run(program("ncwa"), "-v", "TOA_LW_Flux", month.path, "mean.nc")
    with netCDF4.Dataset(tmp_path / "mean.nc") as file:
        assert file["TOA_LW_Flux"][...] == 250
    extent = "-t_srs EPSG:4326 -te -180 -30 180 30 -tr 1 1"
    run(program("gdalwarp"), *extent.split(), f"NETCDF:{month.path}:TOA_LW_Flux", "map.tif")
    assert float(run(program("gdallocationinfo"), "-valonly", "-geoloc", "map.tif", "-29.5", "29.5")) == 200


def test_segments_repeats_and_superseded_files_are_not_counted(tmp_path):
    best = orbit(tmp_path / "a", 12, version="V0-02")
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    orbit(tmp_path, 12, lw=100)
    orbit(tmp_path, 12, lw=100, source="OL1A-1.06", version="V0-02")
    orbit(tmp_path, 11.99, lw=100, cells=CELLS[1:], version="V0-02")
    orbit(tmp_path, 14, lw=100, source="SL1A2-1.06")
    means = make(tmp_path)
    assert means.inputs == (best.name,)
    assert at_cells(means, "TOA_LW_Flux").tolist() == [250, 250]
    assert at_cells(means, "Count_Day").tolist() == [1, 1]


def test_mixed_level_1_versions_need_a_choice(tmp_path):
    old, new = orbit(tmp_path, 3, source="OL1A2-1.05"), orbit(tmp_path, 12)
    with pytest.raises(SettingsError, match=r"1\.05 \(1\), 1\.06 \(1\); choose one"):
        catalogue_tree(tmp_path)
    with pytest.raises(SettingsError):
        make_means("FLUX", THE_DAY, [old, new], tmp_path, ChainOptions())
    assert [file.path for file in catalogue_tree(tmp_path, ["1.07", "1.05"]).files["FLUX"]] == [old]


def test_a_period_is_redone_only_when_its_inputs_or_its_table_change(tmp_path):
    orbit(tmp_path, 12)
    first = make(tmp_path)
    orbit(tmp_path, 36)
    again = make(tmp_path)
    assert (first.kept, again.kept, again.summary) == (False, True, first.summary)
    orbit(tmp_path, 12, lw=260)
    assert make(tmp_path).summary["TOA_LW_Flux"] == pytest.approx(260)
    orbit(tmp_path, 26, lw=200)
    assert make(tmp_path).summary["TOA_LW_Flux"] < 260
    (tmp_path / FILE).write_text(TABLE.format(load_models(None).albedos * 0.9, "darker"))
    assert not make(tmp_path, tables=tmp_path).kept


@pytest.mark.parametrize("damage", ["cut", "zeros", "text", "another time", "another product"])
def test_a_damaged_file_is_named_and_left_out_at_every_run(tmp_path, damage):
    good, bad = orbit(tmp_path, 12), orbit(tmp_path, 14, lw=100)
    whole, elsewhere = bad.read_bytes(), tmp_path / ".hidden"
    spoilt = {
        "cut": whole[:-1000],
        "zeros": whole[:30_000].ljust(len(whole), b"\0"),
        "text": b"<html>Not found</html>",
        "another time": orbit(elsewhere, 3).read_bytes(),
        "another product": orbit(elsewhere, 14, uth={"UTH": 40}).read_bytes(),
    }
    bad.write_bytes(spoilt[damage])
    for kept in (False, True):
        means = make(tmp_path)
        assert ([error.file for error in means.refused], means.inputs, means.kept) == ([bad.name], (good.name,), kept)


def test_a_grid_in_another_order_and_a_failed_flux_are_read_rightly(tmp_path):
    with netCDF4.Dataset(orbit(tmp_path, 12, lw=np.array([32767, 200])), "a") as file:
        file.set_auto_mask(False)
        file["Latitude"][:] = file["Latitude"][::-1]
        for variable in file.variables.values():
            if variable.ndim > 2:
                variable[:] = variable[:][..., ::-1, :]
    np.testing.assert_array_equal(at_cells(make(tmp_path), "TOA_LW_Flux"), [np.nan, 200])


def test_a_packed_file_that_declares_no_special_values_gives_the_same_means(tmp_path):
    path = orbit(tmp_path, 12)
    clean = make(tmp_path).summary
    with netCDF4.Dataset(path, "a") as file:
        for variable in file.variables.values():
            for name in {"_FillValue", "missing_value", "Missing_Output"} & set(variable.ncattrs()):
                variable.delncattr(name)
    path.with_suffix(".nc.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    path.unlink()
    means = make(tmp_path)
    assert (means.kept, means.refused, means.summary) == (False, (), clean)


def test_a_pass_without_a_value_does_not_hide_the_next_orbits(tmp_path):
    orbit(tmp_path, 12, uth={"UTH": np.array([np.nan, 30])})
    orbit(tmp_path, 12.1, uth={"UTH": 40}, cells=CELLS[:1])
    np.testing.assert_allclose(at_cells(make(tmp_path, "UTH"), "UTH")[0], [40, 30])


@pytest.mark.parametrize("ours", [True, False])
def test_an_eclipse_gives_no_albedo_where_the_file_says_what_its_bits_mean(tmp_path, ours):
    with netCDF4.Dataset(orbit(tmp_path, 12), "a") as file:
        file["Quality_Index"][0, 30, 0] = Quality.ECLIPSE | Quality.GLINT
        if not ours:
            file["Quality_Index"].delncattr("flag_meanings")
    means = make(tmp_path)
    assert np.isnan(at_cells(means, "TOA_SW_Flux")).tolist() == [ours, False]
    assert at_cells(means, "TOA_LW_Flux").tolist() == [250, 250]


def test_a_day_that_only_its_neighbours_saw_has_no_file(tmp_path):
    orbit(tmp_path, -2)
    assert make(tmp_path).path is None


def test_humidity_is_linear_through_a_day_and_by_local_hour_through_a_month(tmp_path):
    for hour, uth in {-20: 90, 4: 20, 6: 40}.items():
        orbit(tmp_path, hour, uth={"UTH": np.array([[uth], [np.nan], [50]])})
    day, month = make(tmp_path, "UTH"), make(tmp_path, "UTH", THE_MONTH)
    np.testing.assert_allclose(at_cells(day, "UTH")[:, 0], [(4 * 20 + 2 * 30 + 18 * 40) / 24, np.nan, 50], atol=0.05)
    assert at_cells(day, "Count")[:, 0].tolist() == [2, 0, 2]
    cycle = at_cells(month, "UTH_Layer1_By_Hour")
    assert (cycle[4, 0], cycle[6, 0], cycle[2, 1], np.isfinite(cycle).sum()) == (55, 40, 55, 4)
    assert at_cells(month, "UTH")[0, 0] == (55 + 40) / 2


def test_what_the_daemon_imports_loads_no_numpy():
    modules = ", ".join(f"nrt.analysis.average.{name}" for name in ("periods", "records", "catalogue"))
    subprocess.run([sys.executable, "-c", f"import sys, {modules}; assert 'numpy' not in sys.modules"], check=True)
