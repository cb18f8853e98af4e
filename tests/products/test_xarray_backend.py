import gzip
import io
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from pyhdf.SD import SD

from nrt import InputError
from tests.packing import tarred
from tests.products.examples import START, SWATHS, cf_complaints, examples

xarray = pytest.importorskip("xarray")


@pytest.fixture
def files(tmp_path_factory):
    return examples(tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("kind", SWATHS)
def test_a_plain_open_gives_a_located_swath_that_can_be_saved(files, kind, tmp_path):
    swath = xarray.open_dataset(files[kind])
    assert abs(swath.time[0].values - np.datetime64(int(START), "s")) < np.timedelta64(7, "s")
    assert swath.latitude.dims == swath.longitude.dims == ("scan", "pixel")
    assert 0 < swath.latitude.mean() < 20

    swath.to_netcdf(tmp_path / "swath.nc")
    assert h5py.is_hdf5(tmp_path / "swath.nc")
    with xarray.open_dataset(tmp_path / "swath.nc", decode_timedelta=False) as again:
        xarray.testing.assert_equal(again, swath)
    # The export's tests check the others, which are described by the same code.
    assert kind != "L2-UTH" or cf_complaints(tmp_path / "swath.nc") == []


def test_level2_values_are_scaled_masked_and_renamed(files):
    swath, stored = xarray.open_dataset(files["L2-FLUX"]), SD(str(files["L2-FLUX"]))
    np.testing.assert_array_equal(swath.SANN_TOA_LW_Flux_1, stored.select("SANN_TOA_LW_Flux_(1)").get())
    colatitude = stored.select("Colatitude_for_radiance_at_surface").get() / 100
    np.testing.assert_allclose(swath.latitude, 90 - colatitude, atol=1e-4)
    assert swath.SANN_TOA_LW_Flux_2.isnull().all()
    assert swath.Geotype.flag_meanings.split()[16] == "water"


def test_level1_values_are_scaled_and_masked_by_fill_and_flag(files, tmp_path):
    copy = shutil.copy(files["L1A2-SCARAB"], tmp_path)
    with h5py.File(copy, "r+") as file:
        file["ScienceData/FilteredRadiance_Total"][3, :3] = 65535, 5000, 5000
        file["ScienceData/QF_Pixels_Total"][3, :3] = 0, 1 << 15, 0
    np.testing.assert_array_equal(xarray.open_dataset(copy).FilteredRadiance_Total[3, :3], [np.nan, np.nan, 100])


def test_xarrays_own_options_and_engines_still_work(files):
    level1 = files["L1A2-SAPHIR"]
    swath = xarray.open_dataset(level1, drop_variables=["TB_Pixels_S1"], decode_times=False)
    assert "TB_Pixels_S1" not in swath
    assert swath.time.dtype == np.float64
    assert "TB_Pixels_S1" in xarray.open_datatree(level1)
    with xarray.open_dataset(level1, group="ScienceData", decode_cf=False) as raw:
        assert raw.TB_Pixels_S1.dtype == np.uint16
    with xarray.open_dataset(files["L2B-UTH"]) as grid:
        assert grid.UTH.dims[0] == "Time"


@pytest.mark.parametrize("kind", ["L1A2-SCARAB", "L2-FLUX"])
def test_every_way_to_give_a_file_gives_the_same_dataset(files, kind, tmp_path):
    path, data = files[kind], files[kind].read_bytes()
    expected = xarray.open_dataset(path)
    copies = {
        path.stem + path.suffix.upper(): data,
        f"{path.stem} (1){path.suffix}": data,
        f"{path.name}.1": data,
        f"{path.name}.gz": gzip.compress(data),
        f"{path.stem}.tar": tarred({f"order/{path.name}": data, "README": b"notes"}),
    }
    for name, content in copies.items():
        (tmp_path / name).write_bytes(content)
        xarray.testing.assert_identical(xarray.open_dataset(tmp_path / name), expected)
    for options in ({"group": "/"}, {"lock": False}, {"engine": "nrt", "mode": "r"}):
        xarray.testing.assert_identical(xarray.open_dataset(path, **options), expected)
    with path.open("rb") as file, gzip.open(tmp_path / f"{path.name}.gz") as unzipped:
        for source in (file, unzipped, io.BytesIO(data)):
            xarray.testing.assert_identical(xarray.open_dataset(source), expected)
            assert source.tell() == 0
    xarray.testing.assert_identical(xarray.open_dataset(shutil.copy(path, tmp_path / "x"), engine="nrt"), expected)


def test_a_level1_file_under_any_hdf5_name_is_known_by_what_it_calls_itself(files, tmp_path):
    assert "TB_Pixels_S1" in xarray.open_dataset(shutil.copy(files["L1A2-SAPHIR"], tmp_path / "dump.h5"))


def test_level2_has_its_two_groups(files):
    data, places = (
        xarray.open_dataset(files["L2-FLUX"], group=name) for name in ("Data_Fields", "/Geolocation_Fields")
    )
    xarray.testing.assert_equal(data.merge(places, compat="equals"), xarray.open_dataset(files["L2-FLUX"]))
    assert ("Geotype" in data, "Longitude_Nadir" in places, {*data} & {*places}) == (True, True, set())
    with pytest.raises(OSError, match="group not found: Data; there are"):
        xarray.open_dataset(files["L2-FLUX"], group="Data")
    with pytest.raises(TypeError, match="decode_time"):
        xarray.open_dataset(files["L2-FLUX"], decode_time=False)


@pytest.mark.filterwarnings("ignore:variable .* has multiple fill values")
@pytest.mark.parametrize("kind", ["L2B-FLUX-1.0deg", "L2B-UTH"])
def test_a_grid_is_what_the_netcdf_engine_makes_of_it_and_can_be_saved(files, kind, tmp_path):
    expected = xarray.load_dataset(files[kind], engine="netcdf4")
    for source, engine in ((files[kind], None), (io.BytesIO(files[kind].read_bytes()), "nrt")):
        with xarray.open_dataset(source, engine=engine) as grid:
            xarray.testing.assert_identical(grid, expected)
            grid.to_netcdf(tmp_path / "saved.nc")
        xarray.testing.assert_allclose(
            xarray.load_dataset(tmp_path / "saved.nc").drop_vars("Pixel_time"), expected.drop_vars("Pixel_time")
        )
    (cut := tmp_path / files[kind].name).write_bytes(files[kind].read_bytes()[:100_000])
    with pytest.raises(InputError, match="cut short"):
        xarray.open_dataset(cut)


def test_xarray_still_lets_us_go_first_and_only_for_our_files(files, tmp_path):
    theirs = [engine for name, engine in xarray.backends.list_engines().items() if name != "nrt"]
    for kind in ("L1A2-SCARAB", "L2B-UTH"):
        claims = [engine for engine in theirs if engine.guess_can_open(files[kind])]
        assert not claims, "xarray has changed how it picks an engine: mend nrt/products/xarray_precedence.py"
    for name in ("other.h5", f"{files['L1A2-SCARAB'].name}.nc", f"{files['L2-FLUX'].stem}.nc"):
        xarray.Dataset({"a": 1}).to_netcdf(tmp_path / name)
        assert xarray.load_dataset(tmp_path / name).a == 1


def test_a_part_of_a_grid_that_was_saved_under_its_name_opens(files, tmp_path):
    grid = files["L2B-FLUX-1.0deg"]
    xarray.load_dataset(grid)[["Albedo"]].to_netcdf(part := tmp_path / f"{grid.stem}_albedo.nc")
    assert list(xarray.load_dataset(part)) == ["Albedo"]


def test_naming_our_engine_works_where_xarray_no_longer_lets_us_go_first(files, monkeypatch):
    xarray.backends.list_engines()
    monkeypatch.setattr(xarray.backends.NetCDF4BackendEntrypoint, "guess_can_open", lambda *_: True)
    assert not xarray.load_dataset(files["L1A2-SAPHIR"])
    assert "TB_Pixels_S1" in xarray.open_dataset(files["L1A2-SAPHIR"], engine="nrt")


def test_finding_the_engines_loads_no_reader():
    program = "import sys, xarray; assert 'nrt' in xarray.backends.list_engines(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"h5py", "pyhdf", "numba", "pydantic", "matplotlib"} & set(loaded)
