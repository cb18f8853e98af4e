import gzip
import shutil
import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pytest
from pyhdf.SD import SD, SDC
from typer.testing import CliRunner

from nrt.cli import build_app
from nrt.errors import InputError, SettingsError
from nrt.products.readers.any_file import read_any
from tests.products.examples import KINDS, cf_complaints, examples

GRID = "L2B-FLUX-1.0deg"


@pytest.fixture
def files(tmp_path_factory):
    return examples(tmp_path_factory.getbasetemp())


@pytest.fixture
def run(program, tmp_path):
    def run(name, *arguments):
        command = [program(name), *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    return run


@pytest.fixture
def grid(files, tmp_path):
    """Night in the north, and by day 100 W m-2 in the east and 300 in the west."""
    with netCDF4.Dataset(path := shutil.copy(files[GRID], tmp_path), "r+") as file:
        file.set_auto_maskandscale(False)
        file["TOA_SW_Flux"][0] = np.repeat([[100, 300], [99999, 99999], [999999, 999999]], 20, 0).repeat(180, 1)
    return export(path, tmp_path / "grid.nc")


def export(path, out):
    CliRunner().invoke(build_app(("export",)), ["export", str(path), "--out", str(out)], catch_exceptions=False)
    return out


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("L2B-FLUX-0.5deg", "L1A2-SAPHIR")])
def test_every_file_becomes_valid_cf_with_what_xarray_shows(files, kind, tmp_path):
    xarray = pytest.importorskip("xarray")
    out = export(files[kind], tmp_path / "x.nc")
    assert h5py.is_hdf5(out)
    assert cf_complaints(out) == []
    original, exported = (xarray.load_dataset(path, decode_timedelta=False) for path in (files[kind], out))
    longitude = next(name for name in exported.coords if name.lower() == "longitude")
    assert -180 <= exported[longitude].min() < exported[longitude].max() < 180
    exported[longitude] = exported[longitude] % 360
    exported = exported.sortby(longitude) if longitude in exported.dims else exported
    for name, expected in original.variables.items():
        if not name.endswith("_bounds"):
            np.testing.assert_array_equal(exported[name].transpose(*expected.dims), expected, name)
            assert "missing_value" not in exported[name].encoding


def test_nco_and_cdo_average_only_the_values(grid, run):
    run("ncwa", "-v", "TOA_SW_Flux", grid, "mean.nc")
    assert float(run("ncks", "-HC", "-s", "%f", "-v", "TOA_SW_Flux", "mean.nc")) == 200
    assert float(run("cdo", "-s", "output", "-fldmean", "-selname,TOA_SW_Flux", grid)) == 200


def test_gdal_warps_both_halves_into_their_places(grid, run):
    run("gdalwarp", "-t_srs", "EPSG:4326", "-te", -180, -30, 180, 30, f"NETCDF:{grid}:TOA_SW_Flux", "map.tif")
    for source in ("map.tif", f"NETCDF:{grid}:TOA_SW_Flux"):
        assert [run("gdallocationinfo", "-valonly", "-wgs84", source, x, -20) for x in (-90, 90)] == ["300\n", "100\n"]


def test_gdal_and_cdo_put_a_swath_in_its_place(files, run, tmp_path):
    swath, out = read_any(files["L2-FLUX"], {}), export(files["L2-FLUX"], tmp_path / "swath.nc")
    north, east = float(swath.latitude[8, 20]), (float(swath.longitude[8, 20]) + 180) % 360 - 180
    field = "Colatitude_for_radiance_at_surface"
    run("gdalwarp", "-geoloc", "-t_srs", "EPSG:4326", f"NETCDF:{out}:{field}", "map.tif")
    assert float(run("gdallocationinfo", "-valonly", "-wgs84", "map.tif", east, north)) == pytest.approx(
        90 - north, abs=0.5
    )
    nearest = run("cdo", "-s", "output", f"-remapnn,lon={east}_lat={north}", f"-selname,{field}", out)
    assert float(nearest) == pytest.approx(90 - north, abs=0.01)


def test_a_grid_with_only_the_definitions_attributes_is_placed_too(files, tmp_path):
    with netCDF4.Dataset(path := shutil.copy(files[GRID], tmp_path), "r+") as file:
        for axis in ("Time", "Latitude", "Longitude"):
            file[axis].delncattr("standard_name")
        file["Time"].units, file["Longitude"].valid_range = "s", np.float32([0.5, 359.5])
    with netCDF4.Dataset(export(path, tmp_path / "x.nc")) as file:
        assert file["Longitude"][0] == -179.5
        assert netCDF4.num2date(file["Time"][0], file["Time"].units).strftime("%F") == "2014-01-31"


def reasons(path, name, where):
    with netCDF4.Dataset(path) as file:
        status = file[file[name].ancillary_variables]
        assert (np.ma.getmaskarray(file[name][:]) == (status[:] != 0)).all()
        return [status.flag_meanings.split()[code] for code in status[where]]


def test_why_a_value_is_absent_stays_in_a_flag(files, grid, tmp_path):
    assert reasons(grid, "TOA_SW_Flux", np.s_[0, ::20, 0]) == ["present", "fill_no_input", "missing_no_retrieval"]
    level2 = SD(copy := shutil.copy(files["L2-FLUX"], tmp_path), SDC.WRITE)
    level2.select("SEL_TOA_LW_Flux")[0, :3] = np.float32([99999, 999999, 32767])
    level2.end()
    found = reasons(export(copy, tmp_path / "2.nc"), "SEL_TOA_LW_Flux", np.s_[0, :3])
    assert found == ["fill_no_input", "missing_no_retrieval", "failed_out_of_range"]
    with h5py.File(copy := shutil.copy(files["L1A2-SCARAB"], tmp_path), "r+") as file:
        file["ScienceData/FilteredRadiance_Total"][3, 0] = 65535
        file["ScienceData/QF_Pixels_Total"][3, 1] = 1 << 15
    found = reasons(export(copy, tmp_path / "1.nc"), "FilteredRadiance_Total", np.s_[3, :3])
    assert found == ["fill_no_input", "flagged_invalid", "present"]


def test_bad_input_costs_no_file(files, tmp_path):
    (cut := tmp_path / "cut.nc.gz").write_bytes(gzip.compress(files[GRID].read_bytes()[:100_000]))
    (out := tmp_path / "out.nc").write_text("earlier")
    with pytest.raises(InputError, match=r"cut.nc.gz: it is cut short"):
        export(cut, out)
    with pytest.raises(SettingsError, match="is the input itself"):
        export(out, out)
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == ("earlier", 2)


def test_it_needs_no_xarray():
    subprocess.run(
        [sys.executable, "-c", "import sys; sys.modules['xarray'] = None; import nrt.products.cf.export"], check=True
    )
