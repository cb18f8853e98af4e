"""A grid, which is CF already but for its two special values."""

from pathlib import Path
from typing import Any

from nrt.products.cf.records import CfFile, CfVariable
from nrt.products.readers.level2b import SPECIAL_VALUES, masked, open_grid
from nrt.products.writers.netcdf import EPOCH
from nrt.text import iso_time

_NOT_OF_AXES = (*SPECIAL_VALUES, "valid_range", "valid_min", "valid_max", "actual_range")


def describe_grid(path: Path) -> CfFile:
    with open_grid(path) as file:
        variables = {name: _variable(stored) for name, stored in file.variables.items()}
        return CfFile(
            coordinates={name: found for name, found in variables.items() if name in file.dimensions},
            fields={name: found for name, found in variables.items() if name not in file.dimensions},
            attributes=_attributes(file),
        )


def _variable(stored: Any) -> CfVariable:
    values, absence, described = stored[...], None, _attributes(stored)
    if stored.dimensions == (stored.name,) and (axis := stored.name.lower()) in ("time", "latitude", "longitude"):
        # The definitions give the axes a fill value and a range, no standard name, and the time no origin.
        described = {key: described[key] for key in described if key not in _NOT_OF_AXES} | {"standard_name": axis}
        if axis == "time" and " since " not in str(described.get("units")):
            described["units"] = f"seconds since {iso_time(EPOCH)}"
    if "_FillValue" in described:
        values, absence = masked(stored, values)
    return CfVariable(
        dimensions=stored.dimensions,
        values=values,
        attributes={key: value for key, value in described.items() if key not in SPECIAL_VALUES},
        fill=described.get("_FillValue"),
        absence=absence if len(SPECIAL_VALUES.keys() & described) > 1 else None,
    )


def _attributes(owner: Any) -> dict[str, Any]:
    return {key: owner.getncattr(key) for key in owner.ncattrs()}
