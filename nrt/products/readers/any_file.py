"""Picks the reader for a file."""

from pathlib import Path
from typing import Literal

from nrt.level1.reading.scans import DatasetNames
from nrt.products.readers.contents import Contents
from nrt.products.readers.delivered import ForeignError, plain_file
from nrt.products.readers.signature import container_of


def read_any(path: Path, dataset_names: DatasetNames) -> Contents:
    """Packed or renamed too."""
    with plain_file(path) as plain:
        return read_plain(plain, dataset_names)


def read_plain(path: Path, dataset_names: DatasetNames) -> Contents:
    """Each reader is imported when needed, since each loads a large library."""
    level = level_of(path)
    if level == "L2":
        from nrt.products.readers.level2 import read_level2

        return read_level2(path)
    if level == "grid":
        from nrt.products.readers.level2b import read_level2b

        return read_level2b(path)
    from nrt.products.readers.level1 import read_level1

    return read_level1(path, dataset_names)


def level_of(path: Path) -> Literal["L1", "L2", "grid"]:
    """By its content. A damaged file goes by its suffix, to the reader that can say what is wrong."""
    container = container_of(path)
    if container == "HDF4" or (container is None and path.suffix == ".hdf"):
        return "L2"
    if container in ("HDF5", None) and path.suffix == ".h5":
        return "L1"
    if container in ("HDF5", "NetCDF-3") or (container is None and path.suffix in (".nc", ".nc4")):
        return "grid"
    raise ForeignError(path, "it is not a Level-1 (HDF5), Level-2 (HDF4) or gridded (NetCDF) file")
