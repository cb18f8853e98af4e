"""Reads footprints from NetCDF or HDF5: a flat list as in CERES subsets, or a swath with a time for each scan."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nrt.analysis.footprints import times
from nrt.analysis.footprints.columns import TableError, TableOptions, choose_columns, to_footprints, without_fill
from nrt.analysis.footprints.records import BANDS, Column, Footprints
from nrt.products.readers.classic_length import check_whole
from nrt.products.readers.contents import check_size

_FOOTPRINTS_AT_ONCE = 1_000_000


def read_netcdf(path: Path, options: TableOptions) -> Iterator[Footprints]:
    try:
        with netCDF4.Dataset(path) as file:
            check_whole(path, file)
            variables = dict(_variables(file))
            names = list(variables)
            chosen = {role: variables[names[index]] for role, index in choose_columns(names, options).items()}
            yield from _blocks(path, chosen, options)
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise TableError(f"cannot be read as NetCDF; is it cut short? ({cause})") from None


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, below in group.groups.items():
        yield from _variables(below, f"{prefix}{name}/")


def _blocks(path: Path, chosen: Mapping[str, Any], options: TableOptions) -> Iterator[Footprints]:
    shape = next(chosen[band].shape for band in BANDS if band in chosen)
    for role, variable in chosen.items():
        own = variable.shape[:-1] if variable.dtype == "S1" else variable.shape
        if not own or own != (shape[: len(own)] if role == "time" else shape):
            raise TableError(f"{variable.name} is {own} and the flux {shape}, so it is not a table of footprints")
    check_size(path.name, math.prod(shape))
    rows = max(_FOOTPRINTS_AT_ONCE // max(math.prod(shape[1:]), 1), 1)
    for start in range(0, shape[0], rows):
        block = slice(start, start + rows)
        columns = {role: _numbers(chosen[role], block, options).ravel() for role in chosen if role != "time"}
        seconds = _seconds(chosen["time"], block, options)
        yield to_footprints(columns | {"time": np.repeat(seconds, math.prod(shape[seconds.ndim :]))})


def _numbers(variable: Any, block: slice, options: TableOptions) -> Column:
    if np.dtype(variable.dtype).kind not in "iuf":
        raise TableError(f"{variable.name} does not hold numbers")
    return without_fill(np.ma.filled(variable[block].astype(np.float64), np.nan), options)


def _seconds(variable: Any, block: slice, options: TableOptions) -> Column:
    if np.dtype(variable.dtype).kind in "SU":
        text = variable[block]
        text = netCDF4.chartostring(text) if text.dtype == "S1" else text
        pattern = options.time_format if "%" in options.time_format else ""
        return times.from_text([str(cell).strip() for cell in text.ravel()], pattern).reshape(text.shape)
    units = options.time_format or str(getattr(variable, "units", ""))
    resolution = float(np.finfo(variable.dtype).eps) if variable.dtype.kind == "f" else 0
    calendar = str(getattr(variable, "calendar", "standard"))
    return times.from_numbers(_numbers(variable, block, options), units, calendar, resolution)
