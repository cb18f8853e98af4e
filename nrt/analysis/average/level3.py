"""The Level-3 format: CF NetCDF-4 with one special value, which xarray, CDO, NCO and GDAL all understand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from nrt.analysis.average.daily_cycle import HOURS
from nrt.analysis.average.fluxes import NEAR
from nrt.analysis.average.observations import LATITUDES, LAYERS, LONGITUDES
from nrt.analysis.average.periods import Period, Quantity
from nrt.products.formats.fields import Array
from nrt.products.formats.l2_uth import LAYER_AXIS
from nrt.products.writers.netcdf import CALENDAR, EPOCH, SPECIAL_VALUES
from nrt.science.geometry.angles import EARTH_RADIUS, FLATTENING


@dataclass(frozen=True, kw_only=True)
class Mean:
    long_name: str
    units: str
    standard_name: str = ""
    method: str = "mean"
    layers: str = ""  # the dimension between time and latitude
    month_only: bool = False


def _flux(long_name: str, standard_name: str = "") -> Mean:
    return Mean(long_name=long_name, units="W m-2", standard_name=standard_name)


def _count(long_name: str) -> Mean:
    return Mean(long_name=long_name, units="1", method="sum")


def _by_hour(mean: Mean, of: str = "") -> Mean:
    return replace(mean, long_name=f"{mean.long_name}{of}, by local hour", layers="local_hour", month_only=True)


FLUXES = {
    "TOA_Incoming_Solar_Flux": _flux("Incoming solar flux", "toa_incoming_shortwave_flux"),
    "TOA_SW_Flux": _flux("Reflected shortwave flux", "toa_outgoing_shortwave_flux"),
    "TOA_LW_Flux": _flux("Outgoing longwave flux", "toa_outgoing_longwave_flux"),
    "TOA_Net_Flux": _flux("Net downward flux: incoming less reflected and outgoing"),
}
_HUMIDITIES = {
    name: Mean(long_name=f"Upper-tropospheric relative humidity over liquid water{kind}", units="%", layers="layer")
    for name, kind in {"UTH": "", "UTH_Mean": " (unweighted)", "UTH_Multichannel": " (from six channels)"}.items()
} | {"Count": replace(_count("Passes with a humidity"), layers="layer")}
FORMATS: Mapping[Quantity, Mapping[str, Mean]] = {
    "FLUX": {
        **FLUXES,
        "Albedo": Mean(long_name="Mean reflected over mean incoming flux", units="1", standard_name="planetary_albedo"),
        "Count_Day": _count("Passes by day"),
        "Count_Night": _count("Passes by night"),
        "Sunlit_Coverage": Mean(long_name=f"Share of the sunlight within {NEAR // 3600} h of a SW pass", units="%"),
        "LW_Half_Sine": _flux("Height of the daytime half sine in the longwave, where one was added"),
        "Days_With_SW": replace(_count("Days with a shortwave observation"), month_only=True),
        "Days_With_LW": replace(_count("Days with a longwave observation"), month_only=True),
        **{f"{name}_By_Hour": _by_hour(mean) for name, mean in FLUXES.items()},
        "Count_By_Hour": _by_hour(_count("Passes")),
    },
    "UTH": _HUMIDITIES
    # A variable for each layer, since CDO and GDAL read no more than four dimensions.
    | {
        f"{name}_Layer{layer}_By_Hour": _by_hour(mean, f", layer {layer}")
        for name, mean in _HUMIDITIES.items()
        for layer in range(1, LAYERS + 1)
    },
}

_TIME = {"standard_name": "time", "units": "seconds since 2011-10-12 00:00:00", "axis": "T", **CALENDAR}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}
_LOCAL_HOUR = {"long_name": "Local mean solar time", "units": "h"}
_CRS = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": EARTH_RADIUS * 1000,
    "inverse_flattening": 1 / FLATTENING,
}


def write_level3(
    path: Path, quantity: Quantity, period: Period, maps: Mapping[str, Array], attributes: Mapping[str, Any]
) -> None:
    """`maps` are ([layer or local hour,] cell), with NaN where there is no value."""
    wanted = {
        name: mean
        for name, mean in FORMATS[quantity].items()
        if name in maps and (period.length == "month" or not mean.month_only)
    }
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        file.createDimension("bounds", 2)
        _axis(file, "time", np.array([(period.start + period.end) / 2 - EPOCH]), period.end - period.start, _TIME)
        _axis(file, "latitude", LATITUDES, 1, _LATITUDE)
        _axis(file, "longitude", LONGITUDES, 1, _LONGITUDE)
        if period.length == "month":
            _axis(file, "local_hour", np.arange(HOURS) + 0.5, 1, _LOCAL_HOUR)
        if quantity == "UTH":
            _axis(file, "layer", LAYER_AXIS[0], 0, LAYER_AXIS[1])
        file.createVariable("crs", "i4").setncatts(_CRS)
        file["crs"].assignValue(0)
        for name, mean in wanted.items():
            _variable(file, name, mean, maps[name].reshape(*maps[name].shape[:-1], LATITUDES.size, LONGITUDES.size))


def _axis(file: Any, name: str, centres: Array, width: float, attributes: Mapping[str, Any]) -> None:
    file.createDimension(name, None if name == "time" else centres.size)
    file.createVariable(name, centres.dtype, (name,)).setncatts({"long_name": name.capitalize(), **attributes})
    file[name][:] = centres
    if width:
        file[name].bounds = f"{name}_bounds"
        file.createVariable(f"{name}_bounds", "f8", (name, "bounds"))[:] = centres[:, None] + [-width / 2, width / 2]


def _variable(file: Any, name: str, mean: Mean, values: Array) -> None:
    """A count is 0 where nothing was seen, so it has no fill value."""
    kind, fill = ("i2", None) if mean.method == "sum" else ("f4", SPECIAL_VALUES["float32"][0])
    dimensions = tuple(filter(None, ("time", mean.layers, "latitude", "longitude")))
    one_map = (1,) * (len(dimensions) - 2) + values.shape[-2:]
    variable = file.createVariable(name, kind, dimensions, "zlib", complevel=1, chunksizes=one_map, fill_value=fill)
    described = {
        "long_name": mean.long_name,
        "standard_name": mean.standard_name,
        "units": mean.units,
        "cell_methods": f"{'area: mean ' * (mean.method == 'mean')}time: {mean.method}",
        "grid_mapping": "crs",
    }
    variable.setncatts({key: text for key, text in described.items() if text})
    variable[0] = np.nan_to_num(values, nan=fill or 0)
