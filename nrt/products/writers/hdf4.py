"""Writes a Level-2 swath in HDF4 from its format's table."""

import errno
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.HDF import HC, getlibversion
from pyhdf.SD import SD, SDC
from pyhdf.V import V
from pyhdf.VS import VS

from nrt.products.formats.fields import GEOLOCATION_GROUP, Array, Attributes, Field, attribute_text
from nrt.products.writers.flush import start_flush
from nrt.products.writers.hdf4_file import new_file
from nrt.products.writers.shortcuts import Encoded, set_attributes, write_texts
from nrt.science.kernels import kernel

HDF_VERSION: str = getlibversion()[3]
_SCAN_DATES = "UTC_Date_Scan"
_LONGEST_ATTRIBUTE = 65535
_LONGEST_ESCAPE = len(r"\U0010ffff")
# A field's attributes take about 3 kB.
_ROOM_FOR_A_FIELD = 8192
_LANES = 1024
_TYPES = {
    np.dtype(name): getattr(SDC, name.upper())
    for name in ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
}


def write_swath(
    path: Path, fields: Sequence[Field], stored: Mapping[str, Array], attributes: Attributes, scan_dates: Array
) -> None:
    """Write, and leave the sync to the caller.

    `stored` holds each field in its own type, and `scan_dates` a byte string for each scan.
    """
    text = sum(len(value) for value in attributes.values() if isinstance(value, str))
    data = scan_dates.nbytes + sum(stored[field.name].nbytes for field in fields)
    room = data + _ROOM_FOR_A_FIELD * (len(fields) + 4) + _LONGEST_ESCAPE * text
    try:
        with new_file(path, room, [stored[field.name].astype(field.dtype, copy=False) for field in fields]) as file:
            file.datasets.setfillmode(SDC.NOFILL)
            set_attributes(file.datasets, _encoded(attributes))
            references = {field.name: _write_dataset(file.datasets, field, stored[field.name]) for field in fields}
            _write_groups(file.groups, fields, references, _write_dates(file.tables, scan_dates))
    except HDF4Error as error:
        raise OSError(errno.EIO, f"HDF4 could not write ({error})", str(path)) from error
    start_flush(path)


def warm_up(fields: Sequence[Field]) -> None:
    for field in fields:
        _description(field)
        _statistics(field, np.zeros(1, field.dtype))


def scan_dates(times: Array, separator: str = ":") -> Array:
    """Each time as YYYY-MM-DDThh:mm:ss, with the format's own separator in the time of day."""
    text = np.floor(times).astype(np.int64).astype("datetime64[s]").astype("S19")
    text.view(np.uint8).reshape(-1, 19)[:, [13, 16]] = ord(separator)
    return text


def _write_dataset(file: SD, field: Field, values: Array) -> int:
    kind = _TYPES[np.dtype(field.dtype)]
    dataset = file.create(field.name, kind, values.shape)
    try:
        for axis, dimension in enumerate(field.dimensions):
            dataset.dim(axis).setname(dimension)
        dataset.setcal(field.scale, 0.0, 0.0, 0.0, kind)
        set_attributes(dataset, _description(field) + _encoded(_statistics(field, values)))
        # Its last value makes the library set all of its room aside.
        dataset.set(np.zeros([1] * values.ndim, field.dtype), [size - 1 for size in values.shape], [1] * values.ndim)
        return dataset.ref()
    finally:
        dataset.endaccess()


@cache
def _description(field: Field) -> list[Encoded]:
    number = np.dtype(field.dtype).type
    limits = field.valid_range
    attributes = {
        "units": field.units,
        "long_name": field.name,
        "Comments": field.description,
        "valid_range": np.array(limits, number) if limits else "NONE",
        "Physical_Range": np.multiply(limits, field.scale).astype(np.float32) if limits else "NONE",
        "_FillValue": number(field.fill),
        "Missing_Output": number(field.missing),
        **({} if field.failed is None else {"Failed_Value": number(field.failed)}),
        "HDF_Calibration_Equation": "physical_value = scale_factor*(SDS_count - add_offset)",
        **field.extra,
    }
    return _encoded(attributes)


def _statistics(field: Field, values: Array) -> Attributes:
    # As floats, which hold every value exactly, all types need two kernels between them.
    numbers = values.astype(np.promote_types(values.dtype, np.float32), copy=False).ravel()
    marks = np.array([field.fill, field.missing, field.fill if field.failed is None else field.failed], numbers.dtype)
    _tally(numbers, marks, extremes := np.empty((2, _LANES), numbers.dtype), counts := np.empty(3, np.int32))
    valid, filled, missing = counts
    return {
        "actual_range": np.array(extremes[:, 0] if valid else [field.fill] * 2, field.dtype),
        "Num_Valid": valid,
        "Num_Fill": filled,
        "Num_Missing_Output": missing,
        "QA_SDS": np.float32(100 * int(valid) / values.size),
    }


@kernel
def _tally(values: Array, marks: Array, extremes: Array, counts: Array) -> None:
    """Count valid, fill and missing values. The valid extremes are kept in many lanes, so that the loop vectorises."""
    fill, missing, failed, lowest, highest = marks[0], marks[1], marks[2], extremes[0], extremes[1]
    valid = filled = missed = np.int32(0)
    for at in range(_LANES):
        lowest[at], highest[at] = np.inf, -np.inf
    for start in range(0, values.size, _LANES):
        block = values[start : start + _LANES]
        for at in range(block.size):
            value, low, high = block[at], lowest[at], highest[at]
            real = (value != fill) & (value != missing) & (value != failed)
            valid, filled = np.int32(valid + real), np.int32(filled + (value == fill))
            missed = np.int32(missed + (value == missing))
            lowest[at], highest[at] = value if real & (value < low) else low, value if real & (value > high) else high
    for at in range(_LANES):
        lowest[0], highest[0] = min(lowest[0], lowest[at]), max(highest[0], highest[at])
    counts[0], counts[1], counts[2] = valid, filled, missed


def _encoded(attributes: Attributes) -> list[Encoded]:
    return [
        (name, SDC.CHAR8, _latin_1(value)) if isinstance(value, str) else (name, _TYPES[value.dtype], value)
        for name, value in attributes.items()
    ]


def _latin_1(text: str) -> Array:
    """Readers take each byte for a Latin-1 character."""
    return np.frombuffer(attribute_text(text).encode("latin-1", "backslashreplace")[:_LONGEST_ATTRIBUTE], np.uint8)


def _write_groups(groups: V, fields: Sequence[Field], references: Mapping[str, int], dates: int) -> None:
    for name in dict.fromkeys(field.group for field in fields):
        group = groups.create(name)
        try:
            if name == GEOLOCATION_GROUP:
                group.add(HC.DFTAG_VH, dates)
            for field in fields:
                if field.group == name:
                    group.add(HC.DFTAG_NDG, references[field.name])
        finally:
            group.detach()


def _write_dates(tables: VS, dates: Array) -> int:
    table = tables.create(_SCAN_DATES, [(_SCAN_DATES, HC.CHAR8, dates.itemsize)])
    try:
        write_texts(table, dates)
    finally:
        table.detach()
    return tables.find(_SCAN_DATES)
