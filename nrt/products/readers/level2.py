"""Reads L2-FLUX and L2-UTH in HDF4, by each dataset's own scale and special values."""

import math
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.SD import SD

from nrt.errors import InputError
from nrt.products.readers.contents import (
    Absence,
    Contents,
    Variable,
    absence_of,
    bare,
    check_size,
    plausible_times,
    swath_dimensions,
)

SCAN_TIME = "POSIX_Date_Scan"
# The definition gives this value for a failed flux, but the archive's files do not declare it.
_FAILED_FLUX = 32767.0
_SPECIAL_VALUES = {
    "_FillValue": Absence.FILL_NO_INPUT,
    "Missing_Output": Absence.MISSING_NO_RETRIEVAL,
    "Failed_Value": Absence.FAILED_OUT_OF_RANGE,
}
# Each product's time, (co)latitude and longitude, by which it is also recognised.
_LOCATED_BY = {
    "L2-FLUX": (SCAN_TIME, "Colatitude_for_radiance_at_surface", "Longitude_for_radiance_at_surface"),
    "L2-UTH": (SCAN_TIME, "Latitude", "Longitude"),
}


def read_level2(path: Path, only: Collection[str] | None = None) -> Contents:
    """Every dataset, or the times, the positions and those named in `only`."""
    try:
        with ExitStack() as cleanup:
            file = SD(str(path))
            cleanup.callback(file.end)
            return _read(path.name, file, only)
    except (HDF4Error, ValueError, TypeError) as error:
        raise InputError(path, f"cannot be read as HDF4; is it cut short? ({error})") from None


def _read(name: str, file: SD, only: Collection[str] | None) -> Contents:
    listed = dict(sorted(file.datasets().items(), key=lambda entry: entry[1][3]))
    shapes = {dataset: tuple(entry[1]) for dataset, entry in listed.items()}
    check_size(name, sum(map(math.prod, shapes.values())))
    spelt = {bare(dataset): dataset for dataset in shapes}
    product = next((product for product, names in _LOCATED_BY.items() if {*map(bare, names)} <= spelt.keys()), None)
    if product is None:
        raise InputError(name, f"it is HDF4, but neither L2-FLUX nor L2-UTH: no {SCAN_TIME} with pixel positions")
    located_by = [spelt[bare(dataset)] for dataset in _LOCATED_BY[product]]
    swath = shapes[located_by[1]]
    if len(swath) != 2 or shapes[located_by[2]] != swath or shapes[located_by[0]] != swath[:1]:
        raise InputError(name, "its times, latitudes and longitudes differ in shape")
    wanted = set(spelt) if only is None else {bare(dataset) for dataset in (*only, *located_by)}
    variables = {dataset: _variable(file, dataset, swath) for dataset in shapes if bare(dataset) in wanted}
    times, north, longitude = (variables[dataset].values for dataset in located_by)
    latitude = 90 - north if product == "L2-FLUX" else north
    attributes = {key: _tidy(value) for key, value in file.attributes().items()} if only is None else {}
    return Contents(
        file=name,
        product=product,
        times=plausible_times(times),
        latitude=latitude,
        longitude=longitude % 360,
        variables=variables,
        attributes=attributes,
    )


def _variable(file: SD, name: str, swath: tuple[int, ...]) -> Variable:
    dataset = file.select(name)
    try:
        stored, described = np.asarray(dataset.get()), dataset.attributes()
    finally:
        dataset.endaccess()
    scale, offset = _number(described, "scale_factor") or 1.0, _number(described, "add_offset") or 0.0
    values = ((stored.astype(np.float64) - offset) * scale).astype(np.result_type(stored, np.float32))
    special = [(_number(described, key), reason) for key, reason in _SPECIAL_VALUES.items() if key in described]
    absence = absence_of(stored, special + [(_FAILED_FLUX, Absence.FAILED_OUT_OF_RANGE)] * ("flux" in name.lower()))
    values[absence != Absence.PRESENT] = np.nan
    units, description = (str(_tidy(described.get(key, ""))) for key in ("units", "Comments"))
    coded = stored.dtype.kind in "iu" and scale == 1
    dimensions = swath_dimensions(name, stored.shape, swath)
    return Variable(
        name=name,
        dimensions=dimensions,
        values=values,
        units=units,
        description=description,
        coded=coded,
        absence=absence,
    )


def _number(described: Mapping[str, Any], key: str) -> float | None:
    try:
        return float(_tidy(described[key]))
    except (KeyError, TypeError, ValueError):
        return None


def _tidy(value: Any) -> Any:
    return value.strip("\0 ") if isinstance(value, str) else value
