"""Picks the reader for a file."""

from pathlib import Path

from nrt.errors import InputError
from nrt.level1.reading.scans import DatasetNames
from nrt.products.readers.contents import Contents
from nrt.products.readers.signature import container_of


def read_any(path: Path, dataset_names: DatasetNames) -> Contents:
    """Each reader is imported when needed, since each loads a large library."""
    container = container_of(path)
    if container == "HDF4" or (container is None and path.suffix == ".hdf"):
        from nrt.products.readers.level2 import read_level2

        return read_level2(path)
    if container == "NetCDF-3" or (container != "GRIB" and path.suffix in (".nc", ".nc4")):
        from nrt.products.readers.level2b import read_level2b

        return read_level2b(path)
    if container == "HDF5" or path.suffix == ".h5":
        from nrt.products.readers.level1 import read_level1

        return read_level1(path, dataset_names)
    raise InputError(path, "it is not a Level-1 (HDF5), Level-2 (HDF4) or Level-2B (NetCDF) file")
