"""Writes any of our files as the NetCDF-4 that NCO, CDO and GDAL read rightly."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nrt.errors import NrtError
from nrt.files import move_into_place, sync
from nrt.level1.reading.scans import DatasetNames
from nrt.products.cf.grid import describe_grid
from nrt.products.cf.records import CfFile, CfVariable
from nrt.products.cf.swath import describe_swath
from nrt.products.readers.any_file import read_plain
from nrt.products.readers.contents import Absence
from nrt.products.readers.delivered import plain_file

_CRS = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
}
_STATUS = {
    "standard_name": "status_flag",
    "flag_values": np.array(list(Absence), np.int8),
    "flag_meanings": " ".join(reason.name.lower() for reason in Absence),
}


def export(path: Path, out: Path, dataset_names: DatasetNames) -> None:
    """`out` appears whole or not at all."""
    with plain_file(path) as plain:
        contents = read_plain(plain, dataset_names)
        described = describe_grid(plain) if contents.is_grid else describe_swath(contents)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".nrt-", dir=out.parent) as folder:
        unfinished = Path(folder, "export.nc")
        try:
            _write(unfinished, _with_statuses(_placed(_about_greenwich(described))))
        except RuntimeError as error:
            raise NrtError(f"{out}: cannot be written; is the disk full? ({error})") from None
        sync(unfinished)
        move_into_place(unfinished, out)


def _axis(described: CfFile, standard_name: str) -> tuple[str, CfVariable]:
    named = described.coordinates.items()
    return next((name, axis) for name, axis in named if axis.attributes.get("standard_name") == standard_name)


def _about_greenwich(described: CfFile) -> CfFile:
    """Longitudes from -180 to 180, and on a grid rising: GDAL looks for no place east of 180."""
    name, longitude = _axis(described, "longitude")
    turn = np.where(longitude.values >= 180, 360, 0).astype(longitude.values.dtype)
    variables = {**described.coordinates, **described.fields, name: replace(longitude, values=longitude.values - turn)}
    if longitude.values.ndim == 1:
        if bounds := longitude.attributes.get("bounds"):
            variables[bounds] = replace(variables[bounds], values=variables[bounds].values - turn[:, None])
        order = np.argsort(variables[name].values)
        for key, variable in variables.items():
            if name in variable.dimensions:
                along = variable.dimensions.index(name)
                absence = None if variable.absence is None else variable.absence.take(order, along)
                variables[key] = replace(variable, values=variable.values.take(order, along), absence=absence)
    coordinates = {key: variables.pop(key) for key in described.coordinates}
    return replace(described, coordinates=coordinates, fields=variables)


def _placed(described: CfFile) -> CfFile:
    """Each map names its coordinates and its grid mapping, and has its own two dimensions last."""
    plane = {*_axis(described, "latitude")[1].dimensions, *_axis(described, "longitude")[1].dimensions}
    auxiliary = {name: {*one.dimensions} for name, one in described.coordinates.items() if name not in one.dimensions}
    fields = {"crs": CfVariable(dimensions=(), values=np.zeros((), np.int32), attributes=_CRS)}
    for name, field in described.fields.items():
        added, order = {}, list(range(len(field.dimensions)))
        if located_by := [axis for axis, dimensions in auxiliary.items() if dimensions <= {*field.dimensions}]:
            added["coordinates"] = " ".join(located_by)
        if plane <= {*field.dimensions}:
            added["grid_mapping"] = "crs"
            order.sort(key=[dimension in plane for dimension in field.dimensions].__getitem__)
        fields[name] = replace(
            field,
            dimensions=tuple(field.dimensions[index] for index in order),
            values=field.values.transpose(order),
            attributes={**field.attributes, **added},
            absence=None if field.absence is None else field.absence.transpose(order),
        )
    return replace(described, fields=fields)


def _with_statuses(described: CfFile) -> CfFile:
    fields, statuses = dict(described.fields), {}
    for name, field in described.fields.items():
        if field.absence is not None:
            place = {key: field.attributes[key] for key in ("coordinates", "grid_mapping") if key in field.attributes}
            attributes = {"long_name": f"Why {name} has no value", **_STATUS, **place}
            statuses[f"{name}_status"] = CfVariable(
                dimensions=field.dimensions, values=field.absence, attributes=attributes
            )
            fields[name] = replace(field, attributes={**field.attributes, "ancillary_variables": f"{name}_status"})
    return replace(described, fields=fields | statuses)


def _write(path: Path, described: CfFile) -> None:
    # ncrcat joins grids along an unlimited time. A swath's scans stay fixed, or CDO takes each for a map of its own.
    time, _ = _axis(described, "time")
    with netCDF4.Dataset(os.fspath(path), "w") as file:
        file.setncatts(described.attributes)
        for name, variable in {**described.coordinates, **described.fields}.items():
            for dimension, size in zip(variable.dimensions, variable.values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == time else size)
            _write_variable(file, name, variable)


def _write_variable(file: Any, name: str, variable: CfVariable) -> None:
    values, fill = variable.values, variable.fill
    if fill is not None:
        values = np.where(np.isnan(values), fill, values).astype(fill.dtype)
    packing = {"compression": "zlib", "complevel": 1, "chunksizes": values.shape} if values.ndim else {}
    stored = file.createVariable(name, values.dtype, variable.dimensions, fill_value=fill, **packing)
    stored.set_auto_maskandscale(False)
    stored.setncatts(variable.attributes)
    stored[...] = values
