"""Reads the Level-2B grids in NetCDF."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nrt.errors import InputError
from nrt.netcdf_length import check_whole
from nrt.products.readers.contents import Contents, Variable, bare, check_size, plausible_times
from nrt.products.writers.netcdf import EPOCH, MAP

# Each product, and a variable that only it has.
_PRODUCTS = {"L2B-FLUX": "TOA_LW_Flux", "L2B-UTH": "UTH"}
_SPECIAL_VALUES = ("_FillValue", "missing_value", "Missing_Output")


def read_level2b(path: Path, only: Collection[str] | None = None) -> Contents:
    """Every map, or those of `only` that the file has."""
    try:
        with netCDF4.Dataset(path) as file:
            check_whole(path, file)
            file.set_auto_maskandscale(False)
            return _read(path.name, file, only)
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(path, f"cannot be read as NetCDF; is it cut short? ({cause})") from None


def _read(name: str, file: Any, only: Collection[str] | None) -> Contents:
    stored = file.variables
    product = next((product for product, telltale in _PRODUCTS.items() if telltale in stored), None)
    if product is None or not all(axis in stored and stored[axis].ndim == 1 and stored[axis].size for axis in MAP):
        raise InputError(name, "it is NetCDF, but neither L2B-FLUX nor L2B-UTH")
    check_size(name, sum(int(variable.size) for variable in stored.values()))
    time, latitude, longitude = (stored[axis][:].astype(np.float64) for axis in MAP)
    cells = (latitude.size, longitude.size)
    wanted = {*map(bare, stored if only is None else only)}
    maps = {
        key: _variable(found)
        for key, found in stored.items()
        if bare(key) in wanted and found.ndim in (3, 4) and found.shape[-2:] == cells
    }
    attributes = {key: file.getncattr(key) for key in file.ncattrs()}
    last = np.fmax.reduce(maps["Pixel_time"].values, axis=None) if "Pixel_time" in maps else np.nan
    return Contents(
        file=name,
        product=product,
        times=plausible_times(np.array([time[0], last]) + EPOCH),
        latitude=latitude,
        longitude=longitude % 360,
        variables=maps,
        attributes=attributes,
    )


def _variable(variable: Any) -> Variable:
    """Without its time axis, and with any layers last as in a swath."""
    stored = variable[0] if variable.ndim == 3 else np.moveaxis(variable[0], 0, -1)
    special = [value for key in _SPECIAL_VALUES for value in np.ravel(getattr(variable, key, []))]
    values = np.where(np.isin(stored, special), np.nan, stored.astype(np.result_type(stored, np.float32)))
    units, description = (str(getattr(variable, key, "")) for key in ("units", "long_name"))
    dimensions = ("latitude", "longitude", "layer")[: stored.ndim]
    return Variable(
        name=variable.name,
        dimensions=dimensions,
        values=values,
        units=units,
        description=description,
        coded=stored.dtype.kind in "iu",
    )
