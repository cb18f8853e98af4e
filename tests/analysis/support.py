"""Footprints with a known bias and noise, and files that hold them."""

from datetime import UTC, datetime

import netCDF4
import numpy as np
from pyhdf.SD import SD, SDC

from nrt.analysis.footprints.records import Footprints

NOON = datetime(2014, 1, 31, 12, tzinfo=UTC).timestamp()
SCANS, PIXELS = 200, 51


def swath(start=NOON):
    """A strip that crosses longitude 0, whose fluxes are even within each 2° cell."""
    scan, pixel = np.mgrid[:SCANS, :PIXELS]
    latitude, longitude = -9.95 + 0.2 * pixel, (340.05 + 0.2 * scan) % 360
    pattern = np.sin(latitude // 2 * 1.7 + longitude // 2 * 0.9)
    fluxes = {"SW": 400 + 300 * pattern.ravel(), "LW": 240 - 60 * pattern.ravel()}
    return Footprints(start + 6.0 * scan.ravel(), latitude.ravel(), longitude.ravel(), fluxes)


def write_archive_product(path, footprints, method_offsets=(0, 0, 0)):
    """L2-FLUX as the archive's listing has it, written without our own writer. Offsets are for SEL, SANN 1 and 2."""
    datasets = {
        "POSIX_Date_Scan": (footprints.time[::PIXELS], SDC.FLOAT64, 1.0, 99999.0, 999999.0),
        "Colatitude_for_radiance_at_surface": _angle(90 - footprints.latitude),
        "Longitude_for_radiance_at_surface": _angle(footprints.longitude),
    }
    names = ("SEL_TOA_{}_Flux", "SANN_TOA_{}_Flux_(1)", "SANN_TOA_{}_Flux_(2)")
    for name, offset in zip(names, method_offsets, strict=True):
        for band, flux in footprints.flux.items():
            values = (flux + offset).astype("f4").reshape(-1, PIXELS)
            datasets[name.format(band)] = (values, SDC.FLOAT32, 1.0, 99999.0, 999999.0)
    file = SD(str(path), SDC.WRITE | SDC.CREATE)
    for name, (values, kind, scale, fill, missing) in datasets.items():
        dataset = file.create(name, kind, values.shape)
        dataset.setfillvalue(fill)
        dataset.setcal(scale, 0.0, 0.0, 0.0, kind)
        dataset.attr("Missing_Output").set(kind, missing)
        dataset.set(values)
        dataset.endaccess()
    file.end()
    return path


def _angle(degrees):
    return np.rint(degrees * 100).astype("u2").reshape(-1, PIXELS), SDC.UINT16, 0.01, 65535, 65534


def write_csv(path, footprints):
    rows = zip(footprints.time, footprints.latitude, footprints.longitude, *footprints.flux.values(), strict=True)
    lines = [f"{datetime.fromtimestamp(t, UTC).isoformat()}," + ",".join(f"{x:.4f}" for x in rest) for t, *rest in rows]
    path.write_text("\n".join(["time,lat,lon,sw,lw", *lines, ""]))
    return path


def write_netcdf(path, columns, file_format="NETCDF4"):
    """`columns` maps a name to its values and attributes."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for name, (values, attributes) in columns.items():
            values = np.asarray(values)
            dimensions = ("footprint", "sample")[: values.ndim]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, str if values.dtype.kind == "U" else values.dtype, dimensions)
            variable[:] = values
            variable.setncatts(attributes)
    return path
