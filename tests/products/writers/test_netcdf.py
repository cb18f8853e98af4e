import netCDF4
import numpy as np
import pytest

from nrt.products.writers.netcdf import EPOCH, PIXEL_TIME, Sparse, grid_field, write_grid

FIELDS = [
    grid_field("Class", "int8", "", "A class", (0, 5), "Rank"),
    PIXEL_TIME,
    grid_field("Humidity", "float32", "%", "A humidity", (0, 100), "Layer"),
    grid_field("Bits", "int32", "", "Some bits"),
]
ATTRIBUTES = dict.fromkeys(["Product_Name", "Production_Center", "Sensors", "Input_Files", "Software_Version"], "x")
LAYERS = {"Layer": (np.array([1, 2, 3], np.int32), {"long_name": "Layer"})}


def maps(step):
    random, shape = np.random.default_rng(0), (round(60 / step), round(360 / step))
    layers = [(5,), (), (3,), ()]
    return {f.name: random.uniform(0, 5, (*n, *shape)).astype(f.dtype) for f, n in zip(FIELDS, layers, strict=True)}


def write(path, stored, step=1.0, **attributes):
    write_grid(path, FIELDS, stored, ATTRIBUTES | attributes, EPOCH + 60.5, step, LAYERS)
    return path


@pytest.mark.parametrize("step", [0.5, 1.0])
def test_the_bytes_are_those_that_the_library_writes_itself(tmp_path, step):
    stored = maps(step)
    ours = write(tmp_path / "ours.nc", stored, step)
    plain = write(tmp_path / "plain.nc", {name: 0 * values for name, values in stored.items()}, step)
    with netCDF4.Dataset(plain, "a") as file:
        assert (file.data_model, file["Time"][:].tolist()) == ("NETCDF3_CLASSIC", [60.5])
        assert (file["Latitude"][0], file["Longitude"][-1]) == (step / 2 - 30, 360 - step / 2)
        for name, values in stored.items():
            file[name][0] = values
    assert ours.read_bytes() == plain.read_bytes()


def test_sparse_maps_are_fill_elsewhere(tmp_path):
    cells, dense = np.array([21599, 0, 777]), maps(1.0)
    sparse = {name: Sparse(cells, values.reshape(*values.shape[:-2], -1)[..., cells]) for name, values in dense.items()}
    sparse["Class"] = [Sparse(cells, layer) for layer in sparse["Class"].values]
    for field in FIELDS:
        dense[field.name].reshape(-1, 21600)[:, np.setdiff1d(range(21600), cells)] = field.fill
    assert write(tmp_path / "sparse.nc", sparse).read_bytes() == write(tmp_path / "dense.nc", dense).read_bytes()


def test_any_text_can_be_an_attribute(tmp_path):
    with netCDF4.Dataset(write(tmp_path / "a.nc", maps(1.0), Place="इसरो\x1b\udcff", Empty="")) as file:
        assert (file.Place, file.Empty) == (r"इसरो\x1b\udcff", "NONE")
