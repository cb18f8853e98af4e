"""One of our files as an xarray dataset that can be saved again."""

import warnings
from pathlib import Path
from typing import Any

import xarray
from xarray.backends import NetCDF4BackendEntrypoint

from nrt.config import load_settings
from nrt.products.cf.records import CfFile, CfVariable
from nrt.products.cf.swath import describe_swath
from nrt.products.formats import l2_flux, l2_uth
from nrt.products.formats.fields import DATA_GROUP, GEOLOCATION_GROUP
from nrt.products.readers.any_file import level_of, read_plain
from nrt.products.readers.contents import bare
from nrt.products.readers.delivered import plain_file
from nrt.products.readers.level2b import open_grid
from nrt.products.xarray_backend import DECODERS

# How the NetCDF engines are told to open a file. They change no value, so a script that gives them need not differ.
_IGNORED = {"lock", "mode", "format", "autoclose", "clobber", "diskless", "persist", "auto_complex", "mmap", "driver"}
_IGNORED |= {"driver_kwds", "phony_dims", "invalid_netcdf", "decode_vlen_strings", "storage_options"}
_GEOLOCATION = {
    bare(field.name) for field in (*l2_flux.FIELDS, *l2_uth.SWATH_FIELDS) if field.group == GEOLOCATION_GROUP
}


def open_file(path: Path, options: dict[str, Any], *, lasting: bool) -> xarray.Dataset:
    """`options` are xarray's keywords. Only a file that is `lasting` can be read later, as values are asked for."""
    if unknown := options.keys() - {"drop_variables", "group", *DECODERS, *_IGNORED}:
        raise TypeError(f"the engine 'nrt' got an unexpected keyword argument {min(unknown)!r}")
    decoders = {key: options[key] for key in (*DECODERS, "drop_variables") if key in options}
    group = (options.get("group") or "").strip("/")
    with plain_file(path) as plain:
        if (level := level_of(plain)) == "grid":
            # The NetCDF engine would read a file that is cut short as zeros.
            with open_grid(plain):
                pass
        if level == "grid" or (level == "L1" and group):
            dataset = _by_netcdf(plain, {**decoders, "group": group or None, "lock": options.get("lock")})
            if not (lasting and plain == path):
                dataset.load().close()
            return dataset
        described = describe_swath(read_plain(plain, load_settings().dataset_names))
    return _swath(described, group, decoders)


def _by_netcdf(path: Path, options: dict[str, Any]) -> xarray.Dataset:
    """A grid, or a Level-1 file's raw group. xarray masks both special values, but can write back only one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "variable .* has multiple fill values")
        dataset = NetCDF4BackendEntrypoint().open_dataset(str(path), **options)
    for variable in dataset.variables.values():
        if "_FillValue" in variable.encoding:
            variable.encoding.pop("missing_value", None)
    return dataset


def _swath(described: CfFile, group: str, decoders: dict[str, Any]) -> xarray.Dataset:
    if group not in ("", GEOLOCATION_GROUP, DATA_GROUP):
        raise OSError(f"group not found: {group}; there are {GEOLOCATION_GROUP} and {DATA_GROUP}")
    fields = {
        name: _variable(field)
        for name, field in described.fields.items()
        if not group or (bare(name) in _GEOLOCATION) == (group == GEOLOCATION_GROUP)
    }
    coordinates = {name: _variable(axis) for name, axis in described.coordinates.items()}
    dataset = xarray.Dataset(fields, coordinates, dict(described.attributes))
    dataset = xarray.decode_cf(dataset, **{"decode_timedelta": False, **decoders})
    for name, variable in dataset.variables.items():
        variable.encoding |= {"zlib": True, "complevel": 1}
        if name in fields and (fill := described.fields[str(name)].fill) is not None and fill.dtype.kind == "i":
            variable.encoding |= {"dtype": fill.dtype, "_FillValue": fill}
    return dataset


def _variable(described: CfVariable) -> xarray.Variable:
    return xarray.Variable(described.dimensions, described.values, dict(described.attributes))
