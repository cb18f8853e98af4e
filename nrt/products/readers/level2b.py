"""Reads the grids in NetCDF: Level 2B, and the daily and monthly means."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from nrt.errors import InputError
from nrt.netcdf_length import check_whole
from nrt.products.readers.contents import (
    Absence,
    Contents,
    Values,
    Variable,
    absence_of,
    bare,
    check_size,
    plausible_times,
)
from nrt.products.readers.delivered import ForeignError
from nrt.products.writers.netcdf import EPOCH, MAP

SPECIAL_VALUES = {
    "_FillValue": Absence.FILL_NO_INPUT,
    "missing_value": Absence.MISSING_NO_RETRIEVAL,
    "Missing_Output": Absence.MISSING_NO_RETRIEVAL,
}
# Each Level-2B product, and a variable that only it has.
_PRODUCTS = {"L2B-FLUX": "TOA_LW_Flux", "L2B-UTH": "UTH"}


def read_level2b(path: Path, only: Collection[str] | None = None) -> Contents:
    """Every map, or those of `only` that the file has."""
    with open_grid(path) as file:
        return _read(path.name, file, only)


@contextmanager
def open_grid(path: Path) -> Iterator[Any]:
    """Gives stored values. Whatever the library finds wrong becomes an InputError."""
    try:
        with netCDF4.Dataset(path) as file:
            check_whole(path, file)
            file.set_auto_maskandscale(False)
            yield file
    except (OSError, RuntimeError, ValueError, IndexError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(path, f"cannot be read as NetCDF; is it cut short? ({cause})") from None


def masked(variable: Any, stored: NDArray[Any]) -> tuple[Values, NDArray[np.int8]]:
    """Some of the variable's stored values with NaN for the special ones, and what each of those meant."""
    declared = ((np.ravel(getattr(variable, key, [])), reason) for key, reason in SPECIAL_VALUES.items())
    absence = absence_of(stored, ((number, reason) for numbers, reason in declared for number in numbers))
    return np.where(absence, np.nan, stored.astype(np.result_type(stored, np.float32))), absence


def _read(name: str, file: Any, only: Collection[str] | None) -> Contents:
    stored, attributes = file.variables, {key: file.getncattr(key) for key in file.ncattrs()}
    product, axes = str(attributes.get("Product_Name")), [axis.lower() for axis in MAP]
    if not product.startswith("L3-"):
        product, axes = next((kind for kind, telltale in _PRODUCTS.items() if telltale in stored), ""), list(MAP)
    if not product or not all(axis in stored and stored[axis].ndim == 1 and stored[axis].size for axis in axes):
        raise ForeignError(name, "it is NetCDF, but neither a Level-2B grid nor a daily or monthly mean")
    check_size(name, sum(int(variable.size) for variable in stored.values()))
    time, latitude, longitude = (stored[axis][:].astype(np.float64) for axis in axes)
    cells, wanted = (latitude.size, longitude.size), {*map(bare, stored if only is None else only)}
    maps = {
        key: _variable(found)
        for key, found in stored.items()
        if bare(key) in wanted and found.ndim in (3, 4) and found.shape[-2:] == cells
    }
    span = [time[0], np.fmax.reduce(maps["Pixel_time"].values, axis=None) if "Pixel_time" in maps else np.nan]
    if "time_bounds" in stored:
        span = stored["time_bounds"][0]
    return Contents(
        file=name,
        product=product,
        times=plausible_times(np.array(span) + EPOCH),
        latitude=latitude,
        longitude=longitude % 360,
        variables=maps,
        attributes=attributes,
    )


def _variable(variable: Any) -> Variable:
    """Without its time axis, and with any layers or hours last as in a swath."""
    stored = variable[0] if variable.ndim == 3 else np.moveaxis(variable[0], 0, -1)
    layers = "hour" if "local_hour" in variable.dimensions else "layer"
    return Variable(
        name=variable.name,
        dimensions=("latitude", "longitude", layers)[: stored.ndim],
        values=masked(variable, stored)[0],
        units=str(getattr(variable, "units", "")),
        description=str(getattr(variable, "long_name", "")),
        # A count has units, and a mean of it makes sense.
        coded=stored.dtype.kind in "iu" and not hasattr(variable, "units"),
    )
