"""Tropical columns from two other models, which only score the tables. Each is read if its package is installed."""

from importlib.util import find_spec
from pathlib import Path

import netCDF4
import numpy as np

from training.uth.columns import TROPICS, Array, Columns, ice_saturation, layered, saturation_over_water

# From Debian's libncarg-data.
_ECHAM = Path("/usr/share/ncarg/data/nug/rectilinear_grid_3D.nc")
# Neither file has a surface pressure.
_GROUND = 1000.0


def other_models() -> dict[str, Columns]:
    found = {"ECHAM5": read_echam(_ECHAM)} if _ECHAM.is_file() else {}
    # `pip install --no-deps neuralgcm` is enough.
    if (package := find_spec("neuralgcm")) and package.origin:
        found["ERA5"] = read_era5(Path(package.origin).parent / "data/era5_tl31_19590102T00.nc")
    return found


def read_echam(path: Path) -> Columns:
    """The model gives humidity over ice in freezing air."""
    with netCDF4.Dataset(path) as file:
        tropical, pressures = np.abs(file["lat"][:]) <= TROPICS, np.array(file["lev"][::-1]) / 100
        kelvins, humidity = (_by_column(file[name][0, ::-1][:, tropical]) for name in ("t", "rhumidity"))
    return layered(pressures, kelvins, humidity * ice_saturation(kelvins), np.full(len(kelvins), _GROUND))


def read_era5(path: Path) -> Columns:
    with netCDF4.Dataset(path) as file:
        tropical, pressures = np.abs(file["latitude"][:]) <= TROPICS, np.array(file["level"][:], float)
        kelvins, specific = (_by_column(file[name][:][..., tropical]) for name in ("temperature", "specific_humidity"))
    humidity = specific / (0.622 + 0.378 * specific) * pressures / saturation_over_water(kelvins)
    return layered(pressures, kelvins, humidity, np.full(len(kelvins), _GROUND))


def _by_column(levels: Array) -> Array:
    return np.array(levels, float).reshape(len(levels), -1).T
