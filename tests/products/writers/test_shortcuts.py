import netCDF4
import numpy as np
import pyhdf
from pyhdf.SD import SDAttr
from pyhdf.VS import VD

from nrt.products.writers import netcdf, shortcuts
from tests.products.writers import test_hdf4, test_netcdf

CHANGED = "{} has changed its private names: products are still right, but slower, until shortcuts.py follows"


def test_pyhdf_still_has_the_private_calls(tmp_path, monkeypatch):
    public = []
    monkeypatch.setattr(SDAttr, "set", lambda *arguments: public.append(arguments))
    monkeypatch.setattr(VD, "write", lambda *arguments: public.append(arguments))
    test_hdf4.write(tmp_path)
    assert not public, CHANGED.format("pyhdf")


def test_netcdf4_still_ends_each_definition_through_its_private_method(monkeypatch):
    ended = []
    monkeypatch.setattr(shortcuts.DefinedOnce, "_enddef", lambda _: ended.append(True))
    with shortcuts.DefinedOnce("head", "w", format="NETCDF3_CLASSIC", memory=1) as file:
        file.createDimension("Rank", 6)
    assert ended and hasattr(netCDF4.Dataset, "_enddef"), CHANGED.format("netCDF4")


def test_pyhdfs_public_way_writes_the_same_bytes(tmp_path, monkeypatch):
    attributes = {"Place": "Météo", "Letter": "x", "Count": np.uint16(7), "Span": np.array([-1, 0.1], np.float32)}
    quick = test_hdf4.write(tmp_path / "quick", **attributes).read_bytes()
    monkeypatch.delattr(pyhdf, "hdfext")
    assert test_hdf4.write(tmp_path / "public", **attributes).read_bytes() == quick


class Public(netCDF4.Dataset):
    def end_definitions(self):
        pass


def test_netcdf4s_public_way_writes_the_same_bytes(tmp_path, monkeypatch):
    quick = test_netcdf.write(tmp_path / "quick.nc", test_netcdf.maps(1.0)).read_bytes()
    monkeypatch.setattr(netcdf, "DefinedOnce", Public)
    assert test_netcdf.write(tmp_path / "public.nc", test_netcdf.maps(1.0)).read_bytes() == quick
